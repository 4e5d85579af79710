// Package load places calls at an open-loop rate, over INAP or SIP, and checks the
// outcome of each against the network's data. docs/load.md is its manual.
package load

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/netfile"
)

// Limits of a run.
const (
	MaxRate   = 1_000_000
	MaxLength = 7 * 24 * time.Hour
	// MaxOpen bounds the calls in progress. One beyond it is not placed, and fails.
	MaxOpen = 250_000
)

const (
	// tick is the shortest sleep: calls that fall due within it share a wake-up.
	tick = 500 * time.Microsecond
	// longestSleep bounds how late a timer fires that was set during the sleep.
	longestSleep = 10 * time.Millisecond
	// burst bounds the work between two looks at what has arrived.
	burst = 32
	// farewell is how long an interrupted run waits for its calls to clear.
	farewell = 3 * time.Second
)

// Config describes a run.
type Config struct {
	Network *netfile.Network
	// Mix weighs the kinds of call. If it is empty, all that the network has weigh alike.
	Mix map[Kind]int
	// Rate is in calls a second, and is reached after Ramp.
	Rate float64
	Ramp time.Duration
	// Duration and Count end the placing of calls, whichever comes first. One may be zero.
	Duration time.Duration
	Count    int
	// Hold is how long an answered call, or a dialogue that the SCP keeps open, lasts.
	Hold time.Duration
	// Timeout bounds the set-up of a call, and likewise its clearing.
	Timeout time.Duration
	// Progress, which may be nil, is called about once a second.
	Progress func(Progress)
}

// Progress counts the calls so far.
type Progress struct{ Total, Attempted, Completed, Failed int }

func (c *Config) check() error {
	switch {
	case !(c.Rate > 0 && c.Rate <= MaxRate):
		return fmt.Errorf("the rate must be above 0 and at most %d calls a second", MaxRate)
	case c.Duration < 0 || c.Count < 0 || c.Ramp < 0 || c.Hold < 0:
		return errors.New("the duration, count, ramp and hold time cannot be negative")
	case c.Duration == 0 && c.Count == 0:
		return errors.New("a run needs a duration or a count")
	case c.Timeout <= 0:
		return errors.New("the time-out must be above zero")
	case max(c.Duration, c.Ramp, c.Hold, c.Timeout) > MaxLength || c.Duration == 0 && float64(c.Count)/c.Rate > MaxLength.Seconds():
		return fmt.Errorf("a run can last at most %v", MaxLength)
	}
	return nil
}

// startOf returns when call n, counted from 0, is due: the rate rises linearly during the ramp.
func (c *Config) startOf(n int) time.Duration {
	ramp, steady := c.Ramp.Seconds(), float64(n)/c.Rate
	if steady < ramp/2 {
		return seconds(math.Sqrt(2 * ramp * steady))
	}
	return seconds(steady + ramp/2)
}

func seconds(s float64) time.Duration {
	return time.Duration(min(s, 4*MaxLength.Seconds()) * float64(time.Second))
}

// total returns how many calls the run has.
func (c *Config) total() int {
	if c.Duration == 0 {
		return c.Count
	}
	length, ramp := c.Duration.Seconds(), c.Ramp.Seconds()
	steady := length - ramp/2
	if length < ramp {
		steady = length * length / (2 * ramp)
	}
	const rounding = 1e-6
	n := max(int(math.Ceil(steady*c.Rate-rounding)), 1)
	if c.Count > 0 {
		return min(n, c.Count)
	}
	return n
}

// attempt is what the engine knows of a call in progress.
type attempt struct {
	serial    int
	planned   *plannedCall
	scheduled time.Duration
	latency   time.Duration
	// holding says that the timer ends the hold time, and so may be brought forward.
	holding, ended bool
	timer          timer
}

// engine keeps the schedule. Its lock guards the calls too.
type engine struct {
	config Config
	plan   *plan

	mu          sync.Mutex
	epoch       time.Time
	timers      timerHeap
	tally       *tally
	next, total int
	open        int
}

func newEngine(config Config, accepts func(*plannedCall) bool) (*engine, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	plan, err := newPlan(config.Network, config.Mix, accepts)
	if err != nil {
		return nil, err
	}
	total := config.total()
	return &engine{config: config, plan: plan, epoch: time.Now(), total: total, tally: newTally(config.startOf(total))}, nil
}

func (e *engine) now() time.Duration { return time.Since(e.epoch) }

