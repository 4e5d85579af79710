package sin

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func TestPlainCallEndedByEitherParty(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg)
		l.dial(bob, "s: hello")
		l.caller.Expect("100")
		invite := l.callee.Expect("INVITE sip:phone@" + l.callee.Addr().String())
		siptest.Equal(t, "Subject and Max-Forwards", invite.Get("Subject")+invite.Get("Max-Forwards"), "hello69")
		for _, status := range []string{"183 Progress", "180 Ringing", "182 Queued"} {
			l.callee.Reply(invite, status)
			l.caller.Expect(status)
		}
		ok := l.answer(l.callee, invite)
		l.expectHeld(1)
		exchange("BYE", l.caller, ok, l.callee)
		l.expectHeld(0)

		ok, invite = l.connect()
		exchange("BYE", l.callee, invite, l.caller)
		l.caller.Send(l.caller.InDialog("BYE", ok))
		l.caller.Expect("481")
		l.advance(64 * t1)
		siptest.Equal(t, "held in the end", l.Held(), Held{})
		siptest.Equal(t, "counters", l.Counters(), Counters{Calls: 2, Answered: 2})
	})
}

func TestRequestsInADialogFollowTheCallNotTheirRoute(t *testing.T) {
	l := newLab(t, Config{})
	bystander := l.peer()
	l.dial(bob, "Route: <sip:"+bystander.Addr().String()+";lr>")
	invite := l.callee.Expect("INVITE")
	siptest.Equal(t, "Route", invite.Get("Route"), "")
	// Like SIPp's stock scenarios, the callee returns no Record-Route and the caller sends no Route.
	l.callee.Send(without(l.callee.Response(invite, "200 OK"), "Record-Route"))
	ok := l.caller.Expect("200")
	siptest.Equal(t, "Record-Route", ok.Get("Record-Route"), invite.Get("Record-Route"))
	contact, elsewhere := strings.Trim(ok.Get("Contact"), "<>"), "sip:"+bystander.Addr().String()
	l.caller.Send(without(l.caller.InDialog("ACK", ok), "Route").Replace(contact, uri(bob)))
	l.callee.Expect("ACK " + contact)
	l.caller.Send(l.caller.InDialog("BYE", ok).Replace(contact, elsewhere).With("Route: <" + elsewhere + ";lr>"))
	bye := l.callee.Expect("BYE " + contact)
	siptest.Equal(t, "Route", bye.Get("Route"), "")
	l.callee.Reply(bye, "200 OK")
	l.caller.Expect("200")

	l.caller.Send(l.caller.Request("INVITE", ann, "sip:"+carol+"@"+bystander.Addr().String()))
	l.caller.Expect("404")
	bystander.ExpectNothing()
}

func TestRetransmittedAndForkedAnswers(t *testing.T) {
	l := newLab(t, Config{})
	l.dial(bob)
	invite := l.callee.Expect("INVITE")
	answer := l.callee.Reply(invite, "200 OK")
	ok := l.caller.Expect("200")
	l.callee.Send(answer)
	siptest.Equal(t, "the retransmission", l.caller.Next(), ok)

	l.callee.Send(answer.Replace(answer.Get("To"), invite.Get("To")+";tag=fork"))
	siptest.Contains(t, l.callee.Expect("ACK").Get("To"), "tag=fork")
	siptest.Contains(t, l.callee.Expect("BYE").Get("To"), "tag=fork")
	exchange("BYE", l.caller, ok, l.callee)
}

func TestCancel(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg)
		for _, rang := range []bool{true, false} {
			sent := l.dial(bob)
			invite := l.callee.Expect("INVITE")
			if rang {
				l.callee.Reply(invite, "180 Ringing")
				l.caller.Expect("180")
			}
			l.caller.Send(sent.Cancel())
			l.caller.Expect("200")
			if !rang {
				l.callee.Reply(invite, "180 Ringing")
			}
			l.callee.Reply(l.callee.Expect("CANCEL"), "200 OK")
			refuseAt(l.callee, invite, "487 Request Terminated")
			l.caller.Expect("487")
			l.expectHeld(0)
		}
	})
}

