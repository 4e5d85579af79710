package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const comment = "Written by sinlab from the messages that its nodes sent and received, with their real addresses and ports. " +
	"M3UA is framed as SCTP DATA with PPID 3 whichever transport carried it, so the IP and SCTP headers are made up. " +
	"SIP and RTP are exported PDUs, and SIP over TLS is in the clear."

// Write writes records as a pcapng file that Wireshark reads with no settings.
func Write(w io.Writer, records []Record) error {
	file, err := pcapgo.NewNgWriterInterface(w,
		pcapgo.NgInterface{Name: "sigtran", LinkType: layers.LinkTypeRaw},
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "sinlab", Comment: comment}})
	if err != nil {
		return err
	}
	out := writer{file: file, flows: map[flow]*sctpSender{}}
	for i, r := range records {
		if err := out.write(r); err != nil {
			return fmt.Errorf("capture: record %d: %w", i+1, err)
		}
	}
	return file.Flush()
}

type flow struct{ source, destination netip.AddrPort }

type writer struct {
	file         *pcapgo.NgWriter
	pduInterface int // 0 until it is needed
	flows        map[flow]*sctpSender
}

func (w *writer) write(r Record) (err error) {
	if len(r.Payload) == 0 || len(r.Payload) > MaxPayload {
		return fmt.Errorf("it has %d octets, not 1 to %d", len(r.Payload), MaxPayload)
	}
	if r.Time.IsZero() {
		r.Time = time.Unix(0, 0)
	}
	r.Source, r.Destination = oneFamily(r.Source, r.Destination)
	switch r.Kind {
	case M3UA, M2UA:
		return w.writeSCTP(r)
	case SIPOverUDP, SIPOverTCP, RTP:
		if w.pduInterface == 0 {
			if w.pduInterface, err = w.file.AddInterface(pcapgo.NgInterface{Name: "sip", LinkType: linkTypeExportedPDU}); err != nil {
				return err
			}
		}
		return w.writePacket(w.pduInterface, r.Time, exportedPDU(r))
	}
	return fmt.Errorf("there is no kind %d", r.Kind)
}

func (w *writer) writePacket(iface int, at time.Time, packet []byte) error {
	return w.file.WritePacket(gopacket.CaptureInfo{Timestamp: at, InterfaceIndex: iface, CaptureLength: len(packet), Length: len(packet)}, packet)
}

// oneFamily returns two addresses that can share an IP header. They may differ, or
// be missing, when one is that of a socket bound to every address.
func oneFamily(source, destination netip.AddrPort) (netip.AddrPort, netip.AddrPort) {
	ends := [2]netip.AddrPort{source, destination}
	var v6 bool
	for _, end := range ends {
		a := end.Addr().Unmap()
		v6 = v6 || a.Is6() && !a.IsUnspecified()
	}
	for i, end := range ends {
		a := end.Addr().Unmap()
		if !a.IsValid() || a.IsUnspecified() {
			a = netip.IPv4Unspecified()
		}
		if v6 {
			a = netip.AddrFrom16(a.As16())
		}
		ends[i] = netip.AddrPortFrom(a, end.Port())
	}
	return ends[0], ends[1]
}

// sctpSender numbers the chunks of one direction of an association.
type sctpSender struct {
	tag, tsn uint32
	sequence map[uint16]uint16 // by stream
}

// maxChunkData keeps a packet within IP's 65,535 octets.
const maxChunkData = 65000

func (w *writer) writeSCTP(r Record) error {
	s := w.flows[flow{r.Source, r.Destination}]
	if s == nil {
		s = &sctpSender{tag: uint32(len(w.flows) + 1), sequence: map[uint16]uint16{}}
		w.flows[flow{r.Source, r.Destination}] = s
	}
	ppid := uint32(ppidM3UA)
	if r.Kind == M2UA {
		ppid = ppidM2UA
	}
	be := binary.BigEndian
	for flags, rest := byte(flagBeginning), r.Payload; len(rest) > 0; flags = 0 {
		data := rest[:min(len(rest), maxChunkData)]
		if rest = rest[len(data):]; len(rest) == 0 {
			flags |= flagEnding
		}
		s.tsn++
		packet := be.AppendUint16(be.AppendUint16(nil, r.Source.Port()), r.Destination.Port())
		packet = be.AppendUint32(be.AppendUint32(packet, s.tag), 0)
		packet = be.AppendUint16(append(packet, chunkData, flags), uint16(dataHeaderSize+len(data)))
		packet = be.AppendUint16(be.AppendUint32(packet, s.tsn), r.Stream)
		packet = be.AppendUint32(be.AppendUint16(packet, s.sequence[r.Stream]), ppid)
		packet = pad(append(packet, data...))
		binary.LittleEndian.PutUint32(packet[checksumOffset:], sctpChecksum(packet))

		buffer := gopacket.NewSerializeBuffer()
		options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
		if err := gopacket.SerializeLayers(buffer, options, ipHeader(r), gopacket.Payload(packet)); err != nil {
			return err
		}
		if err := w.writePacket(0, r.Time, buffer.Bytes()); err != nil {
			return err
		}
	}
	s.sequence[r.Stream]++
	return nil
}

func ipHeader(r Record) gopacket.SerializableLayer {
	source, destination := r.Source.Addr().AsSlice(), r.Destination.Addr().AsSlice()
	if r.Source.Addr().Is4() {
		return &layers.IPv4{Version: 4, TTL: 64, Flags: layers.IPv4DontFragment, Protocol: layers.IPProtocolSCTP, SrcIP: source, DstIP: destination}
	}
	return &layers.IPv6{Version: 6, HopLimit: 64, NextHeader: layers.IPProtocolSCTP, SrcIP: source, DstIP: destination}
}

func pad(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }
