package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/ssp/ssf"
)

type callOptions struct {
	network        networkFlag
	via            string
	asJSON, states bool
	config         lab.Config
	setup          ssf.Setup
}

func newCallCommand() *cobra.Command {
	var options callOptions
	command := &cobra.Command{
		Use:   "call FROM TO",
		Short: "Place one call, and print its ladder and outcome",
		Long: `Places one call between lines of the network. Whoever rings answers, and the caller hangs up.
The exit status is 0 for any outcome but "failed".`,
		Example: `  sinlab call 16305551212 18005551212
  sinlab call --via sip --states 16305551212 21
  sinlab call --scp tcp://127.0.0.1:2905 --json 16305551212 19005551212`,
		Args: cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) (err error) {
			if options.setup.Calling, err = number.Parse(args[0]); err != nil {
				return err
			}
			if options.setup.Called, err = number.Parse(args[1]); err != nil {
				return err
			}
			return options.run(command)
		},
	}
	options.network.addTo(command)
	flags := command.Flags()
	flags.StringVar(&options.via, "via", "pstn", "whether the simulated switch or the SIN proxy carries the call: pstn or sip")
	flags.StringVar(&options.config.SCP, "scp", "", "the `URL` of a running SCP (default: start one)")
	flags.BoolVar(&options.asJSON, "json", false, "print only the outcome, as JSON")
	flags.BoolVar(&options.states, "states", false, "show the call model's states in the ladder")
	flags.BoolVar(&options.setup.Withheld, "withheld", false, "withhold the caller's number and name")
	addVariantFlag(command, &options.config.Variant)
	addTransportFlag(command, &options.config.Transport)
	return command
}

func (o *callOptions) run(command *cobra.Command) (err error) {
	ctx, stdout, stderr := command.Context(), command.OutOrStdout(), command.ErrOrStderr()
	side := verdict.Side(o.via)
	if side != verdict.PSTN && side != verdict.SIP {
		return fmt.Errorf("--via: %q is neither pstn nor sip", o.via)
	}
	if o.config.Network, err = o.network.load(stderr); err != nil {
		return err
	}
	o.config.SCPMayBeDown = true
	l, err := lab.Start(ctx, o.config, side)
	if err != nil {
		return err
	}
	defer l.Close()
	fmt.Fprintln(stderr, "INAP over", l.Transport())
	record, err := l.Run(ctx, side, func(r *lab.Run) { r.Complete(o.setup) })
	if err != nil {
		return err
	}
	for _, finding := range record.Findings {
		fmt.Fprintln(stderr, trace.Printable(finding.String()))
	}
	outcome := record.Calls[0].Outcome
	if o.asJSON {
		for _, event := range record.Trace.Events {
			if event.Kind == trace.Note {
				fmt.Fprintf(stderr, "%s: %s\n", event.From, trace.Printable(event.Label))
			}
		}
		err = writeJSON(stdout, outcome)
	} else {
		_, err = fmt.Fprintf(stdout, "%s\n%s\n", trace.Ladder(record.Trace.Events, o.states), trace.Printable(outcome.String()))
	}
	if err == nil && outcome.Result == verdict.Failed {
		return errCheckFailed
	}
	return err
}
