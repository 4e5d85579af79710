package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/explore"
	"github.com/sinlab/sinlab/internal/harness/mutants"
	"github.com/sinlab/sinlab/internal/harness/suite"
)

type exploreOptions struct {
	explore.Exploration
	dut             deviceFlag
	out             string
	asJSON, mutants bool
}

func newExploreCommand() *cobra.Command {
	options := exploreOptions{Exploration: explore.Exploration{Runner: suite.NewRunner()}}
	command := &cobra.Command{
		Use:   "explore",
		Short: "Run generated scenarios, switch against proxy",
		Long: `Generates service data and calls, runs each scenario through the simulated switch and through
a SIN proxy, and compares them. One in which they diverge is shrunk to a minimal scenario file,
which 'sinlab run --scenarios' reproduces. The same seed and flags give the same scenarios.`,
		Example: "  sinlab explore --count 20000 --faults\n  sinlab explore --dut lab/dut.yaml --seed 7 --out found",
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.dut.addTo(command)
	flags, runner := command.Flags(), options.Runner
	flags.Uint64Var(&options.Seed, "seed", 1, "decides the scenarios")
	flags.IntVar(&options.Count, "count", 1000, "how many scenarios to run")
	flags.BoolVar(&options.Faults, "faults", false, "also disturb the SIP links and make the SCP fail")
	flags.IntVar(&options.StopAfter, "stop-after", 10, "stop once `N` scenarios have diverged")
	flags.IntVar(&options.Workers, "workers", 0, "run `N` scenarios at once (default: two for each core)")
	flags.StringVar(&options.out, "out", "divergences", "write the scenario of each divergence into this `folder`")
	flags.BoolVar(&options.asJSON, "json", false, "print JSON")
	flags.BoolVar(&runner.Strict, "strict", false, "take a device's warnings for divergences, as those of the built-in proxy are")
	flags.BoolVar(&runner.Config.B2BUA, "b2bua", false, "run the built-in SIN entity as a B2BUA, and add calling cards and announcements")
	flags.BoolVar(&options.mutants, "mutants", false, "measure how many of the faulty proxies of 'sinlab mutants' the scenarios catch")
	addTransportFlag(command, &runner.Config.Transport)
	for _, flag := range []string{"b2bua", "workers", "mutants"} {
		command.MarkFlagsMutuallyExclusive("dut", flag)
	}
	return command
}

func (o *exploreOptions) run(command *cobra.Command) error {
	switch {
	case o.Count < 1 || o.StopAfter < 1:
		return errors.New("--count and --stop-after must be at least 1")
	case o.Workers < 0 || o.Workers > explore.MaxWorkers:
		return fmt.Errorf("--workers must be from 1 to %d", explore.MaxWorkers)
	case o.out == "":
		return errors.New("--out needs the name of a folder")
	}
	dut, err := o.dut.open(command, o.Runner, "")
	if err != nil {
		return err
	}
	if dut != nil {
		defer dut.Close()
	} else {
		o.Runner.Strict = true
	}
	if o.mutants {
		return o.hunt(command)
	}
	stderr := command.ErrOrStderr()
	finish := o.showProgress(stderr, o.Count, "scenarios")
	o.OnShrink = func(d *explore.Divergence) {
		finish()
		fmt.Fprintf(stderr, "Shrinking scenario %d\n", d.Index)
	}
	report, trouble := o.Run(command.Context())
	finish()
	if lost := o.Runner.Lost(); lost != nil {
		trouble = dut.WithLog(lost)
	}
	if dut != nil {
		dut.Close() // before printing, which a closed pipe would end
	}
	if report.Count > 0 {
		trouble = errors.Join(trouble, report.Save(o.out), o.print(command, report))
	}
	if trouble == nil && len(report.Divergences) > 0 {
		return errCheckFailed
	}
	return trouble
}

func (o *exploreOptions) print(command *cobra.Command, report *explore.Report) error {
	if o.asJSON {
		return writeJSON(command.OutOrStdout(), report)
	}
	words := append(program(), "run")
	for _, flag := range []struct {
		set   bool
		words []string
	}{
		{o.dut.path != "", []string{"--dut", o.dut.path}},
		{o.Runner.Strict, []string{"--strict"}},
		{o.Runner.Config.B2BUA, []string{"--b2bua"}},
		{o.Runner.Config.Transport != "", []string{"--transport", o.Runner.Config.Transport}},
	} {
		if flag.set {
			words = append(words, flag.words...)
		}
	}
	report.WriteText(command.OutOrStdout(), func(file string) string { return shellLine(append(words, "--scenarios", file)...) })
	return nil
}

func (o *exploreOptions) hunt(command *cobra.Command) error {
	faulty := mutants.FaultyProxies()
	finish := o.showProgress(command.ErrOrStderr(), len(faulty), "mutants")
	hunt, err := o.Hunt(command.Context(), faulty)
	switch finish(); {
	case err != nil:
		return err
	case o.asJSON:
		return writeJSON(command.OutOrStdout(), hunt)
	}
	return hunt.WriteText(command.OutOrStdout())
}

// showProgress draws a bar on a terminal, and in a log writes a line now and then.
func (o *exploreOptions) showProgress(w io.Writer, total int, unit string) (finish func()) {
	const logInterval = 10 * time.Second
	bar, done, logged := newProgress(w, total), 0, time.Now()
	o.OnProgress = func() {
		_ = bar.Add(1) // a run does not depend on its terminal
		if done++; !isTerminal(w) && time.Since(logged) > logInterval {
			logged = time.Now()
			fmt.Fprintf(w, "%d of %d %s\n", done, total, unit)
		}
	}
	return func() { _ = bar.Clear() }
}
