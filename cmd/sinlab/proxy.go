package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/sin"
	"github.com/sinlab/sinlab/ssp/ssf"
)

type proxyOptions struct {
	serverOptions
	scp, mapping, serves string
	// These name files.
	certificate, key, roots, passwords string
	config                             sin.Config
	inbound                            lateAcceptor
}

func newProxyCommand() *cobra.Command {
	var options proxyOptions
	command := &cobra.Command{
		Use:   "proxy --sip SIP-URL --scp URL",
		Short: "Run a standalone SIN proxy",
		Long: `Runs a registrar and SIN proxy (RFC 3976) until SIGINT or SIGTERM. It prints "ready" and
its addresses once it can serve. Numbers that no phone has registered go to the next hop, or get 404.
SIGHUP reloads the network file.`,
		Example: `  sinlab proxy --sip udp://127.0.0.1:5060 --scp tcp://127.0.0.1:2905 --next-hop udp://127.0.0.1:5070`,
		Args:    cobra.NoArgs,
		RunE:    func(command *cobra.Command, _ []string) error { return options.run(command) },
	}
	options.addTo(command)
	flags, config := command.Flags(), &options.config
	flags.StringArrayVar(&config.SIP, "sip", nil, "a udp://, tcp:// or tls:// `URL` to listen on; may be repeated")
	flags.StringVar(&options.scp, "scp", "", "the `URL` of the SCP")
	flags.StringVar(&config.NextHop, "next-hop", "", "the SIP `URL` for numbers that no phone has registered")
	flags.StringVar(&config.Advertise, "advertise", "", "the `host` or host:port at which peers reach the proxy, if not the one that it listens on")
	flags.StringVar(&config.Notifier, "notifier", "", "the SIP `URL` of a SPIRITS notifier, to relay SUBSCRIBE to")
	flags.StringSliceVar(&config.TrustedHosts, "trusted-host", nil, "a host `name` in SIP messages that may be looked up; may be repeated")
	flags.BoolVar(&config.B2BUA, "b2bua", false, "be a B2BUA, which can play announcements and collect digits")
	flags.StringVar(&options.mapping, "mapping", "", "rfc3976 or draft-2000 (default: the network's, or rfc3976)")
	flags.StringVar(&options.serves, "serves", "both", "whose triggers to run: both, originating or terminating")
	flags.StringVar(&options.passwords, "passwords", "", "require digest authentication against this YAML `file` of passwords by number")
	flags.StringVar(&options.certificate, "tls-cert", "", "the PEM `file` of the certificate for tls://")
	flags.StringVar(&options.key, "tls-key", "", "the PEM `file` of its key")
	flags.StringVar(&options.roots, "tls-roots", "", "a PEM `file` of the certificates to trust in peers (default: the system's)")
	addLimitFlag(command, &config.Limits.Calls, "max-calls", sin.DefaultMaxCalls, "how many calls may be in progress")
	addLimitFlag(command, &config.Limits.Registrations, "max-registrations", sin.DefaultMaxRegistrations, "how many contacts may be registered")
	addLimitFlag(command, &config.Limits.Subscriptions, "max-subscriptions", sin.DefaultMaxSubscriptions, "how many subscriptions may be relayed")
	addVariantFlag(command, &config.Layer.Variant)
	require(command, "sip", "scp")
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	return command
}

var scopes = map[string]ssf.Scope{"both": ssf.BothHalves, "originating": ssf.OriginatingOnly, "terminating": ssf.TerminatingOnly}

func (o *proxyOptions) configure(command *cobra.Command) error {
	network, err := o.load(command)
	if err != nil {
		return err
	}
	layer := &o.config.Layer
	o.config.Logger = o.logger
	if layer.Provisioning, err = o.provisioning(network); err != nil {
		return err
	}
	var known bool
	if layer.Serves, known = scopes[o.serves]; !known {
		return fmt.Errorf("--serves: %q is not both, originating or terminating", o.serves)
	}
	if o.passwords != "" {
		if o.config.Passwords, err = readPasswords(o.passwords); err != nil {
			return err
		}
	}
	o.config.TLS, err = loadTLS(o.certificate, o.key, o.roots)
	return err
}

// provisioning returns the proxy's part of a network, under the mapping of the flag.
func (o *proxyOptions) provisioning(network *netfile.Network) (p ssf.Provisioning, err error) {
	if p = network.Switch; o.mapping != "" {
		p.Mapping, err = bcsm.ParseMapping(o.mapping)
	}
	return p, err
}

func (o *proxyOptions) run(command *cobra.Command) error {
	if err := o.configure(command); err != nil {
		return err
	}
	useOneThread()
	paceCollector()
	endpoint, err := o.dialSCP(command.Context(), o.scp, &o.inbound)
	if err != nil {
		return err
	}
	defer endpoint.Close()
	o.config.Layer.SCP = endpoint
	proxy, err := sin.Listen(o.config)
	if err != nil {
		return err
	}
	defer proxy.Close()
	o.inbound.set(proxy.Accept)
	return o.serve(command.Context(), command.OutOrStdout(), node{
		addresses: proxy.URLs(), endpoint: endpoint,
		reload: func(network *netfile.Network) error {
			provisioning, err := o.provisioning(network)
			if err == nil {
				proxy.Provision(provisioning)
			}
			return err
		},
		sample: func(s samples) { sampleProxy(s, proxy.Held(), proxy.Counters()) },
	})
}

func sampleProxy(s samples, held sin.Held, c sin.Counters) {
	s.gauge("proxy_calls", "Calls in progress.", held.Calls)
	s.gauge("proxy_registrations", "Registered contacts.", held.Registrations)
	s.gauge("proxy_subscriptions", "Subscriptions that are relayed.", held.Subscriptions)
	s.gauge("proxy_transactions", "SIP transactions under way.", held.Transactions)
	s.gauge("proxy_finished_transactions", "SIP transactions that are kept to absorb retransmissions.", held.Finished)
	s.counter("proxy_admitted", "Calls that were handed to the call layer.", c.Calls)
	s.counter("proxy_answered", "Calls that got a 2xx.", c.Answered)
	s.counter("proxy_unanswered", "Calls that got another final response.", c.Unanswered)
	s.counter("proxy_failed", "Calls that a connection failure or the duration limit ended.", c.Failed)
	s.counter("proxy_overloaded", "Requests that were refused at a limit.", c.Overloaded)
	s.counter("proxy_challenged", "Requests that got a digest challenge.", c.Challenged)
}

func readPasswords(path string) (map[ssf.Number]string, error) {
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var report yamlfile.Report
	passwords := map[ssf.Number]string{}
	file := yamlfile.Parse(path, data, &report).Document("passwords")
	for line, password := range file.Need("passwords").Entries() {
		n := line.Number()
		if _, repeated := passwords[n]; repeated {
			line.Errorf("%s has a password already", n)
		}
		passwords[n] = password.Text()
	}
	if len(passwords) == 0 && report.Err() == nil {
		file.Errorf("there are no passwords, so nobody could call")
	}
	return passwords, report.Err()
}
