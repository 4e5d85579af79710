package sipstack

import (
	"cmp"
	"hash/maphash"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/shrink"
)

const magicCookie = "z9hG4bK"

// serverKey identifies a server transaction (RFC 3261 §17.2.3).
type serverKey struct {
	id     digest128
	method sip.RequestMethod
}

// digest128 stands for a value, in less memory. Its seeds are secret, so no peer can make two alike.
type digest128 [2]uint64

var digestSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// serverID is the same for an INVITE, its CANCEL and the ACK of its failure.
// Call-ID and CSeq are in it even beside a branch, since some clients reuse branches.
func serverID(req *sip.Request) digest128 {
	via := req.Via()
	branch, _ := Param(via.Params, "branch")
	id := append(make([]byte, 0, 256), branch...)
	id = append(append(id, ' '), via.Host...)
	id = strconv.AppendInt(append(id, ' '), int64(via.Port), 10)
	id = append(append(id, ' '), req.CallID().Value()...)
	id = strconv.AppendInt(append(id, ' '), int64(req.CSeq().SeqNo), 10)
	if !strings.HasPrefix(branch, magicCookie) {
		id = append(id, " "+FromTag(req)+" "+req.Recipient.String()...)
	}
	return digest128{maphash.Bytes(digestSeeds[0], id), maphash.Bytes(digestSeeds[1], id)}
}

// ServerTx is a received request and the duty to answer it.
type ServerTx struct {
	Request *sip.Request
	Source  Addr
	// OnCancel receives the CANCEL of an INVITE that has no final response yet.
	// It must answer the CANCEL, and see that the INVITE is answered. If it is
	// nil, they get 200 and 487.
	OnCancel func(cancel *ServerTx)

	stack   *Stack
	key     serverKey
	flow    flow
	tag     string
	status  int
	last    []byte
	repeat  repeater
	timeout *Timer
}

// answered is what remains of a finished server transaction.
type answered struct {
	response []byte // for a retransmitted request; nil to absorb it
	tag      string
	accepted bool // an INVITE that got a 2xx
}

func (s *Stack) receiveRequest(req *sip.Request, source flow) {
	if req.IsAck() {
		s.receiveAck(req, source.peer)
		return
	}
	key, back := serverKey{serverID(req), req.Method}, s.responseFlow(req, source)
	if tx := s.servers[key]; tx != nil {
		if tx.last != nil {
			tx.send(tx.last)
		}
		return
	}
	if done, ok := s.answered.byKey[key]; ok {
		if done.response != nil {
			s.send(done.response, back)
		}
		return
	}
	switch {
	case !strings.EqualFold(req.SipVersion, "SIP/2.0"):
		s.refuse(req, back, sip.StatusVersionNotSupported)
		return
	case len(s.servers) >= MaxPending:
		s.refuse(req, back, sip.StatusServiceUnavailable)
		return
	}
	tx := &ServerTx{Request: req, Source: source.peer, stack: s, key: key, flow: back, tag: ToTag(req)}
	s.servers[key] = tx
	switch {
	case req.IsCancel():
		s.receiveCancel(tx)
	case s.handler.Request == nil:
		tx.Reply(sip.StatusMethodNotAllowed)
	default:
		s.handler.Request(tx)
	}
	if !req.IsInvite() && !tx.Answered() {
		// By then the client has given up (RFC 4320 §4.2).
		tx.timeout = s.After(2*s.cfg.Timers.Timeout(), tx.Abandon)
	}
}

func (s *Stack) receiveCancel(cancel *ServerTx) {
	key := serverKey{cancel.key.id, sip.INVITE}
	invite := s.servers[key]
	switch done, finished := s.answered.byKey[key]; {
	case finished:
		cancel.tag = done.tag
		cancel.Reply(sip.StatusOK)
	case invite == nil:
		cancel.Reply(sip.StatusCallTransactionDoesNotExists)
	case invite.Answered() || invite.OnCancel == nil:
		cancel.tag = invite.Tag()
		cancel.Reply(sip.StatusOK)
		invite.Reply(sip.StatusRequestTerminated)
	default:
		cancel.tag = invite.Tag()
		invite.OnCancel(cancel)
	}
}

func (s *Stack) receiveAck(ack *sip.Request, source Addr) {
	key := serverKey{serverID(ack), sip.INVITE}
	if tx := s.servers[key]; tx != nil {
		if tx.Answered() {
			tx.finish(answered{}, s.cfg.Timers.T4) // Timer I
		}
		return
	}
	if done, ok := s.answered.byKey[key]; ok && !done.accepted {
		return
	}
	if u := s.unacked[ackKeyOf(ack)]; u != nil {
		u.end(ack)
	} else if s.handler.Ack != nil {
		s.responseFlow(ack, s.flowTo(source))
		s.handler.Ack(ack, source)
	}
}

// responseFlow notes the source in the top Via (RFC 3261 §18.2.1, RFC 3581) and
// returns where responses go. That is never another host than the source.
func (s *Stack) responseFlow(req *sip.Request, source flow) flow {
	via, from := req.Via(), source.peer.AddrPort
	host, isIP := literal(via.Host)
	_, rport := Param(via.Params, "rport")
	if rport {
		via.Params.Add("rport", strconv.Itoa(int(from.Port())))
	}
	if rport || host != from.Addr() {
		via.Params.Add("received", from.Addr().WithZone("").String())
	}
	if !source.reliable() && !rport && isIP && via.Port != 0 {
		source.peer = sentBy(via, source.peer)
	}
	return source
}

