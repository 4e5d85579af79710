package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/interop"
)

const tcp, udp, sctp = 6, 17, 132

// packet joins a header, which is formatted hexadecimal, and a payload.
func packet(payload []byte, header string, args ...any) []byte {
	return append(must(hex.DecodeString(strings.ReplaceAll(fmt.Sprintf(header, args...), " ", ""))), payload...)
}

func ipv4Fragment(protocol, flagsAndOffset int, b []byte) []byte {
	return packet(b, "4500 %04x 0007 %04x 40%02x 0000 0a000001 0a000002", 20+len(b), flagsAndOffset, protocol)
}

func ipv4(protocol int, b []byte) []byte { return ipv4Fragment(protocol, 0, b) }

func ipv6(next int, b []byte) []byte {
	return packet(b, "60000000 %04x %02x40 %032x %032x", len(b), next, 1, 2)
}

func datagram(port int, b []byte) []byte { return packet(b, "%04x 9c41 %04x 0000", port, 8+len(b)) }

func segment(sequence uint32, b []byte) []byte {
	return ipv4(tcp, packet(b, "9c40 9c41 %08x 00000000 5018 ffff 00000000", sequence))
}

func chunks(all ...[]byte) []byte {
	return packet(slices.Concat(all...), "9c40 9c41 00000001 00000000")
}

func padded(b []byte) []byte { return append(b, make([]byte, -len(b)&3)...) }

func data(flags int, tsn uint32, ppid int, b []byte) []byte {
	return padded(packet(b, "00%02x %04x %08x 0001 0000 %08x", flags, 16+len(b), tsn, ppid))
}

func iData(flags, tsn, message, ppidOrFSN int, b []byte) []byte {
	return padded(packet(b, "40%02x %04x %08x 0001 0000 %08x %08x", flags, 20+len(b), tsn, message, ppidOrFSN))
}

func pcap(link layers.LinkType, frames ...[]byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	must(0, w.WriteFileHeader(1<<16, link))
	for _, frame := range frames {
		must(0, w.WritePacket(gopacket.CaptureInfo{Timestamp: noon, CaptureLength: len(frame), Length: len(frame)}, frame))
	}
	return file.Bytes()
}

func raw(frames ...[]byte) []byte { return pcap(layers.LinkTypeRaw, frames...) }

func read(file []byte) (found []capture.Found, err error) {
	_, err = capture.Read(bytes.NewReader(file), func(f capture.Found) error {
		found = append(found, f)
		return nil
	})
	return found, err
}

var (
	first, second = initialDP(1), initialDP(2)
	sip           = sipMessage(1, "two\r\n\r\nparagraphs")
	m2ua          = packet(nil, "01000602 00000010 00010008 00000001")
	names         = map[string]string{string(first): "first", string(second): "second", string(sip): "sip", string(m2ua): "m2ua"}
	kinds         = map[capture.Kind]string{capture.SIPOverUDP: "udp", capture.SIPOverTCP: "tcp", capture.M3UA: "m3ua", capture.M2UA: "m2ua"}
)

// contents lists what a file holds as frame:kind:name.
func contents(file []byte) string {
	found, err := read(file)
	var items []string
	for _, f := range found {
		if f.Err != nil {
			items = append(items, f.Err.Error())
		} else {
			items = append(items, fmt.Sprintf("%d:%s:%s", f.Frame, kinds[f.Kind], names[string(f.Payload)]))
		}
	}
	if err != nil {
		items = append(items, err.Error())
	}
	return strings.Join(items, " ")
}

