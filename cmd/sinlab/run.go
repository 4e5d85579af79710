package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	_ "github.com/sinlab/sinlab/features" // declares the specs
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/report"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

type runOptions struct {
	selection suite.Selection
	dut       deviceFlag
	scenarios scenariosFlag
	known     suite.KnownFailures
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
  sinlab run --dut lab/dut.yaml --out report
  sinlab run --out report --focus '^rfc3976/5.1/'
  sinlab run --label-filter 'cnam && !events' --transport tcp`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.dut.addTo(command)
	options.scenarios.addTo(command)
	flags := command.Flags()
	flags.StringVar(&options.out, "out", "", "write the reports and a capture of each spec into this `folder`")
	flags.StringVar(&options.selection.Focus, "focus", "", "run the specs whose id or title matches this `regexp`")
	flags.StringVar(&options.selection.LabelFilter, "label-filter", "", "run the specs whose labels satisfy this `expression`")
	flags.StringVar(&options.selection.Shard, "shard", "", "run part `I/N` of the selected specs")
	flags.BoolVar(&options.runner.Strict, "strict", false, "fail on warnings")
	flags.BoolVar(&options.runner.Config.B2BUA, "b2bua", false, "run the built-in SIN entity as a B2BUA in every spec")
	flags.Int64Var(&options.seed, "seed", 1, "shuffles the order of the specs")
	addTransportFlag(command, &options.runner.Config.Transport)
	command.MarkFlagsMutuallyExclusive("dut", "b2bua")
	return command
}

func (o *runOptions) run(command *cobra.Command) error {
	ctx, stderr := command.Context(), command.ErrOrStderr()
	specs, err := o.scenarios.specs(command, o.dut)
	if err != nil {
		return err
	}
	selected, err := o.selection.Pick(specs)
	if err != nil {
		return err
	}
	if err := report.Prepare(o.out, selected); err != nil {
		return err
	}
	dut, err := o.dut.open(command, o.runner, o.out)
	if err != nil {
		return err
	}
	name, against, transport := "built-in", "the built-in proxy and SCP", o.runner.Transport()
	if dut != nil {
		defer dut.Close()
		name, against, o.known = dut.Profile.Name, trace.Printable(dut.Profile.Name), dut.Profile.KnownFailures
	} else if transport, err = tryLab(ctx, o.runner.Config); err != nil {
		return err
	}
	fmt.Fprintf(stderr, "Running %s against %s, with INAP over %s\n", report.CountSpecs(len(selected)), against, transport)

	summary, trouble := o.play(ctx, stderr, selected)
	summary.Device, summary.Transport = name, transport
	if lost := o.runner.Lost(); lost != nil {
		trouble = dut.WithLog(lost)
	}
	if dut != nil {
		dut.Close() // before printing, which a closed pipe would end
	}
	if o.out != "" {
		trouble = errors.Join(trouble, summary.Write(o.out))
	}
	trouble = errors.Join(trouble, printReport(command, summary))
	if dut != nil && dut.Profile.Supports == nil && !o.scenarios.given() {
		suggestSupports(stderr, selected, summary)
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case trouble != nil:
		return trouble
	case summary.Summary[verdict.Error] > 0:
		return fmt.Errorf("%s could not be run", report.CountSpecs(summary.Summary[verdict.Error]))
	case summary.Summary[verdict.Fail] > 0 || len(summary.Problems) > 0:
		return errCheckFailed
	}
	return nil
}

// play runs the specs and, after the whole suite, Table I. Even with an error it reports what was done.
func (o *runOptions) play(ctx context.Context, stderr io.Writer, selected []*suite.Spec) (*report.Report, error) {
	started, progress := time.Now(), newProgress(stderr, len(selected))
	results, err := suite.RunInGinkgo(ctx, selected, o.seed, func(ctx context.Context, spec *suite.Spec) *suite.Result {
		progress.Describe(fmt.Sprintf("%-40.40s", trace.Printable(spec.ID)))
		result := o.runner.Execute(ctx, spec)
		o.known.Apply(result)
		_ = progress.Add(1) // a run does not depend on its terminal
		return result
	})
	_ = progress.Finish()
	summary := report.New(started, results)
	if err == nil && o.selection == (suite.Selection{}) && !o.scenarios.given() && ctx.Err() == nil {
		if summary.Table, err = table.Build(ctx, o.runner); errors.Is(err, table.ErrEmpty) {
			err = nil
		}
	}
	summary.Interrupted, summary.Problems = ctx.Err() != nil, o.problems(summary.Table)
	return summary, err
}

// problems returns what fails a run besides its specs.
func (o *runOptions) problems(t *table.Table) []string {
	problems := unmatched(o.known)
	if t == nil {
		return problems
	}
	for _, row := range t.Rows {
		if id := table.ID(row.Service); row.Equivalent && o.known.Lists(id) {
			problems = append(problems, id+": it passes, but the profile lists it under known-failures")
		} else if !row.Equivalent && !o.known.Lists(id) {
			problems = append(problems, id+": this row of Table I does not hold")
		}
	}
	return problems
}

func printReport(command *cobra.Command, summary *report.Report) error {
	stdout := command.OutOrStdout()
	console := report.Console{Out: stdout, Colour: wantsColour(stdout), Rerun: rerunCommand(command)}
	console.Shortfalls(summary)
	if summary.Table != nil {
		text, _ := table.ParseFormat("text")
		if err := summary.Table.Write(stdout, text); err != nil {
			return err
		}
		fmt.Fprintln(stdout)
	}
	console.Summary(summary)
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
