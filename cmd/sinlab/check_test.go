package main

import (
	"os"
	"strings"
	"testing"
)

func TestCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"good.yaml":  "lines: {include: lines.csv}",
		"lines.csv":  "number\n16305551212\n16305551213\n",
		"doubt.yaml": "lines: {number: 1, name: A}",
		"bad.yaml":   "lines:\n- number: 1.63056E+10\n- numbr: 1",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const (
		good    = "good.yaml: a valid network (lines: 2, freephone numbers: 0, triggers: 0)\n"
		warning = "doubt.yaml:1: warning: no trigger reaches cnam for the line 1\n"
		bad     = `bad.yaml:2: number: "1.63056E+10" has been rounded to scientific notation: format the column as text and enter the number again
bad.yaml:3: lines: unknown key "numbr": did you mean "number"?
bad.yaml:3: lines: "number" is missing
`
	)
	for _, c := range []struct {
		args, stdout, inStderr string
		status                 int
	}{
		{"--strict good.yaml", good, "", exitOK},
		{"doubt.yaml", warning + "doubt.yaml: a valid network (lines: 1, freephone numbers: 0, triggers: 0)\n", "", exitOK},
		{"--strict doubt.yaml", warning, "", exitCheckFailed},
		{"bad.yaml good.yaml", bad + good, "", exitCheckFailed},
		{"lines.csv", "lines.csv: a table is read through the file that has {include: lines.csv}: give that file\n", "", exitCheckFailed},
		{"missing.yaml", "", "sinlab: missing.yaml: ", exitSetup},
		{"", "", "wrong number of arguments: got 0", exitSetup},
	} {
		var stdout, stderr strings.Builder
		status := execute(t.Context(), strings.Fields("check "+c.args), nil, &stdout, &stderr)
		if status != c.status || stdout.String() != c.stdout || !strings.Contains(stderr.String(), c.inStderr) {
			t.Errorf("check %s: status %d\n%s%s\nwant status %d\n%s%s", c.args, status, &stdout, &stderr, c.status, c.stdout, c.inStderr)
		}
	}
}
