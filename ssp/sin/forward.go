package sin

import (
	"errors"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/isup"
)

const (
	// routeParam, in the proxy's Record-Route, names the call or subscription.
	routeParam = "sin"
	// timerC bounds a re-INVITE that gets only provisional responses (RFC 3261 §16.6).
	timerC = 181 * time.Second
)

// headerFilter returns what goes on in a header's place, or nil. A nil headerFilter changes nothing.
type headerFilter func(sip.Header) sip.Header

// copyContent copies the body, and the headers that have no part in routing or in the dialog's identity.
func copyContent(from, to sip.Message, filter headerFilter) {
	for _, h := range sipstack.Headers(from) {
		switch h.(type) {
		case *sip.ViaHeader, *sip.RouteHeader, *sip.RecordRouteHeader, *sip.MaxForwardsHeader, *sip.ContentLengthHeader,
			*sip.FromHeader, *sip.ToHeader, *sip.CallIDHeader, *sip.CSeqHeader:
			continue
		}
		if filter != nil {
			h = filter(h)
		}
		if h != nil {
			to.AppendHeader(h)
		}
	}
	if length := from.ContentLength(); length != nil {
		to.AppendHeader(length) // or SetBody would search for one
	}
	to.SetBody(from.Body())
}

func headersOfType[H sip.Header](m sip.Message) (headers []sip.Header) {
	for _, h := range sipstack.Headers(m) {
		if _, ok := h.(H); ok {
			headers = append(headers, h)
		}
	}
	return headers
}

// forwardInitial copies a request that is in no dialog (RFC 3261 §16.6). Its Route
// headers are left out, since the proxy alone chooses the way. The added headers go above their like.
func (p *Proxy) forwardInitial(req *sip.Request, uri sip.Uri, filter headerFilter, added ...sip.Header) *sip.Request {
	out := sip.NewRequest(req.Method, uri)
	core := []sip.Header{new(sip.MaxForwardsHeader(hopsLeft(req) - 1)), req.From(), req.To(), req.CallID(), req.CSeq()}
	for _, h := range slices.Concat(headersOfType[*sip.ViaHeader](req), added, headersOfType[*sip.RecordRouteHeader](req), core) {
		out.AppendHeader(h)
	}
	copyContent(req, out, p.withoutCredentials(filter))
	return out
}

// forwardInDialog copies a request for the far party. Its Request-URI and route
// come from what the proxy learnt of the dialog, never from the request. So a request
// without Route headers arrives, and one with forged ones goes nowhere else.
func (p *Proxy) forwardInDialog(req *sip.Request, to *sipstack.Dialog, filter headerFilter) *sip.Request {
	out := to.Build(req.Method, req.CSeq().SeqNo)
	to.Follow(out)
	*out.MaxForwards() = sip.MaxForwardsHeader(hopsLeft(req) - 1)
	out.PrependHeader(headersOfType[*sip.ViaHeader](req)...)
	copyContent(req, out, p.withoutCredentials(filter))
	return out
}

func (p *Proxy) withoutCredentials(filter headerFilter) headerFilter {
	if p.auth == nil {
		return filter
	}
	return func(h sip.Header) sip.Header {
		switch {
		case p.auth.Owns(h):
			return nil
		case filter == nil:
			return h
		}
		return filter(h)
	}
}

// recordRoutes returns the proxy's Record-Route: two of them if its sides see it differently (RFC 5658).
func (p *Proxy) recordRoutes(id string, upstream, downstream sipstack.Addr) []sip.Header {
	uris := []sip.Uri{p.stack.LocalURI("", downstream), p.stack.LocalURI("", upstream)}
	if a, b := uris[0], uris[1]; a.Host == b.Host && a.Port == b.Port && slices.Equal(a.UriParams, b.UriParams) {
		uris = uris[:1]
	}
	headers := make([]sip.Header, len(uris))
	for i, uri := range uris {
		uri.UriParams = append(uri.UriParams, sip.HeaderKV{K: "lr"}, sip.HeaderKV{K: routeParam, V: id})
		headers[i] = &sip.RecordRouteHeader{Address: uri}
	}
	return headers
}

