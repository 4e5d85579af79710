package sipstack

import (
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

func TestLargeMessagesOnEveryTransport(t *testing.T) {
	secure, err := SelfSigned()
	if err != nil {
		t.Fatal(err)
	}
	cfg := Config{Listen: []string{"udp://127.0.0.1:0", "tcp://127.0.0.1:0", "tls://127.0.0.1:0"}, TLS: secure}
	client, server := newNode(t, cfg), newNode(t, cfg)
	subject := strings.Repeat("x", 8000)
	for _, to := range server.Addrs() {
		client.request(sip.INVITE, to, sip.NewHeader("s", subject))
		tx := siptest.Await(t, server.requests)
		siptest.Equal(t, "Subject arrived", Header(tx.Request, "Subject") == subject, true)
		server.do(func() {
			tx.Reply(180)
			tx.Reply(200)
			d := tx.Dialog("2")
			d.Request(d.NewRequest(sip.BYE), nil)
		})
		client.expect(180)
		client.expect(200)
		siptest.Equal(t, "the BYE's source", siptest.Await(t, client.requests).Source, to)
	}
	server.do(func() { siptest.Equal(t, "connections", len(server.conns), 2) })

	stranger := newNode(t, Config{})
	stranger.request(sip.OPTIONS, server.Addrs()[2])
	siptest.Contains(t, fmt.Sprint(siptest.Await(t, stranger.results).err), "certificate")
}

func TestAStackWithoutUDPKeepsADialogOnItsConnection(t *testing.T) {
	server, client := newNode(t, Config{Listen: []string{"tcp://127.0.0.1:0"}}), newNode(t, Config{})
	client.request(sip.SUBSCRIBE, server.Addrs()[0], sip.NewHeader("Record-Route", "<sip:"+client.Addrs()[0].AddrPort.String()+";lr>"))
	tx := siptest.Await(t, server.requests)
	server.do(func() {
		d := tx.Dialog("")
		d.Request(d.NewRequest(sip.NOTIFY), nil)
	})
	siptest.Equal(t, "the NOTIFY's source", siptest.Await(t, client.requests).Source, server.Addrs()[0])
}

func TestLargeRequestFallsBackToUDP(t *testing.T) {
	n := newNode(t, Config{LargeOverTCP: true})
	l, p := listenTCP(t), n.peer()
	for tries := 0; l.Addr().String() != p.Addr().String(); tries++ {
		p = n.peer()
		if twin, err := net.Listen("tcp", p.Addr().String()); err == nil {
			l = twin
			defer l.Close()
		} else if tries > 20 {
			t.Fatal(err)
		}
	}
	n.request(sip.MESSAGE, udp(p), sip.NewHeader("Subject", strings.Repeat("x", maxUDPRequest)))
	c, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	c.Close()
	siptest.Contains(t, p.Expect("MESSAGE").Get("Via"), "SIP/2.0/UDP")
}

func listenTCP(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	return l
}

func TestFramingKeepAlivesAndLimits(t *testing.T) {
	n := newNode(t, Config{Listen: []string{"tcp://127.0.0.1:0"}})
	c, err := net.Dial("tcp", n.Addrs()[0].AddrPort.String())
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	_ = c.SetDeadline(time.Now().Add(siptest.Patience))
	options := func() siptest.Message { return n.peer().Request("OPTIONS", "1", "sip:a") }
	stream := "\r\n\r\n" + string(options().With("l: 2").Wire()) + "hi" + string(options().Wire()) +
		string(options().With("Content-Length: 4294967295").Wire())
	for i := range stream {
		if _, err := c.Write([]byte{stream[i]}); err != nil {
			t.Fatal(err)
		}
	}
	got, err := io.ReadAll(c)
	if err != nil {
		t.Fatal(err)
	}
	siptest.Equal(t, "a pong comes first", strings.HasPrefix(string(got), "\r\nSIP/2.0 200"), true)
	siptest.Equal(t, "answers", strings.Count(string(got), "SIP/2.0 200"), 2)
	siptest.Contains(t, string(got), "SIP/2.0 400")
}

func TestPeerThatStopsReadingIsDropped(t *testing.T) {
	n := newNode(t, Config{})
	deaf := addrOf(TCP, listenTCP(t).Addr().(*net.TCPAddr).AddrPort())
	n.request(sip.MESSAGE, deaf)
	n.do(func() {
		for range 2 * maxUnsent / MaxMessage {
			n.SendRaw(make([]byte, MaxMessage), deaf)
		}
	})
	for i := 0; len(n.results) == 0 && i < 1000; i++ {
		n.do(func() { n.SendRaw(make([]byte, MaxMessage), deaf) })
	}
	siptest.Contains(t, fmt.Sprint(siptest.Await(t, n.results).err), "stopped reading")
	n.peer().ExpectNothing()
}
