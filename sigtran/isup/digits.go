package isup

import "fmt"

// The encoding schemes of Q.763 §3.24 a.
const (
	schemeBCDEven = iota
	schemeBCDOdd
	schemeIA5
)

// GenericDigits are keys that a caller pressed (Q.763 §3.24).
type GenericDigits struct {
	Digits string `json:"digits"`
	// Type is the type of digits, which INAP ignores.
	Type uint8 `json:"typeOfDigits"`
	// IA5 selects one character to an octet rather than BCD.
	IA5 bool `json:"ia5,omitzero"`
}

// AppendBinary appends the parameter's octets to dst.
func (g GenericDigits) AppendBinary(dst []byte) ([]byte, error) {
	var o octets
	kind := o.field("type of digits", g.Type, 5, 0)
	if o.err != nil {
		return nil, o.err
	}
	if !g.IA5 {
		return pack(dst, g.Digits, addressSignals, 0, byte(len(g.Digits)%2)<<5|kind)
	}
	out := append(append(dst, schemeIA5<<5|kind), g.Digits...)
	return out, checkIA5(out[len(dst):])
}

// GenericDigits reads generic digits in BCD or IA5.
func (d *Decoder) GenericDigits(b []byte) (GenericDigits, error) {
	if err := checkLength("the generic digits parameter", b, 1); err != nil {
		return GenericDigits{}, err
	}
	switch scheme, kind := b[0]>>5, b[0]&0x1f; scheme {
	case schemeBCDEven, schemeBCDOdd:
		return GenericDigits{Digits: d.signals(b[1:], scheme == schemeBCDOdd), Type: kind}, nil
	case schemeIA5:
		return GenericDigits{Digits: string(b[1:]), Type: kind, IA5: true}, checkIA5(b)
	default:
		return GenericDigits{}, fmt.Errorf("isup: encoding scheme %d of generic digits is neither BCD nor IA5", scheme)
	}
}

func checkIA5(parameter []byte) error {
	for i, c := range parameter {
		if c > 0x7f {
			return fmt.Errorf("isup: character %d of the generic digits is not IA5", i)
		}
	}
	return checkLength("the generic digits parameter", parameter, 1)
}
