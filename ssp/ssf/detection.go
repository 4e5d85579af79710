package ssf

import (
	"cmp"
	"slices"

	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// detection is one encounter with a detection point.
type detection struct {
	dp bcsm.DP
	// stay keeps the point in call although the DP is processed.
	stay bool
	// event is the DP as INAP sees it, and zero where INAP has no name for it.
	event inap.EventType
	leg   Leg
	cause Cause
	key   byte
}

// suspension is a call that waits at a DP for the instructions of one relationship.
type suspension struct {
	relationship *relationship
	at           detection
	// proceed goes on with the DP's other requests, and then with the call.
	proceed     func()
	interaction *interaction
}

func (h *half) pass(dp bcsm.DP, next func()) { h.detect(detection{dp: dp}, next) }

// detect processes a DP in the order of Q.1214: notifications before
// requests, and armed events before triggers. It calls next unless a service
// takes the call elsewhere.
func (h *half) detect(at detection, next func()) {
	at = h.complete(at)
	h.notify(at, true)
	h.request(at, next)
}

func (h *half) complete(at detection) detection {
	row := rowOfDP(at.dp, h.active())
	at.event, at.leg = row.event, cmp.Or(at.leg, row.leg)
	return at
}

// notify tells every relationship of the DP and fires its notification triggers.
func (h *half) notify(at detection, maySuspend bool) {
	for _, r := range slices.Clone(h.relationships) {
		r.encounter(at, maySuspend)
	}
	for trigger := h.takeTrigger(at.event, true); trigger != nil; trigger = h.takeTrigger(at.event, true) {
		if _, gapped := h.call.layer.gapped(trigger, h.setup); !gapped {
			h.sendNotification(trigger, at)
		}
	}
}

// request suspends the call for each request that is due at the DP, one at a time.
func (h *half) request(at detection, next func()) {
	if i := slices.IndexFunc(h.relationships, func(r *relationship) bool { return r.owed != nil }); i >= 0 {
		h.relationships[i].requestInstructions(func() { h.request(at, next) })
		return
	}
	if trigger := h.takeTrigger(at.event, false); trigger != nil {
		if cause, gapped := h.call.layer.gapped(trigger, h.setup); gapped {
			h.release(networkRelease(cause, "the SCP asked for call gapping"))
		} else {
			h.query(trigger, at, func() { h.request(at, next) })
		}
		return
	}
	if at.stay {
		h.enter(at.dp, h.pic)
	} else {
		h.enter(at.dp, at.dp.To())
	}
	next()
}

func (h *half) due(trigger *Trigger, event inap.EventType) bool {
	return trigger.Selects(h.served(), h.setup.Called) && trigger.Point.is(event) &&
		h.call.layer.config.Serves.includes(h) && !slices.Contains(h.fired, trigger)
}

// takeTrigger returns the next trigger that is due, and uses it up.
func (h *half) takeTrigger(event inap.EventType, notify bool) *Trigger {
	if event == 0 {
		return nil
	}
	triggers := h.call.provisioning.Triggers
	for i := range triggers {
		if trigger := &triggers[i]; trigger.Notify == notify && h.due(trigger, event) {
			h.fired = append(h.fired, trigger)
			return trigger
		}
	}
	return nil
}

// awaited reports whether the SCP will be asked at the event.
func (h *half) awaited(event inap.EventType) bool {
	triggers := h.call.provisioning.Triggers
	for i := range triggers {
		if !triggers[i].Notify && h.due(&triggers[i], event) {
			return true
		}
	}
	return slices.ContainsFunc(h.relationships, func(r *relationship) bool {
		return slices.ContainsFunc(r.armed, func(e armedEvent) bool { return e.event == event && e.request })
	})
}

func (c *Call) hasTerminatingTrigger(setup Setup) bool {
	return c.layer.config.Serves != OriginatingOnly && slices.ContainsFunc(c.provisioning.Triggers, func(t Trigger) bool {
		return !t.Point.originating() && t.Selects(setup.Calling, setup.Called)
	})
}

// endSuspension ends the wait for the SCP and returns what it was.
func (c *Call) endSuspension() *suspension {
	s := c.waiting
	if s != nil {
		c.waiting = nil
		stop(&s.relationship.tssf)
		s.interaction.disconnect()
	}
	return s
}

// interrupt leaves the current DP for good. The relationship that was being
// asked learns so from the next event or the end of its dialogue; those whose
// turn had not come get their event as a notification.
func (c *Call) interrupt() {
	if s := c.endSuspension(); s != nil {
		s.relationship.unanswered = true
	}
	for _, h := range c.halves {
		for _, r := range slices.Clone(h.relationships) {
			if at := r.owed; at != nil {
				r.owed = nil
				r.report(*at)
			}
		}
	}
}
