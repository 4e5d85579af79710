// Package ber reads and writes the Basic Encoding Rules of X.690.
//
// A [Decoder] takes every legal form: short, long and indefinite lengths, high
// tag numbers and constructed strings. It keeps the first failure, after which
// every read yields nothing, so a caller checks once at the end. Values point
// into the input. A [Builder] writes only the shortest definite form.
//
// Elements nest at most [MaxDepth] deep, tag numbers have at most 28 bits and
// integers at most 64. No length can exceed the input that holds it.
package ber

import "fmt"

// MaxDepth is how deep elements may nest.
const MaxDepth = 32

// Tag is a class and a number (X.690 §8.1.2). It leaves out the constructed bit,
// because a string may come in either form. Add a number to a class to make a
// constant: ber.Context + 3.
type Tag uint32

// The classes.
const (
	Universal Tag = iota << classShift
	Application
	Context
	Private
)

// The universal tags that signalling protocols use.
const (
	Boolean          Tag = 1
	Integer          Tag = 2
	BitString        Tag = 3
	OctetString      Tag = 4
	Null             Tag = 5
	ObjectIdentifier Tag = 6
	External         Tag = 8
	Enumerated       Tag = 10
	Sequence         Tag = 16
	Set              Tag = 17
	IA5String        Tag = 22
)

const (
	classShift     = 30
	constructedBit = 0x20
	highTag        = 0x1f // in the first octet: the number follows in base 128
	more           = 0x80 // in a base-128 digit or a first length octet: octets follow
)

// Class returns Universal, Application, Context or Private.
func (t Tag) Class() Tag { return t & Private }

// Number returns the tag's number within its class.
func (t Tag) Number() int { return int(t &^ Private) }

// String returns the tag in ASN.1 notation.
func (t Tag) String() string {
	classes := [...]string{"UNIVERSAL ", "APPLICATION ", "", "PRIVATE "}
	return fmt.Sprintf("[%s%d]", classes[t>>classShift], t.Number())
}
