package lab

import (
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// Prompting reports whether the caller is being asked for keys.
func (r *Run) Prompting() (prompting bool) {
	r.inspect(func(c *call) { prompting = !c.ended && r.pendingPrompt() != nil })
	return prompting
}

// Enter has the caller key an answer to the prompt, in band or else in INFO requests.
// Keys that do not complete the entry leave the prompt waiting for more.
func (r *Run) Enter(keys string, inBand bool) {
	if !r.Prompting() {
		r.failStep("a prompt for keys")
	}
	var w *watch
	var complete bool
	var entries int
	r.inspect(func(c *call) {
		w = r.pendingPrompt()
		entries = len(w.Entries)
		complete = len(keys) >= w.prompt.MaxDigits || w.prompt.EndDigits != "" && strings.HasSuffix(keys, w.prompt.EndDigits)
		if inBand && c.CallerSide == verdict.SIP {
			r.arrow(trace.Media, phoneLane(c.From), r.path.callers.lane, true, "keys", nil)
		}
	})
	if !complete {
		// Audio gives no sign of arrival, which a skipped timer would need.
		r.press(r.call.caller, keys, inBand && r.path.foreign)
		return
	}
	r.call.caller.Press(keys, inBand)
	r.Await("the keys", "them to reach the SCP", func() bool { return len(w.Entries) > entries || r.call.ended })
	r.settle("the service to go on", 0)
}

func (r *Run) press(party phone.Party, keys string, inBand bool) {
	if inBand {
		party.Press(keys, true)
	} else {
		r.awaitSignal(phone.KeysTaken, "an answer to INFO", func() { party.Press(keys, false) })
	}
}

// Press has a party press a key in an answered call. It goes in band if the
// network has shown that it has the audio, by playing an announcement.
func (r *Run) Press(party inap.Leg, key byte) {
	r.drainINAP()
	presser := r.party(party)
	midCall := map[inap.Leg]inap.EventType{inap.Leg1: inap.OMidCall, inap.Leg2: inap.TMidCall}[party]
	var watcher *watch
	var reports int
	var inBand bool
	r.inspect(func(c *call) {
		inBand = len(c.Announcements) > 0 && party == inap.Leg1
		for _, w := range r.watches {
			if w.call == c && !w.over && slices.ContainsFunc(w.armed, func(e inap.BCSMEvent) bool { return e.Event == midCall }) {
				watcher, reports = w, len(w.Reports)
			}
		}
	})
	r.press(presser, string(rune(key)), inBand)
	if watcher != nil {
		r.Await("the mid-call key", "a report of "+midCall.String(), func() bool { return len(watcher.Reports) > reports })
	}
	r.settle("the service to go on", 0)
}
