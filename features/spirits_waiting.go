package features

import (
	"fmt"
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/media"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

// Internet Call Waiting. Each disposition is judged by what the caller experiences.

const (
	dispositions = "RFC 3910 §5.4.2"
	overVoIP     = "RFC 3910 §5.4.3"

	voiceMail Number = "16305554000"
	isp       Number = "16305554100"
	// recording plays announcement 21.
	recording Number = "18005551215"
)

var (
	callWaiting = Needs(suite.SPIRITS, suite.CallWaiting)
	knownHost   = in(lab.Layout{Notifying: lab.NotifierLayout{HostOf: owner}})
)

func dialsUp(c *Call, line Number) {
	c.Dial(line, isp)
	c.Answer()
}

func registers(c *Call, host *lab.Host, line Number, seconds int) *lab.Host {
	if o := host.Register(line, seconds, body.RFC); !o.Accepted() {
		wire(c).Fail("the response to REGISTER", "200", o.String())
	}
	return host
}

// online has the warehouse dial its ISP and register, which suits a notifier with any of the three methods.
func online(c *Call) *lab.Host {
	dialsUp(c, warehouse)
	return registers(c, hostOf(c, owner), warehouse, 600)
}

func offered(host *lab.Host) *lab.Offer {
	return host.Offered(chicago, warehouse)
}

func rejects(c *Call, offer *lab.Offer, status int) {
	offer.Reject(status)
	wire(c).Settle()
	c.Expect(Busy(), Tone(BusyTone), NobodyRang())
}

func redirects(c *Call, offer *lab.Offer, to Number) {
	offer.Redirect(to)
	wire(c).Settle()
}

// ringsAsUsual shows that the warehouse is not online.
func ringsAsUsual(c *Call, host *lab.Host) {
	complete(c, chicago, warehouse)
	c.Expect(Answered(), Rang(warehouse))
	requireEqual(c, "the number of calls offered to the host", 0, host.Offers())
}

func requireInvitation(c *Call, offer *lab.Offer, dialect body.Dialect) {
	err := media.Check(offer.SDP)
	wire(c).Require(err == nil, "the first part of the INVITE", "an offer of G.711 audio", fmt.Sprint(err))
	requireEqual(c, "the type of the second part", dialect, offer.Dialect)
	wire(c).CheckEvent("the event in the INVITE", offer.Event, values{body.Called: string(warehouse), body.Calling: string(chicago)})
	rejects(c, offer, 486)
}

var _ = Spec("rfc3910/5.4/invitation", "RFC 3910 §5.4", "the INVITE has two parts: SDP, and the detection point", func(c *Call) {
	requireInvitation(c, offered(online(c)), body.RFC)
}, callWaiting)

var _ = Spec("spirits-04/3.4/invitation", "SPIRITS draft 04 §3.4", "a host that accepts only the draft's type is invited in it", func(c *Call) {
	host := hostOf(c, owner)
	host.Register(warehouse, 600, body.Draft)
	requireInvitation(c, offered(host), body.Draft)
}, callWaiting, onSwitch, ownPolicy)

var _ = Spec("rfc3910/5.4.2/online-by-register", dispositions, "REGISTER alone puts a line online (method A)", func(c *Call) {
	rejects(c, offered(registers(c, hostOf(c, owner), warehouse, 600)), 486)
}, callWaiting, onSwitch, ownPolicy)

var _ = Spec("rfc3910/5.4.2/online-by-isp", dispositions, "a line is online from the ISP's answer to the end of that call (method B)", func(c *Call) {
	host := wire(c).ArrangedHost()
	c.Dial(warehouse, isp)
	c.HangUp(Caller)
	answered(callsOut)(c)
	isCalled(c)
	c.Expect(Busy())
	wire(c).HangUpEarlier()
	dialsUp(c, warehouse)
	requireEqual(c, "the number of calls offered before the ISP answered", 0, host.Offers())
	rejects(c, offered(host), 603)
	wire(c).HangUpEarlier()
	complete(c, chicago, warehouse)
	c.Expect(Answered(), Rang(warehouse))
}, callWaiting, onSwitch, knownHost)

var _ = Spec("rfc3910/5.4.2/online-by-both", dispositions, "the end of the call to the ISP also ends the registration (method C)", func(c *Call) {
	host := online(c)
	c.HangUp(Caller)
	requireEqual(c, "the number of calls offered to the host", 0, host.Offers())
	ringsAsUsual(c, host)
}, callWaiting, ownPolicy)

var _ = Spec("rfc3910/5.4.2/unregistered", dispositions, "a line that has unregistered rings as usual", func(c *Call) {
	ringsAsUsual(c, registers(c, registers(c, hostOf(c, owner), warehouse, 600), warehouse, 0))
}, callWaiting, onSwitch)

var _ = Spec("rfc3910/5.4.2/registration-expires", dispositions, "a line whose registration has expired rings as usual", func(c *Call) {
	host := hostOf(c, owner)
	wire(c).WaitAtNotifier(granted(c, host.Register(warehouse, brief(c), body.RFC)) + time.Second)
	ringsAsUsual(c, host)
}, callWaiting, onSwitch)

var _ = Spec("rfc3910/8/register", security, "nobody takes a line's calls by a wrong password, or as another user", func(c *Call) {
	guesser, other := wire(c).Host(lab.HostOptions{User: owner, Password: "guess"}), hostOf(c, stranger)
	requireStatus(c, "a wrong password", guesser.Register(warehouse, 600, body.RFC), 401, 403, 407)
	requireStatus(c, "another's line", other.Register(warehouse, 600, body.RFC), forbidden...)
	ringsAsUsual(c, guesser)
	requireEqual(c, "the number of calls offered to the other user", 0, other.Offers())
}, callWaiting, onSwitch)

var _ = Spec("rfc3910/5.4.2/1-on-the-line", dispositions, "a 3xx to the line itself holds the call until the modem is dropped, and the phone rings", func(c *Call) {
	host := online(c)
	offered(host).Redirect(warehouse)
	host.Offers() // so that the modem is dropped only after the notifier has the 3xx
	wire(c).HangUpEarlier()
	wire(c).Settle()
	c.Answer()
	c.Expect(Answered(), Rang(warehouse), CallerID(chicago))
}, callWaiting)

var _ = Spec("rfc3910/5.4.2/1-modem-stays", dispositions, "a line that is not freed in time is busy", func(c *Call) {
	offered(online(c)).Redirect(warehouse)
	wire(c).WaitAtNotifier(10 * time.Second)
	wire(c).Settle()
	c.Expect(Busy(), Tone(BusyTone), NobodyRang())
}, callWaiting, onSwitch, ownPolicy)

func acceptsOverVoIP(c *Call, offer *lab.Offer) *lab.Offer {
	offer.Accept()
	wire(c).Settle()
	c.Expect(Answered())
	return offer
}

var _ = Spec("rfc3910/5.4.3/2-voip", overVoIP, "a 200 connects the caller to the gateway, and audio flows both ways", func(c *Call) {
	offer := acceptsOverVoIP(c, offered(online(c)))
	offer.Converse(11, 22)
	c.HangUp(Caller)
	offer.AwaitEnd("a BYE")
}, callWaiting, onSwitch)

var _ = Spec("rfc3910/5.4.3/host-hangs-up", overVoIP, "the host's BYE releases the caller", func(c *Call) {
	acceptsOverVoIP(c, offered(online(c))).HangUp()
	c.Expect(Cause(16))
}, callWaiting, onSwitch, builtInOnly("the lab's lines stand in for the gateway, whose SIP side they do not see"))

var _ = Spec("rfc3910/5.4.3/ports", overVoIP, "each call reaches the port of its own SDP, and one that finds none is busy", func(c *Call) {
	host := registers(c, hostOf(c, owner), warehouse, 600)
	from := func(caller Number) *lab.Offer { return host.Offered(caller, warehouse) }
	rejects(c, from(chicago), 486) // which must give its port back
	acceptsOverVoIP(c, from(chicago))
	acceptsOverVoIP(c, from(premium)).Converse(33, 44)
	third := from(callCentre)
	third.Accept()
	wire(c).Settle()
	c.Expect(Busy(), NobodyRang())
	third.AwaitEnd("a BYE")
}, callWaiting, onSwitch, ownPolicy)

var _ = Spec("rfc3910/5.4.2/3-reject", dispositions, "a 4xx, 5xx or 6xx gives the caller the busy tone", func(c *Call) {
	host := online(c)
	for _, status := range []int{404, 500, 603} {
		rejects(c, offered(host), status)
	}
}, callWaiting)

var _ = Spec("rfc3910/5.4.2/4-message", dispositions, "a 3xx to a recording plays it, and ends the call", func(c *Call) {
	redirects(c, offered(online(c)), recording)
	c.Expect(Heard(21), NobodyRang())
	wire(c).Require(!wire(c).InProgress(), "the call", "it to end after the recording", "it goes on")
}, callWaiting, onSwitch, Needs(suite.Freephone))

func forwardsTo(to Number) func(*Call) {
	return func(c *Call) {
		redirects(c, offered(online(c)), to)
		c.Answer()
		c.Expect(Answered(), Rang(to), CallerID(chicago), OriginallyFor(warehouse))
	}
}

var _ = Spec("rfc3910/5.4.2/5-voice-mail", dispositions, "a 3xx to voice mail goes there, with the line that was called", forwardsTo(voiceMail), callWaiting)

var _ = Spec("rfc3910/5.4.2/6-forward", dispositions, "a 3xx to another number goes there", forwardsTo(callCentre), callWaiting)

func ignores(c *Call, offer *lab.Offer) {
	wire(c).WaitAtNotifier(wire(c).Network().CallWaiting.RingTime)
	wire(c).Settle()
	offer.AwaitEnd("a CANCEL")
}

var _ = Spec("rfc3910/5.4.2/7-no-response", dispositions, "a call that the host leaves unanswered is withdrawn, and refused", func(c *Call) {
	ignores(c, offered(online(c)))
	c.Expect(NobodyRang())
	wire(c).Require(!wire(c).InProgress(), "the call", "it to be refused", "it goes on")
	if wire(c).OwnNotifier() {
		c.Expect(Busy(), Tone(BusyTone))
	}
}, callWaiting, onSwitch)

var _ = Spec("rfc3910/5.4.2/7-no-response-forwards", dispositions, "or it goes where the line forwards on no answer", func(c *Call) {
	ignores(c, registers(c, hostOf(c, switchboard), sales, 600).Offered(chicago, sales))
	c.Answer()
	c.Expect(Answered(), Rang(callCentre), OriginallyFor(sales))
}, callWaiting, onSwitch, ownPolicy)

var _ = Spec("rfc3910/5.4.2/caller-gives-up", dispositions, "a caller who gives up is withdrawn from the host", func(c *Call) {
	host := online(c)
	offer := offered(host)
	host.Offers() // so that the switch has the SCP's first answer, and can tell it
	c.HangUp(Caller)
	offer.AwaitEnd("a CANCEL")
	c.Expect(Abandoned(), NobodyRang())
}, callWaiting, Recommended())

var _ = Spec("rfc3910/5.4.2/outlasts-tssf", dispositions, "the switch waits for the host's choice beyond Tssf", func(c *Call) {
	host := online(c)
	offer := offered(host)
	host.Offers()
	tssf, _ := wire(c).Timers()
	c.Wait(tssf + time.Second)
	redirects(c, offer, callCentre)
	c.Expect(Rang(callCentre))
}, callWaiting, ownPolicy)

var _ = Spec("spirits/services/forward-before-waiting", beside, "a line that forwards every call is offered none", func(c *Call) {
	host := registers(c, hostOf(c, switchboard), forwarder, 600)
	complete(c, chicago, forwarder)
	c.Expect(Answered(), Rang(warehouse))
	requireEqual(c, "the number of calls offered to the host", 0, host.Offers())
}, callWaiting, onSwitch, ownPolicy)

var _ = Spec("spirits/services/redirect-is-screened", beside, "a host cannot send a call to a number that its line may not dial", func(c *Call) {
	host := registers(c, hostOf(c, switchboard), frontDesk, 600)
	redirects(c, host.Offered(chicago, frontDesk), premium)
	c.Expect(Rejected(), NobodyRang())
}, callWaiting, onSwitch, ownPolicy)
