package lab

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/sigtran/inap"
)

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
	tssf, noAnswer := r.Timers()
	var limit func() time.Duration
	expired := func() bool { return true }
	var rests bool
	r.inspect(func(c *call) {
		prompt := r.pendingPrompt()
		held := slices.IndexFunc(r.watches, func(w *watch) bool { return w.held && w.call == c })
		switch rests = !c.ended; {
		case held >= 0:
			limit = fixed(cmp.Or(r.watches[held].reset, tssf))
			r.stopHolding()
		case prompt != nil:
			entries := len(prompt.Entries)
			limit = fixed(cmp.Or(max(prompt.prompt.FirstDigitTimeout, prompt.prompt.InterDigitTimeout).Duration(), longestDigitTimeout))
			expired = func() bool { return len(prompt.Entries) > entries || c.ended }
		default:
			live := c.liveLeg()
			if rests = rests && live != nil && live.state == ringing; rests {
				live.condemned = true
			}
			limit = r.ringLimit(noAnswer)
		}
	})
	if !rests {
		r.failStep("a call that waits for a timer")
	}
	if !r.path.foreign {
		r.skipToTimer(limit)
		limit = fixed(0)
	}
	r.awaitWithin("the call's progress", "the timer to expire and the call to go on", limit, func() string {
		if !expired() {
			return "the prompt is still waiting"
		}
		return r.unsettled()
	})
}

// ringLimit returns how long the call may ring. That can grow, since the end of the dialogue
// that armed a timer may lag behind the SIP, but not because the timer has been reported.
func (r *Run) ringLimit(noAnswer time.Duration) func() time.Duration {
	limit, reported := time.Duration(0), r.noAnswerReports()
	current := func() time.Duration {
		if r.noAnswerReports() == reported {
			limit = cmp.Or(r.longestArmedTimer(), noAnswer)
		}
		return limit
	}
	current()
	return current
}

func (r *Run) noAnswerReports() (count int) {
	for _, d := range r.call.Dialogues {
		for _, report := range d.Reports {
			if report.Event == inap.ONoAnswer || report.Event == inap.TNoAnswer {
				count++
			}
		}
	}
	return count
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

func (r *Run) skipToTimer(within func() time.Duration) {
	r.flush()
	var left, limit time.Duration
	r.update(func() { limit = within() })
	r.Await("the call's timers", fmt.Sprint("one that expires within ", limit), func() (running bool) {
		left, running = r.lab.clock.Next()
		// With a foreign SCP time is real, and a short timer may have expired by itself.
		if !running || left > within() {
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

// WaitInSIP lets time pass for the SIP timers of our own proxies.
func (r *Run) WaitInSIP(d time.Duration) {
	r.flush()
	r.Note(fmt.Sprint(d, " later"))
	r.lab.sipClock.Advance(d)
}
