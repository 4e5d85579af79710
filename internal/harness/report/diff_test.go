package report

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func compareTexts(before, after string) (*Diff, error) {
	old, err := parseVerdicts([]byte(before))
	if err != nil {
		return nil, err
	}
	latest, err := parseVerdicts([]byte(after))
	if err != nil {
		return nil, err
	}
	return Compare(old, latest)
}

func reportWith(verdict string) string {
	return fmt.Sprintf(`{"version": 1, "specs": [{"id": "a", "verdict": %q}]}`, verdict)
}

func TestWhatCountsAsARegression(t *testing.T) {
	for _, row := range []struct {
		before, after string
		regresses     bool
	}{
		{"pass", "fail", true}, {"pass", "warn", true}, {"pass", "error", true}, {"pass", "unsupported", true},
		{"pass", "known-failure", true}, {"warn", "fail", true},
		{"pass", "pass", false}, {"fail", "fail", false}, {"fail", "pass", false}, {"warn", "pass", false},
		{"fail", "known-failure", false}, {"unsupported", "fail", false},
	} {
		diff, err := compareTexts(reportWith(row.before), reportWith(row.after))
		if err != nil || (len(diff.Regressions) == 1) != row.regresses {
			t.Errorf("%s to %s gives %+v, %v", row.before, row.after, diff, err)
		}
	}
}

func TestDiffCoversTheTableAndSpecsOfOneReportOnly(t *testing.T) {
	const text = `{"version": 1, "specs": [{"id": %q, "verdict": "pass"}], "table": {"rows": [{"service": "OCS", "equivalent": %v}]}}`
	asPowerShellSaves, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(fmt.Sprintf(text, "b", false))
	diff, err := compareTexts(fmt.Sprintf(text, "a", true), asPowerShellSaves)
	if got, want := fmt.Sprint(diff), "&{[{table/ocs pass fail}] [] [] [{b  pass}] [{a pass }] 0}"; got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestDiffRefusesWhatItCannotJudge(t *testing.T) {
	for text, want := range map[string]string{
		`<testsuites/>`:                       "not the report.json",
		`{"rows": []}`:                        "no version",
		`{"version": 2, "specs": {}}`:         "reads version 1 only",
		`{"version": 1, "specs": []}`:         "no spec in common",
		`{"version": 1, "specs": [{}]}`:       "has no id",
		`{"version": 1, "interrupted": true}`: "interrupted",
		reportWith("passed"):                  `unknown verdict "passed"`,
		`{"version": 1, "specs": [{"id": "a", "verdict": "fail"}, {"id": "a", "verdict": "pass"}]}`: "listed twice",
	} {
		if _, err := compareTexts(reportWith("pass"), text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
