package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// serverOptions are what the long-running commands share.
type serverOptions struct {
	network      networkFlag
	level        slog.Level
	logJSON      bool
	metrics      string
	profiling    bool
	maxDialogues int
	hangUps      chan os.Signal
	// logger is throttled, since peers can cause its lines; operator is for what the operator caused.
	logger, operator *slog.Logger

	signallingErrors, overloads, reloads, failedReloads atomic.Uint64
}

// limit is a flag's count, which must be above zero.
type limit int

func (l *limit) String() string { return strconv.Itoa(int(*l)) }
func (*limit) Type() string     { return "int" }

func (l *limit) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n <= 0 {
		return errors.New("a limit is a whole number above zero")
	}
	*l = limit(n)
	return nil
}

func addLimitFlag(command *cobra.Command, value *int, name string, initial int, usage string) {
	*value = initial
	command.Flags().Var((*limit)(value), name, usage)
}

func (o *serverOptions) addTo(command *cobra.Command) {
	o.network.addTo(command)
	flags := command.Flags()
	flags.TextVar(&o.level, "log-level", slog.LevelInfo, "debug, info, warn or error")
	flags.BoolVar(&o.logJSON, "log-json", false, "log JSON objects rather than key=value lines")
	flags.StringVar(&o.metrics, "metrics", "", "the `host:port` of /metrics and /healthz; :port is on loopback")
	flags.BoolVar(&o.profiling, "pprof", false, "offer Go's profiles under /debug/pprof/ beside the metrics")
	addLimitFlag(command, &o.maxDialogues, "max-dialogues", tcap.DefaultMaxDialogues, "how many TCAP dialogues may be open")
}

// load sets up the log and reads the network. From here on, SIGHUP does not end the process.
func (o *serverOptions) load(command *cobra.Command) (*netfile.Network, error) {
	if o.profiling && o.metrics == "" {
		return nil, errors.New("--pprof needs --metrics")
	}
	options := &slog.HandlerOptions{Level: o.level}
	var handler slog.Handler = slog.NewTextHandler(command.ErrOrStderr(), options)
	if o.logJSON {
		handler = slog.NewJSONHandler(command.ErrOrStderr(), options)
	}
	o.logger, o.operator = newServerLog(handler, o.level), slog.New(handler)
	o.hangUps = make(chan os.Signal, 1)
	signal.Notify(o.hangUps, syscall.SIGHUP)
	return o.readNetwork()
}

func (o *serverOptions) readNetwork() (*netfile.Network, error) {
	network, err := o.network.load(io.Discard)
	if err == nil {
		for _, warning := range network.Warnings {
			o.operator.Warn("likely mistake in the network file", "problem", warning)
		}
	}
	return network, err
}

// signalling returns an endpoint's configuration, with its troubles logged.
func (o *serverOptions) signalling() sigtran.Config {
	up := false // statuses come one at a time
	return sigtran.Config{
		MaxDialogues: o.maxDialogues,
		OnStatus: func(err error) {
			switch {
			case up == (err == nil) || errors.Is(err, m3ua.ErrClosed):
				o.logger.Debug("signalling status", "status", err)
			case err == nil:
				o.logger.Info("signalling is up")
			default:
				o.logger.Info("signalling is down", "reason", err)
			}
			up = err == nil
		},
		OnError: func(err error) {
			if errors.Is(err, tcap.ErrTooManyDialogues) {
				o.overloads.Add(1)
				o.logger.Warn("dialogue refused", "reason", err)
			} else {
				o.signallingErrors.Add(1)
				o.logger.Warn("signalling error", "error", err)
			}
		},
		OnDeviation: func(deviation ber.Deviation) { o.logger.Debug("deviation", "what", deviation) },
	}
}

// node is what serve needs of a running server.
type node struct {
	addresses []string
	endpoint  *sigtran.Endpoint
	// awaitsPeers says that the node is healthy without an association.
	awaitsPeers bool
	// reload applies all of a network, or fails and applies none of it.
	reload func(*netfile.Network) error
	sample func(samples)
}

// serve prints the line that scripts wait for, reloads on SIGHUP, and returns on SIGINT or SIGTERM.
func (o *serverOptions) serve(ctx context.Context, stdout io.Writer, n node) error {
	if o.metrics != "" {
		url, stop, err := o.serveMetrics(n)
		if err != nil {
			return err
		}
		defer stop()
		n.addresses = append(n.addresses, url)
	}
	if _, err := fmt.Fprintln(stdout, "ready", strings.Join(n.addresses, " ")); err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-o.hangUps:
			o.reload(n)
		}
	}
}

func (o *serverOptions) reload(n node) {
	network, err := o.readNetwork()
	if err == nil {
		err = n.reload(network)
	}
	if err != nil {
		o.operator.Error("network not reloaded, so the old one stays", "error", err)
		o.failedReloads.Add(1)
		return
	}
	o.operator.Info("network reloaded", "file", cmp.Or(o.network.path, "built-in"))
	o.reloads.Add(1)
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
