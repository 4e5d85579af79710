package features

import (
	"fmt"
	"slices"
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// Services that talk to the caller: announcements and the calling card.

const (
	callerInteraction = "RFC 3976 §3.4"

	card, pin, wrongPIN = "5550001111#", "4921#", "1111#"

	askCard        = int(services.EnterCard)
	askPIN         = int(services.EnterPIN)
	askDestination = int(services.EnterDestination)
	tryAgain       = int(services.TryAgain)
	cardRefused    = int(services.CardRefused)
	closedForToday = 20

	cardKey = 5
)

var talks = Needs(suite.CallerInteraction)

// dialResource dials a number whose service needs the resource. A device whose
// profile lists no features has not claimed one, and may rightly say that it has none.
func dialResource(c *Call, from, to Number) {
	c.Dial(from, to)
	if _, listed := wire(c).Claims(string(suite.CallerInteraction)); !listed && wire(c).Observed().RefusedResource() {
		wire(c).Abort(lab.Unsupported("the device refuses ConnectToResource, as a plain proxy does"))
	}
}

// collected expects the prompts to deliver these entries. It prints none: one may be a PIN.
func collected(key int, entries ...services.Secret) Check {
	expected := fmt.Sprintf("the %d entries that were keyed", len(entries))
	return inDialogue(key, "the keys that reached the SCP", expected, func(d *verdict.Dialogue) string {
		if slices.Equal(d.Entries, entries) {
			return expected
		}
		return fmt.Sprintf("%d entries that are not the same", len(d.Entries))
	})
}

func enterAll(c *Call, entries ...string) {
	for _, entry := range entries {
		c.Enter(entry)
	}
}

func destination(n Number) string { return string(n) + "#" }

var _ = Spec("card/connects", callerInteraction, "card, PIN and destination are collected, and the call is put through", func(c *Call) {
	dialResource(c, chicago, cardAccess)
	enterAll(c, card, pin, destination(callCentre))
	c.Answer()
	c.HangUp(Caller)
	c.Expect(Answered(), Rang(callCentre), Heard(askCard, askPIN, askDestination), collected(cardKey, card, pin, services.Secret(destination(callCentre))))
}, talks)

var _ = Spec("card/info-digits", callerInteraction, "keys in INFO requests do as well as those in RTP", func(c *Call) {
	dialResource(c, chicago, cardAccess)
	for _, entry := range []string{card, pin, destination(callCentre)} {
		wire(c).Enter(entry, false)
	}
	c.Answer()
	c.Expect(Answered(), Rang(callCentre), Heard(askCard, askPIN, askDestination))
}, talks)

var _ = Spec("card/second-try", callerInteraction, "a wrong PIN may be put right", func(c *Call) {
	dialResource(c, chicago, cardAccess)
	enterAll(c, card, wrongPIN, card, pin, destination(callCentre))
	c.Answer()
	c.Expect(Answered(), Rang(callCentre), Heard(askCard, askPIN, tryAgain, askCard, askPIN, askDestination))
}, talks)

var _ = Spec("card/wrong-pin", callerInteraction, "a caller who runs out of tries is told so and released", func(c *Call) {
	c.Data().CallingCard.Attempts = 2
	dialResource(c, chicago, cardAccess)
	enterAll(c, card, wrongPIN, card, wrongPIN)
	c.Expect(Rejected(), Cause(21), SuggestedStatus(403), NobodyRang(), Heard(askCard, askPIN, tryAgain, askCard, askPIN, cardRefused))
}, talks)

var _ = Spec("card/time-out", callerInteraction, "a caller who keys nothing is released", func(c *Call) {
	c.Data().CallingCard.Attempts, c.Data().CallingCard.FirstTimeout = 1, 2*time.Second
	dialResource(c, chicago, cardAccess)
	c.TimeOut()
	c.Expect(Rejected(), SuggestedStatus(403), NobodyRang(), Heard(askCard, cardRefused), collected(cardKey, ""))
}, talks)

var _ = Spec("card/hang-up-mid-prompt", callerInteraction, "a caller who hangs up at a prompt leaves nothing behind", func(c *Call) {
	dialResource(c, chicago, cardAccess)
	c.Enter(card)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Status(487), NobodyRang(), Heard(askCard, askPIN), collected(cardKey, card))
}, talks)

