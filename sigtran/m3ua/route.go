package m3ua

import (
	"fmt"
	"slices"
)

// Route is a way to a peer: an association, and the routing context and network
// appearance to use on it. Routes are comparable.
type Route struct {
	association         *Association
	context, appearance Optional
}

// Association returns the association that the route takes.
func (r Route) Association() *Association { return r.association }

// Send queues a DATA message and never blocks. If the route's ASP is no longer
// active, another ASP of its application server takes the message.
func (r Route) Send(data ProtocolData) error {
	a := r.association
	if a == nil {
		return ErrNoAssociation
	}
	a.node.mu.Lock()
	defer a.node.mu.Unlock()
	if !a.carries(r.context) {
		if a = a.node.serverOf(r.context).pick(data.SLS); a == nil {
			return r.association.inactivity()
		}
	}
	return a.sendData(&Message{Type: DATA, NetworkAppearance: r.appearance, RoutingContexts: r.context.list(), Data: data})
}

// carries reports whether DATA with a routing context may be sent.
func (a *Association) carries(context Optional) bool {
	m := a.peer.member(context)
	return a.active() && (m == nil || m.active || a.own.state == aspActive)
}

// route is the route for traffic that we start. In a double exchange each end
// labels its traffic with the routing context of the other.
func (a *Association) route() Route {
	r := Route{association: a, context: a.own.context, appearance: a.node.config.NetworkAppearance}
	if i := slices.IndexFunc(a.peer.memberships, func(m *membership) bool { return m.active }); i >= 0 {
		if context := a.peer.memberships[i].server.context; context.Present {
			r.context = context
		}
	}
	return r
}

// Route returns a way to a point code: to the ASPs that registered it, or else over
// each active association in turn. It fails at once, with the reason, if there is none.
func (n *Node) Route(dpc uint32) (Route, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.status != nil {
		return Route{}, n.status
	}
	if s := n.serverAt(dpc); s != nil {
		n.turn++
		if a := s.pick(uint8(n.turn)); a != nil {
			return s.routeVia(a), nil
		}
		return Route{}, fmt.Errorf("%w: no ASP that registered point code %d is active", ErrUnreachable, dpc)
	}
	for range n.associations {
		n.turn++
		if a := n.associations[n.turn%uint(len(n.associations))]; a.active() && a.reaches(dpc) {
			return a.route(), nil
		}
	}
	return Route{}, fmt.Errorf("%w: the peer sent DUNA for point code %d", ErrUnreachable, dpc)
}
