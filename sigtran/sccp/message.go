// Package sccp implements the connectionless part of the ITU Signalling Connection
// Control Part: the messages of Q.713 and an end node's procedures from Q.714.
//
// [Message] is the codec, for UDT, XUDT and LUDT and their service messages. An
// [Endpoint] adds segmentation and reassembly, the return of what cannot be
// delivered, and the answer to a subsystem test. Neither does any I/O. Global
// titles are carried, never translated: that is the work of an STP.
//
// User data is at most [MaxData] octets, in at most 16 segments.
package sccp

import (
	"errors"
	"fmt"
	"math"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// MaxData is the most user data that SCCP carries. Sixteen segments hold a little
// less if the addresses are longer than the shortest.
const MaxData = 3952

// MessageType is the message type code (Q.713 §2.1).
type MessageType uint8

// The connectionless messages.
const (
	UDT   MessageType = 0x09
	UDTS  MessageType = 0x0a
	XUDT  MessageType = 0x11
	XUDTS MessageType = 0x12
	LUDT  MessageType = 0x13
	LUDTS MessageType = 0x14
)

var messageTypes = map[MessageType]string{UDT: "UDT", UDTS: "UDTS", XUDT: "XUDT", XUDTS: "XUDTS", LUDT: "LUDT", LUDTS: "LUDTS"}

func (t MessageType) String() string {
	if name, ok := messageTypes[t]; ok {
		return name
	}
	return fmt.Sprintf("type %02x", uint8(t))
}

// Service reports whether the message returns data that could not be delivered.
func (t MessageType) Service() bool { return t == UDTS || t == XUDTS || t == LUDTS }

// Extended reports whether the message has a hop counter and optional parameters.
func (t MessageType) Extended() bool { return t >= XUDT && t <= LUDTS }

func (t MessageType) known() bool { return t == UDT || t == UDTS || t.Extended() }

// width is the size of a pointer and of the data's length.
func (t MessageType) width() int {
	if t == LUDT || t == LUDTS {
		return 2
	}
	return 1
}

// ReturnCause is why data was returned (Q.713 §3.12). It is an error, so that it
// can be handed to whoever sent the data.
type ReturnCause uint8

// The return causes.
const (
	NoTranslationForNature ReturnCause = iota
	NoTranslationForAddress
	SubsystemCongestion
	SubsystemFailure
	UnequippedUser
	MTPFailure
	NetworkCongestion
	Unqualified
	ErrorInMessageTransport
	ErrorInLocalProcessing
	CannotReassemble
	SCCPFailure
	HopCounterViolation
	SegmentationNotSupported
	SegmentationFailure
)

var returnCauses = [...]string{
	"no translation for an address of such nature", "no translation for this specific address",
	"subsystem congestion", "subsystem failure", "unequipped user", "MTP failure", "network congestion",
	"unqualified", "error in message transport", "error in local processing",
	"destination cannot perform reassembly", "SCCP failure", "hop counter violation",
	"segmentation not supported", "segmentation failure",
}

func (c ReturnCause) String() string {
	if int(c) < len(returnCauses) {
		return returnCauses[c]
	}
	return fmt.Sprint("cause ", uint8(c))
}

func (c ReturnCause) Error() string { return "sccp: the message was returned: " + c.String() }

// Message is a connectionless message (Q.713 §4.10, §4.11, §4.18 to §4.21).
type Message struct {
	Type MessageType

	Class         uint8       // 0, or 1 for delivery in sequence; not in a service message
	ReturnOnError bool        // not in a service message
	Cause         ReturnCause // only in a service message

	Called, Calling Address
	Data            []byte

	// The rest is only in extended messages.
	HopCounter    uint8 // 1 to 15
	HasImportance bool
	Importance    uint8 // 0 to 7
	Segmentation  *Segmentation
	Unknown       []Parameter

	// Deviations is what Decode read although Q.713 forbids it.
	Deviations []ber.Deviation
}

// Segmentation places a segment in its message (Q.713 §3.17).
type Segmentation struct {
	First     bool
	Class     uint8  // that the user asked for
	Remaining uint8  // 0 to 15
	Reference uint32 // 24 bits
}

// Parameter is an optional parameter that this package does not know.
type Parameter struct {
	Name  uint8
	Value []byte
}

const (
	endOfOptional    = 0x00
	nameSegmentation = 0x10
	nameImportance   = 0x12

	returnBit     = 0x80
	firstBit      = 0x80
	classShift    = 6
	maxHops       = 15
	maxSegments   = 16
	maxImportance = 7
)

func (m *Message) hasOptional() bool {
	return m.Segmentation != nil || m.HasImportance || len(m.Unknown) > 0
}

func (m *Message) check() error {
	if err := m.Called.Validate(); err != nil {
		return fmt.Errorf("called party: %w", err)
	}
	if err := m.Calling.Validate(); err != nil {
		return fmt.Errorf("calling party: %w", err)
	}
	limit := math.MaxUint8
	if m.Type.width() == 2 {
		limit = MaxData
	}
	switch s := m.Segmentation; {
	case !m.Type.known():
		return errors.New("it is not a connectionless message")
	case len(m.Data) == 0 || len(m.Data) > limit:
		return fmt.Errorf("it has %d octets of data, not 1 to %d", len(m.Data), limit)
	case m.Class > 1:
		return fmt.Errorf("protocol class %d is not connectionless", m.Class)
	case !m.Type.Extended() && m.hasOptional():
		return errors.New("it has no optional part")
	case m.Type.Extended() && (m.HopCounter < 1 || m.HopCounter > maxHops):
		return fmt.Errorf("hop counter %d is not 1 to %d", m.HopCounter, maxHops)
	case m.Importance > maxImportance:
		return fmt.Errorf("importance %d is not 0 to %d", m.Importance, maxImportance)
	case s != nil && (s.Class > 1 || s.Remaining >= maxSegments || s.Reference >= 1<<24):
		return errors.New("a field of the segmentation parameter is too large")
	}
	for _, p := range m.Unknown {
		if p.Name == endOfOptional || len(p.Value) > math.MaxUint8 {
			return errors.New("an optional parameter needs a name and at most 255 octets")
		}
	}
	return nil
}

// AppendBinary appends the message's encoding, or says which rule of Q.713 it breaks.
func (m *Message) AppendBinary(buffer []byte) ([]byte, error) {
	if err := m.check(); err != nil {
		return buffer, fmt.Errorf("sccp: cannot encode %v: %w", m.Type, err)
	}
	b := append(buffer, byte(m.Type), m.Class|bit(m.ReturnOnError, returnBit))
	if m.Type.Service() {
		b[len(b)-1] = byte(m.Cause)
	}
	pointers := 3
	if m.Type.Extended() {
		b, pointers = append(b, m.HopCounter), 4
	}
	width := m.Type.width()
	appendWide := func(b []byte, n int) []byte { return append(b, []byte{byte(n), byte(n >> 8)}[:width]...) }

	// A pointer counts from its own last octet (Q.713 §2.3).
	distance := (pointers-1)*width + 1
	for i, size := range []int{1 + m.Called.size(), 1 + m.Calling.size(), width + len(m.Data), 0}[:pointers] {
		if i == 3 && !m.hasOptional() {
			distance = 0
		}
		if distance >= 1<<(8*width) {
			return buffer, fmt.Errorf("sccp: cannot encode %v: the optional part is beyond its pointer's reach", m.Type)
		}
		b = appendWide(b, distance)
		distance += size - width
	}
	b = m.Calling.append(m.Called.append(b))
	b = append(appendWide(b, len(m.Data)), m.Data...)
	return m.appendOptional(b), nil
}

func (m *Message) appendOptional(b []byte) []byte {
	if !m.hasOptional() {
		return b
	}
	if s := m.Segmentation; s != nil {
		b = append(b, nameSegmentation, 4, bit(s.First, firstBit)|s.Class<<classShift|s.Remaining,
			byte(s.Reference), byte(s.Reference>>8), byte(s.Reference>>16))
	}
	if m.HasImportance {
		b = append(b, nameImportance, 1, m.Importance)
	}
	for _, p := range m.Unknown {
		b = append(append(b, p.Name, byte(len(p.Value))), p.Value...)
	}
	return append(b, endOfOptional)
}
