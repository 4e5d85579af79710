// Package serial runs a node's events one at a time, in the order given.
package serial

import "sync"

// Queue serialises functions without a goroutine of its own: the caller that
// finds it idle runs the backlog, so an uncontended event costs no hand-over.
// Only a backlog that keeps growing is left to a new goroutine.
// The zero value is ready to use.
type Queue struct {
	mu      sync.Mutex
	running bool
	backlog []func()
}

// Do runs f after everything queued before it. It may return before f has run.
// Called from a queued function, it defers f until that function returns.
// Queued functions must not block.
func (q *Queue) Do(f func()) {
	q.mu.Lock()
	if q.running {
		q.backlog = append(q.backlog, f)
		q.mu.Unlock()
		return
	}
	q.run(f)
}

// run takes over an idle queue, which is locked.
func (q *Queue) run(f func()) {
	q.running = true
	q.mu.Unlock()
	f()
	q.drain()
}

// turn is about how many functions of others a caller runs. It may be a socket's
// reader, which a busy producer would otherwise keep from reading for good.
const turn = 256

func (q *Queue) drain() {
	var batch []func()
	for ran := 0; ran < turn; ran += len(batch) {
		q.mu.Lock()
		batch, q.backlog = q.backlog, batch[:0]
		q.running = len(batch) > 0
		q.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		for i, f := range batch {
			batch[i] = nil
			f()
		}
	}
	go q.drain()
}

// Wait is Do, but returns only once f has run. It would deadlock if called from
// a queued function.
func (q *Queue) Wait(f func()) {
	q.mu.Lock()
	if !q.running {
		q.run(f)
		return
	}
	done := make(chan struct{})
	q.backlog = append(q.backlog, func() {
		defer close(done)
		f()
	})
	q.mu.Unlock()
	<-done
}
