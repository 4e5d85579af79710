package yamlfile

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// source is one file.
type source struct {
	name   string
	report *Report
	table  bool // its mappings are rows and its scalars are cells
}

// Value is a part of a file. An absent one (a key that is missing or has no
// value) reads as the zero of every type, without an error.
type Value struct {
	*source
	node *yaml.Node // nil if absent
	key  string     // what messages call it
	line int
}

// child makes the value of a node in v's file.
func (v Value) child(key string, n *yaml.Node) Value {
	line := n.Line
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if isNull(n) {
		n = nil
	}
	return Value{v.source, n, key, line}
}

// isNull leaves out YAML's "Null" and "NULL", which may be somebody's name.
func isNull(n *yaml.Node) bool {
	return n.Tag == "!!null" && n.Value != "Null" && n.Value != "NULL"
}

// Present reports whether the file gives the value.
func (v Value) Present() bool { return v.node != nil }

// IsList reports whether the value is written as a list.
func (v Value) IsList() bool { return v.Present() && v.node.Kind == yaml.SequenceNode }

// IsMapping reports whether the value has keys.
func (v Value) IsMapping() bool { return v.Present() && v.node.Kind == yaml.MappingNode }

// Has reports whether the value is a mapping that gives a value for key.
func (v Value) Has(key string) bool { return v.IsMapping() && v.unchecked().Get(key).Present() }

// InTable reports whether the value is a row or a cell of an included table.
func (v Value) InTable() bool { return v.table }

// Position returns where the value stands or, if it is absent, where its parent does.
func (v Value) Position() Position { return Position{v.name, v.line} }

// Errorf reports an error in the value, after the name of its key.
func (v Value) Errorf(format string, args ...any) {
	v.report.Errorf(v.Position(), "%s", v.describe(format, args))
}

// Warnf reports a likely mistake in the value, after the name of its key.
func (v Value) Warnf(format string, args ...any) {
	v.report.Warnf(v.Position(), "%s", v.describe(format, args))
}

func (v Value) describe(format string, args []any) string {
	text := fmt.Sprintf(format, args...)
	if v.key != "" {
		text = v.key + ": " + text
	}
	// A message may quote a value, which can be far too long to read.
	if len(text) > 600 {
		text = strings.ToValidUTF8(text[:200]+"…"+text[len(text)-200:], "")
	}
	return text
}

// is reports whether the value is present and of a kind, and complains of another kind.
func (v Value) is(kind yaml.Kind) bool {
	if v.Present() && v.node.Kind != kind {
		names := map[yaml.Kind]string{yaml.ScalarNode: "a single value", yaml.SequenceNode: "a list", yaml.MappingNode: "keys with values"}
		v.Errorf("expected %s, but found %s", names[kind], names[v.node.Kind])
		return false
	}
	return v.Present()
}

// Items yields the items of a list. Any other value counts as a list of one,
// but a cell is split at semicolons, commas, bars and line breaks.
func (v Value) Items() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		switch {
		case v.IsList():
			for _, n := range v.node.Content {
				if v.report.full() {
					return
				}
				if item := v.child(v.key, n); !item.Present() {
					item.Errorf("an item is empty: remove it, or put quotes around a value that starts with #")
				} else if !yield(item) {
					return
				}
			}
		case v.table && v.Present():
			for _, part := range v.splitCell() {
				if !yield(v.cell(part)) {
					return
				}
			}
		case v.Present():
			yield(v)
		}
	}
}

// ListOf reads each item of a list with read, such as [Value.Pattern].
func ListOf[T any](v Value, read func(Value) T) []T {
	if !v.Present() {
		return nil
	}
	var list []T
	for item := range v.Items() {
		list = append(list, read(item))
	}
	return list
}

// Entries yields the keys and values of a mapping whose keys are data. The
// caller looks for duplicates, since it knows which spellings are the same
// key. In a cell, entries are written "key=value".
func (v Value) Entries() iter.Seq2[Value, Value] {
	return func(yield func(key, value Value) bool) {
		if v.table {
			for item := range v.Items() {
				key, value, ok := strings.Cut(item.Text(), "=")
				if !ok {
					item.Errorf("%q needs the form key=value", item.Text())
				} else if !yield(v.cell(key), v.cell(value)) {
					return
				}
			}
			return
		}
		for pair := range slices.Chunk(v.pairs(), 2) {
			key, value := v.child(v.key, pair[0]), v.child(v.key, pair[1])
			if !key.Present() || !value.Present() {
				key.Errorf("an entry needs both a key and a value, with a colon and a space between them")
			} else if !yield(key, value) {
				return
			}
		}
	}
}

