package sin

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const access = "18005550100"

// handset is a scripted peer's audio.
type handset struct {
	t       testing.TB
	queue   serial.Queue
	session *media.Session
	heard   chan int
}

func newHandset(t testing.TB) *handset {
	h := &handset{t: t, heard: make(chan int, 9)}
	h.session = must(media.Open(media.Config{
		IP: netip.MustParseAddr("127.0.0.1"), Queue: &h.queue, OnAnnouncement: func(id int) { h.heard <- id },
	}))
	t.Cleanup(func() { h.queue.Wait(h.session.Close) })
	return h
}

func (h *handset) describe(m message, direction media.Direction) message {
	h.queue.Wait(func() {
		m = m.WithBody(media.SDPType, strings.ReplaceAll(string(h.session.SDP(direction)), "\r", ""))
	})
	return m
}

func (h *handset) take(m message) message {
	h.queue.Wait(func() { must(h.session.SetRemote([]byte(m.Body()))) })
	return m
}

func (h *handset) press(keys string) {
	h.queue.Wait(func() { must(0, h.session.SendKeys(keys)) })
}

func (h *handset) say(id int) { h.queue.Wait(func() { h.session.Play(id, nil) }) }

func (h *handset) expect(id int) {
	h.t.Helper()
	siptest.Equal(h.t, "the announcement", siptest.Await(h.t, h.heard), id)
}

func prompt(id int) inap.Operation {
	return &inap.PromptAndCollect{
		MinDigits: 2, MaxDigits: 20, EndDigits: "#", DisconnectFromIPForbidden: true, Information: inap.InformationToSend{Message: id},
		FirstDigitTimeout: 100, InterDigitTimeout: 100,
	}
}

func (l *lab) expectDigits(want string) {
	l.t.Helper()
	h := siptest.Await(l.t, l.heard)
	result, _, err := inap.CS2.DecodeResult(inap.Opcode(h.Code), h.Parameter)
	if got, ok := result.(*inap.ReceivedInformation); !ok || got.Digits.Digits != want {
		l.t.Fatalf("the SCP got %+v (%v), want the digits %s", result, err, want)
	}
}

// pickUp answers the next INVITE at a callee, with audio.
func (l *lab) pickUp(callee *siptest.Peer) (*handset, message) {
	h := newHandset(l.t)
	invite := h.take(callee.Expect("INVITE"))
	callee.Send(h.describe(callee.Response(invite, "200 OK"), media.SendRecv))
	return h, invite
}

func TestPromptsAudioAndAFollowOnCall(t *testing.T) {
	packets := 0
	cfg := Config{B2BUA: true}
	hidden.Of(&cfg).TapMedia = func(media.Packet) { packets++ }
	l := newLab(t, cfg, at("analysedInformation", access))
	third, ear := l.phone(carol), newHandset(t)
	l.caller.Send(ear.describe(l.caller.Request("INVITE", ann, uri(access)), media.SendRecv))
	_, d := l.query()

	l.instruct(d, &inap.ConnectToResource{}, prompt(1))
	early := ear.take(l.caller.Expect("183"))
	ear.expect(1)
	ear.press("1100#")
	l.expectDigits("1100#")

	l.instruct(d, prompt(2))
	ear.expect(2)
	for _, key := range []byte("7#") {
		l.caller.Send(l.caller.Send(l.caller.InDialog("INFO", early).WithBody(media.InfoType, "Signal="+string(key))))
		l.caller.Expect("200")
	}
	l.expectDigits("7#")

	l.instruct(d, &inap.DisconnectForwardConnection{}, watch(inap.OMidCall, inap.Leg1), &inap.Connect{Destination: isup.Called(bob)})
	first, _ := l.pickUp(l.callee)
	ok := l.caller.Expect("200")
	siptest.Equal(t, "the answer", ok.Get("To")+ok.Body(), early.Get("To")+early.Body())
	l.caller.Send(l.caller.InDialog("ACK", ok))
	l.callee.Expect("ACK")
	first.say(11)
	ear.expect(11)
	ear.say(12)
	first.expect(12)

	ear.press("*")
	expectOperation[*inap.EventReportBCSM](l)
	l.instruct(d, &inap.ConnectToResource{}, prompt(3))
	ear.expect(3)
	l.caller.Send(l.caller.InDialog("INFO", ok).WithBody(media.InfoType, "Signal=4"))
	l.caller.Expect("200")
	l.caller.Send(l.caller.InDialog("INFO", ok).WithBody(media.InfoType, "Signal=#"))
	l.caller.Expect("200")
	l.expectDigits("4#")
	l.end(d, &inap.DisconnectForwardConnection{}, &inap.Connect{Destination: isup.Called(carol)})
	l.callee.Expect("BYE")
	second, invite := l.pickUp(third)
	third.Expect("ACK")
	second.say(13)
	ear.expect(13)
	l.caller.ExpectNothing()
	exchange("BYE", third, invite, l.caller)
	l.queue.Wait(func() { siptest.Equal(t, "RTP was tapped", packets > 0, true) })
}