func routeID(uri sip.Uri) string {
	id, _ := sipstack.Param(uri.UriParams, routeParam)
	return id
}

// answerFrom makes a transaction's response out of the far side's. All that
// identifies the transaction comes from the request, which undoes any disguise.
func answerFrom(tx *sipstack.ServerTx, res *sip.Response, filter headerFilter) *sip.Response {
	out := tx.NewResponse(res.StatusCode)
	out.Reason = res.Reason
	if res.StatusCode == sip.StatusServiceUnavailable {
		// Passed on, it would say that this proxy is out of service (RFC 3261 §16.7).
		out = tx.NewResponse(sip.StatusInternalServerError)
	}
	copyContent(res, out, filter)
	return out
}

// forwardResponse is answerFrom for a proxy, which keeps the far side's tag and the route beyond itself.
func forwardResponse(tx *sipstack.ServerTx, res *sip.Response, filter headerFilter, recorded []sip.Header) *sip.Response {
	out := answerFrom(tx, res, filter)
	if tag := sipstack.ToTag(res); tag != "" && sipstack.ToTag(tx.Request) == "" {
		out.To().Params.Add("tag", tag)
	}
	if len(recorded) == 0 || res.StatusCode >= 300 {
		return out
	}
	// The route is rebuilt, because some user agents, such as SIPp's, do not return it.
	own := routeID(recorded[0].(*sip.RecordRouteHeader).Address)
	beyond := headersOfType[*sip.RecordRouteHeader](res)
	if i := slices.IndexFunc(beyond, func(h sip.Header) bool { return routeID(h.(*sip.RecordRouteHeader).Address) == own }); i >= 0 {
		beyond = beyond[:i]
	}
	before := headersOfType[*sip.RecordRouteHeader](out)
	for range before {
		out.RemoveHeader("Record-Route")
	}
	for _, h := range slices.Concat(beyond, recorded, before) {
		out.AppendHeader(h)
	}
	return out
}

// relay sends out, the copy of a request, and passes each response back through
// respond; if that is nil, unchanged. A request that cannot be delivered gets 408.
// Then done, which may be nil, learns the final status.
func (p *Proxy) relay(tx *sipstack.ServerTx, out *sip.Request, to sipstack.Addr, respond func(*sip.Response), done func(status int)) {
	var guard *sipstack.Timer
	client := p.stack.Request(out, to, func(res *sip.Response, err error) {
		answered, status := tx.Answered(), sip.StatusRequestTimeout
		switch {
		case errors.Is(err, sipstack.ErrTimeout):
			refuse(tx, status, isup.RecoveryOnTimerExpiry, "the far party does not respond")
		case err != nil:
			refuse(tx, status, isup.TemporaryFailure, "the far party is unreachable")
		case res.StatusCode == sip.StatusTrying:
			return
		case respond == nil:
			tx.Respond(forwardResponse(tx, res, nil, nil))
		default:
			respond(res)
		}
		if err == nil {
			status = res.StatusCode
		}
		if status >= 200 && !answered {
			guard.Stop()
			if done != nil {
				done(status)
			}
		}
	})
	if out.IsInvite() {
		guard = p.stack.After(timerC, func() { client.Cancel() })
		tx.OnCancel = func(cancel *sipstack.ServerTx) {
			cancel.Reply(sip.StatusOK)
			client.Cancel()
		}
		tx.Reply(sip.StatusTrying)
	}
}

// refresh takes a party's new target from a request or from its 2xx (RFC 3261 §12.2).
func refresh(party *sipstack.Dialog, m sip.Message) {
	if res, ok := m.(*sip.Response); ok && !res.IsSuccess() || !sipstack.RefreshesTarget(m.CSeq().MethodName) {
		return
	}
	if contacts := contactsOf(m); len(contacts) > 0 {
		party.Refresh(contacts[0])
	}
}
