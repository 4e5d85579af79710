package lab

import (
	"errors"

	"github.com/sinlab/sinlab/internal/harness/phone"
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

// Deflect makes the phone that rings send the call to another number.
func (r *Run) Deflect(to number.Number) {
	r.condemn(r.needLeg(ringing)).Redirect(to)
	r.settle("the call to go elsewhere or end", 0)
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