// pairs returns a mapping's keys and values in turn, with merge keys ("<<") applied.
func (v Value) pairs() []*yaml.Node {
	if !v.is(yaml.MappingNode) {
		return nil
	}
	isMerge := func(n *yaml.Node) bool { return n.Tag == "!!merge" }
	if !slices.ContainsFunc(v.node.Content, isMerge) {
		return v.node.Content
	}
	var pairs []*yaml.Node
	var merged []Value
	taken := map[string]bool{}
	for pair := range slices.Chunk(v.node.Content, 2) {
		if isMerge(pair[0]) {
			merged = slices.AppendSeq(merged, v.child("<<", pair[1]).Items())
		} else {
			pairs, taken[pair[0].Value] = append(pairs, pair...), true
		}
	}
	for _, other := range merged {
		for pair := range slices.Chunk(other.pairs(), 2) {
			if !taken[pair[0].Value] {
				pairs, taken[pair[0].Value] = append(pairs, pair...), true
			}
		}
	}
	return pairs
}

// Fields is a mapping whose keys have been checked.
type Fields struct {
	Value
	pairs  []*yaml.Node
	prefix string // of the columns that stand for a nested mapping
}

func (v Value) unchecked() Fields { return Fields{Value: v, pairs: v.pairs()} }

// Document is [Value.Fields] for the root of a file, which may also have
// "version: 1". A file of another version gets that one error, and reads as empty.
func (v Value) Document(keys ...string) Fields {
	if version := v.unchecked().Get("version"); version.Present() && wholeNumber(version.Text()) != "1" {
		version.Errorf("this sinlab reads version 1, not %q", version.Text())
		return Fields{Value: Value{source: v.source}}
	}
	return v.Fields(append([]string{"version"}, keys...)...)
}

// Fields reads a mapping, and reports the keys that it repeats or that are not among keys.
func (v Value) Fields(keys ...string) Fields {
	f := v.unchecked()
	if v.table {
		return f // its header has been checked
	}
	var buffer [24]int
	firstLines := append(buffer[:0], make([]int, len(keys))...)
	for i := 0; i < len(f.pairs); i += 2 {
		key, value := f.pairs[i], f.pairs[i+1]
		switch k := slices.Index(keys, key.Value); {
		case k < 0:
			v.unknownKey(key, keys)
		case firstLines[k] != 0:
			v.child(key.Value, key).Errorf("the key is already set on line %d", firstLines[k])
		default:
			firstLines[k] = key.Line
			if isNull(value) && dialString.MatchString(key.LineComment+value.LineComment) {
				v.child(key.Value, key).Errorf("put quotes around a value that starts with #, or it is a comment")
			}
		}
	}
	return f
}

var dialString = regexp.MustCompile(`^#([0-9*#]|$)`)

func (v Value) unknownKey(key *yaml.Node, keys []string) {
	at := v.child(v.key, key)
	// What follows the name is not quoted, since it may be a PIN or a password.
	if i := strings.IndexAny(key.Value, ":= "); i > 0 && slices.Contains(keys, key.Value[:i]) {
		at.Errorf("the key %q needs a colon and a space after it", key.Value[:i])
		return
	}
	at.Errorf("unknown key %q: %s", key.Value, Suggest(key.Value, keys))
}

// Get returns the value of a key, which may be absent.
func (f Fields) Get(key string) Value {
	for i := 0; i < len(f.pairs); i += 2 {
		name := f.pairs[i].Value
		if rest, ok := strings.CutPrefix(name, f.prefix); ok && rest == key {
			return f.child(name, f.pairs[i+1])
		}
	}
	return Value{f.source, nil, key, f.line}
}

// Need is Get for a key that must have a value.
func (f Fields) Need(key string) Value {
	v := f.Get(key)
	if !v.Present() && f.IsMapping() {
		f.Errorf("%q is missing", key)
	}
	return v
}

// Nested reads the mapping under a key. In a table, its fields are the columns "key-field".
func (f Fields) Nested(key string, keys ...string) Fields {
	if f.table {
		f.prefix += key + "-"
		return f
	}
	return f.Get(key).Fields(keys...)
}

// Keys returns the keys of a mapping as they are written, also those without a value.
func (v Value) Keys() (keys []string) {
	for pair := range slices.Chunk(v.pairs(), 2) {
		keys = append(keys, pair[0].Value)
	}
	return keys
}