var _ = Spec("card/follow-on", callerInteraction, "a mid-call key ends one call and asks for the next, with no new PIN", func(c *Call) {
	dialResource(c, chicago, cardAccess)
	enterAll(c, card, pin, destination(callCentre))
	c.Answer()
	c.Press(Caller, '#')
	c.Enter(destination(premium))
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Rang(callCentre, premium), Heard(askCard, askPIN, askDestination, askDestination),
		Reported(cardKey, requested(inap.OMidCall), disconnect(inap.ODisconnect, Callee)))
}, talks)

var _ = Spec("card/other-key", callerInteraction, "any other mid-call key leaves the call as it is", func(c *Call) {
	dialResource(c, chicago, cardAccess)
	enterAll(c, card, pin, destination(callCentre))
	c.Answer()
	c.Press(Caller, '5')
	c.HangUp(Callee)
	c.Expect(Answered(), Rang(callCentre), Heard(askCard, askPIN, askDestination))
}, talks, Needs(suite.CS2Events))

// prompting is the reply that connects the resource and asks for keys.
func prompting(prompt inap.PromptAndCollect) Reply {
	prompt.Information.Message, prompt.Interruptible, prompt.DisconnectFromIPForbidden = askCard, true, true
	return Send(&inap.ConnectToResource{}, &prompt)
}

var thenConnect = Send(&inap.DisconnectForwardConnection{}, connect(callCentre))

const collection = "Q.1218 PromptAndCollectUserInformation"

var _ = Spec("prompt/maximum", collection, "an entry ends at its maximum length, with repeated keys counted each", func(c *Call) {
	c.Script(originatingKey, prompting(inap.PromptAndCollect{MinDigits: 1, MaxDigits: 4}), thenConnect)
	dialResource(c, plain, chicago)
	c.Enter("0077")
	c.Expect(Rang(callCentre), collected(originatingKey, "0077"))
}, talks, screening)

var _ = Spec("prompt/minimum", collection, "an entry that is ended too soon is an error", func(c *Call) {
	c.Script(originatingKey, prompting(inap.PromptAndCollect{MinDigits: 4, MaxDigits: 8, EndDigits: "#"}), thenConnect)
	dialResource(c, plain, chicago)
	c.Enter("12#")
	c.Expect(Rang(callCentre), collected(originatingKey, ""), refused(originatingKey, inap.OpPromptAndCollect))
}, talks, screening)

var _ = Spec("prompt/inter-digit", collection, "a pause ends an entry that is long enough", func(c *Call) {
	c.Script(originatingKey, prompting(inap.PromptAndCollect{MinDigits: 2, MaxDigits: 8, FirstDigitTimeout: 60, InterDigitTimeout: 1}), thenConnect)
	dialResource(c, plain, chicago)
	c.Enter("123")
	c.TimeOut()
	c.Expect(Rang(callCentre), collected(originatingKey, "123"))
}, talks, screening)

var _ = Spec("announcement/out-of-hours", callerInteraction, "a closed office's freephone number plays an announcement and releases", func(c *Call) {
	c.At(time.Sunday, 12, 0)
	dialResource(c, chicago, officeFreephone)
	c.Expect(Unreachable(), Cause(31), SuggestedStatus(480), NobodyRang(), Heard(closedForToday))
}, talks, freephoneService)

var _ = Spec("announcement/in-hours", callerInteraction, "an open office's plays none", func(c *Call) {
	complete(c, chicago, officeFreephone)
	c.Expect(Answered(), Rang(callCentre), Heard())
}, freephoneService)

var _ = Spec("announcement/no-resource", callerInteraction, "a plain proxy refuses the resource, and the service releases without it", func(c *Call) {
	c.At(time.Sunday, 12, 0)
	c.Dial(chicago, officeFreephone)
	if len(wire(c).Observed().Announcements) > 0 {
		wire(c).Abort(lab.Unsupported("the device has a resource"))
	}
	c.Expect(Unreachable(), SuggestedStatus(480), NobodyRang(), released(freephoneKey), judged(func(call *verdict.Call) *verdict.Finding {
		return verdict.Mismatch(call.RefusedResource(), "the reply to ConnectToResource", "an error or a reject", "none")
	}))
}, freephoneService, Only(SIP))
