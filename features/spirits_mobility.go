package features

import (
	"fmt"
	"strings"
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/suite"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
)

// The package spirits-user-prof. Here the warehouse's number is a mobile's.

var mobility = both(onSwitch, Needs(suite.Mobility))

var mobilityEvents = []struct {
	name  body.Name
	event gsmmap.Event
	cell  uint16
}{
	{body.LUSV, gsmmap.LocationUpdateSameVLR, 101},
	{body.LUDV, gsmmap.LocationUpdateOtherVLR, 202},
	{body.REG, gsmmap.IMSIAttach, 45987},
	{body.UNREGMS, gsmmap.MSInitiatedDetach, 0},
	{body.UNREGNTWK, gsmmap.NetworkInitiatedDetach, 0},
}

func init() {
	for _, e := range mobilityEvents {
		Spec("rfc3910/6.1/"+strings.ToLower(string(e.name)), "RFC 3910 §6.1", e.name.Title()+" is notified with its parameters, and no other event is", func(c *Call) {
			s := subscribe(c, e.name)
			for _, other := range mobilityEvents {
				if other != e {
					wire(c).Move(warehouse, other.event, other.cell)
				}
			}
			wire(c).Move(clerk, e.event, e.cell)
			s.ExpectNothing()
			wire(c).Move(warehouse, e.event, e.cell)
			s.ExpectEvent(e.name, inCell(c, e.cell))
		}, mobility)
	}
}

// inCell knows only how our own notifier writes a cell, which RFC 3910 §6.1 leaves to the operator.
func inCell(c *Call, cell uint16) values {
	if cell == 0 || !wire(c).OwnNotifier() {
		return nil
	}
	return values{body.Cell: fmt.Sprint(cell)}
}

func attaches(c *Call) { wire(c).Move(warehouse, gsmmap.IMSIAttach, 1) }

// expectLasting expects an event after which the subscription is still active.
func expectLasting(c *Call, s *lab.Subscription, name body.Name, v values) {
	n := s.ExpectEvent(name, v)
	if n.Reason == "fired" && !wire(c).OwnNotifier() {
		wire(c).Abort(lab.Unsupported("the device ends a mobility subscription at its first event, as the example in RFC 3910 §6.14 does"))
	}
	requireEqual(c, "the state after "+string(name), subscriber.Active, n.State)
}

var _ = Spec("rfc3910/6.2/lasts", "RFC 3910 §6.2", "one subscription gives each of its events, again and again", func(c *Call) {
	s := subscribe(c, body.REG, body.UNREGMS)
	for range 2 {
		attaches(c)
		expectLasting(c, s, body.REG, nil)
		wire(c).Move(warehouse, gsmmap.MSInitiatedDetach, 0)
		expectLasting(c, s, body.UNREGMS, nil)
	}
}, mobility)

var _ = Spec("rfc3910/6.3/headers", "RFC 3910 §6.3", "Event and Allow-Events name spirits-user-prof, and the event is in the NOTIFY itself", func(c *Call) {
	host := hostOf(c, owner)
	s := host.Subscribe(forWarehouse(body.REG))
	attaches(c)
	s.ExpectEvent(body.REG, nil)
	requirePackageHeaders(c, s, body.UserProf)
	requireInline(c, host)
}, mobility)

var _ = Spec("rfc3910/6.5/bodies", "RFC 3910 §6.5", "a first SUBSCRIBE needs a body with the mobile's number, and an Accept that fits", func(c *Call) {
	like := func(other subscriber.Request) subscriber.Request {
		request := forWarehouse(body.REG)
		request.Edit = other.Edit
		return request
	}
	refusesBodies(like(withDocument("")), like(withText("CalledPartyNumber", "Cell-ID")))(c)
	requireStatus(c, "a wrong Accept", hostOf(c, owner).Try(like(withHeader("Accept", "text/plain"))).Outcome(), 406)
}, mobility)

