package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

const terminatingMapping = "RFC 3976 §5.2"

var _ = Spec("rfc3976/5.2/progress", terminatingMapping, "a call meets DPs 26, 28 and 30 in turn", func(c *Call) {
	events := []Event{notified(inap.FacilitySelectedAndAvailable), notified(inap.CallAccepted), notified(inap.TAnswer)}
	c.Script(terminatingKey, watch(events...))
	complete(c, chicago, plain)
	c.Expect(Answered(), Reported(terminatingKey, events...))
}, terminatingEvents, seizure)

var _ = Spec("rfc3976/5.2/termination-denied", terminatingMapping, "a line that may not be called is refused at DP 23", func(c *Call) {
	c.Dial(chicago, mayNotBeCalled)
	c.Expect(Rejected(), SuggestedStatus(403, 405, 415, 480), NobodyRang())
}, dialPlan)

var _ = Spec("rfc3976/5.2/busy", terminatingMapping, "a line that is in a call meets DP 25", func(c *Call) {
	c.Dial(plain, callCentre)
	c.Answer()
	c.Script(terminatingKey, watch(notified(inap.TBusy), notified(inap.TAnswer)))
	c.Dial(chicago, plain)
	c.Expect(Busy(), Tone(BusyTone), SuggestedStatus(486, 600), NobodyRang(), Reported(terminatingKey, notified(inap.TBusy)))
}, terminatingEvents)

var _ = Spec("rfc3976/5.2/busy-known-late", terminatingMapping, "a busy SIP phone may be found only after DP 26", func(c *Call) {
	c.Dial(plain, callCentre)
	c.Script(terminatingKey, watch(notified(inap.FacilitySelectedAndAvailable), notified(inap.TBusy)))
	c.Dial(chicago, plain)
	c.Expect(Busy(), On(PSTN, Reported(terminatingKey, notified(inap.TBusy))))
}, terminatingEvents, seizure)

var _ = Spec("rfc3976/5.2/presentation-failure", terminatingMapping, "a phone that cannot take the call meets DP 27, which is not busy", func(c *Call) {
	c.Script(terminatingKey, watch(notified(inap.TBusy), notified(inap.TAnswer)))
	c.Phone(plain).Rejects(480)
	c.Dial(chicago, plain)
	c.Expect(Unreachable(), SuggestedStatus(480), NobodyRang(), Reported(terminatingKey))
}, terminatingEvents)

var _ = Spec("rfc3976/5.2/unregistered", terminatingMapping, "a line whose phone is gone cannot be reached", func(c *Call) {
	c.Phone(plain).IsAbsent()
	c.Dial(chicago, plain)
	c.Expect(Unreachable(), SuggestedStatus(404, 480), NobodyRang())
})

var _ = Spec("rfc3976/5.2/no-answer", terminatingMapping, "a timer ends the ringing at DP 29", func(c *Call) {
	c.Dial(chicago, plain)
	c.TimeOut()
	c.Expect(NoAnswer(), Cause(19), SuggestedStatus(408), Rang(plain))
}, Needs(suite.Timers))

var _ = Spec("rfc3976/5.2/abandon", terminatingMapping, "a CANCEL meets DP 35", func(c *Call) {
	c.Script(terminatingKey, watch(notified(inap.TAbandon), notified(inap.TAnswer)))
	c.Dial(chicago, plain)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Reported(terminatingKey, notified(inap.TAbandon)))
}, terminatingEvents)

var _ = Spec("rfc3976/5.2/callee-disconnect", terminatingMapping, "the callee's BYE meets DP 33", func(c *Call) {
	c.Script(terminatingKey, watchDisconnects(inap.TDisconnect))
	c.Dial(chicago, plain)
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Reported(terminatingKey, disconnect(inap.TDisconnect, Callee)))
}, terminatingEvents)

var _ = Spec("rfc3976/5.2/caller-disconnect", terminatingMapping, "the caller's BYE is answered, and frees the terminating half", func(c *Call) {
	c.Script(terminatingKey, watchDisconnects(inap.TDisconnect))
	complete(c, chicago, plain)
	c.Expect(Answered(), Reported(terminatingKey, disconnect(inap.TDisconnect, Caller)))
}, terminatingEvents)

var _ = Spec("rfc3976/5.2/connection-failure", terminatingMapping, "a lost connection meets DP 31, and everything is released", func(c *Call) {
	c.Script(terminatingKey, watch(notified(inap.TMidCall)))
	c.Dial(chicago, plain)
	c.Answer()
	c.Cut()
	c.Expect(Answered(), Cause(41), Reported(terminatingKey))
}, terminatingEvents)

var _ = Spec("rfc3976/5.2/mid-call", terminatingMapping, "the callee's key meets DP 32, and the call goes on", func(c *Call) {
	c.Script(terminatingKey, watch(notified(inap.TMidCall)))
	c.Dial(chicago, plain)
	c.Answer()
	c.Press(Callee, '5')
	c.HangUp(Callee)
	c.Expect(Answered(), Reported(terminatingKey, notified(inap.TMidCall)))
}, terminatingEvents, Needs(suite.MidCall))
