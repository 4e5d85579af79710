package sipstack

import (
	"bytes"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
)

// Packet is one whole message on the wire. Keep-alives are not packets. It is
// the receiver's to keep, but Raw must not be changed.
type Packet struct {
	Time     time.Time
	Sent     bool // by this stack
	From, To Addr
	Raw      []byte
	Message  sip.Message // nil if Err is set
	Err      error       // why Raw is not a SIP message
}

// Peer returns the end that is not this stack.
func (p Packet) Peer() Addr {
	if p.Sent {
		return p.To
	}
	return p.From
}

// Tap sees each packet just before it is sent or handled, retransmissions
// included. It sees what the Filter let through.
type Tap func(Packet)

// Filter injects faults. It returns what goes on in a packet's place: nothing
// to drop it, two deliveries to duplicate it.
type Filter func(Packet) []Delivery

// Delivery is a message that a Filter lets through.
type Delivery struct {
	Raw   []byte
	Delay time.Duration
}

// Pass is the result of a Filter that leaves the packet alone.
func (p Packet) Pass() []Delivery { return []Delivery{{Raw: p.Raw}} }

// flow is the path of a message: a peer, and for UDP the socket.
type flow struct {
	peer   Addr
	socket *listener
}

func (s *Stack) flowTo(peer Addr) flow { return flow{peer, s.listenerFor(peer)} }

func (f flow) reliable() bool { return f.peer.Transport != UDP }

// packet parses raw anew, so that observers share nothing with the transactions.
func (s *Stack) packet(raw []byte, from, to Addr, sent bool) Packet {
	p := Packet{Time: s.cfg.Clock.Now(), Sent: sent, From: from, To: to, Raw: raw}
	if p.Message, p.Err = Parse(raw); p.Err != nil {
		p.Message = nil
	}
	return p
}

func (s *Stack) localAddr(f flow) Addr {
	if c := s.conns[f.peer]; c != nil && c.local.IsValid() {
		return c.local
	}
	return Addr{f.peer.Transport, s.addrTowards(f.socket, f.peer).AddrPort}
}

func (s *Stack) filter(p Packet, next func([]byte)) {
	for _, d := range s.cfg.Filter(p) {
		if d.Delay > 0 {
			s.After(d.Delay, func() { next(d.Raw) })
		} else {
			next(d.Raw)
		}
	}
}

// SendRaw sends bytes as they are, outside any transaction.
func (s *Stack) SendRaw(raw []byte, to Addr) { s.send(bytes.Clone(raw), s.flowTo(to)) }

func (s *Stack) send(raw []byte, f flow) {
	switch {
	case s.closed:
	case s.cfg.Filter == nil:
		s.transmit(raw, f)
	default:
		s.filter(s.packet(raw, s.localAddr(f), f.peer, true), func(raw []byte) { s.transmit(raw, f) })
	}
}

func (s *Stack) transmit(raw []byte, f flow) {
	var err error
	switch {
	case f.reliable():
		err = s.writeStream(raw, f.peer)
	case f.socket.udp == nil:
		err = fmt.Errorf("cannot send to %s without listening on UDP", f.peer)
	default:
		s.tapSent(raw, f)
		err = s.writeDatagram(raw, f)
	}
	if err != nil {
		s.later(func() { s.unreachable(f.peer, err) })
	}
}

func (s *Stack) tapSent(raw []byte, f flow) {
	if s.cfg.Tap != nil && !isKeepAlive(raw) {
		s.cfg.Tap(s.packet(raw, s.localAddr(f), f.peer, true))
	}
}

// arrive hands a message from a reader to the queue. A nil message is the ping of
// RFC 5626 §4.4.1. The reader waits its turn: that bounds the backlog, and lets
// another reader that is running the queue get back to its own socket. It may then reuse raw.
func (s *Stack) arrive(raw []byte, f flow) {
	if s.cfg.Tap != nil || s.cfg.Filter != nil {
		raw = bytes.Clone(raw)
	}
	s.cfg.Queue.Wait(func() {
		switch {
		case s.closed:
		case raw == nil:
			if s.Connected(f.peer) {
				s.transmit([]byte("\r\n"), f)
			}
		case s.cfg.Filter == nil:
			s.receive(raw, f)
		default:
			s.filter(s.packet(raw, f.peer, s.localAddr(f), false), func(raw []byte) { s.receive(raw, f) })
		}
	})
}

func (s *Stack) receive(raw []byte, f flow) {
	if s.cfg.Tap != nil {
		s.cfg.Tap(s.packet(raw, f.peer, s.localAddr(f), false))
	}
	msg, err := Parse(raw)
	if err != nil {
		s.cfg.Logger.Debug("malformed SIP message", "from", f.peer, "error", err)
	}
	switch m := msg.(type) {
	case *sip.Request:
		if err == nil {
			s.receiveRequest(m, f)
		} else if m.Via() != nil && !m.IsAck() {
			s.refuse(m, s.responseFlow(m, f), sip.StatusBadRequest)
		}
	case *sip.Response:
		if err == nil {
			s.receiveResponse(m)
		}
	}
}

// isKeepAlive knows blank lines, and the STUN requests and zero bytes that keep NATs open (RFC 5626 §8).
func isKeepAlive(raw []byte) bool {
	return len(bytes.TrimLeft(raw, "\r\n \x00")) == 0 ||
		len(raw) >= 20 && raw[0] < 2 && string(raw[4:8]) == "\x21\x12\xa4\x42"
}
