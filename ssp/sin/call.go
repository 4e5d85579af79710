package sin

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/shrink"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// call is the ssf.Host of one INVITE. It has what a proxy and a B2BUA do alike.
type call struct {
	proxy *Proxy
	mode  mode
	id    string
	model *ssf.Call // nil once it has released the call
	limit *sipstack.Timer

	request  *sip.Request       // the caller's INVITE, while legs may be made from it
	invite   *sipstack.ServerTx // until its final response
	caller   *sipstack.Dialog
	proven   bool // the caller has authenticated
	diverted int  // forwardings before the call came here
	// connected says that the caller has had a 2xx, and that no BYE has passed.
	connected bool
	// leaving says that the parties are ending the call between them, and need it kept until they have.
	leaving bool

	leg       *leg
	redirects redirects

	mapping bcsm.Mapping
	phase   phase
	event   string
}

// mode is what differs between a proxy and a B2BUA.
type mode interface {
	// newInvite returns the INVITE of a leg.
	newInvite(l *leg, uri sip.Uri, presentation []sip.Header) (*sip.Request, error)
	// pass gives the caller a response of the leg.
	pass(l *leg, res *sip.Response)
	// cancel acts on the caller's CANCEL, which has been answered.
	cancel(reasons []sip.Header)
	// fromCaller reports whether a request of a dialog is the caller's, and returns the callee's dialog that it concerns.
	fromCaller(id sipstack.DialogID) (callee *sipstack.Dialog, ok bool)
	receive(tx *sipstack.ServerTx, from ssf.Leg, callee *sipstack.Dialog)
	receiveAck(ack *sip.Request, from ssf.Leg, callee *sipstack.Dialog)
	// detach frees what the mode holds for the leg, and close the rest.
	detach()
	close()
}

// admit checks an INVITE and hands it to the call layer.
func (p *Proxy) admit(tx *sipstack.ServerTx) {
	req := tx.Request
	setup := ssf.Setup{Calling: callingNumber(req), Withheld: withheld(req), Diversions: readDiversions(req)}
	setup.Called, _ = sipstack.Number(req.Recipient)
	proven, ok := p.authorise(tx, sipstack.AsProxy, setup.Calling)
	switch {
	case !ok, p.cfg.B2BUA && refuseExtensions(tx, "Require"):
		return
	case setup.Called == "":
		refuseVacant(tx)
		return
	case p.looped(req, len(setup.Diversions)):
		refuse(tx, sip.StatusLoopDetected, isup.ExchangeRoutingError, "the call came back unchanged")
		return
	case p.callCount >= p.cfg.Limits.Calls || p.closed:
		p.refuseOverload(tx, "too many calls")
		return
	case proven != "":
		// A phone could otherwise have its call screened as that of another line.
		setup.Calling, setup.Diversions = proven, nil
	}
	c := &call{
		proxy: p, id: sipstack.NewTag(), request: req, invite: tx, caller: tx.Dialog(""),
		proven: proven != "", diverted: len(setup.Diversions), mapping: p.mapping, event: "INVITE",
	}
	c.caller.Confined = true
	host, err := c.chooseMode()
	if err != nil {
		p.cfg.Logger.Warn("call refused", "call-id", c.caller.ID.CallID, "error", err)
		p.refuseOverload(tx, "no port is free for audio")
		return
	}
	p.callCount++
	p.counters.Calls++
	p.index(c.caller.ID.CallID, c)
	c.limit = p.stack.After(p.cfg.Limits.CallDuration, func() { c.fail("the call has reached its maximum duration") })
	c.model = p.layer.NewCall(host)
	tx.OnCancel = func(cancel *sipstack.ServerTx) {
		cancel.Reply(sip.StatusOK)
		c.mode.cancel(cancel.Request.GetHeaders("Reason"))
	}
	tx.Reply(sip.StatusTrying)
	c.model.Start(setup)
}

func (c *call) chooseMode() (ssf.Host, error) {
	if c.proxy.cfg.B2BUA {
		return newBridge(c)
	}
	c.mode = proxying{c}
	return c, nil
}

// looped reports whether an INVITE is one that this proxy sent, back with nothing
// changed that routing depends on. Otherwise it is a spiral (RFC 3261 §16.3).
func (p *Proxy) looped(req *sip.Request, diverted int) bool {
	for _, c := range p.calls[req.CallID().Value()] {
		if c.invite == nil || c.leg == nil || c.diverted != diverted || c.request.Recipient.String() != req.Recipient.String() {
			continue
		}
		for _, h := range headersOfType[*sip.ViaHeader](req) {
			if branch, _ := sipstack.Param(h.(*sip.ViaHeader).Params, "branch"); branch == c.leg.tx.Branch() {
				return true
			}
		}
	}
	return false
}

func (p *Proxy) index(callID string, c *call) { p.calls[callID] = append(p.calls[callID], c) }

func (p *Proxy) unindex(callID string, c *call) {
	if p.calls[callID] = slices.DeleteFunc(p.calls[callID], func(other *call) bool { return other == c }); len(p.calls[callID]) == 0 {
		shrink.Delete(&p.calls, &p.callsPeak, callID)
	}
}

// Reach implements ssf.Host.
func (c *call) Reach(called ssf.Number) ssf.Reach { return c.proxy.reach(called) }

// Present implements ssf.Host.
func (c *call) Present(setup ssf.Setup) {
	c.dropLeg(reason(isup.NormalClearing, ""))
	c.phase = offered
	to, ok := c.proxy.route(setup.Called, c.request.Recipient)
	if !ok {
		c.model.Refuse(isup.NoRouteToDestination, sip.StatusTemporarilyUnavailable)
		return
	}
	c.redirects.tried = append(c.redirects.tried, setup.Called)
	var err error
	if c.leg, err = newLeg(c, setup, to); err != nil {
		c.proxy.cfg.Logger.Warn("call not presented", "call-id", c.caller.ID.CallID, "error", err)
		c.model.Refuse(isup.ResourceUnavailable, 0)
	}
}

