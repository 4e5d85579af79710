package sccp

import (
	"fmt"
	"strconv"
	"strings"
)

// PointCode is a signalling point code. ITU's have 14 bits; the type is as wide as
// M3UA's field, so that it can hold whatever a routing label says.
type PointCode uint32

// MaxPointCode is the highest ITU point code, 7-255-7.
const MaxPointCode PointCode = 1<<14 - 1

// ParsePointCode reads an integer, or the zone, area and point of Q.708 such as "2-10-3".
func ParsePointCode(text string) (PointCode, error) {
	parts, widths := strings.Split(text, "-"), []int{14}
	if len(parts) > 1 {
		widths = []int{3, 8, 3}
	}
	var code PointCode
	for i, width := range widths {
		n, err := strconv.ParseUint(parts[min(i, len(parts)-1)], 10, width)
		if err != nil || len(parts) != len(widths) {
			return 0, fmt.Errorf("point code %q is neither an integer from 0 to 16383 nor of the form 0-0-0 to 7-255-7", text)
		}
		code = code<<width | PointCode(n)
	}
	return code, nil
}

// String returns the form 2-10-3, or an integer if the code is not an ITU one.
func (p PointCode) String() string {
	if p > MaxPointCode {
		return strconv.FormatUint(uint64(p), 10)
	}
	return fmt.Sprintf("%d-%d-%d", p>>11, p>>3&0xff, p&7)
}

// MarshalText is String.
func (p PointCode) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText is ParsePointCode.
func (p *PointCode) UnmarshalText(text []byte) (err error) {
	*p, err = ParsePointCode(string(text))
	return err
}

// readPointCode reads two octets, of which the top two bits are spare (Q.713 §3.4.2.1).
func readPointCode(b []byte) PointCode { return (PointCode(b[0]) | PointCode(b[1])<<8) & MaxPointCode }

func (p PointCode) append(b []byte) []byte { return append(b, byte(p), byte(p>>8)) }
