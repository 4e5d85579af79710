package inap

import (
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

type encoder struct {
	ber.Builder
	variant Variant
	err     error
}

// usualSize is enough for the arguments of a basic call.
const usualSize = 64

func encodeParameter(v Variant, from value) ([]byte, error) {
	if !inAll.has(v) {
		return nil, fmt.Errorf("inap: %v is not a variant", v)
	}
	e := encoder{Builder: ber.Builder{Bytes: make([]byte, 0, usualSize)}, variant: v}
	from.encode(&e)
	if len(e.Bytes) > MaxParameter {
		e.check("parameter", fmt.Errorf("it has %d octets, and the limit is %d", len(e.Bytes), MaxParameter))
	}
	if e.err != nil || len(e.Bytes) == 0 {
		return nil, e.err
	}
	return e.Bytes, nil
}

// check records the first failure.
func (e *encoder) check(field string, err error) {
	if err != nil && e.err == nil {
		e.err = fmt.Errorf("%s: %s: %w", e.variant.layer(), field, err)
	}
}

// holds reports whether t or the kept fields have something to write for the row.
func (r *row[T]) holds(in variants, t *T, kept []Field) bool {
	switch {
	case r.in&in == 0 || !r.appliesTo(t):
		return false
	case r.present != nil:
		return r.present(t)
	}
	for i := range r.members {
		if r.members[i].holds(in, t, kept) {
			return true
		}
	}
	return r.members != nil && keeps(kept, r.name)
}

// encode writes the contents of the SEQUENCE or CHOICE r. A kept field that the
// standard defines goes in its place, and the others at the end.
func (r *row[T]) encode(e *encoder, t *T, kept []Field) {
	count := 0
	for i := range r.members {
		m := &r.members[i]
		if !m.appliesTo(t) {
			continue
		}
		written := m.mandatory || m.holds(1<<e.variant, t, kept)
		if written {
			m.writeElement(e, t, kept)
			count++
		}
		for _, f := range kept {
			if f.Within == r.name && f.Tag == m.tag && (!written || m.repeats) {
				e.Raw(f.Encoding)
				count++
				written = true
			}
		}
	}
	for _, f := range kept {
		if f.Within == r.name && r.member(f.Tag, t) < 0 {
			e.Raw(f.Encoding)
			count++
		}
	}
	switch {
	case r.choice && count == 0 && r.name != "":
		r.members[0].writeElement(e, t, kept)
	case r.choice && count > 1:
		e.check(r.label(), errors.New("more than one of its alternatives is set"))
	}
}

func (r *row[T]) writeElement(e *encoder, t *T, kept []Field) {
	if r.write != nil {
		r.write(e, t)
		return
	}
	mark := e.Open(r.tag)
	r.encode(e, t, kept)
	e.Close(mark)
}
