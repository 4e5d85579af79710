package main

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/yamlfile"
)

// explainUsage makes the commands below a parent answer wrong arguments and missing flags with their right form.
func explainUsage(parent *cobra.Command) {
	for _, command := range parent.Commands() {
		if validate := command.Args; validate != nil {
			command.Args = func(command *cobra.Command, args []string) error {
				err := cmp.Or(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
				if validate(command, args) != nil {
					err = wrongArguments(args)
				}
				if err != nil {
					return fmt.Errorf("%w\nUsage: %s; see '%s --help'", err, command.UseLine(), command.CommandPath())
				}
				return nil
			}
		}
		explainUsage(command)
	}
}

func wrongArguments(args []string) error {
	return fmt.Errorf("wrong number of arguments: got %d%s", len(args), strings.TrimSuffix(fmt.Sprintf(" %q", args), " []"))
}

// newHelpCommand replaces cobra's, which succeeds for a command that does not exist.
func newHelpCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "help [COMMAND]",
		Short: "Help about any command",
		RunE: func(help *cobra.Command, args []string) error {
			command, _, err := help.Root().Find(args)
			if err != nil {
				return err
			}
			command.InitDefaultHelpFlag()
			command.InitDefaultVersionFlag()
			return command.Help()
		},
		ValidArgsFunction: func(help *cobra.Command, args []string, _ string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
			if parent, _, err := help.Root().Find(args); err == nil {
				for _, command := range parent.Commands() {
					names = append(names, command.Name())
				}
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
	}
}

// explainKind replaces the errors of a file that failed to load, one for each key, if it is plainly of another kind.
func explainKind(path, wanted string, loadErr error) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe cannot be read again
		return loadErr
	}
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return loadErr
	}
	document := yamlfile.Parse(path, data, new(yamlfile.Report))
	kind := kindOf(document)
	for _, other := range fileKinds {
		// One key may be a slip, such as name for names.
		if other.name == wanted && kind.matches(document) > max(1, other.matches(document)) {
			return fmt.Errorf("%s is a %s, not a %s: it goes with %s", path, kind.name, wanted, kind.flag)
		}
	}
	return loadErr
}
