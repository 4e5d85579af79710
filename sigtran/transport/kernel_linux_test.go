package transport

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/ishidawataru/sctp"

	"github.com/sinlab/sinlab/internal/interop/uml"
)

const encapsulationPort = 9899

// meeting is an association between our SCTP on the host and a plain socket of the guest's kernel.
type meeting struct {
	name        string
	scheme      Scheme
	port        int
	kernelDials bool
	// The kernel sends on its last stream, and grants us the other count.
	kernelOut, kernelIn uint16
}

var meetings = []meeting{
	{"raw client", SCTP, 2905, false, 17, 17},
	{"raw client granted one stream", SCTP, 2906, false, 5, 1},
	{"raw server", SCTP, 2907, true, 2, 2},
	{"raw server granted one stream", SCTP, 2908, true, 5, 1},
	{"client in UDP", SCTPOverUDP, 2909, false, 2, 2},
	{"server in UDP", SCTPOverUDP, 2910, true, 17, 17},
}

var meetingSizes = []int{8, 256, 1500, 7000}

func TestOnAKernelWithSCTP(t *testing.T) { uml.Run(t, uml.Test{Host: meetKernel, Guest: beKernel}) }

func meetKernel(t *testing.T) {
	for _, m := range meetings {
		t.Run(m.name, func(t *testing.T) {
			var ours *end
			if m.kernelDials {
				ours = accepted(t, listening(t, m.url(uml.HostIP)))
			} else {
				ours = receiving(t, persist(t, func() (Conn, error) { return Dial(t.Context(), address(t, m.url(uml.GuestIP))) }), nil)
			}
			if want := int(min(m.kernelIn, 2)); ours.Streams() != want {
				t.Errorf("%d streams, want %d", ours.Streams(), want)
			}
			for _, size := range meetingSizes {
				must(t, ours.Send(Message{ours.lastStream(), framed(size, 7)}))
				if got := next(t, ours.messages); got.Stream != m.kernelOut-1 || !bytes.Equal(got.Data, framed(size, 7)) {
					t.Fatalf("%d octets came back on stream %d, want %d on %d", len(got.Data), got.Stream, size, m.kernelOut-1)
				}
			}
			ours.Close()
		})
	}
}

func (m meeting) url(host string) string {
	if m.scheme == SCTPOverUDP {
		return fmt.Sprintf("sctp+udp://%s:%d?sctp-port=%d", host, encapsulationPort, m.port)
	}
	return fmt.Sprintf("sctp://%s:%d", host, m.port)
}

// persist dials until the other side, which keeps its own time, is there.
func persist[T any](t *testing.T, dial func() (T, error)) T {
	t.Helper()
	deadline := time.After(3 * patience)
	for pace := time.Tick(20 * time.Millisecond); ; {
		conn, err := dial()
		if err == nil {
			return conn
		}
		select {
		case <-pace:
		case <-deadline:
			t.Fatal(err)
		}
	}
}

func beKernel(t *testing.T) {
	if got := SCTP.Describe(); got != "kernel SCTP" {
		t.Fatalf("the guest has %s", got)
	}
	uml.Shell(t, fmt.Sprintf("cd /proc/sys/net/sctp; echo %d >udp_port; echo 100 >rto_min; echo 200 >rto_initial", encapsulationPort))
	for _, m := range meetings {
		t.Run(m.name, m.echoInKernel)
	}
	uml.Shell(t, "echo 0 >/proc/sys/net/sctp/encap_port")
	t.Run("IPv4", func(t *testing.T) { testTransport(t, "sctp://127.0.0.1:0") })
	t.Run("IPv6", func(t *testing.T) { testTransport(t, "sctp://[::1]:0") })
	t.Run("refused", func(t *testing.T) {
		_, err := Dial(t.Context(), address(t, "sctp://127.0.0.1:2905"))
		wantError(t, err, "connection refused")
	})
	t.Run("multi-homing", testFailOver)
	t.Run("payload protocol", testKernelAgainstPlainSocket)
	t.Run("large bundles", testLargeBundles)
}

func plainAddress(host string, port int) *sctp.SCTPAddr {
	return sctpAddr([]netip.Addr{netip.MustParseAddr(host)}, uint16(port))
}

