package ber

import "fmt"

// maxDeviations bounds the memory that one hostile message can claim.
const maxDeviations = 32

// Decoder collects the outcome of reading one message.
type Decoder struct {
	Layer      string
	Deviations []Deviation // the first 32
	err        *Error
}

// Err returns the first failure, an *Error, or nil.
func (d *Decoder) Err() error {
	if d.err == nil {
		return nil
	}
	return d.err
}

// Recover returns the failure and forgets it, so that reading can go on with a
// part that the failure did not touch.
func (d *Decoder) Recover() error {
	err := d.Err()
	d.err = nil
	return err
}

// Fail records a failure, unless there is one already.
func (d *Decoder) Fail(field string, offset int, format string, args ...any) {
	if d.err == nil {
		d.err = &Error{d.Layer, field, offset, fmt.Sprintf(format, args...)}
	}
}

// Deviate records a deviation. After a failure it does nothing, since what is
// read then is not what was sent.
func (d *Decoder) Deviate(field string, offset int, format string, args ...any) {
	if d.err == nil && len(d.Deviations) < maxDeviations {
		d.Deviations = append(d.Deviations, Deviation{d.Layer, field, offset, fmt.Sprintf(format, args...)})
	}
}

// Parse reads the one element that data holds. Octets after it are a deviation.
func (d *Decoder) Parse(field string, data []byte) Element {
	c := d.Cursor(field, data)
	if !c.Next() {
		d.Fail(field, 0, "there is no element")
	} else if len(c.rest) > 0 {
		d.Deviate(field, c.next, "%d octets follow the element", len(c.rest))
	}
	return c.Element
}

// Cursor returns a cursor over a series of elements.
func (d *Decoder) Cursor(field string, data []byte) Cursor {
	return Cursor{Element: Element{decoder: d}, field: field, rest: data}
}

// Cursor steps through a series of elements and stands for the current one:
//
//	for c := sequence.Open("ConnectArg"); c.Next(); {
//		switch c.Tag {
//		…
type Cursor struct {
	Element
	field string
	rest  []byte
	next  int // the offset of rest
}

// Next moves to the next element. It returns false at the end or after a failure.
func (c *Cursor) Next() bool {
	if len(c.rest) == 0 || c.decoder.err != nil {
		return false
	}
	var h header
	if at, problem := h.measure(c.rest, int(c.depth)); problem != "" {
		c.decoder.Fail(c.field, c.next+at, "%s", problem)
		return false
	}
	if h.paddedTag {
		c.decoder.Deviate(c.field, c.next, "tag %v is not in its shortest form (X.690 §8.1.2)", h.tag)
	}
	contentEnd, end := h.size+h.length, h.total()
	c.Tag, c.Constructed, c.Offset = h.tag, h.constructed, c.next
	c.Content = c.rest[h.size:contentEnd:contentEnd]
	c.headerSize = uint8(h.size)
	c.Raw = c.rest[:end:end]
	c.rest, c.next = c.rest[end:], c.next+end
	return true
}

// Take moves to the next element only if it has the tag.
func (c *Cursor) Take(tag Tag) bool {
	var h header
	if len(c.rest) == 0 || h.read(c.rest) == "" && h.tag != tag {
		return false
	}
	return c.Next()
}

// Need is Take for a mandatory field: it fails if the field is not next.
func (c *Cursor) Need(field string, tag Tag) bool {
	if c.Take(tag) {
		return true
	}
	c.decoder.Fail(field, c.next, "the mandatory field %v is missing", tag)
	return false
}

const endOfContentsSize = 2

// header is the identifier and length octets (X.690 §8.1.2, §8.1.3).
type header struct {
	tag                                Tag
	constructed, indefinite, paddedTag bool
	size, length                       int
}

// read parses the header at the start of b, which is not empty, or says what is wrong.
func (h *header) read(b []byte) (problem string) {
	h.tag, h.constructed, h.size = Tag(b[0]>>6)<<classShift, b[0]&constructedBit != 0, 1
	number := Tag(b[0] & highTag)
	if number == highTag {
		number = 0
		for digit := byte(more); digit&more != 0; h.size++ {
			if h.size == len(b) {
				return "the input ends inside a tag"
			}
			if h.size > 4 {
				return "the tag number has more than 28 bits"
			}
			digit = b[h.size]
			number = number<<7 | Tag(digit&^more)
		}
		h.paddedTag = number < highTag || b[1] == more
	}
	h.tag |= number

	if h.size == len(b) {
		return "the input ends before the length"
	}
	first := b[h.size]
	h.size++
	switch {
	case first < more:
		h.length = int(first)
	case first == more:
		h.indefinite = true
		if !h.constructed {
			return "a primitive element has an indefinite length (X.690 §8.1.3.2)"
		}
	case first == 0xff:
		return "the length octet FF is reserved (X.690 §8.1.3.5)"
	default:
		count := int(first &^ more)
		if count > len(b)-h.size {
			return "the input ends inside a length"
		}
		for _, octet := range b[h.size : h.size+count] {
			if h.length >= 1<<23 {
				return "the length has more than 31 bits"
			}
			h.length = h.length<<8 | int(octet)
		}
		h.size += count
	}
	return ""
}

// measure is read, but also checks the length against b, or finds it if it is indefinite.
func (h *header) measure(b []byte, depth int) (at int, problem string) {
	if depth >= MaxDepth {
		return 0, fmt.Sprintf("elements nest more than %d deep", MaxDepth)
	}
	if problem := h.read(b); problem != "" {
		return 0, problem
	}
	if !h.indefinite {
		if left := len(b) - h.size; h.length > left {
			return 0, fmt.Sprintf("%v has length %d but only %d octets remain", h.tag, h.length, left)
		}
		return 0, ""
	}
	for end := h.size; len(b)-end >= endOfContentsSize; {
		if b[end] == 0 && b[end+1] == 0 {
			h.length = end - h.size
			return 0, ""
		}
		var inner header
		if at, problem := inner.measure(b[end:], depth+1); problem != "" {
			return end + at, problem
		}
		end += inner.total()
	}
	return 0, fmt.Sprintf("%v has an indefinite length but no end-of-contents octets", h.tag)
}

// IsElement reports whether b is exactly one element. It does not look inside
// one of definite length.
func IsElement(b []byte) bool { return len(b) > 0 && sizeOfFirst(b) == len(b) }

// IsSeries reports whether b divides into whole elements.
func IsSeries(b []byte) bool {
	for len(b) > 0 {
		size := sizeOfFirst(b)
		if size == 0 {
			return false
		}
		b = b[size:]
	}
	return true
}

func sizeOfFirst(b []byte) int {
	var h header
	if _, problem := h.measure(b, 0); problem != "" {
		return 0
	}
	return h.total()
}

// total is the size of the whole element, once measured.
func (h *header) total() int {
	if h.indefinite {
		return h.size + h.length + endOfContentsSize
	}
	return h.size + h.length
}
