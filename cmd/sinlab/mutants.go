package main

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/mutants"
	"github.com/sinlab/sinlab/internal/harness/suite"
)

type mutantsOptions struct {
	trial  mutants.Trial
	focus  string
	asJSON bool
}

func newMutantsCommand() *cobra.Command {
	options := mutantsOptions{trial: mutants.Trial{Config: suite.NewRunner().Config}}
	command := &cobra.Command{
		Use:   "mutants",
		Short: "Prove that the suite catches faulty devices, and passes legal ones",
		Long: `Runs the suite against devices with one fault each. One is caught if a spec about that
behaviour fails with the fault and passes without it. Also runs every spec of a proxy against
unusual but legal devices. The exit status is 1 if a fault survives or a legal device fails.`,
		Example: "  sinlab mutants\n  sinlab mutants --json --focus '^wrong-'",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	command.Flags().BoolVar(&options.asJSON, "json", false, "print JSON")
	command.Flags().StringVar(&options.focus, "focus", "", "try the devices whose name matches this `regexp`")
	addTransportFlag(command, &options.trial.Config.Transport)
	return command
}

func (o *mutantsOptions) run(command *cobra.Command) error {
	focus, err := regexp.Compile(o.focus)
	if err != nil {
		return fmt.Errorf("--focus: %w", err)
	}
	trial := o.trial
	trial.Specs = suite.Declared()
	trial.Faulty = slices.DeleteFunc(mutants.Faulty(), func(m mutants.Mutant) bool { return !focus.MatchString(m.Name) })
	trial.Legal = slices.DeleteFunc(mutants.Legal(), func(u mutants.Unusual) bool { return !focus.MatchString(u.Name) })
	if len(trial.Faulty)+len(trial.Legal) == 0 {
		return fmt.Errorf("--focus: no device's name matches %q", o.focus)
	}
	fmt.Fprintf(command.ErrOrStderr(), "Trying %d faulty and %d legal devices\n", len(trial.Faulty), len(trial.Legal))
	results, err := trial.Run(command.Context())
	if err != nil {
		return err
	}
	if o.asJSON {
		err = writeJSON(command.OutOrStdout(), results)
	} else {
		results.WriteText(command.OutOrStdout())
	}
	if err == nil && !results.Hold() {
		return errCheckFailed
	}
	return err
}
