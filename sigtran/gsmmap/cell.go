package gsmmap

import (
	"encoding/binary"
	"fmt"
	"strings"
)

// Cell is a cell global identification (3GPP TS 23.003 §4.3.1).
type Cell struct {
	MCC string `json:"mcc"` // mobile country code, 3 digits
	MNC string `json:"mnc"` // mobile network code, 2 or 3 digits
	LAC uint16 `json:"lac"` // location area code
	ID  uint16 `json:"ci"`  // cell identity
}

func (c Cell) String() string { return fmt.Sprintf("%s-%s-%d-%d", c.MCC, c.MNC, c.LAC, c.ID) }

const cellSize = 7

// network returns the digits in the order of the wire, where the MNC's third
// digit, or a filler, comes before its first two.
func (c Cell) network() string {
	if len(c.MNC) == 3 {
		return c.MCC + c.MNC[2:] + c.MNC[:2]
	}
	return c.MCC + "F" + c.MNC
}

func readCell(b []byte) Cell {
	return Cell{
		MCC: fmt.Sprintf("%X%X%X", b[0]&0x0f, b[0]>>4, b[1]&0x0f),
		MNC: strings.TrimSuffix(fmt.Sprintf("%X%X%X", b[2]&0x0f, b[2]>>4, b[1]>>4), "F"),
		LAC: binary.BigEndian.Uint16(b[3:]),
		ID:  binary.BigEndian.Uint16(b[5:]),
	}
}
