package features

import (
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// A call must end, or go on, by the default handling when the SCP gives no instruction.

const ssfTimers = "Q.1218 Tssf and errors"

var defaultHandling = Needs(suite.OCS, suite.Timers)

func releasedByDefault(c *Call, cause int) {
	c.Expect(Failed(), Cause(cause), Tone(FastBusy), SuggestedStatus(503, 500, 504), NobodyRang())
}

var _ = Spec("inap/failure/silent", ssfTimers, "a silent SCP costs the call no more than Tssf", func(c *Call) {
	c.Script(originatingKey, Send())
	c.Dial(plain, callCentre)
	c.TimeOut()
	releasedByDefault(c, 102)
}, defaultHandling)

var _ = Spec("inap/failure/silent-at-event", ssfTimers, "Tssf also guards a request in mid-dialogue, which is then aborted", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.OCalledPartyBusy)), Send())
	c.Phone(callCentre).IsBusy()
	c.Dial(plain, callCentre)
	c.TimeOut()
	c.Expect(Failed(), Cause(102), SuggestedStatus(504, 500, 503, 486), NobodyRang())
}, defaultHandling, Needs(suite.Events))

var _ = Spec("inap/failure/continue", ssfTimers, "a trigger whose default is to continue lets the call through", func(c *Call) {
	c.Script(continueKey, Send())
	c.Dial(continueTrigger, callCentre)
	c.TimeOut()
	c.Answer()
	c.Expect(Answered(), Rang(callCentre))
}, otherTriggers, Needs(suite.Timers))

var _ = Spec("inap/failure/reset-timer", "Q.1218 ResetTimer", "ResetTimer lets the SCP take longer than Tssf", func(c *Call) {
	tssf, _ := wire(c).Timers()
	c.Script(originatingKey, Send(&inap.ResetTimer{Value: inap.SecondsOf(tssf) + 20}))
	c.Dial(plain, callCentre)
	c.Wait(tssf + time.Second/2)
	c.SCPSends(connect(chicago))
	c.Answer()
	c.Expect(Answered(), Rang(chicago))
}, defaultHandling)

func failsWith(reply Reply) func(*Call) {
	return func(c *Call) {
		c.Script(originatingKey, reply)
		c.Dial(plain, callCentre)
		releasedByDefault(c, 41)
		c.Expect(Queried(originatingKey, inap.CollectedInfo, callCentre))
	}
}

var (
	_ = Spec("inap/failure/abort", ssfTimers, "an abort brings the default handling", failsWith(Abort()), defaultHandling)
	_ = Spec("inap/failure/error", ssfTimers, "an error brings the default handling", failsWith(ReturnError(inap.MissingCustomerRecord)), defaultHandling)
	_ = Spec("inap/failure/reject", ssfTimers, "a reject brings the default handling", failsWith(RejectInvoke()), defaultHandling)
)

var _ = Spec("inap/failure/down", ssfTimers, "with the SCP down, triggered calls get their default and others are untouched", func(c *Call) {
	wire(c).StopSCP()
	c.Dial(plain, callCentre)
	releasedByDefault(c, 41)
	complete(c, continueTrigger, callCentre)
	c.Expect(Answered())
	complete(c, chicago, callCentre)
	c.Expect(Answered())
}, builtInOnly("it takes the SCP down for good"))
