package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/load"
	"github.com/sinlab/sinlab/internal/outdir"
	"github.com/sinlab/sinlab/sigtran/inap"
)

const loadJSON, loadPage = "load.json", "load.html"

type loadOptions struct {
	network     networkFlag
	target, out string
	json        bool
	mix         map[string]int
	config      load.Config
	thresholds  load.Thresholds
}

func newLoadCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "load inap|sip --target URL",
		Short: "Place calls at a set rate, and check every outcome",
		Long: `Places the network's calls at a set rate, whether or not the target keeps up, and checks each
outcome against the network's data. Latency runs from the moment at which a call was due.
The exit status is 1 if an outcome was wrong or a threshold was missed.`,
		Example: `  sinlab load inap --target tcp://127.0.0.1:2905 --rate 1000
  sinlab load sip --target udp://127.0.0.1:5060 --count 100`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return errors.New("say which load: 'sinlab load inap' or 'sinlab load sip'")
		},
	}
	command.AddCommand(newLoadINAPCommand(), newLoadSIPCommand())
	return command
}

func newLoadINAPCommand() *cobra.Command {
	var options loadOptions
	var variant inap.Variant
	command := &cobra.Command{
		Use:     "inap --target URL",
		Short:   "Play a switch, and query an SCP",
		Example: `  sinlab load inap --target tcp://127.0.0.1:2905 --rate 1000 --ramp 5s --duration 30s --max-p99 20ms`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			return options.run(command, func() (*load.Report, error) {
				return load.INAP(command.Context(), options.config, options.target, variant)
			})
		},
	}
	options.addTo(command, "the sctp://, sctp+udp:// or tcp:// `URL` of the SCP")
	addVariantFlag(command, &variant)
	require(command, "target")
	return command
}

func newLoadSIPCommand() *cobra.Command {
	var options loadOptions
	var roots string
	var direct bool
	command := &cobra.Command{
		Use:   "sip --target URL",
		Short: "Play callers and callees, and call through a SIN proxy",
		Long: `Registers the callees at the proxy, places calls through it and answers them, and unregisters.
While it runs, it takes the calls of any real phone with one of those numbers.`,
		Example: `  sinlab load sip --target udp://127.0.0.1:5060 --rate 200 --hold 2s --mix freephone=3,basic=1 --out load`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if direct == (options.target != "") {
				return errors.New("give either --target with a URL, or --direct")
			}
			trusted, err := loadTLS("", "", roots)
			if err != nil {
				return err
			}
			return options.run(command, func() (*load.Report, error) {
				useOneThread()
				return load.SIP(command.Context(), options.config, options.target, trusted)
			})
		},
	}
	options.addTo(command, "the udp://, tcp:// or tls:// `URL` of the proxy")
	command.Flags().BoolVar(&direct, "direct", false, "place basic calls with no proxy, to measure the generator itself")
	command.Flags().StringVar(&roots, "tls-roots", "", "a PEM `file` of the certificates to trust in the proxy (default: the system's)")
	return command
}

func (o *loadOptions) addTo(command *cobra.Command, target string) {
	o.network.addTo(command)
	flags, config, thresholds := command.Flags(), &o.config, &o.thresholds
	flags.StringVar(&o.target, "target", "", target)
	flags.Float64Var(&config.Rate, "rate", 10, "the `number` of calls a second")
	flags.DurationVar(&config.Ramp, "ramp", 0, "how long the rate takes to rise from zero")
	flags.DurationVar(&config.Duration, "duration", 10*time.Second, "how long to place calls, with the ramp; no limit if only --count is given")
	flags.IntVar(&config.Count, "count", 0, "how many calls to place at most")
	flags.DurationVar(&config.Hold, "hold", 0, "how long an answered call or an open dialogue lasts")
	flags.DurationVar(&config.Timeout, "timeout", 10*time.Second, "how long a call's set-up may take, and likewise its clearing")
	flags.StringToIntVar(&o.mix, "mix", nil, fmt.Sprintf("`kind=weight` pairs, of the kinds %v", load.Kinds()))
	flags.Lookup("mix").DefValue = "all that the network has, alike"
	flags.Float64Var(&thresholds.MaxFailed, "max-failed", 0, "the `percentage` of calls that may fail, other than by a wrong outcome")
	flags.DurationVar(&thresholds.MaxP99, "max-p99", 0, "fail if the 99th percentile of latency is longer")
	flags.Float64Var(&thresholds.MinRate, "min-rate", 0, "fail if the `number` of calls completed a second is lower")
	flags.BoolVar(&o.json, "json", false, "print the report as JSON")
	flags.StringVar(&o.out, "out", "", "write "+loadJSON+" and the plots of "+loadPage+" to this `folder`")
}

