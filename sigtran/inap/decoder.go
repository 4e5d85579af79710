package inap

import (
	"cmp"
	"slices"
	"sync"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// MaxParameter is the size in octets of the largest parameter that is read or
// written. SCCP can carry about 4,000.
const MaxParameter = 16384

type decoder struct {
	ber.Decoder
	numbers isup.Decoder
	variant Variant
	kept    []Field
}

// decoders lets the list of kept fields grow without costing each message allocations.
var decoders = sync.Pool{New: func() any { return new(decoder) }}

// decodeParameter reads data into the value.
func decodeParameter(v Variant, data []byte, into value) ([]ber.Deviation, error) {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	*d = decoder{Decoder: ber.Decoder{Layer: v.layer()}, variant: v, kept: d.kept[:0]}
	if len(data) > MaxParameter {
		d.Fail("parameter", 0, "it has %d octets, and the limit is %d", len(data), MaxParameter)
	}
	into.decode(d, data)
	return d.Deviations, d.Err()
}

func (v Variant) layer() string {
	if v == CAP2 {
		return "cap"
	}
	return "inap"
}

// decode reads a whole parameter into t, and returns the fields that t has no place for.
func (r *row[T]) decode(d *decoder, data []byte, t *T) []Field {
	r.readMembers(d, d.Cursor("parameter", data), 0, t)
	return d.takeKept(0)
}

// takeKept removes and returns the kept fields from an index on.
func (d *decoder) takeKept(from int) []Field {
	if len(d.kept) == from {
		return nil
	}
	kept := slices.Clone(d.kept[from:])
	clear(d.kept[from:])
	d.kept = d.kept[:from]
	return kept
}

// readMembers reads the contents of the SEQUENCE or CHOICE r, which starts at offset.
func (r *row[T]) readMembers(d *decoder, c ber.Cursor, offset int, t *T) {
	var seen uint64
	count, last := 0, 0
	for ; c.Next(); count++ {
		i := r.member(c.Tag, t)
		if i < 0 {
			if r.choice {
				c.Deviate(r.label(), "%v is not a form that it can take here", c.Tag)
			}
			d.keep(r.name, "", &c.Element)
			continue
		}
		m, again := &r.members[i], seen>>i&1 != 0
		if i < last && !r.choice {
			c.Deviate(m.name, "it must come before %s", r.members[last].name)
		}
		if again && !m.repeats {
			c.Deviate(m.name, "it comes more than once, and the first counts")
		}
		if again && m.present != nil || again && !m.repeats || !m.readElement(d, c.Element, t) {
			d.keep(r.name, m.name, &c.Element)
		}
		seen, last = seen|1<<i, i
	}
	switch {
	case r.choice && count > 1:
		d.Deviate(r.label(), offset, "it holds %d values rather than one", count)
	case r.choice && count == 0 && r.name != "":
		d.Fail(r.name, offset, "it holds no value")
	}
	for i := range r.members {
		switch m := &r.members[i]; {
		case !m.mandatory || seen>>i&1 != 0 || !m.appliesTo(t):
		case m.excusable:
			d.Deviate(m.name, offset, "the mandatory field is missing")
		default:
			d.Fail(m.name, offset, "the mandatory field is missing")
		}
	}
}

// readElement reads e into t. It returns false if t does not show that e was there.
func (r *row[T]) readElement(d *decoder, e ber.Element, t *T) bool {
	if !r.modelled() {
		return false
	}
	foreign := !r.in.has(d.variant)
	if foreign {
		e.Deviate(r.name, "%v does not have this field", d.variant)
	}
	if r.chosen != nil {
		r.chosen(t)
	}
	kept := len(d.kept)
	if r.read != nil {
		r.read(d, e, t)
	} else {
		r.readMembers(d, e.Open(r.name), e.Offset, t)
	}
	if foreign && d.Recover() != nil {
		// A vendor may use a tag that its variant leaves free for something else.
		d.kept = d.kept[:kept]
		return false
	}
	return r.mandatory || r.defaulted || r.holds(r.in, t, d.kept[kept:])
}

func (r *row[T]) label() string { return cmp.Or(r.name, "parameter") }

func (d *decoder) keep(within, name string, e *ber.Element) {
	d.kept = append(d.kept, Field{Name: name, Within: within, Tag: e.Tag, Encoding: e.Raw})
}

// requireParameter is for a parameter that is a CHOICE, and so has no one mandatory form.
func requireParameter(d *decoder, name string, data []byte) {
	if len(data) == 0 {
		d.Fail(name, 0, "the mandatory field is missing")
	}
}
