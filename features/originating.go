package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

const originatingMapping = "RFC 3976 §5.1"

var dialPlan = Needs(suite.DialPlan)

var _ = Spec("rfc3976/5.1/answered", originatingMapping, "a call with no trigger rings, is answered and is cleared by the caller", func(c *Call) {
	complete(c, chicago, callCentre)
	c.Expect(Answered(), Status(200), Rang(callCentre), CallerID(chicago), NotQueried(originatingKey), NotQueried(terminatingKey))
})

var _ = Spec("rfc3976/5.1/origination-denied", originatingMapping, "a line that may not call is refused at DP 2", func(c *Call) {
	c.Dial(mayNotCall, callCentre)
	c.Expect(Rejected(), SuggestedStatus(403), NobodyRang())
}, dialPlan)

var _ = Spec("rfc3976/5.1/overlap", originatingMapping, "too few digits get 484 at DP 4, and the whole number then gets through", func(c *Call) {
	c.Dial(plain, callCentre[:7])
	c.Expect(Unreachable(), Cause(28), SuggestedStatus(484), NobodyRang(), NotQueried(originatingKey))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Rang(callCentre))
}, dialPlan)

var _ = Spec("rfc3976/5.1/invalid-number", originatingMapping, "a number that is not in service is refused at DP 6", func(c *Call) {
	c.Dial(chicago, vacant)
	c.Expect(Unreachable(), Cause(1), Tone(Announcement), SuggestedStatus(404, 400, 401, 403, 405, 406, 410, 414, 415, 416, 485, 488), NobodyRang())
})

var _ = Spec("rfc3976/5.1/no-route", originatingMapping, "a number without a route is refused at DP 8", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.RouteSelectFailure)))
	c.Dial(plain, noRoute)
	c.Expect(Unreachable(), Cause(3), SuggestedStatus(488), NobodyRang(), Reported(originatingKey, notified(inap.RouteSelectFailure)))
}, dialPlan, originatingEvents)

var _ = Spec("rfc3976/5.1/restricted", originatingMapping, "a restricted call is refused at DP 10, and the line's other calls are not", func(c *Call) {
	c.Dial(mayNotCallRates, premium)
	c.Expect(Rejected(), SuggestedStatus(404, 488, 502), NobodyRang())
	complete(c, mayNotCallRates, callCentre)
	c.Expect(Answered())
}, dialPlan)

var seizure = Needs(suite.CS2Events)

var _ = Spec("rfc3976/5.1/trying", originatingMapping, "a 100 does nothing in the call model", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OTermSeized), notified(inap.OAbandon)))
	wire(c).SetManner(callCentre, lab.Manner{Mute: true})
	c.Dial(plain, callCentre)
	c.HangUp(Caller)
	c.Expect(Abandoned(), NobodyRang(), Reported(originatingKey, notified(inap.OAbandon)))
}, originatingEvents, seizure)

var _ = Spec("rfc3976/5.1/ringing", originatingMapping, "a 180 meets DP 14 before there is any answer", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OTermSeized), notified(inap.OAnswer), notified(inap.OAbandon)))
	c.Dial(plain, callCentre)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Reported(originatingKey, notified(inap.OTermSeized), notified(inap.OAbandon)))
}, originatingEvents, seizure)

var _ = Spec("rfc3976/5.1/answer", originatingMapping, "a 2xx meets DP 16", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OAnswer), notified(inap.OCalledPartyBusy)))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Reported(originatingKey, notified(inap.OAnswer)))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/answer-without-ringing", originatingMapping, "a 2xx with no 180 meets DP 14 and then DP 16", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OTermSeized), notified(inap.OAnswer)))
	c.Phone(callCentre).AnswersAtOnce()
	c.Dial(plain, callCentre)
	c.Expect(Answered(), Reported(originatingKey, notified(inap.OTermSeized), notified(inap.OAnswer)))
}, originatingEvents, seizure)

var _ = Spec("rfc3976/5.1/redirect", originatingMapping, "a 3xx goes back to route selection with its contact", func(c *Call) {
	c.Phone(callCentre).RedirectsTo(premium)
	complete(c, chicago, callCentre)
	c.Expect(Answered(), Status(200), Rang(premium))
}, Needs(suite.Redirect))

