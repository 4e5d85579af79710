package sccp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

// The limits of a Reassembler unless it sets others.
const (
	DefaultMaxPending        = 1024
	DefaultReassemblyTimeout = 10 * time.Second // T(reassembly) is 10 to 20 s in Q.714
)

// Reassembler joins segments (Q.714 §4.1.1.2.3). The zero value is ready to use.
type Reassembler struct {
	// MaxPending bounds the unfinished messages. One more is refused.
	MaxPending int
	// Timeout is how long a message may take. It runs no timer: a stale message is
	// dropped when its next segment comes or its place is needed.
	Timeout time.Duration
	// Now stands in for time.Now.
	Now func() time.Time

	mu      sync.Mutex
	pending map[reassemblyKey]*reassembly
}

type reassemblyKey struct {
	origin    PointCode
	calling   Address
	reference uint32
}

type reassembly struct {
	first     Message // as it came, to be returned if the rest does not
	data      []byte
	remaining uint8
	deadline  time.Time
}

// reassemblyError is a discarded message, with the segment to return and the cause.
type reassemblyError struct {
	first  *Message
	cause  ReturnCause
	reason string
}

func (e *reassemblyError) Error() string {
	return fmt.Sprintf("sccp: segmented message %06x from %v is discarded: %s", e.first.Segmentation.Reference, e.first.Calling, e.reason)
}

// Add takes a message and returns the whole one that it completes, or nil. A message
// that is not segmented is whole. It keeps no reference to the segment's octets.
func (r *Reassembler) Add(origin PointCode, segment Message) (*Message, error) {
	if segment.Segmentation == nil {
		return &segment, nil
	}
	whole, failure := r.add(origin, &segment)
	if failure != nil {
		return nil, failure
	}
	return whole, nil
}

func (r *Reassembler) add(origin PointCode, segment *Message) (*Message, *reassemblyError) {
	now := time.Now()
	if r.Now != nil {
		now = r.Now()
	}
	s := segment.Segmentation
	key := reassemblyKey{origin, segment.Calling, s.Reference}

	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.pending[key]
	delete(r.pending, key)
	switch {
	case s.First: // replaces an unfinished message whose reference has come round again
		p = &reassembly{first: *segment, deadline: now.Add(cmp.Or(r.Timeout, DefaultReassemblyTimeout))}
		p.first.Data, p.first.Unknown = slices.Clone(segment.Data), nil
		if s.Remaining > 0 && !r.makeRoom(now) {
			return nil, &reassemblyError{&p.first, CannotReassemble, "too many others are unfinished"}
		}
	case p == nil:
		// Nothing goes back: the first segment has been returned if it came at all.
		orphan := Message{Calling: segment.Calling, Segmentation: s}
		return nil, &reassemblyError{&orphan, SegmentationFailure, "its first segment is missing"}
	case now.After(p.deadline):
		return nil, &reassemblyError{&p.first, SegmentationFailure, "its segments took too long"}
	case s.Remaining != p.remaining-1:
		return nil, &reassemblyError{&p.first, SegmentationFailure, "a segment is missing or repeated"}
	case len(p.data)+len(segment.Data) > MaxData:
		return nil, &reassemblyError{&p.first, SegmentationFailure, fmt.Sprintf("it has more than %d octets", MaxData)}
	default:
		p.first.Deviations = append(p.first.Deviations, segment.Deviations...)
	}
	p.data, p.remaining = append(p.data, segment.Data...), s.Remaining
	if p.remaining > 0 {
		r.pending[key] = p
		return nil, nil
	}
	whole := p.first
	whole.Data, whole.Class, whole.Segmentation = p.data, p.first.Segmentation.Class, nil
	return &whole, nil
}

func (r *Reassembler) makeRoom(now time.Time) bool {
	if r.pending == nil {
		r.pending = map[reassemblyKey]*reassembly{}
	}
	limit := cmp.Or(r.MaxPending, DefaultMaxPending)
	if len(r.pending) >= limit {
		maps.DeleteFunc(r.pending, func(_ reassemblyKey, p *reassembly) bool { return now.After(p.deadline) })
	}
	return len(r.pending) < limit
}
