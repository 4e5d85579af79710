// Package clock injects time, so that long timers and time-of-day rules test quickly.
package clock

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

// Clock follows real time and can skip ahead of it. A nil *Clock is plain real time.
type Clock struct {
	mu      sync.Mutex
	ahead   time.Duration
	timers  map[*Timer]struct{}
	started int
	// stoppedAt is set if the clock does not follow real time.
	stoppedAt time.Time
	// OnStart, if set before the clock is used, is called after each timer is started.
	OnStart func()
}

// New returns a clock that shows the real time until it is advanced.
func New() *Clock { return &Clock{timers: map[*Timer]struct{}{}} }

// Stopped returns a clock that only Advance moves, so that no timer expires because the machine is slow.
func Stopped() *Clock { return &Clock{timers: map[*Timer]struct{}{}, stoppedAt: time.Now()} }

func (c *Clock) now() time.Time {
	if c.stoppedAt.IsZero() {
		return time.Now().Add(c.ahead)
	}
	return c.stoppedAt.Add(c.ahead)
}

// Now returns the clock's time.
func (c *Clock) Now() time.Time {
	if c == nil {
		return time.Now()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now()
}

// Timer is a pending call of a function.
type Timer struct {
	clock *Clock
	real  *time.Timer
	due   time.Time
	order int // among those that fall due together
	f     func()
}

// AfterFunc calls f once d has passed on the clock.
func (c *Clock) AfterFunc(d time.Duration, f func()) *Timer {
	if c == nil {
		return &Timer{real: time.AfterFunc(d, f)}
	}
	if c.OnStart != nil {
		defer c.OnStart()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	t := &Timer{clock: c, due: c.now().Add(d), order: c.started, f: f}
	c.started++
	if c.stoppedAt.IsZero() || d <= 0 {
		t.real = time.AfterFunc(d, t.fire)
	}
	c.timers[t] = struct{}{}
	return t
}

// Stop reports whether it kept the function from being called. A nil *Timer is already stopped.
func (t *Timer) Stop() bool {
	if t == nil {
		return false
	}
	if t.clock == nil {
		return t.real.Stop()
	}
	t.clock.mu.Lock()
	defer t.clock.mu.Unlock()
	if t.real != nil {
		t.real.Stop()
	}
	_, pending := t.clock.timers[t]
	delete(t.clock.timers, t)
	return pending
}

func (t *Timer) fire() {
	if t.Stop() {
		t.f()
	}
}

// Advance skips d ahead and calls the functions that fell due, earliest first.
// Timers that those functions start count from the new time.
func (c *Clock) Advance(d time.Duration) {
	c.mu.Lock()
	c.ahead += d
	now := c.now()
	var due []*Timer
	for t := range c.timers {
		if left := t.due.Sub(now); left <= 0 {
			due = append(due, t)
		} else if t.real != nil {
			t.real.Reset(left)
		}
	}
	c.mu.Unlock()
	slices.SortFunc(due, func(a, b *Timer) int { return cmp.Or(a.due.Compare(b.due), a.order-b.order) })
	for _, t := range due {
		t.fire()
	}
}

// Next returns how long it is until the earliest timer falls due, if there is one.
func (c *Clock) Next() (wait time.Duration, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.now()
	for t := range c.timers {
		if left := max(t.due.Sub(now), 0); !ok || left < wait {
			wait, ok = left, true
		}
	}
	return wait, ok
}
