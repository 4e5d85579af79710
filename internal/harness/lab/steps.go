package lab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Dial places a call, to which the steps that follow apply.
func (r *Run) Dial(setup ssf.Setup) {
	r.place(setup)
	r.settle("a phone to ring or the call to be refused", 0)
}

func (r *Run) place(setup ssf.Setup) {
	c := r.begin(setup.Calling, setup.Called)
	var network phone.Network = r.path.callers.lines
	if c.CallerSide == verdict.SIP {
		network = r.SIPPhone(setup.Calling)
	}
	c.caller = network.Dial(setup, func(signal phone.Signal) { r.update(func() { r.callerHeard(c, signal) }) })
}

// DialRaw sends bytes from a number's SIP phone in place of its INVITE. The
// scenario plays the caller itself, so the call has no outcome of its own.
func (r *Run) DialRaw(from, to number.Number, invite []byte) {
	c := r.begin(from, to)
	r.update(func() { c.ended = true })
	r.SIPPhone(from).SendRaw(invite)
}

func (r *Run) begin(from, to number.Number) *call {
	r.drainINAP()
	r.provision()
	r.registerPhones(from, to)
	c := &call{Call: verdict.Call{From: from, To: to, CallerSide: verdict.SIP}, heard: map[phone.SignalKind]int{}}
	if r.path.callers.lines != nil {
		c.CallerSide = verdict.PSTN
	}
	r.update(func() {
		r.calls, r.call = append(r.calls, c), c
		r.markNext(verdict.Milestone{Party: string(phoneLane(from)), Text: "dials " + string(to)})
	})
	return c
}

// inspect runs f on the latest call, under the lock.
func (r *Run) inspect(f func(c *call)) {
	if r.call == nil {
		r.Abort(errors.New("the scenario must dial before any other step"))
	}
	r.update(func() { f(r.call) })
}

// Expect states what must be true of the latest call once it has ended.
func (r *Run) Expect(checks ...verdict.Check) {
	r.inspect(func(c *call) { c.checks = append(c.checks, checks...) })
}

// Observed returns the latest call as far as it has got.
func (r *Run) Observed() (seen verdict.Call) {
	r.inspect(func(c *call) {
		seen = c.Call
		seen.Dialogues = nil
		for _, d := range c.Dialogues {
			copied := *d
			seen.Dialogues = append(seen.Dialogues, &copied)
		}
	})
	return seen
}

// InProgress reports whether the caller is still in the call.
func (r *Run) InProgress() (up bool) {
	r.inspect(func(c *call) { up = !c.ended })
	return up
}

// Ringing reports whether a phone rings.
func (r *Run) Ringing() bool { return r.legAt(ringing) != nil }

// Talking reports whether the caller is connected to a phone.
func (r *Run) Talking() bool { return r.legAt(talking) != nil }

// Prompting reports whether the caller is being asked for keys.
func (r *Run) Prompting() (prompting bool) {
	r.inspect(func(c *call) { prompting = !c.ended && r.pendingPrompt() != nil })
	return prompting
}

func (r *Run) legAt(state legState) (found *leg) {
	r.inspect(func(c *call) {
		if live := c.liveLeg(); live != nil && live.state == state && !c.ended && (state != talking || c.connected) {
			found = live
		}
	})
	return found
}

// needLeg returns the leg that a step acts on, or fails the run with what happened instead.
func (r *Run) needLeg(state legState) *leg {
	found := r.legAt(state)
	if found == nil {
		r.failStep(map[legState]string{ringing: "a phone to ring", talking: "the parties to be connected"}[state])
	}
	return found
}

func (r *Run) failStep(expected string) {
	observed := "a call that is still being set up"
	r.inspect(func(c *call) {
		if c.ended {
			c.conclude()
			observed = "the call ended: " + c.Outcome.String()
		} else if c.connected {
			observed = "a call that is already answered"
		}
	})
	r.Fail("the call's progress", expected, observed)
}

// Answer picks up the phone that rings.
func (r *Run) Answer() {
	callee := r.needLeg(ringing)
	r.update(func() { callee.state = answering })
	callee.party.Answer()
	r.settle("the parties to be connected", 0)
}

// Refuse makes the phone that rings turn the call down.
func (r *Run) Refuse(refusal phone.Refusal) {
	r.condemn(r.needLeg(ringing)).Refuse(refusal)
	r.settle("the call to end or go elsewhere", 0)
}

func (r *Run) condemn(l *leg) phone.Party {
	r.update(func() { l.condemned = true })
	return l.party
}

// HangUp makes a party hang up: the caller at any time, the callee after answering.
func (r *Run) HangUp(party inap.Leg) {
	if party == inap.Leg2 {
		r.condemn(r.needLeg(talking)).HangUp()
	} else {
		if !r.InProgress() {
			r.failStep("a call for the caller to hang up")
		}
		r.inspect(func(c *call) {
			c.leaving = true
			r.stopHolding()
		})
		r.call.caller.HangUp()
	}
	r.inspect(func(c *call) { c.EndedBy = party })
	r.settle("the call to end at both phones", 0)
}

