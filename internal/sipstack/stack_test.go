package sipstack

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// t1 is so long that only advancing the clock fires a timer.
const t1 = time.Minute

type result struct {
	res *sip.Response
	err error
}

type node struct {
	*Stack
	t        *testing.T
	clock    *clock.Clock
	requests chan *ServerTx
	acks     chan *sip.Request
	results  chan result
}

func newNode(t *testing.T, cfg Config) *node {
	t.Helper()
	if cfg.Listen == nil {
		cfg.Listen = []string{"udp://127.0.0.1:0"}
	}
	cfg.Clock, cfg.Timers = clock.New(), Timers{t1, 8 * t1, 10 * t1}
	s, err := Listen(cfg)
	if err != nil {
		t.Fatal(err)
	}
	n := &node{s, t, cfg.Clock, make(chan *ServerTx, 99), make(chan *sip.Request, 99), make(chan result, 99)}
	s.Serve(Handler{
		Request: func(tx *ServerTx) {
			if tx.Request.Method == sip.OPTIONS {
				tx.Reply(200)
			} else {
				n.requests <- tx
			}
		},
		Ack: func(ack *sip.Request, _ Addr) { n.acks <- ack },
	})
	t.Cleanup(func() {
		s.Close()
		if _, pending := n.clock.Next(); pending {
			t.Error("Close left a timer")
		}
	})
	return n
}

func (n *node) do(f func())         { n.Queue().Wait(f) }
func (n *node) peer() *siptest.Peer { return siptest.NewPeer(n.t).Facing(n.Addrs()[0].AddrPort) }

func (n *node) advance(d time.Duration) {
	n.do(func() { n.clock.Advance(d) })
	n.do(func() {})
}

func (n *node) request(method sip.RequestMethod, to Addr, headers ...sip.Header) (req *sip.Request, tx *ClientTx) {
	n.do(func() {
		req = NewRequest(method, n.LocalURI("1", to), to.URI("2"))
		for _, h := range append(headers, n.Contact("1", to)) {
			req.AppendHeader(h)
		}
		tx = n.Request(req, to, n.collect)
	})
	return req, tx
}

func (n *node) collect(res *sip.Response, err error) { n.results <- result{res, err} }

func (n *node) expect(status int) *sip.Response {
	n.t.Helper()
	r := siptest.Await(n.t, n.results)
	if r.err != nil || r.res.StatusCode != status {
		n.t.Fatalf("got %v, %v, want status %d", r.res, r.err, status)
	}
	return r.res
}

func (n *node) expectEmpty() {
	n.t.Helper()
	n.advance(64 * t1)
	n.do(func() {
		active, finished := n.Transactions()
		siptest.Equal(n.t, "transactions", active+finished, 0)
	})
}

func udp(p *siptest.Peer) Addr { return Addr{UDP, p.Addr()} }

func TestRequestInTheStyleOfRFC2543(t *testing.T) {
	n := newNode(t, Config{})
	p := n.peer()
	invite := p.Send("INVITE sip:2@callee.invalid SIP/2.0\nFrom: sip:1@caller.invalid;tag=a\nTo: sip:2@callee.invalid\n" +
		"Via: SIP/2.0/UDP station.invalid\nCall-ID: 7@caller.invalid\nCSeq: 1 INVITE")
	tx := siptest.Await(t, n.requests)
	n.do(func() { tx.Reply(403) })
	failure := p.Expect("403 Forbidden")
	siptest.Equal(t, "Via", failure.Get("Via"), "SIP/2.0/UDP station.invalid;received=127.0.0.1")
	p.Send(invite)
	siptest.Equal(t, "the answer to a retransmission", p.Next(), failure)
	n.advance(t1)
	siptest.Equal(t, "Timer G's retransmission", p.Next(), failure)
	p.Send(invite.Ack(failure))
	p.ExpectNothing()
	siptest.Equal(t, "requests and ACKs passed up", len(n.requests)+len(n.acks), 0)
	n.do(func() { siptest.Equal(t, "transactions awaiting an ACK", len(n.servers), 0) })
	n.expectEmpty()
}

func TestResponsesGoToTheViaPortUnlessRport(t *testing.T) {
	n := newNode(t, Config{})
	sender, listener := n.peer(), n.peer()
	sender.Send(listener.Request("OPTIONS", "1", "sip:a"))
	listener.Expect("200")
	sender.Send(listener.Request("OPTIONS", "1", "sip:a").Replace(";branch", ";rport;branch"))
	siptest.Contains(t, sender.Expect("200").Get("Via"), fmt.Sprint("rport=", sender.Addr().Port()))
}

