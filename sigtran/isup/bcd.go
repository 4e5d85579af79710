package isup

import "strings"

// NumberType is the type of a [BCDNumber]. Its values differ from those of [Nature].
type NumberType uint8

// The usual types of number (3GPP TS 24.008 table 10.5.118).
const (
	TypeUnknown       NumberType = 0
	TypeInternational NumberType = 1
	TypeNational      NumberType = 2
)

// BCDNumber is what a mobile station dialled (3GPP TS 24.008 §10.5.4.7), and
// has the format of MAP's AddressString too. Its digits are 0 to 9, *, #, a, b and c.
type BCDNumber struct {
	Digits string     `json:"digits"`
	Type   NumberType `json:"typeOfNumber"`
	Plan   Plan       `json:"numberingPlan"`
	// Extension is the octet that a clear extension bit puts before the digits.
	// The standard defines none for this number, so leave it zero.
	Extension uint8 `json:"extension,omitzero"`
}

// Called returns the same number as ISUP would carry it.
func (n BCDNumber) Called() CalledNumber {
	called := CalledNumber{Digits: n.Digits, Nature: UnknownNature, Plan: E164}
	switch n.Type {
	case TypeInternational:
		called.Nature = International
	case TypeNational:
		called.Nature = National
	}
	return called
}

// AppendBinary appends the parameter's octets to dst.
func (n BCDNumber) AppendBinary(dst []byte) ([]byte, error) {
	var o octets
	first := 0x80 | o.field("type of number", uint8(n.Type), 3, 4) | o.field("numbering plan", uint8(n.Plan), 4, 0)
	if o.err != nil {
		return nil, o.err
	}
	if n.Extension != 0 {
		return pack(dst, n.Digits, bcdDigits, 0x0f, first&^0x80, n.Extension)
	}
	return pack(dst, n.Digits, bcdDigits, 0x0f, first)
}

// BCDNumber reads a called party BCD number or an AddressString.
func (d *Decoder) BCDNumber(b []byte) (BCDNumber, error) {
	if err := checkLength("the BCD number", b, 1); err != nil {
		return BCDNumber{}, err
	}
	n, packed := BCDNumber{Type: NumberType(b[0] >> 4 & 7), Plan: Plan(b[0] & 0x0f)}, b[1:]
	if b[0]&0x80 == 0 {
		d.deviate("the extension bit is clear, so the next octet is not read as digits")
		if len(packed) > 0 {
			n.Extension, packed = packed[0], packed[1:]
		}
	}
	n.Digits = strings.TrimRight(d.unpack(packed, 2*len(packed), bcdDigits), "F")
	return n, nil
}
