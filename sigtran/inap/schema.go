package inap

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// Field is an element that this package does not model, kept as it came.
type Field struct {
	// Name is the standard's name for it. It is empty for a vendor's own field.
	Name string `json:"name,omitzero"`
	// Within names the SEQUENCE or CHOICE that holds it, such as "InitialDPArg".
	// It is empty when the element is the whole parameter.
	Within string  `json:"within,omitzero"`
	Tag    ber.Tag `json:"tag"`
	// Encoding is the whole element: tag, length and contents.
	Encoding []byte `json:"encoding"`
}

// A row describes one component of a SEQUENCE, or alternative of a CHOICE, and
// its place in the Go struct T. Nested ASN.1 types share their argument's
// struct, which keeps the structs flat.
type row[T any] struct {
	tag  ber.Tag
	name string
	in   variants

	mandatory bool // always written, and an error if missing
	excusable bool // mandatory, but readable without it
	defaulted bool // has a DEFAULT, so nothing is lost by leaving that value out
	repeats   bool // the member of a SEQUENCE OF

	applies func(*T) bool // nil, or the condition for the row to be read or written at all

	// A row has either these, or members, or neither if it is not modelled.
	present func(*T) bool
	read    func(*decoder, ber.Element, *T)
	write   func(*encoder, *T)

	members []row[T]
	choice  bool
	chosen  func(*T) // records that the row was read, if no member would show it
}

// sequence describes an implicitly tagged SEQUENCE, its members in the standard's order.
func sequence[T any](tag ber.Tag, name string, members ...row[T]) row[T] {
	return row[T]{tag: tag, name: name, in: inAll, members: members}
}

// choice describes a tagged CHOICE. Its first alternative is written when it is
// mandatory and none is present.
func choice[T any](tag ber.Tag, name string, alternatives ...row[T]) row[T] {
	r := sequence(tag, name, alternatives...)
	r.choice = true
	return r
}

// parameter describes the whole parameter of a component by the forms that it can take.
func parameter[T any](forms ...row[T]) *row[T] {
	r := choice(0, "", forms...)
	return &r
}

// argument describes a parameter that is a SEQUENCE.
func argument[T any](name string, members ...row[T]) *row[T] {
	return parameter(sequence(ber.Sequence, name, members...).required())
}

// opaque describes a field that is kept as bytes. The row gives it a name, and
// its place when it is written again.
func opaque[T any](number ber.Tag, name string) row[T] {
	return row[T]{tag: ber.Context + number, name: name, in: inAll}
}

// field describes a modelled field that is absent when it has its zero value.
func field[T any, V comparable](number ber.Tag, name string, s syntax[V], at func(*T) *V) row[T] {
	return tagged(ber.Context+number, name, s, at)
}

// tagged is field for a tag of any class.
func tagged[T any, V comparable](tag ber.Tag, name string, s syntax[V], at func(*T) *V) row[T] {
	var zero V
	return row[T]{
		tag: tag, name: name, in: inAll,
		present: func(t *T) bool { return *at(t) != zero },
		read:    func(d *decoder, e ber.Element, t *T) { *at(t) = s.read(d, e, name) },
		write:   func(e *encoder, t *T) { e.check(name, s.write(e, tag, *at(t))) },
	}
}

// trueByDefault describes a BOOLEAN DEFAULT TRUE. Whatever makes a T for the decoder presets it.
func trueByDefault[T any](number ber.Tag, name string, at func(*T) *bool) row[T] {
	return field(number, name, boolean, at).byDefault(func(t *T) bool { return *at(t) })
}

// null describes a NULL that is written when the condition holds.
func null[T any](tag ber.Tag, name string, present func(*T) bool) row[T] {
	return row[T]{
		tag: tag, name: name, in: inAll, present: present, defaulted: true,
		read:  func(_ *decoder, e ber.Element, _ *T) { e.Null(name) },
		write: func(e *encoder, _ *T) { e.Null(tag) },
	}
}

func (r row[T]) required() row[T]             { r.mandatory = true; return r }
func (r row[T]) expected() row[T]             { r.mandatory, r.excusable = true, true; return r }
func (r row[T]) repeated() row[T]             { r.repeats = true; return r }
func (r row[T]) only(in variants) row[T]      { r.in = in; return r }
func (r row[T]) when(ok func(*T) bool) row[T] { r.applies = ok; return r }
func (r row[T]) zeroByDefault() row[T]        { r.defaulted = true; return r }

func (r row[T]) byDefault(isDefault func(*T) bool) row[T] {
	r.present, r.defaulted = func(t *T) bool { return !isDefault(t) }, true
	return r
}

// constrained adds a rule to a field: a breach is an error to send and a deviation to receive.
func (r row[T]) constrained(rule func(Variant, *T) error) row[T] {
	read, write, name := r.read, r.write, r.name
	r.read = func(d *decoder, e ber.Element, t *T) {
		read(d, e, t)
		if err := rule(d.variant, t); err != nil {
			e.Deviate(name, "%v", err)
		}
	}
	r.write = func(e *encoder, t *T) {
		write(e, t)
		e.check(name, rule(e.variant, t))
	}
	return r
}

// nonZero marks a field whose zero value means nothing on the wire.
func (r row[T]) nonZero() row[T] {
	return r.constrained(func(_ Variant, t *T) error {
		if !r.present(t) {
			return errors.New("it must be set")
		}
		return nil
	})
}

func (r *row[T]) modelled() bool { return r.read != nil || r.members != nil }

// member returns the index of the member that has the tag and applies to t, or -1.
func (r *row[T]) member(tag ber.Tag, t *T) int {
	for i := range r.members {
		if m := &r.members[i]; m.tag == tag && m.appliesTo(t) {
			return i
		}
	}
	return -1
}

func (r *row[T]) appliesTo(t *T) bool { return r.applies == nil || r.applies(t) }

func keeps(kept []Field, within string, tags ...ber.Tag) bool {
	return slices.ContainsFunc(kept, func(f Field) bool {
		return f.Within == within && (tags == nil || slices.Contains(tags, f.Tag))
	})
}

func nameOf[V ~uint8 | ~int32](names map[V]string, value V) string {
	if name, ok := names[value]; ok {
		return name
	}
	return fmt.Sprint(int32(value))
}

// alternative makes r the alternative of a CHOICE that a selector in T stands for.
func alternative[T any, V comparable](value V, selector func(*T) *V, r row[T]) row[T] {
	r.present = func(t *T) bool { return *selector(t) == value }
	r.chosen = func(t *T) { *selector(t) = value }
	return r
}
