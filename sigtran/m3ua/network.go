package m3ua

import (
	"errors"
	"slices"
)

const (
	// maxDestinations bounds what is remembered of a peer's DUNAs; the oldest is forgotten.
	maxDestinations = 1024
	// causeUnequipped is "Unequipped Remote User" in a DUPU, §3.4.5.
	causeUnequipped = 1
)

// destination is the peer's last word on a range of point codes.
type destination struct {
	PointCodeRange
	available bool
	// wanted is set when traffic was turned away for it since the last audit.
	wanted bool
}

// onNetworkManagement handles the SSNM class, §4.5.
func (a *Association) onNetworkManagement(m *Message) *Message {
	if a.own.state == aspDown && a.peer.state == aspDown {
		return unexpected(m)
	}
	if refusal := a.checkScope(m); refusal != nil {
		return refusal
	}
	switch m.Type {
	case DAUD:
		a.answerAudit(m)
	case SCON:
		if !m.CongestionLevel.Present || m.CongestionLevel.Value > 0 {
			a.report("reports congestion towards point code %d", m.Affected[0].PointCode)
		}
	case DUPU:
		if m.Affected[0].Mask != 0 {
			return refusalOf(InvalidParameterValue)
		}
		a.report("reports that user part %d at point code %d is unavailable (cause %d)", m.User, m.Affected[0].PointCode, m.Cause)
	default:
		for _, affected := range m.Affected {
			a.note(affected, m.Type != DUNA)
		}
	}
	return nil
}

func (a *Association) note(r PointCodeRange, available bool) {
	a.destinations = slices.DeleteFunc(a.destinations, func(d destination) bool { return d.Mask <= r.Mask && r.Contains(d.PointCode) })
	// Availability is worth noting only as an exception to a wider range.
	if !available || slices.ContainsFunc(a.destinations, func(d destination) bool { return d.overlaps(r) }) {
		kept := a.destinations[:min(len(a.destinations), maxDestinations-1)]
		a.destinations = slices.Insert(kept, 0, destination{PointCodeRange: r, available: available})
	}
}

func (a *Association) reaches(dpc uint32) bool {
	for i := range a.destinations {
		if d := &a.destinations[i]; d.Contains(dpc) {
			d.wanted = !d.available
			return d.available
		}
	}
	return true
}

// audit asks again about the unavailable destinations that have been wanted, §4.5.3.
func (a *Association) audit() {
	var wanted []PointCodeRange
	for i := range a.destinations {
		if d := &a.destinations[i]; d.wanted {
			wanted, d.wanted = append(wanted, d.PointCodeRange), false
		}
	}
	if len(wanted) > 0 && a.active() {
		a.send(a.route().about(DAUD, wanted...))
	}
}

// about returns an SSNM message to send along the route.
func (r Route) about(t Type, affected ...PointCodeRange) *Message {
	return &Message{Type: t, NetworkAppearance: r.appearance, RoutingContexts: r.context.list(), Affected: affected}
}

func (a *Association) answerAudit(audit *Message) {
	n := a.node
	answers := map[bool]*Message{true: {Type: DAVA}, false: {Type: DUNA}}
	for _, r := range audit.Affected {
		available := !n.config.PointCode.Present || r.Contains(n.config.PointCode.Value)
		if s := n.serverFor(KeyDestination{DPC: r}); s != nil && n.config.Role == SGP {
			available = s.state == ASActive
		}
		answers[available].Affected = append(answers[available].Affected, r)
	}
	for _, m := range []*Message{answers[false], answers[true]} {
		if len(m.Affected) > 0 {
			m.NetworkAppearance, m.RoutingContexts = audit.NetworkAppearance, audit.RoutingContexts
			a.send(m)
		}
	}
}

// announce tells the other active ASPs of an SGP whether the server can be reached, §4.5.1.
func (s *server) announce() {
	if s.key == nil || s.node.config.Role != SGP {
		return
	}
	t := DUNA
	if s.state == ASActive {
		t = DAVA
	}
	var affected []PointCodeRange
	for _, d := range s.key.Destinations {
		affected = append(affected, d.DPC)
	}
	for _, a := range s.node.associations {
		if a.active() && a.peer.member(s.context) == nil {
			a.send(a.route().about(t, affected...))
		}
	}
}

// distribute relays or turns away DATA that is not for our user, and reports whether it is.
func (a *Association) distribute(from Route, data ProtocolData) (ours bool) {
	config := &a.node.config
	dpc := PointCodeRange{PointCode: data.DPC & maxPointCode}
	if config.Role == SGP {
		traffic := KeyDestination{DPC: dpc, ServiceIndicators: []uint8{data.SI}, OPCs: []PointCodeRange{{PointCode: data.OPC}}}
		if s := a.node.serverFor(traffic); s != nil {
			if err := s.relay(data); errors.Is(err, ErrCongested) {
				a.send(from.about(SCON, dpc))
			} else if err != nil {
				a.send(from.about(DUNA, dpc))
			}
			return false
		}
	}
	var answer *Message
	switch {
	case config.PointCode.Present && data.DPC != config.PointCode.Value:
		a.report("sent DATA for point code %d, and ours is %d", data.DPC, config.PointCode.Value)
		answer = from.about(DUNA, dpc)
	case config.Service != 0 && data.SI != config.Service:
		a.report("sent DATA for user part %d, and ours is %d", data.SI, config.Service)
		answer = from.about(DUPU, dpc)
		answer.User, answer.Cause = uint16(data.SI), causeUnequipped
	default:
		return true
	}
	// An SGP takes neither DUNA nor DUPU, and the peer may be one unless it has come up as an ASP.
	if a.peer.state != aspDown {
		a.send(answer)
	}
	return false
}

func (s *server) relay(data ProtocolData) error {
	chosen := s.pick(data.SLS)
	if chosen == nil {
		return ErrUnreachable
	}
	m := &Message{Type: DATA, NetworkAppearance: s.routeVia(chosen).appearance, RoutingContexts: s.context.list(), Data: data}
	if s.mode != Broadcast {
		return chosen.sendData(m)
	}
	if s.correlate {
		s.correlation++
		m.CorrelationID, s.correlate = Some(s.correlation), false
	}
	var errs []error
	for _, member := range s.members {
		if member.active {
			errs = append(errs, member.association.sendData(m))
		}
	}
	return errors.Join(errs...)
}