func TestAnswerCrossesCancel(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg)
		sent := l.dial(bob)
		invite := l.callee.Expect("INVITE")
		l.callee.Reply(invite, "180 Ringing")
		l.caller.Expect("180")
		l.caller.Send(sent.Cancel())
		l.caller.Expect("200")
		l.callee.Expect("CANCEL")
		if !cfg.B2BUA {
			exchange("BYE", l.caller, l.answer(l.callee, invite), l.callee)
			return
		}
		l.callee.Reply(invite, "200 OK")
		l.caller.Expect("487")
		l.callee.Expect("ACK")
		l.callee.Expect("BYE")
	})
}

func TestWithdrawnLegThatAnswersIsCleared(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		cfg.Layer.Provisioning.NoAnswer = t1 / 2
		l := newLab(t, cfg)
		l.dial(bob)
		invite := l.callee.Expect("INVITE")
		l.callee.Reply(invite, "180 Ringing")
		l.caller.Expect("180")
		l.advance(t1 / 2)
		siptest.Contains(t, l.caller.Expect("408").Get("Reason"), `Q.850;cause=19;text="no answer`)
		l.callee.Expect("CANCEL")
		answer := l.callee.Reply(invite, "200 OK")
		ack := l.callee.Expect("ACK")
		siptest.Equal(t, "the BYE's route", l.callee.Expect("BYE").Get("Route"), "")
		l.callee.Send(answer)
		siptest.Equal(t, "the second ACK", l.callee.Next(), ack)
		l.caller.ExpectNothing()
	})
}

func TestFailuresReachTheCaller(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		cfg.Layer.Provisioning.NumberLengths = []ssf.NumberLength{{Numbers: "1*", Digits: 11}}
		l := newLab(t, cfg)
		for given, want := range map[string]string{"486 Later": "486 Later", "603 Decline": "603", "503 Down": "500", "380 Other": "380"} {
			l.dial(bob)
			refuseAt(l.callee, l.callee.Expect("INVITE"), given, "Retry-After: 5")
			siptest.Equal(t, "Retry-After", l.caller.Expect(want).Get("Retry-After"), "5")
		}
		invite := func(uri string) message { return l.caller.Request("INVITE", ann, uri) }
		for req, want := range map[message]string{
			invite(uri("1630555")):                       "484 cause=28",
			invite(uri(carol)):                           "404 cause=1;",
			invite(uri("carol")):                         "404 cause=1;",
			invite("mailto:" + bob):                      "416 cause=127",
			invite("sips:" + bob + "@example.com"):       "480 cause=3;",
			invite(uri(bob)).Replace("ds: 70", "ds: 0"):  "483 cause=25",
			invite(uri(bob)).With("Proxy-Require: frob"): "420 cause=127",
		} {
			l.caller.Send(req)
			siptest.Contains(t, l.caller.Expect(want[:3]).Get("Reason"), want[4:])
		}
	})
}

func TestRedirectionGoesByNumberOnly(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg)
		first, second, bystander := l.phone("21"), l.phone("22"), l.peer()
		host := "@" + bystander.Addr().String()
		l.dial(bob)
		refuseAt(l.callee, l.callee.Expect("INVITE"), "302 Moved", "Contact: <sip:22"+host+">;q=0.1, <tel:+2-1>;q=0.9")
		refuseAt(first, first.Expect("INVITE"), "486 Busy Here")
		exchange("BYE", l.caller, l.answer(second, second.Expect("INVITE")), second)

		for _, user := range []string{bob, "eve"} {
			l.dial(bob)
			refuseAt(l.callee, l.callee.Expect("INVITE"), "302 Moved", "Contact: <sip:"+user+host+">")
			siptest.Contains(t, l.caller.Expect("302").Get("Contact"), user+host)
		}
		bystander.ExpectNothing()
	})
}

