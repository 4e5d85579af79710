package ssfhttp

import (
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

const (
	proceed  = `200 {"action":"continue"}`
	askAgain = `200 {"action":"wait"}`
	routed   = `200 {"action":"route"`
)

// The whole bodies here are the promise of version 1.
func TestAForwardedCallFromStartToEnd(t *testing.T) {
	f := newFixture(t, Config{})
	started := f.post("/v1/calls", `{"id": "a", "called": "+1 (630) 555", "calling": "77", "diversions": [{"from": "88", "reason": "no-answer"}]}`)
	f.instruct(arm(inap.TBusy), &inap.ContinueWithArgument{GenericName: "Zoë\r\nVia: x"})
	f.expect(started, `200 {"action":"route","attempt":1,"called":"1630555","calling":"77","name":"Zoë  Via: x","withheld":false,`+
		`"diversions":[{"from":"88","reason":"no-answer"}]}`)
	f.expect(f.report(1, "trying"), proceed)
	busy := f.report(1, "failure", `"status": 486`)
	f.instruct(&inap.Connect{Destination: isup.Called("22")})
	f.expect(busy, `"attempt":2,"called":"22"`, `{"from":"88","reason":"no-answer"},{"from":"1630555","reason":"user-busy"}]`)

	// What the first attempt still sends changes nothing, and gets the same instruction.
	f.expect(f.report(1, "failure", `"status": 486`), `"attempt":2,`)
	f.expect(f.report(1, "answer"), `"attempt":2,`)
	f.expect(f.report(2, "answer"), proceed)
	f.expect(f.report(2, "ringing"), proceed)
	f.expect(f.report(2, "key", `"by": "caller"`, `"key": "#"`), proceed)
	f.expectHeld(1, 0)
	const ended = `200 {"action":"release","status":487,"phrase":"Request Terminated","cause":16,"by":"callee","text":""}`
	f.expect(f.report(2, "hang-up", `"by": "callee"`), ended)
	f.expect(f.report(2, "hang-up", `"by": "caller"`), ended)
	f.expectHeld(0, 0)
	f.skipUntil(f.poll(), "204")
}

func TestARepeatedStartAsksOnce(t *testing.T) {
	f := newFixture(t, Config{})
	first, second := f.start("a", "11"), f.start("a", "11")
	f.instruct(&inap.Continue{})
	f.expect(first, `"attempt":1,`)
	f.expect(second, `"attempt":1,`)
	f.expectHeld(1, 0)
	f.expect(f.start("a", "12"), `409 {"error":"id: another call has it"}`)
}

func TestNoTargetOfARedirectionIsTriedTwice(t *testing.T) {
	f := newFixture(t, Config{})
	f.expect(f.start("a", "21"), routed)
	f.expect(f.report(1, "failure", `"status": 302`, `"contact": "22"`), `"attempt":2,"called":"22"`)
	f.expect(f.report(2, "failure", `"status": 302`, `"contact": "21"`), `"action":"release","status":302`, `"by":"callee"`)
}

func TestASlowSCPMakesTheServerAskAgain(t *testing.T) {
	f := newFixture(t, Config{})
	f.skipUntil(f.start("a", "11"), askAgain)
	again := f.report(0, "waiting")
	f.instruct(&inap.ReleaseCall{Cause: isup.Cause{Value: isup.CallRejected}})
	f.expect(again, `"status":403,"phrase":"Forbidden","cause":21,"by":"network"`)
}

func TestAHangUpAnswersEveryRequestThatWaits(t *testing.T) {
	f := newFixture(t, Config{})
	var waiting []<-chan string
	for range maxWaiters {
		waiting = append(waiting, f.start("a", "11"))
	}
	f.until(func() bool { return f.calls["a"] != nil && len(f.calls["a"].waiters) == maxWaiters })
	f.expect(f.report(0, "waiting"), askAgain)
	for _, response := range append(waiting, f.report(0, "hang-up", `"by": "caller"`)) {
		f.expect(response, `"status":487`, `"by":"caller"`)
	}
	f.expectHeld(0, 0)
}

func TestTheNoAnswerTimerWithdrawsTheAttempt(t *testing.T) {
	f := newFixture(t, Config{})
	f.expect(f.start("a", "21"), routed)
	f.expect(f.report(1, "ringing"), proceed)
	f.advance(noAnswerTime)
	f.expect(f.poll(), `200 {"call":"a","attempt":1,"cause":19}`)
	f.expect(f.report(1, "failure", `"status": 487`), `"status":408`, `"by":"network"`)
	f.skipUntil(f.poll(), "204")
}

func TestAnAttemptThatHasEndedIsNotWithdrawn(t *testing.T) {
	f := newFixture(t, Config{})
	f.expect(f.start("a", "21"), routed)
	f.expect(f.report(1, "ringing"), proceed)
	f.advance(noAnswerTime)
	f.expect(f.report(1, "failure", `"status": 486`), `"status":408`)
	f.skipUntil(f.poll(), "204")
}

func TestTheSCPReleasesAnAnsweredCall(t *testing.T) {
	f := newFixture(t, Config{})
	started, polled := f.start("a", "11"), f.poll()
	d := f.instruct(arm(inap.TDisconnect), &inap.Continue{})
	f.expect(started, routed)
	f.expect(f.report(1, "answer"), proceed)
	f.until(func() bool { return len(f.withdrawals.pollers) == 1 })
	f.tell(d, &inap.ReleaseCall{Cause: isup.Cause{Value: isup.NormalUnspecified}})
	f.expect(polled, `200 {"call":"a","attempt":1,"cause":31}`)
	f.expectHeld(0, 0)
}

func TestAForgottenCallExpires(t *testing.T) {
	f := newFixture(t, Config{CallDuration: time.Hour})
	started := f.start("a", "11")
	f.instruct(arm(inap.TDisconnect), &inap.Continue{})
	f.expect(started, routed)
	f.expect(f.report(1, "answer"), proceed)
	f.advance(59 * time.Minute)
	f.expectHeld(1, 1)
	f.advance(time.Minute)
	f.expectHeld(0, 0)
	siptest.Equal(t, "what the SCP hears", siptest.Await(t, f.heard).Event, tcap.Ended)
	f.expect(f.report(1, "waiting"), "maximum duration")

	// Nobody takes its withdrawal, which goes with it.
	f.advance(linger)
	f.expect(f.report(1, "waiting"), "404 ")
	f.skipUntil(f.poll(), "204")
	_, pending := f.clock.Next()
	siptest.Equal(t, "a timer is left", pending, false)
}

func TestCallsAreBounded(t *testing.T) {
	f := newFixture(t, Config{MaxCalls: 1})
	f.expect(f.start("a", "21"), routed)
	f.expect(f.start("b", "21"), `503 {"error":"the limit on calls in progress is 1"}`)
	f.expect(f.report(0, "lost"), `"cause":41`)
	f.expect(f.start("b", "21"), routed)
	f.expect(f.report(0, "waiting"), `"cause":41`)
	f.expect(f.post("/v1/calls/b/events", `{"event": "lost"}`), `"cause":41`)
	f.expect(f.report(0, "waiting"), "404 ")
}

func TestPollersAreBounded(t *testing.T) {
	f := newFixture(t, Config{})
	for range maxPollers {
		f.poll()
	}
	f.until(func() bool { return len(f.withdrawals.pollers) == maxPollers })
	f.expect(f.poll(), "429 ")
}

func TestCloseReleasesTheCalls(t *testing.T) {
	f := newFixture(t, Config{})
	started := f.start("a", "11")
	siptest.Await(t, f.heard)
	f.Close()
	f.expect(started, "shutting down")
	f.expect(f.start("b", "11"), "503 ")
	f.expectHeld(0, 0)
}
