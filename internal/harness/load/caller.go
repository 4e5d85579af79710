package load

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// sipCall is both ends of a call.
type sipCall struct {
	attempt
	phones *phones
	token  string
	got    outcome

	// request is the caller's INVITE or BYE, and answer the callee's 200.
	request, answer repeater
	proceeding      bool
	// bye is set once the call is answered.
	bye                     []byte
	byeTo                   netip.AddrPort
	clearing                bool
	byeAnswered, byeArrived bool
	// inviteBranch is that of the callee's INVITE, which tells a second INVITE from a repeat.
	inviteBranch []byte
}

func (p *phones) place(a attempt) {
	c := &sipCall{attempt: a, phones: p, token: p.token(callerToken, a.serial)}
	c.timer.fire = c.wake
	p.initRepeater(&c.request)
	p.initRepeater(&c.answer)
	p.calls[a.serial] = c
	p.timers.set(&c.timer, p.setUpDeadline(&c.attempt))
	c.beginInviteTransaction("INVITE")
	p.write("Contact: <sip:", userPart(a.planned.from), p.contact, ">\r\nSubject: ", c.token, "\r\n", p.sdp)
	if err := p.sendUntilStopped(&c.request, p.link.target.AddrPort, 64*t1); err != nil {
		c.fail(Unsent, err.Error())
	}
}

func (c *sipCall) beginInviteTransaction(method string) {
	p := c.phones
	uri := "sip:" + userPart(c.planned.to) + p.domain
	p.beginRequest(method, uri, c.token, "i")
	p.write("From: <sip:", userPart(c.planned.from), p.domain, ">;tag=", c.token, "\r\nTo: <", uri, ">\r\nCSeq: 1 ", method, "\r\n")
}

func (c *sipCall) wake() {
	p := c.phones
	switch {
	case c.holding:
		c.holding, c.clearing, p.out = false, true, append(p.out[:0], c.bye...)
		p.timers.set(&c.timer, p.now()+p.config.Timeout)
		_ = p.sendUntilStopped(&c.request, c.byeTo, t2) // the reader tells of a lost connection
	case c.byeAnswered:
		c.fail(Wrong, "the BYE did not reach the callee")
	case c.clearing:
		c.fail(TimedOut, "the BYE was not answered")
	default:
		if c.proceeding {
			c.beginInviteTransaction("CANCEL")
			p.write(noBody)
			_ = p.link.send(p.out, p.link.target.AddrPort) // the call has failed either way
		}
		c.fail(TimedOut, "no final response came")
	}
}

func (c *sipCall) fail(why Failure, detail string) {
	c.phones.fail(&c.attempt, why, detail)
	c.forget()
}

func (c *sipCall) forget() {
	p := c.phones
	p.stopRepeating(&c.request)
	p.stopRepeating(&c.answer)
	delete(p.calls, c.serial)
}

func (c *sipCall) completeIfCleared() {
	if c.byeAnswered && c.byeArrived {
		c.phones.complete(&c.attempt)
		c.forget()
	}
}

func (p *phones) receiveResponse(m *message) {
	c := p.callOf(m.callID, callerToken)
	switch {
	case endsWith(m.cseq, "BYE"):
		if c != nil && c.clearing && m.status >= statusOK {
			c.receiveByeResponse(m.status)
		}
	case !endsWith(m.cseq, "INVITE"):
	case m.status < statusOK:
		if c != nil && c.bye == nil {
			c.proceeding = true
			p.stopRepeating(&c.request)
		}
	case m.status >= 300:
		p.acknowledgeFailure(m)
		if c != nil && c.bye == nil && c.judge(m) {
			p.complete(&c.attempt)
			c.forget()
		}
	default:
		p.receiveAnswer(c, m)
	}
}

func (c *sipCall) receiveByeResponse(status int) {
	if status >= 300 && !c.byeArrived {
		c.fail(Dropped, fmt.Sprint("the BYE got ", status))
		return
	}
	c.byeAnswered = true
	c.phones.stopRepeating(&c.request)
	c.completeIfCleared()
}

// acknowledgeFailure needs no call, so that a repeated response is acknowledged too.
func (p *phones) acknowledgeFailure(m *message) {
	p.beginRequest("ACK", string(uriOf(m.to)), string(m.callID), "i")
	p.endInDialog(m, "1 ACK")
	_ = p.link.send(p.out, p.link.target.AddrPort) // the reader tells of a lost connection
}

func (p *phones) endInDialog(response *message, cseq string) {
	p.writeHeader("From", response.from)
	p.writeHeader("To", response.to)
	p.write("CSeq: ", cseq, "\r\n", noBody)
}

// buildInDialog makes a request of the dialog of a 2xx, and returns where it goes.
func (p *phones) buildInDialog(answer *message, method, cseq string) netip.AddrPort {
	target := uriOf(answer.contact)
	p.beginRequest(method, string(target), string(answer.callID), method)
	for _, route := range slices.Backward(answer.recordRoutes) {
		p.writeHeader("Route", route)
	}
	p.endInDialog(answer, cseq)
	if len(answer.recordRoutes) == 0 && endsWith(target, p.contact) {
		return p.link.local.AddrPort // the proxy has left the dialog
	}
	return p.link.target.AddrPort
}

// receiveAnswer acknowledges every 2xx, and ends at once a dialog that is wrong or no longer wanted.
func (p *phones) receiveAnswer(c *sipCall, m *message) {
	to := p.buildInDialog(m, "ACK", "1 ACK")
	_ = p.link.send(p.out, to) // the reader tells of a lost connection
	if c != nil && c.bye != nil {
		return
	}
	p.buildInDialog(m, "BYE", "2 BYE")
	if c == nil || !c.judge(m) {
		_ = p.link.send(p.out, to)
		return
	}
	c.bye, c.byeTo = bytes.Clone(p.out), to
	p.stopRepeating(&c.request)
	if c.holding = true; p.config.Hold == 0 {
		c.wake()
	} else {
		c.request.raw = nil
		p.hold(&c.attempt)
	}
}

// judge checks the final response and who rang. Unless they are right, it fails the call.
func (c *sipCall) judge(final *message) (right bool) {
	p := c.phones
	p.setUp(&c.attempt)
	c.got.status = final.status
	expected, right := p.judge(&c.attempt, c.got, p.predict)
	if !right {
		c.fail(p.failureOf(c, isup.CauseValue(integer(parameter(final.reason, "cause")))), mismatch(expected, c.got))
	}
	return right
}

func (p *phones) predict(c *plannedCall, at time.Time) outcome {
	if p.model == nil {
		return outcome{status: statusOK, reached: c.to}
	}
	return p.model.predict(c, at)
}

// failureOf names an outcome that is not the expected one.
func (p *phones) failureOf(c *sipCall, cause isup.CauseValue) Failure {
	const timeout, unavailable, gatewayTimeout = 408, 503, 504
	got := c.got
	if got.status == gatewayTimeout && cause == isup.RecoveryOnTimerExpiry {
		got.status, cause = unavailable, isup.TemporaryFailure // Tssf, rather than a lost association
	}
	switch {
	case got.status == unavailable && cause != isup.TemporaryFailure:
		return Refused
	case got.status == timeout:
		return TimedOut
	case p.model != nil && p.model.defaultHandling(c.planned) == got:
		return Defaulted
	}
	return Wrong
}

func numberOf(uri []byte) number.Number {
	return number.Number(bytes.ReplaceAll(userOf(uri), []byte("%23"), []byte("#")))
}
