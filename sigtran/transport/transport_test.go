package transport

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/interop"
)

const patience = time.Minute

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, want string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), want) {
		t.Fatalf("got the error %v, want %q", err, want)
	}
}

func next[T any](t testing.TB, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(patience):
		t.Fatalf("no %T came", value)
	}
	return value
}

func address(t testing.TB, url string) Address {
	t.Helper()
	a, err := ParseAddress(url)
	must(t, err)
	return a
}

func listening(t testing.TB, url string) Listener {
	t.Helper()
	l, err := Listen(address(t, url))
	must(t, err)
	t.Cleanup(l.Close)
	return l
}

// end is a Conn whose messages and ending are read from channels.
type end struct {
	Conn
	messages chan Message
	ended    chan error
}

func receiving(t testing.TB, c Conn, err error) *end {
	t.Helper()
	must(t, err)
	e := &end{c, make(chan Message, 4096), make(chan error, 1)}
	t.Cleanup(c.Abort)
	go func() {
		e.ended <- c.Receive(func(m Message) { e.messages <- Message{m.Stream, bytes.Clone(m.Data)} })
	}()
	return e
}

func dialled(t testing.TB, a Address) *end {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	c, err := Dial(ctx, a)
	return receiving(t, c, err)
}

func accepted(t testing.TB, l Listener) *end {
	t.Helper()
	defer time.AfterFunc(patience, l.Close).Stop()
	c, err := l.Accept()
	return receiving(t, c, err)
}

func connect(t testing.TB, l Listener) (client, server *end) {
	t.Helper()
	client = dialled(t, l.Address())
	return client, accepted(t, l)
}

// framed returns a message of the given size with a common header.
func framed(size int, fill byte) []byte {
	b := bytes.Repeat([]byte{fill}, size)
	b[0] = 1
	binary.BigEndian.PutUint32(b[4:], uint32(size))
	return b
}

func (e *end) lastStream() uint16 { return uint16(max(e.Streams(), 1) - 1) }

func pass(t testing.TB, from, to *end, sizes ...int) {
	t.Helper()
	var batch []Message
	for i, size := range sizes {
		batch = append(batch, Message{from.lastStream(), framed(size, byte(i+1))})
	}
	must(t, from.Send(batch...))
	for _, want := range batch {
		if got := next(t, to.messages); got.Stream != want.Stream || !bytes.Equal(got.Data, want.Data) {
			t.Fatalf("got %d octets on stream %d, want %d on %d", len(got.Data), got.Stream, len(want.Data), want.Stream)
		}
	}
}

func TestTCP(t *testing.T)         { testTransport(t, "tcp://127.0.0.1:0") }
func TestSCTPOverUDP(t *testing.T) { testTransport(t, "sctp+udp://127.0.0.1:0") }

// TestSCTP uses the kernel's SCTP or a raw socket, whichever this host has.
func TestSCTP(t *testing.T) {
	if err := CanDial(address(t, "sctp://127.0.0.1:2905")); err != nil {
		wantError(t, err, "run with CAP_NET_RAW, or use sctp+udp:// or tcp://")
		interop.Missing(t, err.Error())
	}
	testTransport(t, "sctp://127.0.0.1:0")
}

