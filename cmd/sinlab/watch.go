package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

type watchOptions struct {
	network                networkFlag
	notifier, roots        string
	smime                  smimeFlags
	notifierCertificate    string
	events                 []string
	draft, request, asJSON bool
	count                  int
	config                 subscriber.Config
}

// watchSeconds bounds how long the subscriptions of a watch that was killed linger.
const watchSeconds = 300

func newWatchCommand() *cobra.Command {
	var options watchOptions
	command := &cobra.Command{
		Use:   "watch --notifier SIP-URL LINE",
		Short: "Subscribe to a line through SPIRITS, and print its events",
		Long: `Subscribes to each event (RFC 3910), again after it fires, and prints one line for each
until SIGINT or SIGTERM. It says "watching" on standard error once all subscriptions are active.
The password is $SINLAB_PASSWORD, or else the one that the network gives the user.`,
		Example: `  sinlab watch --notifier udp://127.0.0.1:5070 16305551213
  sinlab watch --notifier udp://127.0.0.1:5070 --events TAA --count 1 --json 16305551213`,
		Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			line, err := number.Parse(args[0])
			if err != nil {
				return err
			}
			return options.run(command, line)
		},
	}
	options.network.addTo(command)
	flags := command.Flags()
	flags.StringVar(&options.notifier, "notifier", "", "the udp://, tcp:// or tls:// `URL` of the notifier or its gateway")
	flags.StringVar(&options.config.Credentials.User, "user", "", "the subscriber's `name` (default: the network's first who may watch the line)")
	flags.StringVar(&options.config.Domain, "domain", "", "the `host` part of the line's address (default: the notifier's address)")
	flags.StringVar(&options.roots, "tls-roots", "", "the certificates to trust in the notifier, as a PEM `file` (default: the system's)")
	flags.StringSliceVar(&options.events, "events", nil, "the `mnemonics` to watch, such as TAA,TD,REG (default: the 19 of calls)")
	flags.BoolVar(&options.request, "request", false, "subscribe in mode R, so that calls wait for the NOTIFY to be answered")
	flags.BoolVar(&options.draft, "draft", false, "speak the dialect of draft 04")
	flags.IntVar(&options.count, "count", 0, "exit after so many events")
	flags.BoolVar(&options.asJSON, "json", false, "print each event as a line of JSON")
	options.smime.addTo(command, "subscriber")
	flags.StringVar(&options.notifierCertificate, "smime-notifier", "", "the notifier's certificate for S/MIME, as a PEM `file`")
	command.MarkFlagsRequiredTogether("smime-cert", "smime-notifier")
	require(command, "notifier")
	return command
}

func (o *watchOptions) requests(line number.Number) (requests []subscriber.Request, err error) {
	names := spiritsbody.INDPs.Names()
	if len(o.events) > 0 {
		names = make([]spiritsbody.Name, len(o.events))
	}
	for i, text := range o.events {
		if names[i], err = spiritsbody.ParseName(text); err != nil {
			return nil, fmt.Errorf("--events: %w", err)
		}
	}
	mode, dialect := spiritsbody.Notification, spiritsbody.RFC
	if o.request {
		mode = spiritsbody.Request
	}
	if o.draft {
		dialect = spiritsbody.Draft
	}
	// An event that fires ends its subscription, so each has one of its own.
	for _, name := range names {
		event := spiritsbody.Watching(name, mode, string(line))
		requests = append(requests, subscriber.Request{Line: line, Events: []spiritsbody.Event{event}, Dialect: dialect, Expires: watchSeconds})
	}
	return requests, nil
}

func (o *watchOptions) configure(stderr io.Writer, line number.Number) error {
	network, err := o.network.load(stderr)
	if err != nil {
		return err
	}
	config := &o.config
	config.Credentials = lab.CredentialsOf(network, config.Credentials.User, line)
	config.Credentials.Password = cmp.Or(os.Getenv("SINLAB_PASSWORD"), config.Credentials.Password)
	if config.Credentials.User == "" || config.Credentials.Password == "" {
		return fmt.Errorf("the network has no such subscriber for %s: give --network, or --user and $SINLAB_PASSWORD", line)
	}
	if config.Server, err = sipstack.ParseURL(o.notifier); err != nil {
		return fmt.Errorf("--notifier: %w", err)
	}
	if config.SMIME, err = o.smime.link(o.notifierCertificate); err != nil {
		return err
	}
	ip := sipstack.InterfaceTowards(config.Server)
	config.Stack.Listen = sipstack.FreePort(config.Server.Transport, ip)
	if config.Server.Transport != sipstack.TLS {
		return nil
	}
	trusted, err := loadTLS("", "", o.roots)
	if err == nil {
		config.Stack.TLS, err = sipstack.ClientTLS(trusted)
	}
	return err
}

func (o *watchOptions) run(command *cobra.Command, line number.Number) error {
	if o.count < 0 {
		return errors.New("--count cannot be negative")
	}
	requests, err := o.requests(line)
	if err = cmp.Or(err, o.configure(command.ErrOrStderr(), line)); err != nil {
		return err
	}
	client, err := subscriber.New(o.config)
	if err != nil {
		return err
	}
	defer client.Close()
	var unwritten error
	err = client.Watch(command.Context(), requests, subscriber.Watcher{
		Ready: func() { fmt.Fprintln(command.ErrOrStderr(), "watching", line, "as", o.config.Credentials.User) },
		Event: func(e spiritsbody.Event) bool {
			unwritten = o.print(command.OutOrStdout(), e)
			o.count--
			return unwritten == nil && o.count != 0
		},
	})
	if err != nil {
		return errors.New(trace.Printable(err.Error()))
	}
	return unwritten
}

func (o *watchOptions) print(w io.Writer, e spiritsbody.Event) error {
	now := time.Now()
	if !o.asJSON {
		_, err := fmt.Fprintln(w, now.Format(time.TimeOnly), trace.Printable(e.String()))
		return err
	}
	object := map[string]string{"time": now.Format(time.RFC3339Nano), "event": string(e.Name)}
	for parameter, value := range e.Parameters {
		object[string(parameter)] = value
	}
	return trace.WriteJSONLine(w, object)
}
