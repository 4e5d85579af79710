package sccp

import "github.com/sinlab/sinlab/sigtran/ber"

const layer = "sccp"

// Decode reads a message, whose Data then points into data. An error is a *ber.Error.
func Decode(data []byte) (Message, error) {
	r := reader{Decoder: ber.Decoder{Layer: layer}, data: data}
	var m Message
	r.message(&m)
	m.Deviations = r.Deviations
	return m, r.Err()
}

// reader is a bounds-checked view of one message. After a failure it yields zeros.
type reader struct {
	ber.Decoder
	data []byte
	end  int // of what has been read
}

func (r *reader) octets(field string, offset, count int) []byte {
	if r.Err() != nil {
		return nil
	}
	if offset+count > len(r.data) {
		r.Fail(field, offset, "it needs %d octets, but the message ends at %d", count, len(r.data))
		return nil
	}
	r.end = max(r.end, offset+count)
	return r.data[offset : offset+count : offset+count]
}

// number reads width octets, the least significant first.
func (r *reader) number(field string, offset, width int) (n int) {
	for i, octet := range r.octets(field, offset, width) {
		n |= int(octet) << (8 * i)
	}
	return n
}

// pointers is the list of them in a message (Q.713 §2.3).
type pointers struct{ next, width, end int }

// follow returns where the next pointer points, or 0 if it is zero.
func (r *reader) follow(field string, p *pointers) int {
	at := p.next
	p.next += p.width
	distance := r.number(field, at, p.width)
	if distance == 0 {
		return 0
	}
	target := p.next - 1 + distance
	if target < p.end || target >= len(r.data) {
		r.Fail(field, at, "its pointer leads to offset %d, outside the parameters", target)
	}
	return target
}

// variable returns the next mandatory variable parameter, and its offset.
func (r *reader) variable(field string, p *pointers, lengthWidth int) ([]byte, int) {
	at := r.follow(field, p)
	if at == 0 {
		r.Fail(field, p.next-p.width, "its pointer is zero")
	}
	return r.octets(field, at+lengthWidth, r.number(field, at, lengthWidth)), at + lengthWidth
}

func (r *reader) message(m *Message) {
	if m.Type = MessageType(r.number("messageType", 0, 1)); !m.Type.known() {
		r.Fail("messageType", 0, "%02x is not a connectionless message", uint8(m.Type))
		return
	}
	if m.Type.Service() {
		m.Cause = ReturnCause(r.number("returnCause", 1, 1))
	} else {
		r.protocolClass(m)
	}
	width := m.Type.width()
	p := pointers{next: 2, width: width, end: 2 + 3*width}
	if m.Type.Extended() {
		p.next, p.end = 3, 3+4*width
		if m.HopCounter = uint8(r.number("hopCounter", 2, 1)); m.HopCounter < 1 || m.HopCounter > maxHops {
			r.Deviate("hopCounter", 2, "%d is not 1 to %d", m.HopCounter, maxHops)
		}
	}
	b, at := r.variable("calledPartyAddress", &p, 1)
	m.Called.decode(&r.Decoder, "calledPartyAddress", b, at)
	b, at = r.variable("callingPartyAddress", &p, 1)
	m.Calling.decode(&r.Decoder, "callingPartyAddress", b, at)
	if m.Data, at = r.variable("data", &p, width); len(m.Data) == 0 || len(m.Data) > MaxData {
		r.Fail("data", at, "it has %d octets, not 1 to %d", len(m.Data), MaxData)
	}
	if m.Type.Extended() {
		if at = r.follow("optionalPart", &p); at != 0 {
			r.optional(m, at)
		}
	}
	if r.end < len(r.data) {
		r.Deviate("message", r.end, "%d octets follow it", len(r.data)-r.end)
	}
}

func (r *reader) protocolClass(m *Message) {
	const field = "protocolClass"
	octet := uint8(r.number(field, 1, 1))
	m.Class, m.ReturnOnError = octet&0xf, octet&returnBit != 0
	if m.Class > 1 {
		r.Deviate(field, 1, "class %d is not connectionless, and is read as 0", m.Class)
		m.Class = 0
	}
	if handling := octet >> 4; handling&7 != 0 {
		r.Deviate(field, 1, "message handling %d is spare", handling)
	}
}

func (r *reader) optional(m *Message, at int) {
	const field = "optionalPart"
	for r.Err() == nil {
		if at == len(r.data) {
			r.Deviate(field, at, "the end-of-optional-parameters octet is missing")
			return
		}
		name := uint8(r.number(field, at, 1))
		if name == endOfOptional {
			return
		}
		value := r.octets(field, at+2, r.number(field, at+1, 1))
		switch {
		case name == nameSegmentation && len(value) == 4:
			m.Segmentation = &Segmentation{
				First: value[0]&firstBit != 0, Class: value[0] >> classShift & 1, Remaining: value[0] & 0xf,
				Reference: uint32(r.number("segmentation", at+3, 3)),
			}
		case name == nameSegmentation:
			r.Fail("segmentation", at, "it has %d octets, not 4", len(value))
		case name == nameImportance && len(value) == 1:
			m.HasImportance, m.Importance = true, value[0]&maxImportance
		case name == nameImportance:
			r.Deviate("importance", at, "it has %d octets, not 1", len(value))
		default:
			m.Unknown = append(m.Unknown, Parameter{name, value})
		}
		at += 2 + len(value)
	}
}