// Withdraw implements ssf.Host.
func (c *call) Withdraw(cause ssf.Cause) {
	c.redirects.untried = nil
	if !c.leaving {
		c.dropLeg(reason(cause, ""))
	}
}

// Alerting implements ssf.Host.
func (c *call) Alerting() {
	if c.leg != nil {
		c.leg.passRinging()
	}
}

// Answered implements ssf.Host.
func (c *call) Answered() {
	if c.leg != nil && !c.leaving {
		c.leg.passAnswer()
	}
}

// Release implements ssf.Host.
func (c *call) Release(release ssf.Release) {
	c.model = nil
	if release.By == 0 {
		c.proxy.cfg.Logger.Debug("call released", "call-id", c.caller.ID.CallID, "cause", release.Cause, "reason", release.Reason)
	}
	if !c.leaving {
		c.clear(release)
	}
}

// clear ends what is left of both sides, and forgets the call if the model is done with it.
func (c *call) clear(release ssf.Release) {
	why, l := reason(release.Cause, release.Reason), c.leg
	c.leaving = false
	if c.invite != nil {
		if release.By == ssf.Callee && l != nil && l.final != nil && !l.final.IsSuccess() {
			c.mode.pass(l, l.final)
		} else {
			c.respond(c.invite.NewResponse(release.Status, why))
		}
	}
	c.dropLeg(why)
	if c.connected {
		c.connected = false
		c.caller.Request(c.caller.NewRequest(sip.BYE, why), nil)
	}
	if c.model == nil && c.limit != nil {
		c.limit.Stop()
		c.limit = nil
		c.mode.close()
		c.proxy.callCount--
		c.proxy.unindex(c.caller.ID.CallID, c)
	}
}

// respond sends the caller's INVITE a response.
func (c *call) respond(res *sip.Response) {
	tx := c.invite
	c.settle(res)
	tx.Respond(res)
}

// settle notes a response to the caller's INVITE that is about to be sent.
func (c *call) settle(res *sip.Response) {
	switch {
	case res.IsProvisional():
		return
	case res.IsSuccess():
		c.connected = true
		c.proxy.counters.Answered++
	default:
		c.proxy.counters.Unanswered++
	}
	c.invite = nil
}

func (c *call) dropLeg(why sip.Header) {
	if l := c.leg; l != nil {
		c.leg = nil
		l.drop(why)
	}
}

// report gives the model, if it is still there, an event, which the trace then names.
func (c *call) report(event string, next phase, tell func(*ssf.Call)) {
	if c.model != nil {
		c.event, c.phase = event, next
		tell(c.model)
	}
}

func (c *call) hangUp(event sip.RequestMethod, by ssf.Leg) {
	next := failed
	if c.phase >= answered {
		next = ending
	}
	c.report(string(event), next, func(m *ssf.Call) { m.HangUp(by) })
}

// suspended reports whether the SCP has the call. Keys are then for it alone, since they may be a PIN.
func (c *call) suspended() bool { return c.model != nil && c.model.Suspended() }

// press reports a key to the model.
func (c *call) press(by ssf.Leg, key byte) {
	c.report("key", c.phase, func(m *ssf.Call) { m.Key(by, key) })
}

func infoKey(req *sip.Request) (key byte, ok bool) {
	if req.Method != sip.INFO {
		return 0, false
	}
	return media.InfoKey(sipstack.Header(req, "Content-Type"), req.Body())
}

// fail gives the call up.
func (c *call) fail(why string) {
	if c.model == nil {
		c.clear(ssf.Release{Cause: isup.TemporaryFailure, Status: sip.StatusRequestTerminated, Reason: why})
		return
	}
	c.proxy.counters.Failed++
	c.proxy.cfg.Logger.Info("call failed", "call-id", c.caller.ID.CallID, "reason", why)
	c.leaving = false
	c.report("failure", c.phase, func(m *ssf.Call) { m.Fail(why) })
}

// checkConnection takes a 408 or 481 for a request to a party as the loss of that
// party (RFC 3261 §12.2.1.2), to whom no BYE is then sent (RFC 3976 §5.1).
func (c *call) checkConnection(method sip.RequestMethod, status int, to ssf.Leg, callee *sipstack.Dialog) {
	// For these methods a 481 concerns only a subscription or a response (RFC 5057 §5.1).
	gone := status == sip.StatusRequestTimeout ||
		status == sip.StatusCallTransactionDoesNotExists && method != sip.NOTIFY && method != sip.SUBSCRIBE && method != sip.PRACK
	if !gone || !c.connected || c.leg == nil || c.leg.winner != callee {
		return
	}
	if to == ssf.Caller {
		c.connected = false
		c.fail("the connection to the caller has failed")
	} else {
		c.leg.ended = true
		c.fail("the connection to the callee has failed")
	}
}

// sides returns the dialog of a request's sender, and the other party and its dialog.
func (c *call) sides(from ssf.Leg, callee *sipstack.Dialog) (near, far *sipstack.Dialog, to ssf.Leg) {
	if from == ssf.Caller {
		return c.caller, callee, ssf.Callee
	}
	return callee, c.caller, ssf.Caller
}

// filterTowards returns the filter for the headers that go to a party.
func (c *call) filterTowards(to ssf.Leg) headerFilter {
	if to == ssf.Callee && c.leg != nil {
		return c.leg.disguise.filter
	}
	return nil
}