func TestHoldReachesTheFarParty(t *testing.T) {
	l, ear := newLab(t, Config{B2BUA: true}), newHandset(t)
	l.caller.Send(ear.describe(l.caller.Request("INVITE", ann, uri(bob)), media.SendRecv))
	far, _ := l.pickUp(l.callee)
	ok := ear.take(l.caller.Expect("200"))
	l.caller.Send(l.caller.InDialog("ACK", ok))
	l.callee.Expect("ACK")

	l.caller.Send(l.caller.InDialog("UPDATE", ok).WithBody(media.SDPType, "v=0"))
	l.caller.Expect("488")
	l.caller.Send(ear.describe(l.caller.InDialog("INVITE", ok), media.SendOnly))
	hold := far.take(l.callee.Expect("INVITE"))
	siptest.Contains(t, hold, "a=sendonly")
	l.callee.Send(far.describe(l.callee.Response(hold, "200 OK"), media.RecvOnly))
	held := ear.take(l.caller.Expect("200"))
	siptest.Contains(t, held, "a=recvonly")
	l.caller.Send(l.caller.InDialog("ACK", held))
	l.callee.Expect("ACK")
	ear.say(5)
	far.expect(5)
	exchange("BYE", l.caller, ok, l.callee)
}

func TestHangingUpDuringAPrompt(t *testing.T) {
	l, ear := newLab(t, Config{B2BUA: true}, at("analysedInformation", access)), newHandset(t)
	sent := l.caller.Send(ear.describe(l.caller.Request("INVITE", ann, uri(access)), media.SendRecv))
	_, d := l.query()
	l.instruct(d, &inap.ConnectToResource{}, prompt(1))
	l.caller.Expect("183")
	l.caller.Send(sent.Cancel())
	l.caller.Expect("200")
	l.caller.Expect("487")
}

func TestUnacknowledgedAnswerEndsTheCall(t *testing.T) {
	l := newLab(t, Config{B2BUA: true})
	l.dial(bob)
	l.callee.Reply(l.callee.Expect("INVITE"), "200 OK")
	l.caller.Expect("200")
	l.advance(64 * t1)
	l.caller.Expect("BYE")
	l.callee.Expect("ACK")
	l.callee.Expect("BYE")
}

// Neither a proxy nor a B2BUA whose caller offers no audio has a resource.
func TestResourceIsRefusedWithoutAudio(t *testing.T) {
	inBothModes(t, func(t *testing.T, cfg Config) {
		l := newLab(t, cfg, at("analysedInformation", access))
		l.dial(access)
		_, d := l.query()
		l.instruct(d, &inap.ConnectToResource{})
		siptest.Equal(t, "the reply", siptest.Await(t, l.heard).Type, tcap.ReturnError)
		l.end(d, &inap.ReleaseCall{Cause: isup.Cause{Value: isup.ResourceUnavailable}})
		l.caller.Expect("503")
	})
}
