package sin

import (
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func TestBindings(t *testing.T) {
	l := newLab(t, Config{Limits: Limits{Registrations: 2}})
	reaches := func(p *siptest.Peer) {
		t.Helper()
		l.caller.Send(l.caller.Request("MESSAGE", ann, uri(bob)))
		p.Reply(p.Expect("MESSAGE"), "200 OK")
		l.caller.Expect("200")
	}
	send := func(p *siptest.Peer, req message, want string) message {
		t.Helper()
		p.Send(req)
		return p.Expect(want)
	}
	newer := l.peer()
	first := registration(newer, bob).With("Expires: 30")
	siptest.Equal(t, "contacts", len(send(newer, first, "200").All("Contact")), 2)
	send(newer, first.Replace("z9hG4bK", "z9hG4bK2"), "500")
	send(l.callee, registration(l.callee, bob), "200")
	reaches(newer)
	send(l.caller, registration(l.caller, ann), "503")
	send(l.caller, registration(l.caller, "ann"), "404")

	l.advance(30 * time.Second)
	reaches(l.callee)
	all := func() message { return without(registration(l.callee, bob), "Contact").With("Contact: *") }
	send(l.callee, all(), "400")
	siptest.Equal(t, "contacts left", send(l.callee, all().With("Expires: 0"), "200").Get("Contact"), "")
	send(l.caller, l.caller.Request("INVITE", ann, uri(bob)), "404")
	siptest.Equal(t, "registrations", l.Held().Registrations, 0)
}

func TestDigestAuthentication(t *testing.T) {
	hop := siptest.NewPeer(t)
	l := newLab(t, Config{Passwords: map[ssf.Number]string{ann: "a", bob: "b"}, NextHop: url(hop)})
	l.face(hop)
	authorised := func(p *siptest.Peer, req message, user, password string) message {
		t.Helper()
		p.Send(req)
		res, method, name := p.Expect("40"), req.Get("CSeq")[2:], "Proxy-Authorization"
		if method == "REGISTER" {
			name = "Authorization"
		}
		challenge := must(digest.ParseChallenge(res.Get("WWW-Authenticate") + res.Get("Proxy-Authenticate")))
		answer := must(digest.Digest(challenge, digest.Options{Method: method, URI: "sip:a", Username: user, Password: password}))
		return p.Send(req.Replace("CSeq: 1", "CSeq: 2").With(name + ": " + answer.String()))
	}
	l.callee = l.peer()
	authorised(l.callee, registration(l.callee, bob), bob, "wrong")
	l.callee.Expect("401")
	authorised(l.callee, registration(l.callee, bob), ann, "a")
	l.callee.Expect("403")
	authorised(l.callee, registration(l.callee, bob), bob, "b")
	l.callee.Expect("200")

	authorised(l.caller, l.caller.Request("INVITE", ann, uri(bob)).With("P-Asserted-Identity: <tel:7>"), ann, "a")
	l.caller.Expect("403")
	sent := authorised(l.caller, l.caller.Request("INVITE", "ann", uri(bob)).With("Diversion: <tel:7>"), ann, "a")
	invite := l.callee.Expect("INVITE")
	siptest.Equal(t, "what is passed on", invite.Get("Proxy-Authorization")+invite.Get("Diversion"), "")
	siptest.Contains(t, invite.Get("P-Asserted-Identity"), ann)
	l.answer(l.callee, invite)
	exchange("BYE", l.callee, invite, l.caller)
	l.caller.Send(sent.Replace("CSeq: 2", "CSeq: 3"))
	l.caller.Expect("407")

	hop.Send(hop.Request("INVITE", carol, uri(bob)))
	refuseAt(l.callee, l.callee.Expect("INVITE"), "486 Busy Here")
	hop.Expect("486")
}

func TestCalleeOnAConnection(t *testing.T) {
	secure := must(sipstack.SelfSigned())
	inBothModes(t, func(t *testing.T, cfg Config) {
		cfg.SIP, cfg.TLS = []string{"tcp://127.0.0.1:0", "tls://127.0.0.1:0"}, secure
		l := newLab(t, cfg)
		for _, proxy := range l.stack.Addrs()[1:] {
			phone := must(sipstack.Listen(sipstack.Config{Listen: []string{proxy.Transport.String() + "://127.0.0.1:0"}, TLS: secure}))
			defer phone.Close()
			events := make(chan string, 9)
			note := func(res *sip.Response, err error) { events <- fmt.Sprint(res.Short()[:19], err) }
			phone.Serve(sipstack.Handler{Request: func(tx *sipstack.ServerTx) {
				d := tx.Dialog(carol)
				events <- fmt.Sprint(tx.Source, d.NextHop())
				tx.RespondUntilAck(tx.NewResponse(200, d.Contact), func(*sip.Request) { d.Request(d.NewRequest(sip.BYE), note) })
			}})
			phone.Queue().Wait(func() {
				req := sipstack.NewRequest(sip.REGISTER, proxy.URI(carol), proxy.URI(carol))
				req.AppendHeader(phone.Contact(carol, proxy))
				phone.Request(req, proxy, note)
			})
			siptest.Contains(t, siptest.Await(t, events), "200")
			l.dial(carol)
			siptest.Equal(t, "the connection used each way", siptest.Await(t, events), fmt.Sprint(proxy, proxy))
			l.caller.Send(l.caller.InDialog("ACK", l.caller.Expect("200")))
			l.caller.Reply(l.caller.Expect("BYE"), "200 OK")
			siptest.Contains(t, siptest.Await(t, events), "200")
		}
	})
}

func TestSubscriptionsAreRelayed(t *testing.T) {
	notifier := siptest.NewPeer(t)
	l := newLab(t, Config{Notifier: url(notifier), Limits: Limits{Subscriptions: 1}})
	l.face(notifier)
	subscribe := func() {
		l.caller.Send(l.caller.Request("SUBSCRIBE", ann, uri(ann)).With("o: spirits-INDPs"))
	}
	notify := func(made message, state string) {
		t.Helper()
		notifier.Send(notifier.InDialog("NOTIFY", made).With("Subscription-State: " + state))
		got := l.caller.Expect("NOTIFY")
		siptest.Equal(t, "Record-Route", got.Get("Record-Route"), made.Get("Record-Route"))
		l.caller.Reply(got, "200 OK")
		notifier.Expect("200")
	}
	subscribe()
	notifier.Reply(notifier.Expect("SUBSCRIBE"), "401 Unauthorized")
	l.caller.Expect("401")

	subscribe()
	made := notifier.Expect("SUBSCRIBE " + uri(ann))
	notify(made, "pending") // it overtakes the 200
	notifier.Reply(made, "200 OK")
	ok := l.caller.Expect("200")
	subscribe()
	l.caller.Expect("503")
	exchange("SUBSCRIBE", l.caller, ok, notifier)
	notify(made, "terminated;reason=fired")
	notifier.Send(notifier.InDialog("NOTIFY", made))
	notifier.Expect("481")

	subscribe()
	notifier.Send(notifier.Response(notifier.Expect("SUBSCRIBE"), "200 OK").With("Expires: 60"))
	l.caller.Expect("200")
	siptest.Equal(t, "subscriptions", l.Held().Subscriptions, 1)
	l.advance(time.Minute + 64*t1)
	siptest.Equal(t, "subscriptions after the expiry", l.Held().Subscriptions, 0)
}

func TestBadConfigurationIsExplained(t *testing.T) {
	udp := []string{"udp://127.0.0.1:0"}
	for want, cfg := range map[string]Config{
		"no SIP address":       {},
		"must start with udp":  {SIP: []string{"ws://127.0.0.1"}},
		"needs a certificate":  {SIP: []string{"tls://127.0.0.1:0"}},
		"the next hop: ":       {SIP: udp, NextHop: "127.0.0.1:5060"},
		"is not a host":        {SIP: udp, Advertise: "udp://a"},
		"to listen on UDP too": {SIP: []string{"tcp://127.0.0.1:0"}, Notifier: "udp://127.0.0.1:9"},
	} {
		_, err := Listen(cfg)
		siptest.Contains(t, fmt.Sprint(err), want)
	}
}
