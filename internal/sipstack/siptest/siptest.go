// Package siptest scripts a SIP peer for tests. It works on text over a plain UDP
// socket, and shares no code with the stack that it tests.
package siptest

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
)

// Patience is how long a test waits for something that must happen.
const Patience = 20 * time.Second

// Message is a SIP message with "\n" for line ends.
type Message string

// StartLine returns the first line.
func (m Message) StartLine() string {
	line, _, _ := strings.Cut(string(m), "\n")
	return line
}

// Body returns what follows the headers.
func (m Message) Body() string {
	_, body, _ := strings.Cut(string(m), "\n\n")
	return body
}

// All returns the values of the header lines of a name.
func (m Message) All(name string) (values []string) {
	head, _, _ := strings.Cut(string(m), "\n\n")
	for line := range strings.SplitSeq(head, "\n") {
		if value, ok := strings.CutPrefix(line, name+": "); ok {
			values = append(values, value)
		}
	}
	return values
}

// Get returns the value of the first header line of a name, or "".
func (m Message) Get(name string) string { return append(m.All(name), "")[0] }

// With returns the message with more header lines.
func (m Message) With(lines ...string) Message {
	head, body, _ := strings.Cut(string(m), "\n\n")
	return Message(strings.Join(append([]string{strings.TrimRight(head, "\n")}, lines...), "\n") + "\n\n" + body)
}

// WithBody returns a message that had no body with one.
func (m Message) WithBody(contentType, body string) Message {
	return m.With("Content-Type: "+contentType, fmt.Sprint("Content-Length: ", len(body)+strings.Count(body, "\n"))) + Message(body)
}

// Replace returns the message with every old replaced.
func (m Message) Replace(old, with string) Message {
	return Message(strings.ReplaceAll(string(m), old, with))
}

// Wire returns the message's bytes.
func (m Message) Wire() []byte { return []byte(m.With().Replace("\n", "\r\n")) }

func (m Message) lines(names ...string) (lines []string) {
	for _, name := range names {
		for _, value := range m.All(name) {
			lines = append(lines, name+": "+value)
		}
	}
	return lines
}

// Cancel returns the CANCEL of an INVITE.
func (m Message) Cancel() Message { return m.hopByHop("CANCEL", m) }

// Ack returns the ACK of an INVITE's failure response.
func (m Message) Ack(failure Message) Message { return m.hopByHop("ACK", failure) }

func (m Message) hopByHop(method string, to Message) Message {
	return Message(strings.Replace(m.StartLine(), "INVITE", method, 1)).
		With(m.lines("Via", "From", "Call-ID")...).
		With("To: "+to.Get("To"), "CSeq: "+strings.Fields(m.Get("CSeq"))[0]+" "+method)
}

// Peer is a UDP socket on loopback that talks to one node.
type Peer struct {
	t    testing.TB
	conn *net.UDPConn
	node netip.AddrPort
	seen map[Message]bool
	seq  int
}

// NewPeer opens a peer, which closes with the test.
func NewPeer(t testing.TB) *Peer {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &Peer{t: t, conn: conn, seen: map[Message]bool{}, seq: 1}
}

// Facing sets the node to which the peer sends.
func (p *Peer) Facing(node netip.AddrPort) *Peer {
	p.node = node
	return p
}

