package sin

import (
	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// bridge is the mode of a B2BUA (RFC 3976 §3.4): it is the caller's callee, and
// each callee's caller.
type bridge struct {
	*call
	audio *audio // nil if the caller offered no G.711; bodies then pass unchanged
	// stopAnswering ends the repetition of the last 2xx to each party.
	stopAnswering [ssf.Callee + 1]func()
	legCallID     string
}

func newBridge(c *call) (host ssf.Host, err error) {
	b := &bridge{call: c}
	c.mode = b
	if media.Check(sdpOf(c.request)) != nil {
		return c, nil
	}
	b.audio, err = newAudio(c)
	return resource{c, b}, err
}

// resource is the ssf.Resource of a call whose audio the B2BUA has.
type resource struct {
	*call
	bridge *bridge
}

// Play implements ssf.Resource.
func (r resource) Play(announcement int) {
	if r.invite != nil {
		r.respond(r.bridge.withAnswer(r.invite.NewResponse(sip.StatusSessionInProgress, r.caller.Contact)))
	}
	r.bridge.audio.caller.Play(announcement, func() { r.report("played", r.phase, (*ssf.Call).Played) })
}

// StopPlaying implements ssf.Resource.
func (r resource) StopPlaying() { r.bridge.audio.caller.StopPlaying() }

// bridged also filters out the headers that describe one user agent to its direct peer.
func bridged(disguise headerFilter) headerFilter {
	return func(h sip.Header) sip.Header {
		if named(h, "Contact", "Allow", "Supported", "Require", "RSeq", "RAck", "Session-Expires", "Min-SE", "Authorization", "Proxy-Authorization") {
			return nil
		}
		if disguise != nil {
			return disguise(h)
		}
		return h
	}
}

func (b *bridge) newInvite(l *leg, uri sip.Uri, presentation []sip.Header) (*sip.Request, error) {
	shown := l.disguise.from(b.request.From())
	req := sipstack.NewRequest(sip.INVITE, shown.Address, b.request.To().Address)
	req.Recipient, req.From().DisplayName, req.To().DisplayName = uri, shown.DisplayName, b.request.To().DisplayName
	// Counting on is all that ends a loop among B2BUAs (RFC 7332).
	*req.MaxForwards() = sip.MaxForwardsHeader(hopsLeft(b.request) - 1)
	for _, h := range append(presentation, b.proxy.stack.Contact("", l.hop)) {
		req.AppendHeader(h)
	}
	copyContent(b.request, req, bridged(l.disguise.filter))
	if b.audio != nil {
		offer, err := b.audio.offer(l.hop)
		if err != nil {
			return nil, err
		}
		req.SetBody(offer)
	}
	b.legCallID = req.CallID().Value()
	b.proxy.index(b.legCallID, b.call)
	return req, nil
}

func (b *bridge) withAnswer(res *sip.Response) *sip.Response {
	res.RemoveHeader("Content-Type")
	sipstack.SetBody(res, media.SDPType, b.audio.answer)
	return res
}

func (b *bridge) pass(l *leg, res *sip.Response) {
	if b.audio != nil && res.StatusCode < 300 {
		b.audio.connect(sdpOf(res))
	}
	tx := b.invite
	if tx == nil {
		// This is a follow-on call, and the caller has its answer.
		if res.IsSuccess() {
			l.acknowledge(nil)
		}
		return
	}
	out := answerFrom(tx, res, bridged(nil))
	if res.StatusCode >= 300 {
		sip.CopyHeaders("Contact", res, out)
		b.respond(out)
		return
	}
	out.AppendHeader(b.caller.Contact)
	if b.audio != nil && (res.IsSuccess() || sdpOf(res) != nil) {
		b.withAnswer(out)
	}
	if res.IsProvisional() {
		b.respond(out)
		return
	}
	b.settle(out)
	b.answer(tx, out, ssf.Caller, func(ack *sip.Request) {
		if b.leg == l {
			l.acknowledge(b.sdpFrom(ack, ssf.Caller))
		}
	})
}

// answer sends a party a 2xx until its ACK comes.
func (b *bridge) answer(tx *sipstack.ServerTx, res *sip.Response, to ssf.Leg, acked func(*sip.Request)) {
	b.stopAnswer(to)
	b.stopAnswering[to] = tx.RespondUntilAck(res, func(ack *sip.Request) {
		b.stopAnswering[to] = nil
		if ack == nil {
			b.fail("an answer was never acknowledged")
		} else {
			acked(ack)
		}
	})
}

func (b *bridge) stopAnswer(to ssf.Leg) {
	if stop := b.stopAnswering[to]; stop != nil {
		b.stopAnswering[to] = nil
		stop()
	}
}

// sdpFrom returns the session description for the far party out of a party's message, or nil.
func (b *bridge) sdpFrom(m sip.Message, from ssf.Leg) []byte {
	body := sdpOf(m)
	if body == nil || b.audio == nil {
		return body
	}
	return b.audio.translate(body, from)
}

func (b *bridge) cancel([]sip.Header) {
	b.hangUp(sip.CANCEL, ssf.Caller)
	b.clear(callerLeft)
}

func (b *bridge) fromCaller(id sipstack.DialogID) (*sipstack.Dialog, bool) {
	var callee *sipstack.Dialog
	if b.leg != nil {
		callee = b.leg.winner
	}
	return callee, id == b.caller.ID
}

func (b *bridge) receive(tx *sipstack.ServerTx, from ssf.Leg, callee *sipstack.Dialog) {
	req := tx.Request
	near, far, to := b.sides(from, callee)
	if !near.Receive(tx) || refuseExtensions(tx, "Require") {
		return
	}
	key, pressed := infoKey(req)
	switch body := sdpOf(req); {
	case req.Method == sip.BYE:
		b.bye(tx, from)
	case b.audio != nil && body != nil && media.Check(body) != nil:
		refuse(tx, sip.StatusNotAcceptableHere, isup.Interworking, "the offer has no G.711 audio")
	case pressed && b.suspended():
		tx.Reply(sip.StatusOK)
	case b.connected && b.leg != nil && b.leg.winner == callee && callee != nil && !b.leg.ended:
		b.forward(tx, near, far, from, to, callee)
	default:
		b.answerAlone(tx, from, pressed)
	}
	if pressed {
		b.press(from, key)
	}
}

func (b *bridge) bye(tx *sipstack.ServerTx, from ssf.Leg) {
	if from == ssf.Callee && b.leg.winner == nil {
		tx.Reply(sip.StatusCallTransactionDoesNotExists) // RFC 3261 §15
		return
	}
	tx.Reply(sip.StatusOK)
	b.stopAnswer(from)
	if from == ssf.Callee {
		b.leg.ended = true
		b.hangUp(sip.BYE, from)
		return
	}
	b.connected = false
	b.hangUp(sip.BYE, from)
	b.clear(callerLeft)
}

// forward repeats a party's request in the other's dialog.
func (b *bridge) forward(tx *sipstack.ServerTx, near, far *sipstack.Dialog, from, to ssf.Leg, callee *sipstack.Dialog) {
	req := tx.Request
	if b.leg.final != nil && len(b.request.Body()) > 0 {
		b.leg.acknowledge(nil) // the request has overtaken the caller's ACK
	}
	out := far.NewRequest(req.Method)
	copyContent(req, out, bridged(b.filterTowards(to)))
	b.translate(req, out, from)
	acked, back := false, bridged(b.filterTowards(from))
	b.proxy.relay(tx, out, far.NextHop(), func(res *sip.Response) {
		accepted := req.IsInvite() && res.IsSuccess()
		if accepted && (acked || b.limit == nil) {
			far.Ack(res, nil)
		}
		if tx.Answered() {
			return
		}
		refresh(far, res)
		answer := answerFrom(tx, res, back)
		b.translate(res, answer, to)
		if res.StatusCode < 300 && sipstack.RefreshesTarget(req.Method) {
			answer.AppendHeader(near.Contact)
		}
		if !accepted || b.limit == nil {
			tx.Respond(answer)
			return
		}
		b.answer(tx, answer, from, func(ack *sip.Request) {
			acked = true
			far.Ack(res, b.sdpFrom(ack, from))
		})
	}, func(status int) { b.checkConnection(req.Method, status, to, callee) })
}

func (b *bridge) translate(in, out sip.Message, from ssf.Leg) {
	if body := b.sdpFrom(in, from); body != nil {
		out.SetBody(body)
	}
}

// answerAlone answers a request while there is no other party to ask.
func (b *bridge) answerAlone(tx *sipstack.ServerTx, from ssf.Leg, pressed bool) {
	req := tx.Request
	switch changes := req.IsInvite() || req.Method == sip.UPDATE; {
	case pressed, req.Method == sip.OPTIONS, req.Method == sip.INFO && len(req.Body()) == 0:
		tx.Reply(sip.StatusOK)
	case req.Method == sip.INFO:
		tx.Reply(sip.StatusUnsupportedMediaType, sip.NewHeader("Accept", media.InfoType))
	case !changes:
		refuse(tx, sip.StatusTemporarilyUnavailable, isup.TemporaryFailure, "the other party is not connected")
	case from == ssf.Callee || !b.connected || b.audio == nil:
		tx.Reply(sip.StatusRequestPending)
	default:
		res, offer := tx.NewResponse(sip.StatusOK, b.caller.Contact), sdpOf(req)
		if offer != nil || req.IsInvite() {
			sipstack.SetBody(res, media.SDPType, b.audio.renegotiate(offer))
		}
		if req.IsInvite() {
			b.answer(tx, res, from, func(ack *sip.Request) { b.sdpFrom(ack, from) })
		} else {
			tx.Respond(res)
		}
	}
}

// receiveAck gets only the repetitions of ACKs that answer has taken.
func (*bridge) receiveAck(*sip.Request, ssf.Leg, *sipstack.Dialog) {}

func (b *bridge) detach() {
	b.stopAnswer(ssf.Callee)
	b.proxy.unindex(b.legCallID, b.call)
	if b.audio != nil {
		b.audio.disconnect()
	}
}

func (b *bridge) close() {
	b.stopAnswer(ssf.Caller)
	if b.audio != nil {
		b.audio.caller.Close()
	}
}
