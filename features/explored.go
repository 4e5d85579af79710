package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// Each of these is a fault that exploration found in the switch, the proxy or the lab.

var _ = Spec("explored/redirect-to-itself", "RFC 3261 §16.5", "a phone that redirects to itself is tried, and its trigger fired, only once", func(c *Call) {
	c.Phone(plain).RedirectsTo(plain)
	c.Dial(chicago, plain)
	c.Expect(Failed(), SuggestedStatus(302, 482, 483, 480, 404, 500), NobodyRang(), Queried(terminatingKey, inap.TermAttemptAuthorized, plain))
}, forwarding, Needs(suite.Redirect))

var _ = Spec("explored/notification-beside-a-call", detectionPoints, "a notification that nothing waits for counts for its own call", func(c *Call) {
	c.Dial(chicago, notPorted)
	c.Expect(NotQueried(notifyKey))
	c.Dial(notifyTrigger, premium)
	c.Answer()
	c.Expect(Queried(notifyKey, inap.CollectedInfo, premium))
}, otherTriggers)

var _ = Spec("explored/reset-timer-expires", "Q.1218 ResetTimer", "the Tssf that ResetTimer sets also expires", func(c *Call) {
	tssf, _ := wire(c).Timers()
	c.Script(originatingKey, Send(&inap.ResetTimer{Value: inap.SecondsOf(tssf) + 1}))
	c.Dial(plain, callCentre)
	c.TimeOut()
	releasedByDefault(c, 102)
}, defaultHandling)

var _ = Spec("explored/failure-after-rerouting", originatingMapping, "a call that was rerouted for want of a route can still fail at DP 21", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.RouteSelectFailure), notified(inap.OAbandon)), Send(connect(callCentre)))
	c.Dial(plain, noRoute)
	c.Reject(404)
	c.Expect(Unreachable(), Rang(callCentre))
}, originatingEvents, Needs(suite.DialPlan))

var _ = Spec("explored/held-answer", detectionPoints, "parties are not connected while the SCP holds the answer", func(c *Call) {
	c.Script(terminatingKey, watch(requested(inap.TAnswer)), Send())
	c.Dial(chicago, plain)
	c.Answer()
	requireEqual(c, "whether the parties are connected", false, wire(c).Talking())
	c.HangUp(Caller)
	c.Expect(Abandoned(), Rang(plain))
}, terminatingEvents, Needs(suite.AnswerControl))

var _ = Spec("explored/redirect-drops-ring-time", terminatingMapping, "a line's ring time does not follow a call that it redirects", func(c *Call) {
	c.Dial(chicago, sales)
	wire(c).Deflect(premium)
	c.TimeOut()
	c.Expect(NoAnswer(), Rang(sales, premium))
}, builtInOnly("it would wait out the whole no-answer time"))
