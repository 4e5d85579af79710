package sin

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// bareInvite has only the headers that RFC 3976 §6 prints.
func bareInvite(n string) message {
	return message(fmt.Sprintf("INVITE %[1]s SIP/2.0\nFrom: sip:%[2]s@example.net;tag=a\nTo: %[1]s\n"+
		"Via: SIP/2.0/UDP station.invalid\nCall-ID: %[3]s@example.net\nCSeq: 1 INVITE", uri(n), ann, n))
}

func TestTranslationAndScreeningOfBareInvites(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		hop := siptest.NewPeer(t)
		cfg.NextHop = url(hop)
		l := newLab(t, cfg, at("analysedInformation", "1800*"), at("analysedInformation", "1900*"))
		l.face(hop)

		sent := l.caller.Send(bareInvite("18005551212"))
		query, d := l.query()
		siptest.Equal(t, "numbers", query.Calling.Digits+" "+query.Called.Digits, ann+" 18005551212")
		l.caller.Send(sent)
		l.caller.ExpectNothing()
		l.end(d, &inap.Connect{Destination: isup.Called("18475551212")})
		invite := hop.Expect("INVITE sip:18475551212@example.com SIP/2.0")
		siptest.Equal(t, "To and Max-Forwards", invite.Get("To")+invite.Get("Max-Forwards"), "<sip:18005551212@example.com>70")
		l.answer(hop, invite)
		if !cfg.B2BUA {
			invite = invite.With("Contact: <sip:" + ann + "@example.net>")
		}
		exchange("BYE", hop, invite, l.caller)

		l.caller.Send(bareInvite("19005551212"))
		query, d = l.query()
		siptest.Equal(t, "the second query", query.Called.Digits, "19005551212")
		l.end(d, &inap.ReleaseCall{Cause: isup.Cause{Value: isup.CallRejected}})
		siptest.Contains(t, l.caller.Expect("403 Forbidden").Get("Reason"), "Q.850;cause=21;text=")
	})
}

func TestCallingAndCalledNumbers(t *testing.T) {
	hop := siptest.NewPeer(t)
	l := newLab(t, Config{NextHop: url(hop)}, at("collectedInfo", ""))
	l.face(hop)
	for invite, want := range map[message][2]string{
		l.caller.Request("INVITE", "sipp", "tel:+1-800-555"):                                              {" 1800555", "sip:7@" + hop.Addr().String() + ";user=phone"},
		l.caller.Request("INVITE", "+1(630)5", "sip:+1.800@a;user=phone"):                                 {"16305 1800", "sip:7@a;user=phone"},
		l.caller.Request("INVITE", ann, uri("8")).With(`P-Asserted-Identity: "a,b" <sip:x@a>, <tel:+44>`): {"44 8", uri("7")},
	} {
		l.caller.Send(invite)
		query, d := l.query()
		siptest.Equal(t, "numbers", query.Calling.Digits+" "+query.Called.Digits, want[0])
		l.end(d, &inap.Connect{Destination: isup.Called("7")})
		refuseAt(hop, hop.Expect("INVITE "+want[1]+" "), "486 Busy Here")
		l.caller.Expect("486")
	}
}

func TestNameIsShownToTheCalleeOnly(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg, at("termAttemptAuthorized", bob))
		sent := l.dial(bob)
		_, d := l.query()
		l.end(d, &inap.ContinueWithArgument{GenericName: `Zoë "Z"`})
		invite := l.callee.Expect("INVITE")
		siptest.Contains(t, invite.Get("From"), `"Zoë \"Z\"" <sip:`+ann)
		ok := l.answer(l.callee, invite)
		siptest.Equal(t, "the caller's From", ok.Get("From"), sent.Get("From"))
		siptest.Equal(t, "the callee's From", exchange("INFO", l.caller, ok, l.callee).Get("From"), invite.Get("From"))
		siptest.Equal(t, "the caller's To", exchange("BYE", l.callee, invite, l.caller).Get("To"), sent.Get("From"))
	})
}

func TestWithheldCallerStaysUnknown(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		hop := siptest.NewPeer(t)
		cfg.NextHop = url(hop)
		l := newLab(t, cfg)
		reveal := func(m message) message {
			return m.Replace("From: <", `From: "Ann" <`).Replace("Contact: <sip:phone", `Contact: "Ann" <sip:`+ann).
				With(`P-Asserted-Identity: "Ann" <tel:+` + ann + ">")
		}
		for n, callee := range map[string]*siptest.Peer{bob: l.callee, carol: l.face(hop)} {
			l.caller.Send(reveal(l.caller.Request("INVITE", ann, uri(n))).With("Privacy: critical; ID"))
			invite := callee.Expect("INVITE")
			l.caller.Send(reveal(l.caller.InDialog("BYE", l.answer(callee, invite))))
			bye := callee.Expect("BYE")
			callee.Reply(bye, "200 OK")
			l.caller.Expect("200")
			if callee == hop {
				siptest.Equal(t, "the identity for the next hop", invite.Get("P-Asserted-Identity"), "<sip:"+ann+"@example.net>")
				invite = without(invite, "P-Asserted-Identity")
			}
			if seen := string(invite + bye); strings.Contains(seen, ann) || strings.Contains(seen, `"Ann"`) {
				t.Errorf("the caller shows in:\n%s", seen)
			}
		}
	})
}

