package sin

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

const (
	// maxForks bounds the dialogs that one INVITE makes, if a later proxy forks it.
	maxForks = 16
	// maxHeld bounds the provisional responses that wait for the call layer.
	maxHeld = 16
	// maxRedirects bounds the contacts of 3xx responses that wait their turn.
	maxRedirects = 16
)

// leg is one attempt to reach a callee. Its transaction keeps it for 64·T1 after
// a 2xx, so it lets go of all that it can.
type leg struct {
	call         *call // nil once dropped
	stack        *sipstack.Stack
	routeID      string
	hop, listens sipstack.Addr
	local        bool
	disguise     disguise
	tx           *sipstack.ClientTx
	request      *sip.Request // until the final response
	recorded     []sip.Header // the proxy's Record-Route

	proceeding bool
	// held is a 180 that the call layer has yet to pass, and what came after it.
	held []*sip.Response
	// final is the final response, until a 2xx is acknowledged.
	final *sip.Response

	dialogs []*sipstack.Dialog
	// winner is the dialog of the first 2xx.
	winner    *sipstack.Dialog
	winnerTag *string
	// again is what a retransmission of the winner's 2xx calls for, if anything.
	again func()
	// ended says that the winner needs no BYE.
	ended bool
	// dismissed are the dialogs whose 2xx came when nobody wanted it.
	dismissed []*sipstack.Dialog
}

func newLeg(c *call, setup ssf.Setup, to target) (*leg, error) {
	l := &leg{
		call: c, stack: c.proxy.stack, routeID: c.id, hop: to.hop, listens: to.listens, local: to.local,
		disguise: disguise{name: setup.Name, withheld: setup.Withheld, proven: c.proven},
	}
	var err error
	if l.request, err = c.mode.newInvite(l, to.uri, c.presentation(setup, l.disguise, to)); err != nil {
		return nil, err
	}
	l.tx = l.stack.Request(l.request, to.hop, l.receive)
	return l, nil
}

func (l *leg) receive(res *sip.Response, err error) {
	c := l.call
	switch {
	case err == nil && res.IsSuccess():
		l.receiveAnswer(res)
	case c == nil:
	case err != nil:
		c.proxy.cfg.Logger.Debug("callee not reached", "call-id", c.caller.ID.CallID, "error", err)
		cause, status := l.failure(err)
		l.refused(nil, cause, status)
	case res.IsProvisional():
		l.receiveProvisional(res)
	default:
		cause, _ := sipstack.Cause(res)
		l.refused(res, ssf.Cause(cause), res.StatusCode)
	}
}

func (l *leg) failure(err error) (cause ssf.Cause, status int) {
	switch {
	case errors.Is(err, sipstack.ErrTimeout):
		return isup.NoUserResponding, sip.StatusRequestTimeout
	case l.local:
		return isup.DestinationOutOfOrder, sip.StatusTemporarilyUnavailable
	}
	return isup.TemporaryFailure, sip.StatusServiceUnavailable
}

func (l *leg) receiveProvisional(res *sip.Response) {
	c, event := l.call, strconv.Itoa(res.StatusCode)
	l.proceeding = true
	if res.StatusCode != sip.StatusTrying {
		if tag := sipstack.ToTag(res); tag != "" && l.dialog(tag) == nil && len(l.dialogs) < maxForks {
			l.dialogs = append(l.dialogs, l.newDialog(res))
		}
		switch {
		case c.leaving || len(l.held) == maxHeld:
			return
		case res.StatusCode == sip.StatusRinging:
			l.held = append(l.held, res)
			c.report(event, ringing, (*ssf.Call).Alerting)
			return
		case len(l.held) > 0:
			l.held = append(l.held, res)
		default:
			c.mode.pass(l, res)
		}
	}
	c.report(event, max(c.phase, trying), (*ssf.Call).Trying)
}

// passRinging passes on the first held 180, and what follows it up to the next.
func (l *leg) passRinging() {
	for first := true; len(l.held) > 0 && (first || l.held[0].StatusCode != sip.StatusRinging); first = false {
		res := l.held[0]
		l.held = l.held[1:]
		l.call.mode.pass(l, res)
	}
}

func (l *leg) receiveAnswer(res *sip.Response) {
	c, tag := l.call, sipstack.ToTag(res)
	switch {
	case l.winnerTag != nil && *l.winnerTag == tag:
		if l.again != nil {
			l.again()
		}
		return
	case c == nil || l.winnerTag != nil:
		l.dismiss(res)
		return
	}
	l.winner, l.winnerTag, l.final = l.newDialog(res), new(strings.Clone(tag)), res // the tag outlives the message
	if early := l.dialog(tag); early != nil {
		l.winner.Continue(early)
	}
	l.dialogs, l.request = []*sipstack.Dialog{l.winner}, nil
	c.redirects = redirects{}
	if c.leaving {
		// It crossed the CANCEL, and the caller is owed it (RFC 3261 §16.7).
		l.passAnswer()
		return
	}
	c.report(strconv.Itoa(res.StatusCode), answered, (*ssf.Call).Answer)
}

