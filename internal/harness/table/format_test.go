package table

import (
	"encoding/csv"
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// hostileName tries to break out of a cell in each format, and to steer a terminal.
const hostileName = "=1+1,\"|<b>[x](y)$z$ &\\input{f}%^^5c\r\n\x1b[2J\u009b\u202e\U000e0001"

func hostileTable(t *testing.T, formatName string) string {
	t.Helper()
	format, err := ParseFormat(formatName)
	if err != nil {
		t.Fatal(err)
	}
	tried := &trial{acted: func(*verdict.Call) bool { return true }}
	call := &verdict.Call{Outcome: verdict.Outcome{Result: verdict.Failed, Name: hostileName, Reason: hostileName}}
	row := Row{Service: "CNAM", SIP: call.Outcome, WithCMMSS: behaviour(call, tried), Findings: []verdict.Finding{{Observed: hostileName}}}
	var out strings.Builder
	if err := (&Table{Rows: []Row{row}, Notes: []string{"A note: " + hostileName}}).Write(&out, format); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestNoFormatHasControlCharacters(t *testing.T) {
	for _, format := range formats {
		text := hostileTable(t, format.Name)
		if i := strings.IndexFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }); i >= 0 || !strings.Contains(text, "=1+1") {
			t.Errorf("%s is\n%q", format.Name, text)
		}
	}
}

func TestJSONKeepsADevicesTextExactly(t *testing.T) {
	var again Table
	if err := json.Unmarshal([]byte(hostileTable(t, "json")), &again); err != nil || again.Rows[0].SIP.Name != hostileName {
		t.Errorf("read as %+v: %v", again, err)
	}
}

func TestCSVHasNoFormulaAndNoExtraCell(t *testing.T) {
	rows, err := csv.NewReader(strings.NewReader(hostileTable(t, "csv"))).ReadAll()
	if err != nil || len(rows) != 2 || !strings.HasPrefix(rows[1][3], "Display shows") {
		t.Errorf("read as %q: %v", rows, err)
	}
}

func TestMarkupIsEscaped(t *testing.T) {
	for format, want := range map[string]string{
		"markdown": `=1+1,"\|&lt;b&gt;\[x\](y)\$z\$ &amp;\\input{f}%^^5c`,
		"latex":    `=1+1,"\textbar{}\textless{}b\textgreater{}[x](y)\$z\$ \&\textbackslash{}input\{f\}\%\textasciicircum{}\textasciicircum{}5c`,
	} {
		// The reason in the cell, the finding and the note. The name is quoted besides.
		if text := hostileTable(t, format); strings.Count(text, want) != 3 || strings.Contains(text, "<b>") {
			t.Errorf("%s is\n%s", format, text)
		}
	}
}
