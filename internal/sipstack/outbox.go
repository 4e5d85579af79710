package sipstack

import (
	"io"
	"sync"
	"sync/atomic"
)

// outbox stands between the queue and a connection, so that a slow peer stalls nobody else.
type outbox struct {
	ready  chan struct{} // closed when nothing more will be put
	unsent atomic.Int64

	mu      sync.Mutex
	pending []byte
}

// reserve reports whether n more bytes may be put.
func (o *outbox) reserve(n int) bool { return o.unsent.Add(int64(n)) <= maxUnsent }

func (o *outbox) put(raw []byte) {
	o.mu.Lock()
	o.pending = append(o.pending, raw...)
	o.mu.Unlock()
	select {
	case o.ready <- struct{}{}:
	default:
	}
}

// writeTo returns when the outbox is closed and empty, or a write fails.
func (o *outbox) writeTo(w io.Writer) {
	var batch []byte
	for range o.ready {
		o.mu.Lock()
		batch, o.pending = o.pending, batch[:0]
		o.mu.Unlock()
		if _, err := w.Write(batch); err != nil {
			return
		}
		o.unsent.Add(-int64(len(batch)))
	}
}
