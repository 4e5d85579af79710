package sccp

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// SSN is a subsystem number. Zero means not known.
type SSN uint8

// ManagementSSN is SCCP's own subsystem.
const ManagementSSN SSN = 1

// Address is a called or calling party address (Q.713 §3.4). It is comparable.
// Address{SSN: 241} routes on that subsystem, at the point code of the routing label.
type Address struct {
	RouteOnGT    bool
	National     bool // the indicator's bit that is reserved for national use
	NoSSN        bool // the field is left out
	SSN          SSN
	HasPointCode bool
	PointCode    PointCode
	GlobalTitle  GlobalTitle
}

// GlobalTitle is an address that the network translates (Q.713 §3.4.2.3).
type GlobalTitle struct {
	// Indicator says which fields there are: 0 no title, 1 NatureOfAddress,
	// 2 TranslationType, 3 also NumberingPlan and the encoding scheme, 4 all of them.
	Indicator       uint8
	TranslationType uint8
	NumberingPlan   uint8 // 1 is E.164
	NatureOfAddress uint8 // 4 is international

	// The encoding scheme is BCD, odd or even to suit Digits, unless NotBCD gives Scheme instead.
	NotBCD bool
	Scheme uint8

	// Digits has a character from 0-9a-f for each half octet. Their number is even
	// where nothing can mark it as odd.
	Digits string
}

// HasTranslationType reports whether the indicator includes the field.
func (g GlobalTitle) HasTranslationType() bool { return g.Indicator >= 2 && g.Indicator <= 4 }

// HasNumberingPlan reports whether the indicator includes the field, and so the encoding scheme.
func (g GlobalTitle) HasNumberingPlan() bool { return g.Indicator == 3 || g.Indicator == 4 }

// HasNatureOfAddress reports whether the indicator includes the field.
func (g GlobalTitle) HasNatureOfAddress() bool { return g.Indicator == 1 || g.Indicator == 4 }

// EncodingScheme returns the field's value on the wire.
func (g GlobalTitle) EncodingScheme() uint8 {
	if g.NotBCD {
		return g.Scheme
	}
	return bcdEven - uint8(len(g.Digits)%2)
}

// String returns the parts that are present, such as "pc 2-10-3 ssn 241".
func (a Address) String() string {
	var parts []string
	if a.GlobalTitle.Indicator != 0 {
		parts = append(parts, "gt "+a.GlobalTitle.Digits)
	}
	if a.HasPointCode {
		parts = append(parts, "pc "+a.PointCode.String())
	}
	if !a.NoSSN {
		parts = append(parts, fmt.Sprint("ssn ", a.SSN))
	}
	return strings.Join(parts, " ")
}

// The address indicator (Q.713 §3.4.1).
const (
	pointCodeBit  = 0x01
	ssnBit        = 0x02
	titleShift    = 2
	routeOnSSNBit = 0x40
	nationalBit   = 0x80
)

const (
	bcdOdd, bcdEven = 1, 2
	oddBit          = 0x80
	digitSet        = "0123456789abcdef"
	// maxDigits keeps two addresses and a pointer past them within one octet's reach.
	maxDigits = 200
)

// Validate says why the address cannot be sent, if it cannot.
func (a Address) Validate() error {
	g := a.GlobalTitle
	canBeOdd := g.Indicator == 1 || g.HasNumberingPlan() && !g.NotBCD
	switch {
	case a.HasPointCode && a.PointCode > MaxPointCode:
		return fmt.Errorf("point code %d has more than 14 bits", a.PointCode)
	case g.Indicator == 0 && g.Digits != "":
		return errors.New("the global title has digits but no indicator")
	case g.Indicator > 0xf || g.NumberingPlan > 0xf || g.Scheme > 0xf || g.NatureOfAddress > 0x7f:
		return errors.New("a field of the global title is too large")
	case len(g.Digits) > maxDigits || strings.Trim(g.Digits, digitSet) != "":
		return fmt.Errorf("global title %q is not up to %d digits from 0-9a-f", g.Digits, maxDigits)
	case len(g.Digits)%2 == 1 && !canBeOdd:
		return fmt.Errorf("global title %q has an odd number of digits, which its form cannot mark", g.Digits)
	}
	return nil
}

