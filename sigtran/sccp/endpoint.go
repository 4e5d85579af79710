package sccp

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
)

// Endpoint is an end node's SCCP. Keep one for each association, so that one peer's
// segments cannot crowd out another's. The zero value serves every subsystem. Set
// the fields before use; the methods are then safe for concurrent use.
type Endpoint struct {
	// Serves says whether a subsystem is equipped here. Nil means all are.
	Serves func(SSN) bool
	// Reassembler holds the limits for segmented messages.
	Reassembler Reassembler
}

// DeliveryKind says what a received message means for the user.
type DeliveryKind uint8

// The kinds of delivery, with the primitives of Q.711.
const (
	Nothing  DeliveryKind = iota // a segment, a test, or something refused
	Unitdata                     // N-UNITDATA: Message.Data is for the called subsystem
	Notice                       // N-NOTICE: Message.Data, perhaps cut short, came back for Message.Cause
	State                        // N-STATE: Management tells of a remote subsystem
)

// Delivery is the outcome of one received message.
type Delivery struct {
	Kind       DeliveryKind
	Message    Message
	Management Management
	// Reply, if not nil, is a message to send back to the origin, error or not.
	Reply []byte
}

// Receive handles a message from the given origin point code. The delivery may point
// into data. An error says why something was discarded, and is only for the log.
func (e *Endpoint) Receive(origin PointCode, data []byte) (Delivery, error) {
	m, err := Decode(data)
	out := Delivery{Message: m}
	switch {
	case err != nil: // Q.714 §4.3: a syntax error is discarded
	case m.Type.Service():
		// Only a first segment says which message came back.
		if m.Calling.SSN != ManagementSSN && (m.Segmentation == nil || m.Segmentation.First) {
			out.Kind = Notice
		}
	case m.Called.SSN == ManagementSSN:
		err = e.manage(&out)
	case !e.serves(m.Called.SSN):
		out.Reply = m.returned(UnequippedUser)
		err = fmt.Errorf("sccp: subsystem %d is not served here", m.Called.SSN)
	case m.Segmentation == nil:
		out.Kind = Unitdata
	default:
		whole, failure := e.Reassembler.add(origin, &m)
		if failure != nil {
			out.Reply, err = failure.first.returned(failure.cause), failure
		} else if whole != nil {
			out.Kind, out.Message = Unitdata, *whole
		}
	}
	return out, err
}

func (e *Endpoint) serves(ssn SSN) bool {
	return ssn == ManagementSSN || e.Serves == nil || e.Serves(ssn)
}

func (e *Endpoint) manage(out *Delivery) (err error) {
	if out.Management, err = DecodeManagement(out.Message.Data); err != nil {
		return err
	}
	switch answer := out.Management; answer.Type {
	case SSA, SSP, SSC:
		out.Kind = State
	case SST: // Q.714 §5.3.4.3: a subsystem that is not allowed stays silent
		if e.serves(answer.SSN) {
			answer.Type, answer.Multiplicity = SSA, 0
			reply := answer.Message()
			reply.Called, reply.Calling = out.Message.Calling, out.Message.Called
			out.Reply, err = reply.AppendBinary(nil)
		}
	}
	return err
}

// returned is the service message for m, if its sender asked for one (Q.714 §4.2).
func (m *Message) returned(cause ReturnCause) []byte {
	if !m.ReturnOnError {
		return nil
	}
	service := *m
	service.Type, service.Cause, service.HopCounter, service.Unknown = m.Type+1, cause, maxHops, nil
	service.Called, service.Calling = m.Calling, m.Called
	// A peer that put the optional part first can send more than fits before ours.
	encoded, err := service.AppendBinary(nil)
	if err != nil {
		service.Data = m.Data[:min(len(m.Data), m.segmentSize())]
		encoded, _ = service.AppendBinary(nil)
	}
	return encoded
}

// maxMessage is what narrowband MTP carries after the routing label. M3UA could
// take more, but the peer may be behind a gateway.
const maxMessage = 268

// segmentSize is the data that an XUDT holds beside its segmentation parameter.
func (m *Message) segmentSize() int {
	const overhead = 7 + 3 + 6 + 1 // fixed part and pointers, lengths, segmentation, end
	return maxMessage - overhead - int(bit(m.HasImportance, 3)) - m.Called.size() - m.Calling.size()
}

// lastReference is shared by all endpoints, since one node may have many.
var lastReference = func() *atomic.Uint32 {
	var n atomic.Uint32
	n.Store(rand.Uint32())
	return &n
}()

// Encode returns the messages that carry m's data: a UDT if it fits one, or else XUDT
// segments (Q.714 §4.1.1.2), which are to be sent in order with one link selection.
// Leave m.Type zero, or set it to XUDT to get no UDT.
func Encode(m *Message) ([][]byte, error) {
	part := *m
	part.HopCounter = cmp.Or(m.HopCounter, maxHops)
	addresses := m.Called.size() + m.Calling.size()
	const udtOverhead = 5 + 3
	size := m.segmentSize()
	switch {
	case m.Type != 0 && m.Type != UDT && m.Type != XUDT:
		return nil, fmt.Errorf("sccp: data is sent as UDT or XUDT, not %v", m.Type)
	case m.Type != XUDT && !m.hasOptional() && len(m.Data) <= min(math.MaxUint8, maxMessage-udtOverhead-addresses):
		part.Type = UDT
	case len(m.Data) <= size || size <= 0: // addresses that leave no room are refused below
		part.Type = XUDT
	case len(m.Data) > min(MaxData, maxSegments*size):
		return nil, fmt.Errorf("sccp: %d octets of data are more than the %d that fit", len(m.Data), min(MaxData, maxSegments*size))
	default:
		return part.segments(size)
	}
	encoded, err := part.AppendBinary(make([]byte, 0, 16+addresses+len(m.Data)))
	if err != nil {
		return nil, err
	}
	return [][]byte{encoded}, nil
}

func (m Message) segments(size int) ([][]byte, error) {
	count := (len(m.Data) + size - 1) / size
	s := Segmentation{First: true, Class: m.Class, Remaining: uint8(count), Reference: lastReference.Add(1) & 0xffffff}
	m.Type, m.Class, m.Segmentation = XUDT, 1, &s
	// Even sizes, the first being the largest: the receiver may size its buffer from that one.
	segments := make([][]byte, 0, count)
	for data := range slices.Chunk(m.Data, (len(m.Data)+count-1)/count) {
		m.Data = data
		s.Remaining--
		encoded, err := m.AppendBinary(make([]byte, 0, maxMessage))
		if err != nil {
			return nil, err
		}
		segments = append(segments, encoded)
		s.First, m.ReturnOnError = false, false // one notice is enough
	}
	return segments, nil
}
