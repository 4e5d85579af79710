package main

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

const ukNetwork = "../../testdata/uk.yaml"

type printedOutcome struct {
	Result, Reached, Name, Tone string
	Cause, Status               int
}

type printedRow struct {
	Service, From, To string
	PSTN, SIP         printedOutcome
	Equivalent        bool
}

func sinlab(t *testing.T, wantStatus int, args ...string) interop.Exit {
	t.Helper()
	exit := interop.Run(t, "", interop.Sinlab(t), args...)
	if exit.Status != wantStatus {
		t.Fatalf("sinlab %s: want exit status %d, got %v", strings.Join(args, " "), wantStatus, exit)
	}
	return exit
}

func parseJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return value
}

func readText(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// editedNetwork writes the UK network with one text replaced.
func editedNetwork(t *testing.T, old, replacement string) string {
	t.Helper()
	text := readText(t, ukNetwork)
	if !strings.Contains(text, old) {
		t.Fatalf("%s lacks %q", ukNetwork, old)
	}
	path := filepath.Join(t.TempDir(), "network.yaml")
	if err := os.WriteFile(path, []byte(strings.Replace(text, old, replacement, 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestTableFollowsTheNetwork(t *testing.T) {
	answered := func(service, from, to, reached, name string) printedRow {
		return printedRow{service, from, to,
			printedOutcome{Result: "answered", Reached: reached, Name: name, Cause: 16},
			printedOutcome{Result: "answered", Reached: reached, Name: name, Status: 200}, true}
	}
	want := []printedRow{
		{"OCS", "442079460001", "44905550100",
			printedOutcome{Result: "rejected", Cause: 21, Tone: "fast-busy"}, printedOutcome{Result: "rejected", Cause: 21, Status: 403}, true},
		answered("AD", "442079460002", "007", "441134960003", ""),
		answered("CNAM", "442079460001", "442079460002", "442079460002", "R&D | 100%"),
		answered("CF", "442079460001", "442079460004", "441134960003", "R&D | 100%"),
		answered("Freephone", "442079460001", "448081570005", "442079460002", "R&D | 100%"),
	}
	for _, transport := range []string{"sctp+udp", "tcp"} {
		exit := sinlab(t, exitOK, "table", "--network", ukNetwork, "--format", "json", "--transport", transport)
		if got := parseJSON[struct{ Rows []printedRow }](t, exit.Stdout).Rows; !reflect.DeepEqual(got, want) {
			t.Errorf("over %s:\n got %+v\nwant %+v", transport, got, want)
		}
	}
}

func TestTableSaysWhichServicesDidNotAct(t *testing.T) {
	for key, want := range map[string]string{
		`calling: "4420*", key: 7`: "OCS AD", `called: "44808*", key: 8`: "Freephone", `called: "4420*", key: 9`: "CNAM CF",
	} {
		network := editedNetwork(t, key, strings.Replace(key, `"44`, `"99`, 1))
		rows, err := csv.NewReader(strings.NewReader(sinlab(t, exitCheckFailed, "table", "--network", network, "--format", "csv").Stdout)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		var idle []string
		for _, row := range rows {
			if strings.HasPrefix(row[2], "The service did not act") && strings.HasPrefix(row[3], "The service did not act") && row[4] == "NO" {
				idle = append(idle, row[0])
			}
		}
		if got := strings.Join(idle, " "); got != want {
			t.Errorf("without the trigger %s, %q did not act; want %q", key, got, want)
		}
	}
}

func TestTableEscapesForEachFormat(t *testing.T) {
	for format, want := range map[string]string{"text": `"R&D | 100%"`, "markdown": `"R&amp;D \| 100%"`, "latex": `"R\&D \textbar{} 100\%"`} {
		if exit := sinlab(t, exitOK, "table", "--network", ukNetwork, "--format", format); !strings.Contains(exit.Stdout, want) {
			t.Errorf("%s lacks %s:\n%s", format, want, exit.Stdout)
		}
	}
}

func TestREADMEShowsTheTableAsPrinted(t *testing.T) {
	if printed := sinlab(t, exitOK, "table").Stdout; !strings.Contains(readText(t, "../../README.md"), printed) {
		t.Errorf("README.md lacks\n%s", printed)
	}
}
