package sin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

const allowedMethods = "INVITE, ACK, CANCEL, BYE, OPTIONS, REGISTER, INFO, UPDATE, MESSAGE"

// receive sorts a new request (RFC 3261 §16.3 to §16.5).
func (p *Proxy) receive(tx *sipstack.ServerTx) {
	req := tx.Request
	switch {
	case req.Method == sip.OPTIONS && p.addressed(req):
		tx.Reply(sip.StatusOK, sip.NewHeader("Allow", allowedMethods))
	case hopsLeft(req) == 0 && req.Method != sip.REGISTER:
		refuse(tx, sip.StatusTooManyHops, isup.ExchangeRoutingError, "Max-Forwards has run out")
	case refuseExtensions(tx, "Proxy-Require"):
	case p.receiveInDialog(tx):
	case sipstack.ToTag(req) != "" && req.Method != sip.REGISTER:
		tx.Reply(sip.StatusCallTransactionDoesNotExists)
	case !slices.Contains([]string{"sip", "sips", "tel"}, req.Recipient.Scheme):
		refuse(tx, statusUnsupportedScheme, isup.Interworking, "only sip:, sips: and tel: URIs are served")
	default:
		p.receiveInitial(tx)
	}
}

const (
	statusUnsupportedScheme = 416
	statusBadEvent          = 489
)

func (p *Proxy) receiveInitial(tx *sipstack.ServerTx) {
	switch tx.Request.Method {
	case sip.INVITE:
		p.admit(tx)
	case sip.REGISTER:
		p.registrar.register(tx)
	case sip.SUBSCRIBE:
		p.subscribe(tx)
	case sip.OPTIONS, sip.MESSAGE:
		p.relayByNumber(tx)
	case sip.BYE, sip.INFO, sip.UPDATE, sip.PRACK, sip.NOTIFY:
		tx.Reply(sip.StatusCallTransactionDoesNotExists)
	default:
		tx.Reply(sip.StatusMethodNotAllowed, sip.NewHeader("Allow", allowedMethods))
	}
}

// addressed reports whether an OPTIONS is for the proxy itself (RFC 3261 §11, §16.3).
func (p *Proxy) addressed(req *sip.Request) bool {
	_, isNumber := sipstack.Number(req.Recipient)
	return hopsLeft(req) == 0 || !isNumber && sipstack.ToTag(req) == ""
}

func (p *Proxy) receiveInDialog(tx *sipstack.ServerTx) bool {
	if c, from, callee := p.findCall(tx.Request); c != nil {
		c.mode.receive(tx, from, callee)
		return true
	}
	if s, fromNotifier := p.findSubscription(tx); s != nil {
		s.receive(tx, fromNotifier)
		return true
	}
	return false
}

func (p *Proxy) receiveAck(ack *sip.Request, _ sipstack.Addr) {
	if c, from, callee := p.findCall(ack); c != nil && hopsLeft(ack) > 0 {
		c.mode.receiveAck(ack, from, callee)
	}
}

// findCall returns the call of an in-dialog request, its sender, and the dialog
// with the callee, if there is one.
func (p *Proxy) findCall(req *sip.Request) (*call, ssf.Leg, *sipstack.Dialog) {
	id := sipstack.ServerDialogID(req)
	candidates := p.calls[id.CallID]
	// Each pass of a spiral has the same dialog; the route says which one is meant.
	if len(candidates) > 1 {
		named := routeID(req.Recipient)
		if route := req.Route(); named == "" && route != nil {
			named = routeID(route.Address)
		}
		if i := slices.IndexFunc(candidates, func(c *call) bool { return c.id == named }); i >= 0 {
			candidates = candidates[i : i+1]
		}
	}
	for _, c := range candidates {
		if callee, ok := c.mode.fromCaller(id); ok {
			return c, ssf.Caller, callee
		}
		if callee := c.leg.dialog(id.RemoteTag); callee != nil && callee.ID == id {
			return c, ssf.Callee, callee
		}
	}
	return nil, 0, nil
}

// relayByNumber passes on a request that is no call, so the IN layer has no part in it.
func (p *Proxy) relayByNumber(tx *sipstack.ServerTx) {
	if _, ok := p.authorise(tx, sipstack.AsProxy, callingNumber(tx.Request)); !ok {
		return
	}
	called, _ := sipstack.Number(tx.Request.Recipient)
	to, ok := p.route(called, tx.Request.Recipient)
	if !ok {
		refuseVacant(tx)
		return
	}
	p.relay(tx, p.forwardInitial(tx.Request, to.uri, nil), to.hop, nil, nil)
}

// authorise checks that the sender may speak for a number, which may be "". It
// returns the sender's own number if it had to prove one. If not ok, the request was answered.
func (p *Proxy) authorise(tx *sipstack.ServerTx, as sipstack.Challenger, claimed ssf.Number) (proven ssf.Number, ok bool) {
	if p.auth == nil || as == sipstack.AsProxy && p.fromNextHop(tx) {
		return "", true
	}
	user, ok := p.auth.Authenticate(tx, as)
	if !ok {
		p.counters.Challenged++
		return "", false
	}
	if claimed != "" && claimed != ssf.Number(user) {
		refuse(tx, sip.StatusForbidden, isup.CallRejected, fmt.Sprintf("%s may not speak for %s", user, claimed))
		return "", false
	}
	return ssf.Number(user), true
}

func (p *Proxy) fromNextHop(tx *sipstack.ServerTx) bool {
	// A connection comes from any port, so there the Via has to do.
	return tx.Source == p.nextHop || tx.Source.Transport != sipstack.UDP && tx.SentBy() == p.nextHop
}

func hopsLeft(req *sip.Request) uint32 {
	if h := req.MaxForwards(); h != nil {
		return h.Val()
	}
	return sipstack.MaxForwards + 1 // so that it goes on with the usual value (RFC 3261 §16.6)
}

func reason(cause ssf.Cause, text string) sip.Header {
	if text == "" {
		text = cause.String()
	}
	return sipstack.Reason(int(cause), text)
}

func refuse(tx *sipstack.ServerTx, status int, cause ssf.Cause, text string) {
	tx.Reply(status, reason(cause, text))
}

func refuseVacant(tx *sipstack.ServerTx) {
	refuse(tx, sip.StatusNotFound, isup.UnallocatedNumber, "the address is no telephone number in service")
}

func (p *Proxy) refuseOverload(tx *sipstack.ServerTx, text string) {
	p.counters.Overloaded++
	refuse(tx, sip.StatusServiceUnavailable, isup.SwitchingCongestion, text)
}

// refuseExtensions answers 420 if the header names any, since the proxy supports none.
func refuseExtensions(tx *sipstack.ServerTx, header string) bool {
	required := sipstack.List(tx.Request, header)
	if len(required) > 0 {
		tx.Reply(sip.StatusBadExtension, sip.NewHeader("Unsupported", strings.Join(required, ", ")),
			reason(isup.Interworking, "a required extension is not supported"))
	}
	return len(required) > 0
}
