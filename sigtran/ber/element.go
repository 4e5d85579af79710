package ber

// Element is one encoded value. Its methods take the name of the field, for
// errors, and return a zero value on failure. They never look at the tag, so
// they serve implicitly tagged fields too.
type Element struct {
	Tag         Tag
	Constructed bool
	headerSize  uint8
	depth       uint8
	Offset      int    // of Raw in the decoder's input
	Raw         []byte // the whole encoding, as received
	Content     []byte // the contents octets
	decoder     *Decoder
}

// Fail records that the element cannot be read.
func (e *Element) Fail(field, format string, args ...any) {
	e.decoder.Fail(field, e.Offset, format, args...)
}

// Failed reports whether the decoder has met a failure, here or before.
func (e *Element) Failed() bool { return e.decoder.err != nil }

// Deviate records that the element breaks the standard.
func (e *Element) Deviate(field, format string, args ...any) {
	e.decoder.Deviate(field, e.Offset, format, args...)
}

// Open returns a cursor over the elements inside a constructed one.
func (e *Element) Open(field string) Cursor {
	c := Cursor{Element: Element{decoder: e.decoder, depth: e.depth + 1}, field: field, next: e.Offset + int(e.headerSize)}
	if e.Constructed {
		c.rest = e.Content
	} else {
		e.Fail(field, "%v is primitive but must be constructed", e.Tag)
	}
	return c
}

// Explicit returns the one element inside an explicit tag or a tagged CHOICE.
func (e *Element) Explicit(field string) Element {
	c := e.Open(field)
	if !c.Next() {
		e.Fail(field, "%v is empty", e.Tag)
	} else if len(c.rest) > 0 {
		e.Deviate(field, "%v holds more than one value", e.Tag)
	}
	return c.Element
}

func (e *Element) primitive(field string) []byte {
	switch {
	case e.Constructed:
		e.Fail(field, "%v is constructed but must be primitive", e.Tag)
		return nil
	case len(e.Content) == 0:
		e.Fail(field, "%v is empty", e.Tag)
	}
	return e.Content
}

// Int reads an INTEGER or ENUMERATED (X.690 §8.3).
func (e *Element) Int(field string) int64 {
	b := e.primitive(field)
	if len(b) == 0 {
		return 0
	}
	for len(b) > 1 && (b[0] == 0 && b[1] < 0x80 || b[0] == 0xff && b[1] >= 0x80) {
		b = b[1:]
	}
	if len(b) > 8 {
		e.Fail(field, "the integer has more than 64 bits")
		return 0
	}
	if len(b) < len(e.Content) {
		e.Deviate(field, "the integer is not in its shortest form (X.690 §8.3.2)")
	}
	n := int64(int8(b[0]))
	for _, octet := range b[1:] {
		n = n<<8 | int64(octet)
	}
	return n
}

// Bool reads a BOOLEAN (X.690 §8.2).
func (e *Element) Bool(field string) bool {
	b := e.primitive(field)
	if len(b) > 1 {
		e.Fail(field, "a boolean has one octet, not %d", len(b))
	}
	return len(b) == 1 && b[0] != 0
}

// Null checks a NULL (X.690 §8.8).
func (e *Element) Null(field string) {
	if e.Constructed || len(e.Content) > 0 {
		e.Deviate(field, "a null must be primitive and empty (X.690 §8.8)")
	}
}

// Octets reads an OCTET STRING or a character string, joining the parts of a
// constructed one (X.690 §8.7). An empty string is not nil.
func (e *Element) Octets(field string) []byte {
	if !e.Constructed {
		return e.Content
	}
	return e.appendParts(make([]byte, 0, len(e.Content)), field)
}

func (e Element) appendParts(joined []byte, field string) []byte {
	if !e.Constructed {
		return append(joined, e.Content...)
	}
	c := e.Open(field)
	for c.Next() {
		if c.Tag != OctetString {
			c.Fail(field, "a part of a constructed string has tag %v (X.690 §8.7.3.2)", c.Tag)
		}
		joined = c.appendParts(joined, field)
	}
	return joined
}

// OID reads an OBJECT IDENTIFIER (X.690 §8.19).
func (e *Element) OID(field string) OID {
	o := OID(e.primitive(field))
	if o != "" && !o.Valid() {
		e.Fail(field, "%x is not an object identifier (X.690 §8.19)", e.Content)
		return ""
	}
	return o
}
