package scp

import (
	"slices"

	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// arming mirrors what is armed at the switch. Services alone need no mirror, since they
// arm only with an instruction; subscriptions come and go while the call runs.
type arming struct {
	wants []monitor.Want
	armed []inap.BCSMEvent
	// reached is how far the present attempt to connect the call has got.
	reached stage
	// draining is set once everything is disarmed, but a request may be on its
	// way. An End would leave that call without an instruction, so the switch ends the dialogue.
	draining bool
}

// stage orders the events of a half.
type stage uint8

const (
	attempted stage = iota
	authorised
	collected
	analysed
	seized
	answered
	talking
	ended
)

// stageOf returns the stage that an event brings a call to, and the one from which it can no longer happen.
func stageOf(event inap.EventType) (reaches, deadline stage) {
	switch event {
	case inap.OrigAttemptAuthorized, inap.TermAttemptAuthorized:
		return authorised, authorised
	case inap.CollectedInfo:
		return collected, collected
	case inap.AnalysedInformation:
		return analysed, analysed
	case inap.OTermSeized, inap.FacilitySelectedAndAvailable:
		return seized, seized
	case inap.OAnswer, inap.TAnswer:
		return answered, answered
	case inap.OMidCall, inap.TMidCall:
		return talking, ended
	case inap.ODisconnect, inap.TDisconnect:
		return ended, ended
	case inap.RouteSelectFailure, inap.OCalledPartyBusy, inap.ONoAnswer, inap.OAbandon, inap.TBusy, inap.TNoAnswer, inap.TAbandon:
		return ended, answered
	}
	return attempted, attempted
}

func (a *arming) past(e inap.BCSMEvent) bool {
	_, deadline := stageOf(e.Event)
	return a.reached >= deadline
}

// met applies the implicit disarming of Q.1224. What outlives the called
// party's leg is forgotten too: a Connect arms it again, which does no harm.
func (a *arming) met(event inap.EventType, leg inap.Leg) {
	reaches, _ := stageOf(event)
	a.reached = max(a.reached, reaches)
	a.wants = slices.DeleteFunc(a.wants, func(w monitor.Want) bool { return w.Type == event })
	a.armed = slices.DeleteFunc(a.armed, func(e inap.BCSMEvent) bool { return a.past(e) || e.Event == event && (leg == 0 || e.Leg == leg) })
}

// giveUp leaves nothing to arm or to wait for.
func (a *arming) giveUp() { a.reached, a.armed, a.draining = ended, nil, false }

func legsOf(event inap.EventType) []inap.Leg {
	switch event {
	case inap.ODisconnect, inap.TDisconnect:
		return []inap.Leg{inap.Leg1, inap.Leg2}
	case inap.OrigAttemptAuthorized, inap.CollectedInfo, inap.AnalysedInformation, inap.OMidCall, inap.OAbandon, inap.TAbandon:
		return []inap.Leg{inap.Leg1}
	}
	return []inap.Leg{inap.Leg2}
}

func indexOf(events []inap.BCSMEvent, e inap.BCSMEvent) int {
	return slices.IndexFunc(events, func(other inap.BCSMEvent) bool { return other.Event == e.Event && other.Leg == e.Leg })
}

func isRequest(e inap.BCSMEvent) bool { return e.Mode == inap.Interrupted }

// raise adds an event to a list, in which a request outranks a notification.
func raise(events []inap.BCSMEvent, e inap.BCSMEvent) []inap.BCSMEvent {
	i := indexOf(events, e)
	if i < 0 {
		return append(events, e)
	}
	if isRequest(e) {
		events[i].Mode = e.Mode
	}
	return events
}

// plan returns all that should be armed: for the services, for the follower, and to learn how far the call gets.
func (c *call) plan() (plan []inap.BCSMEvent) {
	m := c.monitored
	var wanted []inap.BCSMEvent
	for _, want := range m.wants {
		for _, leg := range legsOf(want.Type) {
			e := inap.BCSMEvent{Event: want.Type, Mode: inap.NotifyAndContinue, Leg: leg}
			if want.Request {
				e.Mode = inap.Interrupted
			}
			if isTerminating(e.Event) == c.terminating && c.variant.HasEvent(e.Event) && !m.past(e) {
				wanted = raise(wanted, e)
			}
		}
	}
	if c.state == watching {
		plan = c.arming().Events
	}
	for _, e := range wanted {
		plan = raise(plan, e)
	}
	for _, p := range points {
		if event := c.eventAt(p); len(wanted) > 0 && event != 0 && p.ends != nil {
			plan = raise(plan, inap.BCSMEvent{Event: event, Mode: inap.NotifyAndContinue, Leg: p.leg})
		}
	}
	return slices.DeleteFunc(plan, m.past)
}

// rearming returns the operation, if one is needed, that brings the switch in line with the
// plan. If an instruction goes with it, the switch is waiting and no report can cross it.
func (c *call) rearming(instructs bool) []inap.Operation {
	m, plan := c.monitored, c.plan()
	mayBeAsked := !instructs && m.reached != ended && (m.draining || slices.ContainsFunc(m.armed, isRequest))
	if m.draining = len(plan) == 0 && mayBeAsked; len(plan) == 0 {
		if c.state = done; !m.draining {
			m.armed = nil
		}
	}
	var changes []inap.BCSMEvent
	for _, e := range plan {
		if i := indexOf(m.armed, e); i < 0 || m.armed[i].Mode != e.Mode || m.armed[i].ApplicationTimer != e.ApplicationTimer {
			changes = append(changes, e)
		}
	}
	for _, e := range m.armed {
		if indexOf(plan, e) < 0 {
			changes = append(changes, inap.BCSMEvent{Event: e.Event, Mode: inap.Transparent, Leg: e.Leg})
		}
	}
	if m.armed = plan; changes == nil {
		return nil
	}
	return []inap.Operation{&inap.RequestReportBCSMEvent{Events: changes}}
}
