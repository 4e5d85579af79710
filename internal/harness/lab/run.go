package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Run is one scenario on one side. Its exported methods are the scenario's
// steps: each acts, and then waits until the call has come to rest.
type Run struct {
	lab  *Lab
	path *path
	ctx  context.Context

	// The scenario's goroutine alone uses these.
	phones       map[phoneKey]*sipPhone
	phoneOptions PhoneOptions
	// provisioned is set while the SCPs have data, or a changed copy of it, in place of the lab's.
	provisioned, dataChanged bool
	cleanups                 []func()
	// onlyPhones, if set, lists the lines that get a SIP phone.
	onlyPhones []number.Number
	// sipFaults is nil unless the scenario disturbs SIP.
	sipFaults *sipFaults
	hosts     []*Host
	vlr       *sigtran.Endpoint

	mu sync.Mutex
	// changed wakes the scenario after each observation.
	changed  chan struct{}
	record   verdict.Record
	err      error
	data     *services.Data
	now      time.Time
	manners  map[number.Number]Manner
	scripts  map[int][]Reply
	scripted []*scripted
	calls    []*call
	// call is the latest, to which steps and observations belong.
	call    *call
	watches []*watch
	// lastDP is where each half of our own call model has just been.
	lastDP map[int]bcsm.DP
	// scpDelay is how long the SCP takes over each instruction.
	scpDelay time.Duration
	ports    map[number.Number]*gatewayPort
}

// Unsupported is the error of a run that asks for something that the lab's devices cannot do.
type Unsupported string

func (u Unsupported) Error() string { return string(u) }

// stopped unwinds a scenario that cannot go on. The reason is already in the run.
type stopped struct{}

// Run plays a scenario on one side. What the nodes did wrong is in the record's
// findings; an error means that the run says nothing about them.
func (l *Lab) Run(ctx context.Context, side verdict.Side, scenario func(*Run)) (*verdict.Record, error) {
	r := &Run{
		lab: l, path: l.paths[side], ctx: ctx, changed: make(chan struct{}, 1),
		record: verdict.Record{Side: side}, data: l.config.Network.Data, now: l.config.Now,
		phones: map[phoneKey]*sipPhone{}, manners: map[number.Number]Manner{}, scripts: map[int][]Reply{},
		lastDP: map[int]bcsm.DP{},
	}
	l.mu.Lock()
	r.record.Trace.Packets, r.path.preamble = r.path.preamble, nil
	l.mu.Unlock()
	l.current.Store(r)
	var completed bool
	func() {
		defer r.clearUp()
		completed = attempt(func() {
			scenario(r)
			r.windDown()
		})
	}()
	return r.conclude(completed)
}

func attempt(steps func()) (completed bool) {
	defer func() {
		if reason := recover(); reason != nil && reason != (stopped{}) {
			panic(reason)
		}
	}()
	steps()
	return true
}

// windDown ends the calls that the scenario left up, and checks what must hold after any call.
func (r *Run) windDown() {
	for _, c := range slices.Backward(r.calls) {
		if c != r.call {
			r.drainINAP()
		}
		r.update(func() { r.call = c })
		if r.InProgress() {
			r.HangUp(inap.Leg1)
		}
	}
	r.flush()
	r.awaitFor("the dialogues with the SCP", "all to end with the call", 0, func() string {
		// A dialogue that a foreign SCP never answered ends with no message.
		if i := slices.IndexFunc(r.watches, func(w *watch) bool { return !w.over && (r.lab.config.SCP == "" || !w.asking) }); i >= 0 {
			return fmt.Sprintf("that of %v is still open", r.watches[i].Query)
		}
		return ""
	})
	r.awaitLateMessages()
	r.unregisterPhones()
	r.awaitIdleNodes()
}

// clearUp leaves the lab fit for the next run, however this one ended.
func (r *Run) clearUp() {
	if r.path.foreign {
		// A device outlives an interrupted run, and must not be left with its calls and bindings.
		defer func(ctx context.Context) { r.ctx = ctx }(r.ctx)
		r.ctx = context.WithoutCancel(r.ctx)
	}
	r.abandonCalls()
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	r.closePhones()
	r.lab.current.Store(nil)
	for _, s := range r.scripted {
		s.dialogue.Close()
	}
	if r.provisioned {
		_ = r.lab.setData(r.lab.config.Network.Data) // the SCPs took it before
	}
}

// cleanupPatience bounds the effort spent on a device that has already failed the run.
const cleanupPatience = time.Second

// abandonCalls hangs up what a stopped scenario left, and keeps that out of the record.
func (r *Run) abandonCalls() {
	var up []*call
	var before verdict.Record
	r.update(func() {
		before = r.record
		for _, c := range r.calls {
			if c.conclude(); !c.ended || slices.ContainsFunc(c.legs, func(l *leg) bool { return !l.cleared }) {
				up = append(up, c)
			}
		}
	})
	if len(up) == 0 {
		return
	}
	for _, c := range up {
		if c.caller != nil {
			c.caller.HangUp()
		}
	}
	r.wait(cleanupPatience, func() bool { return !slices.ContainsFunc(up, func(c *call) bool { return !c.ended }) })
	r.update(func() {
		r.record.Findings, r.record.Trace.Events, r.record.Milestones = before.Findings, before.Trace.Events, before.Milestones
	})
}

func (r *Run) conclude(completed bool) (*verdict.Record, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, w := range r.watches {
		if w.asking && w.prompt == nil && !w.call.leaving {
			w.Unanswered = cmp.Or(w.Unanswered, "none came; for the caller: "+w.call.Outcome.String())
		}
	}
	record := r.record
	// What a late packet appends must not reach the copy.
	r.record = verdict.Record{}
	for _, c := range r.calls {
		seen := c.Call
		seen.Watched = len(r.hosts) > 0
		record.Calls = append(record.Calls, &seen)
		if completed && !r.lab.config.IgnoreChecks {
			record.Findings = append(record.Findings, verdict.Judge(record.Side, &seen, c.checks)...)
		}
		seen.StatusJudged = slices.ContainsFunc(c.checks, func(check verdict.Check) bool { return check.Statuses != nil })
	}
	record.Stopped = !completed
	return &record, errors.Join(r.err, context.Cause(r.ctx))
}

// Side returns the side on which the scenario runs.
func (r *Run) Side() verdict.Side { return r.record.Side }

// Note puts a remark into the ladder.
func (r *Run) Note(text string) { r.update(func() { r.remark(trace.Note, r.path.callers.lane, text) }) }

// Defer runs f when the run ends, before the phones close.
func (r *Run) Defer(f func()) { r.cleanups = append(r.cleanups, f) }