var _ = Spec("rfc3976/5.1/redirect-loop", originatingMapping, "phones that redirect to each other end the call", func(c *Call) {
	c.Phone(callCentre).RedirectsTo(premium)
	c.Phone(premium).RedirectsTo(callCentre)
	c.Dial(chicago, callCentre)
	c.Expect(Failed(), SuggestedStatus(302, 482, 483, 480, 404, 500), NobodyRang())
}, Needs(suite.Redirect))

var _ = Spec("rfc3976/5.1/busy", originatingMapping, "a 486 reaches the caller as busy", func(c *Call) {
	c.Phone(callCentre).IsBusy()
	c.Dial(chicago, callCentre)
	c.Expect(Busy(), Cause(17), Tone(BusyTone), Status(486), NobodyRang())
})

var _ = Spec("rfc3976/5.1/busy-reported", originatingMapping, "a 486 meets DP 13, and not DP 21", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OCalledPartyBusy), notified(inap.OAbandon)))
	c.Phone(callCentre).IsBusy()
	c.Dial(plain, callCentre)
	c.Expect(Busy(), Reported(originatingKey, notified(inap.OCalledPartyBusy)))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/no-answer", originatingMapping, "the SCP's no-answer time ends the ringing at DP 15", func(c *Call) {
	arm := Arm(notified(inap.ONoAnswer))
	arm.Events[0].ApplicationTimer = 1
	c.Script(originatingKey, Send(arm, &inap.Continue{}))
	c.Dial(plain, callCentre)
	c.TimeOut()
	c.Expect(NoAnswer(), Cause(19), SuggestedStatus(408, 480), Reported(originatingKey, notified(inap.ONoAnswer)))
}, originatingEvents, Needs(suite.Timers))

var _ = Spec("rfc3976/5.1/cancel", originatingMapping, "a caller who gives up stops the ringing", func(c *Call) {
	c.Dial(chicago, callCentre)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Status(487), Rang(callCentre))
})

var _ = Spec("rfc3976/5.1/abandon", originatingMapping, "a CANCEL meets DP 21 and ends the dialogue", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OAbandon), notified(inap.OAnswer)))
	c.Dial(plain, callCentre)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Reported(originatingKey, notified(inap.OAbandon)))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/abandon-while-asking", originatingMapping, "a caller may give up while the SCP is being asked", func(c *Call) {
	c.Script(originatingKey, Send())
	c.Dial(plain, callCentre)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Status(487), NobodyRang())
}, screening)

var _ = Spec("rfc3976/5.1/callee-clears", originatingMapping, "the callee's BYE ends the call for the caller", func(c *Call) {
	c.Dial(chicago, callCentre)
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Cause(16))
})

func disconnect(event inap.EventType, by Party) Event { return Event{Type: event, Leg: by} }

func watchDisconnects(event inap.EventType) Reply {
	return watch(disconnect(event, Caller), disconnect(event, Callee))
}

var _ = Spec("rfc3976/5.1/callee-disconnect", originatingMapping, "the callee's BYE meets DP 19", func(c *Call) {
	c.Script(originatingKey, watchDisconnects(inap.ODisconnect))
	c.Dial(plain, callCentre)
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Reported(originatingKey, disconnect(inap.ODisconnect, Callee)))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/caller-disconnect", originatingMapping, "the caller's BYE meets DP 21", func(c *Call) {
	c.Script(originatingKey, watchDisconnects(inap.ODisconnect))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Reported(originatingKey, disconnect(inap.ODisconnect, Caller)))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/connection-failure", originatingMapping, "a lost connection meets DP 17, and everything is released", func(c *Call) {
	c.Script(originatingKey, watch(notified(inap.OMidCall)))
	c.Dial(plain, callCentre)
	c.Answer()
	c.Cut()
	c.Expect(Answered(), Cause(41), Reported(originatingKey))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/mid-call", originatingMapping, "the caller's key meets DP 18, and the call goes on", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.OMidCall)))
	c.Dial(plain, callCentre)
	c.Answer()
	c.Press(Caller, '*')
	c.HangUp(Callee)
	c.Expect(Answered(), Reported(originatingKey, requested(inap.OMidCall)))
}, originatingEvents, Needs(suite.MidCall))