func TestLoopsAreRefusedAndSpiralsAreNot(t *testing.T) {
	hop := siptest.NewPeer(t)
	l := newLab(t, Config{NextHop: url(hop)})
	l.face(hop)
	bounce := func(req message, to string) {
		_, rest, _ := strings.Cut(string(req), "\n")
		hop.Send(message(fmt.Sprintf("INVITE %s SIP/2.0\nVia: SIP/2.0/UDP %s;branch=z9hG4bK1\n%s", uri(to), hop.Addr(), rest)))
	}
	l.dial(carol)
	outer := hop.Expect("INVITE")
	bounce(outer, carol)
	refuseAt(hop, outer, hop.Expect("482").StartLine()[8:])
	l.caller.Expect("482")

	// A contact at the proxy itself makes a spiral with no other node in it.
	l.caller.Send(registration(l.caller, "21").Replace("phone@"+l.caller.Addr().String(), bob+"@"+l.stack.Addrs()[0].AddrPort.String()))
	l.caller.Expect("200")
	l.dial("21")
	invite := l.callee.Expect("INVITE")
	siptest.Equal(t, "passes", len(invite.All("Record-Route")), 2)
	ok := l.answer(l.callee, invite)
	l.expectHeld(2)
	siptest.Equal(t, "Vias", len(exchange("INFO", l.caller, ok, l.callee).All("Via")), 3)
	siptest.Equal(t, "Vias", len(exchange("BYE", l.callee, invite, l.caller).All("Via")), 3)
}

func TestReInviteMovesTheTarget(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg)
		ok, invite := l.connect()
		moved := l.peer()
		l.callee.Send(l.callee.InDialog("INVITE", invite).Replace("phone@"+l.callee.Addr().String(), "new@"+moved.Addr().String()).
			WithBody("application/sdp", "opaque"))
		reinvite := l.caller.Expect("INVITE")
		siptest.Equal(t, "body", reinvite.Body(), "opaque")
		l.caller.Reply(reinvite, "200 OK")
		accepted := l.callee.Expect("200")
		l.callee.Send(l.callee.InDialog("ACK", invite).Replace("CSeq: 1 ", "CSeq: "+accepted.Get("CSeq")[:2]))
		l.caller.Expect("ACK")
		siptest.Contains(t, exchange("BYE", l.caller, ok, moved), "BYE sip:new@")
	})
}

func TestConnectionFailure(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		for name, want := range map[string]string{"forgotten": "481", "silent": "408", "closed": "408"} {
			if name == "closed" && runtime.GOOS != "linux" {
				continue
			}
			var trace []string
			cfg.Trace = func(s State) { trace = append(trace, s.String()) }
			l := newLab(t, cfg)
			ok, _ := l.connect()
			if name == "closed" {
				l.callee.Close()
			}
			l.caller.Send(l.caller.InDialog("UPDATE", ok))
			switch name {
			case "forgotten":
				l.callee.Reply(l.callee.Expect("UPDATE"), "481 Gone")
			case "silent":
				l.callee.Expect("UPDATE")
				l.advance(64 * t1)
			}
			l.caller.Expect(want)
			siptest.Contains(t, l.caller.Expect("BYE").Get("Reason"), "the connection to the callee has failed")
			if l.expectHeld(0); name != "closed" {
				l.callee.ExpectNothing()
			}
			siptest.Contains(t, fmt.Sprint(trace), "DP 17")
			siptest.Contains(t, fmt.Sprint(trace), "DP 31")
		}
	})
}

func TestLimitsOfCalls(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		cfg.Limits = Limits{Calls: 1, CallDuration: 40 * time.Second}
		l := newLab(t, cfg)
		l.connect()
		refused := l.dial(bob)
		l.caller.Send(refused.Ack(l.caller.Expect("503")))
		l.advance(40 * time.Second)
		for _, party := range []*siptest.Peer{l.caller, l.callee} {
			siptest.Contains(t, party.Expect("BYE").Get("Reason"), "maximum duration")
		}
		l.connect()
		l.Close()
		l.caller.Expect("BYE")
		l.callee.Expect("BYE")
		siptest.Equal(t, "held", l.Held(), Held{Registrations: 1})
		siptest.Equal(t, "counters", l.Counters(), Counters{Calls: 2, Answered: 2, Failed: 2, Overloaded: 1})
	})
}
