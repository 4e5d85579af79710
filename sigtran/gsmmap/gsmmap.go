// Package gsmmap encodes and decodes one operation of the Mobile Application
// Part (3GPP TS 29.002): noteMM-Event, by which a VLR tells an SCP that a
// subscriber has attached, detached or moved.
//
// Decoding takes any legal BER and keeps the fields that it does not model.
// What cannot be read gives a [*ber.Error]. Elements nest at most
// [ber.MaxDepth] deep, and an argument has at most [MaxArgument] octets.
package gsmmap

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"strings"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

const (
	// Context is mm-EventReportingContext-v3, 0.4.0.0.1.0.42.3.
	Context ber.OID = "\x04\x00\x00\x01\x00\x2a\x03"
	// OpNoteMMEvent is the operation's local code.
	OpNoteMMEvent = 89
	// MaxArgument is the size in octets of the largest argument that is read.
	MaxArgument = 16384
)

// The subsystem numbers of the two ends (3GPP TS 23.003 §8).
const (
	SubsystemVLR    = 7
	SubsystemGSMSCF = 147
)

// ErrorCode is the local code of an error. Each may be sent without a parameter.
type ErrorCode int32

// The errors of noteMM-Event.
const (
	UnknownSubscriber   ErrorCode = 1
	DataMissing         ErrorCode = 35
	UnexpectedDataValue ErrorCode = 36
	MMEventNotSupported ErrorCode = 59
)

// Event is the MM-Code. Values from 128 up belong to the packet domain.
type Event uint8

// The mobility events of the circuit-switched domain.
const (
	LocationUpdateSameVLR Event = iota
	LocationUpdateOtherVLR
	IMSIAttach
	MSInitiatedDetach
	NetworkInitiatedDetach
)

// String returns the event's name in the standard, or its number if it is not one of the five.
func (e Event) String() string {
	names := [...]string{
		"Location-update-in-same-VLR", "Location-update-to-other-VLR", "IMSI-Attach",
		"MS-initiated-IMSI-Detach", "Network-initiated-IMSI-Detach",
	}
	if int(e) < len(names) {
		return names[e]
	}
	return fmt.Sprint(uint8(e))
}

// NoteMMEvent is the operation's argument.
type NoteMMEvent struct {
	ServiceKey int            `json:"serviceKey"`
	Event      Event          `json:"eventMet"`
	IMSI       string         `json:"imsi"`
	MSISDN     isup.BCDNumber `json:"msisdn"`
	// Cell is zero if the argument names none.
	Cell Cell `json:"cellGlobalId,omitzero"`
	// OtherLocation holds the other elements of locationInformation, and
	// Unknown those of the argument, each with its tag and length. Decoded ones
	// point into the input.
	OtherLocation [][]byte `json:"otherLocationInformation,omitzero"`
	Unknown       [][]byte `json:"unknown,omitzero"`
}

const (
	tagEvent    = ber.Context + 0
	tagIMSI     = ber.Context + 1
	tagMSISDN   = ber.Context + 2
	tagLocation = ber.Context + 3
	tagCellOrLA = ber.Context + 3 // in locationInformation
	tagCell     = ber.Context + 0 // in cellGlobalIdOrServiceAreaIdOrLAI

	layer           = "map"
	maxMSISDNDigits = 16
)

func isDecimal(digits string, least, most int) bool {
	return len(digits) >= least && len(digits) <= most && strings.Trim(digits, "0123456789") == ""
}

func (a *NoteMMEvent) check() error {
	switch {
	case a.ServiceKey < 0 || a.ServiceKey > math.MaxInt32:
		return fmt.Errorf("the service key %d is outside 0 to %d", a.ServiceKey, math.MaxInt32)
	case !isDecimal(a.IMSI, 5, 16):
		return fmt.Errorf("the IMSI %q is not 5 to 16 digits", a.IMSI)
	case len(a.MSISDN.Digits) > maxMSISDNDigits:
		return fmt.Errorf("the MSISDN %q has more than %d digits", a.MSISDN.Digits, maxMSISDNDigits)
	case a.Cell != Cell{} && (!isDecimal(a.Cell.MCC, 3, 3) || !isDecimal(a.Cell.MNC, 2, 3)):
		return fmt.Errorf("the cell %v needs an MCC of 3 digits and an MNC of 2 or 3", a.Cell)
	}
	return nil
}

