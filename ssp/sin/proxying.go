package sin

import (
	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// proxying is the mode of RFC 3261 §16: the parties share one dialog. The call
// keeps each one's view of it, to route their requests and to end it if a service says so.
type proxying struct{ *call }

var callerLeft = ssf.Release{Cause: isup.NormalClearing, Status: sip.StatusRequestTerminated, By: ssf.Caller}

func (c proxying) newInvite(l *leg, uri sip.Uri, presentation []sip.Header) (*sip.Request, error) {
	l.recorded = c.proxy.recordRoutes(c.id, c.invite.Source, l.hop)
	req := c.proxy.forwardInitial(c.request, uri, l.disguise.filter, append(presentation, l.recorded...)...)
	req.ReplaceHeader(l.disguise.from(c.request.From()))
	return req, nil
}

func (c proxying) pass(l *leg, res *sip.Response) {
	tx := c.invite
	if tx == nil {
		return
	}
	out := forwardResponse(tx, res, nil, l.recorded)
	if !res.IsSuccess() {
		c.respond(out)
		return
	}
	c.caller.SetLocalTag(sipstack.ToTag(res))
	c.caller.Contact, l.winner.Contact = nil, nil // a proxy sends none of its own, and a call may be held for long
	c.settle(out)
	l.again, c.request = tx.RespondRepeatably(out), nil
}

// cancel leaves the final response to a callee who is known to have the INVITE:
// it may be a 2xx (RFC 3261 §16.10).
func (c proxying) cancel(reasons []sip.Header) {
	if c.leaving {
		return
	}
	l := c.leg
	if l != nil && l.proceeding && l.request != nil {
		c.leave()
		c.hangUp(sip.CANCEL, ssf.Caller)
		l.tx.Cancel(reasons...)
		return
	}
	c.hangUp(sip.CANCEL, ssf.Caller)
	c.clear(callerLeft)
}

// leave gives the parties time to end the call between them: a transaction, and the one that it may call for.
func (c proxying) leave() {
	if !c.leaving {
		c.leaving = true
		c.limit.Stop()
		c.limit = c.proxy.stack.After(2*c.proxy.stack.Timers().Timeout(), func() { c.fail("the parties did not end the call") })
	}
}

func (c proxying) fromCaller(id sipstack.DialogID) (*sipstack.Dialog, bool) {
	callee := c.leg.dialog(id.LocalTag)
	return callee, callee != nil && id.RemoteTag == c.caller.ID.RemoteTag
}

func (c proxying) receive(tx *sipstack.ServerTx, from ssf.Leg, callee *sipstack.Dialog) {
	req := tx.Request
	if req.Method == sip.BYE && c.invite != nil {
		c.earlyBye(tx, from)
		return
	}
	c.caller.SetLocalTag(callee.ID.RemoteTag)
	near, far, to := c.sides(from, callee)
	refresh(near, req)
	out, back := c.proxy.forwardInDialog(req, far, c.filterTowards(to)), c.filterTowards(from)
	if req.Method == sip.BYE {
		c.connected, c.leg.ended = false, true
		c.leave()
		c.hangUp(sip.BYE, from)
	}
	c.proxy.relay(tx, out, far.NextHop(), func(res *sip.Response) {
		refresh(far, res)
		tx.Respond(forwardResponse(tx, res, back, nil))
	}, func(status int) {
		switch {
		case req.Method != sip.BYE:
			c.checkConnection(req.Method, status, to, callee)
		case status != sip.StatusUnauthorized && status != sip.StatusProxyAuthRequired:
			c.clear(callerLeft)
		}
	})
	if key, ok := infoKey(req); ok {
		c.press(from, key)
	}
}

// earlyBye handles a BYE that comes before the caller has had a final response:
// the caller's, or that of a callee whose 2xx waits for the SCP.
func (c proxying) earlyBye(tx *sipstack.ServerTx, from ssf.Leg) {
	switch {
	case from == ssf.Caller:
		tx.Reply(sip.StatusOK)
		c.cancel(nil)
	case c.leg.winner != nil:
		tx.Reply(sip.StatusOK)
		c.leg.ended = true
		c.hangUp(sip.BYE, from)
	default:
		tx.Reply(sip.StatusCallTransactionDoesNotExists) // RFC 3261 §15
	}
}

func (c proxying) receiveAck(ack *sip.Request, from ssf.Leg, callee *sipstack.Dialog) {
	if c.invite != nil {
		return
	}
	_, far, to := c.sides(from, callee)
	if from == ssf.Caller {
		c.leg.final = nil
	}
	c.proxy.stack.Send(c.proxy.forwardInDialog(ack, far, c.filterTowards(to)), far.NextHop())
}

func (proxying) detach() {}
func (proxying) close()  {}
