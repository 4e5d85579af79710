package capture

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// link finds the IP packet in a frame: of Ethernet with any VLAN tags, Linux cooked
// capture, BSD loopback or raw IP, among others.
func (r *reader) link(link layers.LinkType, frame []byte) {
	var first gopacket.Decoder = link
	switch link {
	case linkTypeExportedPDU:
		r.exportedPDU(frame)
		return
	case layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		first = layers.LinkTypeRaw
	}
	packet := gopacket.NewPacket(frame, first, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	switch ip := packet.NetworkLayer().(type) {
	case *layers.IPv4:
		r.ip(newDatagramKey(ip.SrcIP, ip.DstIP, ip.Protocol, uint32(ip.Id)),
			fragment{int(ip.FragOffset) * 8, ip.Flags&layers.IPv4MoreFragments == 0, ip.Payload})
	case *layers.IPv6:
		r.ipv6(ip)
	}
}

func (r *reader) ipv6(ip *layers.IPv6) {
	key, part := newDatagramKey(ip.SrcIP, ip.DstIP, ip.NextHeader, 0), fragment{0, true, ip.Payload}
	if ip.HopByHop != nil {
		key.protocol = ip.HopByHop.NextHeader
	}
	for b := part.data; len(b) >= 8; b = part.data { // the extension headers (RFC 8200 §4)
		switch key.protocol {
		case layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
			key.protocol, part.data = layers.IPProtocol(b[0]), b[min(len(b), 8+8*int(b[1])):]
			continue
		case layers.IPProtocolIPv6Fragment:
			key.protocol, key.id = layers.IPProtocol(b[0]), binary.BigEndian.Uint32(b[4:])
			part = fragment{int(binary.BigEndian.Uint16(b[2:]) &^ 7), b[3]&1 == 0, b[8:]}
		}
		break
	}
	r.ip(key, part)
}

type datagramKey struct {
	source, destination netip.Addr
	protocol            layers.IPProtocol
	id                  uint32
}

func newDatagramKey(source, destination []byte, protocol layers.IPProtocol, id uint32) datagramKey {
	key := datagramKey{protocol: protocol, id: id}
	key.source, _ = netip.AddrFromSlice(source)
	key.destination, _ = netip.AddrFromSlice(destination)
	return key
}

type fragment struct {
	offset int
	last   bool
	data   []byte
}

type datagram struct {
	fragments []fragment // by offset
	held      int
}

// maxFragments is ample for 64 KB over the smallest MTU in use.
const maxFragments = 256

func (d *datagram) whole() []byte {
	var joined []byte
	for _, f := range d.fragments {
		if f.offset > len(joined) {
			return nil
		}
		if joined = append(joined[:f.offset], f.data...); f.last {
			return joined
		}
	}
	return nil
}

func (r *reader) ip(key datagramKey, part fragment) {
	if part.offset > 0 || !part.last {
		d := cmp.Or(r.datagrams[key], &datagram{})
		at, _ := slices.BinarySearchFunc(d.fragments, part.offset, func(f fragment, offset int) int { return f.offset - offset })
		d.fragments = slices.Insert(d.fragments, at, part)
		d.held += len(part.data)
		r.held += len(part.data)
		if part.data = d.whole(); part.data == nil && len(d.fragments) < maxFragments {
			r.datagrams[key] = d
			return
		}
		r.held -= d.held
		delete(r.datagrams, key)
	}
	b := part.data
	const udpHeaderSize, sctpInUDPPort = 8, 9899
	if len(b) < udpHeaderSize {
		return
	}
	f := flow{netip.AddrPortFrom(key.source, binary.BigEndian.Uint16(b)), netip.AddrPortFrom(key.destination, binary.BigEndian.Uint16(b[2:]))}
	switch key.protocol {
	case layers.IPProtocolSCTP:
		r.sctp(f, b)
	case layers.IPProtocolTCP:
		r.tcp(f, b)
	case layers.IPProtocolUDP:
		switch payload := b[udpHeaderSize:]; {
		case IsSIP(payload) && int(binary.BigEndian.Uint16(b[4:])) > len(b):
			r.lost("the capture holds only the first %d octets of a SIP message", len(payload))
		case IsSIP(payload):
			r.found(f, SIPOverUDP, 0, payload)
		case f.uses(sctpInUDPPort) || hasSCTPChecksum(payload): // RFC 6951
			r.sctp(f, payload)
		}
	}
}

func (f flow) uses(port uint16) bool { return f.source.Port() == port || f.destination.Port() == port }
