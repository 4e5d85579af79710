// Package sin is the SIP/IN entity of RFC 3976: a registrar and a call-stateful,
// record-routing proxy that hosts the IN call layer of package ssf. As a B2BUA
// it can also play announcements and collect digits.
//
// It routes by telephone number alone, and sends only to registered contacts,
// the next hop, the SPIRITS notifier and the parties of the dialogs that it knows.
package sin

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/shrink"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Timers are T1, T2 and T4 of RFC 3261. Zero means the RFC's value.
type Timers struct{ T1, T2, T4 time.Duration }

// Config describes a proxy. Only SIP is required.
type Config struct {
	// SIP holds the udp://, tcp:// and tls:// URLs to listen on. Port 0 picks a free one.
	SIP []string
	// Advertise is the host, or host:port, that peers reach the proxy at, if not the one that it listens on.
	Advertise string
	// NextHop is the URL for the numbers that no phone has registered. Without it they get 404.
	NextHop string
	// Notifier is the URL of the SPIRITS notifier to which SUBSCRIBE is relayed.
	Notifier string
	// Layer configures the IN call layer. Its Do and Native are set by the proxy.
	// With no triggers the proxy is a plain one.
	Layer ssf.Config
	// B2BUA makes each call two dialogs, with the audio relayed between them.
	B2BUA bool

	// Passwords, by telephone number, turns on digest authentication (RFC 3976 §7)
	// for everyone but the next hop. Realm defaults to "sinlab".
	Passwords map[ssf.Number]string
	Realm     string
	// TLS has the certificate for tls:// listeners, and the roots for the peers that are dialled.
	TLS *tls.Config
	// TrustedHosts are the only host names in SIP messages that are looked up, once, at the start.
	TrustedHosts []string
	// LargeOverTCP tries TCP first for a request of over 1,300 bytes to a UDP peer (RFC 3261 §18.1.1).
	LargeOverTCP bool

	Timers Timers
	Limits Limits
	Logger *slog.Logger
	// Trace sees each step of each call's model, one at a time and in order. It must not block or call the Proxy.
	Trace func(State)

	hiddenHooks
}

type hiddenHooks = hidden.Field[hooks]

// hooks are for sinlab's own lab. The functions run as Config.Trace does.
type hooks struct {
	// Clock times SIP, and that of Config.Layer the call model. Nil is real time.
	Clock *clock.Clock
	// Tap sees each SIP message before it is handled or sent, and TapMedia each RTP packet.
	Tap      sipstack.Tap
	TapMedia func(media.Packet)
	Filter   sipstack.Filter
}

// The defaults of Limits.
const (
	DefaultMaxCalls         = 200_000
	DefaultMaxRegistrations = 1_000_000
	DefaultMaxSubscriptions = 100_000
)

// Limits bound what a proxy holds. Past a count it answers 503. Zero means the default.
type Limits struct {
	Calls         int
	Registrations int // bindings
	Subscriptions int
	CallDuration  time.Duration // 12 hours, from the INVITE
}

// Held counts what a proxy holds.
type Held struct {
	Calls         int
	Dialogues     int // with the SCP
	Registrations int
	Subscriptions int
	// Transactions are under way. Finished ones are kept for at most 64·T1, to absorb retransmissions.
	Transactions, Finished int
}

// Counters count events since the start.
type Counters struct {
	Calls      uint64 // handed to the call layer
	Answered   uint64
	Unanswered uint64 // ended with a final response other than 2xx
	Failed     uint64 // ended by a connection failure, the duration limit or Close
	Overloaded uint64 // requests refused at a limit
	Challenged uint64 // requests answered with a digest challenge
}

// Proxy is a running SIN entity. Its methods are safe for concurrent use, and
// each waits for the events before it.
type Proxy struct {
	cfg               Config
	hooks             hooks
	queue             serial.Queue
	stack             *sipstack.Stack
	layer             *ssf.Layer
	mapping           bcsm.Mapping
	auth              *sipstack.Authenticator // nil without passwords
	nextHop, notifier sipstack.Addr
	registrar         registrar
	closed            bool

	// calls has every call under the Call-ID of each of its sides. A spiral puts several under one.
	calls         map[string][]*call
	callsPeak     shrink.Peak
	callCount     int
	subscriptions map[subscriptionKey]*subscription
	counters      Counters
}

