package capture

import (
	"encoding/binary"
	"hash/crc32"
)

// SCTP's layout (RFC 9260 §3, and RFC 8260 §2.1 for I-DATA).
const (
	checksumOffset   = 8
	commonHeaderSize = 12
	dataHeaderSize   = 16
	iDataHeaderSize  = 20

	chunkData, chunkIData     = 0, 64
	flagEnding, flagBeginning = 1, 2
	flagUnordered             = 4

	ppidM2UA, ppidM3UA = 2, 3
	portM2UA           = 2904
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func sctpChecksum(packet []byte) uint32 {
	sum := crc32.Update(0, castagnoli, packet[:checksumOffset])
	sum = crc32.Update(sum, castagnoli, make([]byte, 4))
	return crc32.Update(sum, castagnoli, packet[commonHeaderSize:])
}

func hasSCTPChecksum(b []byte) bool {
	return len(b) > commonHeaderSize && binary.LittleEndian.Uint32(b[checksumOffset:]) == sctpChecksum(b)
}

// associationKey is the ports and the verification tag, and so one direction of an
// association on all its paths.
type associationKey [checksumOffset]byte

type association struct {
	recent, older map[uint64]bool // chunks that were seen, by TSN and checksum
	fragments     map[fragmentKey]chunk
}

type fragmentKey struct {
	stream    uint16
	unordered bool
	message   uint32 // I-DATA's message identifier
	index     uint32 // the TSN, or I-DATA's fragment sequence number
}

type chunk struct {
	flags byte
	ppid  uint32
	data  []byte
}

// repeated reports whether the chunk is a retransmission. The data counts too,
// since made-up captures often give every chunk one TSN.
func (a *association) repeated(tsn uint32, data []byte) bool {
	const window = 4096
	key := uint64(tsn)<<32 | uint64(crc32.Checksum(data, castagnoli))
	if a.recent[key] || a.older[key] {
		return true
	}
	if a.recent == nil || len(a.recent) == window {
		a.recent, a.older = map[uint64]bool{}, a.recent
	}
	a.recent[key] = true
	return false
}

func (r *reader) sctp(f flow, packet []byte) {
	if len(packet) < commonHeaderSize {
		return
	}
	for rest := packet[commonHeaderSize:]; len(rest) >= 4; {
		kind, length := rest[0], int(binary.BigEndian.Uint16(rest[2:]))
		isData := kind == chunkData && length > dataHeaderSize || kind == chunkIData && length > iDataHeaderSize
		if length < 4 || length > len(rest) {
			if isData {
				r.lost("the capture holds only %d of an SCTP chunk's %d octets", len(rest), length)
			}
			return
		}
		if isData {
			r.dataChunk(f, associationKey(packet), rest[:length])
		}
		rest = rest[min(len(rest), (length+3)&^3):]
	}
}

func (r *reader) dataChunk(f flow, id associationKey, b []byte) {
	be := binary.BigEndian
	a := r.associations[id]
	if a == nil {
		a = &association{fragments: map[fragmentKey]chunk{}}
		r.associations[id] = a
	}
	tsn := be.Uint32(b[4:])
	key := fragmentKey{stream: be.Uint16(b[8:]), unordered: b[1]&flagUnordered != 0, index: tsn}
	c := chunk{b[1], be.Uint32(b[12:]), b[dataHeaderSize:]}
	if b[0] == chunkIData {
		key.message, key.index = be.Uint32(b[12:]), 0
		if c.ppid, c.data = be.Uint32(b[16:]), b[iDataHeaderSize:]; c.flags&flagBeginning == 0 {
			key.index = c.ppid
		}
	}
	if a.repeated(tsn, c.data) {
		return
	}
	if c.flags&flagBeginning == 0 || c.flags&flagEnding == 0 {
		r.held += len(c.data)
		a.fragments[key] = c
		if c = a.join(key); c.data == nil {
			return
		}
		r.held -= len(c.data)
	}
	const maupClass = 6                                                                      // M2UA's own messages
	switch unspecified := c.ppid == 0 || c.ppid == ppidM3UA<<24 || c.ppid == ppidM2UA<<24; { // or in host order
	case c.ppid == ppidM2UA, unspecified && isSIGTRAN(c.data) && (c.data[2] == maupClass || f.uses(portM2UA)):
		r.found(f, M2UA, key.stream, c.data)
	case c.ppid == ppidM3UA, unspecified && isSIGTRAN(c.data):
		r.found(f, M3UA, key.stream, c.data)
	case IsSIP(c.data):
		r.found(f, SIPOverTCP, key.stream, c.data)
	}
}

// join takes out the message that the fragment at key belongs to, if it is all there.
func (a *association) join(key fragmentKey) (whole chunk) {
	first, last := key, key
	if !a.seek(&last, 1, flagEnding) || !a.seek(&first, ^uint32(0), flagBeginning) {
		return chunk{}
	}
	whole.ppid = a.fragments[first].ppid
	for key = first; key.index != last.index+1; key.index++ {
		whole.data = append(whole.data, a.fragments[key].data...)
		delete(a.fragments, key)
	}
	return whole
}

// seek steps over neighbouring fragments to the one with the flag.
func (a *association) seek(key *fragmentKey, step uint32, flag byte) bool {
	for range maxFragments {
		c, ok := a.fragments[*key]
		if !ok || c.flags&flag != 0 {
			return ok
		}
		key.index += step
	}
	return false
}
