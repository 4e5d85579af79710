package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/ssfhttp"
)

type ssfOptions struct {
	serverOptions
	http, scp string
	config    ssfhttp.Config
	inbound   lateAcceptor
}

func newSSFCommand() *cobra.Command {
	var options ssfOptions
	command := &cobra.Command{
		Use:   "ssf --http ADDR --scp URL",
		Short: "Run the IN call layer for another SIP server",
		Long: `Offers the IN call layer over HTTP and JSON until SIGINT or SIGTERM: a SIP server posts
what happens in each call and is told what to do. It prints "ready" and its URL once it can
serve. The API has no authentication; docs/ssf-api.md describes it.`,
		Example: `  sinlab ssf --http 127.0.0.1:8080 --scp tcp://127.0.0.1:2905`,
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.addTo(command)
	flags, config := command.Flags(), &options.config
	flags.StringVar(&options.http, "http", "", "the `host:port` to listen on; :port is on loopback")
	flags.StringVar(&options.scp, "scp", "", "the `URL` of the SCP")
	flags.IntVar(&config.MaxCalls, "max-calls", ssfhttp.DefaultMaxCalls, "how many calls may be in progress")
	flags.DurationVar(&config.CallDuration, "max-call-duration", ssfhttp.DefaultCallDuration, "when to release a call whose end is never reported")
	addVariantFlag(command, &config.Layer.Variant)
	require(command, "http", "scp")
	return command
}

func (o *ssfOptions) run(command *cobra.Command) error {
	if o.config.MaxCalls <= 0 || o.config.CallDuration <= 0 {
		return errors.New("--max-calls and --max-call-duration must be above zero")
	}
	network, err := o.load(command)
	if err != nil {
		return err
	}
	listener, err := listenHTTP("--http", o.http)
	if err != nil {
		return err
	}
	defer listener.Close()
	endpoint, err := o.dialSCP(command.Context(), o.scp, &o.inbound)
	if err != nil {
		return err
	}
	defer endpoint.Close()
	o.config.Layer.Provisioning, o.config.Layer.SCP = network.Switch, endpoint
	o.config.Attached, o.config.Logger = endpoint.Status, o.logger
	server := ssfhttp.New(o.config)
	o.inbound.set(server.Accept)
	ctx, stop := context.WithCancel(command.Context())
	served := make(chan error)
	go func() {
		err := server.Serve(ctx, listener)
		stop()
		served <- err
	}()
	err = o.serve(ctx, command.OutOrStdout(), node{
		addresses: []string{"http://" + listener.Addr().String()}, endpoint: endpoint,
		reload: func(network *netfile.Network) error {
			server.Provision(network.Switch)
			return nil
		},
		sample: func(s samples) { s.gauge("ssf_calls", "Calls in progress.", server.Calls()) },
	})
	stop()
	return errors.Join(err, <-served)
}
