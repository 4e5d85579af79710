package services

import (
	"fmt"
	"iter"
	"math/bits"

	"github.com/sinlab/sinlab/internal/number"
)

// indexBy maps each item's key to the item. what names the items in the error for a duplicate.
func indexBy[T any, K ~string](what string, items []T, key func(*T) K) (map[K]*T, error) {
	index := make(map[K]*T, len(items))
	for i := range items {
		k := key(&items[i])
		index[k] = &items[i]
		if len(index) != i+1 {
			return nil, fmt.Errorf("%s %s is listed twice", what, k)
		}
	}
	return index, nil
}

// patternIndex finds the patterns that match a number with one probe for each
// length of prefix in use, however many patterns it holds.
type patternIndex[V any] struct {
	values  map[Pattern]V
	lengths uint64 // bit n is set if some prefix has n digits
}

func (x *patternIndex[V]) put(p Pattern, v V) {
	if x.values == nil {
		x.values = map[Pattern]V{}
	}
	x.values[p] = v
	if prefix, open := p.Prefix(); open {
		x.lengths |= 1 << len(prefix)
	}
}

// matches yields the values of the patterns that match n, most specific first.
func (x *patternIndex[V]) matches(n Number) iter.Seq[V] {
	return func(yield func(V) bool) {
		// A number that ends in the * key would read as a prefix, which is found below.
		if _, open := Pattern(n).Prefix(); !open {
			if v, ok := x.values[Pattern(n)]; ok && !yield(v) {
				return
			}
		}
		var buffer [number.MaxLength + 1]byte
		for lengths := x.lengths & (2<<len(n) - 1); lengths != 0; {
			length := bits.Len64(lengths) - 1
			lengths &^= 1 << length
			pattern := append(append(buffer[:0], n[:length]...), '*')
			if v, ok := x.values[Pattern(pattern)]; ok && !yield(v) {
				return
			}
		}
	}
}

// longLists indexes the lists of patterns that are too long to scan. A list
// is known by the address of its first element, so that the many short lists
// of a large network cost no memory.
type longLists map[listID]*patternIndex[struct{}]

type listID struct {
	first  *Pattern
	length int
}

const longestScan = 8

func (l longLists) add(list []Pattern) {
	if len(list) <= longestScan || l[listID{&list[0], len(list)}] != nil {
		return
	}
	index := new(patternIndex[struct{}])
	for _, p := range list {
		index.put(p, struct{}{})
	}
	l[listID{&list[0], len(list)}] = index
}

// match reports whether a list, which add has seen, selects n.
func (l longLists) match(list []Pattern, n Number) bool {
	if len(list) > longestScan {
		for range l[listID{&list[0], len(list)}].matches(n) {
			return true
		}
		return false
	}
	for _, p := range list {
		if p.Matches(n) {
			return true
		}
	}
	return false
}
