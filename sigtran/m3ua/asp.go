package m3ua

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/sigtran/transport"
)

// ownKeyID is the Local-RK-Identifier of the one routing key that we register.
const ownKeyID = 1

// ownASP is the asking side of §4.3.4: our state as the peer has confirmed it.
//
//	down ─ASPUP→ inactive ─REG REQ, if configured→ ─ASPAC→ active
type ownASP struct {
	state      aspState
	context    Optional
	registered bool

	request  Type
	awaiting bool
	// overdue is set by the first tick of T(ack) after a request, which may come at once.
	overdue bool
	// obstacle is how the peer keeps us from being active, as a predicate.
	obstacle error
	// standby is set while another ASP has the traffic; asking again would take it back.
	standby bool

	early []transport.Message
	// gone is closed by the ASPDN ACK that we asked for.
	gone chan struct{}
}

// advance sends the request that leads to the next state.
func (a *Association) advance() {
	config, own := &a.node.config, &a.own
	if !a.node.initiates || own.state == aspActive || own.standby || a.node.closed.Err() != nil {
		return
	}
	m := &Message{Type: ASPAC, TrafficMode: config.TrafficMode, RoutingContexts: own.context.list()}
	switch {
	case own.state == aspDown:
		m = &Message{Type: ASPUP, ASPIdentifier: config.ASPIdentifier}
	case config.Register && !own.registered:
		m = &Message{Type: REGReq, RoutingKeys: []RoutingKey{{
			LocalID: ownKeyID, RoutingContext: config.RoutingContext,
			TrafficMode: config.TrafficMode, NetworkAppearance: config.NetworkAppearance,
			Destinations: []KeyDestination{{DPC: PointCodeRange{PointCode: config.PointCode.Value}}},
		}}}
	}
	own.request, own.awaiting, own.overdue = m.Type, true, false
	a.send(m)
}

// retry repeats a request that was refused, or has gone unanswered for at least T(ack).
func (a *Association) retry() {
	if a.own.awaiting && !a.own.overdue {
		a.own.overdue = true
		return
	}
	a.advance()
	a.own.overdue = true
}

// goDown sends ASPIA, DEREG REQ and ASPDN as far as they apply. It returns nil if our ASP is down already.
func (a *Association) goDown() <-chan struct{} {
	own := &a.own
	if own.state == aspDown {
		return nil
	}
	if own.state == aspActive {
		a.send(&Message{Type: ASPIA, RoutingContexts: own.context.list()})
	}
	if own.registered {
		a.send(&Message{Type: DEREGReq, RoutingContexts: own.context.list()})
	}
	a.send(&Message{Type: ASPDN})
	own.gone = make(chan struct{})
	return own.gone
}

func (a *Association) onAnswer(m *Message) *Message {
	own := &a.own
	switch m.Type {
	case ASPUPAck:
		if own.state == aspActive {
			// §4.3.4.1: the peer has taken us for inactive.
			a.moveOwn(aspInactive)
			return unexpected(m)
		}
		if own.state == aspDown {
			a.moveOwn(aspInactive)
		}
	case ASPACAck:
		if own.state == aspDown {
			return unexpected(m)
		}
		a.moveOwn(aspActive)
	case ASPIAAck:
		a.demote(aspInactive, m.Type)
	case ASPDNAck:
		if own.gone != nil {
			close(own.gone)
			own.gone = nil
		} else if own.state != aspDown {
			a.announceDown(fmt.Errorf("%w: %v sent ASPDN ACK unasked", ErrNotActive, a.RemoteAddr()))
		}
		a.demote(aspDown, m.Type)
	case REGRsp:
		a.onRegistered(m.RegistrationResults)
	}
	return nil
}

func (a *Association) moveOwn(state aspState) {
	own := &a.own
	own.state, own.awaiting, own.obstacle, own.standby = state, false, nil, false
	a.advance()
}

// demote follows the peer to a lower state. We ask again only after T(ack), so
// that a peer which answers every request in this way is not asked in a tight loop.
func (a *Association) demote(state aspState, by Type) {
	own := &a.own
	if own.state <= state {
		return
	}
	own.state, own.awaiting, own.obstacle = state, false, fmt.Errorf("sent %v", by)
	if state == aspDown {
		own.registered, own.standby, own.context = false, false, a.node.config.RoutingContext
	}
}

func (a *Association) onRegistered(results []RegistrationResult) {
	own := &a.own
	i := slices.IndexFunc(results, func(r RegistrationResult) bool { return r.LocalID == ownKeyID })
	if i < 0 || own.request != REGReq || own.state != aspInactive {
		return
	}
	if result := results[i]; result.Status == Registered || result.Status == KeyAlreadyRegistered {
		own.registered, own.context = true, Some(result.RoutingContext)
		a.moveOwn(aspInactive)
	} else {
		own.awaiting, own.obstacle = false, fmt.Errorf("refused the routing key: %v", result.Status)
	}
}

func (a *Association) onError(m *Message) {
	a.report("sent %w", m.ErrorCode)
	if own := &a.own; own.awaiting {
		own.awaiting, own.obstacle = false, fmt.Errorf("refused %v with %w", own.request, m.ErrorCode)
	}
}

func (a *Association) onNotify(m *Message) {
	own := &a.own
	if own.context.Present && len(m.RoutingContexts) > 0 && !slices.Contains(m.RoutingContexts, own.context.Value) {
		return
	}
	switch {
	case m.Status == AlternateASPActive && own.state == aspActive:
		own.state, own.standby, own.obstacle = aspInactive, true, errors.New("made another ASP active")
	case own.standby && (m.Status == ASPending || m.Status == ASInactive || m.Status == InsufficientASPs):
		a.moveOwn(own.state)
	}
}
