package lab

import (
	"context"
	"fmt"
	"time"
)

// How a scenario waits: for an observation, or until nothing more is on its way.

// update runs f under the lock, and wakes the scenario.
func (r *Run) update(f func()) {
	r.mu.Lock()
	f()
	r.mu.Unlock()
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// wait reports whether a condition, which it evaluates under the lock, came true in time.
func (r *Run) wait(limit time.Duration, condition func() bool) bool {
	deadline := time.NewTimer(limit)
	defer deadline.Stop()
	for {
		r.mu.Lock()
		met, broken := condition(), r.err != nil
		r.mu.Unlock()
		if met || broken {
			return met
		}
		select {
		case <-r.changed:
		case <-r.sipFaults.stalled():
			r.sipFaults.skip()
		case <-deadline.C:
			return false
		case <-r.ctx.Done():
			return false
		}
	}
}

// awaitFor waits until nothing is lacking, and otherwise fails the run with what was.
func (r *Run) awaitFor(subject, expected string, extra time.Duration, lacking func() string) {
	r.awaitWithin(subject, expected, fixed(extra), lacking)
}

func fixed(d time.Duration) func() time.Duration { return func() time.Duration { return d } }

// awaitWithin is awaitFor with an extra time that what is observed meanwhile may lengthen.
func (r *Run) awaitWithin(subject, expected string, extra func() time.Duration, lacking func() string) {
	var last string
	for waited := time.Duration(0); ; {
		limit := r.lab.config.Patience + r.faultAllowance()
		if r.update(func() { limit += extra() }); limit <= waited {
			r.Fail(subject, expected, fmt.Sprintf("after %v, %s", waited, last))
		}
		if r.wait(limit-waited, func() bool { last = lacking(); return last == "" }) {
			return
		}
		waited = limit
	}
}

// Await waits for a condition, which runs under the run's lock after each observation.
func (r *Run) Await(subject, expected string, condition func() bool) {
	r.awaitFor(subject, expected, 0, func() string {
		if condition() {
			return ""
		}
		return "there was none"
	})
}

func (r *Run) settle(expected string, extra time.Duration) {
	if r.lab.config.SCP != "" {
		// An SCP that is not ours may let each of a call's triggers run into Tssf.
		tssf, _ := r.Timers()
		extra += tssf * time.Duration(len(r.lab.config.Network.Switch.Triggers))
	}
	r.awaitFor("the call's progress", expected, extra, r.unsettled)
	r.awaitDelayedSIP()
}

// flush waits until our own nodes have handled all that was sent to them, so
// that whatever has not happened by then is not going to.
func (r *Run) flush() {
	r.awaitDelayedSIP()
	ctx, cancel := context.WithTimeout(r.ctx, r.lab.config.Patience)
	defer cancel()
	r.pingFromPhonesInCall(ctx)
	for _, k := range r.path.links {
		k.flush(ctx)
	}
	if r.OwnNotifier() {
		r.lab.notifier.Held()
	}
	for _, n := range r.path.nodes {
		n.held()
	}
}

// awaitIdleNodes checks that our own nodes hold nothing, which no wire can show.
func (r *Run) awaitIdleNodes() {
	deadline := time.NewTimer(r.lab.config.Patience)
	defer deadline.Stop()
	for r.holding() != "" {
		// A message is observed before its receiver acts on it, and nothing tells when it has.
		r.flush()
		holding := r.holding()
		if holding == "" {
			return
		}
		select {
		case <-r.changed:
		case <-r.ctx.Done():
			panic(stopped{})
		case <-deadline.C:
			r.Fail("what the nodes hold after the call", "nothing", holding)
		}
	}
}

func (r *Run) holding() string {
	for _, n := range r.path.nodes {
		if calls, dialogues := n.held(); calls+dialogues > 0 {
			return fmt.Sprintf("the %s holds %d calls and %d dialogues", n.lane, calls, dialogues)
		}
	}
	for _, server := range r.lab.scps {
		if open := server.Dialogues(); open > 0 && r.lab.config.Proxy == nil {
			return fmt.Sprintf("the SCP holds %d dialogues", open)
		}
	}
	return ""
}

// drainINAP waits until the dialogues have caught up with the phones. Until then a
// dialogue that has ended looks open, and a late query would count for the next call.
func (r *Run) drainINAP() {
	if r.call == nil {
		return
	}
	r.awaitOpeningNotifications()
	ctx, cancel := context.WithTimeout(r.ctx, r.lab.config.Patience)
	defer cancel()
	seen := func() (events int) {
		r.update(func() { events = len(r.record.Trace.Events) })
		return events
	}
	// Each round covers one question and its answer, which may bring the next.
	for before := -1; before != seen() && ctx.Err() == nil; {
		before = seen()
		for _, n := range r.path.nodes {
			n.held()
		}
		for _, k := range r.path.links {
			k.flush(ctx)
		}
	}
}
