package transport

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/pion/sctp"
)

// crash drops an association without a word to the peer, as a killed process does.
func crash(e *end) {
	c := e.Conn.(*userlandConn)
	c.path.demux.socket.close()
	c.Abort()
}

func TestARestartedClientReplacesItsAssociation(t *testing.T) {
	l := listening(t, "sctp+udp://:0")
	client, stale := connect(t, l)
	crash(client)
	again := l.Address()
	again.LocalPort = client.LocalAddr().Port()
	client = dialled(t, again)
	pass(t, client, accepted(t, l), 20)
	if err := next(t, stale.ended); !errors.Is(err, errPeerRestarted) {
		t.Errorf("the old association ended with %v", err)
	}
}

func TestAnIdleClientNoticesThatItsServerRestarted(t *testing.T) {
	l := listening(t, "sctp+udp://:0")
	// The relay keeps the host from answering for the server while it is away.
	answered := make(chan struct{}, 64)
	client := dialled(t, relay(t, l, func(p packet) bool {
		if p.first().kind() == chunkHeartbeatAck {
			answered <- struct{}{}
		}
		return false
	}))
	server := accepted(t, l)
	next(t, answered)
	crash(server)
	l.Close()
	listening(t, l.Address().String())
	wantError(t, next(t, client.ended), "the peer aborted the association")
}

func TestDialFailsWithTheReason(t *testing.T) {
	l := listening(t, "sctp+udp://:0?sctp-port=2905")
	wrongPort := l.Address()
	wrongPort.SCTPPort++
	_, err := Dial(t.Context(), wrongPort)
	wantError(t, err, "the peer refused the association")

	silent, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer silent.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = silent.Read(make([]byte, 1500))
		cancel()
	}()
	_, err = Dial(ctx, address(t, "sctp+udp://"+silent.LocalAddr().String()))
	wantError(t, err, "no answer")
}

// A bare pion client, which always uses port 5000, is what others will try first.
func TestAListenerAnswersOnAnySCTPPort(t *testing.T) {
	l := listening(t, "sctp+udp://:0")
	udp, err := net.DialUDP("udp4", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(l.Address().Port)})
	must(t, err)
	peer, err := sctp.ClientWithOptions(sctp.WithNetConn(udp))
	must(t, err)
	defer peer.Close()
	server := accepted(t, l)
	for _, id := range []uint16{0, 9, inboundStreams} {
		stream, err := peer.OpenStream(id, 0)
		must(t, err)
		_, err = stream.Write(framed(8, 1))
		must(t, err)
		if id == inboundStreams {
			wantError(t, next(t, server.ended), "stream 256, but was granted 256")
		} else if got := next(t, server.messages); got.Stream != id {
			t.Errorf("came on stream %d, want %d", got.Stream, id)
		}
	}
}

// relay passes datagrams between one client and a listener, unless drop says otherwise.
func relay(t *testing.T, l Listener, drop func(packet) bool) Address {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	go func() {
		server := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), l.Address().Port)
		var client netip.AddrPort
		for buffer := make([]byte, 1500); ; {
			n, from, err := socket.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			to := client
			if from != server {
				client, to = from, server
			}
			if !drop(buffer[:n]) {
				_, _ = socket.WriteToUDPAddrPort(buffer[:n], to)
			}
		}
	}()
	return address(t, "sctp+udp://"+socket.LocalAddr().String())
}

func TestLostAndDamagedPacketsAreSentAgain(t *testing.T) {
	l := listening(t, "sctp+udp://:0")
	count := 0
	client := dialled(t, relay(t, l, func(p packet) bool {
		if count++; count%13 == 0 {
			p[len(p)-1] ^= 1
		}
		return count%17 == 0
	}))
	pass(t, client, accepted(t, l), slices.Repeat([]int{500}, 100)...)
}

// scripted is a socket that keeps what is written to it, and has nothing to read.
type scripted struct{ written []packet }

func (s *scripted) read([]byte) (int, netip.AddrPort, error) {
	return 0, netip.AddrPort{}, net.ErrClosed
}

func (s *scripted) write(b []byte, _ netip.AddrPort) error {
	s.written = append(s.written, bytes.Clone(b))
	return nil
}

