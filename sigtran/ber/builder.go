package ber

import "math/bits"

// Builder appends elements to Bytes and works out their lengths. The zero value
// is ready to use; set Bytes to append to a buffer of your own.
type Builder struct {
	Bytes []byte
}

// Mark is where the contents of an open element start.
type Mark int

// Open starts a constructed element. Close marks in the reverse order of opening.
func (b *Builder) Open(tag Tag) Mark {
	b.tag(tag, constructedBit)
	b.Bytes = append(b.Bytes, 0)
	return Mark(len(b.Bytes))
}

// OpenPrimitive is Open for a primitive element whose contents the caller appends to Bytes.
func (b *Builder) OpenPrimitive(tag Tag) Mark {
	b.tag(tag, 0)
	b.Bytes = append(b.Bytes, 0)
	return Mark(len(b.Bytes))
}

// Close ends the element that was opened at m.
func (b *Builder) Close(m Mark) {
	start := int(m)
	length := len(b.Bytes) - start
	if length < more {
		b.Bytes[start-1] = byte(length)
		return
	}
	count := (bits.Len(uint(length)) + 7) / 8
	b.Bytes = append(b.Bytes, make([]byte, count)...)
	copy(b.Bytes[start+count:], b.Bytes[start:])
	b.Bytes[start-1] = more | byte(count)
	for i := range count {
		b.Bytes[start+i] = byte(length >> (8 * (count - 1 - i)))
	}
}

// Raw appends elements that are already encoded.
func (b *Builder) Raw(encoded []byte) { b.Bytes = append(b.Bytes, encoded...) }

// Octets appends a primitive element.
func (b *Builder) Octets(tag Tag, content []byte) {
	m := b.OpenPrimitive(tag)
	b.Raw(content)
	b.Close(m)
}

// Text appends a character string.
func (b *Builder) Text(tag Tag, s string) {
	m := b.OpenPrimitive(tag)
	b.Bytes = append(b.Bytes, s...)
	b.Close(m)
}

// OID appends an OBJECT IDENTIFIER.
func (b *Builder) OID(tag Tag, o OID) { b.Text(tag, string(o)) }

// Null appends a NULL.
func (b *Builder) Null(tag Tag) { b.OpenPrimitive(tag) }

// Bool appends a BOOLEAN.
func (b *Builder) Bool(tag Tag, v bool) {
	if v {
		b.Int(tag, -1) // the one octet FF
	} else {
		b.Int(tag, 0)
	}
}

// Int appends an INTEGER or ENUMERATED.
func (b *Builder) Int(tag Tag, n int64) {
	b.tag(tag, 0)
	count := bits.Len64(uint64(n^n>>63))/8 + 1
	b.Bytes = append(b.Bytes, byte(count))
	for i := count - 1; i >= 0; i-- {
		b.Bytes = append(b.Bytes, byte(n>>(8*i)))
	}
}

func (b *Builder) tag(tag Tag, form byte) {
	first := byte(tag>>classShift)<<6 | form
	if tag.Number() < highTag {
		b.Bytes = append(b.Bytes, first|byte(tag.Number()))
		return
	}
	b.Bytes = appendBase128(append(b.Bytes, first|highTag), uint64(tag.Number()))
}

func appendBase128(b []byte, n uint64) []byte {
	for shift := (bits.Len64(n) - 1) / 7 * 7; shift > 0; shift -= 7 {
		b = append(b, more|byte(n>>shift))
	}
	return append(b, byte(n)&^more)
}
