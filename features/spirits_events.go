package features

import (
	"fmt"
	"slices"
	"strings"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// callEvent is one of the 19 events, and how a call comes to it.
type callEvent struct {
	name body.Name
	// armed is the event in INAP, or zero if the line's trigger shows it.
	armed inap.EventType
	// before takes the call up to the event, and cause makes the event happen.
	before, cause func(*Call)
	values        values
	result        Check
}

func callsOut(c *Call)     { c.Dial(warehouse, callCentre) }
func isCalled(c *Call)     { c.Dial(chicago, warehouse) }
func callerLeaves(c *Call) { c.HangUp(Caller) }

func answered(dial func(*Call)) func(*Call) {
	return func(c *Call) {
		dial(c)
		c.Answer()
	}
}

func meetsBusy(line Number, dial func(*Call)) func(*Call) {
	return func(c *Call) {
		c.Phone(line).IsBusy()
		dial(c)
	}
}

func presses(party Party) func(*Call) { return func(c *Call) { c.Press(party, '5') } }

var (
	calledIs  = values{body.Called: string(callCentre)}
	dialledIs = values{body.Dialled: string(callCentre)}
)

var callEvents = []callEvent{
	{body.OAA, 0, nil, callsOut, calledIs, Rang(callCentre)},
	{body.OCI, 0, nil, callsOut, dialledIs, Rang(callCentre)},
	{body.OAI, inap.AnalysedInformation, nil, callsOut, dialledIs, Rang(callCentre)},
	{body.OTS, inap.OTermSeized, nil, callsOut, calledIs, Rang(callCentre)},
	{body.OA, inap.OAnswer, callsOut, (*Call).Answer, calledIs, Answered()},
	{body.ONA, inap.ONoAnswer, callsOut, (*Call).TimeOut, calledIs, NoAnswer()},
	{body.OCPB, inap.OCalledPartyBusy, nil, meetsBusy(callCentre, callsOut), calledIs, Busy()},
	{body.ORSF, inap.RouteSelectFailure, nil, func(c *Call) { c.Dial(warehouse, noRoute) }, values{body.Called: string(noRoute)}, NobodyRang()},
	{body.OMC, inap.OMidCall, answered(callsOut), presses(Caller), nil, Answered()},
	{body.OAB, inap.OAbandon, callsOut, callerLeaves, nil, Abandoned()},
	{body.OD, inap.ODisconnect, answered(callsOut), callerLeaves, calledIs, Answered()},

	{body.TAA, 0, nil, isCalled, callerIs, Rang(warehouse)},
	{body.TFSA, inap.FacilitySelectedAndAvailable, nil, isCalled, nil, Rang(warehouse)},
	{body.TA, inap.TAnswer, isCalled, (*Call).Answer, callerIs, Answered()},
	{body.TNA, inap.TNoAnswer, isCalled, (*Call).TimeOut, callerIs, NoAnswer()},
	{body.TB, inap.TBusy, nil, meetsBusy(warehouse, isCalled), values{body.Calling: string(chicago), body.Cause: body.Busy}, Busy()},
	{body.TMC, inap.TMidCall, answered(isCalled), presses(Callee), nil, Answered()},
	{body.TAB, inap.TAbandon, isCalled, callerLeaves, nil, Abandoned()},
	{body.TD, inap.TDisconnect, answered(isCalled), callerLeaves, callerIs, Answered()},
}

// inBothModes places a call for each mode. The event is notified when it happens and
// not before, the switch waits at it in mode R, and the call goes on as it would have.
func (e callEvent) inBothModes(c *Call) {
	host := hostOf(c, owner)
	for _, mode := range []body.Mode{body.Notification, body.Request} {
		s := host.Subscribe(watching(warehouse, mode, e.name))
		if e.before != nil {
			e.before(c)
			s.ExpectNothing()
		}
		e.cause(c)
		s.ExpectEvent(e.name, e.values)
		if c.Expect(e.result); e.armed != 0 && (mode == body.Request || wire(c).OwnNotifier()) {
			c.Expect(reportedAs(e.armed, mode == body.Request))
		}
		if wire(c).InProgress() {
			c.HangUp(Caller)
		}
	}
}

func reports(call *verdict.Call) (all []verdict.Report) {
	for _, d := range call.Dialogues {
		all = append(all, d.Reports...)
	}
	return all
}

func reportedAs(event inap.EventType, request bool) Check {
	return judged(func(call *verdict.Call) *verdict.Finding {
		found := slices.ContainsFunc(reports(call), func(r verdict.Report) bool { return r.Event == event && r.Request == request })
		return verdict.Mismatch(found, "the events reported", fmt.Sprint(verdict.Report{Event: event, Request: request}), verdict.List(reports(call)))
	})
}

func init() {
	for _, e := range callEvents {
		section, sides := "5.2.1", notifier
		if e.name.LineParameter() == body.Called {
			section = "5.2.2"
		}
		id, title := "rfc3910/"+section+"/"+strings.ToLower(string(e.name)), e.name.Title()+" is notified with its parameters, in both modes"
		if e.name == body.ONA {
			// RFC 3976 §5.1 takes a 408 to DP 21, so a proxy has this event only under the older mapping.
			sides = onSwitch
			Spec(id+"-draft-2000", "RFC 3910 §"+section, title+", from a proxy", e.inBothModes, notifier, Only(SIP), draft2000)
		}
		Spec(id, "RFC 3910 §"+section, title, e.inBothModes, sides)
	}
}

var _ = Spec("rfc3910/5.2.1/od-by-callee", "RFC 3910 §5.2.1", "OD is also notified when the other party hangs up", func(c *Call) {
	s := c.Subscribe(warehouse, "OD")
	answered(callsOut)(c)
	c.HangUp(Callee)
	s.Expect(Notification{Event: "OD", Called: callCentre})
}, notifier)

var _ = Spec("rfc3910/5.2.2/td-by-callee", "RFC 3910 §5.2.2", "TD is also notified when the line itself hangs up", func(c *Call) {
	s := c.Subscribe(warehouse, "TD")
	answered(isCalled)(c)
	c.HangUp(Callee)
	s.Expect(Notification{Event: "TD", Calling: chicago})
}, notifier)

var _ = Spec("rfc3910/5.2/only-its-own", "RFC 3910 §5.2", "other events, the other half and other lines notify nothing", func(c *Call) {
	s := c.Subscribe(warehouse, "TB", "TAB", "OA")
	complete(c, chicago, warehouse)
	complete(c, plain, callCentre)
	meetsBusy(plain, func(c *Call) { c.Dial(chicago, plain) })(c)
	s.ExpectNothing()
}, notifier)

// The documents do not say how subscriptions and services share a call.
const beside = "sinlab: subscriptions beside services"

var _ = Spec("spirits/services/cnam", beside, "a watched line still shows the caller's name", func(c *Call) {
	s := hostOf(c, owner).Subscribe(watching(warehouse, body.Request, body.TAA))
	complete(c, frontDesk, warehouse)
	s.ExpectEvent(body.TAA, values{body.Calling: string(frontDesk)})
	c.Expect(Answered(), Name("FRONT DESK"))
}, notifier, callingName)

var _ = Spec("spirits/services/ocs", beside, "a watched line's barred call is notified, and barred", func(c *Call) {
	host := hostOf(c, switchboard)
	collected, answer := host.Subscribe(watching(frontDesk, body.Request, body.OCI)), host.Subscribe(watching(frontDesk, body.Request, body.OA))
	c.Dial(frontDesk, premium)
	barred(c)
	collected.ExpectEvent(body.OCI, values{body.Dialled: string(premium)})
	answer.ExpectNothing()
}, notifier, screening)

var _ = Spec("spirits/services/abbreviated", beside, "DialledDigits is the short code, and CalledPartyNumber what it stands for", func(c *Call) {
	analysed, answer := c.Subscribe(frontDesk, "OAI"), c.Subscribe(frontDesk, "OA")
	complete(c, frontDesk, "21")
	analysed.Expect(Notification{Event: "OAI", Dialled: "21"})
	answer.Expect(Notification{Event: "OA", Called: warehouse})
}, notifier, abbreviated)

var _ = Spec("spirits/services/forward-on-busy", beside, "one report serves a subscription and forwarding on busy", func(c *Call) {
	busy, end := c.Subscribe(sales, "TB"), c.Subscribe(sales, "TD")
	c.Phone(sales).IsBusy()
	complete(c, chicago, sales)
	busy.Expect(Notification{Event: "TB", Calling: chicago, Cause: body.Busy})
	end.Expect(Notification{Event: "TD", Calling: chicago})
	c.Expect(Answered(), Rang(warehouse))
}, notifier, Needs(suite.CallForwarding))

var _ = Spec("spirits/services/forward-outlasts", beside, "forwarding on no answer stays armed when a subscription to it ends", func(c *Call) {
	s := hostOf(c, switchboard).Subscribe(watching(sales, body.Request, body.TNA))
	c.Dial(chicago, sales)
	s.Refresh(0)
	c.TimeOut()
	c.Answer()
	c.Expect(Answered(), Rang(sales, callCentre))
}, notifier, Needs(suite.CallForwarding))

var _ = Spec("spirits/services/calling-card", beside, "a mid-call key serves a subscription and the calling card, whose PIN is not notified", func(c *Call) {
	key, answer := c.Subscribe(warehouse, "OMC"), c.Subscribe(warehouse, "OA")
	c.Dial(warehouse, cardAccess)
	enterAll(c, card, pin, destination(callCentre))
	c.Answer()
	answer.Expect(Notification{Event: "OA", Called: cardAccess})
	key.ExpectNothing()
	c.Press(Caller, '#')
	key.Expect(Notification{Event: "OMC"})
	c.Enter(destination(chicago))
	c.Answer()
	c.Expect(Answered(), Rang(callCentre, chicago))
}, onSwitch, ownPolicy)

var _ = Spec("spirits/services/onward-leg", beside, "a caller's subscription does not learn where the callee forwards", func(c *Call) {
	host := hostOf(c, switchboard)
	s := host.Subscribe(watching(plain, body.Notification, body.OA))
	complete(c, plain, forwarder)
	s.ExpectEvent(body.OA, values{body.Called: string(forwarder)})
	c.Expect(Rang(warehouse))
}, notifier, ownPolicy)

var _ = Spec("spirits/services/withheld", beside, "a withheld number is in no NOTIFY", func(c *Call) {
	s := subscribe(c, body.TAA)
	c.DialWithheld(chicago, warehouse)
	n := s.ExpectEvent(body.TAA, nil)
	wire(c).Require(!strings.Contains(n.Request.String(), string(chicago[1:])), "the NOTIFY", "no trace of the caller's number", n.String())
}, notifier, Needs(suite.Privacy))

var _ = Spec("spirits/services/disarmed-at-switch", beside, "the switch no longer waits at the events of a subscription that has ended", func(c *Call) {
	s := hostOf(c, owner).Subscribe(watching(warehouse, body.Request, body.TA))
	isCalled(c)
	s.Refresh(0)
	s.ExpectEnd()
	s.ExpectNothing()
	c.Answer()
	c.Expect(Answered(), Reported(terminatingKey))
}, notifier, ownPolicy)

var _ = Spec("spirits/services/armed-in-call", "RFC 3910 §5.3.5", "a subscription is armed in a call that is already watched", func(c *Call) {
	end := c.Subscribe(warehouse, "TD")
	answered(isCalled)(c)
	for range 2 {
		key := c.Subscribe(warehouse, "TMC")
		key.ExpectNothing()
		c.Press(Callee, '5')
		key.Expect(Notification{Event: "TMC"})
	}
	c.HangUp(Caller)
	end.Expect(Notification{Event: "TD"})
}, notifier, ownPolicy)

var _ = Spec("spirits/services/cs1", beside, "a CS-1 switch is armed only with the events that it has", func(c *Call) {
	s := subscribe(c, body.TFSA, body.TA)
	complete(c, chicago, warehouse)
	s.ExpectEvent(body.TA, callerIs)
}, onSwitch, in(lab.Layout{Variant: inap.CS1}))
