package inap

import (
	"encoding"
	"fmt"
	"math"
	"strings"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// A syntax reads and writes the values of one ASN.1 type.
type syntax[V any] struct {
	read  func(d *decoder, e ber.Element, name string) V
	write func(e *encoder, tag ber.Tag, v V) error
}

var boolean = syntax[bool]{
	read:  func(_ *decoder, e ber.Element, name string) bool { return e.Bool(name) },
	write: func(e *encoder, tag ber.Tag, v bool) error { e.Bool(tag, v); return nil },
}

func readInt32(e ber.Element, name string) int32 {
	n := e.Int(name)
	if n != int64(int32(n)) {
		e.Fail(name, "%d has more than 32 bits", n)
	}
	return int32(n)
}

// integer is INTEGER (least..most).
func integer[V ~int | ~int32](least, most V) syntax[V] {
	const outOfRange = "%d is outside %d to %d"
	return syntax[V]{
		read: func(_ *decoder, e ber.Element, name string) V {
			v := V(readInt32(e, name))
			if v < least || v > most {
				e.Deviate(name, outOfRange, v, least, most)
			}
			return v
		},
		write: func(e *encoder, tag ber.Tag, v V) error {
			if v < least || v > most {
				return fmt.Errorf(outOfRange, v, least, most)
			}
			e.Int(tag, int64(v))
			return nil
		},
	}
}

var integer4 = integer(0, math.MaxInt32)

// enumerated writes any value, because vendors add their own, often negative.
func enumerated[V ~int32, Definition any](defined map[V]Definition) syntax[V] {
	return syntax[V]{
		read: func(_ *decoder, e ber.Element, name string) V {
			v := V(readInt32(e, name))
			if _, ok := defined[v]; !ok {
				e.Deviate(name, "the standard does not define the value %d", v)
			}
			return v
		},
		write: func(e *encoder, tag ber.Tag, v V) error { e.Int(tag, int64(v)); return nil },
	}
}

// fromISUP is an OCTET STRING that holds an ISUP parameter.
func fromISUP[V encoding.BinaryAppender](parse func(*isup.Decoder, []byte) (V, error)) syntax[V] {
	return syntax[V]{
		read: func(d *decoder, e ber.Element, name string) V {
			v, err := parse(&d.numbers, e.Octets(name))
			if err != nil {
				e.Fail(name, "%s", strings.TrimPrefix(err.Error(), "isup: "))
				var zero V
				v = zero
			}
			for _, deviation := range d.numbers.Deviations {
				e.Deviate(name, "%s", deviation)
			}
			d.numbers.Deviations = nil
			return v
		},
		write: func(e *encoder, tag ber.Tag, v V) error {
			mark := e.OpenPrimitive(tag)
			out, err := v.AppendBinary(e.Bytes)
			if err == nil {
				e.Bytes = out
			}
			e.Close(mark)
			return err
		},
	}
}

var (
	calledNumber           = fromISUP((*isup.Decoder).CalledNumber)
	callingNumber          = fromISUP((*isup.Decoder).CallingNumber)
	redirectingNumber      = fromISUP((*isup.Decoder).RedirectingNumber)
	genericNumber          = fromISUP((*isup.Decoder).GenericNumber)
	bcdNumber              = fromISUP((*isup.Decoder).BCDNumber)
	genericDigits          = fromISUP((*isup.Decoder).GenericDigits)
	redirectionInformation = fromISUP((*isup.Decoder).RedirectionInformation)
	cause                  = fromISUP((*isup.Decoder).Cause)
)

// octet is OCTET STRING (SIZE (1)).
func octet[V ~uint8]() syntax[V] {
	return syntax[V]{
		read: func(_ *decoder, e ber.Element, name string) V {
			b := e.Octets(name)
			if len(b) != 1 {
				e.Fail(name, "it has %d octets rather than one", len(b))
				return 0
			}
			return V(b[0])
		},
		write: func(e *encoder, tag ber.Tag, v V) error { e.Octets(tag, []byte{byte(v)}); return nil },
	}
}

// A LegID is a CHOICE whose alternative tells who sent it.
var (
	sendingSide   = legID(ber.Context+0, "sendingSideID")
	receivingSide = legID(ber.Context+1, "receivingSideID")
)

func legID(side ber.Tag, sideName string) syntax[Leg] {
	legType := octet[Leg]()
	return syntax[Leg]{
		read: func(d *decoder, e ber.Element, name string) Leg {
			inner := e.Explicit(name)
			if inner.Tag != side {
				inner.Deviate(name, "it must be a %s, not %v", sideName, inner.Tag)
			}
			return legType.read(d, inner, name)
		},
		write: func(e *encoder, tag ber.Tag, leg Leg) error {
			defer e.Close(e.Open(tag))
			return legType.write(e, side, leg)
		},
	}
}

// keypad gives the key for each BCD code.
const keypad = "0123456789A*#DEF"

// keys is one or two keys, each in the low half of its own octet.
var keys = syntax[string]{
	read: func(_ *decoder, e ber.Element, name string) string {
		b := e.Octets(name)
		if len(b) < 1 || len(b) > 2 {
			e.Deviate(name, "it has %d keys rather than one or two", len(b))
		}
		text := make([]byte, len(b))
		for i, code := range b {
			text[i] = keypad[code&0x0f]
			if strings.IndexByte("0123456789*#", code) >= 0 {
				e.Deviate(name, "the key is in IA5 rather than BCD")
				text[i] = code
			}
		}
		return string(text)
	},
	write: func(e *encoder, tag ber.Tag, text string) error {
		defer e.Close(e.OpenPrimitive(tag))
		for i := range len(text) {
			code := strings.IndexByte(keypad, text[i])
			if code < 0 || i > 1 {
				return fmt.Errorf("%q is not one or two keys", text)
			}
			e.Bytes = append(e.Bytes, byte(code))
		}
		return nil
	},
}
