package transport

import (
	"encoding/binary"
	"hash/crc32"
	"iter"
)

// packet is an SCTP packet, RFC 9260 §3. Userland SCTP leaves the protocol to
// pion and touches only what pion, made for WebRTC, fixes or hides: the ports,
// the stream counts, and packets that belong to no association.
type packet []byte

const (
	packetHeaderSize = 12
	chunkHeaderSize  = 4
	initSize         = 20 // the fixed part of INIT and INIT ACK
	dataHeaderSize   = 16
)

const (
	chunkData             = 0
	chunkInit             = 1
	chunkInitAck          = 2
	chunkHeartbeat        = 4
	chunkHeartbeatAck     = 5
	chunkAbort            = 6
	chunkShutdownAck      = 8
	chunkError            = 9
	chunkCookieAck        = 11
	chunkShutdownComplete = 14

	flagReflectedTag    = 1 // the T bit of ABORT and SHUTDOWN COMPLETE
	flagSackImmediately = 8 // the I bit of DATA
)

var (
	castagnoli   = crc32.MakeTable(crc32.Castagnoli)
	zeroChecksum [4]byte
)

// newPacket returns a packet that has yet to be sealed.
func newPacket(tag uint32, chunks ...byte) packet {
	p := append(make(packet, packetHeaderSize), chunks...)
	binary.BigEndian.PutUint32(p[4:], tag)
	return p
}

func (p packet) sourcePort() uint16      { return binary.BigEndian.Uint16(p) }
func (p packet) destinationPort() uint16 { return binary.BigEndian.Uint16(p[2:]) }
func (p packet) tag() uint32             { return binary.BigEndian.Uint32(p[4:]) }
func (p packet) first() chunk            { return chunk(p[packetHeaderSize:]) }

func (p packet) checksum() uint32 {
	sum := crc32.Update(0, castagnoli, p[:8])
	sum = crc32.Update(sum, castagnoli, zeroChecksum[:])
	return crc32.Update(sum, castagnoli, p[packetHeaderSize:])
}

// valid reports whether the packet is intact and its first chunk safe to read.
func (p packet) valid() bool {
	if len(p) < packetHeaderSize+chunkHeaderSize || p.sourcePort() == 0 || p.destinationPort() == 0 {
		return false
	}
	if c := p.first(); c.isInit() && (len(c) < initSize || c.initiateTag() == 0 || c.streamsOut() == 0 || c.streamsIn() == 0) {
		return false
	}
	return binary.LittleEndian.Uint32(p[8:]) == p.checksum()
}

// seal sets the ports, and the checksum to match.
func (p packet) seal(source, destination uint16) {
	binary.BigEndian.PutUint16(p, source)
	binary.BigEndian.PutUint16(p[2:], destination)
	binary.LittleEndian.PutUint32(p[8:], p.checksum())
}

// chunks yields each chunk with its padding, up to the first whose length is wrong.
func (p packet) chunks() iter.Seq[chunk] {
	return func(yield func(chunk) bool) {
		for rest := p[packetHeaderSize:]; len(rest) >= chunkHeaderSize; {
			length := int(binary.BigEndian.Uint16(rest[2:]))
			if length < chunkHeaderSize || length > len(rest) {
				return
			}
			length = min((length+3)&^3, len(rest))
			if !yield(chunk(rest[:length])) {
				return
			}
			rest = rest[length:]
		}
	}
}

// refusal returns the answer to a packet of no association (§8.4), or nil if none is due.
func (p packet) refusal() packet {
	kind, flags, tag := byte(chunkAbort), byte(flagReflectedTag), p.tag()
	for c := range p.chunks() {
		switch c.kind() {
		case chunkAbort, chunkShutdownComplete, chunkCookieAck, chunkError:
			return nil
		case chunkShutdownAck:
			kind = chunkShutdownComplete
		}
	}
	if c := p.first(); c.kind() == chunkInit {
		flags, tag = 0, c.initiateTag()
	}
	answer := newPacket(tag, kind, flags, 0, chunkHeaderSize)
	answer.seal(p.destinationPort(), p.sourcePort())
	return answer
}

type chunk []byte

func (c chunk) kind() byte   { return c[0] }
func (c chunk) isInit() bool { return c.kind() == chunkInit || c.kind() == chunkInitAck }

func (c chunk) initiateTag() uint32 { return binary.BigEndian.Uint32(c[4:]) }
func (c chunk) streamsOut() uint16  { return binary.BigEndian.Uint16(c[12:]) }
func (c chunk) streamsIn() uint16   { return binary.BigEndian.Uint16(c[14:]) }

func (c chunk) setStreams(out, in uint16) {
	binary.BigEndian.PutUint16(c[12:], out)
	binary.BigEndian.PutUint16(c[14:], in)
}

// reflectsTag reports whether the packet bears its sender's tag rather than its receiver's.
func (c chunk) reflectsTag() bool {
	return (c.kind() == chunkAbort || c.kind() == chunkShutdownComplete) && c[1]&flagReflectedTag != 0
}

func (c chunk) isDataOn(stream uint16) bool {
	return c.kind() == chunkData && len(c) >= dataHeaderSize && binary.BigEndian.Uint16(c[8:]) == stream
}
