package capture

import (
	"cmp"
	"encoding/binary"
	"maps"
	"slices"
)

// stream is one direction of a TCP connection.
type stream struct {
	next    uint32 // the sequence number expected
	buffer  []byte // the start of a message
	ahead   []segment
	carries bool // a message has been found in it
	started int  // the frame that opened it
}

type segment struct {
	sequence uint32
	data     []byte
}

// maxAhead is how many segments wait for a missing one before it counts as lost.
const maxAhead = 64

func (s *stream) held() int {
	n := len(s.buffer)
	for _, seg := range s.ahead {
		n += len(seg.data)
	}
	return n
}

func (r *reader) tcp(f flow, b []byte) {
	const headerSize, flagSYN = 20, 0x02
	if len(b) < headerSize || int(b[12]>>4)*4 > len(b) {
		return
	}
	seg, syn := segment{binary.BigEndian.Uint32(b[4:]), b[int(b[12]>>4)*4:]}, b[13]&flagSYN != 0
	s := r.streams[f]
	if syn {
		seg.sequence++
	}
	if s == nil || syn {
		if s != nil {
			r.flush(f, s)
		}
		s = &stream{next: seg.sequence, started: r.frame}
		r.streams[f] = s
	}
	if len(seg.data) == 0 {
		return
	}
	r.held -= s.held()
	at, _ := slices.BinarySearchFunc(s.ahead, seg, func(a, b segment) int { return int(int32(a.sequence - b.sequence)) })
	s.ahead = slices.Insert(s.ahead, at, seg)
	r.advance(f, s, maxAhead)
	r.held += s.held()
}

// advance consumes the segments that are in order, and skips gaps until at most
// patience segments wait.
func (r *reader) advance(f flow, s *stream, patience int) {
	for ; len(s.ahead) > 0; s.ahead = slices.Delete(s.ahead, 0, 1) {
		seg := s.ahead[0]
		overlap := int(int32(s.next - seg.sequence))
		if overlap < 0 {
			if len(s.ahead) <= patience {
				return
			}
			if s.carries {
				r.lost("%d octets from %v to %v are missing from the capture", -overlap, f.source, f.destination)
			}
			s.buffer, s.next, overlap = nil, seg.sequence, 0
		}
		if overlap < len(seg.data) {
			s.buffer = append(s.buffer, seg.data[overlap:]...)
			s.next += uint32(len(seg.data) - overlap)
			r.frameMessages(f, s, seg.data[overlap:])
		}
	}
}

// frameMessages takes the whole messages out of the buffer, whose end is latest.
func (r *reader) frameMessages(f flow, s *stream, latest []byte) {
	for len(s.buffer) > 0 {
		kind, skip, size := nextMessage(s.buffer)
		switch {
		case size == notAMessage && len(s.buffer) > len(latest):
			s.buffer = s.buffer[len(s.buffer)-len(latest):] // the capture may have begun inside a message
		case size == notAMessage:
			if s.carries {
				r.lost("%d octets from %v to %v are not the start of a message", len(s.buffer), f.source, f.destination)
			}
			s.buffer = nil
		case size == needMore || skip+size > len(s.buffer):
			s.buffer = s.buffer[skip:]
			return
		default:
			s.carries = true
			r.found(f, kind, 0, s.buffer[skip:skip+size:skip+size])
			s.buffer = s.buffer[skip+size:]
		}
	}
	s.buffer = nil
}

func (r *reader) flush(f flow, s *stream) {
	r.held -= s.held()
	r.advance(f, s, 0)
	if len(s.buffer) > 0 && (s.carries || IsSIP(s.buffer) || isSIGTRAN(s.buffer)) {
		r.lost("the stream from %v to %v ends %d octets into a message", f.source, f.destination, len(s.buffer))
	}
}

func (r *reader) flushStreams() {
	byStart := func(a, b flow) int { return cmp.Compare(r.streams[a].started, r.streams[b].started) }
	for _, f := range slices.SortedFunc(maps.Keys(r.streams), byStart) {
		r.flush(f, r.streams[f])
	}
}
