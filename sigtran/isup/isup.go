// Package isup encodes and decodes the ISDN User Part parameters that INAP and
// CAP carry inside octet strings: numbers, redirection information and generic
// digits (Q.763), causes (Q.850), and the BCD number of mobile networks.
//
// Every parameter is a comparable value whose zero value stands for "absent".
// Encode one with its AppendBinary method and decode it with a [Decoder].
//
// Digits are text: 0 to 9, "*" for code 11 and "#" for code 12. The spare
// codes appear as the hexadecimal letters A, D, E and F.
package isup

import (
	"fmt"
	"strings"
)

// MaxLength is the size in octets of the largest parameter: its length field
// is one octet (Q.763 §1.8).
const MaxLength = 255

// A Decoder reads parameters. The digits that it returns share memory, so all
// the numbers of a message cost one allocation. The zero value is ready for
// use, and must not be copied after that.
type Decoder struct {
	// Deviations describes each departure from the standard that was read anyway.
	Deviations []string

	text strings.Builder
}

// digitsPerBlock holds six numbers of the longest kind that E.164 allows.
const digitsPerBlock = 96

// An alphabet gives the character for each value of a half octet.
type alphabet string

const (
	addressSignals alphabet = "0123456789A*#DEF" // Q.763 §3.9
	bcdDigits      alphabet = "0123456789*#abcF" // 3GPP TS 24.008 §10.5.4.7
)

// unpack reads count digits from b, the low half of each octet first.
func (d *Decoder) unpack(b []byte, count int, a alphabet) string {
	if d.text.Cap()-d.text.Len() < count {
		d.text.Reset()
		d.text.Grow(max(count, digitsPerBlock))
	}
	start := d.text.Len()
	for i := range count {
		d.text.WriteByte(a[b[i/2]>>(4*(i%2))&0x0f])
	}
	return d.text.String()[start:]
}

// signals reads address signals whose count is odd or even as stated.
func (d *Decoder) signals(b []byte, odd bool) string {
	count := 2 * len(b)
	switch {
	case odd && count == 0:
		d.deviate("the odd indicator is set, but there are no digits")
	case odd:
		count--
		if b[len(b)-1]>>4 != 0 {
			d.deviate("the filler after the last digit is not zero")
		}
	}
	return d.unpack(b, count, addressSignals)
}

func (d *Decoder) deviate(text string) { d.Deviations = append(d.Deviations, text) }

// pack appends a parameter's fixed octets and then its digits, two to an octet.
func pack(dst []byte, digits string, a alphabet, filler byte, header ...byte) ([]byte, error) {
	if size := len(header) + (len(digits)+1)/2; size > MaxLength {
		return nil, fmt.Errorf("isup: %d digits need %d octets, and the limit is %d", len(digits), size, MaxLength)
	}
	dst = append(dst, header...)
	for i := range len(digits) {
		code := strings.IndexByte(string(a), digits[i])
		switch {
		case code < 0:
			// The digits may be a PIN, so the error does not quote them.
			return nil, fmt.Errorf("isup: character %d, %q, is not a digit", i+1, digits[i])
		case i%2 == 0:
			dst = append(dst, filler<<4|byte(code))
		default:
			dst[len(dst)-1] = byte(code)<<4 | dst[len(dst)-1]&0x0f
		}
	}
	return dst, nil
}

func checkLength(parameter string, b []byte, least int) error {
	if len(b) < least || len(b) > MaxLength {
		return fmt.Errorf("isup: %s has %d octets, and needs %d to %d", parameter, len(b), least, MaxLength)
	}
	return nil
}

// octets assembles bit fields, remembering the first value that overflows its field.
type octets struct{ err error }

func (o *octets) field(name string, value uint8, width, shift int) byte {
	if value>>width != 0 && o.err == nil {
		o.err = fmt.Errorf("isup: %s %d does not fit in %d bits", name, value, width)
	}
	return value << shift
}

func topBit(set bool) byte {
	if set {
		return 0x80
	}
	return 0
}

func name[T ~uint8](names map[T]string, value T) string {
	if text, ok := names[value]; ok {
		return text
	}
	return fmt.Sprint(uint8(value))
}
