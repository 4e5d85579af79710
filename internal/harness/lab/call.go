package lab

import (
	"cmp"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// call follows one dialling from what its phones hear. The run's lock guards it.
type call struct {
	verdict.Call
	caller phone.Party
	checks []verdict.Check
	legs   []*leg
	// announced counts the announcements that the SCP has ordered.
	announced int
	// heard counts the signals that answer a step, by kind.
	heard map[phone.SignalKind]int

	connected bool
	// leaving is set once the caller has hung up, and ended once the caller's end is free.
	leaving, ended bool
	// last is the signal that ended the call for the caller.
	last phone.Signal
	// notificationsAwaited is the scenario goroutine's alone.
	notificationsAwaited bool
}

// leg is the call at one called phone.
type leg struct {
	number number.Number
	party  phone.Party
	state  legState
	// condemned is set once the leg is bound to end, and cleared once it has.
	condemned, cleared bool
}

type legState uint8

const (
	offered legState = iota
	ringing
	answering
	talking
)

// liveLeg returns the leg at which the call now rests, or nil.
func (c *call) liveLeg() *leg {
	if n := len(c.legs); n > 0 && !c.legs[n-1].condemned && !c.legs[n-1].cleared {
		return c.legs[n-1]
	}
	return nil
}

func (c *call) condemnLeg() {
	if live := c.liveLeg(); live != nil {
		live.condemned = true
	}
}

func (c *call) announce(information inap.InformationToSend) {
	if information.Message != 0 {
		c.announced++
	}
}

// pendingPrompt returns the dialogue that waits for keys, or nil.
func (r *Run) pendingPrompt() *watch {
	for _, w := range r.watches {
		if w.call == r.call && w.prompt != nil {
			return w
		}
	}
	return nil
}

// unsettled says what the call still has to do by itself, or "" if it will rest
// as it is until the scenario's next step.
func (r *Run) unsettled() string {
	c := r.call
	asks := func(held bool) bool {
		return slices.ContainsFunc(r.watches, func(w *watch) bool { return w.call == c && w.asking && w.held == held })
	}
	live := c.liveLeg()
	if c.ended || c.leaving {
		live = nil
	}
	lingering := slices.IndexFunc(c.legs, func(l *leg) bool { return l != live && !l.cleared })
	switch {
	case asks(true):
		return ""
	case c.leaving && !c.ended:
		return "the caller has no final response"
	case !c.ended && r.pendingPrompt() != nil:
		if len(c.Announcements) < c.announced {
			return "the caller has not heard the prompt"
		}
		return ""
	case lingering >= 0:
		return "the call has not ended at " + string(c.legs[lingering].number)
	case c.ended:
		return ""
	case asks(false):
		return "the SCP has not given an instruction"
	case live == nil:
		return "no phone rings and the caller is still waiting"
	// With early media a caller need not get a 180, and after an answer cannot.
	case live.state == ringing && !c.Ringback && len(c.Announcements) == 0 && !c.connected:
		return string(live.number) + " rings, but the caller has not been told"
	case live.state >= answering && !c.connected:
		return string(live.number) + " has answered, but the caller is not connected"
	case live.state == answering:
		return "the answer of " + string(live.number) + " has not been acknowledged"
	}
	return ""
}

func (r *Run) callerHeard(c *call, signal phone.Signal) {
	r.markCaller(c, signal)
	c.heard[signal.Kind]++
	switch signal.Kind {
	case phone.Ringback:
		c.Ringback = true
	case phone.Connected:
		c.connected, c.Outcome.Status = true, signal.Status
	case phone.Announced:
		c.Announcements = append(c.Announcements, signal.Announcement)
		if c.CallerSide == verdict.SIP {
			r.sawAnnouncement(c, signal.Announcement)
		}
	case phone.Released:
		c.ended, c.last = true, signal
		if !c.leaving {
			r.movedOn(c)
		}
		r.sawFault("the caller", signal)
	}
}

func (r *Run) calleeHeard(c *call, l *leg, signal phone.Signal) {
	c.heard[signal.Kind]++
	switch signal.Kind {
	case phone.Connected:
		l.state = talking
	case phone.Released:
		if !l.cleared && l.state != offered {
			r.markAt(l.number, verdict.Milestone{Text: "is free"})
		}
		l.cleared = true
		r.sawFault(string(l.number), signal)
	}
}

func (r *Run) sawFault(party string, signal phone.Signal) {
	if signal.Fault != "" {
		r.find("the signalling of "+party, "every transaction to complete", signal.Fault)
	}
}

// offer is what every called phone does with a call.
func (l *Lab) offer(party phone.Party, setup ssf.Setup) phone.Listener {
	r := l.current.Load()
	if r == nil {
		party.Refuse(Unavailable)
		return func(phone.Signal) {}
	}
	return r.offer(party, setup)
}

func (r *Run) offer(party phone.Party, setup ssf.Setup) phone.Listener {
	var c *call
	var manner Manner
	arrival := &leg{number: setup.Called, party: party}
	r.update(func() {
		if c, manner = r.call, r.manners[setup.Called]; c == nil {
			r.find("a call at "+string(setup.Called), "none before anyone has dialled", "one from "+string(setup.Calling))
			c, manner = &call{heard: map[phone.SignalKind]int{}}, Manner{Refuses: Unavailable}
		}
		r.movedOn(c)
		if r.offHook(setup.Called) {
			manner = Manner{Refuses: Busy}
		}
		c.legs, c.Offered = append(c.legs, arrival), append(c.Offered, setup.Called)
		switch {
		case manner.Refuses != phone.Refusal{} || manner.RedirectsTo != "":
			arrival.condemned = true
			return
		case manner.Mute:
			return
		case manner.AnswersAtOnce:
			arrival.state = answering
		default:
			arrival.state = ringing
		}
		ring := verdict.Ring{Number: setup.Called, Calling: setup.Calling, Name: setup.Name}
		// A phone hides a number that is marked as withheld. It shows any name, so that one which leaks is seen.
		if setup.Withheld {
			ring.Calling = ""
		}
		if len(setup.Diversions) > 0 {
			ring.Original = setup.Diversions[0].From
		}
		c.Rings = append(c.Rings, ring)
		r.markRing(ring)
	})
	switch {
	case manner.Refuses != phone.Refusal{}:
		party.Refuse(manner.Refuses)
	case manner.RedirectsTo != "":
		party.Redirect(manner.RedirectsTo)
	case manner.AnswersAtOnce:
		party.Answer()
	case !manner.Mute:
		party.Ring()
	}
	return func(signal phone.Signal) { r.update(func() { r.calleeHeard(c, arrival, signal) }) }
}

// offHook reports whether a phone is in a call. One that is being cleared counts
// as free, since its CANCEL or BYE may lose a race with the next INVITE.
func (r *Run) offHook(n number.Number) bool {
	return slices.ContainsFunc(r.calls, func(c *call) bool {
		live := c.liveLeg()
		return !c.ended && !c.leaving && (c.From == n || live != nil && live.number == n)
	})
}

// conclude derives the outcome from what the phones heard.
func (c *call) conclude() {
	o, rang := &c.Outcome, len(c.Rings) > 0
	if rang {
		last := c.Rings[len(c.Rings)-1]
		o.Reached, o.Name = last.Number, last.Name
	}
	o.Status = cmp.Or(o.Status, c.last.Status)
	o.Cause, o.Tone, o.Reason = int(c.last.Cause), c.last.Tone, c.last.Reason
	switch {
	case c.connected:
		o.Result = verdict.Answered
	case c.leaving && c.ended:
		o.Result = verdict.Abandoned
	case !c.ended:
		o.Result, o.Reason = verdict.Failed, "the call never ended"
	case c.CallerSide == verdict.SIP:
		o.Result = verdict.ResultOfStatus(c.last.Status, c.last.Cause, rang)
	default:
		o.Result = verdict.ResultOfCause(c.last.Cause, rang)
	}
}
