package features

import (
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// Triggers and armed events: the SSF's side of INAP, which a SIN proxy has to have whole.

const detectionPoints = "Q.1214 detection points"

var otherTriggers = Needs(suite.Triggers)

var _ = Spec("inap/trigger/early", detectionPoints, "a trigger at origAttemptAuthorized can arm the later points of set-up", func(c *Call) {
	events := []Event{notified(inap.CollectedInfo), requested(inap.AnalysedInformation)}
	c.Script(earlyKey, watch(events...))
	complete(c, earlyTrigger, callCentre)
	c.Expect(Answered(), Reported(earlyKey, events...))
}, otherTriggers, Needs(suite.Events))

var _ = Spec("inap/trigger/notification", detectionPoints, "a notification trigger tells the SCP and does not wait", func(c *Call) {
	c.Line(notifyTrigger).Blocked = []services.Pattern{"*"}
	complete(c, notifyTrigger, callCentre)
	c.Expect(Answered(), Queried(notifyKey, inap.CollectedInfo, callCentre))
}, otherTriggers)

var _ = Spec("inap/trigger/at-busy", detectionPoints, "a trigger at tBusy fires only when the line is busy", func(c *Call) {
	complete(c, chicago, busyTrigger)
	c.Expect(Answered(), Rang(busyTrigger), NotQueried(busyKey))
	c.Phone(busyTrigger).IsBusy()
	complete(c, chicago, busyTrigger)
	c.Expect(Answered(), Rang(callCentre), Queried(busyKey, inap.TBusy, busyTrigger))
}, otherTriggers, forwarding)

var _ = Spec("inap/trigger/several", detectionPoints, "one call meets three triggers, each with its own dialogue", func(c *Call) {
	c.Script(freephoneKey, Send(connect(warehouse)))
	complete(c, plain, freephone)
	c.Expect(Answered(), Rang(warehouse), Queried(originatingKey, inap.CollectedInfo, freephone),
		Queried(freephoneKey, inap.AnalysedInformation, freephone), Queried(terminatingKey, inap.TermAttemptAuthorized, warehouse))
}, screening, freephoneService, forwarding)

var _ = Spec("inap/trigger/no-retrigger", detectionPoints, "a Connect to the number that triggered does not loop", func(c *Call) {
	c.Script(portabilityKey, Send(connect(notPorted)), Send(connect(notPorted)))
	complete(c, chicago, notPorted)
	c.Expect(Answered(), Rang(notPorted), Queried(portabilityKey, inap.AnalysedInformation, notPorted))
}, Needs(suite.NumberPortability))

var _ = Spec("inap/collect-information", "Q.1218 CollectInformation", "CollectInformation has the dialled number reported", func(c *Call) {
	collected := requested(inap.CollectedInfo)
	c.Script(earlyKey, Send(Arm(collected), &inap.CollectInformation{}), Send(connect(chicago)))
	complete(c, earlyTrigger, callCentre)
	c.Expect(Answered(), Rang(chicago), Reported(earlyKey, collected))
}, otherTriggers, Needs(suite.Events))

var _ = Spec("inap/event/request-waits", detectionPoints, "a request point holds the call until the SCP has spoken", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.OAnswer)), Send(release(isup.CallRejected)))
	c.Dial(plain, callCentre)
	c.Answer()
	c.Expect(Rejected(), SuggestedStatus(403), Rang(callCentre), Reported(originatingKey, requested(inap.OAnswer)))
}, originatingEvents, Needs(suite.AnswerControl))

var _ = Spec("inap/event/request-at-disconnect", detectionPoints, "a request at disconnect is answered, and the call then clears", func(c *Call) {
	hangUp := Event{Type: inap.ODisconnect, Leg: Callee, Request: true}
	c.Script(originatingKey, watch(hangUp))
	c.Dial(plain, callCentre)
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Reported(originatingKey, hangUp))
}, originatingEvents)

