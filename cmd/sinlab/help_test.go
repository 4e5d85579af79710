package main

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/interop"
)

var shellWord = regexp.MustCompile(`'[^']*'|"[^"]*"|\S+`)

// parseCommandLine checks the flags and arguments of a line that starts with "sinlab", and runs nothing.
func parseCommandLine(line string) error {
	var args []string
	for _, word := range shellWord.FindAllString(line, -1)[1:] {
		if strings.ContainsAny(word[:1], "#|&<>") {
			break
		}
		args = append(args, strings.Trim(word, `'"`))
	}
	root := newRootCommand()
	root.InitDefaultCompletionCmd()
	command, args, err := root.Find(args)
	if err != nil {
		return err
	}
	command.InitDefaultHelpFlag()
	command.InitDefaultVersionFlag()
	if err := command.ParseFlags(args); err != nil {
		return err
	}
	return errors.Join(command.ValidateArgs(command.Flags().Args()), command.ValidateRequiredFlags(), command.ValidateFlagGroups())
}

func TestEveryCommandHasHelpWithValidExamples(t *testing.T) {
	for commands := []*cobra.Command{newRootCommand()}; len(commands) > 0; commands = commands[1:] {
		command := commands[0]
		commands = append(commands, command.Commands()...)
		path := command.CommandPath()
		if help := sinlab(t, exitOK, append(strings.Fields(path)[1:], "--help")...).Stdout; command.Short == "" || !strings.Contains(help, "\nExamples:\n") {
			t.Errorf("%s lacks a summary or examples:\n%s", path, help)
		}
		if !strings.Contains(command.Example, path) {
			t.Errorf("no example of %s uses it", path)
		}
		for line := range strings.Lines(strings.ReplaceAll(command.Example, "\\\n", "")) {
			if line = strings.TrimSpace(line); strings.HasPrefix(line, "sinlab ") {
				if err := parseCommandLine(line); err != nil {
					t.Errorf("%s: %v", line, err)
				}
			}
		}
	}
}

func TestVersionNamesTheBuild(t *testing.T) {
	platform := regexp.QuoteMeta(fmt.Sprintf("%s, %s/%s", runtime.Version(), runtime.GOOS, runtime.GOARCH))
	want := regexp.MustCompile(`^sinlab version (v\S+|\(devel\)) \((commit \w{12}, )?` + platform + `\)\n$`)
	if got := sinlab(t, exitOK, "--version").Stdout; !want.MatchString(got) {
		t.Errorf("got %q", got)
	}
}

func TestCompletion(t *testing.T) {
	// The last word is cobra's directive: 0 any file, 4 no file, 6 the start of a word, 8 these extensions, 16 folders.
	complete := func(line string) []string {
		return strings.Fields(sinlab(t, exitOK, slices.Concat([]string{cobra.ShellCompNoDescRequestCmd}, strings.Fields(line), []string{""})...).Stdout)
	}
	for line, want := range map[string]string{
		"run --transport":  "sctp sctp+udp tcp :4",
		"run --dut":        "yaml yml json :8",
		"run --scenarios":  "yaml yml json :8",
		"run --out":        ":16",
		"run --shard":      ":4",
		"run":              ":4",
		"table --format":   "text markdown csv json latex :4",
		"mapping --format": "text markdown mermaid :4",
		"call --via":       "pstn sip :4",
		"call --variant":   "cs1 cs2 cap2 :4",
		"call --scp":       "sctp:// sctp+udp:// tcp:// :6",
		"proxy --sip":      "udp:// tcp:// tls:// :6",
		"proxy --next-hop": "udp:// tcp:// tls:// :6",
		"proxy --mapping":  "rfc3976 draft-2000 :4",
		"proxy --serves":   "both originating terminating :4",
		"proxy --tls-key":  "pem crt cer key :8",
		"scp --log-level":  "debug info warn error :4",
		"decode --layer":   "m3ua m2ua sccp tcap sip :4",
		"decode":           ":0",
		"check":            "yaml yml json :8",
		"diff":             "json :8",
		"init":             ":16",
	} {
		if got := strings.Join(complete(line), " "); got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
	for line, want := range map[string]string{"": "table", "run --focus": "rfc3976/6/freephone", "run --label-filter": "cnam"} {
		if got := complete(line); !slices.Contains(got, want) {
			t.Errorf("%s: no %q in %q", line, want, got)
		}
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if script := sinlab(t, exitOK, "completion", shell).Stdout; !strings.Contains(script, cobra.ShellCompRequestCmd) {
			t.Errorf("the script for %s does not ask sinlab:\n%s", shell, script)
		}
	}
}

func TestColourAndProgressAreForTerminals(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the terminal comes from util-linux's script")
	}
	script, run := interop.Program(t, "script"), shellLine(interop.Sinlab(t), "run", "--focus", "^rfc3976/6/")
	colour, bar := regexp.MustCompile("\x1b\\[[0-9;]+m"), regexp.MustCompile(`\d+% \|`)
	for _, c := range []struct {
		environment, pipe string
		colour, bar       bool
	}{
		{"TERM=xterm NO_COLOR=", "", true, true},
		{"TERM=xterm NO_COLOR=1", "", false, true},
		{"TERM=dumb NO_COLOR=", "", false, false},
		{"TERM=xterm NO_COLOR=", "2>&1 | cat", false, false},
	} {
		exit := interop.Run(t, "", "env", "SHELL=/bin/sh", script, "-qec", strings.Join([]string{c.environment, run, c.pipe}, " "), "/dev/null")
		if exit.Status != exitOK || !strings.Contains(exit.Stdout, "pass") || colour.MatchString(exit.Stdout) != c.colour || bar.MatchString(exit.Stdout) != c.bar {
			t.Errorf("%+v: status %d, and the terminal got %q", c, exit.Status, exit.Stdout)
		}
	}
}
