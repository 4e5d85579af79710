package m3ua

import (
	"cmp"
	"slices"
	"time"
)

const (
	// maxServers bounds the routing contexts that peers may bring into being.
	maxServers = 1024
	// recoveryTime is T(r), §4.3.2.
	recoveryTime = 2 * time.Second
)

// server is an application server, §4.3.2: the ASPs that share a routing context.
// It exists while it has members. One with no routing context has a single member.
type server struct {
	node    *Node
	context Optional
	mode    TrafficMode
	key     *RoutingKey
	members []*membership
	state   Notification
	// recovery runs while the state is AS-PENDING.
	recovery *time.Timer
	// correlation numbers the broadcasts that follow an ASP's activation; correlate says that one is due.
	correlation uint32
	correlate   bool
}

func (n *Node) serverOf(context Optional) *server {
	for _, s := range n.servers {
		if s.context == context {
			return s
		}
	}
	return nil
}

func (n *Node) allowsMode(s *server, mode TrafficMode) bool {
	set := n.config.TrafficMode
	if s != nil {
		set = cmp.Or(set, s.mode)
	}
	return mode <= Broadcast && (mode == 0 || set == 0 || mode == set)
}

// join returns the association's membership for a routing context, made if need be.
func (a *Association) join(context Optional) *membership {
	if m := a.peer.member(context); m != nil {
		return m
	}
	n := a.node
	s := n.serverOf(context)
	if s == nil {
		s = &server{node: n, context: context, mode: n.config.TrafficMode, state: ASInactive}
		if context.Present {
			n.servers = append(n.servers, s)
		}
	}
	m := &membership{server: s, association: a}
	s.members = append(s.members, m)
	a.peer.memberships = append(a.peer.memberships, m)
	return m
}

func (m *membership) setActive(active bool) {
	m.active = active
	peer := &m.association.peer
	peer.state = aspInactive
	if slices.ContainsFunc(peer.memberships, func(m *membership) bool { return m.active }) {
		peer.state = aspActive
	}
}

func (m *membership) activate(mode TrafficMode) {
	s := m.server
	s.mode = cmp.Or(s.mode, mode)
	s.correlate = s.correlate || s.mode == Broadcast && !m.active
	m.setActive(true)
	for _, other := range s.members {
		if s.mode == Override && other != m && other.active {
			other.setActive(false)
			other.association.send(m.about(AlternateASPActive))
		}
	}
	s.update()
}

func (m *membership) leave(failed bool) {
	s, peer := m.server, &m.association.peer
	isThis := func(other *membership) bool { return other == m }
	s.members = slices.DeleteFunc(s.members, isThis)
	peer.memberships = slices.DeleteFunc(peer.memberships, isThis)
	if failed {
		s.notify(m.about(ASPFailure))
	}
	s.update()
	if len(s.members) == 0 {
		s.node.servers = slices.DeleteFunc(s.node.servers, func(other *server) bool { return other == s })
	}
}

// update moves to the state that the members imply, and tells them, §4.3.4.5.
func (s *server) update() {
	was := s.state
	if s.pick(0) != nil {
		s.state = ASActive
	} else if was == ASActive {
		s.state = ASPending
	}
	if s.recovery != nil && (s.state != ASPending || len(s.members) == 0) {
		s.recovery.Stop()
		s.recovery = nil
	}
	if s.state == was {
		return
	}
	s.notify(s.notification(s.state))
	s.announce()
	if s.state == ASPending && len(s.members) > 0 {
		s.awaitRecovery()
	}
}

func (s *server) awaitRecovery() {
	var timer *time.Timer
	timer = time.AfterFunc(recoveryTime, func() {
		s.node.mu.Lock()
		defer s.node.unlock()
		if s.recovery == timer {
			s.state, s.recovery = ASInactive, nil
			s.notify(s.notification(s.state))
		}
	})
	s.recovery = timer
}

func (s *server) notification(status Notification) *Message {
	return &Message{Type: NTFY, Status: status, RoutingContexts: s.context.list()}
}

// about returns a notification that names this member's ASP.
func (m *membership) about(status Notification) *Message {
	notification := m.server.notification(status)
	notification.ASPIdentifier = m.association.peer.identifier
	return notification
}

func (s *server) notify(m *Message) {
	for _, member := range s.members {
		member.association.send(m)
	}
}

// pick returns the active ASP for a link selection, or nil. The server may be nil.
func (s *server) pick(sls uint8) *Association {
	if s == nil {
		return nil
	}
	active := make([]*Association, 0, 16)
	for _, m := range s.members {
		if m.active {
			active = append(active, m.association)
		}
	}
	if len(active) == 0 {
		return nil
	}
	return active[int(sls)%len(active)]
}

func (s *server) routeVia(a *Association) Route {
	r := Route{association: a, context: s.context, appearance: s.node.config.NetworkAppearance}
	if s.key.NetworkAppearance.Present {
		r.appearance = s.key.NetworkAppearance
	}
	return r
}