// run returns when every call has ended. place starts one, with the lock held.
func (e *engine) run(ctx context.Context, place func(attempt)) *Report {
	e.mu.Lock()
	prepared := e.now()
	e.epoch = e.epoch.Add(prepared)
	for _, t := range e.timers {
		t.due -= prepared
	}
	e.mu.Unlock()
	giveUp, reported := time.Duration(math.MaxInt64), time.Duration(0)
	for interrupted := false; ; {
		e.mu.Lock()
		if !interrupted && ctx.Err() != nil {
			interrupted, giveUp = true, e.now()+farewell
			e.interrupt()
		}
		wake := e.step(place)
		now, progress := e.now(), e.tally.progress(e.total)
		if e.next == e.total && e.open == 0 || now > giveUp {
			defer e.mu.Unlock()
			return e.tally.report(e.epoch, e.config.startOf(e.total))
		}
		e.mu.Unlock()
		if e.config.Progress != nil && now-reported >= time.Second {
			reported = now
			e.config.Progress(progress)
		}
		if wake > now {
			time.Sleep(min(max(wake-now, tick), longestSleep))
		}
	}
}

// step does a burst of what is due, and returns when more will be.
func (e *engine) step(place func(attempt)) (wake time.Duration) {
	e.fireTimers()
	now := e.now()
	for range burst {
		if e.next == e.total || e.config.startOf(e.next) > now {
			break
		}
		e.start(place, now)
	}
	wake = now + longestSleep
	if e.next < e.total {
		wake = e.config.startOf(e.next)
	}
	if len(e.timers) > 0 {
		wake = min(wake, e.timers[0].due)
	}
	return wake
}

func (e *engine) fireTimers() {
	now := e.now()
	for n := 0; n < burst && len(e.timers) > 0 && e.timers[0].due <= now; n++ {
		heap.Pop(&e.timers).(*timer).fire()
	}
}

func (e *engine) start(place func(attempt), now time.Duration) {
	a := attempt{serial: e.next, planned: e.plan.pick(), scheduled: e.config.startOf(e.next)}
	a.timer.index = idle
	e.next++
	e.open++
	e.tally.attempted(&a, now-a.scheduled)
	switch {
	case e.open > MaxOpen:
		e.fail(&a, Unsent, "the generator's limit of open calls is reached")
	case now >= e.setUpDeadline(&a):
		e.fail(&a, Unsent, "the generator was late by more than the time-out")
	default:
		place(a)
	}
}

func (e *engine) setUpDeadline(a *attempt) time.Duration { return a.scheduled + e.config.Timeout }

// interrupt places no more calls, and spreads the clearing of the held ones over half of the farewell.
func (e *engine) interrupt() {
	e.total, e.config.Hold = e.next, 0
	now, gap := e.now(), min(farewell/2/time.Duration(len(e.timers)+1), time.Millisecond)
	for i, t := range e.timers {
		if t.owner != nil && t.owner.holding {
			t.due = min(t.due, now+time.Duration(i)*gap)
		}
	}
	heap.Init(&e.timers)
}

// setUp notes that a call's outcome is known.
func (e *engine) setUp(a *attempt) { a.latency = e.now() - a.scheduled }

// hold sets a call's timer to the end of the hold time.
func (e *engine) hold(a *attempt) {
	a.holding, a.timer.owner = true, a
	e.timers.set(&a.timer, e.now()+e.config.Hold)
}

func (e *engine) complete(a *attempt) {
	if e.end(a) {
		e.tally.completed(a)
	}
}

func (e *engine) fail(a *attempt, why Failure, detail string) {
	if e.end(a) {
		e.tally.failed(a, why, detail)
	}
}

func (e *engine) end(a *attempt) (first bool) {
	if a.ended {
		return false
	}
	a.ended = true
	e.open--
	e.timers.stop(&a.timer)
	return true
}

// timer calls fire, with the engine's lock held, once the run has lasted until due.
type timer struct {
	due   time.Duration
	index int // in the heap, or idle
	fire  func()
	owner *attempt // set once the timer has timed a hold
}

const idle = -1

type timerHeap []*timer

func (h *timerHeap) set(t *timer, due time.Duration) {
	if t.due = due; t.index == idle {
		heap.Push(h, t)
	} else {
		heap.Fix(h, t.index)
	}
}

func (h *timerHeap) stop(t *timer) {
	if t.index != idle {
		heap.Remove(h, t.index)
	}
}

func (h *timerHeap) Len() int           { return len(*h) }
func (h *timerHeap) Less(i, j int) bool { return (*h)[i].due < (*h)[j].due }

func (h *timerHeap) Swap(i, j int) {
	timers := *h
	timers[i], timers[j] = timers[j], timers[i]
	timers[i].index, timers[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*timer)
	t.index, *h = len(*h), append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], t.index = nil, idle
	*h = (*h)[:last]
	return t
}
