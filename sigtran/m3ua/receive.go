package m3ua

import (
	"bytes"
	"errors"
	"slices"

	"github.com/sinlab/sinlab/sigtran/transport"
)

const (
	// diagnosticSize is how much of an offending message an ERR quotes, §3.8.1.
	diagnosticSize = 40
	// maxEarlyData is how many DATA messages are held for the ASPAC ACK that they overtook.
	maxEarlyData = 1024
)

// receive handles one message from the transport.
func (a *Association) receive(in transport.Message) {
	a.handling.Store(true)
	defer a.handling.Store(false)
	a.tap(false, in)
	for _, early := range a.handle(in) {
		a.handle(early)
	}
}

// handle returns the DATA that was held back for this message.
func (a *Association) handle(in transport.Message) (released []transport.Message) {
	n, m := a.node, &a.incoming
	err := m.Decode(in.Data)
	n.mu.Lock()
	if a.ended.Err() != nil {
		n.mu.Unlock()
		return nil
	}
	a.heard = true
	for _, what := range m.Deviations {
		a.deviate(what)
	}
	if err != nil {
		a.refuseUnreadable(in.Data, err)
		n.unlock()
		return nil
	}
	if m.Type == DATA {
		from, ours := a.onData(m, in)
		n.unlock()
		if ours && n.config.OnData != nil {
			n.config.OnData(from, m.Data)
		}
		return nil
	}
	if refusal := a.dispatch(m, in.Stream); refusal != nil {
		a.refuse(in.Data, refusal)
	}
	a.everActive = a.everActive || a.active()
	if !a.own.awaiting {
		released, a.own.early = a.own.early, nil
	}
	n.unlock()
	return released
}

// dispatch runs a message's procedure, and returns the ERR that refuses it, if any.
func (a *Association) dispatch(m *Message, stream uint16) *Message {
	role := a.node.config.Role
	switch m.Type {
	case BEAT:
		// On the stream that it came by, so that the answer follows our DATA as it followed the peer's.
		a.sendOn(min(stream, a.dataStream), &Message{Type: BEATAck, HeartbeatData: m.HeartbeatData})
		return nil
	case BEATAck:
		a.onBeatAck(m)
		return nil
	case ERR:
		a.onError(m)
		return nil
	case ASPUP, ASPDN, ASPAC, ASPIA, REGReq, DEREGReq:
		if role != ASP {
			return a.onRequest(m)
		}
	case ASPUPAck, ASPDNAck, ASPACAck, ASPIAAck, REGRsp, DEREGRsp:
		if a.node.initiates {
			return a.onAnswer(m)
		}
	case NTFY:
		if role != SGP {
			a.onNotify(m)
			return nil
		}
	case DAUD:
		if role != ASP {
			return a.onNetworkManagement(m)
		}
	case SCON:
		return a.onNetworkManagement(m)
	case DUNA, DAVA, DRST, DUPU:
		if role != SGP {
			return a.onNetworkManagement(m)
		}
	}
	return unexpected(m)
}

func unexpected(m *Message) *Message { return refusalOf(UnexpectedMessage, m.RoutingContexts...) }

func refusalOf(code ErrorCode, contexts ...uint32) *Message {
	return &Message{Type: ERR, ErrorCode: code, RoutingContexts: contexts}
}

func (a *Association) refuse(offending []byte, refusal *Message) {
	a.report("sent %v, refused with %w", a.incoming.Type, refusal.ErrorCode)
	a.sendError(offending, refusal)
}

func (a *Association) sendError(offending []byte, refusal *Message) {
	refusal.Diagnostic = offending[:min(len(offending), diagnosticSize)]
	a.send(refusal)
}

func (a *Association) refuseUnreadable(offending []byte, err error) {
	a.report("sent a message that cannot be read: %w", err)
	// An ERR is never answered with an ERR, §3.8.1.
	isError := len(offending) >= headerSize && a.incoming.Type == ERR
	if fault, ok := errors.AsType[*DecodeError](err); ok && !isError {
		a.sendError(offending, refusalOf(fault.Code))
	}
}

// checkScope refuses a network appearance or routing context that is not ours.
func (a *Association) checkScope(m *Message) *Message {
	if ours := a.node.config.NetworkAppearance; ours.Present && m.NetworkAppearance.Present && m.NetworkAppearance != ours {
		return &Message{Type: ERR, ErrorCode: InvalidNetworkAppearance, NetworkAppearance: m.NetworkAppearance}
	}
	if !a.own.context.Present || len(m.RoutingContexts) == 0 {
		return nil
	}
	if !slices.ContainsFunc(m.RoutingContexts, func(c uint32) bool { return c == a.own.context.Value || a.peer.member(Some(c)) != nil }) {
		return refusalOf(InvalidRoutingContext, m.RoutingContexts...)
	}
	return nil
}

// onData reports whether the message is for our user, and the way back.
func (a *Association) onData(m *Message, in transport.Message) (from Route, ours bool) {
	if a.own.state != aspActive && a.peer.state != aspActive {
		// §4.3.4.3: DATA can overtake the ASPAC ACK, which takes another stream.
		if a.own.awaiting && a.own.request == ASPAC && len(a.own.early) < maxEarlyData {
			a.own.early = append(a.own.early, transport.Message{Stream: in.Stream, Data: bytes.Clone(in.Data)})
		} else if a.node.closed.Err() == nil {
			a.refuse(in.Data, unexpected(m))
		}
		return from, false
	}
	if refusal := a.checkScope(m); refusal != nil {
		a.refuse(in.Data, refusal)
		return from, false
	}
	if in.Stream == 0 && a.conn.Streams() > 1 {
		a.deviate("DATA came on stream 0")
	}
	from = a.route()
	if len(m.RoutingContexts) > 0 && a.node.config.Role != DoubleIPSP {
		from.context = Some(m.RoutingContexts[0])
	}
	if m.NetworkAppearance.Present {
		from.appearance = m.NetworkAppearance
	}
	return from, a.distribute(from, m.Data)
}
