package features

import (
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// Freephone and number portability: the services that translate a number at analysis.

var freephoneService = Needs(suite.Freephone)

var _ = Spec("rfc3976/6/freephone", "RFC 3976 §6", "an 800 number is translated", func(c *Call) {
	complete(c, frontDesk, freephone)
	c.Expect(Answered(), Status(200), Rang(callCentre), CallerID(frontDesk), Queried(freephoneKey, inap.AnalysedInformation, freephone))
}, freephoneService)

var _ = Spec("freephone/ordinary-number", "RFC 3976 §5.1", "an ordinary number is not translated", func(c *Call) {
	complete(c, chicago, callCentre)
	c.Expect(Answered(), Rang(callCentre), NotQueried(freephoneKey))
}, freephoneService)

var _ = Spec("freephone/unassigned", "RFC 3976 §5.1", "an 800 number that nobody has leads nowhere", func(c *Call) {
	c.Dial(chicago, "18005550000")
	c.Expect(Unreachable(), Cause(1), SuggestedStatus(404), NobodyRang(), Queried(freephoneKey, inap.AnalysedInformation, "18005550000"))
}, freephoneService)

var _ = Spec("freephone/by-origin", "RFC 3976 §5.1", "the route depends on who calls", func(c *Call) {
	c.At(time.Monday, 9, 0)
	complete(c, chicago, freephone)
	c.Expect(Answered(), Rang(warehouse))
	complete(c, premium, freephone)
	c.Expect(Answered(), Rang(callCentre))
}, freephoneService)

var _ = Spec("freephone/by-time", "RFC 3976 §5.1", "the route depends on the day and the hour", func(c *Call) {
	c.At(time.Friday, 16, 59)
	complete(c, chicago, freephone)
	c.Expect(Answered(), Rang(warehouse))
	c.At(time.Friday, 17, 0)
	complete(c, chicago, freephone)
	c.Expect(Answered(), Rang(callCentre))
	c.At(time.Saturday, 12, 0)
	complete(c, chicago, freephone)
	c.Expect(Answered(), Rang(callCentre))
}, freephoneService)

var _ = Spec("freephone/alternative-on-busy", "RFC 3976 §5.1", "a busy destination gives way to the alternative", func(c *Call) {
	c.Phone(callCentre).IsBusy()
	complete(c, chicago, freephoneWithSpare)
	c.Expect(Answered(), Rang(plain), Reported(freephoneKey, requested(inap.OCalledPartyBusy)))
}, freephoneService, Needs(suite.Events))

var _ = Spec("freephone/alternative-unused", "RFC 3976 §5.1", "a free destination takes the call itself", func(c *Call) {
	complete(c, chicago, freephoneWithSpare)
	c.Expect(Answered(), Rang(callCentre), Reported(freephoneKey, notified(inap.OAnswer)))
}, freephoneService, Needs(suite.Events))

var _ = Spec("lnp/ported", "RFC 3976 §5.1", "a ported number reaches its new network", func(c *Call) {
	complete(c, chicago, ported)
	c.Expect(Answered(), Rang(callCentre), Queried(portabilityKey, inap.AnalysedInformation, ported))
}, Needs(suite.NumberPortability))

var _ = Spec("lnp/not-ported", "RFC 3976 §5.1", "its neighbour stays where it is", func(c *Call) {
	complete(c, chicago, notPorted)
	c.Expect(Answered(), Rang(notPorted), Queried(portabilityKey, inap.AnalysedInformation, notPorted))
}, Needs(suite.NumberPortability))