func (l *leg) passAnswer() {
	l.held = nil
	l.call.mode.pass(l, l.final)
	l.recorded = nil
}

// refused handles the leg's failure: a response, or nil if none came.
func (l *leg) refused(res *sip.Response, cause ssf.Cause, status int) {
	c, event := l.call, strconv.Itoa(status)
	l.final, l.request, l.dialogs = res, nil, nil
	if c.leaving {
		c.clear(ssf.Release{Cause: isup.NormalClearing, Status: sip.StatusRequestTerminated, By: ssf.Callee})
		return
	}
	if next, ok := c.redirects.next(res); ok {
		c.report(event, failed, func(m *ssf.Call) { m.Redirect(next) })
		return
	}
	c.report(event, failed, func(m *ssf.Call) { m.Refuse(cause, status) })
}

// dialog returns the leg's early or confirmed dialog with a remote tag. The leg may be nil.
func (l *leg) dialog(tag string) *sipstack.Dialog {
	if l == nil {
		return nil
	}
	return withRemoteTag(l.dialogs, tag)
}

func withRemoteTag(dialogs []*sipstack.Dialog, tag string) *sipstack.Dialog {
	for _, d := range dialogs {
		if d.ID.RemoteTag == tag {
			return d
		}
	}
	return nil
}

func (l *leg) newDialog(res *sip.Response) *sipstack.Dialog {
	req := l.request
	if req == nil {
		// The response repeats all that ending its dialog takes.
		req = sip.NewRequest(sip.INVITE, res.To().Address)
		req.PrependHeader(res.From(), res.CallID(), res.CSeq())
	}
	d := l.stack.ClientDialog(req, res, l.hop)
	d.Confined = true
	d.PeerListens(l.listens)
	d.SkipRoutes(func(uri sip.Uri) bool { return routeID(uri) == l.routeID })
	return d
}

// acknowledge sends the ACK of the winner's 2xx, unless one has been sent.
func (l *leg) acknowledge(sdp []byte) {
	if res, d := l.final, l.winner; res != nil && d != nil {
		l.final, l.again = nil, func() { d.Ack(res, nil) }
		d.Ack(res, sdp)
	}
}

// dismiss accepts and ends a dialog that nobody wants (RFC 3261 §13.2.2.4).
func (l *leg) dismiss(res *sip.Response) {
	tag := sipstack.ToTag(res)
	if d := withRemoteTag(l.dismissed, tag); d != nil {
		d.Ack(res, nil)
	} else if len(l.dismissed) < maxForks {
		d = l.newDialog(res)
		if early := l.dialog(tag); early != nil {
			d.Continue(early)
		}
		l.dismissed = append(l.dismissed, d)
		d.Ack(res, nil)
		d.Request(d.NewRequest(sip.BYE, reason(isup.NormalClearing, "")), nil)
	}
}

// drop ends the leg in whatever state it is.
func (l *leg) drop(why sip.Header) {
	l.call.mode.detach()
	l.again = nil
	switch {
	case l.winner == nil:
		l.tx.Cancel(why)
	case !l.ended:
		l.acknowledge(nil)
		l.winner.Request(l.winner.NewRequest(sip.BYE, why), nil)
	}
	if l.winner != nil {
		l.dialogs = nil
	}
	l.call, l.winner, l.final, l.held, l.recorded = nil, nil, nil, nil, nil
}

// redirects is a call's recursion on 3xx responses (RFC 3261 §16.5). Only the
// number in a contact counts, so that a callee cannot send the proxy to a host of its choice.
type redirects struct{ tried, untried []ssf.Number }

// next returns the number to try after a leg's failure: a response, or nil.
func (r *redirects) next(res *sip.Response) (n ssf.Number, ok bool) {
	if res != nil && res.IsGlobalError() {
		r.untried = nil
	}
	if res != nil && res.IsRedirection() && res.StatusCode <= sip.StatusMovedTemporarily {
		contacts := contactsOf(res)
		slices.SortStableFunc(contacts, func(a, b *sip.ContactHeader) int { return cmp.Compare(preference(b), preference(a)) })
		var named []ssf.Number
		for _, contact := range contacts {
			if n, ok := sipstack.Number(contact.Address); ok {
				named = append(named, n)
			}
		}
		r.untried = append(named, r.untried...)
	}
	r.untried = slices.DeleteFunc(r.untried, func(n ssf.Number) bool { return slices.Contains(r.tried, n) })
	if len(r.untried) == 0 {
		return "", false
	}
	n, r.untried = r.untried[0], r.untried[1:min(len(r.untried), maxRedirects)]
	return n, true
}

func preference(contact *sip.ContactHeader) float64 {
	text, _ := sipstack.Param(contact.Params, "q")
	if q, err := strconv.ParseFloat(text, 64); err == nil {
		return q
	}
	return 1
}
