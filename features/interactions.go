package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// How services act on one another. The documents leave this open; docs/network.md defines it.

const interactions = "sinlab: service interactions"

var _ = Spec("interaction/abbreviation-barred", interactions, "a short code for a barred number is barred", func(c *Call) {
	c.Line(frontDesk).Abbreviations["22"] = premium
	c.Dial(frontDesk, "22")
	barred(c)
}, abbreviated, screening)

var _ = Spec("interaction/abbreviation-freephone", interactions, "a short code for an 800 number is translated", func(c *Call) {
	c.Line(frontDesk).Abbreviations["22"] = freephone
	complete(c, frontDesk, "22")
	c.Expect(Answered(), Rang(callCentre), Queried(freephoneKey, inap.AnalysedInformation, freephone))
}, abbreviated, freephoneService)

var _ = Spec("interaction/forward-to-freephone", interactions, "forwarding to an 800 number is translated", func(c *Call) {
	c.Line(plain).Forward.Always = freephone
	complete(c, premium, plain)
	c.Expect(Answered(), Rang(callCentre), OriginallyFor(plain))
}, chains, freephoneService)

var _ = Spec("interaction/forward-to-barred", interactions, "a line cannot forward to a number that it may not call", func(c *Call) {
	line := c.Line(plain)
	line.Blocked, line.Forward.Always = []services.Pattern{"1900*"}, premium
	c.Dial(chicago, plain)
	barred(c)
}, chains, screening)

var _ = Spec("interaction/name-survives-forwarding", interactions, "the new number sees the name of the caller, not of the forwarder", func(c *Call) {
	line := c.Line(plain)
	line.Name, line.Forward.Always = "FORWARDER", callCentre
	complete(c, frontDesk, plain)
	c.Expect(Answered(), Rang(callCentre), Name("FRONT DESK"), CallerID(frontDesk))
}, forwarding, callingName)

var _ = Spec("interaction/accents-and-forwarding", interactions, "a forwarded name has seven bits, unless the new number has the service too", func(c *Call) {
	c.Line(frontDesk).Name = "Zoë Müller"
	c.Line(plain).Forward.Always = callCentre
	complete(c, frontDesk, plain)
	c.Expect(Answered(), Rang(callCentre), Name("Zoe Muller"))
	complete(c, frontDesk, forwarder)
	c.Expect(Answered(), Rang(warehouse), Name("Zoë Müller"))
}, chains, callingName)

var _ = Spec("interaction/withheld-survives-forwarding", interactions, "a withheld caller stays withheld when forwarded", func(c *Call) {
	c.DialWithheld(frontDesk, forwarder)
	c.Answer()
	c.Expect(Answered(), Rang(warehouse), Name(""), CallerID(""))
}, forwarding, callingName, Needs(suite.Privacy))

var _ = Spec("interaction/freephone-ported", interactions, "an 800 number's destination may be ported", func(c *Call) {
	c.Data().Freephone[0].Routes = []services.Route{{To: ported}}
	complete(c, chicago, freephone)
	c.Expect(Answered(), Rang(callCentre), Queried(portabilityKey, inap.AnalysedInformation, ported))
}, freephoneService, Needs(suite.NumberPortability))
