package load

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
)

const (
	statusOK = 200
	// The timers of RFC 3261 §17.1.1.1.
	t1 = 500 * time.Millisecond
	t2 = 4 * time.Second
)

// phones plays every caller and callee of a run. Each call has a token, the run's
// name and the call's serial number, in its Call-ID, its Subject and both of its tags.
type phones struct {
	*engine
	link  *link
	model *model // nil without a proxy
	calls map[int]*sipCall
	// bindings are the callees' registrations; they have no calls' tokens.
	bindings []*binding

	// The parts of messages that are the same throughout.
	name, via, domain, contact, sdp string
	out                             []byte
}

// SIP registers the callees at a proxy and places calls through it. If target is "",
// the callers call the callees directly, and no service takes part.
func SIP(ctx context.Context, config Config, target string, roots *tls.Config) (*Report, error) {
	p := &phones{calls: map[int]*sipCall{}, name: sipstack.NewTag()[:12]}
	var err error
	if p.engine, err = newEngine(config, func(c *plannedCall) bool { return target != "" || c.kind == Basic }); err != nil {
		return nil, err
	}
	var proxy sipstack.Addr
	if target != "" {
		if proxy, err = sipstack.ParseURL(target); err != nil {
			return nil, err
		}
		if ip := proxy.AddrPort.Addr(); ip.IsUnspecified() || ip.IsMulticast() || proxy.AddrPort.Port() == 0 {
			return nil, fmt.Errorf("%s is not the address of one proxy", target)
		}
		if p.model, err = newModel(config.Network); err != nil {
			return nil, err
		}
		p.bind()
	}
	if p.link, err = openLink(ctx, proxy, verifying(roots, target), config.Timeout); err != nil {
		return nil, err
	}
	p.prepare()
	var reader sync.WaitGroup
	defer reader.Wait()
	defer p.link.close()
	reader.Go(func() { p.lose(p.link.receive(p.receive)) })

	if err := p.registerAll(ctx, registrationTime, config.Timeout); err != nil {
		_ = p.unregisterAll() // the first error is the news
		return nil, err
	}
	report := p.run(ctx, p.place)
	if err := p.unregisterAll(); err != nil {
		report.Warnings = append(report.Warnings, "callees may still be registered: "+err.Error())
	}
	return report, nil
}

// verifying makes TLS check the name in the URL rather than its address.
func verifying(roots *tls.Config, target string) *tls.Config {
	config := &tls.Config{}
	if roots != nil {
		config = roots.Clone()
	}
	if u, err := url.Parse(target); err == nil {
		config.ServerName = u.Hostname()
	}
	return config
}

func (p *phones) prepare() {
	local, audio := p.link.local, p.link.audio.LocalAddr().(*net.UDPAddr)
	p.via = fmt.Sprintf(" SIP/2.0\r\nVia: SIP/2.0/%s %v;rport;branch=z9hG4bK", strings.ToUpper(local.Transport.String()), local.AddrPort)
	p.domain, p.contact = "@"+p.link.target.AddrPort.String(), "@"+local.AddrPort.String()
	if p.link.reliable() {
		p.contact += ";transport=" + local.Transport.String()
	}
	address := "IN IP6 " + audio.IP.String()
	if local.AddrPort.Addr().Is4() {
		address = "IN IP4 " + audio.IP.String()
	}
	sdp := fmt.Sprintf("v=0\r\no=- 1 1 %[1]s\r\ns=-\r\nc=%[1]s\r\nt=0 0\r\nm=audio %d RTP/AVP 0\r\na=rtpmap:0 PCMU/8000\r\n", address, audio.Port)
	p.sdp = fmt.Sprintf("Content-Type: application/sdp\r\nContent-Length: %d\r\n\r\n%s", len(sdp), sdp)
}

const noBody = "Content-Length: 0\r\n\r\n"

// write adds to the message that is being built.
func (p *phones) write(parts ...string) {
	for _, part := range parts {
		p.out = append(p.out, part...)
	}
}

