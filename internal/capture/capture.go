// Package capture writes signalling messages as pcapng, and finds them in pcap and
// pcapng files.
package capture

import (
	"net/netip"
	"time"
)

// MaxPayload is the size of the largest message that is written or put together.
const MaxPayload = 1 << 16

// Kind is what a record's payload is, and what carried it.
type Kind uint8

// The kinds of record.
const (
	SIPOverUDP Kind = iota + 1
	SIPOverTCP      // or over TLS, in the clear
	RTP             // written, but not read
	M3UA            // over any transport
	M2UA
)

// Record is one whole message.
type Record struct {
	Time                time.Time
	Source, Destination netip.AddrPort
	Kind                Kind
	Stream              uint16 // of SCTP
	Payload             []byte
}
