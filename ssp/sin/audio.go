package sin

import (
	"net/netip"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// audio is a B2BUA's two RTP sessions. Each party's session is with the B2BUA,
// so announcements and changes of callee need no new offer to the caller.
type audio struct {
	call   *call
	caller *media.Session
	callee *media.Session // nil between legs
	// answer is for the caller's INVITE, the same in every response (RFC 3261 §13.2.1).
	answer    []byte
	direction media.Direction // of the caller's last description
}

// sdpOf returns a message's body if that is a session description.
func sdpOf(m sip.Message) []byte {
	name, _, _ := strings.Cut(sipstack.Header(m, "Content-Type"), ";")
	if !strings.EqualFold(strings.TrimSpace(name), media.SDPType) {
		return nil
	}
	return m.Body()
}

func newAudio(c *call) (a *audio, err error) {
	a = &audio{call: c}
	if a.caller, err = a.open(ssf.Caller, c.invite.Source); err == nil {
		a.answer = a.renegotiate(sdpOf(c.request))
	}
	return a, err
}

func (a *audio) open(party ssf.Leg, peer sipstack.Addr) (*media.Session, error) {
	p := a.call.proxy
	cfg := media.Config{
		IP: p.stack.LocalIP(peer), Queue: &p.queue, Tap: p.hooks.TapMedia, Clock: p.hooks.Clock,
		OnKey: func(key byte) { a.call.press(party, key) }, KeepKey: a.call.suspended,
	}
	if advertised, err := netip.ParseAddr(p.stack.LocalURI("", peer).Host); err == nil {
		cfg.Advertise = advertised.String()
	}
	return media.Open(cfg)
}

// renegotiate answers the caller's offer, or makes one if that is nil.
func (a *audio) renegotiate(offer []byte) []byte {
	if direction, err := a.caller.SetRemote(offer); err == nil {
		a.direction = direction
	}
	return a.caller.SDP(a.direction.Reverse())
}

// offer opens the session for a new leg.
func (a *audio) offer(hop sipstack.Addr) (body []byte, err error) {
	if a.callee, err = a.open(ssf.Callee, hop); err != nil {
		return nil, err
	}
	return a.callee.SDP(a.direction), nil
}

// connect joins the parties, if the body is the callee's answer.
func (a *audio) connect(body []byte) {
	if _, err := a.callee.SetRemote(body); err == nil {
		a.caller.RelayTo(a.callee)
		a.callee.RelayTo(a.caller)
	}
}

func (a *audio) disconnect() {
	a.caller.RelayTo(nil)
	a.callee.Close()
	a.callee = nil
}

// translate takes a party's description, and returns the B2BUA's own for the
// other party, with the same direction, so that hold reaches the far end.
func (a *audio) translate(body []byte, from ssf.Leg) []byte {
	near, far := a.caller, a.callee
	if from == ssf.Callee {
		near, far = far, near
	}
	direction := media.Inactive
	if near != nil {
		if given, err := near.SetRemote(body); err == nil {
			direction = given
		}
	}
	if from == ssf.Caller {
		a.direction = direction
	}
	if far == nil {
		return nil
	}
	return far.SDP(direction)
}