func (o *loadOptions) configure(command *cobra.Command) (err error) {
	if t := o.thresholds; !(t.MaxFailed >= 0 && t.MaxFailed <= 100 && t.MinRate >= 0 && t.MaxP99 >= 0) {
		return errors.New("--max-failed must be from 0 to 100, and --max-p99 and --min-rate cannot be negative")
	}
	if command.Flags().Changed("count") && !command.Flags().Changed("duration") {
		o.config.Duration = 0
	}
	o.config.Mix = map[load.Kind]int{}
	for kind, weight := range o.mix {
		o.config.Mix[load.Kind(kind)] = weight
	}
	if o.config.Network, err = o.network.load(command.ErrOrStderr()); err == nil && o.out != "" {
		err = outdir.Check(o.out, loadJSON, loadPage)
	}
	return err
}

func (o *loadOptions) run(command *cobra.Command, generate func() (*load.Report, error)) error {
	if err := o.configure(command); err != nil {
		return err
	}
	progress := loadProgress{w: command.ErrOrStderr()}
	o.config.Progress = progress.show
	report, err := generate()
	progress.clear()
	if err != nil {
		return err
	}
	report.Apply(o.thresholds)
	interrupted := command.Context().Err()
	if interrupted != nil {
		report.Breaches = append(report.Breaches, "the run was interrupted")
	}
	for _, warning := range report.Warnings {
		fmt.Fprintln(command.ErrOrStderr(), "warning:", warning)
	}
	if err := errors.Join(o.publish(command, report), interrupted); err != nil || len(report.Breaches) == 0 {
		return err
	}
	return errCheckFailed
}

func (o *loadOptions) publish(command *cobra.Command, report *load.Report) error {
	var encoded bytes.Buffer
	if err := writeJSON(&encoded, report); err != nil {
		return err
	}
	printed := []byte(report.Text())
	if o.json {
		printed = encoded.Bytes()
	}
	if _, err := command.OutOrStdout().Write(printed); err != nil || o.out == "" {
		return err
	}
	target := "against " + o.target
	if o.target == "" {
		target = "with no proxy"
	}
	page, err := report.HTML(command.CommandPath() + " " + target)
	if err != nil {
		return err
	}
	return outdir.Write(o.out, outdir.Files{loadJSON: encoded.Bytes(), loadPage: page}, nil)
}

// loadProgress is a bar on a terminal, and elsewhere a line every ten seconds.
type loadProgress struct {
	w     io.Writer
	bar   *progressbar.ProgressBar
	shown int
}

func (l *loadProgress) show(p load.Progress) {
	state := fmt.Sprintf("%d completed, %d failed, %d open", p.Completed, p.Failed, p.Attempted-p.Completed-p.Failed)
	if l.shown++; isTerminal(l.w) {
		if l.bar == nil {
			l.bar = newProgress(l.w, p.Total)
		}
		l.bar.Describe(state)
		_ = l.bar.Set(p.Completed + p.Failed) // a terminal that has gone must not end the run
	} else if l.shown%10 == 0 {
		fmt.Fprintf(l.w, "%d of %d calls: %s\n", p.Attempted, p.Total, state)
	}
}

func (l *loadProgress) clear() {
	if l.bar != nil {
		_ = l.bar.Clear()
	}
}
