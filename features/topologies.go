package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// tableOne places the calls of Table I, and then a busy, an abandoned and a callee-cleared one.
func tableOne(c *Call) {
	c.Dial(frontDesk, premium)
	barred(c)
	complete(c, frontDesk, "21")
	c.Expect(Answered(), Rang(warehouse), Name("FRONT DESK"))
	complete(c, frontDesk, forwarder)
	c.Expect(Answered(), Rang(warehouse), Name("FRONT DESK"), OriginallyFor(forwarder))
	complete(c, frontDesk, freephone)
	c.Expect(Answered(), Rang(callCentre))

	c.Phone(callCentre).IsBusy()
	complete(c, chicago, freephoneWithSpare)
	c.Expect(Answered(), Rang(plain))
	c.Dial(chicago, sales)
	c.HangUp(Caller)
	c.Expect(Abandoned(), Reported(terminatingKey, notified(inap.TAbandon)))
	c.DialWithheld(frontDesk, warehouse)
	c.Answer()
	c.HangUp(Callee)
	c.Expect(Answered(), Name(""), CallerID(""))
}

var (
	_ = Spec("topology/three-proxies", "RFC 3976 §4.2", "originating and terminating proxies, each with its SCP, serve a call across a plain proxy",
		tableOne, in(lab.Layout{Topology: lab.ThreeProxies}))
	_ = Spec("topology/sip-to-pstn", "2000 draft §4", "a SIP caller reaches lines through a gateway",
		tableOne, in(lab.Layout{Topology: lab.ToPSTN}))
	_ = Spec("topology/pstn-to-sip", "RFC 3976 §4.2", "a line reaches SIP phones through a gateway",
		tableOne, in(lab.Layout{Topology: lab.FromPSTN}))
	_ = Spec("topology/b2bua", "RFC 3976 §3.1", "a B2BUA gives the same services as a proxy",
		tableOne, in(lab.Layout{B2BUA: true}))
	_ = Spec("rfc3976/7/tls", "RFC 3976 §7", "the services work over TLS",
		tableOne, in(lab.Layout{TLS: true}))
	_ = Spec("rfc3976/7/digest", "RFC 3976 §7", "authenticated phones get the services, with one query for each call",
		tableOne, in(lab.Layout{Authenticate: true}))
	_ = Spec("draft2000/5/services", "2000 draft §5", "the draft's mapping gives the same services",
		tableOne, draft2000)
)

var draft2000 = in(lab.Layout{Mapping: "draft-2000"})

var _ = Spec("draft2000/5.1/failure", "2000 draft §5.1", "under the draft's mapping a service can reroute a refused call", func(c *Call) {
	c.Script(originatingKey, watch(requested(inap.RouteSelectFailure)), Send(connect(chicago)))
	c.Phone(callCentre).Rejects(404)
	complete(c, plain, callCentre)
	c.Expect(Answered(), Rang(chicago), Reported(originatingKey, requested(inap.RouteSelectFailure)))
}, draft2000)

var _ = Spec("topology/no-answer-across-proxies", "RFC 3976 §4.2", "the terminating proxy forwards a call that rings out", func(c *Call) {
	c.Dial(frontDesk, sales)
	c.TimeOut()
	c.Answer()
	c.Expect(Answered(), Rang(sales, callCentre), Name("FRONT DESK"))
}, in(lab.Layout{Topology: lab.ThreeProxies}))