// sentBy returns the address at which the source of a request says that it listens.
func sentBy(via *sip.ViaHeader, source Addr) Addr {
	port := cmp.Or(via.Port, source.Transport.defaultPort())
	return Addr{source.Transport, netip.AddrPortFrom(source.AddrPort.Addr(), uint16(port))}
}

// refuse answers without keeping a transaction.
func (s *Stack) refuse(req *sip.Request, back flow, status int) {
	s.send(s.encode(newResponse(req, status, NewTag())), back)
}

// Tag returns the To tag of all the responses that NewResponse makes.
func (tx *ServerTx) Tag() string {
	if tx.tag == "" {
		tx.tag = NewTag()
	}
	return tx.tag
}

// Peer returns where responses go.
func (tx *ServerTx) Peer() Addr { return tx.flow.peer }

// SentBy returns where the source says that it listens: its own address, with the Via's port.
func (tx *ServerTx) SentBy() Addr { return sentBy(tx.Request.Via(), tx.Source) }

// Answered reports whether a final response has been sent.
func (tx *ServerTx) Answered() bool { return tx.status >= 200 }

// NewResponse returns a response with the usual reason phrase. It shares its
// Via, From, Call-ID and CSeq headers with the request.
func (tx *ServerTx) NewResponse(status int, headers ...sip.Header) *sip.Response {
	tag := ""
	if status != sip.StatusTrying {
		tag = tx.Tag()
	}
	res := newResponse(tx.Request, status, tag)
	for _, h := range headers {
		res.AppendHeader(h)
	}
	return res
}

// Reply sends NewResponse(status, headers...).
func (tx *ServerTx) Reply(status int, headers ...sip.Header) {
	tx.Respond(tx.NewResponse(status, headers...))
}

// Respond sends a response. After the final one only a 2xx to an INVITE is
// sent, as a proxy must (RFC 3261 §16.7); anything else is dropped.
func (tx *ServerTx) Respond(res *sip.Response) { tx.respond(res, tx.stack.encode(res)) }

func (tx *ServerTx) respond(res *sip.Response, raw []byte) {
	s, invite := tx.stack, tx.key.method == sip.INVITE
	if tx.Answered() {
		if invite && res.IsSuccess() {
			tx.send(raw)
		}
		return
	}
	tx.status, tx.last = res.StatusCode, raw
	switch timeout := s.cfg.Timers.Timeout(); {
	case res.IsProvisional():
	case !invite:
		tx.finish(answered{response: raw}, timeout) // Timer J
	case res.IsSuccess():
		tx.finish(answered{accepted: true}, timeout) // Timer L
	default:
		if !tx.flow.reliable() {
			tx.repeat.start(s, s.cfg.Timers.T2, func() { tx.send(raw) }) // Timer G
		}
		tx.timeout = s.After(timeout, tx.Abandon) // Timer H
	}
	tx.send(raw)
}

func (tx *ServerTx) send(raw []byte) {
	f := tx.flow
	if f.reliable() && !tx.stack.Connected(f.peer) {
		f.peer = tx.SentBy() // RFC 3261 §18.2.2
	}
	tx.stack.send(raw, f)
}

// Abandon forgets the transaction, and sends nothing more.
func (tx *ServerTx) Abandon() {
	tx.repeat.stop()
	tx.timeout.Stop()
	tx.status, tx.last, tx.timeout, tx.OnCancel = max(tx.status, sip.StatusOK), nil, nil, nil
	if tx.stack.servers[tx.key] == tx {
		shrink.Delete(&tx.stack.servers, &tx.stack.serversPeak, tx.key)
	}
}

func (tx *ServerTx) finish(rest answered, linger time.Duration) {
	tx.Abandon()
	s, key := tx.stack, tx.key
	if s.closed || tx.flow.reliable() && !rest.accepted {
		return
	}
	if key.method == sip.INVITE {
		rest.tag = tx.Tag()
	}
	s.answered.remember(s, key, rest, linger)
}

// RespondRepeatably is Respond. It returns a function that sends the response again, and keeps only its bytes in memory.
func (tx *ServerTx) RespondRepeatably(res *sip.Response) (again func()) {
	s, f, raw := tx.stack, tx.flow, tx.stack.encode(res)
	tx.respond(res, raw)
	return func() { s.send(raw, f) }
}

// ackKey matches the ACK of a 2xx, which is a transaction of its own.
type ackKey struct {
	dialog DialogID
	seq    uint32
}

func ackKeyOf(m sip.Message) ackKey { return ackKey{ServerDialogID(m), m.CSeq().SeqNo} }

type unacked struct {
	stack   *Stack
	key     ackKey
	done    func(*sip.Request)
	repeat  repeater
	timeout *Timer
}

// RespondUntilAck sends a user agent's 2xx to an INVITE, and repeats it (RFC 3261
// §13.3.1.4). It calls done once: with the ACK, or with nil if none came in time.
// Calling stop, as a BYE should, ends the wait without calling done.
func (tx *ServerTx) RespondUntilAck(res *sip.Response, done func(ack *sip.Request)) (stop func()) {
	s := tx.stack
	u := &unacked{stack: s, key: ackKeyOf(res), done: done}
	s.unacked[u.key] = u
	u.repeat.start(s, s.cfg.Timers.T2, func() { tx.Respond(res) })
	u.timeout = s.After(s.cfg.Timers.Timeout(), func() { u.end(nil) })
	tx.Respond(res)
	return u.stop
}

func (u *unacked) stop() {
	u.repeat.stop()
	u.timeout.Stop()
	if u.stack.unacked[u.key] == u {
		delete(u.stack.unacked, u.key)
	}
}

func (u *unacked) end(ack *sip.Request) {
	u.stop()
	if u.done != nil {
		u.done(ack)
	}
}
