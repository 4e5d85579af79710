package m3ua

import (
	"fmt"
	"time"

	"github.com/sinlab/sinlab/sigtran/transport"
)

const (
	// maxQueuedData is how many octets may wait for an association's writer before DATA is refused.
	maxQueuedData = 4 << 20
	// maxQueued leaves room for management beyond that. A peer that fills it too is given up.
	maxQueued = maxQueuedData + 1<<20
	// keptCapacity bounds the memory that a burst leaves behind.
	keptCapacity = 256 << 10
)

// queue holds encoded messages end to end.
type queue struct {
	octets  []byte
	entries []queued
}

type queued struct {
	stream uint16
	end    int
}

func (a *Association) enqueue(stream uint16, m *Message) error {
	octets, err := m.AppendBinary(a.queue.octets)
	if err != nil {
		return err
	}
	a.queue.octets = octets
	a.queue.entries = append(a.queue.entries, queued{stream, len(octets)})
	if len(a.queue.entries) == 1 {
		select {
		case a.wake <- struct{}{}:
		default:
		}
	}
	return nil
}

// send queues a message other than DATA on stream 0.
func (a *Association) send(m *Message) { a.sendOn(0, m) }

func (a *Association) sendOn(stream uint16, m *Message) {
	if a.ended.Err() != nil {
		return
	}
	if len(a.queue.octets) > maxQueued {
		// The caller may be walking lists that ending an association changes.
		a.node.afterUnlock = append(a.node.afterUnlock, func() { a.fail(ErrCongested) })
	} else if err := a.enqueue(stream, m); err != nil {
		a.report("cannot be answered: %w", err)
	}
}

func (a *Association) sendData(m *Message) error {
	if len(a.queue.octets) > maxQueuedData {
		return fmt.Errorf("%w: %d octets wait for %v", ErrCongested, len(a.queue.octets), a.RemoteAddr())
	}
	return a.enqueue(a.dataStream, m)
}

// fail aborts the association from outside the lock.
func (a *Association) fail(reason error) {
	a.node.mu.Lock()
	defer a.node.unlock()
	a.abort(reason)
}

// write sends whatever has gathered while it sent the batch before.
func (a *Association) write() {
	var (
		taken queue
		batch []transport.Message
	)
	for last := false; !last; {
		select {
		case <-a.wake:
		case <-a.ended.Done():
		}
		a.node.mu.Lock()
		taken, a.queue = a.queue, queue{taken.octets[:0], taken.entries[:0]}
		last = a.ended.Err() != nil
		aborted := a.aborted
		a.node.mu.Unlock()
		if aborted || len(taken.entries) == 0 {
			continue
		}
		batch = batch[:0]
		start := 0
		for _, entry := range taken.entries {
			m := transport.Message{Stream: entry.stream, Data: taken.octets[start:entry.end]}
			a.tap(true, m)
			batch, start = append(batch, m), entry.end
		}
		if err := a.conn.Send(batch...); err != nil {
			a.giveUpWriting(err)
			return
		}
		if cap(taken.octets) > keptCapacity {
			taken, batch = queue{}, nil
		}
	}
}

// giveUpWriting first lets the reader handle what the peer sent before it left,
// after which the reader ends the association with the better reason.
func (a *Association) giveUpWriting(err error) {
	select {
	case <-a.ended.Done():
	case <-time.After(farewellTimeout):
		a.fail(err)
	}
}
