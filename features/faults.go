package features

import (
	"time"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// A bad network may slow a call, but must not change it. The PSTN run is not
// disturbed, so the comparison shows any query or report that came twice. As
// after every spec, no call and no dialogue may be left.

const sipTransactions = "RFC 3261 §17"

// watchedCall is a translated call whose answer and end the SCP hears of, once each.
func watchedCall(faults SIPFaults, phones ...Number) func(*Call) {
	return func(c *Call) {
		c.DisturbSIP(faults, phones...)
		hangUp := disconnect(inap.ODisconnect, Callee)
		c.Script(originatingKey, watch(notified(inap.OAnswer), hangUp))
		c.Dial(frontDesk, freephone)
		c.Answer()
		c.HangUp(Callee)
		c.Expect(Answered(), Rang(callCentre), Queried(freephoneKey, inap.AnalysedInformation, freephone),
			Reported(originatingKey, notified(inap.OAnswer), hangUp))
	}
}

var watchedFreephone = Needs(suite.OCS, suite.Events, suite.Freephone)

var (
	_ = Spec("faults/sip/lost-at-caller", sipTransactions, "a call survives the loss of each message to and from the caller",
		watchedCall(SIPFaults{Drop: 1}, frontDesk), watchedFreephone)
	_ = Spec("faults/sip/lost-at-callee", sipTransactions, "a call survives the loss of each message to and from the callee",
		watchedCall(SIPFaults{Drop: 1}, callCentre), watchedFreephone)
	_ = Spec("faults/sip/reordered", sipTransactions, "messages that overtake each other do not change a call",
		watchedCall(SIPFaults{Seed: 1, Reorder: 0.5}), watchedFreephone)
)

// requireRepeated makes sure that the fault which a spec is about did happen.
func requireRepeated(c *Call, at Number, what string, matches func(sip.Message) bool) {
	copies := 0
	for _, message := range wire(c).Received(at) {
		if matches(message) {
			copies++
		}
	}
	wire(c).Require(c.Side() == PSTN || copies > 1, what+" at "+string(at), "more than one copy", "none or one")
}

var _ = Spec("faults/sip/duplicated", sipTransactions, "a second copy of every message makes no second query, call or report", func(c *Call) {
	watchedCall(SIPFaults{Duplicate: 1})(c)
	requireRepeated(c, callCentre, "the INVITE", isRequest(sip.INVITE))
}, watchedFreephone)

var _ = Spec("faults/sip/delayed", sipTransactions, "an INVITE that is repeated over a slow link is screened once", func(c *Call) {
	// There and back is longer than T1.
	c.DisturbSIP(SIPFaults{Delay: 300 * time.Millisecond}, frontDesk)
	c.Dial(frontDesk, premium)
	barred(c)
	c.Expect(Queried(originatingKey, inap.CollectedInfo, premium))
}, screening)

var _ = Spec("faults/sip/lost-cancel", "RFC 3261 §9", "a call is abandoned once although its CANCEL and 487 are lost", func(c *Call) {
	c.DisturbSIP(SIPFaults{Drop: 1}, plain)
	c.Script(originatingKey, watch(notified(inap.OAbandon)))
	c.Dial(plain, callCentre)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Rang(callCentre), Reported(originatingKey, notified(inap.OAbandon)))
}, originatingEvents)

var _ = Spec("faults/sip/forwarded", sipTransactions, "a busy line forwards its call once under every fault at a time", func(c *Call) {
	c.DisturbSIP(SIPFaults{Seed: 1, Drop: 0.3, Duplicate: 0.5, Reorder: 0.3})
	c.Phone(sales).IsBusy()
	complete(c, chicago, sales)
	c.Expect(Answered(), Rang(warehouse), Reported(terminatingKey, requested(inap.TBusy)))
}, terminatingEvents)

var _ = Spec("faults/scp/slow", ssfTimers, "an SCP that is slow, but within Tssf, is asked once and obeyed", func(c *Call) {
	tssf, _ := wire(c).Timers()
	c.SlowSCP(tssf / 8)
	complete(c, chicago, freephone)
	c.Expect(Answered(), Rang(warehouse), Queried(freephoneKey, inap.AnalysedInformation, freephone))
}, freephoneService)

var _ = Spec("faults/scp/late", ssfTimers, "an instruction that comes after Tssf does not undo the default handling", func(c *Call) {
	tssf, _ := wire(c).Timers()
	c.SlowSCP(tssf + time.Second)
	c.Script(continueKey, Send(connect(chicago)))
	c.Dial(continueTrigger, callCentre)
	c.Wait(2 * time.Second)
	c.Answer()
	c.Expect(Answered(), Rang(callCentre))
}, otherTriggers, Needs(suite.Timers))

// A device may take as long as it likes to connect again.
var reconnects = builtInOnly("no standard says how soon a device restores an association")

var _ = Spec("faults/association/in-call", "RFC 4666 §4.3", "an answered call outlives the association, and the next call gets its services", func(c *Call) {
	c.Script(originatingKey, watch(disconnect(inap.ODisconnect, Callee)))
	c.Dial(plain, callCentre)
	c.Answer()
	c.DropAssociation()
	c.HangUp(Callee)
	c.Expect(Answered(), Cause(16), Reported(originatingKey))
	c.Dial(frontDesk, premium)
	barred(c)
}, reconnects)

var _ = Spec("faults/association/ringing", "RFC 4666 §4.3", "a call that rings when the association is lost goes on without its events", func(c *Call) {
	c.Dial(chicago, sales)
	c.DropAssociation()
	c.Reject(486)
	c.Expect(Busy(), Rang(sales), Reported(terminatingKey))
}, reconnects)

var _ = Spec("faults/association/waiting", ssfTimers, "a call that waits for the SCP gets the default handling when the association is lost", func(c *Call) {
	c.Script(originatingKey, Send())
	c.Dial(plain, callCentre)
	c.DropAssociation()
	releasedByDefault(c, 41)
}, reconnects)
