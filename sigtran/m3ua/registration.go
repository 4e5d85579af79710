package m3ua

import (
	"cmp"
	"slices"
)

// maxKeyEntries bounds each list in a routing key, since keys are compared pairwise.
const maxKeyEntries = 16

// onRegister answers a REG REQ, §4.4.1.
func (a *Association) onRegister(keys []RoutingKey) {
	answer := &Message{Type: REGRsp}
	for i := range keys {
		status, context := a.register(&keys[i])
		answer.RegistrationResults = append(answer.RegistrationResults, RegistrationResult{keys[i].LocalID, status, context})
	}
	a.send(answer)
}

func (a *Association) register(key *RoutingKey) (RegistrationStatus, uint32) {
	n := a.node
	s, status := n.place(key)
	if status != Registered {
		return status, 0
	}
	context := key.RoutingContext
	if s != nil {
		context = s.context
	}
	for !context.Present {
		if n.lastContext++; n.serverOf(Some(n.lastContext)) == nil {
			context = Some(n.lastContext)
		}
	}
	m := a.join(context)
	if m.registered {
		return KeyAlreadyRegistered, context.Value
	}
	m.registered = true
	m.server.key, m.server.mode = new(*key), cmp.Or(m.server.mode, key.TrafficMode)
	return Registered, context.Value
}

// place returns the server that a key belongs to, or nil if it needs a new one.
// The RFC reserves a routing context in a key for changing that key, but ASPs also
// use it to choose the context of a new one, and that is allowed here.
func (n *Node) place(key *RoutingKey) (*server, RegistrationStatus) {
	if status := n.checkKey(key); status != Registered {
		return nil, status
	}
	s := n.serverOf(key.RoutingContext)
	if s != nil && s.key != nil && !s.key.same(key) {
		return nil, KeyChangeRefused
	}
	for _, other := range n.servers {
		if other.key == nil || !other.key.overlaps(key) {
			continue
		}
		if !other.key.same(key) || key.RoutingContext.Present && key.RoutingContext != other.context {
			return nil, KeyNotUnique
		}
		s = other
	}
	switch {
	case !n.allowsMode(s, key.TrafficMode):
		return nil, KeyUnsupportedTrafficMode
	case s == nil && len(n.servers) >= maxServers:
		return nil, KeyInsufficientResources
	}
	return s, Registered
}

func (n *Node) checkKey(key *RoutingKey) RegistrationStatus {
	config := &n.config
	switch {
	case len(key.Unknown) > 0:
		return KeyUnsupportedField
	case config.NetworkAppearance.Present && key.NetworkAppearance.Present && key.NetworkAppearance != config.NetworkAppearance:
		return KeyInvalidNetworkAppearance
	case len(key.Destinations) > maxKeyEntries:
		return KeyInsufficientResources
	}
	for _, d := range key.Destinations {
		if config.PointCode.Present && d.DPC.Contains(config.PointCode.Value) {
			return KeyInvalidDPC
		}
		if len(d.OPCs) > maxKeyEntries || len(d.ServiceIndicators) > maxKeyEntries {
			return KeyInsufficientResources
		}
	}
	return Registered
}

// onDeregister answers a DEREG REQ, §4.4.2.
func (a *Association) onDeregister(contexts []uint32) {
	for batch := range slices.Chunk(contexts, maxServers) {
		answer := &Message{Type: DEREGRsp}
		for _, context := range batch {
			answer.DeregistrationResults = append(answer.DeregistrationResults, DeregistrationResult{context, a.deregister(Some(context))})
		}
		a.send(answer)
	}
}

func (a *Association) deregister(context Optional) DeregistrationStatus {
	m := a.peer.member(context)
	switch {
	case a.node.serverOf(context) == nil:
		return ContextInvalid
	case m == nil || !m.registered:
		return ContextNotRegistered
	case m.active:
		return ContextActive
	}
	m.leave(false)
	return Deregistered
}

func (r PointCodeRange) overlaps(other PointCodeRange) bool {
	return r.Contains(other.PointCode) || other.Contains(r.PointCode)
}

// intersect reports whether two lists of a key share an entry. An empty list has them all.
func intersect[T any](a, b []T, match func(T, T) bool) bool {
	return len(a) == 0 || len(b) == 0 || slices.ContainsFunc(a, func(x T) bool {
		return slices.ContainsFunc(b, func(y T) bool { return match(x, y) })
	})
}

func (d KeyDestination) overlaps(other KeyDestination) bool {
	return d.DPC.overlaps(other.DPC) &&
		intersect(d.ServiceIndicators, other.ServiceIndicators, func(x, y uint8) bool { return x == y }) &&
		intersect(d.OPCs, other.OPCs, PointCodeRange.overlaps)
}

func (k *RoutingKey) overlaps(other *RoutingKey) bool {
	return intersect(k.Destinations, other.Destinations, KeyDestination.overlaps)
}

func (k *RoutingKey) same(other *RoutingKey) bool {
	return slices.EqualFunc(k.Destinations, other.Destinations, func(a, b KeyDestination) bool {
		return a.DPC == b.DPC && slices.Equal(a.ServiceIndicators, b.ServiceIndicators) && slices.Equal(a.OPCs, b.OPCs)
	})
}

// serverFor returns the server whose key takes some of the given traffic, or nil.
func (n *Node) serverFor(traffic KeyDestination) *server {
	for _, s := range n.servers {
		if s.key != nil && slices.ContainsFunc(s.key.Destinations, traffic.overlaps) {
			return s
		}
	}
	return nil
}

func (n *Node) serverAt(dpc uint32) *server {
	return n.serverFor(KeyDestination{DPC: PointCodeRange{PointCode: dpc}})
}