func TestCancel(t *testing.T) {
	n := newNode(t, Config{})
	p := n.peer()
	invite := p.Send(p.Request("INVITE", "1", "sip:2@a"))
	tx := siptest.Await(t, n.requests)
	n.do(func() { tx.Reply(180) })
	to := p.Expect("180").Get("To")
	p.Send(invite.Cancel())
	siptest.Equal(t, "To of the 200", p.Expect("200").Get("To"), to)
	siptest.Equal(t, "To of the 487", p.Expect("487").Get("To"), to)

	p.Send(p.Request("INVITE", "1", "sip:2@a").Cancel())
	p.Expect("481")

	invite = p.Send(p.Request("INVITE", "1", "sip:2@a"))
	tx = siptest.Await(t, n.requests)
	n.do(func() { tx.OnCancel = func(cancel *ServerTx) { tx.Reply(200); cancel.Reply(200) } })
	p.Send(invite.Cancel())
	siptest.Equal(t, "the crossing response", p.Expect("200").Get("CSeq"), "1 INVITE")
	siptest.Equal(t, "the next response", p.Expect("200").Get("CSeq"), "1 CANCEL")
	n.expectEmpty()
}

func TestClientCancelWaitsForAProvisional(t *testing.T) {
	n := newNode(t, Config{})
	p := n.peer()
	_, tx := n.request(sip.INVITE, udp(p))
	invite := p.Expect("INVITE")
	n.do(func() { tx.Cancel() })
	p.ExpectNothing()
	p.Reply(invite, "180 Ringing")
	cancel := p.Expect("CANCEL")
	siptest.Equal(t, "Via", cancel.Get("Via"), invite.Get("Via"))
	p.Reply(cancel, "200 OK")
	failure := p.Reply(invite, "487 Request Terminated")
	ack := p.Expect("ACK")
	siptest.Equal(t, "To", ack.Get("To"), failure.Get("To"))
	p.Send(failure)
	siptest.Equal(t, "the second ACK", p.Next(), ack)
	n.expect(180)
	n.expect(487)
	n.expectEmpty()
	siptest.Equal(t, "further results", len(n.results), 0)
}

func TestRetransmissionAndTimeout(t *testing.T) {
	for method, intervals := range map[sip.RequestMethod][]time.Duration{
		sip.INVITE: {1, 2, 4, 8, 16, 32},
		sip.BYE:    {1, 2, 4, 8, 8, 8, 8, 8, 8, 8},
	} {
		sent := 0
		n := newNode(t, Config{Tap: func(Packet) { sent++ }})
		n.request(method, udp(n.peer()))
		for i, interval := range intervals {
			n.advance(interval*t1 - t1/2)
			n.do(func() { siptest.Equal(t, "sendings before the timer", sent, i+1) })
			n.advance(t1 / 2)
		}
		n.advance(t1)
		if r := siptest.Await(t, n.results); !errors.Is(r.err, ErrTimeout) {
			t.Errorf("%s ended with %v", method, r)
		}
		n.expectEmpty()
	}
}

func TestClientDialog(t *testing.T) {
	n := newNode(t, Config{})
	for _, lr := range []string{";lr", ""} {
		p := n.peer()
		req, _ := n.request(sip.INVITE, udp(p))
		near := "sip:" + p.Addr().String() + lr
		ok := p.Send(p.Response(p.Expect("INVITE"), "200 OK").With("Record-Route: <sip:far.invalid;lr>, <" + near + ">"))
		res := n.expect(200)
		var d *Dialog
		n.do(func() { d = n.ClientDialog(req, res, udp(p)); d.Ack(res, nil) })
		ack := p.Expect("ACK")
		p.Send(ok)
		res = n.expect(200)
		n.do(func() { d.Ack(res, nil); d.Request(d.NewRequest(sip.BYE), nil) })
		siptest.Equal(t, "the second ACK", p.Next(), ack)
		bye, contact := p.Expect("BYE"), ok.Get("Contact")
		want := "BYE " + near + " SIP/2.0 [<sip:far.invalid;lr> " + contact + "] 2 BYE"
		if lr != "" {
			want = "BYE " + strings.Trim(contact, "<>") + " SIP/2.0 [<" + near + "> <sip:far.invalid;lr>] 2 BYE"
		}
		siptest.Equal(t, "the BYE", fmt.Sprint(bye.StartLine(), " ", bye.All("Route"), " ", bye.Get("CSeq")), want)
	}
}