// Addr returns the peer's address.
func (p *Peer) Addr() netip.AddrPort { return p.conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// Close makes the peer vanish.
func (p *Peer) Close() { p.conn.Close() }

// Send sends a message and returns it.
func (p *Peer) Send(m Message) Message {
	p.t.Helper()
	if _, err := p.conn.WriteToUDPAddrPort(m.Wire(), p.node); err != nil {
		p.t.Fatal(err)
	}
	return m
}

// Next returns the next message, even if it is a retransmission.
func (p *Peer) Next() Message {
	p.t.Helper()
	buf := make([]byte, 65535)
	_ = p.conn.SetReadDeadline(time.Now().Add(Patience)) // a failure shows in the read
	n, err := p.conn.Read(buf)
	if err != nil {
		p.t.Fatalf("no SIP message came: %v", err)
	}
	return Message(buf[:n]).Replace("\r\n", "\n")
}

// Expect returns the next message that is neither a retransmission nor a 100. It
// must start with the given text, in which a status needs no "SIP/2.0".
func (p *Peer) Expect(start string) Message {
	p.t.Helper()
	for {
		m := p.Next()
		line := strings.TrimPrefix(m.StartLine(), "SIP/2.0 ")
		if p.seen[m] || strings.HasPrefix(line, "100") && start != "100" {
			continue
		}
		p.seen[m] = true
		if !strings.HasPrefix(line, start) {
			p.t.Fatalf("expected %q, but got:\n%s", start, m)
		}
		return m
	}
}

// Forget frees the messages that Expect keeps to tell retransmissions.
func (p *Peer) Forget() { p.seen = map[Message]bool{} }

// ExpectNothing shows that the node sent nothing new before its answer to an OPTIONS.
func (p *Peer) ExpectNothing() {
	p.t.Helper()
	barrier := p.Send(p.Request("OPTIONS", "barrier", "sip:"+p.node.String()))
	if m := p.Expect(""); m.Get("Call-ID") != barrier.Get("Call-ID") {
		p.t.Fatalf("expected nothing, but got:\n%s", m)
	}
}

func (p *Peer) via() string {
	return fmt.Sprintf("Via: SIP/2.0/UDP %s;branch=z9hG4bK%s", p.Addr(), rand.Text())
}

func (p *Peer) contact() string { return fmt.Sprintf("Contact: <sip:phone@%s>", p.Addr()) }

// Request returns a request outside any dialog, from a user to a URI.
func (p *Peer) Request(method, from, uri string) Message {
	return Message(method+" "+uri+" SIP/2.0").With(p.via(), "Max-Forwards: 70",
		"From: <sip:"+from+"@example.net>;tag="+rand.Text(), "To: <"+uri+">",
		"Call-ID: "+rand.Text(), "CSeq: 1 "+method, p.contact())
}

// Response returns a response, such as "180 Ringing", to a request.
func (p *Peer) Response(req Message, status string) Message {
	to := req.Get("To")
	if !strings.Contains(to, ";tag=") {
		to += fmt.Sprint(";tag=", p.Addr().Port())
	}
	res := Message("SIP/2.0 " + status).With(req.lines("Via", "Record-Route", "From", "Call-ID", "CSeq")...).With("To: " + to)
	if status < "3" {
		return res.With(p.contact())
	}
	return res
}

// Reply sends Response(req, status).
func (p *Peer) Reply(req Message, status string) Message {
	p.t.Helper()
	return p.Send(p.Response(req, status))
}

// InDialog returns a request in the dialog made by a message that the peer
// received: a 2xx, or a request that it answered with Response.
func (p *Peer) InDialog(method string, made Message) Message {
	routes, from, to := made.All("Record-Route"), made.Get("From"), made.Get("To")
	if strings.HasPrefix(string(made), "SIP/2.0") {
		slices.Reverse(routes)
	} else {
		from, to = p.Response(made, "200 OK").Get("To"), from
	}
	seq := strings.Fields(made.Get("CSeq"))[0]
	if method != "ACK" {
		p.seq++
		seq = fmt.Sprint(p.seq)
	}
	m := Message(method+" "+strings.Trim(made.Get("Contact"), "<>")+" SIP/2.0").
		With(p.via(), "From: "+from, "To: "+to, "Call-ID: "+made.Get("Call-ID"), "CSeq: "+seq+" "+method, p.contact())
	for _, route := range routes {
		m = m.With("Route: " + route)
	}
	return m
}

// Await returns the next value from a channel.
func Await[T any](t testing.TB, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(Patience):
		t.Fatalf("no %T came", *new(T))
		panic("unreachable")
	}
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

// Contains fails the test unless text contains part.
func Contains[T ~string](t testing.TB, text T, part string) {
	t.Helper()
	if !strings.Contains(string(text), part) {
		t.Errorf("%q is not in:\n%s", part, text)
	}
}
