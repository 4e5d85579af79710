package features

import (
	"slices"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/sigtran/inap"
)

var (
	forwarding = Needs(suite.CallForwarding)
	chains     = Needs(suite.CallForwarding, suite.ForwardingChains)
)

var _ = Spec("cf/always", paperServices, "a forwarded line's calls ring at the new number only", func(c *Call) {
	complete(c, chicago, forwarder)
	c.Expect(Answered(), Status(200), Rang(warehouse), CallerID(chicago), Queried(terminatingKey, inap.TermAttemptAuthorized, forwarder))
}, forwarding)

var _ = Spec("cf/not-set", paperServices, "a line without forwarding rings itself", func(c *Call) {
	complete(c, chicago, plain)
	c.Expect(Answered(), Rang(plain), OriginallyFor(""), Queried(terminatingKey, inap.TermAttemptAuthorized, plain))
}, forwarding)

var _ = Spec("cf/outgoing", paperServices, "forwarding does not touch the line's own calls", func(c *Call) {
	complete(c, forwarder, callCentre)
	c.Expect(Answered(), Rang(callCentre), NotQueried(terminatingKey))
}, forwarding)

var _ = Spec("cf/phone-absent", paperServices, "a line is forwarded even when its phone is not connected", func(c *Call) {
	c.Phone(forwarder).IsAbsent()
	complete(c, chicago, forwarder)
	c.Expect(Answered(), Rang(warehouse))
}, forwarding)

var _ = Spec("cf/target-busy", paperServices, "the caller learns that the new number is busy", func(c *Call) {
	c.Phone(warehouse).IsBusy()
	c.Dial(chicago, forwarder)
	c.Expect(Busy(), Status(486), NobodyRang())
}, forwarding)

var _ = Spec("cf/on-busy", "RFC 3976 §5.2", "a busy line's call is forwarded at tBusy", func(c *Call) {
	c.Phone(sales).IsBusy()
	complete(c, chicago, sales)
	c.Expect(Answered(), Rang(warehouse), Reported(terminatingKey, requested(inap.TBusy)))
}, terminatingEvents)

var _ = Spec("cf/on-no-answer", "RFC 3976 §5.2", "a call that rings out is forwarded at tNoAnswer, and the first phone stops", func(c *Call) {
	c.Dial(chicago, sales)
	c.TimeOut()
	c.Answer()
	c.Expect(Answered(), Rang(sales, callCentre), Reported(terminatingKey, requested(inap.TNoAnswer)))
}, terminatingEvents, Needs(suite.Timers))

var _ = Spec("cf/answered-in-time", "RFC 3976 §5.2", "a call that is answered is not forwarded", func(c *Call) {
	complete(c, chicago, sales)
	c.Expect(Answered(), Rang(sales), Reported(terminatingKey, notified(inap.TAnswer)))
}, terminatingEvents)

var _ = Spec("cf/abandoned", "RFC 3976 §5.2", "a call that the caller gives up is not forwarded", func(c *Call) {
	c.Dial(chicago, sales)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Rang(sales), Reported(terminatingKey, notified(inap.TAbandon)))
}, terminatingEvents)

var _ = Spec("cf/original-number", "RFC 5806 §3", "the new number learns which line was dialled", func(c *Call) {
	complete(c, chicago, forwarder)
	c.Expect(Answered(), OriginallyFor(forwarder))
}, chains)

var _ = Spec("cf/chain", paperServices, "a forwarded call is forwarded again, and keeps the original number", func(c *Call) {
	c.Line(plain).Forward.Always = forwarder
	complete(c, chicago, plain)
	c.Expect(Answered(), Rang(warehouse), OriginallyFor(plain), Queried(terminatingKey, inap.TermAttemptAuthorized, forwarder))
}, chains)

var _ = Spec("cf/loop", "Q.732.2 call diversion", "lines that forward to each other end the call", func(c *Call) {
	dialIntoLoop(c)
	c.Expect(SuggestedStatus(403, 482, 483), NobodyRang(), judged(func(call *verdict.Call) *verdict.Finding {
		followed := slices.ContainsFunc(call.Dialogues, func(d *verdict.Dialogue) bool { return d.Called == clerk && d.Forwarded })
		return verdict.Mismatch(followed, "the forwarding", "to be followed until it loops", call.Outcome.String())
	}))
}, chains, Only(SIP))

var _ = Spec("cf/loop-limit", "Q.732.2 call diversion", "the SCP ends a loop at its limit of forwardings", func(c *Call) {
	dialIntoLoop(c)
	c.Expect(Rejected(), Status(403), NobodyRang(), released(terminatingKey))
}, chains, builtInOnly("a device may notice the loop before the SCP does"))

func dialIntoLoop(c *Call) {
	c.Line(plain).Forward.Always = clerk
	c.Line(clerk).Forward.Always = plain
	c.Dial(chicago, plain)
}
