package ssf

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// relationship is one dialogue between a half and the SCP, opened by a trigger.
// It lasts while the call waits for it or it has events armed.
type relationship struct {
	half     *half
	trigger  *Trigger
	dialogue *tcap.Dialogue
	armed    []armedEvent
	// owed is a request that is due at the present DP and has not had its turn.
	owed *detection
	// unanswered is set if the call moved on while this relationship was being asked.
	unanswered bool
	tssf       *clock.Timer
	closed     bool
}

// armedEvent is a dynamically armed detection point.
type armedEvent struct {
	event   inap.EventType
	leg     Leg
	request bool
	// timer is the SCP's no-answer time, or zero.
	timer time.Duration
}

func (e armedEvent) matches(event inap.EventType, leg Leg) bool {
	return e.event == event && e.leg == leg
}

func (r *relationship) variant() inap.Variant { return r.half.call.layer.config.Variant }

func (r *relationship) asked() bool {
	s := r.half.call.waiting
	return s != nil && s.relationship == r
}

// sendNotification fires a trigger that needs no answer. Its dialogue has a prearranged end.
func (h *half) sendNotification(trigger *Trigger, at detection) {
	dialogue, err := h.begin(trigger, at, func(*tcap.Dialogue, tcap.Indication) {})
	if err != nil {
		h.note("the SCP was not notified: " + err.Error())
		return
	}
	dialogue.Close()
}

func (h *half) begin(trigger *Trigger, at detection, handler tcap.Handler) (*tcap.Dialogue, error) {
	layer := h.call.layer
	dialogue, err := layer.open(handler)
	if err != nil {
		return nil, err
	}
	components, err := layer.config.Variant.Invoke(dialogue, h.initialDP(trigger, at))
	if err != nil {
		dialogue.Close()
		return nil, err
	}
	return dialogue, dialogue.Begin(components...)
}

// query fires a trigger, and suspends the call until the SCP has answered.
func (h *half) query(trigger *Trigger, at detection, proceed func()) {
	c := h.call
	r := &relationship{half: h, trigger: trigger}
	h.relationships = append(h.relationships, r)
	c.layer.dialogues.Add(1)
	r.suspend(at, proceed)
	var err error
	r.dialogue, err = h.begin(trigger, at, func(_ *tcap.Dialogue, indication tcap.Indication) {
		c.layer.config.Do(func() { c.input(func() { r.receive(indication) }) })
	})
	if err != nil {
		r.failed(isup.TemporaryFailure, "the SCP cannot be reached: "+err.Error())
	}
}

// requestInstructions reports the event that is owed, and suspends the call.
func (r *relationship) requestInstructions(proceed func()) {
	at := *r.owed
	r.owed = nil
	r.suspend(at, proceed)
	if err := r.invoke(r.dialogue.Continue, r.half.eventReport(at, true)); err != nil {
		r.failed(isup.TemporaryFailure, "the SCP cannot be reached: "+err.Error())
	}
}

func (r *relationship) suspend(at detection, proceed func()) {
	c := r.half.call
	c.waiting = &suspension{relationship: r, at: at, proceed: proceed}
	r.startTssf(c.provisioning.Tssf)
	c.host.Trace(Step{Half: r.half.index, DP: at.dp, PIC: r.half.pic, Suspended: true})
}

func (r *relationship) startTssf(limit time.Duration) {
	r.half.call.after(&r.tssf, limit, func() {
		r.failed(isup.RecoveryOnTimerExpiry, fmt.Sprintf("the SCP gave no instruction within Tssf (%v)", limit))
	})
}

// failed gives the dialogue up. A call that waits for it gets the default handling.
func (r *relationship) failed(cause Cause, reason string) {
	h, asked := r.half, r.asked()
	r.abort()
	if !asked {
		h.note(reason)
		return
	}
	s := h.call.endSuspension()
	handling := cmp.Or(r.trigger.DefaultHandling, h.call.provisioning.DefaultHandling)
	h.note(fmt.Sprintf("%s; default handling: %s", reason, handling))
	if handling == ContinueCall {
		s.proceed()
	} else {
		h.release(networkRelease(cause, reason))
	}
}

// encounter disarms what a DP disarms, and reports the DP if it was armed.
func (r *relationship) encounter(at detection, maySuspend bool) {
	i := slices.IndexFunc(r.armed, func(e armedEvent) bool { return e.matches(at.event, at.leg) })
	request := i >= 0 && r.armed[i].request && maySuspend && !r.unanswered
	r.armed = slices.DeleteFunc(r.armed, func(e armedEvent) bool { return e.matches(at.event, at.leg) || disarms(at.dp, e) })
	switch {
	case request:
		r.owed = &at
	case i >= 0:
		r.report(at)
	default:
		r.endIfIdle()
	}
}

// report sends a notification, in the dialogue's last message if nothing stays armed.
func (r *relationship) report(at detection) {
	send := r.dialogue.Continue
	if len(r.armed) == 0 {
		send = r.dialogue.End
		r.forget()
	}
	if err := r.invoke(send, r.half.eventReport(at, false)); err != nil {
		r.failed(isup.TemporaryFailure, "the SCP was not notified: "+err.Error())
	}
}

func (r *relationship) invoke(send func(...tcap.Component) error, op inap.Operation) error {
	components, err := r.variant().Invoke(r.dialogue, op)
	if err != nil {
		return err
	}
	return send(components...)
}

// reply sends a component that answers one of the SCP's. If the dialogue is
// gone, its final indication is on the way and deals with that.
func (r *relationship) reply(component tcap.Component, err error) {
	if err == nil && !r.closed {
		_ = r.dialogue.Continue(component)
	}
}

func (r *relationship) endIfIdle() {
	if len(r.armed) == 0 && r.owed == nil && !r.asked() {
		r.end()
	}
}

// end closes the dialogue. The SCP cannot know that an armed event has become
// impossible, so this is never a prearranged end.
func (r *relationship) end() {
	switch {
	case r.unanswered:
		r.abort()
	case !r.closed:
		r.forget()
		_ = r.dialogue.End() // a lost association has ended it already
	}
}

func (r *relationship) abort() {
	if r.dialogue != nil {
		_ = r.dialogue.Abort() // fails only if the dialogue is over
	}
	r.forget()
}

func (r *relationship) forget() {
	if r.closed {
		return
	}
	r.closed, r.armed, r.owed = true, nil, nil
	h := r.half
	h.relationships = slices.DeleteFunc(h.relationships, func(other *relationship) bool { return other == r })
	h.call.layer.dialogues.Add(-1)
}