func TestLinkTypes(t *testing.T) {
	v4, v6 := ipv4(udp, datagram(5060, sip)), ipv6(udp, datagram(5060, sip))
	const macs = "020000000001 020000000002"
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	must(zipper.Write(raw(v4)))
	must(0, zipper.Close())
	for name, file := range map[string][]byte{
		"Ethernet with a trailer": pcap(layers.LinkTypeEthernet, append(packet(v4, macs+"0800"), 1, 2, 3, 4)),
		"two VLAN tags":           pcap(layers.LinkTypeEthernet, packet(v6, macs+"88a8 0001 8100 0002 86dd")),
		"SLL":                     pcap(layers.LinkTypeLinuxSLL, packet(v4, "0000 0304 0006 0000000000000000 0800")),
		"SLL2":                    pcap(layers.LinkTypeLinuxSLL2, packet(v4, "0800 0000 00000001 0304 00 06 0000000000000000")),
		"BSD loopback":            pcap(layers.LinkTypeNull, packet(v4, "02000000")),
		"raw":                     raw(v6),
		"IPv4":                    pcap(layers.LinkTypeIPv4, v4),
		"IPv6 with options":       pcap(layers.LinkTypeIPv6, ipv6(0, packet(datagram(5060, sip), "3c00 010400000000 1100 010400000000"))),
		"gzip":                    zipped.Bytes(),
	} {
		if got := contents(file); got != "1:udp:sip" || !capture.IsCapture(file) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func transports() map[string][]byte {
	sack := packet(nil, "0300 0010 00000000 00010000 00000000")
	over := func(all ...[]byte) []byte { return ipv4(sctp, chunks(all...)) }
	long := datagram(5060, sip)
	stream := slices.Concat(first, second)
	return map[string][]byte{
		"1:m3ua:first 1:m3ua:second": raw(over(sack, data(3, 1, 3, first), data(3, 2, 3, second)), over(data(3, 2, 3, second))),
		"1:m3ua:first 2:m3ua:second 3:m2ua:m2ua 4:m2ua:m2ua": raw(over(data(3, 1, 0, first)), over(data(3, 1, 3<<24, second)),
			over(data(3, 3, 2, m2ua)), over(data(3, 4, 0, m2ua)), over(data(3, 5, 46, first))),
		"3:m3ua:first":               raw(over(data(2, 1<<32-1, 3, first[:10])), over(data(1, 1, 3, first[21:])), over(data(0, 0, 3, first[10:21]))),
		"1:m3ua:second 2:m3ua:first": raw(over(iData(2, 1, 0, 3, first[:10]), iData(3, 2, 1, 3, second)), over(iData(1, 3, 0, 1, first[10:]))),
		"2:m3ua:first":               raw(ipv4(udp, datagram(53, []byte("other traffic"))), ipv4(udp, datagram(9899, chunks(data(3, 1, 3, first))))),
		"2:udp:sip":                  raw(ipv4Fragment(udp, 10, long[80:]), ipv4Fragment(udp, 0x2000, long[:80])),
		"3:udp:sip": raw(ipv6(44, packet(long[:80], "1100 0001 00000009")), ipv6(44, packet(long[:80], "1100 0001 0000000a")),
			ipv6(44, packet(long[80:], "1100 0050 00000009"))),
		"4:m3ua:first 4:m3ua:second": raw(segment(0, stream[:3]), segment(20, stream[20:]), segment(0, stream[:3]), segment(2, stream[2:20])),
		"2:tcp:sip 3:tcp:sip":        raw(segment(0, []byte("the end of a body")), segment(17, sip), segment(uint32(17+len(sip)), append([]byte("\r\n\r\n"), sip...))),
		"":                           raw(segment(0, []byte("GET / HTTP/1.1\r\n\r\n")), []byte{0x45}, nil),

		"1:m3ua:first 9 octets from 10.0.0.1:40000 to 10.0.0.2:40001 are missing from the capture 2:m3ua:second": raw(
			segment(0, first), segment(uint32(len(first)+9), second)),
		"the stream from 10.0.0.1:40000 to 10.0.0.2:40001 ends 30 octets into a message": raw(segment(0, first[:30])),
		"1 SCTP fragments never made a whole message":                                    raw(over(data(2, 1, 3, first[:10]))),
		"the capture holds only 18 of an SCTP chunk's 32 octets":                         raw(over(data(3, 1, 2, m2ua))[:50]),
		"the capture holds only the first 72 octets of a SIP message":                    raw(ipv4(udp, long)[:100]),
	}
}

func TestTransports(t *testing.T) {
	for want, file := range transports() {
		if got := contents(file); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// The hand-made packets above could be wrong in the way that the reader is.
func TestTsharkFindsTheSameInTheHandMadePackets(t *testing.T) {
	files := transports()
	file := raw()
	for _, key := range []string{"1:m3ua:first 1:m3ua:second", "3:m3ua:first", "2:m3ua:first", "3:udp:sip", "1:m3ua:second 2:m3ua:first"} {
		file = append(file, files[key][len(raw()):]...)
	}
	var got []string
	for _, p := range interop.Tshark(t, file, "-o", "sctp.tsn_analysis:FALSE") {
		got = append(got, p.Get("inap.serviceKey")+p.Get("sip.Method"))
		if fsn := p.Get("sctp.data_fsn"); fsn != "" { // tshark 4.0 does not pass on a message of several I-DATA chunks
			got = append(got, "fragment "+fsn+" of message "+p.Get("sctp.data_mid"))
		}
	}
	want := []string{"1,2", "2", "", "", "1", "", "1", "", "", "MESSAGE", "2", "", "fragment 1 of message 0"}
	if !slices.Equal(got, want) {
		t.Errorf("tshark read %q, want %q", got, want)
	}
}

func TestSCTPInUDPOnAnyPortIsKnownByItsChecksum(t *testing.T) {
	ng := must(pcapgo.NewNgReader(bytes.NewReader(written(t, []capture.Record{{Kind: capture.M3UA, Payload: first}})), pcapgo.DefaultNgReaderOptions))
	frame, _, _ := ng.ReadPacketData()
	good, bad := frame[20:], bytes.Clone(frame[20:])
	bad[8]++
	if got := contents(raw(ipv4(udp, datagram(40000, bad)), ipv4(udp, datagram(40000, good)))); got != "2:m3ua:first" {
		t.Errorf("got %s", got)
	}
}

func TestAStreamMayBeCutAndShuffledAnywhere(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pool := rapid.SampledFrom([][][]byte{{first, second}, {sip, append([]byte("\r\n"), sip...)}}).Draw(t, "protocol")
		messages := rapid.SliceOfN(rapid.SampledFrom(pool), 1, 4).Draw(t, "messages")
		start := rapid.SampledFrom([]uint32{1, 1<<32 - 50}).Draw(t, "sequence")
		var frames [][]byte
		for rest, at := slices.Concat(messages...), start; len(rest) > 0; {
			n := min(len(rest), rapid.IntRange(len(frames)*2+1, 300).Draw(t, "size"))
			frames, rest, at = append(frames, segment(at, rest[:n])), rest[n:], at+uint32(n)
		}
		syn := segment(start-1, nil)
		syn[20+13] = 2
		found := must(read(raw(append([][]byte{syn}, rapid.Permutation(slices.Repeat(frames, 2)).Draw(t, "order")...)...)))
		if !slices.EqualFunc(found, messages, func(f capture.Found, m []byte) bool { return bytes.Equal(f.Payload, bytes.TrimLeft(m, "\r\n")) }) {
			t.Fatalf("found %v", found)
		}
	})
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	a, b := netip.MustParseAddrPort("[::1]:5060"), netip.MustParseAddrPort("[::2]:2905")
	c, d := netip.MustParseAddrPort("127.0.0.1:5060"), netip.MustParseAddrPort("127.0.0.2:2905")
	record := func(from, to netip.AddrPort, kind capture.Kind, stream uint16, payload []byte) capture.Record {
		return capture.Record{Time: noon, Source: from, Destination: to, Kind: kind, Stream: stream, Payload: payload}
	}
	records := []capture.Record{
		record(a, b, capture.SIPOverUDP, 0, sip), record(c, d, capture.SIPOverTCP, 0, sip), record(a, b, capture.M3UA, 1, first),
		record(a, b, capture.M3UA, 1, first), record(d, c, capture.M3UA, 0, heartbeat(capture.MaxPayload)), record(c, d, capture.M2UA, 2, m2ua),
	}
	file := written(t, records)
	var got []capture.Record
	for _, f := range must(read(file)) {
		got = append(got, f.Record)
	}
	if !reflect.DeepEqual(got, records) {
		t.Errorf("got %.40v", got)
	}
	if !bytes.Contains(file, []byte("M3UA is framed as SCTP DATA")) {
		t.Error("the file does not say that its SCTP is made up")
	}
	stop := errors.New("stop")
	if frames, err := capture.Read(bytes.NewReader(file), func(capture.Found) error { return stop }); frames != 1 || !errors.Is(err, stop) {
		t.Errorf("got %d, %v", frames, err)
	}
}

func TestADamagedFileGivesWhatItHasAndAnError(t *testing.T) {
	frame := ipv4(udp, datagram(5060, sip))
	record := capture.Record{Kind: capture.SIPOverUDP, Payload: sip}
	for _, files := range [][2][]byte{
		{raw(frame), raw(frame, frame)},
		{written(t, []capture.Record{record}), written(t, []capture.Record{record, record})},
	} {
		one, two := files[0], files[1]
		for cut := len(one) + 1; cut < len(two); cut++ {
			if got := contents(two[:cut]); !strings.HasPrefix(got, "1:udp:sip") || !strings.Contains(got, "damaged or cut short after frame") {
				t.Fatalf("cut %d octets into a frame: got %s", cut-len(one), got)
			}
		}
	}
	huge := raw(frame)
	binary.LittleEndian.PutUint32(huge[24+8:], 1<<31-1)
	if got := contents(huge); !strings.Contains(got, "damaged") {
		t.Errorf("got %s", got)
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range transports() {
		f.Add(file)
	}
	var file bytes.Buffer
	must(0, capture.Write(&file, []capture.Record{{Kind: capture.SIPOverUDP, Payload: sip}, {Kind: capture.M3UA, Payload: first}}))
	f.Add(file.Bytes())
	f.Fuzz(func(t *testing.T, file []byte) {
		found, _ := read(file)
		for _, f := range found {
			if (f.Err == nil) != (f.Kind != 0) {
				t.Fatalf("found %+v", f)
			}
		}
	})
}
