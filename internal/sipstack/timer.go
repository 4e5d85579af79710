package sipstack

import (
	"container/heap"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
)

// Timer is a pending call on the queue. Unlike a clock's timer, it never fires after Stop.
type Timer struct {
	heap  *timerHeap // nil unless pending
	index int
	due   time.Duration // since the heap's epoch
	f     func()
}

// After calls f on the queue once d has passed, unless the stack closes first.
func (s *Stack) After(d time.Duration, f func()) *Timer {
	return s.at(s.elapsed()+d, f)
}

// Stop keeps the function from being called. A nil *Timer is already stopped.
func (t *Timer) Stop() {
	if t != nil && t.heap != nil {
		heap.Remove(t.heap, t.index)
		t.f = nil
	}
}

func (s *Stack) elapsed() time.Duration { return s.cfg.Clock.Now().Sub(s.timers.epoch) }

func (s *Stack) at(due time.Duration, f func()) *Timer {
	if s.closed {
		return nil
	}
	t := &Timer{heap: &s.timers, due: due, f: f}
	heap.Push(&s.timers, t)
	s.setAlarm()
	return t
}

// setAlarm leaves an alarm that is too early alone: most timers are stopped long before they are due.
func (s *Stack) setAlarm() {
	h := &s.timers
	if len(h.pending) == 0 || h.alarm != nil && h.alarmDue <= h.pending[0].due {
		return
	}
	h.alarm.Stop()
	h.alarmDue = h.pending[0].due
	h.alarm = s.cfg.Clock.AfterFunc(h.alarmDue-s.elapsed(), func() { s.later(s.fireTimers) })
	// A clock that skipped ahead just now would leave the alarm late by as much.
	if s.elapsed() >= h.alarmDue {
		s.later(s.fireTimers)
	}
}

func (s *Stack) fireTimers() {
	h := &s.timers
	for now := s.elapsed(); len(h.pending) > 0 && h.pending[0].due <= now; {
		t := h.pending[0]
		f := t.f
		t.Stop()
		f()
	}
	h.alarm.Stop()
	h.alarm = nil
	s.setAlarm()
}

// timerHeap holds all of a stack's timers under one alarm of the clock.
type timerHeap struct {
	epoch    time.Time
	pending  []*Timer
	alarm    *clock.Timer
	alarmDue time.Duration
}

func (h *timerHeap) clear() {
	h.alarm.Stop()
	for _, t := range h.pending {
		t.heap = nil
	}
	h.pending = nil
}

func (h *timerHeap) Len() int           { return len(h.pending) }
func (h *timerHeap) Less(i, j int) bool { return h.pending[i].due < h.pending[j].due }

func (h *timerHeap) Swap(i, j int) {
	p := h.pending
	p[i], p[j] = p[j], p[i]
	p[i].index, p[j].index = i, j
}

func (h *timerHeap) Push(x any) {
	t := x.(*Timer)
	t.index = len(h.pending)
	h.pending = append(h.pending, t)
}

func (h *timerHeap) Pop() any {
	last := len(h.pending) - 1
	t := h.pending[last]
	h.pending[last], t.heap = nil, nil
	h.pending = h.pending[:last]
	return t
}

// repeater retransmits at intervals that double from T1 up to a ceiling (Timers A, E and G).
type repeater struct {
	timer             *Timer
	interval, ceiling time.Duration
}

func (r *repeater) start(s *Stack, ceiling time.Duration, send func()) {
	r.interval, r.ceiling = s.cfg.Timers.T1, ceiling
	var again func()
	again = func() {
		r.interval = min(2*r.interval, r.ceiling)
		r.timer = s.After(r.interval, again)
		send()
	}
	r.timer = s.After(r.interval, again)
}

func (r *repeater) stop() {
	r.timer.Stop()
	r.timer = nil
}