// testTransport checks what every transport promises.
func testTransport(t *testing.T, url string) {
	t.Run("carries whole messages both ways", func(t *testing.T) {
		l := listening(t, url)
		client, server := connect(t, l)
		if client.RemoteAddr().Port() != l.Address().Port || client.LocalAddr().Port() != server.RemoteAddr().Port() {
			t.Errorf("%v to %v is seen as from %v", client.LocalAddr(), client.RemoteAddr(), server.RemoteAddr())
		}
		sizes := []int{8, 9, 127, 128, 255, 256, 1500, 2049, 9000, MaxMessageSize, 12}
		pass(t, client, server, sizes...)
		pass(t, server, client, sizes...)
		if client.Streams() > 0 {
			wantError(t, client.Send(Message{2, framed(8, 1)}), "stream 2 was not granted")
		}
	})
	t.Run("keeps associations apart", func(t *testing.T) {
		l := listening(t, url)
		client1, server1 := connect(t, l)
		client2, server2 := connect(t, l)
		client1.Abort()
		wantError(t, next(t, server1.ended), map[bool]string{true: "reset", false: "aborted"}[server1.Streams() == 0])
		l.Close()
		pass(t, server2, client2, 20)
	})
	t.Run("closes after what was sent", func(t *testing.T) {
		client, server := connect(t, listening(t, url))
		must(t, client.Send(Message{0, framed(100, 1)}))
		client.Close()
		next(t, server.messages)
		_ = next(t, server.ended)
		if err := next(t, client.ended); !errors.Is(err, net.ErrClosed) {
			t.Errorf("the end that closed got %v", err)
		}
	})
	t.Run("frees its port", func(t *testing.T) {
		l := listening(t, url)
		client, server := connect(t, l)
		_, err := Listen(l.Address())
		wantError(t, err, "address already in use")
		unblocked := make(chan error)
		go func() {
			_, err := l.Accept()
			unblocked <- err
		}()
		l.Close()
		if err := next(t, unblocked); !errors.Is(err, net.ErrClosed) {
			t.Errorf("Accept gave %v", err)
		}
		server.Abort()
		_ = next(t, client.ended)
		client, server = connect(t, listening(t, l.Address().String()))
		pass(t, client, server, 8)
	})
	t.Run("dials from a given address, and again", func(t *testing.T) {
		l, spare := listening(t, url), listening(t, url)
		from := spare.Address()
		spare.Close()
		to := l.Address()
		to.LocalHosts, to.LocalPort = from.Hosts, from.Port
		for range 2 {
			client, server := dialled(t, to), accepted(t, l)
			if got := server.RemoteAddr(); got.Port() != from.Port {
				t.Errorf("came from %v, want %v", got, from)
			}
			client.Close()
			_ = next(t, server.ended)
			server.Close()
		}
	})
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]string{
		"sctp://a,10.0.0.1,[::1]:2905":           "sctp://a,10.0.0.1,[::1]:2905",
		"SCTP+UDP://h:9899/?sctp-port=2905":      "sctp+udp://h:9899?sctp-port=2905",
		"tcp://:0":                               "tcp://127.0.0.1:0",
		"sctp://h:1?local=[fe80::1%25eth0],b:77": "sctp://h:1?local=[fe80::1%25eth0],b:77",
	} {
		if got := address(t, text).String(); got != want {
			t.Errorf("%s became %s, want %s", text, got, want)
		}
	}
	for text, want := range map[string]string{
		"":                            "must start with",
		"h:2905":                      "must start with",
		"tcp://h":                     "want host:port",
		"tcp://[::1]":                 "want host:port",
		"tcp://::1:5":                 "IPv6 goes in brackets",
		"tcp://a,,b:5":                "not a host",
		"tcp://h:65536":               "not a port",
		"tcp://h:5/path":              "not a port",
		"tcp://h:5?x=1":               `"x": unknown`,
		"tcp://u@h:5":                 "not a host",
		"tcp://h:5?local=:1&local=:2": "given twice",
	} {
		_, err := ParseAddress(text)
		wantError(t, err, want)
	}
}

func TestImpossibleAddresses(t *testing.T) {
	wantError(t, CanDial(address(t, "tcp://127.0.0.1:0")), "port 0")
	wantError(t, CanDial(address(t, "sctp+udp://127.0.0.1,127.0.0.2:1")), "multi-homing needs kernel SCTP")
	wantError(t, CanDial(Address{Scheme: TCP, Port: 1}), "no host")
	_, err := Listen(address(t, "tcp://:0?local=:1"))
	wantError(t, err, "only to dialling")
}

func FuzzParseAddress(f *testing.F) {
	f.Add("sctp://a,[::1]:2905?local=b:1")
	f.Add("sctp+udp://:9899?sctp-port=2905")
	f.Fuzz(func(t *testing.T, text string) {
		a, err := ParseAddress(text)
		if err != nil {
			return
		}
		if again, err := ParseAddress(a.String()); err != nil || fmt.Sprintf("%#v", again) != fmt.Sprintf("%#v", a) {
			t.Fatalf("%#v is written as %s and read back as %#v, %v", a, a, again, err)
		}
	})
}
