package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// serverOptions are what the long-running commands share.
type serverOptions struct {
	network networkFlag
	level   slog.Level
	logger  *slog.Logger
}

func (o *serverOptions) addTo(command *cobra.Command) {
	o.network.addTo(command)
	command.Flags().TextVar(&o.level, "log-level", slog.LevelInfo, "debug, info, warn or error")
}

func (o *serverOptions) load(command *cobra.Command) (*netfile.Network, error) {
	o.logger = newServerLog(command.ErrOrStderr(), o.level)
	return o.network.load(command.ErrOrStderr())
}

// signalling returns an endpoint's configuration, with its troubles logged.
func (o *serverOptions) signalling() sigtran.Config {
	return sigtran.Config{
		OnStatus: func(err error) {
			if err == nil {
				o.logger.Info("signalling is up")
			} else {
				o.logger.Info("signalling is down", "reason", err)
			}
		},
		OnError:     func(err error) { o.logger.Warn("signalling error", "error", err) },
		OnDeviation: func(deviation ber.Deviation) { o.logger.Debug("deviation", "what", deviation) },
	}
}

// serve prints the line that scripts wait for, and returns on SIGINT or SIGTERM.
func (o *serverOptions) serve(command *cobra.Command, addresses string) error {
	if _, err := fmt.Fprintln(command.OutOrStdout(), "ready", addresses); err != nil {
		return err
	}
	<-command.Context().Done()
	return nil
}

// lateAcceptor passes the SCP's own dialogues to a call layer, which cannot exist before its endpoint does.
type lateAcceptor struct {
	accept atomic.Pointer[func(*tcap.Dialogue) tcap.Handler]
}

func (a *lateAcceptor) set(accept func(*tcap.Dialogue) tcap.Handler) { a.accept.Store(&accept) }

// attachPatience delays "ready" for an SCP that is up, so that the first call finds it attached.
const attachPatience = 2 * time.Second

// dialSCP attaches to an SCP. One that is down is no error: it is dialled until it answers.
func (o *serverOptions) dialSCP(ctx context.Context, url string, inbound *lateAcceptor) (*sigtran.Endpoint, error) {
	config := o.signalling()
	config.Accept = func(d *tcap.Dialogue) tcap.Handler {
		if accept := inbound.accept.Load(); accept != nil {
			return (*accept)(d)
		}
		return nil
	}
	endpoint, err := sigtran.Dial(url, config)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, attachPatience)
	defer cancel()
	if endpoint.WaitActive(ctx) != nil {
		o.logger.Warn("until the SCP is reached, calls that trigger get the default handling", "scp", url, "reason", endpoint.Status())
	}
	return endpoint, nil
}

// loadTLS returns nil if no file is named.
func loadTLS(certificate, key, roots string) (*tls.Config, error) {
	if certificate == "" && roots == "" {
		return nil, nil
	}
	config := &tls.Config{}
	if certificate != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if roots != "" {
		pem, err := os.ReadFile(roots)
		if err != nil {
			return nil, fmt.Errorf("--tls-roots: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--tls-roots: %s holds no PEM certificate", roots)
		}
	}
	return config, nil
}