// stopHolding notes that the node will give up on the scripts that hold it. A
// dialogue that the SCP never answered then ends with no message (Q.774).
func (r *Run) stopHolding() {
	for _, w := range r.watches {
		if w.held && w.call == r.call {
			w.held, w.asking = false, false
			w.over = w.scpID.IsZero()
		}
	}
}

// Cut breaks the callee's connection, and has the caller find out.
func (r *Run) Cut() {
	callee := r.needLeg(talking)
	r.condemn(callee).Cut()
	r.Await("the callee's line", "it to be cut", func() bool { return callee.cleared })
	r.call.caller.Refresh()
	r.settle("the call to end", 0)
}

// Refresh has a party renew the session, as a re-INVITE does.
func (r *Run) Refresh(party inap.Leg) {
	r.awaitSignal(phone.Refreshed, "an answer to the re-INVITE", r.party(party).Refresh)
	r.needLeg(talking)
}

func (r *Run) party(party inap.Leg) phone.Party {
	if callee := r.needLeg(talking); party == inap.Leg2 {
		return callee.party
	}
	return r.call.caller
}

func (r *Run) awaitSignal(kind phone.SignalKind, expected string, act func()) {
	var before int
	r.inspect(func(c *call) { before = c.heard[kind] })
	act()
	r.Await("the call's progress", expected, func() bool { return r.call.heard[kind] > before || r.call.ended })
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

// Timers returns Tssf and the no-answer time of the side's switch or proxy.
func (r *Run) Timers() (tssf, noAnswer time.Duration) {
	p := r.lab.config.Network.Switch.WithDefaults()
	if foreign := r.lab.config.Proxy; r.path.foreign {
		return cmp.Or(foreign.Tssf, p.Tssf), cmp.Or(foreign.NoAnswer, p.NoAnswer)
	}
	return p.Tssf, p.NoAnswer
}

// longestDigitTimeout is the most that INAP can ask for.
const longestDigitTimeout = 127 * time.Second

// TimeOut lets the timer expire on which the call rests: Tssf while the SCP is
// silent, the wait for a key at a prompt, or else the no-answer timer.
func (r *Run) TimeOut() {
	r.drainINAP()
	tssf, limit := r.Timers()
	expired := func() bool { return true }
	var rests bool
	r.inspect(func(c *call) {
		prompt := r.pendingPrompt()
		held := slices.IndexFunc(r.watches, func(w *watch) bool { return w.held && w.call == c })
		switch rests = !c.ended; {
		case held >= 0:
			limit = cmp.Or(r.watches[held].reset, tssf)
			r.stopHolding()
		case prompt != nil:
			entries := len(prompt.Entries)
			limit = cmp.Or(max(prompt.prompt.FirstDigitTimeout, prompt.prompt.InterDigitTimeout).Duration(), longestDigitTimeout)
			expired = func() bool { return len(prompt.Entries) > entries || c.ended }
		default:
			live := c.liveLeg()
			if rests = rests && live != nil && live.state == ringing; rests {
				live.condemned = true
			}
			limit = cmp.Or(r.longestArmedTimer(), limit)
		}
	})
	if !rests {
		r.failStep("a call that waits for a timer")
	}
	if !r.path.foreign {
		r.skipToTimer(limit)
		limit = 0
	}
	r.awaitFor("the call's progress", "the timer to expire and the call to go on", limit, func() string {
		if !expired() {
			return "the prompt is still waiting"
		}
		return r.unsettled()
	})
}

func (r *Run) longestArmedTimer() (longest time.Duration) {
	for _, w := range r.watches {
		for _, event := range w.armed {
			if w.call == r.call && !w.over {
				longest = max(longest, event.ApplicationTimer.Duration())
			}
		}
	}
	return longest
}

func (r *Run) skipToTimer(within time.Duration) {
	r.flush()
	var left time.Duration
	r.Await("the call's timers", fmt.Sprint("one that expires within ", within), func() (running bool) {
		left, running = r.lab.clock.Next()
		// With a foreign SCP time is real, and a short timer may have expired by itself.
		if !running || left > within {
			left = 0
			return r.unsettled() == "" && r.pendingPrompt() == nil
		}
		return true
	})
	r.skip(left)
}

func (r *Run) skip(d time.Duration) {
	r.Note(fmt.Sprint(d.Round(time.Second), " later"))
	r.lab.clock.Advance(d)
}

// Wait lets time pass. Only a device that is not ours makes it real time.
func (r *Run) Wait(d time.Duration) {
	if r.path.foreign {
		r.wait(d, func() bool { return false })
		return
	}
	r.flush()
	r.drainINAP()
	r.skip(d)
	r.flush()
	r.drainINAP()
}

// StopSCP takes the SCP off the network for the rest of the run. The lab is of no use afterwards.
func (r *Run) StopSCP() {
	r.needOwnSCP()
	for _, k := range r.path.links {
		k.server.Close()
	}
	r.update(func() {
		r.remark(trace.Note, "SCP", "goes down")
		for _, w := range r.watches {
			w.over, w.asking, w.held, w.prompt = true, false, false, nil
		}
	})
}

// Complete places the simplest of calls: whoever rings answers, and the caller hangs up.
func (r *Run) Complete(setup ssf.Setup) {
	r.Dial(setup)
	if r.Ringing() {
		r.Answer()
	}
	if r.InProgress() {
		r.HangUp(inap.Leg1)
	}
}