func (p *phones) writeHeader(name string, value []byte) {
	p.out = append(append(append(append(p.out, name...), ": "...), value...), lineEnd...)
}

// beginRequest starts a message. The transaction tells it from others with the same token.
func (p *phones) beginRequest(method, uri, token, transaction string) {
	p.out = p.out[:0]
	p.write(method, " ", uri, p.via, token, transaction, "\r\nMax-Forwards: 70\r\nCall-ID: ", token, "\r\n")
}

// beginResponse starts a message. The tag is for a request that has none in To.
func (p *phones) beginResponse(request *message, status, tag string) {
	p.out = p.out[:0]
	p.write("SIP/2.0 ", status, "\r\n")
	for _, via := range request.vias {
		p.writeHeader("Via", via)
	}
	p.writeHeader("From", request.from)
	p.out = append(append(p.out, "To: "...), request.to...)
	if parameter(request.to, "tag") == nil {
		p.write(";tag=", tag)
	}
	p.write("\r\n")
	p.writeHeader("Call-ID", request.callID)
	p.writeHeader("CSeq", request.cseq)
}

func (p *phones) reply(request *message, source netip.AddrPort, status string) {
	p.beginResponse(request, status, p.name)
	p.write(noBody)
	_ = p.link.send(p.out, source) // the reader tells of a lost connection
}

func userPart(n number.Number) string { return strings.ReplaceAll(string(n), "#", "%23") }

// The letters that follow the run's name in a token.
const (
	callerToken  = "a"
	calleeToken  = "b"
	bindingToken = "r"
)

func (p *phones) token(role string, serial int) string { return p.name + role + strconv.Itoa(serial) }

// serialOf reads a token of this run.
func (p *phones) serialOf(token []byte, role string) (serial int, ok bool) {
	if len(token) <= len(p.name)+len(role) || string(token[:len(p.name)]) != p.name || token[len(p.name)] != role[0] {
		return 0, false
	}
	return integer(token[len(p.name)+len(role):]), true
}

func (p *phones) callOf(token []byte, role string) *sipCall {
	if serial, ok := p.serialOf(token, role); ok {
		return p.calls[serial]
	}
	return nil
}

func (p *phones) receive(m *message, source netip.AddrPort) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if m.status == 0 {
		p.receiveRequest(m, source)
	} else if serial, ok := p.serialOf(m.callID, bindingToken); ok && serial < len(p.bindings) {
		p.bindings[serial].receive(m)
	} else if _, ok := p.serialOf(m.callID, callerToken); ok {
		p.receiveResponse(m)
	}
}

// lose fails the calls of a connection that has ended.
func (p *phones) lose(reason error) {
	if errors.Is(reason, net.ErrClosed) && !p.link.reliable() {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.calls {
		c.fail(Dropped, strings.ReplaceAll(reason.Error(), "\n", ": "))
	}
}

// repeater retransmits a datagram at intervals that double (RFC 3261 §17.1).
type repeater struct {
	raw               []byte
	to                netip.AddrPort
	interval, ceiling time.Duration
	timer             timer
}

func (p *phones) initRepeater(r *repeater) {
	r.timer = timer{index: idle, fire: func() {
		p.tally.retransmissions++
		_ = p.link.send(r.raw, r.to) // a datagram
		r.interval = min(2*r.interval, r.ceiling)
		p.timers.set(&r.timer, p.now()+r.interval)
	}}
}

// sendUntilStopped sends the message that has been built.
func (p *phones) sendUntilStopped(r *repeater, to netip.AddrPort, ceiling time.Duration) error {
	if !p.link.reliable() {
		r.raw, r.to, r.interval, r.ceiling = append(r.raw[:0], p.out...), to, t1, ceiling
		p.timers.set(&r.timer, p.now()+t1)
	}
	return p.link.send(p.out, to)
}

func (p *phones) stopRepeating(r *repeater) { p.timers.stop(&r.timer) }

func endsWith(text []byte, suffix string) bool { return bytes.HasSuffix(text, []byte(suffix)) }
