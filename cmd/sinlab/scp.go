package main

import (
	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/scp/spirits"
	"github.com/sinlab/sinlab/sigtran"
)

type scpOptions struct {
	serverOptions
	listen, connect string
	spirits         notifierOptions
}

func newSCPCommand() *cobra.Command {
	var options scpOptions
	command := &cobra.Command{
		Use:   "scp --listen URL",
		Short: "Run a standalone SCP",
		Long: `Serves the network's services over INAP CS-1, CS-2 and CAP v2 until SIGINT or SIGTERM.
It prints "ready" and its address once it can serve. Unless the URL names addresses, it
answers whatever point code, subsystem and routing context it is called on.
With --spirits it is also a SPIRITS notifier (RFC 3910) for the network's subscribers.
SIGHUP reloads the network file.`,
		Example: `  sinlab scp --listen sctp+udp://127.0.0.1:9899 --network network.yaml
  sinlab scp --listen tcp://127.0.0.1:2905 --spirits udp://127.0.0.1:5070
  sinlab scp --connect 'sctp://127.0.0.1:2905?opc=2&dpc=1&register=true'`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.addTo(command)
	options.spirits.addTo(command)
	command.Flags().StringVar(&options.listen, "listen", "", "the sctp://, sctp+udp:// or tcp:// `URL` to listen on")
	command.Flags().StringVar(&options.connect, "connect", "", "the `URL` of an STP to attach to, instead of listening")
	command.MarkFlagsOneRequired("listen", "connect")
	command.MarkFlagsMutuallyExclusive("listen", "connect")
	return command
}

func (o *scpOptions) run(command *cobra.Command) error {
	network, err := o.load(command)
	if err != nil {
		return err
	}
	scpConfig := scp.Config{Data: network.Data, Logger: o.logger}
	notifier, err := o.spirits.listen(network, o.logger)
	if err != nil {
		return err
	}
	var sipURLs []string
	if notifier != nil {
		defer notifier.Close()
		scpConfig.Monitor, sipURLs = notifier.Monitor(), notifier.URLs()
	}
	server, err := scp.New(scpConfig)
	if err != nil {
		return err
	}
	config := o.signalling()
	config.Accept = server.Accept
	attach, url := sigtran.Listen, o.listen
	if o.connect != "" {
		attach, url = sigtran.Dial, o.connect
	}
	endpoint, err := attach(url, config)
	if err != nil {
		return err
	}
	defer endpoint.Close()
	if o.connect != "" && endpoint.WaitActive(command.Context()) != nil {
		return nil // stopped before the STP was reached
	}
	o.logger.Info("serving", "transport", endpoint.Transport())
	return o.serve(command.Context(), command.OutOrStdout(), node{
		addresses: append([]string{endpoint.URL()}, sipURLs...), endpoint: endpoint, awaitsPeers: o.connect == "",
		reload: func(network *netfile.Network) error {
			// The file's reader has checked all that the SCP would, so only the notifier can refuse.
			if notifier != nil {
				if err := notifier.SetData(lab.NotifierData(network)); err != nil {
					return err
				}
			}
			return server.SetData(network.Data)
		},
		sample: func(s samples) { sampleSCP(s, server.Counters(), notifier) },
	})
}

func sampleSCP(s samples, c scp.Counters, notifier *spirits.Notifier) {
	s.counter("scp_queries", "InitialDP operations that could be read.", c.Queries)
	s.counters("scp_instructions", "Instructions of the services.", "action",
		map[string]uint64{"continue": c.Continued, "connect": c.Connected, "release": c.Released, "prompt": c.Prompted})
	s.counter("scp_refused", "Contexts and operations that were refused.", c.Refused)
	s.counter("scp_aborted", "Dialogues that either end aborted.", c.Aborted)
	s.counter("scp_deviations", "Breaches of INAP or CAP that were read anyway.", c.Deviations)
	if notifier != nil {
		subscriptions, calls := notifier.Held()
		s.gauge("spirits_subscriptions", "SPIRITS subscriptions.", subscriptions)
		s.gauge("spirits_calls", "Calls that are offered to subscribers.", calls)
	}
}
