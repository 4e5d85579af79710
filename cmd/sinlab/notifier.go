package main

import (
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/scp/spirits"
)

// notifierOptions make an SCP a SPIRITS notifier too.
type notifierOptions struct {
	urls       []string
	advertise  string
	armingTime time.Duration
	maxPerUser int
	// These name files.
	certificate, key, roots string
	smime                   smimeFlags
}

func (o *notifierOptions) addTo(command *cobra.Command) {
	flags := command.Flags()
	flags.StringArrayVar(&o.urls, "spirits", nil, "a udp://, tcp:// or tls:// `URL` at which to take SPIRITS subscriptions; may be repeated")
	flags.StringVar(&o.advertise, "spirits-advertise", "", "the `host` or host:port at which subscribers reach the notifier, if not the one that it listens on")
	flags.DurationVar(&o.armingTime, "spirits-arming-time", 0, "above 200ms, answer SUBSCRIBE with 202 and stay pending for so long")
	flags.IntVar(&o.maxPerUser, "spirits-per-user", spirits.DefaultMaxPerUser, "the most subscriptions that one user may have")
	flags.StringVar(&o.certificate, "tls-cert", "", "the notifier's certificate for tls://, as a PEM `file`")
	flags.StringVar(&o.key, "tls-key", "", "its key, as a PEM `file`")
	flags.StringVar(&o.roots, "tls-roots", "", "the certificates to trust in subscribers, as a PEM `file` (default: the system's)")
	command.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	o.smime.addTo(command, "notifier")
}

// listen returns nil without --spirits.
func (o *notifierOptions) listen(network *netfile.Network, logger *slog.Logger) (_ *spirits.Notifier, err error) {
	if len(o.urls) == 0 {
		return nil, nil
	}
	if len(network.Subscribers) == 0 {
		logger.Warn("the network has no subscribers, so the notifier will refuse everyone")
	}
	config := spirits.Config{Data: lab.NotifierData(network)}
	config.SIP, config.Advertise, config.ArmingTime, config.MaxPerUser, config.Logger = o.urls, o.advertise, o.armingTime, o.maxPerUser, logger
	if config.TLS, err = loadTLS(o.certificate, o.key, o.roots); err != nil {
		return nil, err
	}
	if config.SMIME, err = o.smime.load(); err != nil {
		return nil, err
	}
	return spirits.Listen(config)
}