func bit(set bool, mask byte) byte {
	if set {
		return mask
	}
	return 0
}

// size is the length of the encoding, without its length octet.
func (a *Address) size() int {
	g := &a.GlobalTitle
	return int(1+bit(a.HasPointCode, 2)+bit(!a.NoSSN, 1)) + g.headerSize() + (len(g.Digits)+1)/2
}

func (g GlobalTitle) headerSize() int {
	return int(bit(g.HasTranslationType(), 1) + bit(g.HasNumberingPlan(), 1) + bit(g.HasNatureOfAddress(), 1))
}

func (a *Address) append(b []byte) []byte {
	g := &a.GlobalTitle
	b = append(b, byte(a.size()), bit(a.HasPointCode, pointCodeBit)|bit(!a.NoSSN, ssnBit)|g.Indicator<<titleShift|
		bit(!a.RouteOnGT, routeOnSSNBit)|bit(a.National, nationalBit))
	if a.HasPointCode {
		b = a.PointCode.append(b)
	}
	if !a.NoSSN {
		b = append(b, byte(a.SSN))
	}
	if g.HasTranslationType() {
		b = append(b, g.TranslationType)
	}
	if g.HasNumberingPlan() {
		b = append(b, g.NumberingPlan<<4|g.EncodingScheme())
	}
	if g.HasNatureOfAddress() {
		b = append(b, g.NatureOfAddress|bit(g.Indicator == 1 && len(g.Digits)%2 == 1, oddBit))
	}
	for i := range len(g.Digits) {
		if digit := byte(strings.IndexByte(digitSet, g.Digits[i])); i%2 == 0 {
			b = append(b, digit)
		} else {
			b[len(b)-1] |= digit << 4
		}
	}
	return b
}

func (a *Address) decode(d *ber.Decoder, field string, b []byte, offset int) {
	if len(b) == 0 {
		d.Fail(field, offset, "it is empty")
		return
	}
	*a = Address{
		RouteOnGT: b[0]&routeOnSSNBit == 0, National: b[0]&nationalBit != 0,
		NoSSN: b[0]&ssnBit == 0, HasPointCode: b[0]&pointCodeBit != 0,
		GlobalTitle: GlobalTitle{Indicator: b[0] >> titleShift & 0xf},
	}
	if len(b) < a.size() {
		d.Fail(field, offset, "its indicator %02x needs %d octets, but there are %d", b[0], a.size(), len(b))
		return
	}
	rest := b[1:]
	if a.HasPointCode {
		a.PointCode, rest = readPointCode(rest), rest[2:]
	}
	if !a.NoSSN {
		a.SSN, rest = SSN(rest[0]), rest[1:]
	}
	switch indicator := a.GlobalTitle.Indicator; {
	case indicator > 4:
		d.Deviate(field, offset, "global title indicator %d is spare", indicator)
		fallthrough
	case indicator > 0:
		a.GlobalTitle.decode(rest)
	case len(rest) > 0:
		d.Deviate(field, offset, "%d octets follow what its indicator announces", len(rest))
	}
	if n := len(a.GlobalTitle.Digits); n > maxDigits {
		d.Fail(field, offset, "the global title has %d digits, more than %d", n, maxDigits)
	}
}

func (g *GlobalTitle) decode(b []byte) {
	var odd bool
	if g.HasTranslationType() {
		g.TranslationType, b = b[0], b[1:]
	}
	if g.HasNumberingPlan() {
		scheme := b[0] & 0xf
		if odd = scheme == bcdOdd; !odd && scheme != bcdEven {
			g.NotBCD, g.Scheme = true, scheme
		}
		g.NumberingPlan, b = b[0]>>4, b[1:]
	}
	if g.HasNatureOfAddress() {
		if g.Indicator == 1 {
			odd = b[0]&oddBit != 0
		}
		g.NatureOfAddress, b = b[0]&^oddBit, b[1:]
	}
	digits := make([]byte, 0, 32)
	for _, octet := range b {
		digits = append(digits, digitSet[octet&0xf], digitSet[octet>>4])
	}
	if odd && len(digits) > 0 {
		digits = digits[:len(digits)-1]
	}
	g.Digits = string(digits)
}
