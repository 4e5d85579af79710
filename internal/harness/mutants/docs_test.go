package mutants

import (
	"fmt"
	"os"
	"strings"
	"testing"
)

func TestTheManualListsEveryDevice(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/mutants.md")
	if err != nil {
		t.Fatal(err)
	}
	var rows []string
	for _, m := range Faulty() {
		rows = append(rows, fmt.Sprintf("| `%s` | %s | `%s` |\n", m.Name, m.Fault, strings.Join(m.Specs, "`, `")))
	}
	for _, u := range Legal() {
		rows = append(rows, fmt.Sprintf("| `%s` | %s |\n", u.Name, u.Habit))
	}
	for _, row := range rows {
		if !strings.Contains(string(manual), row) {
			t.Errorf("docs/mutants.md lacks the row\n%s", row)
		}
	}
}
