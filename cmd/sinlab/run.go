package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	_ "github.com/sinlab/sinlab/features" // declares the specs
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/report"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

type runOptions struct {
	selection suite.Selection
	dut       deviceFlag
	out       string
	seed      int64
	runner    *suite.Runner
}

func newRunCommand() *cobra.Command {
	options := runOptions{runner: suite.NewRunner()}
	command := &cobra.Command{
		Use:   "run",
		Short: "Run the conformance suite",
		Long: `Runs each spec through the simulated switch and through a SIN proxy, and checks both
against what the spec states and against each other. A run of the whole suite ends with Table I.`,
		Example: `  sinlab run
  sinlab run --out report --focus '^rfc3976/5.1/'
  sinlab run --label-filter 'cnam && !events' --transport tcp`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.dut.addTo(command)
	flags := command.Flags()
	flags.StringVar(&options.out, "out", "", "write the reports and a capture of each spec into this `folder`")
	flags.StringVar(&options.selection.Focus, "focus", "", "run the specs whose id or title matches this `regexp`")
	flags.StringVar(&options.selection.LabelFilter, "label-filter", "", "run the specs whose labels satisfy this `expression`")
	flags.StringVar(&options.selection.Shard, "shard", "", "run part `I/N` of the selected specs")
	flags.BoolVar(&options.runner.Strict, "strict", false, "fail on warnings")
	flags.BoolVar(&options.runner.Config.B2BUA, "b2bua", false, "run the built-in SIN entity as a B2BUA in every spec")
	flags.Int64Var(&options.seed, "seed", 1, "shuffles the order of the specs")
	addTransportFlag(command, &options.runner.Config.Transport)
	return command
}

func (o *runOptions) run(command *cobra.Command) error {
	ctx, stdout, stderr := command.Context(), command.OutOrStdout(), command.ErrOrStderr()
	selected, err := o.selection.Pick(suite.Declared())
	if err != nil {
		return err
	}
	defer o.runner.Close()
	dut, err := o.dut.open(command, o.runner, o.out)
	if err != nil {
		return err
	}
	name, transport := "built-in", o.runner.Transport()
	if dut != nil {
		defer dut.Close()
		name = dut.Profile.Name
	} else if transport, err = tryLab(ctx, o.runner.Config); err != nil {
		return err
	}
	fmt.Fprintf(stderr, "Running %d specs against %s, with INAP over %s\n", len(selected), name, transport)

	started := time.Now()
	results, err := suite.RunInGinkgo(ctx, selected, o.seed, o.runner.Execute)
	if err != nil {
		return err
	}
	summary := report.New(started, results)
	summary.Device, summary.Transport, summary.Interrupted = name, transport, ctx.Err() != nil
	if o.selection == (suite.Selection{}) && ctx.Err() == nil {
		if summary.Table, err = table.Build(ctx, o.runner); err != nil {
			return err
		}
	}
	if o.out != "" {
		if err := summary.Write(o.out); err != nil {
			return err
		}
	}
	summary.WriteShortfalls(stdout, "sinlab run")
	if summary.Table != nil {
		text, _ := table.ParseFormat("text")
		if err := summary.Table.Write(stdout, text); err != nil {
			return err
		}
		fmt.Fprintln(stdout)
	}
	summary.WriteSummary(stdout)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case summary.Summary[verdict.Error] > 0:
		return fmt.Errorf("%d specs could not be run", summary.Summary[verdict.Error])
	case summary.Summary[verdict.Fail] > 0 || summary.Table != nil && !summary.Table.Holds():
		return errCheckFailed
	}
	return nil
}

// tryLab starts a lab once, so that a set-up problem is one error and not one for each spec.
func tryLab(ctx context.Context, config lab.Config) (transport string, err error) {
	l, err := lab.Start(ctx, config, verdict.PSTN, verdict.SIP)
	if err != nil {
		return "", err
	}
	defer l.Close()
	return l.Transport(), nil
}