// AppendBinary appends the argument to dst as one BER element.
func (a *NoteMMEvent) AppendBinary(dst []byte) ([]byte, error) {
	imsi, imsiErr := packDigits(a.IMSI)
	msisdn, msisdnErr := a.MSISDN.AppendBinary(nil)
	network, networkErr := packDigits(a.Cell.network())
	if err := cmp.Or(a.check(), imsiErr, msisdnErr, networkErr); err != nil {
		return nil, fmt.Errorf("%s: %w", layer, err)
	}
	b := ber.Builder{Bytes: dst}
	argument := b.Open(ber.Sequence)
	b.Int(ber.Integer, int64(a.ServiceKey))
	b.Octets(tagEvent, []byte{byte(a.Event)})
	b.Octets(tagIMSI, imsi)
	b.Octets(tagMSISDN, msisdn)
	if a.Cell != (Cell{}) || len(a.OtherLocation) > 0 {
		location := b.Open(tagLocation)
		rest := a.OtherLocation
		for ; len(rest) > 0 && precedesCell(rest[0]); rest = rest[1:] {
			b.Raw(rest[0])
		}
		if a.Cell != (Cell{}) {
			choice := b.Open(tagCellOrLA)
			b.Octets(tagCell, binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(network, a.Cell.LAC), a.Cell.ID))
			b.Close(choice)
		}
		b.Raw(bytes.Join(rest, nil))
		b.Close(location)
	}
	b.Raw(bytes.Join(a.Unknown, nil))
	b.Close(argument)
	return b.Bytes, nil
}

// precedesCell relies on the tags of LocationInformation, which rise.
func precedesCell(element []byte) bool {
	var d ber.Decoder
	return d.Parse("locationInformation", element).Tag < tagCellOrLA
}

// DecodeNoteMMEvent reads the argument, and reports what it read although the standard forbids it.
func DecodeNoteMMEvent(argument []byte) (*NoteMMEvent, []ber.Deviation, error) {
	const name = "NoteMM-EventArg"
	d := ber.Decoder{Layer: layer}
	if len(argument) > MaxArgument {
		d.Fail(name, 0, "it has %d octets, and the limit is %d", len(argument), MaxArgument)
	}
	a := new(NoteMMEvent)
	whole := d.Parse(name, argument)
	if whole.Tag != ber.Sequence {
		whole.Fail(name, "%v is not a SEQUENCE", whole.Tag)
	}
	c := whole.Open(name)
	if c.Need("serviceKey", ber.Integer) {
		key := c.Int("serviceKey")
		if key != int64(int32(key)) {
			c.Fail("serviceKey", "%d has more than 32 bits", key)
		}
		a.ServiceKey = int(key)
	}
	if c.Need("eventMet", tagEvent) {
		if code := c.Octets("eventMet"); len(code) == 1 {
			a.Event = Event(code[0])
		} else {
			c.Fail("eventMet", "it has %d octets rather than one", len(code))
		}
	}
	if c.Need("imsi", tagIMSI) {
		a.IMSI = readNumber(&c.Element, "imsi", noExtension).Digits
	}
	if c.Need("msisdn", tagMSISDN) {
		a.MSISDN = readNumber(&c.Element, "msisdn")
	}
	if c.Take(tagLocation) {
		a.readLocation(&c.Element)
	}
	for c.Next() {
		a.Unknown = append(a.Unknown, c.Raw)
	}
	if err := d.Err(); err != nil {
		return nil, d.Deviations, err
	}
	if err := a.check(); err != nil {
		whole.Deviate(name, "%v", err)
	}
	return a, d.Deviations, nil
}

// noExtension is the top bit of an address. As a first octet by itself, it lets
// a bare TBCD string be read as one.
const noExtension = 0x80

func packDigits(digits string) ([]byte, error) {
	address, err := isup.BCDNumber{Digits: digits}.AppendBinary(nil)
	return bytes.TrimPrefix(address, []byte{noExtension}), err
}

func readNumber(e *ber.Element, field string, prefix ...byte) isup.BCDNumber {
	var numbers isup.Decoder
	address := append(prefix, e.Octets(field)...)
	if len(address) > 0 && address[0]&noExtension == 0 {
		e.Deviate(field, "the extension bit is clear, though an AddressString has no extension")
		address[0] |= noExtension
	}
	n, err := numbers.BCDNumber(address)
	if err != nil {
		e.Fail(field, "%v", err)
	}
	return n
}

func (a *NoteMMEvent) readLocation(location *ber.Element) {
	const field = "cellGlobalIdOrServiceAreaIdOrLAI"
	for c := location.Open("locationInformation"); c.Next(); {
		if c.Tag == tagCellOrLA && a.Cell == (Cell{}) {
			if inner := c.Explicit(field); inner.Tag == tagCell {
				if octets := inner.Octets(field); len(octets) == cellSize {
					a.Cell = readCell(octets)
					continue
				}
				inner.Deviate(field, "the cell global id is not %d octets long", cellSize)
			}
		}
		a.OtherLocation = append(a.OtherLocation, c.Raw)
	}
}

// Result returns NoteMM-EventRes, which says nothing but that the event was taken.
func Result() []byte {
	var b ber.Builder
	b.Close(b.Open(ber.Sequence))
	return b.Bytes
}

// CheckResult reads a NoteMM-EventRes, which the peer may leave out.
func CheckResult(result []byte) ([]ber.Deviation, error) {
	const name = "NoteMM-EventRes"
	if len(result) == 0 {
		return nil, nil
	}
	d := ber.Decoder{Layer: layer}
	if whole := d.Parse(name, result); whole.Tag != ber.Sequence || !whole.Constructed {
		whole.Fail(name, "%v is not a SEQUENCE", whole.Tag)
	}
	return d.Deviations, d.Err()
}