var _ = Spec("rfc3910/6.6/duration", "RFC 3910 §6.6", "a subscription lasts until it expires, unless it is refreshed or ended", func(c *Call) {
	lapsing, lasts := briefly(c, body.REG)
	refreshed, _ := briefly(c, body.REG)
	ended := subscribe(c, body.REG)
	refreshed.Refresh(600)
	ended.Refresh(0)
	ended.ExpectEnd()
	wire(c).WaitAtNotifier(lasts + time.Second)
	lapsing.ExpectEnd()
	attaches(c)
	refreshed.ExpectEvent(body.REG, nil)
	lapsing.ExpectNothing()
	ended.ExpectNothing()
}, mobility)

var _ = Spec("rfc3910/6.8/access", "RFC 3910 §6.8", "a wrong password, or another's mobile, is refused", func(c *Call) {
	guess := wire(c).Host(lab.HostOptions{User: owner, Password: "guess"}).Try(forWarehouse(body.REG))
	other := hostOf(c, stranger).Try(forWarehouse(body.REG))
	requireStatus(c, "a wrong password", guess.Outcome(), 401, 403, 407)
	requireStatus(c, "another's mobile", other.Outcome(), forbidden...)
	attaches(c)
	requireEqual(c, "the number of NOTIFY requests", 0, len(guess.Received())+len(other.Received()))
}, mobility)

var _ = Spec("rfc3910/6.9/active", "RFC 3910 §6.9", "an accepted subscription gets an empty NOTIFY that says active", func(c *Call) {
	requireOpening(c, hostOf(c, owner).Try(forWarehouse(body.REG)), func() {})
}, mobility)

var _ = Spec("rfc3910/6.9/pending", "RFC 3910 §6.9", "slow marking gives 202, then pending, then active", func(c *Call) {
	s := armSlowly(c, forWarehouse(body.REG), func() { attaches(c) })
	attaches(c)
	s.ExpectEvent(body.REG, nil)
}, mobility, slowArming)

var _ = Spec("rfc3910/6.12/fifteen-seconds", "RFC 3910 §6.12", "a location update within 15 s of the last NOTIFY for one is discarded", func(c *Call) {
	const overHalf = 8 * time.Second
	s := subscribe(c, body.LUSV, body.LUDV, body.REG)
	wire(c).Move(warehouse, gsmmap.LocationUpdateSameVLR, 1)
	expectLasting(c, s, body.LUSV, inCell(c, 1))
	wire(c).WaitAtNotifier(overHalf)
	wire(c).Move(warehouse, gsmmap.LocationUpdateOtherVLR, 2)
	s.ExpectNothing()
	attaches(c) // other events are not held back
	expectLasting(c, s, body.REG, nil)

	// What was discarded does not come late, and has not restarted the timer. A NOTIFY does.
	wire(c).WaitAtNotifier(overHalf)
	s.ExpectNothing()
	wire(c).Move(warehouse, gsmmap.LocationUpdateSameVLR, 3)
	expectLasting(c, s, body.LUSV, inCell(c, 3))
	wire(c).Move(warehouse, gsmmap.LocationUpdateSameVLR, 4)
	s.ExpectNothing()
}, mobility)

var _ = Spec("rfc3265/3.2.2/subscriber-gone", "RFC 3265 §3.2.2", "a 481 to a NOTIFY ends the subscription", func(c *Call) {
	s := subscribe(c, body.REG)
	s.Forget()
	attaches(c)
	s.AwaitStray()
	before := len(s.Received())
	attaches(c)
	requireEqual(c, "the number of NOTIFY requests after the 481", 0, len(s.Received())-before)
}, mobility)

var _ = Spec("spirits-04/4.3/mobility", "SPIRITS draft 04 §4.3", "the draft's dialect has spirits-user-prof too", func(c *Call) {
	s := hostOf(c, owner).Subscribe(inDraft(forWarehouse(body.REG)))
	attaches(c)
	s.ExpectEvent(body.REG, inCell(c, 1))
	requirePackageHeaders(c, s, body.UserProf)
}, mobility, builtInOnly("the draft leaves the bodies of this package open"))
