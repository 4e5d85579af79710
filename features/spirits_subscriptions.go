package features

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/sipstack"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

const (
	normativeUsage = "RFC 3910 §5.3.1"
	generation     = "RFC 3910 §5.3.8"
	eventFramework = "RFC 3265 §3.1"
)

// callerID is the documents' example: Internet Caller-ID, through a gateway.
func callerID(dialect body.Dialect) func(*Call) {
	return func(c *Call) {
		request := forWarehouse(body.TAA)
		request.Dialect = dialect
		s := wire(c).Host(lab.HostOptions{User: owner, ViaGateway: true}).Subscribe(request)
		complete(c, chicago, warehouse)
		s.ExpectEvent(body.TAA, callerIs)
		c.Expect(Answered(), Rang(warehouse))
	}
}

var _ = Spec("rfc3910/5.3.13/caller-id", "RFC 3910 §5.3.13", "Internet Caller-ID gives the caller's number", callerID(body.RFC), notifier)

var _ = Spec("spirits-04/3.3.13/caller-id", "SPIRITS draft 04 §3.3.13", "the flow F1 to F14 works in the draft's dialect", callerID(body.Draft), notifier, draftDialect)

var _ = Spec("spirits-04/3.3.6/dialects-apart", "SPIRITS draft 04 §3.3.6", "each subscriber is notified in its own dialect", func(c *Call) {
	draft, rfc := hostOf(c, owner).Subscribe(inDraft(watching(warehouse, body.Request, body.TAA))), subscribe(c, body.TAA)
	isCalled(c)
	text := string(draft.ExpectEvent(body.TAA, callerIs).Request.Body())
	wire(c).Require(strings.Contains(text, "Termination_Attempt_Authorized>"), "the draft's body", "the DP's own element", text)
	rfc.ExpectEvent(body.TAA, callerIs)
}, onSwitch, draftDialect)

var _ = Spec("rfc3910/5.3.1/rest-disarmed", normativeUsage, "of several events the first fires, and the rest are disarmed", func(c *Call) {
	s := subscribe(c, body.TB, body.TD, body.TA, body.OCI)
	answered(isCalled)(c)
	s.ExpectEvent(body.TA, callerIs)
	c.HangUp(Caller)
	callsOut(c)
	s.ExpectNothing()
}, notifier)

var _ = Spec("rfc3910/5.3.1/fires-once", normativeUsage, "a subscription that has fired is over, and the next call needs a new one", func(c *Call) {
	first := subscribe(c, body.TAA)
	complete(c, chicago, warehouse)
	first.ExpectEvent(body.TAA, callerIs)
	first.Refresh(600)
	requireStatus(c, "a refresh after the event", first.Outcome(), 481)
	second := subscribe(c, body.TAA)
	complete(c, premium, warehouse)
	second.ExpectEvent(body.TAA, values{body.Calling: string(premium)})
	first.ExpectNothing()
}, onSwitch)

var _ = Spec("rfc3910/5.3.1/several-subscribers", normativeUsage, "each subscriber to a line is notified, in its own mode", func(c *Call) {
	leaver, first := subscribe(c, body.TA), subscribe(c, body.TA)
	second := hostOf(c, switchboard).Subscribe(watching(warehouse, body.Request, body.TA))
	isCalled(c)
	leaver.Refresh(0)
	leaver.ExpectEnd()
	c.Answer()
	first.ExpectEvent(body.TA, callerIs)
	second.ExpectEvent(body.TA, callerIs)
	leaver.ExpectNothing()
}, notifier)

// requirePackageHeaders checks Event in each NOTIFY, and Allow-Events wherever it is: the examples have it only in some messages.
func requirePackageHeaders(c *Call, s *lab.Subscription, pkg body.Package) {
	messages := []sip.Message{s.Outcome().Response}
	for _, n := range s.Received() {
		event, _, _ := strings.Cut(sipstack.Header(n.Request, "Event"), ";")
		requireEqual(c, "Event in a NOTIFY", string(pkg), strings.TrimSpace(event))
		messages = append(messages, n.Request)
	}
	messages = slices.DeleteFunc(messages, func(m sip.Message) bool { return sipstack.Header(m, "Allow-Events") == "" })
	wire(c).Require(len(messages) > 0, "Allow-Events", "one in the 2xx or a NOTIFY", "none")
	for _, m := range messages {
		allowed := sipstack.List(m, "Allow-Events")
		wire(c).Require(slices.Contains(allowed, string(pkg)), "Allow-Events", "a list with "+string(pkg), verdict.List(allowed))
	}
}

