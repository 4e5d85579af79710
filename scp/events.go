package scp

import (
	"slices"
	"strings"

	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

const maxRingTime inap.Seconds = 2047

// A point is an event that the SCP arms, in both halves of the call model.
type point struct {
	originating, terminating inap.EventType // zero if the half lacks it
	leg                      inap.Leg
	// watched is the services' name for it, if they can wait for it.
	watched services.Event
	// ends lists the watches that it makes pointless. While one of them is on,
	// the point is armed as a notification.
	ends []services.Event
}

var (
	beforeAnswer = []services.Event{services.Busy, services.NoAnswer}
	afterAnswer  = []services.Event{services.MidCall}
	everyWatch   = []services.Event{services.Busy, services.NoAnswer, services.MidCall}
)

var points = []point{
	{inap.RouteSelectFailure, 0, inap.Leg2, 0, everyWatch},
	{inap.OCalledPartyBusy, inap.TBusy, inap.Leg2, services.Busy, everyWatch},
	{inap.ONoAnswer, inap.TNoAnswer, inap.Leg2, services.NoAnswer, everyWatch},
	{inap.OAnswer, inap.TAnswer, inap.Leg2, 0, beforeAnswer},
	{inap.OMidCall, inap.TMidCall, inap.Leg1, services.MidCall, nil},
	{inap.ODisconnect, inap.TDisconnect, inap.Leg1, 0, afterAnswer},
	{inap.ODisconnect, inap.TDisconnect, inap.Leg2, 0, afterAnswer},
	{inap.OAbandon, inap.TAbandon, inap.Leg1, 0, everyWatch},
}

func isTerminating(event inap.EventType) bool {
	switch event {
	case inap.TermAttempt, inap.TermAttemptAuthorized, inap.FacilitySelectedAndAvailable, inap.CallAccepted,
		inap.TBusy, inap.TNoAnswer, inap.TAnswer, inap.TMidCall, inap.TSuspended, inap.TReAnswer, inap.TDisconnect, inap.TAbandon:
		return true
	}
	return false
}

func (c *call) eventAt(p point) inap.EventType {
	if c.terminating {
		return p.terminating
	}
	return p.originating
}

// watch keeps the watches that the variant can arm. With none, the SCP is done with the call.
func (c *call) watch(watches []services.Watch) {
	c.watches, c.state = nil, done
	for _, w := range watches {
		if slices.ContainsFunc(points, func(p point) bool { return p.watched != 0 && p.watched == w.Event && c.variant.HasEvent(c.eventAt(p)) }) {
			c.watches, c.state = append(c.watches, w), watching
		}
	}
}

func (c *call) watchFor(event services.Event) (services.Watch, bool) {
	for _, w := range c.watches {
		if w.Event == event {
			return w, true
		}
	}
	return services.Watch{}, false
}

func (p point) endsWatch(w services.Watch) bool { return slices.Contains(p.ends, w.Event) }

// arming returns the operation that arms the watched events, and those that end the watch.
func (c *call) arming() *inap.RequestReportBCSMEvent {
	events := make([]inap.BCSMEvent, 0, len(points))
	for _, p := range points {
		event := inap.BCSMEvent{Event: c.eventAt(p), Mode: inap.NotifyAndContinue, Leg: p.leg}
		w, watched := c.watchFor(p.watched)
		if watched {
			event.Mode = inap.Interrupted
		}
		if w.Event == services.NoAnswer {
			event.ApplicationTimer = min(max(inap.SecondsOf(w.RingTime), 0), maxRingTime)
		}
		if event.Event != 0 && (watched || slices.ContainsFunc(c.watches, p.endsWatch)) {
			events = append(events, event)
		}
	}
	return &inap.RequestReportBCSMEvent{Events: events}
}

// reported takes an EventReportBCSM. The operation has no errors, so one that
// is out of place is passed over, and the call let go on if it waits.
func (c *call) reported(op *inap.EventReportBCSM) {
	if c.state == unasked || c.state >= done {
		return
	}
	var p point
	if i := slices.IndexFunc(points, func(p point) bool { return op.Event != 0 && c.eventAt(p) == op.Event }); i >= 0 {
		p = points[i]
	}
	waits := op.MessageType == inap.Request
	if c.state != watching {
		// Only the caller is in the call. A report about the party that it let go is late.
		if p.originating == inap.OAbandon || p.originating == inap.ODisconnect && op.Leg != inap.Leg2 {
			c.state, c.awaited = done, nil
			c.letPass(waits)
		}
		return
	}
	w, watched := c.watchFor(p.watched)
	switch {
	case watched && waits && pressed(w, op):
		c.resume(services.Report{Event: w.Event})
	case watched && waits && c.monitored != nil:
		c.letPass(waits)
	case watched && waits:
		// Reporting another key has disarmed the event.
		c.awaited = c.awaited[:0]
		c.must(c.invoke(&inap.RequestReportBCSMEvent{
			Events: []inap.BCSMEvent{{Event: op.Event, Mode: inap.Interrupted, Leg: p.leg}},
		}, &inap.Continue{}))
	default:
		if p.originating == inap.ODisconnect {
			p.ends = everyWatch // also when the answer went unreported
		}
		c.watch(slices.DeleteFunc(c.watches, func(w services.Watch) bool { return w.Event == p.watched || p.endsWatch(w) }))
		c.letPass(waits)
	}
}

// pressed reports whether a mid-call report is of the watched key. One that names no key counts.
func pressed(w services.Watch, op *inap.EventReportBCSM) bool {
	keys := op.Digits.Digits
	return w.Event != services.MidCall || w.Key == 0 || keys == "" || strings.IndexByte(keys, w.Key) >= 0
}

// letPass lets the call go on from an event that no service wants, if the switch waits there.
func (c *call) letPass(waits bool) {
	if !waits {
		return
	}
	var ops []inap.Operation
	if c.awaited = c.awaited[:0]; c.monitored != nil {
		ops = c.rearming(true)
	}
	c.must(c.invoke(append(ops, &inap.Continue{})...))
}