func TestAnswerIsRepeatedUntilAck(t *testing.T) {
	n := newNode(t, Config{})
	p := n.peer()
	for _, acked := range []bool{true, false} {
		p.Send(p.Request("INVITE", "1", "sip:2@a"))
		tx := siptest.Await(t, n.requests)
		n.do(func() {
			tx.RespondUntilAck(tx.NewResponse(200, tx.Dialog("2").Contact), func(ack *sip.Request) { n.acks <- ack })
		})
		ok := p.Expect("200")
		n.advance(t1)
		siptest.Equal(t, "the repetition", p.Next(), ok)
		if acked {
			p.Send(p.InDialog("ACK", ok))
		} else {
			n.advance(64 * t1)
		}
		siptest.Equal(t, "acknowledged", siptest.Await(t, n.acks) != nil, acked)
		n.expectEmpty()
	}
}

func TestClosedUDPPortIsReported(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux reports ICMP errors")
	}
	n := newNode(t, Config{})
	dead, alive := n.peer(), n.peer()
	dead.Close()
	n.request(sip.BYE, udp(dead))
	n.request(sip.BYE, udp(alive))
	siptest.Contains(t, fmt.Sprint(siptest.Await(t, n.results).err), udp(dead).String()+" is unreachable")
	alive.Reply(alive.Expect("BYE"), "200 OK")
	n.expect(200)
}

func TestFilterAndTap(t *testing.T) {
	packets := make(chan Packet, 9)
	n := newNode(t, Config{
		Tap: func(p Packet) { packets <- p },
		Filter: func(p Packet) []Delivery {
			switch {
			case p.Sent:
				return append(p.Pass(), Delivery{Raw: []byte("late"), Delay: t1})
			case strings.Contains(string(p.Raw), "lost"):
				return nil
			}
			return p.Pass()
		},
	})
	p := n.peer()
	p.Send(p.Request("OPTIONS", "lost", "sip:a"))
	p.Send("\n")
	p.ExpectNothing()
	n.advance(t1)
	siptest.Equal(t, "the delayed delivery", p.Next(), "late")
	in, out, late := <-packets, <-packets, <-packets
	siptest.Equal(t, "in", fmt.Sprint(in.Sent, in.From, in.To, in.Message.CSeq()), fmt.Sprint(false, udp(p), n.Addrs()[0], " CSeq: 1 OPTIONS"))
	siptest.Equal(t, "out", fmt.Sprint(out.Sent, out.To), fmt.Sprint(true, udp(p)))
	siptest.Equal(t, "garbage has an error", late.Err != nil && late.Message == nil, true)
}

func TestMalformedRequestsAreRefused(t *testing.T) {
	n := newNode(t, Config{})
	p := n.peer()
	good := func() siptest.Message { return p.Request("MESSAGE", "1", "sip:a") }
	for _, bad := range []siptest.Message{
		good().Replace("Call-ID", "X"),
		good().Replace("1 MESSAGE", "1 BYE"),
		good().With("Content-Length: 9"),
		good().With("Content-Length: 4000000000"),
		good().With(strings.Repeat("X: y\n", MaxHeaders) + "X: y"),
	} {
		p.Send(bad)
		p.Expect("400")
	}
	p.Send(good().Replace("SIP/2.0\n", "SIP/3.0\n"))
	p.Expect("505")
	siptest.Equal(t, "requests passed up", len(n.requests), 0)
}

func TestDigest(t *testing.T) {
	client, server := newNode(t, Config{}), newNode(t, Config{})
	auth := server.NewAuthenticator("lab", func(user string) (string, bool) { return "secret", user == "ann" })
	to := server.Addrs()[0]
	judge := func(want int) *sip.Response {
		t.Helper()
		tx := siptest.Await(t, server.requests)
		server.do(func() {
			if _, ok := auth.Authenticate(tx, AsProxy); ok {
				tx.Reply(200)
			}
		})
		return client.expect(want)
	}
	try := func(c Credentials, wait time.Duration, want int) (*sip.Request, *sip.Response) {
		t.Helper()
		req, _ := client.request(sip.REGISTER, to)
		req, err := c.Authorize(req, judge(407))
		if err != nil {
			t.Fatal(err)
		}
		server.advance(wait)
		client.do(func() { client.Request(req, to, client.collect) })
		return req, judge(want)
	}
	ann := Credentials{"ann", "secret"}
	req, _ := try(ann, 0, 200)
	client.request(sip.REGISTER, to, req.GetHeader("Proxy-Authorization"))
	judge(407) // a replay

	if _, err := ann.Authorize(try(ann, nonceLifetime, 407)); err != nil {
		t.Errorf("a stale nonce allows no second try: %v", err)
	}
	for _, wrong := range []Credentials{{"ann", "guess"}, {"bob", "secret"}} {
		_, err := wrong.Authorize(try(wrong, 0, 407))
		siptest.Contains(t, fmt.Sprint(err), "refused the password")
	}
}
