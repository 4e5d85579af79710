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