// Listen starts a proxy.
func Listen(cfg Config) (*Proxy, error) {
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	cfg.Limits = Limits{
		Calls:         cmp.Or(cfg.Limits.Calls, DefaultMaxCalls),
		Registrations: cmp.Or(cfg.Limits.Registrations, DefaultMaxRegistrations),
		Subscriptions: cmp.Or(cfg.Limits.Subscriptions, DefaultMaxSubscriptions),
		CallDuration:  cmp.Or(cfg.Limits.CallDuration, 12*time.Hour),
	}
	p := &Proxy{cfg: cfg, hooks: *hidden.Of(&cfg), calls: map[string][]*call{}, subscriptions: map[subscriptionKey]*subscription{}}
	var err error
	p.stack, err = sipstack.Listen(sipstack.Config{
		Listen: cfg.SIP, Advertise: cfg.Advertise, TLS: cfg.TLS, TrustedHosts: cfg.TrustedHosts, LargeOverTCP: cfg.LargeOverTCP,
		Timers: sipstack.Timers(cfg.Timers), Clock: p.hooks.Clock, Queue: &p.queue, Tap: p.hooks.Tap, Filter: p.hooks.Filter, Logger: cfg.Logger,
	})
	if err != nil {
		return nil, err
	}
	if err := errors.Join(p.readPeer(&p.nextHop, "next hop", cfg.NextHop), p.readPeer(&p.notifier, "notifier", cfg.Notifier)); err != nil {
		p.stack.Close()
		return nil, err
	}
	cfg.Layer.Do, cfg.Layer.Native = p.queue.Do, false
	p.layer, p.mapping = ssf.New(cfg.Layer), cfg.Layer.Provisioning.WithDefaults().Mapping
	p.registrar = registrar{proxy: p, bindings: map[ssf.Number][]*binding{}}
	if passwords := maps.Clone(cfg.Passwords); len(passwords) > 0 {
		p.auth = p.stack.NewAuthenticator(cmp.Or(cfg.Realm, "sinlab"), func(user string) (string, bool) {
			password, known := passwords[ssf.Number(user)]
			return password, known
		})
	}
	p.stack.Serve(sipstack.Handler{Request: p.receive, Ack: p.receiveAck})
	return p, nil
}

// readPeer reads a URL, which may be "", and checks that the proxy can send there.
func (p *Proxy) readPeer(addr *sipstack.Addr, role, url string) (err error) {
	if url == "" {
		return nil
	}
	*addr, err = sipstack.ParseURL(url)
	overUDP := func(a sipstack.Addr) bool { return a.Transport == sipstack.UDP }
	switch {
	case err != nil:
		return fmt.Errorf("the %s: %w", role, err)
	case addr.AddrPort.Port() == 0:
		return fmt.Errorf("the %s %s has no port", role, url)
	case overUDP(*addr) && !slices.ContainsFunc(p.stack.Addrs(), overUDP):
		return fmt.Errorf("the %s %s needs the proxy to listen on UDP too", role, url)
	}
	return nil
}

// URLs returns the addresses of Config.SIP, in order, with their real ports.
func (p *Proxy) URLs() []string {
	var urls []string
	for _, addr := range p.stack.Addrs() {
		urls = append(urls, addr.String())
	}
	return urls
}

// Provision replaces the triggers and the rest of the static data. Calls under way keep what they began with.
func (p *Proxy) Provision(provisioning ssf.Provisioning) {
	p.queue.Wait(func() {
		p.layer.Provision(provisioning)
		p.mapping = provisioning.WithDefaults().Mapping
	})
}

// Accept takes the dialogues that the SCP begins, such as for call gapping. It
// is the Accept of the signalling endpoint's configuration, and does not wait.
func (p *Proxy) Accept(d *tcap.Dialogue) tcap.Handler { return p.layer.Accept(d) }

// Held returns what the proxy holds now.
func (p *Proxy) Held() (held Held) {
	p.queue.Wait(func() {
		held = Held{Calls: p.callCount, Registrations: p.registrar.count, Subscriptions: len(p.subscriptions)}
		_, held.Dialogues = p.layer.Held()
		held.Transactions, held.Finished = p.stack.Transactions()
	})
	return held
}

// Counters returns the counts so far.
func (p *Proxy) Counters() (counters Counters) {
	p.queue.Wait(func() { counters = p.counters })
	return counters
}

// Close releases every call, and ends every goroutine and timer.
func (p *Proxy) Close() {
	p.queue.Wait(func() {
		p.closed = true
		for _, c := range slices.Concat(slices.Collect(maps.Values(p.calls))...) {
			c.fail("the proxy is shutting down")
		}
	})
	p.stack.Close()
}
