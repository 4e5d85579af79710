package m3ua

import (
	"fmt"
	"slices"
)

// peerASP is the answering side of §4.3.4: the state of the peer's ASP.
type peerASP struct {
	state       aspState
	identifier  Optional
	memberships []*membership
}

// membership is an ASP's place in one application server.
type membership struct {
	server      *server
	association *Association
	active      bool
	registered  bool
}

func (p *peerASP) member(context Optional) *membership {
	for _, m := range p.memberships {
		if m.server.context == context {
			return m
		}
	}
	return nil
}

func (a *Association) onRequest(m *Message) *Message {
	switch {
	case m.Type == ASPUP:
		return a.onASPUp(m)
	case m.Type == ASPDN:
		a.send(&Message{Type: ASPDNAck})
		if a.peer.state != aspDown || a.own.state != aspDown {
			a.announceDown(fmt.Errorf("%w: %v sent ASPDN", ErrNotActive, a.RemoteAddr()))
		}
		a.peerDown(false)
		a.followPeer(aspDown, m.Type)
		return nil
	case a.peer.state == aspDown && (a.own.state == aspDown || a.node.config.Role == DoubleIPSP):
		return unexpected(m)
	case m.Type == ASPAC:
		return a.onASPActive(m)
	case m.Type == ASPIA:
		return a.onASPInactive(m)
	case m.Type == REGReq:
		a.onRegister(m.RoutingKeys)
	default:
		a.onDeregister(m.RoutingContexts)
	}
	return nil
}

// followPeer lowers our state with the peer's: in a single exchange there is one for both ends.
func (a *Association) followPeer(state aspState, by Type) {
	if a.node.config.Role == IPSP {
		a.demote(state, by)
		a.own.standby = a.own.state == aspInactive
	}
}

// onASPUp follows §4.3.4.1.
func (a *Association) onASPUp(m *Message) (refusal *Message) {
	n := a.node
	if m.ASPIdentifier.Present && slices.ContainsFunc(n.associations, func(other *Association) bool {
		return other != a && other.peer.identifier == m.ASPIdentifier
	}) {
		return refusalOf(InvalidASPIdentifier)
	}
	a.send(&Message{Type: ASPUPAck})
	if a.peer.state == aspActive {
		a.announceDown(fmt.Errorf("%w: %v restarted with ASPUP", ErrNotActive, a.RemoteAddr()))
		a.peerDown(false)
		refusal = unexpected(m)
	}
	a.peer.identifier = m.ASPIdentifier
	if a.peer.state == aspInactive {
		return nil
	}
	a.peer.state = aspInactive
	if context := n.config.RoutingContext; context.Present {
		s := a.join(context).server
		a.send(s.notification(s.state))
	}
	return refusal
}

// addressed returns the routing contexts that an ASPAC or ASPIA is about. Naming none means
// all of the ASP's or, if it has none, an application server that has just this ASP.
func (a *Association) addressed(m *Message) (contexts []Optional) {
	for _, context := range m.RoutingContexts {
		contexts = append(contexts, Some(context))
	}
	if len(contexts) > 0 {
		return contexts
	}
	for _, member := range a.peer.memberships {
		contexts = append(contexts, member.server.context)
	}
	if len(contexts) == 0 {
		return []Optional{{}}
	}
	return contexts
}

// checkContexts refuses the routing contexts for which known is false.
func checkContexts(m *Message, known func(Optional) bool) *Message {
	invalid := slices.DeleteFunc(slices.Clone(m.RoutingContexts), func(c uint32) bool { return known(Some(c)) })
	if len(invalid) > 0 {
		return refusalOf(InvalidRoutingContext, invalid...)
	}
	return nil
}

// onASPActive follows §4.3.4.3.
func (a *Association) onASPActive(m *Message) *Message {
	n := a.node
	// In a double exchange the peer has a routing context of its own choosing.
	open := !n.config.RoutingContext.Present || n.config.Role == DoubleIPSP
	if refusal := checkContexts(m, func(c Optional) bool { return open || c == n.config.RoutingContext || n.serverOf(c) != nil }); refusal != nil {
		return refusal
	}
	contexts := a.addressed(m)
	added := 0
	for _, context := range contexts {
		s := n.serverOf(context)
		if !n.allowsMode(s, m.TrafficMode) {
			return refusalOf(UnsupportedTrafficMode, m.RoutingContexts...)
		}
		if s == nil && context.Present {
			added++
		}
		if len(n.servers)+added > maxServers {
			return refusalOf(RefusedManagementBlocking, m.RoutingContexts...)
		}
	}
	a.send(&Message{Type: ASPACAck, TrafficMode: m.TrafficMode, RoutingContexts: m.RoutingContexts})
	for _, context := range contexts {
		a.join(context).activate(m.TrafficMode)
	}
	return nil
}

// onASPInactive follows §4.3.4.4.
func (a *Association) onASPInactive(m *Message) *Message {
	if refusal := checkContexts(m, func(c Optional) bool { return a.peer.member(c) != nil || c == a.own.context }); refusal != nil {
		return refusal
	}
	a.send(&Message{Type: ASPIAAck, RoutingContexts: m.RoutingContexts})
	for _, context := range a.addressed(m) {
		if member := a.peer.member(context); member != nil {
			member.setActive(false)
			member.server.update()
		}
	}
	if a.peer.state != aspActive {
		a.followPeer(aspInactive, m.Type)
	}
	return nil
}

// peerDown takes the peer's ASP out of every application server.
func (a *Association) peerDown(failed bool) {
	a.peer.state = aspDown // first, so that it is not told of its own absence
	for _, member := range slices.Clone(a.peer.memberships) {
		member.leave(failed)
	}
	a.peer = peerASP{}
}