var _ = Spec("rfc3910/5.3.2/headers", "RFC 3910 §5.3.2", "Event and Allow-Events name spirits-INDPs", func(c *Call) {
	s := subscribe(c, body.TAA)
	isCalled(c)
	s.ExpectEvent(body.TAA, nil)
	requirePackageHeaders(c, s, body.INDPs)
}, onSwitch)

// requireOpening checks the start of a subscription: 200 and active, or 202, pending and active, with no body.
func requireOpening(c *Call, s *lab.Subscription, whilePending func()) {
	s.NeedAccepted()
	var opening []subscriber.Notification
	if s.Outcome().Response.StatusCode == sip.StatusAccepted {
		opening = append(opening, s.Next("one that says pending"))
		requireEqual(c, "the state after a 202", subscriber.Pending, opening[0].State)
		whilePending()
	}
	for _, n := range append(opening, s.AwaitActive()) {
		wire(c).Require(len(n.Request.Body()) == 0, "a NOTIFY before any event", "no body", n.String())
	}
}

var _ = Spec("rfc3910/5.3.8/active", generation, "an accepted subscription gets an empty NOTIFY that says active", func(c *Call) {
	requireOpening(c, hostOf(c, owner).Try(forWarehouse(body.TAA)), func() {})
}, onSwitch)

var slowArming = in(lab.Layout{Notifying: lab.NotifierLayout{ArmingTime: time.Minute}})

// armSlowly makes a subscription that is pending while something happens, of which it must hear nothing.
func armSlowly(c *Call, request subscriber.Request, meanwhile func()) *lab.Subscription {
	s := hostOf(c, owner).Try(request)
	requireStatus(c, "SUBSCRIBE", s.Outcome(), 202)
	requireOpening(c, s, func() {
		meanwhile()
		s.ExpectNothing()
		wire(c).WaitAtNotifier(time.Minute)
	})
	return s
}

var _ = Spec("rfc3910/5.3.8/pending", generation, "slow arming gives 202, then pending, then active", func(c *Call) {
	s := armSlowly(c, forWarehouse(body.TAA), func() { complete(c, premium, warehouse) })
	isCalled(c)
	s.ExpectEvent(body.TAA, callerIs)
}, onSwitch, slowArming)

var _ = Spec("rfc3910/5.3.10/no-forking", "RFC 3910 §5.3.10", "a second branch of a SUBSCRIBE makes no second subscription", func(c *Call) {
	host := hostOf(c, owner)
	s := host.Subscribe(forWarehouse(body.TAA))
	first := s.Outcome().Request
	branch := host.Try(edited(func(req *sip.Request) {
		req.ReplaceHeader(sip.HeaderClone(first.CallID()))
		req.ReplaceHeader(sip.HeaderClone(first.From()))
	}))
	requireStatus(c, "the second branch", branch.Outcome(), 482)
	isCalled(c)
	s.ExpectEvent(body.TAA, callerIs)
}, onSwitch, Recommended())

var _ = Spec("rfc3910/5.3.11/rate", "RFC 3910 §5.3.11", "a subscription takes two NOTIFY requests, or three after a 202", func(c *Call) {
	s := subscribe(c, body.TD)
	complete(c, chicago, warehouse)
	s.ExpectEvent(body.TD, callerIs)
	expected := map[int]int{200: 2, 202: 3}[s.Outcome().Response.StatusCode]
	requireEqual(c, "the number of NOTIFY requests", expected, len(s.Received()))
}, onSwitch, Recommended())

// requireInline checks that the state is in the NOTIFY itself, and that it is small enough for UDP.
func requireInline(c *Call, host *lab.Host) {
	const largestDatagram = 1300
	for _, p := range host.Packets() {
		if isRequest(sip.NOTIFY)(p.Message) {
			fits := p.From.Transport != sipstack.UDP || len(p.Raw) <= largestDatagram
			wire(c).Require(fits, "a NOTIFY over UDP", "at most 1300 bytes", fmt.Sprint(len(p.Raw)))
		}
	}
}

var _ = Spec("rfc3910/5.3.14/inline", "RFC 3910 §5.3.14", "the event is in the NOTIFY itself, which fits in a datagram", func(c *Call) {
	host := hostOf(c, owner)
	s := host.Subscribe(forWarehouse(body.TB))
	meetsBusy(warehouse, isCalled)(c)
	s.ExpectEvent(body.TB, callerIs)
	requireInline(c, host)
}, onSwitch)

