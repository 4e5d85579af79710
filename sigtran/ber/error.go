package ber

import "fmt"

// Error says where a message could not be read, and why.
type Error struct {
	Layer  string // "sccp", "tcap", "inap" and so on
	Field  string // the standard's name for it
	Offset int    // in octets from the start of what the layer was given
	Reason string
}

func (e *Error) Error() string { return Deviation(*e).String() }

// Deviation is a breach of the standard in a message that could still be read.
type Deviation Error

func (d Deviation) String() string {
	return fmt.Sprintf("%s: %s at offset %d: %s", d.Layer, d.Field, d.Offset, d.Reason)
}