func acceptPlain(t *testing.T, host string, port int, streams sctp.InitMsg, listening func()) *sctp.SCTPConn {
	l, err := sctp.ListenSCTPExt("sctp4", plainAddress(host, port), streams)
	must(t, err)
	defer l.Close()
	listening()
	conn, err := l.AcceptSCTP()
	must(t, err)
	return conn
}

func (m meeting) echoInKernel(t *testing.T) {
	streams := sctp.InitMsg{NumOstreams: m.kernelOut, MaxInstreams: m.kernelIn}
	var conn *sctp.SCTPConn
	if m.kernelDials {
		if m.scheme == SCTPOverUDP {
			uml.Shell(t, fmt.Sprintf("echo %d >/proc/sys/net/sctp/encap_port", encapsulationPort))
		}
		conn = persist(t, func() (*sctp.SCTPConn, error) {
			return sctp.DialSCTPExt("sctp4", nil, plainAddress(uml.HostIP, m.port), streams)
		})
	} else {
		conn = acceptPlain(t, uml.GuestIP, m.port, streams, func() {})
	}
	defer conn.Close()
	must(t, conn.SubscribeEvents(sctp.SCTP_EVENT_DATA_IO))
	for _, size := range meetingSizes {
		_, err := conn.SCTPWrite(readPlain(t, conn, size, min(m.kernelIn, 2)-1), &sctp.SndRcvInfo{Stream: m.kernelOut - 1, PPID: 3})
		must(t, err)
	}
	if n, err := conn.Read(make([]byte, 8)); n > 0 || err == nil {
		t.Errorf("the association went on: %d octets, %v", n, err)
	}
}

func readPlain(t *testing.T, conn *sctp.SCTPConn, size int, stream uint16) []byte {
	t.Helper()
	buffer := make([]byte, MaxMessageSize)
	n, info, err := conn.SCTPRead(buffer)
	must(t, err)
	if n != size || info.PPID != 3 || info.Stream != stream {
		t.Fatalf("%d octets with PPID %d on stream %d, want %d with 3 on %d", n, info.PPID, info.Stream, size, stream)
	}
	return buffer[:n]
}

func testKernelAgainstPlainSocket(t *testing.T) {
	var ours *end
	plain := acceptPlain(t, "127.0.0.1", 2911, sctp.InitMsg{NumOstreams: 1, MaxInstreams: 1}, func() {
		ours = dialled(t, address(t, "sctp://127.0.0.1:2911"))
	})
	defer plain.Close()
	must(t, plain.SubscribeEvents(sctp.SCTP_EVENT_DATA_IO))
	wantError(t, ours.Send(Message{1, framed(8, 1)}), "stream 1 was not granted")
	must(t, ours.Send(Message{0, framed(20, 1)}))
	readPlain(t, plain, 20, 0)
	_, err := plain.Write(framed(MaxMessageSize+4, 1))
	must(t, err)
	wantError(t, next(t, ours.ended), "more than 65536 octets")
}

func testFailOver(t *testing.T) {
	uml.Shell(t, "for a in 10.1.0.1 10.2.0.1 10.1.0.2 10.2.0.2; do ip addr add $a/32 dev lo; done")
	l := listening(t, "sctp://10.1.0.1,10.2.0.1:0")
	client := dialled(t, address(t, l.Address().String()+"?local=10.1.0.2,10.2.0.2:0"))
	server := accepted(t, l)
	pass(t, client, server, 20)
	uml.Shell(t, "ip addr del 10.1.0.1/32 dev lo; ip addr del 10.1.0.2/32 dev lo")
	pass(t, client, server, 20)
	pass(t, server, client, 20)
}

// On loopback the kernel fills packets of up to 64 KB, which pion cannot read whole.
func testLargeBundles(t *testing.T) {
	l := listening(t, "sctp+udp://127.0.0.1:0")
	uml.Shell(t, fmt.Sprintf("echo %d >/proc/sys/net/sctp/encap_port", l.Address().Port))
	kernel := dialled(t, address(t, "sctp://127.0.0.1:2905"))
	pass(t, kernel, accepted(t, l), slices.Repeat([]int{1000}, 100)...)
}
