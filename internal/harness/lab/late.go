package lab

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// latePatience is how far a device's INAP may lag behind its SIP. Only a call that would otherwise fail waits it out.
const latePatience = 3 * time.Second

// awaitLateMessages gives a device time for what needs no answer, and so may
// come after the phones are done: a notification, or an error in a dialogue that it has not closed.
func (r *Run) awaitLateMessages() {
	r.awaitOpeningNotifications()
	r.wait(latePatience, func() bool {
		return r.record.Side == verdict.PSTN || !slices.ContainsFunc(r.calls, func(c *call) bool {
			c.conclude()
			return r.mayTellMore(c) && len(verdict.Judge(r.record.Side, &c.Call, c.checks)) > 0
		})
	})
}

func (r *Run) mayTellMore(c *call) bool {
	unclosed := func(w *watch) bool { return w.call == c && !w.closed && !w.scpID.IsZero() }
	return slices.ContainsFunc(r.watches, unclosed) || slices.ContainsFunc(r.lab.config.Network.Switch.Triggers, c.hasNotNotified)
}

// hasNotNotified reports whether a trigger is a notification that the call may meet, and that has not come.
func (c *call) hasNotNotified(t ssf.Trigger) bool {
	return t.Notify && t.Selects(c.From, c.To) &&
		!slices.ContainsFunc(c.Dialogues, func(d *verdict.Dialogue) bool { return d.Key == int(t.Key) })
}

// awaitOpeningNotifications waits, once for each call, for the notifications that it sends as soon as it is
// dialled. No phone shows that they are due, and one that came later would count for another call, or for none.
func (r *Run) awaitOpeningNotifications() {
	c := r.call
	if c == nil || c.notificationsAwaited || r.record.Side == verdict.PSTN {
		return
	}
	var held bool // by an earlier trigger, so that nothing is due yet
	defer func() { c.notificationsAwaited = !held }()
	r.wait(latePatience, func() bool {
		held = slices.ContainsFunc(r.watches, func(w *watch) bool { return w.call == c && w.asking && w.Event == inap.OrigAttemptAuthorized })
		return held || !slices.ContainsFunc(r.lab.config.Network.Switch.Triggers, func(t ssf.Trigger) bool {
			return t.Point == ssf.Point(inap.CollectedInfo.String()) && c.hasNotNotified(t)
		})
	})
}