var _ = Spec("inap/event/one-leg", detectionPoints, "a disconnect armed for one leg is not reported for the other", func(c *Call) {
	c.Script(originatingKey, watch(disconnect(inap.ODisconnect, Callee)))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Reported(originatingKey))
}, originatingEvents)

var _ = Spec("inap/event/once", detectionPoints, "an event that was met is disarmed, unless the SCP arms it again", func(c *Call) {
	busy := requested(inap.OCalledPartyBusy)
	c.Script(originatingKey, watch(busy), Send(Arm(busy), connect(chicago)), Send(connect(premium)))
	for _, n := range []Number{callCentre, chicago, premium} {
		c.Phone(n).IsBusy()
	}
	c.Dial(plain, callCentre)
	c.Expect(Busy(), NobodyRang(), Reported(originatingKey, busy, busy))
}, originatingEvents)

var _ = Spec("inap/event/implicit-disarming", "Q.1224 implicit disarming", "busy disarms the events of the leg that was busy", func(c *Call) {
	busy, hangUp := requested(inap.OCalledPartyBusy), disconnect(inap.ODisconnect, Caller)
	c.Script(originatingKey, watch(busy, notified(inap.OAnswer), hangUp), Send(connect(chicago)))
	c.Phone(callCentre).IsBusy()
	complete(c, plain, callCentre)
	c.Expect(Answered(), Rang(chicago), Reported(originatingKey, busy, hangUp))
}, originatingEvents)

var _ = Spec("inap/event/disarmed", detectionPoints, "the mode transparent disarms an event", func(c *Call) {
	disarm := &inap.RequestReportBCSMEvent{Events: []inap.BCSMEvent{{Event: inap.OAnswer, Mode: inap.Transparent}}}
	hangUp := disconnect(inap.ODisconnect, Caller)
	c.Script(originatingKey, Send(Arm(notified(inap.OAnswer), hangUp), disarm, &inap.Continue{}))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Reported(originatingKey, hangUp))
}, originatingEvents)

var _ = Spec("inap/event/wrong-half", detectionPoints, "an event of the other half is refused, and the call goes on", func(c *Call) {
	c.Script(originatingKey, Send(Arm(notified(inap.TAnswer))))
	c.Dial(plain, callCentre)
	c.SCPSends(&inap.Continue{})
	c.Answer()
	c.Expect(Answered(), refused(originatingKey, inap.OpRequestReportBCSMEvent))
}, originatingEvents)

var _ = Spec("inap/unknown-operation", "Q.774 reject", "an unknown operation is rejected, and the call goes on", func(c *Call) {
	const unassigned = 120
	c.Script(originatingKey, Send(&inap.UnknownOperation{Code: unassigned}))
	c.Dial(plain, callCentre)
	c.SCPSends(&inap.Continue{})
	c.Answer()
	c.Expect(Answered(), refused(originatingKey, unassigned))
}, screening, Recommended())

func refused(key int, operation inap.Opcode) Check {
	return inDialogue(key, "the operations that were refused", operation.String(), func(d *verdict.Dialogue) string {
		var operations []inap.Opcode
		for _, refusal := range d.Errors {
			operations = append(operations, refusal.Operation)
		}
		return verdict.List(operations)
	})
}

var _ = Spec("inap/release/ringing", "Q.1218 ReleaseCall", "the SCP can release a call that is ringing", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.OAnswer)))
	c.Dial(plain, callCentre)
	c.SCPSends(release(isup.CallRejected))
	c.Expect(Rejected(), Cause(21), SuggestedStatus(403), Rang(callCentre))
}, originatingEvents, Needs(suite.SCPRelease))

var _ = Spec("inap/release/answered", "Q.1218 ReleaseCall", "the SCP can release a call that is answered", func(c *Call) {
	c.Script(originatingKey, watch(Event{Type: inap.ODisconnect, Leg: Callee, Request: true}))
	c.Dial(plain, callCentre)
	c.Answer()
	c.SCPSends(release(isup.NormalUnspecified))
	c.Expect(Answered(), Cause(31), Reported(originatingKey))
}, originatingEvents, Needs(suite.SCPRelease))

