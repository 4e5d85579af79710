package sipstack

import (
	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/shrink"
)

// maxUDPRequest is the size above which RFC 3261 §18.1.1 prefers a congestion-controlled transport.
const maxUDPRequest = 1300

// ResponseFunc receives a transaction's provisional responses, and then its
// final response or an error: ErrTimeout, or the transport's. After a 2xx to an
// INVITE it also receives every further 2xx, for Timers.Timeout.
type ResponseFunc func(res *sip.Response, err error)

// txKey identifies a client transaction (RFC 3261 §17.1.3).
type txKey struct {
	id     string
	method sip.RequestMethod
}

// ClientTx is a request that was sent.
type ClientTx struct {
	stack      *Stack
	key        txKey
	flow       flow
	request    *sip.Request // nil once finished
	onResponse ResponseFunc
	ack        []byte // of a failure response
	repeat     repeater
	timeout    *Timer

	cancelHeaders                   []sip.Header
	proceeding, cancelled, triesTCP bool
}

// Request adds a Via to a request, and sends it to the next hop in a new
// transaction. The request must not be changed while that is under way.
// onResponse may be nil. For the ACK of a 2xx, use Send.
func (s *Stack) Request(req *sip.Request, to Addr, onResponse ResponseFunc) *ClientTx {
	branch := s.addVia(req, to)
	tx := &ClientTx{stack: s, key: txKey{branch, req.Method}, flow: s.flowTo(to), request: req, onResponse: onResponse}
	raw := s.encode(req)
	if s.cfg.LargeOverTCP && to.Transport == UDP && len(raw) > maxUDPRequest {
		tx.triesTCP = true
		raw = tx.moveTo(TCP)
	}
	tx.start(raw)
	return tx
}

// Send adds a Via to a request and sends it once, in no transaction. It returns
// a function that sends the same bytes again.
func (s *Stack) Send(req *sip.Request, to Addr) (again func()) {
	s.addVia(req, to)
	raw, f := s.encode(req), s.flowTo(to)
	s.send(raw, f)
	return func() { s.send(raw, f) }
}

func (s *Stack) addVia(req *sip.Request, to Addr) (branch string) {
	l := s.listenerFor(to)
	branch = magicCookie + NewTag()
	req.PrependHeader(&sip.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: to.Transport.viaName(),
		Host: s.hostTowards(l, to), Port: l.port,
		Params: sip.HeaderParams{{K: "branch", V: branch}, {K: "rport"}},
	})
	return branch
}

func (tx *ClientTx) moveTo(t Transport) []byte {
	tx.flow.peer.Transport = t
	tx.request.Via().Transport = t.viaName()
	return tx.stack.encode(tx.request)
}

func (tx *ClientTx) start(raw []byte) {
	s := tx.stack
	if s.closed {
		return
	}
	s.clients[tx.key] = tx
	if !tx.flow.reliable() {
		ceiling := s.cfg.Timers.T2 // Timer E
		if tx.request.IsInvite() {
			ceiling = s.cfg.Timers.Timeout() // Timer A
		}
		tx.repeat.start(s, ceiling, func() { s.send(raw, tx.flow) })
	}
	tx.expectFinal() // Timers B and F
	s.send(raw, tx.flow)
}

func (tx *ClientTx) expectFinal() {
	tx.timeout.Stop()
	tx.timeout = tx.stack.After(tx.stack.cfg.Timers.Timeout(), func() { tx.fail(ErrTimeout) })
}

// Branch returns the branch parameter of the request's top Via.
func (tx *ClientTx) Branch() string { return tx.key.id }

// Cancel asks the peer to give up an INVITE, as soon as a provisional response
// allows (RFC 3261 §9.1). The transaction goes on to its final response, which
// may be a 2xx, or to an error. Once it has finished, Cancel does nothing.
func (tx *ClientTx) Cancel(headers ...sip.Header) {
	if tx.request == nil || tx.cancelled || !tx.request.IsInvite() {
		return
	}
	tx.cancelled, tx.cancelHeaders = true, headers
	if tx.proceeding {
		tx.sendCancel()
	}
}

