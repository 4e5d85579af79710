// Package tcap implements ITU Transaction Capabilities: the messages of Q.773
// and the transaction and component procedures of Q.774.
//
// [Decode] and [Message.AppendBinary] are the codec. A [Stack] runs dialogues on
// top of it. It does no I/O and starts no goroutines: it is fed with
// [Stack.Receive], sends through a [Route], and tells each dialogue's [Handler]
// what happened. Operation arguments pass through as bytes.
//
// A message holds at most [MaxComponents] components and nests at most
// [ber.MaxDepth] deep.
package tcap

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// MaxComponents is how many components one message may hold.
const MaxComponents = 256

// MessageType is the number of a message's application tag.
type MessageType uint8

// The message types (Q.773 §4.2.1).
const (
	Unidirectional MessageType = 1
	Begin          MessageType = 2
	End            MessageType = 4
	Continue       MessageType = 5
	Abort          MessageType = 7
)

var messageTypes = map[MessageType]string{
	Unidirectional: "unidirectional", Begin: "begin", End: "end", Continue: "continue", Abort: "abort",
}

func (t MessageType) String() string { return nameIn(messageTypes, t) }

func (t MessageType) known() bool   { return t == Unidirectional || t.hasOTID() || t.hasDTID() }
func (t MessageType) hasOTID() bool { return t == Begin || t == Continue }
func (t MessageType) hasDTID() bool { return t == Continue || t == End || t == Abort }

func nameIn[T ~uint8 | ~uint16](names map[T]string, value T) string {
	if name, ok := names[value]; ok {
		return name
	}
	return fmt.Sprint(uint16(value))
}

// AbortCause is why the transaction sublayer aborted: the P-AbortCause.
type AbortCause uint8

// The causes that Q.773 names. Others up to 127 may arrive.
const (
	UnrecognizedMessageType AbortCause = iota
	UnrecognizedTransactionID
	BadlyFormattedTransactionPortion
	IncorrectTransactionPortion
	ResourceLimitation
)

var abortCauses = map[AbortCause]string{
	UnrecognizedMessageType:          "unrecognizedMessageType",
	UnrecognizedTransactionID:        "unrecognizedTransactionID",
	BadlyFormattedTransactionPortion: "badlyFormattedTransactionPortion",
	IncorrectTransactionPortion:      "incorrectTransactionPortion",
	ResourceLimitation:               "resourceLimitation",
}

func (c AbortCause) String() string { return nameIn(abortCauses, c) }

// TransactionID is 1 to 4 octets, or none if it is the zero value. Ids of
// different lengths are different.
type TransactionID struct {
	octets [4]byte
	size   uint8
}

// NewTransactionID returns the id with those octets, or false unless there are 1 to 4.
func NewTransactionID(octets ...byte) (id TransactionID, ok bool) {
	if len(octets) < 1 || len(octets) > len(id.octets) {
		return id, false
	}
	id.size = uint8(copy(id.octets[:], octets))
	return id, true
}

// IsZero reports whether there is no id.
func (id TransactionID) IsZero() bool { return id.size == 0 }

// Bytes returns the id's octets.
func (id TransactionID) Bytes() []byte { return id.octets[:id.size] }

// String returns the id in hexadecimal.
func (id TransactionID) String() string { return hex.EncodeToString(id.Bytes()) }

func localID(n uint32) TransactionID {
	id := TransactionID{size: 4}
	binary.BigEndian.PutUint32(id.octets[:], n)
	return id
}

// Message is a TCMessage (Q.773 §3.1).
type Message struct {
	Type       MessageType
	OTID, DTID TransactionID
	Dialogue   DialoguePortion // in an Abort, the u-abortCause
	Components []Component

	// PAbort marks an Abort that carries Cause.
	PAbort bool
	Cause  AbortCause

	// Deviations is what Decode read although Q.773 or X.690 forbids it.
	Deviations []ber.Deviation
}

const (
	tagOTID       = ber.Application + 8
	tagDTID       = ber.Application + 9
	tagPAbort     = ber.Application + 10
	tagDialogue   = ber.Application + 11
	tagComponents = ber.Application + 12
)

// AppendBinary appends the message's encoding, or says which rule of Q.773 it breaks.
func (m *Message) AppendBinary(buffer []byte) ([]byte, error) {
	if err := m.check(); err != nil {
		return buffer, fmt.Errorf("tcap: cannot encode %v: %w", m.Type, err)
	}
	b := ber.Builder{Bytes: buffer}
	message := b.Open(ber.Application + ber.Tag(m.Type))
	if m.Type.hasOTID() {
		b.Octets(tagOTID, m.OTID.Bytes())
	}
	if m.Type.hasDTID() {
		b.Octets(tagDTID, m.DTID.Bytes())
	}
	if m.PAbort {
		b.Int(tagPAbort, int64(m.Cause))
	}
	m.Dialogue.encode(&b)
	if len(m.Components) > 0 {
		portion := b.Open(tagComponents)
		for i := range m.Components {
			m.Components[i].encode(&b)
		}
		b.Close(portion)
	}
	b.Close(message)
	return b.Bytes, nil
}

func (m *Message) check() error {
	switch {
	case !m.Type.known():
		return errors.New("there is no such message type")
	case m.Type.hasOTID() == m.OTID.IsZero():
		return errors.New("begin and continue, and only they, have an otid")
	case m.Type.hasDTID() == m.DTID.IsZero():
		return errors.New("continue, end and abort, and only they, have a dtid")
	case m.PAbort && (m.Type != Abort || m.Dialogue.Type != NoDialogue || m.Cause > 127):
		return errors.New("a p-abortCause is 0 to 127, in an abort with no dialogue portion")
	case m.Type == Abort && len(m.Components) > 0:
		return errors.New("it cannot carry components")
	case m.Type == Unidirectional && len(m.Components) == 0:
		return errors.New("it needs a component")
	case len(m.Components) > MaxComponents:
		return fmt.Errorf("it has more than %d components", MaxComponents)
	}
	for i := range m.Components {
		if err := m.Components[i].check(); err != nil {
			return fmt.Errorf("component %d: %w", i+1, err)
		}
	}
	return m.Dialogue.check(m.Type)
}
