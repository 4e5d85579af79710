package ssf

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

const (
	// maxRoutings bounds how often services and redirections send one call
	// somewhere else, so that no loop among them is endless.
	maxRoutings = 24
	// presentationGuard ends a leg that nobody else times. RFC 3261 §16.6 wants
	// Timer C above three minutes.
	presentationGuard = 181 * time.Second
	// maxHeld bounds the events kept while a call waits for the SCP.
	maxHeld = 32
)

// Call is one call in the layer: a chain of halves, originating and terminating
// by turns. Set-up moves along the chain and the called side's events move back.
type Call struct {
	layer        *Layer
	provisioning *Provisioning
	host         Host
	halves       []*half

	// waiting is set while the call is suspended at a detection point.
	waiting *suspension
	// held are the called side's events that came during a suspension.
	held []func()
	// inbox defers the events that a host reports from inside one of its methods.
	inbox   []func()
	running bool

	// leg counts presentations, so that a held event of a withdrawn leg is dropped.
	leg       int
	presented bool
	guard     *clock.Timer
	routings  int
	// tried lists the numbers at which the call has sought an answer since the last one.
	tried []Number

	answered bool
	clearing bool
	ended    bool
}

// Start begins the call. The host may get Release before Start returns.
func (c *Call) Start(setup Setup) {
	c.input(func() { c.addHalf(setup).originate() })
}

// Trying reports that the next hop took the call (100).
func (c *Call) Trying() { c.fromPresented((*half).trying) }

// Alerting reports that the called phone rings (180). Repeats go straight to Host.Alerting.
func (c *Call) Alerting() { c.fromPresented((*half).alerting) }

// Answer reports that the called party answered (2xx).
func (c *Call) Answer() {
	c.fromPresented(func(h *half) {
		stop(&c.guard)
		c.tried = nil
		h.answer()
	})
}

// Refuse reports that the presented leg failed before an answer. A switch gives
// the cause, a SIP host the status; the one left zero is derived from the other.
func (c *Call) Refuse(cause Cause, status int) {
	if cause == 0 {
		cause = CauseOf(status)
	}
	if status == 0 {
		status = StatusOf(cause)
	}
	c.fromPresented(func(h *half) {
		c.legGone()
		h.refused(Release{Cause: cause, Status: status, By: Callee})
	})
}

// Redirect reports that the called side named another number to try (3xx). One
// that the call has tried already fails it, on a switch as in RFC 3261 §16.5.
func (c *Call) Redirect(to Number) {
	c.fromPresented(func(h *half) {
		c.legGone()
		if slices.Contains(c.tried, to) {
			h.refused(Release{Cause: isup.ExchangeRoutingError, Status: StatusOf(isup.ExchangeRoutingError), By: Callee})
		} else {
			h.redirected(to)
		}
	})
}

// HangUp reports that a party hung up: the caller at any time, the callee after answering.
func (c *Call) HangUp(leg Leg) {
	release := Release{Cause: isup.NormalClearing, Status: statusTerminated, By: leg}
	if leg == Callee {
		c.fromPresented(func(h *half) {
			c.legGone()
			h.calleeLeft(release)
		})
		return
	}
	c.input(func() {
		if c.clearing {
			return
		}
		c.clearing = true
		c.interrupt()
		c.callerLeft(0, release)
	})
}

// Fail reports that the network lost the connection, or that the host gives the call up.
func (c *Call) Fail(reason string) {
	c.input(func() {
		c.interrupt()
		for _, h := range slices.Backward(c.halves) {
			h.connectionFailed()
		}
		c.finish(networkRelease(isup.TemporaryFailure, reason))
	})
}

// Key reports a key press: a digit for a prompt, or a mid-call signal.
func (c *Call) Key(leg Leg, key byte) {
	c.input(func() {
		if prompt := c.interaction(); prompt != nil && leg == Caller {
			prompt.key(key)
		} else if c.waiting == nil && c.answered && !c.clearing {
			c.midCall(0, leg, key)
		}
	})
}

// Played reports that the announcement of Resource.Play has ended.
func (c *Call) Played() {
	c.input(func() {
		if prompt := c.interaction(); prompt != nil {
			prompt.played()
		}
	})
}