func (tx *ClientTx) sendCancel() {
	req := hopByHop(sip.CANCEL, tx.request, tx.request.To())
	for _, h := range tx.cancelHeaders {
		req.AppendHeader(h)
	}
	tx.expectFinal()
	cancel := &ClientTx{stack: tx.stack, key: txKey{tx.key.id, sip.CANCEL}, flow: tx.flow, request: req}
	cancel.start(tx.stack.encode(req))
}

// hopByHop builds the CANCEL of an INVITE, or the ACK of its failure (RFC 3261 §9.1, §17.1.1.3).
func hopByHop(method sip.RequestMethod, invite *sip.Request, to *sip.ToHeader) *sip.Request {
	req := sip.NewRequest(method, invite.Recipient)
	req.AppendHeader(invite.Via())
	for _, h := range invite.Headers() {
		if _, ok := h.(*sip.RouteHeader); ok {
			req.AppendHeader(h)
		}
	}
	appendCore(req, invite.From(), to, invite.CallID().Value(), invite.CSeq().SeqNo)
	return req
}

// receiveResponse drops a response that matches no transaction (RFC 6026 §7.3).
func (s *Stack) receiveResponse(res *sip.Response) {
	branch, _ := Param(res.Via().Params, "branch")
	key := txKey{branch, res.CSeq().MethodName}
	if tx := s.clients[key]; tx != nil {
		tx.receive(res)
	} else if tx := s.settled.byKey[key]; tx != nil && res.IsSuccess() {
		tx.report(res, nil)
	} else if tx != nil && tx.ack != nil && !res.IsProvisional() {
		s.send(tx.ack, tx.flow)
	}
}

func (tx *ClientTx) receive(res *sip.Response) {
	s, req := tx.stack, tx.request
	tx.triesTCP = false
	switch {
	case res.IsProvisional() && !req.IsInvite():
		tx.repeat.interval = s.cfg.Timers.T2
	case res.IsProvisional():
		if !tx.proceeding {
			tx.proceeding = true
			tx.repeat.stop()
			tx.timeout.Stop()
			if tx.cancelled {
				tx.sendCancel()
			}
		}
	case req.IsInvite():
		tx.finish()
		s.settled.remember(s, tx.key, tx, s.cfg.Timers.Timeout()) // Timers D and M
		if !res.IsSuccess() {
			tx.ack = s.encode(hopByHop(sip.ACK, req, res.To()))
			s.send(tx.ack, tx.flow)
		}
	default:
		tx.finish() // Timer K would only drop responses, as forgetting does
	}
	tx.report(res, nil)
	if res.StatusCode >= 300 {
		tx.onResponse = nil
	}
}

func (tx *ClientTx) report(res *sip.Response, err error) {
	if tx.onResponse != nil {
		tx.onResponse(res, err)
	}
}

func (tx *ClientTx) finish() {
	tx.repeat.stop()
	tx.timeout.Stop()
	tx.request, tx.timeout, tx.cancelHeaders = nil, nil, nil
	shrink.Delete(&tx.stack.clients, &tx.stack.clientsPeak, tx.key)
}

func (tx *ClientTx) fail(err error) {
	tx.finish()
	tx.report(nil, err)
}

// unreachable fails the transactions that wait on a peer (RFC 3261 §17.1.4).
func (s *Stack) unreachable(peer Addr, err error) {
	s.cfg.Logger.Debug("SIP transport failed", "peer", peer, "error", err)
	var waiting []*ClientTx // first, since the callbacks may start others
	for _, tx := range s.clients {
		if tx.flow.peer == peer {
			waiting = append(waiting, tx)
		}
	}
	for _, tx := range waiting {
		if tx.triesTCP {
			tx.triesTCP = false
			tx.start(tx.moveTo(UDP))
		} else {
			tx.fail(err)
		}
	}
}
