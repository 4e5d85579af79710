package lab

import (
	"cmp"
	"context"
	"fmt"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/exchange"
	"github.com/sinlab/sinlab/ssp/sin"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// attachment is where phones are: on a switch, or else at a proxy.
type attachment struct {
	lines *phone.Lines
	// proxy lists the proxy's addresses, the usual one first.
	proxy []sipstack.Addr
	lane  trace.Lane
	// relaysEvents is set if the proxy is also the SPIRITS gateway.
	relaysEvents bool
}

// builder starts the nodes of one path. After the first error it does nothing more.
type builder struct {
	lab  *Lab
	ctx  context.Context
	path *path
	err  error
}

func (l *Lab) build(ctx context.Context, side verdict.Side, p *path) error {
	b := &builder{lab: l, ctx: ctx, path: p}
	switch topology := l.config.Topology; {
	case side == verdict.PSTN:
		p.callers = b.exchange(ssf.BothHalves, nil)
		p.callees = p.callers
	case l.config.Proxy != nil:
		p.callers = b.foreignProxy()
		p.callees = p.callers
	case topology == OneProxy:
		p.callers = b.proxy("proxy", "SCP", ssf.BothHalves, sipstack.Addr{})
		p.callees = p.callers
	case topology == ThreeProxies:
		p.callees = b.proxy("T proxy", "T SCP", ssf.TerminatingOnly, sipstack.Addr{})
		p.callers = b.proxy("O proxy", "SCP", ssf.OriginatingOnly, b.plainProxy(p.callees))
	case topology == ToPSTN:
		p.callees = b.exchange(ssf.TerminatingOnly, nil)
		// The gateway must listen before the proxy that it serves exists, and answers whoever calls.
		gateway := b.gateway(sipstack.Addr{}, p.callees.lines)
		if b.err == nil {
			p.callers = b.proxy("proxy", "SCP", ssf.OriginatingOnly, gateway.Addr())
		}
	case topology == FromPSTN:
		p.callees = b.proxy("proxy", "SCP", ssf.TerminatingOnly, sipstack.Addr{})
		if b.err == nil {
			p.callers = b.exchange(ssf.OriginatingOnly, b.gateway(p.callees.proxy[0], nil))
		}
	}
	return b.err
}

func (b *builder) layer(scope ssf.Scope, link *link) ssf.Config {
	config := b.lab.config
	provisioning := config.Network.Switch
	provisioning.Mapping = cmp.Or(config.Mapping, provisioning.Mapping)
	layer := ssf.Config{Provisioning: provisioning, SCP: link.client, Variant: config.Variant, Serves: scope}
	hidden.Of(&layer).Clock = b.lab.clock
	return layer
}

// exchange starts a switch. With a trunk, it has only callers and sends every call there.
func (b *builder) exchange(scope ssf.Scope, trunk phone.Network) attachment {
	const lane trace.Lane = "switch"
	l := b.lab
	link := b.link(lane, "SCP", sigtran.Config{})
	if b.err != nil {
		return attachment{}
	}
	lines := &phone.Lines{Tap: func(line number.Number, fromLine bool, label string) {
		l.tell(func(r *Run) {
			party := phoneLane(line)
			// On a path with a gateway, one end of every call at the switch is the trunk.
			if caller := r.call != nil && r.call.From == line; scope == ssf.OriginatingOnly && !caller || scope == ssf.TerminatingOnly && caller {
				party = gatewayLane
			}
			r.arrow(trace.Line, party, lane, fromLine, label, nil)
		})
	}}
	offer, reach := l.offer, l.reach
	if trunk != nil {
		offer, reach = phone.Gateway(trunk), func(ssf.Number) ssf.Reach { return ssf.Remote }
	}
	lines.Exchange = exchange.New(exchange.Config{
		Layer: b.layer(scope, link),
		Reach: reach,
		Offer: func(circuit *exchange.Circuit, setup ssf.Setup) func(exchange.Signal) {
			return lines.Offer(circuit, setup, offer)
		},
		Trace: func(step ssf.Step) { l.tell(func(r *Run) { r.sawStep(lane, verdict.PSTN, step, "") }) },
	})
	b.path.nodes = append(b.path.nodes, node{lane, lines.Exchange.Held})
	return attachment{lines: lines, lane: lane}
}

const gatewayLane trace.Lane = "gateway"

func (b *builder) gateway(proxy sipstack.Addr, onward phone.Network) *phone.SIP {
	if b.err != nil {
		return nil
	}
	gateway, err := phone.NewSIP(phone.SIPConfig{
		Stack: sipstack.Config{Listen: []string{"udp://127.0.0.1:0"}, Tap: b.lab.sipTap(gatewayLane)},
		Proxy: proxy,
		Offer: phone.Gateway(onward),
	})
	if b.err = err; err == nil {
		b.lab.closers = append(b.lab.closers, gateway.Close)
	}
	return gateway
}

func (l *Lab) sipTap(lane trace.Lane) sipstack.Tap {
	return func(packet sipstack.Packet) {
		l.tell(func(r *Run) { r.sawSIP(lane, packet) })
	}
}

func (b *builder) proxy(lane, scpLane trace.Lane, scope ssf.Scope, nextHop sipstack.Addr) attachment {
	l := b.lab
	config := sin.Config{
		SIP:   []string{"udp://127.0.0.1:0", "tcp://127.0.0.1:0"},
		B2BUA: l.config.B2BUA,
		Trace: func(state sin.State) {
			l.tell(func(r *Run) { r.sawStep(lane, verdict.SIP, state.Step, string(state.SIP)) })
		},
	}
	hidden.Of(&config).Clock = l.sipClock
	if nextHop.IsValid() {
		config.NextHop = nextHop.String()
	}
	if l.config.TLS && b.err == nil {
		l.tls, b.err = sipstack.SelfSigned()
		config.SIP, config.TLS = []string{"tls://127.0.0.1:0"}, l.tls
	}
	if l.notifier != nil && !l.config.TLS && !l.config.Notifying.TLS {
		config.Notifier = l.notifier.addr.String()
	}
	if l.config.Authenticate {
		config.Passwords = map[ssf.Number]string{}
		for _, line := range l.config.Network.Data.Lines {
			config.Passwords[line.Number] = passwordOf(line.Number)
		}
	}
	config.Layer = b.layer(scope, &link{})
	var linkConfig sigtran.Config
	if tune := l.config.TuneProxy; tune != nil {
		tune(&config, &linkConfig)
	}
	link := b.link(lane, scpLane, linkConfig)
	if b.err != nil {
		return attachment{}
	}
	config.Layer.SCP = link.client
	return b.listen(lane, config)
}

func (b *builder) plainProxy(next attachment) sipstack.Addr {
	const lane trace.Lane = "plain proxy"
	if b.err != nil {
		return sipstack.Addr{}
	}
	config := sin.Config{SIP: []string{"udp://127.0.0.1:0"}, NextHop: next.proxy[0].String()}
	hidden.Of(&config).Tap = b.lab.sipTap(lane)
	plain := b.listen(lane, config)
	if b.err != nil {
		return sipstack.Addr{}
	}
	return plain.proxy[0]
}

func (b *builder) listen(lane trace.Lane, config sin.Config) attachment {
	proxy, err := sin.Listen(config)
	if err != nil {
		b.err = fmt.Errorf("starting the %s: %w", lane, err)
		return attachment{}
	}
	b.lab.closers = append(b.lab.closers, proxy.Close)
	b.path.nodes = append(b.path.nodes, node{lane, func() (int, int) {
		held := proxy.Held()
		return held.Calls, held.Dialogues
	}})
	at := attachment{lane: lane, relaysEvents: config.Notifier != ""}
	for _, url := range proxy.URLs() {
		addr, _ := sipstack.ParseURL(url) // the proxy's own spelling of its address
		at.proxy = append(at.proxy, addr)
		b.lab.nameLane(addr.AddrPort, lane)
	}
	return at
}

func (b *builder) foreignProxy() attachment {
	const lane trace.Lane = "device"
	foreign := b.lab.config.Proxy
	b.path.foreign = true
	b.serve(&link{node: lane, scp: "SCP"}, foreign.SCPListen)
	overTCP := sipstack.Addr{Transport: sipstack.TCP, AddrPort: foreign.SIP.AddrPort}
	return attachment{proxy: []sipstack.Addr{foreign.SIP, overTCP}, lane: lane}
}

func passwordOf(n number.Number) string { return "secret-" + string(n) }