// Suspended reports whether the call waits for the SCP at a detection point.
func (c *Call) Suspended() bool { return c.waiting != nil }

// input runs one event to its end before the next, then whatever it unblocked.
func (c *Call) input(event func()) {
	if c.running {
		c.inbox = append(c.inbox, event)
		return
	}
	c.running = true
	for event != nil && !c.ended {
		event()
		event = c.nextEvent()
	}
	c.running = false
}

func (c *Call) nextEvent() (event func()) {
	switch {
	case c.waiting == nil && len(c.held) > 0:
		event, c.held = c.held[0], c.held[1:]
	case len(c.inbox) > 0:
		event, c.inbox = c.inbox[0], c.inbox[1:]
	}
	return event
}

// fromPresented hands an event of the presented leg to the last half.
func (c *Call) fromPresented(event func(last *half)) {
	leg := c.leg
	c.whenResumed(func() {
		if c.presented && c.leg == leg {
			event(c.last())
		}
	})
}

// whenResumed runs an event as soon as the call is not suspended.
func (c *Call) whenResumed(event func()) {
	c.input(func() {
		switch {
		case c.clearing:
		case c.waiting == nil:
			event()
		case len(c.held) < maxHeld:
			c.held = append(c.held, event)
		default:
			c.Fail("the called side sent too many events while the SCP was being asked")
		}
	})
}

// after runs an event on the host's queue once d has passed, unless *timer was
// stopped or replaced by then.
func (c *Call) after(timer **clock.Timer, d time.Duration, event func()) {
	stop(timer)
	var started *clock.Timer
	started = c.layer.clock.AfterFunc(d, func() {
		c.layer.config.Do(func() {
			if *timer == started {
				c.input(event)
			}
		})
	})
	*timer = started
}

func stop(timer **clock.Timer) {
	(*timer).Stop()
	*timer = nil
}

func (c *Call) last() *half { return c.halves[len(c.halves)-1] }

func (c *Call) present(setup Setup) {
	if setup.Withheld {
		setup.Name = ""
	}
	c.leg++
	c.presented = true
	c.after(&c.guard, max(presentationGuard, 2*c.provisioning.NoAnswer), func() {
		c.fromPresented(func(h *half) {
			c.withdraw(isup.RecoveryOnTimerExpiry)
			h.refused(Release{Cause: isup.NoUserResponding, Status: statusTimeout, Reason: "the called side never answered"})
		})
	})
	c.host.Present(setup)
}

func (c *Call) legGone() {
	c.presented = false
	stop(&c.guard)
}

func (c *Call) withdraw(cause Cause) {
	if c.presented {
		c.legGone()
		c.host.Withdraw(cause)
	}
}

// dropAfter clears everything on the called side of a half.
func (c *Call) dropAfter(h *half, cause Cause) {
	for c.last() != h {
		c.last().dropped(cause)
		c.halves = c.halves[:len(c.halves)-1]
	}
	c.withdraw(cause)
}

// callerLeft takes the caller's hang-up through the halves from index i on.
func (c *Call) callerLeft(i int, release Release) {
	if i == len(c.halves) {
		c.finish(release)
		return
	}
	h := c.halves[i]
	h.detect(h.abandonment(release.Cause), func() {
		h.retire()
		c.callerLeft(i+1, release)
	})
}

func (c *Call) midCall(i int, leg Leg, key byte) {
	// While a follow-on call is being set up, its halves are not yet in a call.
	if i == len(c.halves) || !c.halves[i].active() {
		return
	}
	h := c.halves[i]
	dp := h.pick(bcsm.OMidCall, bcsm.TMidCall)
	h.detect(detection{dp: dp, leg: leg, key: key}, func() { c.midCall(i+1, leg, key) })
}

func (c *Call) finish(release Release) {
	c.interrupt()
	c.legGone()
	for _, h := range c.halves {
		h.retire()
	}
	c.ended = true
	c.halves, c.held, c.inbox = nil, nil, nil
	c.layer.calls.Add(-1)
	c.host.Release(release)
}
