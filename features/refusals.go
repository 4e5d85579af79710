package features

import (
	"fmt"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// Appendix A of RFC 3976 lists the responses that meet DP 21. A switch reports a
// route failure there instead, and a device may do either: failure-is-abandon.

var _ = Spec("rfc3976/a/refusals", "RFC 3976 Appendix A", "each 4xx of the appendix but 486 reaches the caller and meets DP 21", func(c *Call) {
	// A 401 is left to rfc3976/a/challenge, since a caller answers it.
	for _, status := range []int{400, 403, 404, 405, 406, 410, 414, 415, 416, 484, 485, 488} {
		refusedWith(c, status)
	}
}, originatingEvents, Only(SIP))

var _ = Spec("rfc3976/a/challenge", "RFC 3976 Appendix A", "a callee's 401 reaches the caller and meets DP 21", func(c *Call) {
	refusedWith(c, 401)
}, originatingEvents, Only(SIP), Recommended())

var _ = Spec("rfc3976/5.1/server-failure", originatingMapping, "a 5xx meets DP 21", func(c *Call) {
	refusedWith(c, 500)
	c.Expect(Failed())
}, originatingEvents)

var _ = Spec("rfc3976/5.1/declined", originatingMapping, "a 6xx after ringing meets DP 21", func(c *Call) {
	c.Script(originatingKey, watchFailures())
	c.Dial(plain, callCentre)
	c.Reject(603)
	c.Expect(Rejected(), Status(603), Rang(callCentre), failureReported())
}, originatingEvents)

var _ = Spec("rfc3976/5.1/busy-everywhere", originatingMapping, "a 600 is busy to the caller, but like any 6xx meets DP 21", func(c *Call) {
	c.Script(originatingKey, watchFailures())
	c.Phone(callCentre).Rejects(600)
	c.Dial(plain, callCentre)
	c.Expect(Busy(), Status(600), NobodyRang(), On(PSTN, Reported(originatingKey, notified(inap.OCalledPartyBusy))),
		On(SIP, reportedOneOf(inap.OAbandon, inap.OCalledPartyBusy)))
}, originatingEvents)

var _ = Spec("rfc3976/5.1/failure-is-abandon", originatingMapping, "only a switch need let a service reroute a call that the callee refuses", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.RouteSelectFailure), notified(inap.OAbandon)), Send(connect(chicago)))
	c.Phone(callCentre).Rejects(404)
	c.Dial(plain, callCentre)
	if wire(c).Ringing() {
		c.Answer()
		c.Expect(Answered(), Rang(chicago), Reported(originatingKey, requested(inap.RouteSelectFailure)))
	} else {
		c.Expect(Status(404), On(PSTN, Answered()), Reported(originatingKey, notified(inap.OAbandon)))
	}
}, originatingEvents)

func watchFailures() Reply {
	return watch(notified(inap.OAbandon), notified(inap.RouteSelectFailure), notified(inap.OCalledPartyBusy))
}

func refusedWith(c *Call, status int) {
	c.Script(originatingKey, watchFailures())
	c.Phone(callCentre).Rejects(status)
	c.Dial(plain, callCentre)
	c.Expect(Status(status), NobodyRang(), failureReported())
}

func failureReported() Check { return reportedOneOf(inap.OAbandon, inap.RouteSelectFailure) }

func reportedOneOf(mapped, onSwitch inap.EventType) Check {
	either := fmt.Sprintf("%v, or as on a switch %v", mapped, onSwitch)
	return inDialogue(originatingKey, "the event for a failure on the called side", either, func(d *verdict.Dialogue) string {
		if r := d.Reports; len(r) == 1 && (r[0].Event == mapped || r[0].Event == onSwitch) {
			return either
		}
		return verdict.List(d.Reports)
	})
}
