package ber

import (
	"fmt"
	"strconv"
	"strings"
)

// OID is an object identifier, held as its contents octets so that it is cheap
// to compare and can be a constant. The empty OID stands for none.
type OID string

// ParseOID reads the dotted form, such as "0.4.0.1.1.1.0.0".
func ParseOID(dotted string) (OID, error) {
	var arcs []uint64
	for part := range strings.SplitSeq(dotted, ".") {
		arc, err := strconv.ParseUint(part, 10, 62)
		if err != nil {
			return "", fmt.Errorf("object identifier %q: arc %q is not a number of up to 62 bits", dotted, part)
		}
		arcs = append(arcs, arc)
	}
	if len(arcs) < 2 || arcs[0] > 2 || arcs[0] < 2 && arcs[1] > 39 {
		return "", fmt.Errorf("object identifier %q must start with 0.0 to 0.39, 1.0 to 1.39, or 2 and any arc", dotted)
	}
	arcs[1] += 40 * arcs[0]
	var b []byte
	for _, arc := range arcs[1:] {
		b = appendBase128(b, arc)
	}
	return OID(b), nil
}

// Valid reports whether o is well formed, with no arc of more than 63 bits.
func (o OID) Valid() bool {
	digits := 0
	for i := range len(o) {
		if digits == 0 && o[i] == more || digits == 9 {
			return false
		}
		if digits++; o[i]&more == 0 {
			digits = 0
		}
	}
	return o != "" && digits == 0
}

// String returns the dotted form.
func (o OID) String() string {
	var text []byte
	var arc uint64
	for i := range len(o) {
		if arc = arc<<7 | uint64(o[i]&^more); o[i]&more != 0 {
			continue
		}
		if text == nil {
			root := min(arc/40, 2)
			text, arc = strconv.AppendUint(text, root, 10), arc-40*root
		}
		text, arc = strconv.AppendUint(append(text, '.'), arc, 10), 0
	}
	return string(text)
}
