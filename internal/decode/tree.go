package decode

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Value is a node of a tree: an Object, List, Text, Number, Flag or Code.
type Value interface {
	appendJSON(b []byte) []byte
	// writeText writes what follows a field's name, to the end of its last line.
	writeText(w *strings.Builder, indent string)
}

type (
	// Object is named values, in order.
	Object []Field
	// List is the values of a repeated field.
	List []Value
	// Text is a name, digits, hexadecimal octets, or text from the wire.
	Text string
	// Number is an integer.
	Number int64
	// Flag is a boolean.
	Flag bool
)

// Field is one member of an Object.
type Field struct {
	Name  string
	Value Value
}

// Code is a number with a meaning. Text shows both, and JSON the number.
type Code struct {
	Number  int64
	Meaning string
}

type integer interface {
	~uint8 | ~uint16 | ~uint32 | ~int16 | ~int32
}

func codeOf[T interface {
	integer
	fmt.Stringer
}](value T) Code {
	return Code{int64(value), value.String()}
}

// nameOf is an ASN.1 value's identifier, or its number if it has none.
func nameOf(value fmt.Stringer) Value {
	if n, err := strconv.ParseInt(value.String(), 10, 64); err == nil {
		return Number(n)
	}
	return Text(value.String())
}

func octets(b []byte) Text { return Text(hex.EncodeToString(b)) }

func listOf[T any](items []T, value func(T) Value) List {
	list := make(List, len(items))
	for i, item := range items {
		list[i] = value(item)
	}
	return list
}

func numbers[T integer](items []T) List { return listOf(items, func(n T) Value { return Number(n) }) }

func (o *Object) add(name string, value Value) { *o = append(*o, Field{name, value}) }

func (o *Object) addIf(present bool, name string, value Value) {
	if present {
		o.add(name, value)
	}
}

func (o *Object) addList(name string, list List) { o.addIf(len(list) > 0, name, list) }

// MarshalJSON returns the object on one line, with nothing in it that a terminal would act on.
func (o Object) MarshalJSON() ([]byte, error) { return o.appendJSON(nil), nil }

func (o Object) appendJSON(b []byte) []byte {
	b = append(b, '{')
	for i, f := range o {
		if i > 0 {
			b = append(b, ',')
		}
		b = f.Value.appendJSON(append(Text(f.Name).appendJSON(b), ':'))
	}
	return append(b, '}')
}

func (l List) appendJSON(b []byte) []byte {
	b = append(b, '[')
	for i, v := range l {
		if i > 0 {
			b = append(b, ',')
		}
		b = v.appendJSON(b)
	}
	return append(b, ']')
}

func (t Text) appendJSON(b []byte) []byte {
	b = append(b, '"')
	for _, r := range string(t) {
		switch short := strings.IndexRune("\"\\\r\n\t", r); {
		case short >= 0:
			b = append(b, '\\', `"\rnt`[short])
		case strconv.IsPrint(r):
			b = utf8.AppendRune(b, r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
	}
	return append(b, '"')
}

func (n Number) appendJSON(b []byte) []byte { return strconv.AppendInt(b, int64(n), 10) }
func (f Flag) appendJSON(b []byte) []byte   { return strconv.AppendBool(b, bool(f)) }
func (c Code) appendJSON(b []byte) []byte   { return strconv.AppendInt(b, c.Number, 10) }

// Text returns the object as an indented tree that is safe to print to a terminal.
func (o Object) Text() string {
	var w strings.Builder
	o.writeFields(&w, "", "")
	return w.String()
}

// writeFields starts the first field's line with lead, and the others' with indent.
func (o Object) writeFields(w *strings.Builder, lead, indent string) {
	for _, f := range o {
		w.WriteString(lead + f.Name + ":")
		f.Value.writeText(w, indent+"  ")
		lead = indent
	}
}

func (o Object) writeText(w *strings.Builder, indent string) {
	w.WriteByte('\n')
	o.writeFields(w, indent, indent)
}

func (l List) writeText(w *strings.Builder, indent string) {
	w.WriteByte('\n')
	for _, v := range l {
		if o, ok := v.(Object); ok && len(o) > 0 {
			o.writeFields(w, indent+"- ", indent+"  ")
		} else {
			w.WriteString(indent + "-")
			v.writeText(w, indent+"  ")
		}
	}
}

func (t Text) writeText(w *strings.Builder, indent string) {
	if !strings.Contains(string(t), "\n") {
		fmt.Fprintf(w, " %s\n", Printable(string(t)))
		return
	}
	w.WriteByte('\n')
	for line := range strings.Lines(string(t)) {
		// The bar keeps a line from the wire from passing for a field.
		fmt.Fprintf(w, "%s| %s\n", indent, Printable(strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")))
	}
}

func (n Number) writeText(w *strings.Builder, _ string) { fmt.Fprintf(w, " %d\n", n) }
func (f Flag) writeText(w *strings.Builder, _ string)   { fmt.Fprintf(w, " %t\n", f) }

func (c Code) writeText(w *strings.Builder, indent string) {
	if c.Meaning == strconv.FormatInt(c.Number, 10) {
		Number(c.Number).writeText(w, indent)
	} else {
		fmt.Fprintf(w, " %d (%s)\n", c.Number, c.Meaning)
	}
}

// Printable returns text with Go's escapes in place of control characters,
// direction marks and octets that are not UTF-8.
func Printable(text string) string {
	var safe strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if strconv.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			safe.WriteString(text[:size])
		} else {
			safe.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return safe.String()
}
