package lab

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// latePatience is how far a device's INAP may lag behind its SIP. Only a call that would otherwise fail waits it out.
const latePatience = 3 * time.Second

// awaitLateMessages gives a device time for what needs no answer, and so may
// come after the phones are done: a notification, or an error in a dialogue that it has not closed.
func (r *Run) awaitLateMessages() {
	r.wait(latePatience, func() bool {
		return r.record.Side == verdict.PSTN || !slices.ContainsFunc(r.calls, func(c *call) bool {
			c.conclude()
			return r.mayTellMore(c) && len(verdict.Judge(r.record.Side, &c.Call, c.checks)) > 0
		})
	})
}

func (r *Run) mayTellMore(c *call) bool {
	unclosed := func(w *watch) bool { return w.call == c && !w.closed && !w.scpID.IsZero() }
	unheard := func(t ssf.Trigger) bool {
		return t.Notify && t.Selects(c.From, c.To) &&
			!slices.ContainsFunc(c.Dialogues, func(d *verdict.Dialogue) bool { return d.Key == int(t.Key) })
	}
	return slices.ContainsFunc(r.watches, unclosed) || slices.ContainsFunc(r.lab.config.Network.Switch.Triggers, unheard)
}
