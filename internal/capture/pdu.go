package capture

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"github.com/gopacket/gopacket/layers"
)

// linkTypeExportedPDU is Wireshark's link type for a message that names its own
// dissector. Wireshark gives UDP and TCP to whichever protocol has registered the
// port, so this is the only way to keep ephemeral ports and still be read right.
const linkTypeExportedPDU layers.LinkType = 252

// The tags in front of an exported PDU.
const (
	tagEnd             = 0
	tagDissector       = 12
	tagIPv4Source      = 20
	tagIPv4Destination = 21
	tagIPv6Source      = 22
	tagIPv6Destination = 23
	tagPortType        = 24
	tagSourcePort      = 25
	tagDestinationPort = 26

	portTypeTCP, portTypeUDP = 2, 3
)

func exportedPDU(r Record) []byte {
	be := binary.BigEndian
	var b []byte
	add := func(tag uint16, value []byte) {
		b = append(be.AppendUint16(be.AppendUint16(b, tag), uint16(len(value))), value...)
	}
	dissector, portType := "sip", uint32(portTypeUDP)
	if r.Kind == SIPOverTCP {
		portType = portTypeTCP
	}
	if r.Kind == RTP {
		dissector = "rtp"
	} else if !IsSIP(r.Payload) {
		dissector = "data" // a keep-alive, say
	}
	add(tagDissector, pad([]byte(dissector+"\x00")))
	if r.Source.Addr().Is4() {
		add(tagIPv4Source, r.Source.Addr().AsSlice())
		add(tagIPv4Destination, r.Destination.Addr().AsSlice())
	} else {
		add(tagIPv6Source, r.Source.Addr().AsSlice())
		add(tagIPv6Destination, r.Destination.Addr().AsSlice())
	}
	add(tagPortType, be.AppendUint32(nil, portType))
	add(tagSourcePort, be.AppendUint32(nil, uint32(r.Source.Port())))
	add(tagDestinationPort, be.AppendUint32(nil, uint32(r.Destination.Port())))
	add(tagEnd, nil)
	return append(b, r.Payload...)
}

func (r *reader) exportedPDU(b []byte) {
	be := binary.BigEndian
	tags := map[uint16][]byte{}
	for tag := uint16(tagDissector); tag != tagEnd; {
		if len(b) < 4 || len(b) < 4+int(be.Uint16(b[2:])) {
			r.lost("the exported PDU's tags are cut short")
			return
		}
		end := 4 + int(be.Uint16(b[2:]))
		tag = be.Uint16(b)
		tags[tag], b = b[4:end], b[end:]
	}
	number := func(tag uint16) uint16 {
		if len(tags[tag]) != 4 {
			return 0
		}
		return be.Uint16(tags[tag][2:])
	}
	end := func(v4, v6, port uint16) netip.AddrPort {
		address, ok := netip.AddrFromSlice(tags[v4])
		if !ok {
			address, _ = netip.AddrFromSlice(tags[v6])
		}
		return netip.AddrPortFrom(address, number(port))
	}
	f := flow{end(tagIPv4Source, tagIPv6Source, tagSourcePort), end(tagIPv4Destination, tagIPv6Destination, tagDestinationPort)}
	switch dissector := string(bytes.TrimRight(tags[tagDissector], "\x00")); {
	case dissector == "m3ua":
		r.found(f, M3UA, 0, b)
	case IsSIP(b) && number(tagPortType) == portTypeTCP:
		r.found(f, SIPOverTCP, 0, b)
	case IsSIP(b):
		r.found(f, SIPOverUDP, 0, b)
	}
}