func TestForwardingOnBusyAddsADiversion(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg, at("termAttemptAuthorized", bob))
		third := l.phone(carol)
		earlier := "<sip:22@a>;reason=no-answer, <sip:21@a>;reason=away;counter=2"
		l.dial(bob, "Diversion: "+earlier)
		query, d := l.query()
		siptest.Equal(t, "the query", fmt.Sprint(query.OriginalCalled.Digits, " ", query.Redirecting.Digits, " ", query.Redirection.Counter), "21 22 3")
		l.instruct(d, watch(inap.TBusy, inap.Leg2), &inap.Continue{})
		refuseAt(l.callee, l.callee.Expect("INVITE"), "486 Busy Here")
		expectOperation[*inap.EventReportBCSM](l)
		l.end(d, &inap.Connect{Destination: isup.Called(carol)})
		invite := third.Expect("INVITE")
		siptest.Equal(t, "Diversion", strings.Join(invite.All("Diversion"), ", "), "<"+uri(bob)+">;reason=user-busy;counter=1, "+earlier)
		exchange("BYE", l.caller, l.answer(third, invite), third)
	})
}

func TestWhileTheSCPIsAsked(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg, at("collectedInfo", ""))
		sent := l.dial(bob)
		l.query()
		l.caller.Send(sent.Cancel())
		l.caller.Expect("200")
		l.caller.Expect("487")

		l.dial(bob)
		l.query()
		l.advance(t1 / 2)
		siptest.Contains(t, l.caller.Expect("504").Get("Reason"), "cause=102")
		l.callee.ExpectNothing()

		l.Provision(ssf.Provisioning{})
		ok, _ := l.connect()
		exchange("BYE", l.caller, ok, l.callee)
	})
}

func TestResponsesWaitForTheSCPInOrder(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg, at("oTermSeized", ""))
		l.dial(bob)
		invite := l.callee.Expect("INVITE")
		for _, status := range []string{"180 Ringing", "183 Progress", "200 OK", "200 OK"} {
			l.callee.Reply(invite, status)
		}
		_, d := l.query()
		l.caller.ExpectNothing()
		l.end(d, &inap.Continue{})
		l.caller.Expect("180")
		l.caller.Expect("183")
		ok := l.caller.Expect("200")
		l.caller.Send(l.caller.InDialog("ACK", ok))
		l.callee.Expect("ACK")
		exchange("BYE", l.caller, ok, l.callee)
	})
}

func TestSCPReleasesAtAnswerAndAtAKey(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg, at("oAnswer", ""), at("oMidCall", ""))
		release := &inap.ReleaseCall{Cause: isup.Cause{Value: isup.CallRejected}}
		l.dial(bob)
		l.callee.Reply(l.callee.Expect("INVITE"), "200 OK")
		_, d := l.query()
		l.end(d, release)
		l.caller.Expect("403")
		l.callee.Expect("ACK")
		l.callee.Expect("BYE")

		l.dial(bob)
		l.callee.Reply(l.callee.Expect("INVITE"), "200 OK")
		_, d = l.query()
		l.end(d, &inap.Continue{})
		ok := l.caller.Expect("200")
		l.caller.Send(l.caller.InDialog("ACK", ok))
		l.callee.Expect("ACK")
		l.caller.Send(l.caller.InDialog("INFO", ok).WithBody("application/dtmf", "#"))
		info := l.callee.Expect("INFO")
		_, d = l.query()
		l.end(d, release)
		siptest.Equal(t, "the BYE's To", l.caller.Expect("BYE").Get("To"), ok.Get("From"))
		if bye := l.callee.Expect("BYE"); bye.Get("CSeq")[0] != info.Get("CSeq")[0]+1 {
			t.Errorf("%s follows %s", bye.Get("CSeq"), info.Get("CSeq"))
		}
	})
}

func TestTraceShowsTheGlobalState(t *testing.T) {
	for mapping, want := range map[bcsm.Mapping][]string{
		bcsm.RFC3976: {
			"INVITE: (Calling, CALL_SENT) after DP 11", "INVITE: (Proceeding, PRESENT_CALL)",
			"180: (Proceeding, CALL_SENT) after DP 14", "200: (Terminated, O_ACTIVE) after DP 16",
		},
		bcsm.Draft2000: {"INVITE: (INVITE, PRESENT_CALL)", "180: (180 Ringing, O_ALERTING)", "BYE: (BYE, O_DISCONNECT)"},
	} {
		var trace []string
		l := newLab(t, Config{
			Layer: ssf.Config{Provisioning: ssf.Provisioning{Mapping: mapping}},
			Trace: func(s State) { trace = append(trace, s.String()) },
		})
		l.dial(bob)
		invite := l.callee.Expect("INVITE")
		l.callee.Reply(invite, "180 Ringing")
		l.caller.Expect("180")
		l.answer(l.callee, invite)
		exchange("BYE", l.callee, invite, l.caller)
		l.expectHeld(0)
		for _, state := range want {
			if !slices.ContainsFunc(trace, func(s string) bool { return strings.HasPrefix(s, state) }) {
				t.Errorf("%q is not in:\n%s", state, strings.Join(trace, "\n"))
			}
		}
	}
}
