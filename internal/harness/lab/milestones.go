package lab

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
)

// The methods here say what events mean, in words that are the same on both sides. All need the run's lock.

// markNext marks the event that is about to be added.
func (r *Run) markNext(milestone verdict.Milestone) {
	milestone.Event = len(r.record.Trace.Events)
	r.record.Milestones = append(r.record.Milestones, milestone)
}

// markAt marks the latest event at a phone.
func (r *Run) markAt(n number.Number, milestone verdict.Milestone) {
	for i, event := range slices.Backward(r.record.Trace.Events) {
		// A SIP phone has already sent its 100 or its ACK when it acts on a message.
		if event.To == phoneLane(n) || event.Kind == trace.Line && event.From == phoneLane(n) {
			milestone.Event, milestone.Party = i, string(phoneLane(n))
			r.record.Milestones = append(r.record.Milestones, milestone)
			return
		}
	}
}

func (r *Run) markRing(ring verdict.Ring) {
	text := fmt.Sprint("gets a call from ", cmp.Or(ring.Calling, "no number"))
	r.markAt(ring.Number, verdict.Milestone{Text: text, Name: ring.Name, Original: ring.Original})
}

// markCaller comes before the call takes the signal in.
func (r *Run) markCaller(c *call, signal phone.Signal) {
	var text string
	switch released := signal.Kind == phone.Released && !c.ended; {
	case signal.Kind == phone.Announced:
		text = fmt.Sprint("hears announcement ", signal.Announcement)
	case signal.Kind == phone.Connected && !c.connected:
		text = "is connected"
	case released && (c.connected || c.leaving):
		text = "is free"
	case released:
		refused := call{Call: c.Call, ended: true, last: signal}
		refused.conclude()
		text = fmt.Sprint("gets the result ", refused.Outcome.Result)
	default:
		return
	}
	r.markAt(c.From, verdict.Milestone{Text: text})
}
