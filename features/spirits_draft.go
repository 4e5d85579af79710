package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	body "github.com/sinlab/sinlab/internal/spiritsbody"
)

// What depends on the body is tried in the dialect of draft 04 too.

func inDraft(request subscriber.Request) subscriber.Request {
	request.Dialect = body.Draft
	return request
}

var _ = Spec("spirits-04/3.3.1/rest-disarmed", "SPIRITS draft 04 §3.3.1", "of several DPs the first fires, and the rest are disarmed", func(c *Call) {
	s := hostOf(c, owner).Subscribe(inDraft(forWarehouse(body.TAA, body.OD, body.OA)))
	complete(c, warehouse, callCentre)
	s.ExpectEvent(body.OA, calledIs)
	isCalled(c)
	s.ExpectNothing()
}, onSwitch, builtInOnly("the draft shows the body of TAA alone"))

var _ = Spec("spirits-04/3.3.4/bodies", "SPIRITS draft 04 §3.3.4", "a first SUBSCRIBE needs a DP with its line, and an Accept that fits", func(c *Call) {
	refusesBodies(inDraft(withDocument("")), inDraft(withDocument("<spirits-event/>")), inDraft(withText("CallingPartySubaddress", "Other")))(c)
	refuses(inDraft(withHeader("Accept", string(body.RFC))), 406)(c)
}, onSwitch, draftDialect)

var _ = Spec("spirits-04/3.3.7/anothers-line", "SPIRITS draft 04 §3.3.7", "a user may not watch another's line",
	turnsAway(lab.HostOptions{User: stranger}, inDraft(subscriber.Request{Line: clerk, Events: forWarehouse(body.TAA).Events}), append(forbidden, 400)...),
	onSwitch, draftDialect)