// briefly subscribes for a short time, and returns that time.
func briefly(c *Call, name body.Name) (*lab.Subscription, time.Duration) {
	request := forWarehouse(name)
	request.Expires = brief(c)
	s := hostOf(c, owner).Subscribe(request)
	o := s.Outcome()
	lasts, asked := granted(c, o), sipstack.Header(o.Request, "Expires")
	most, _ := time.ParseDuration(asked + "s")
	wire(c).Require(lasts <= most, "Expires in the 2xx", "at most "+asked, lasts.String())
	return s, lasts
}

var _ = Spec("rfc3265/3.1.4/refresh", eventFramework, "a refresh is confirmed, and outlasts the first expiry", func(c *Call) {
	s, lasts := briefly(c, body.TAA)
	s.Refresh(600)
	s.NeedAccepted()
	s.AwaitActive()
	wire(c).WaitAtNotifier(lasts + time.Second)
	isCalled(c)
	s.ExpectEvent(body.TAA, callerIs)
}, onSwitch)

var _ = Spec("rfc3265/3.1.4/unsubscribe", eventFramework, "a SUBSCRIBE with Expires 0 and no body ends the subscription", func(c *Call) {
	s := subscribe(c, body.TAA)
	s.Refresh(0)
	s.NeedAccepted()
	s.ExpectEnd()
	isCalled(c)
	s.ExpectNothing()
}, notifier)

var _ = Spec("rfc3265/3.1.6/expiry", eventFramework, "a subscription that is not refreshed ends with the reason timeout", func(c *Call) {
	s, lasts := briefly(c, body.TAA)
	wire(c).WaitAtNotifier(lasts)
	n := s.ExpectEnd()
	wire(c).Prefer(n.Reason == "timeout", "the reason", "timeout", n.String())
	isCalled(c)
	s.ExpectNothing()
}, onSwitch)

var _ = Spec("rfc3265/3.3.6/fetch", "RFC 3265 §3.3.6", "a first SUBSCRIBE with Expires 0 arms nothing", func(c *Call) {
	s := hostOf(c, owner).Try(withHeader("Expires", "0"))
	s.NeedAccepted()
	s.ExpectEnd()
	isCalled(c)
	s.ExpectNothing()
}, onSwitch)

var _ = Spec("rfc3265/3.1.4/notify-first", eventFramework, "a NOTIFY that overtakes the 200 makes the dialog", func(c *Call) {
	var held []sipstack.Delivery
	var overtaken bool
	host := wire(c).Host(lab.HostOptions{User: owner, Filter: func(p sipstack.Packet) []sipstack.Delivery {
		switch res, isResponse := p.Message.(*sip.Response); {
		case p.Sent || overtaken:
		case isResponse && res.IsSuccess():
			held = p.Pass()
			return nil
		case isRequest(sip.NOTIFY)(p.Message):
			overtaken = true
			return append(p.Pass(), held...)
		}
		return p.Pass()
	}})
	s := host.Subscribe(forWarehouse(body.TAA))
	s.Refresh(600)
	s.NeedAccepted()
	isCalled(c)
	s.ExpectEvent(body.TAA, callerIs)
}, notifier)

var _ = Spec("rfc3265/3.2.2/subscriber-restarted", "RFC 3265 §3.2.2", "a call goes on when its subscriber in mode R answers 481", func(c *Call) {
	hostOf(c, owner).Subscribe(watching(warehouse, body.Request, body.TAA)).Forget()
	complete(c, chicago, warehouse)
	c.Expect(Answered())
}, notifier)

var _ = Spec("rfc3265/3.2.2/subscriber-silent", "RFC 3265 §3.2.2", "a call waits for a subscriber in mode R, but not for long", func(c *Call) {
	const patience = 2 * time.Second
	host := wire(c).Host(lab.HostOptions{User: owner, Filter: func(p sipstack.Packet) []sipstack.Delivery {
		if !p.Sent && isRequest(sip.NOTIFY)(p.Message) && len(p.Message.Body()) > 0 {
			return nil
		}
		return p.Pass()
	}})
	s := host.Subscribe(watching(warehouse, body.Request, body.TAA))
	start := time.Now()
	wire(c).Place(chicago, warehouse)
	s.ExpectNothing()
	// On a machine that stalls, the notifier's patience may run out by itself.
	wire(c).Require(!wire(c).Ringing() || time.Since(start) >= patience, "the call", "it to wait for the NOTIFY's answer", "the phone rings")
	wire(c).WaitAtNotifier(patience)
	wire(c).Settle()
	c.Answer()
	c.Expect(Answered())
}, onSwitch, ownPolicy)