func (s *scripted) localAddr() netip.AddrPort { return netip.AddrPort{} }
func (s *scripted) close()                    {}

func sealed(tag uint32, chunks ...byte) packet {
	p := newPacket(tag, chunks...)
	p.seal(1111, 2222)
	return p
}

var initChunk = []byte{chunkInit, 0, 0, 20, 0, 0, 0, 9, 0, 1, 0, 0, 0, 2, 0, 2, 0, 0, 0, 1}

// RFC 9260 §8.4.
func TestPacketsOfNoAssociation(t *testing.T) {
	for name, c := range map[string]struct {
		in   packet
		want []byte // from the verification tag on, without the checksum
	}{
		"heartbeat":         {sealed(7, 4, 0, 0, 4), []byte{0, 0, 0, 7, chunkAbort, 1, 0, 4}},
		"init":              {sealed(0, initChunk...), []byte{0, 0, 0, 9, chunkAbort, 0, 0, 4}},
		"shutdown ack":      {sealed(7, chunkShutdownAck, 0, 0, 4), []byte{0, 0, 0, 7, chunkShutdownComplete, 1, 0, 4}},
		"abort":             {sealed(7, 4, 0, 0, 4, chunkAbort, 0, 0, 4), nil},
		"shutdown complete": {sealed(7, chunkShutdownComplete, 0, 0, 4), nil},
		"bad checksum":      {append(sealed(7, 4, 0, 0, 4), 0), nil},
		"short init":        {sealed(0, initChunk[:12]...), nil},
	} {
		s := new(scripted)
		newDemux(s, 0).route(c.in, netip.AddrPort{})
		var got []byte
		for _, p := range s.written {
			if got = slices.Concat(got, p[4:8], p[packetHeaderSize:]); !p.valid() || p.sourcePort() != 2222 {
				t.Errorf("%s: the answer %x is malformed", name, p)
			}
		}
		if !bytes.Equal(got, c.want) {
			t.Errorf("%s: answered with %x, want %x", name, got, c.want)
		}
	}
}

func FuzzPacket(f *testing.F) {
	f.Add([]byte(sealed(0, initChunk...)))
	f.Add([]byte(sealed(7, chunkAbort, 1, 0, 4)))
	f.Fuzz(func(t *testing.T, b []byte) {
		in := packet(bytes.Clone(b))
		if len(in) >= packetHeaderSize {
			in.seal(in.sourcePort(), in.destinationPort())
		}
		s := new(scripted)
		d := newDemux(s, 0)
		d.accepting, d.onInit = true, func(*path) bool { return true }
		d.learnTag(newPath(d, netip.AddrPort{}, 2222, 1111), 7)
		d.route(in, netip.AddrPort{})
		if in.valid() && len(forPion(nil, bytes.Clone(in))) > len(in) {
			t.Fatalf("%x grew on its way to pion", in)
		}
		for _, answer := range s.written {
			if !answer.valid() || len(answer) > len(in) || answer.refusal() != nil {
				t.Fatalf("%x was answered with %x, which is malformed, longer, or would be answered in turn", in, answer)
			}
		}
	})
}

// BenchmarkEcho is the bare exchange that the layers above are measured against.
func BenchmarkEcho(b *testing.B) {
	for _, url := range []string{"tcp://:0", "sctp+udp://:0"} {
		b.Run(string(address(b, url).Scheme), func(b *testing.B) {
			l := listening(b, url)
			client, err := Dial(b.Context(), l.Address())
			must(b, err)
			defer client.Abort()
			server, err := l.Accept()
			must(b, err)
			defer server.Abort()
			go func() { _ = server.Receive(func(m Message) { _ = server.Send(m) }) }()
			const inFlight = 64
			must(b, client.Send(slices.Repeat([]Message{{Data: framed(160, 1)}}, inFlight)...))
			start, count := time.Now(), 0
			_ = client.Receive(func(m Message) {
				if count++; count == b.N {
					b.ReportMetric(float64(count)/time.Since(start).Seconds(), "exchanges/s")
					go client.Abort()
				}
				_ = client.Send(m)
			})
		})
	}
}
