package capture_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

var noon = time.Date(2030, 1, 2, 12, 0, 0, 123456789, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func sipMessage(id int, body string) []byte {
	return fmt.Appendf(nil, "MESSAGE sip:b@127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK%d\r\n"+
		"From: <sip:a@127.0.0.1>;tag=1\r\nTo: <sip:b@127.0.0.1>\r\nCall-ID: %[1]d\r\nCSeq: 1 MESSAGE\r\n"+
		"Content-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s", id, len(body), body)
}

func initialDP(serviceKey int) []byte {
	otid, _ := tcap.NewTransactionID(byte(serviceKey>>8), byte(serviceKey))
	begin := tcap.Message{
		Type: tcap.Begin, OTID: otid, Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: inap.CS2.Context()},
		Components: []tcap.Component{{Type: tcap.Invoke, InvokeID: 1,
			Parameter: must(inap.CS2.Encode(&inap.InitialDP{ServiceKey: serviceKey, Called: isup.Called("18005551212")}))}},
	}
	udt := sccp.Message{Type: sccp.UDT, Called: sccp.Address{SSN: 241}, Calling: sccp.Address{SSN: 241}, Data: must(begin.AppendBinary(nil))}
	data := m3ua.Message{Type: m3ua.DATA, Data: m3ua.ProtocolData{OPC: 1, DPC: 2, SI: m3ua.ServiceSCCP, NI: 2, Payload: must(udt.AppendBinary(nil))}}
	return must(data.AppendBinary(nil))
}

func heartbeat(size int) []byte {
	return must((&m3ua.Message{Type: m3ua.BEAT, HeartbeatData: bytes.Repeat([]byte{byte(size)}, size-12)}).AppendBinary(nil))
}

func written(t *testing.T, records []capture.Record) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := capture.Write(&file, records); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestTsharkReadsEveryKindOnPortsThatOthersClaim(t *testing.T) {
	// DNS, HTTP, TLS, M2UA, M2PA, Diameter, SUA, traceroute, PROFINET, EtherCAT, S1AP, NGAP, EtherNet/IP and BACnet.
	ports := []uint16{53, 80, 443, 2904, 3565, 3868, 14001, 33435, 34962, 34980, 36412, 38412, 44818, 47808}
	rtp := append([]byte{0x80, 0, 0, 7, 0, 0, 0, 160, 1, 2, 3, 4}, make([]byte, 160)...)
	var records []capture.Record
	var want []map[string]string
	for i, port := range ports {
		host, ip := netip.MustParseAddr("127.0.0.1"), "ip.src"
		if i%2 == 1 {
			host, ip = netip.IPv6Loopback(), "ipv6.src"
		}
		a, b, p := netip.AddrPortFrom(host, port), netip.AddrPortFrom(host, 60001), fmt.Sprint(port)
		add := func(from, to netip.AddrPort, kind capture.Kind, payload []byte, fields map[string]string) {
			records = append(records, capture.Record{Time: noon, Source: from, Destination: to, Kind: kind, Stream: 3, Payload: payload})
			fields[ip], fields["frame.time_epoch"] = host.String(), "1893585600.123456789"
			want = append(want, fields)
		}
		add(a, b, capture.SIPOverUDP, sipMessage(2*i, "hi"), map[string]string{"sip.Method": "MESSAGE", "exported_pdu.src_port": p, "exported_pdu.port_type": "3"})
		add(b, a, capture.SIPOverTCP, sipMessage(2*i+1, "hi"), map[string]string{"sip.Method": "MESSAGE", "exported_pdu.dst_port": p, "exported_pdu.port_type": "2"})
		add(b, a, capture.SIPOverTCP, []byte("\r\n\r\n"), map[string]string{"data.len": "4"})
		add(a, b, capture.RTP, rtp, map[string]string{"rtp.seq": "7", "rtp.ssrc": "0x01020304"})
		for j, ends := range [][2]netip.AddrPort{{a, b}, {b, a}, {a, b}} {
			add(ends[0], ends[1], capture.M3UA, initialDP(3*i+j), map[string]string{
				"inap.serviceKey": fmt.Sprint(3*i + j), "sctp.checksum.status": "1", "sctp.data_sid": "0x0003",
				"sctp.data_payload_proto_id": "3", "sctp.srcport": fmt.Sprint(ends[0].Port()),
			})
		}
	}
	// The options only turn on checks.
	packets := interop.Tshark(t, written(t, records), "-o", "sctp.checksum:CRC-32C", "-o", "ip.check_checksum:TRUE")
	if len(packets) != len(want) {
		t.Fatalf("tshark read %d packets, want %d", len(packets), len(want))
	}
	for i, p := range packets {
		for field, value := range want[i] {
			if got := p.Get(field); got != value {
				t.Errorf("packet %d (%s): %s = %q, want %q", i+1, p.Get("frame.protocols"), field, got, value)
			}
		}
		if complaints := p.Complaints(); complaints != nil {
			t.Errorf("packet %d (%s): %q", i+1, p.Get("frame.protocols"), complaints)
		}
	}
}

func TestTsharkReadsTheLargestPayloadsAndOddAddresses(t *testing.T) {
	body := strings.Repeat("x", capture.MaxPayload-len(sipMessage(1, ""))-4)
	packets := interop.Tshark(t, written(t, []capture.Record{
		{Kind: capture.SIPOverTCP, Payload: sipMessage(1, body), Source: netip.MustParseAddrPort("[::]:1"), Destination: netip.MustParseAddrPort("[::ffff:127.0.0.2]:2")},
		{Kind: capture.M3UA, Payload: heartbeat(capture.MaxPayload)},
		{Kind: capture.M3UA, Payload: heartbeat(16), Source: netip.MustParseAddrPort("127.0.0.1:1"), Destination: netip.MustParseAddrPort("[::1]:2")},
	}))
	var got []string
	for _, p := range packets {
		got = append(got, p.Get("sip.Content-Length")+p.Get("m3ua.message_length")+" "+p.Get("ip.dst")+p.Get("ipv6.dst")+strings.Join(p.Complaints(), ";"))
	}
	want := []string{fmt.Sprint(len(body), " 127.0.0.2"), " 0.0.0.0", "65536 0.0.0.0", "16 ::1"}
	if fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		t.Errorf("tshark read %q, want %q", got, want)
	}
}

func TestWriteRefusesWhatItCannotFrame(t *testing.T) {
	for want, record := range map[string]capture.Record{
		"capture: record 1: it has 0 octets, not 1 to 65536":     {Kind: capture.RTP},
		"capture: record 1: it has 65537 octets, not 1 to 65536": {Kind: capture.RTP, Payload: make([]byte, 65537)},
		"capture: record 1: there is no kind 0":                  {Payload: []byte{1}},
	} {
		if err := capture.Write(&bytes.Buffer{}, []capture.Record{record}); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