var _ = Spec("inap/release/causes", "RFC 3398 §7.2.4.1", "the SCP's cause becomes the caller's response", func(c *Call) {
	for _, row := range []struct {
		cause  isup.CauseValue
		status int
	}{{1, 404}, {17, 486}, {18, 408}, {19, 480}, {21, 403}, {28, 484}, {34, 503}, {102, 504}} {
		c.Script(originatingKey, Send(release(row.cause)))
		c.Dial(plain, callCentre)
		c.Expect(Cause(int(row.cause)), SuggestedStatus(row.status), NobodyRang(), released(originatingKey))
	}
}, screening)

var _ = Spec("inap/activity-test", "Q.1218 ActivityTest", "a dialogue that is in use answers ActivityTest", func(c *Call) {
	hangUp := disconnect(inap.ODisconnect, Caller)
	c.Script(originatingKey, watch(hangUp))
	c.Dial(plain, callCentre)
	c.Answer()
	c.SCPSends(&inap.ActivityTest{})
	c.Expect(Answered(), Reported(originatingKey, hangUp),
		inDialogue(originatingKey, "the results", "activityTest", func(d *verdict.Dialogue) string { return verdict.List(d.Results) }))
}, originatingEvents)

func gap(duration inap.Seconds, interval inap.Milliseconds) *inap.CallGap {
	return &inap.CallGap{Criteria: inap.GapCalled, Called: isup.Generic("1847"), Duration: duration, Interval: interval, Cause: release(isup.SwitchingCongestion).Cause}
}

var gapping = Needs(suite.OCS, suite.CallGap)

var _ = Spec("inap/call-gap/holds-back", "Q.1218 CallGap", "a gap releases the calls that it matches without a query, until it is lifted", func(c *Call) {
	const stopAll, lift = -1, 0
	c.Script(originatingKey, Send(gap(5, stopAll), &inap.Continue{}), Send(gap(lift, 0), &inap.Continue{}))
	complete(c, plain, callCentre)
	c.Dial(plain, callCentre)
	c.Expect(Failed(), Cause(42), SuggestedStatus(503), NobodyRang(), NotQueried(originatingKey))
	complete(c, plain, chicago)
	c.Expect(Answered(), Queried(originatingKey, inap.CollectedInfo, chicago))
	complete(c, plain, callCentre)
	c.Expect(Answered(), Queried(originatingKey, inap.CollectedInfo, callCentre))
}, gapping)

var _ = Spec("inap/call-gap/interval", "Q.1218 CallGap", "a gap lets one call through in each interval, and ends after its duration", func(c *Call) {
	c.Script(originatingKey, Send(gap(150, 60_000), &inap.Continue{}))
	complete(c, plain, callCentre)
	c.Wait(time.Minute)
	complete(c, plain, callCentre)
	c.Dial(plain, callCentre)
	c.Expect(Failed(), NotQueried(originatingKey))
	c.Wait(90 * time.Second)
	complete(c, plain, callCentre)
	complete(c, plain, callCentre)
	c.Expect(Answered())
}, gapping, builtInOnly("it would take minutes of real time"))

var _ = Spec("inap/cs1", "ETS 300 374-1", "a CS-1 switch gets the same services, but no name", func(c *Call) {
	complete(c, frontDesk, "21")
	c.Expect(Answered(), Rang(warehouse), Name(""))
	c.Phone(sales).IsBusy()
	complete(c, frontDesk, sales)
	c.Expect(Answered(), Rang(warehouse), Reported(terminatingKey, requested(inap.TBusy)))
}, in(lab.Layout{Variant: inap.CS1}))

var _ = Spec("inap/cap2", "GSM 09.78", "a CAMEL switch gets the same services", func(c *Call) {
	c.Dial(frontDesk, premium)
	barred(c)
	complete(c, chicago, forwarder)
	c.Expect(Answered(), Rang(warehouse))
}, in(lab.Layout{Variant: inap.CAP2}))
