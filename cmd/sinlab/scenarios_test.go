package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

func TestRunScenarios(t *testing.T) {
	sinlab, dir := interop.Sinlab(t), t.TempDir()
	for name, result := range map[string]string{"right.yaml": "rejected", "wrong one.yaml": "answered", "typo.txt": "rejcted"} {
		text := "steps:\n- dial: {from: 16305551212, to: 19005551212}\n- expect: {result: " + result + "}\n"
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"run --scenarios right.yaml", 0, "1 pass, 0 fail"},
		{"run --scenarios . --out out", 1, "FAIL scenario/wrong-one"},
		{"run --scenarios . --focus wrong", 1, "--scenarios . --focus '^scenario/wrong-one$'"},
		{"run --scenarios typo.txt", 2, `typo.txt:3: result: unknown value "rejcted": did you mean "rejected"?`},
		{"run --scenarios missing", 2, "missing"},
		{"run --scenarios=", 2, "needs the name"},
		{"check right.yaml", 0, "a valid scenario (steps: 2)"},
		{"init .lab", 0, "scenario.yaml"},
		{"run --scenarios .lab/scenario.yaml --strict", 0, "1 pass, 0 fail"},
		{"check typo.txt", 1, "typo.txt:3"},
	} {
		exit := interop.Run(t, dir, sinlab, strings.Fields(c.args)...)
		if exit.Status != c.status || !strings.Contains(exit.Stdout+exit.Stderr, c.want) {
			t.Errorf("%s: want status %d and %q, got %v", c.args, c.status, c.want, exit)
		}
	}
	if captures, _ := filepath.Glob(filepath.Join(dir, "out", "pcap", "scenario_*.pcapng")); len(captures) != 2 {
		t.Errorf("the captures are %v", captures)
	}
}
