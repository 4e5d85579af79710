package tcap

import (
	"math"

	"github.com/sinlab/sinlab/sigtran/ber"
)

const layer = "tcap"

// Decode reads a message. The result points into data. With an error, which is a
// *ber.Error, it still returns what it read before the fault.
func Decode(data []byte) (*Message, error) {
	r := read(data)
	return &r.Message, r.err
}

// DecodeComponent reads one component that stands by itself.
func DecodeComponent(data []byte) (Component, []ber.Deviation, error) {
	d := ber.Decoder{Layer: layer}
	var c Component
	if e := d.Parse("component", data); d.Err() == nil {
		c.decode(&e)
	}
	return c, d.Deviations, d.Err()
}

// portion is the part of a message that a fault is in. Each has its own refusal.
type portion uint8

const (
	transactionPortion portion = iota + 1
	dialoguePortion
	componentPortion
)

// reading is a decoded message and, if it is faulty, what Q.774 needs to refuse
// it. One allocation holds all of a message with a single component.
type reading struct {
	Message
	decoder ber.Decoder
	first   [1]Component

	err    error
	faulty portion
	cause  AbortCause // for a fault in the transaction portion
	reject *Component // for one in the component portion, unless that was itself a reject
}

func read(data []byte) *reading {
	r := &reading{decoder: ber.Decoder{Layer: layer}, cause: BadlyFormattedTransactionPortion}
	dialogue, components := r.readTransaction(data)
	if r.failedIn(transactionPortion) {
		r.salvageIDs(data)
	}
	if r.err == nil && dialogue.Raw != nil {
		r.Dialogue.decode(&dialogue, r.Type)
		r.failedIn(dialoguePortion)
	}
	if r.err == nil && components.Raw != nil {
		r.readComponents(&components)
		r.failedIn(componentPortion)
	}
	r.Deviations = r.decoder.Deviations
	return r
}

func (r *reading) failedIn(p portion) bool {
	if r.err = r.decoder.Err(); r.err != nil {
		r.faulty = p
	}
	return r.err != nil
}

// incorrect fails a transaction portion that is good BER but not the message's fields.
func (r *reading) incorrect(e *ber.Element, field, format string, args ...any) {
	if r.decoder.Err() == nil {
		r.cause = IncorrectTransactionPortion
		e.Fail(field, format, args...)
	}
}

func (r *reading) readTransaction(data []byte) (dialogue, components ber.Element) {
	if len(data) > 0 {
		// The type is known even if the rest is cut short.
		const applicationConstructed = 0x60
		if t := MessageType(data[0] - applicationConstructed); t.known() {
			r.Type = t
		} else {
			r.cause = UnrecognizedMessageType
			r.decoder.Fail("messageType", 0, "%02x is not an ITU message type", data[0])
		}
	}
	message := r.decoder.Parse("message", data)
	var previous ber.Tag
	for c := message.Open("message"); c.Next(); {
		switch {
		case c.Tag == tagOTID && r.Type.hasOTID() && r.OTID.IsZero():
			r.OTID = readID(&c.Element, "otid")
		case c.Tag == tagDTID && r.Type.hasDTID() && r.DTID.IsZero():
			r.DTID = readID(&c.Element, "dtid")
		case c.Tag == tagPAbort && r.Type == Abort && !r.PAbort && dialogue.Raw == nil:
			r.PAbort, r.Cause = true, AbortCause(readInt(&c.Element, "p-abortCause", 0, math.MaxInt8))
		case c.Tag == tagDialogue && !r.PAbort && dialogue.Raw == nil:
			dialogue = c.Element
		case c.Tag == tagComponents && r.Type != Abort && components.Raw == nil:
			components = c.Element
		case c.Tag >= tagOTID && c.Tag <= tagComponents:
			r.incorrect(&c.Element, "message", "%v is repeated or has no place in %v", c.Tag, r.Type)
		default:
			c.Deviate("message", "%v is not a field of %v", c.Tag, r.Type)
			continue
		}
		if c.Tag < previous {
			c.Deviate("message", "%v is out of order", c.Tag)
		}
		previous = c.Tag
	}
	switch {
	case r.Type.hasOTID() && r.OTID.IsZero():
		r.incorrect(&message, "otid", "it is missing")
	case r.Type.hasDTID() && r.DTID.IsZero():
		r.incorrect(&message, "dtid", "it is missing")
	case r.Type == Unidirectional && components.Raw == nil:
		r.incorrect(&message, "components", "they are missing")
	}
	return dialogue, components
}

func readID(e *ber.Element, field string) TransactionID {
	octets := e.Octets(field)
	id, ok := NewTransactionID(octets...)
	if !ok {
		e.Fail(field, "it has %d octets, not 1 to 4", len(octets))
	}
	return id
}

func readInt(e *ber.Element, field string, low, high int64) int64 {
	n := e.Int(field)
	if n < low || n > high {
		e.Fail(field, "%d is not between %d and %d", n, low, high)
		return 0
	}
	return n
}

// salvageIDs finds the ids of a message whose type or length is wrong, since
// Q.774 §3.3.4 answers whenever they are derivable.
func (r *reading) salvageIDs(data []byte) {
	if len(data) < 2 {
		return
	}
	start := 2
	if data[1] > 0x80 {
		start += int(data[1] - 0x80)
	}
	d := ber.Decoder{Layer: layer}
	c := d.Cursor("message", data[min(start, len(data)):])
	if c.Take(tagOTID) && r.OTID.IsZero() && (r.Type.hasOTID() || !r.Type.known()) {
		r.OTID = readID(&c.Element, "otid")
	}
	if c.Take(tagDTID) && r.DTID.IsZero() && (r.Type.hasDTID() || !r.Type.known()) {
		r.DTID = readID(&c.Element, "dtid")
	}
}

// readComponents stops at the first faulty component: Q.774 §3.2.2.2 keeps those
// before it and discards those after.
func (r *reading) readComponents(portion *ber.Element) {
	if len(portion.Content) == 0 {
		portion.Deviate("components", "the portion is empty")
		return
	}
	components := r.first[:0]
	for c := portion.Open("components"); c.Next(); {
		if len(components) == MaxComponents {
			c.Fail("components", "there are more than %d", MaxComponents)
			break
		}
		var component Component
		problem := component.decode(&c.Element)
		if r.decoder.Err() != nil {
			if component.Type != Reject {
				r.reject = new(component.Reject(problem))
			}
			return
		}
		components = append(components, component)
		r.Components = components
	}
	if r.decoder.Err() != nil {
		r.reject = &Component{Type: Reject, NoInvokeID: true, Problem: BadlyStructuredComponent}
	}
}
