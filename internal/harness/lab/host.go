package lab

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/ssp/sin"
)

// HostOptions describe an Internet host.
type HostOptions struct {
	// User is a subscriber of the network. If it is empty, the first who may watch Line is taken.
	User string
	Line number.Number
	// Password replaces the user's own, and Anonymous leaves challenges unanswered.
	Password  string
	Anonymous bool
	// ViaGateway subscribes through a proxy on the PSTN side too. On the SIP side, a SIN proxy of our own is the gateway.
	ViaGateway bool
	// Challenges makes the notifier authenticate itself.
	Challenges bool
	Filter     sipstack.Filter
}

// Host is a SPIRITS subscriber's computer. Its methods are steps of the scenario.
type Host struct {
	run    *Run
	client *subscriber.Client
	lane   trace.Lane

	// These are the scenario's.
	subscriptions []*Subscription
	registered    []number.Number
	// The run's lock guards these.
	offers  []*Offer
	packets []sipstack.Packet
}

// Host opens a host, which leaves nothing behind when the run ends.
func (r *Run) Host(options HostOptions) *Host {
	l := r.lab
	config := subscriber.Config{
		Registrar: r.notifierAddr(), Credentials: CredentialsOf(l.config.Network, options.User, options.Line),
		Challenges: options.Challenges, Stack: sipstack.Config{Filter: options.Filter},
	}
	if config.Credentials.Password == "" {
		r.Abort(fmt.Errorf("the network has no subscriber %s", cmp.Or(options.User, "who may watch "+string(options.Line))))
	}
	if config.Credentials.Password = cmp.Or(options.Password, config.Credentials.Password); options.Anonymous {
		config.Credentials.Password = ""
	}
	config.Server = r.serverFor(options)
	if r.OwnNotifier() {
		config.Stack.TLS = l.notifier.tls
		if l.config.Notifying.SMIME {
			keys := r.Keys()
			config.SMIME = &smime.Link{Own: keys.Host, Peer: keys.Notifier.Certificate}
		}
	}
	h, err := l.openHost(config)
	if err != nil {
		r.Abort(fmt.Errorf("opening the host of %s: %w", config.Credentials.User, err))
	}
	h.run, r.hosts = r, append(r.hosts, h)
	r.Defer(h.close)
	return h
}

// serverFor returns where a host sends SUBSCRIBE.
func (r *Run) serverFor(options HostOptions) sipstack.Addr {
	notifier := r.notifierAddr()
	switch at := r.path.callers; {
	case at.relaysEvents:
		return at.proxy[0]
	case !options.ViaGateway:
		return notifier
	case !r.OwnNotifier() && (!notifier.AddrPort.Addr().IsLoopback() || notifier.Transport != sipstack.UDP):
		r.Abort(Unsupported("the lab's gateway reaches only a notifier on UDP on this host"))
	}
	gateway, err := sin.Listen(sin.Config{SIP: []string{"udp://127.0.0.1:0"}, Notifier: notifier.String()})
	if err != nil {
		r.Abort(fmt.Errorf("starting the %s: %w", eventGatewayLane, err))
	}
	r.Defer(gateway.Close)
	addr, _ := sipstack.ParseURL(gateway.URLs()[0]) // the proxy's own spelling of its address
	r.lab.nameLane(addr.AddrPort, eventGatewayLane)
	r.Defer(func() { r.lab.nameLane(addr.AddrPort, "") })
	return addr
}

func (l *Lab) openHost(config subscriber.Config) (_ *Host, err error) {
	h := &Host{lane: trace.Lane("@" + config.Credentials.User)}
	ip := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	if foreign := l.config.Notifier; foreign != nil {
		var like phone.SIPConfig
		ip = foreign.Access.adapt(&like)
		config.Domain, config.Stack.Advertise, config.Stack.TLS = like.Domain, like.Stack.Advertise, like.Stack.TLS
	}
	config.Stack.Listen = sipstack.FreePort(config.Server.Transport, ip)
	config.Stack.Tap = func(packet sipstack.Packet) {
		l.tell(func(r *Run) {
			h.packets = append(h.packets, packet)
			r.sawSPIRITS(h.lane, notifierLane, packet)
		})
	}
	config.MediaTap = func(packet media.Packet) { l.tell(func(r *Run) { r.sawRTP(packet) }) }
	config.OnCall = h.offered(l)
	h.client, err = subscriber.New(config)
	return h, err
}

func (r *Run) sawSPIRITS(lane, usualPeer trace.Lane, packet sipstack.Packet) {
	if !subscriber.IsPing(packet.Message) {
		r.sawSIPWith(lane, usualPeer, packet)
	}
}

// arrangeHost opens a host before the notifier, which is to know its address.
func (l *Lab) arrangeHost(user string) (*Host, error) {
	h, err := l.openHost(subscriber.Config{Domain: "127.0.0.1", Credentials: CredentialsOf(l.config.Network, user, "")})
	if err == nil {
		l.closers = append(l.closers, h.client.Close)
	}
	return h, err
}

// ArrangedHost returns the host of NotifierLayout.HostOf, which can only take calls.
func (r *Run) ArrangedHost() *Host {
	h := r.lab.notifier.arranged
	h.run = r
	return h
}

// Packets returns all that the host has sent and received, once nothing more is on its way.
func (h *Host) Packets() (packets []sipstack.Packet) {
	h.run.awaitQuiet()
	h.run.update(func() { packets = slices.Clone(h.packets) })
	return slices.DeleteFunc(packets, func(p sipstack.Packet) bool { return p.Message == nil || subscriber.IsPing(p.Message) })
}

// awaitQuiet returns once the hosts have every notification of what has happened so far,
// and the switch has whatever their answers led to.
func (r *Run) awaitQuiet() {
	ctx, cancel := context.WithTimeout(r.ctx, r.lab.config.Patience)
	defer cancel()
	r.flush()
	for _, h := range r.hosts {
		if err := h.client.Ping(ctx); err != nil {
			r.Fail("a SUBSCRIBE without a body", "a response", err.Error())
		}
	}
	r.flush()
}

// close keeps the clearing up out of the ladder.
func (h *Host) close() {
	r := h.run
	defer h.client.Close()
	var shown []trace.Event
	r.update(func() { shown = r.record.Trace.Events })
	defer r.update(func() { r.record.Trace.Events = shown })
	limit := cleanupPatience
	if r.OwnNotifier() {
		limit = r.lab.config.Patience // the next side's run must find nothing left
	}
	for _, s := range h.subscriptions {
		var live bool
		var before int
		r.update(func() { live, before = s.live(), len(s.outcomes) })
		if live {
			s.handle.Refresh(0)
			r.wait(limit, func() bool { return len(s.outcomes) > before })
		}
	}
	ctx, cancel := context.WithTimeout(r.ctx, limit)
	defer cancel()
	for _, line := range h.registered {
		h.client.Register(ctx, line, 0, "") // if it fails, the registration lapses
	}
	_ = h.client.Ping(ctx) // so that the last NOTIFY is answered
}
