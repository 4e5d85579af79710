package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

var abbreviated = Needs(suite.AbbreviatedDialing)

var _ = Spec("ad/expands", paperServices, "a short code reaches the number that it stands for", func(c *Call) {
	complete(c, frontDesk, "21")
	c.Expect(Answered(), Status(200), Rang(warehouse), CallerID(frontDesk), Queried(originatingKey, inap.CollectedInfo, "21"))
}, abbreviated)

var _ = Spec("ad/unknown-code", paperServices, "a code that the line does not have leads nowhere", func(c *Call) {
	c.Dial(frontDesk, "29")
	c.Expect(Unreachable(), Cause(1), SuggestedStatus(404, 484), NobodyRang(), Queried(originatingKey, inap.CollectedInfo, "29"))
}, abbreviated)

var _ = Spec("ad/per-line", paperServices, "one line's code means nothing on another", func(c *Call) {
	c.Dial(warehouse, "21")
	c.Expect(Unreachable(), SuggestedStatus(404, 484), NobodyRang(), Queried(originatingKey, inap.CollectedInfo, "21"))
}, abbreviated)

var _ = Spec("ad/group", paperServices, "the lines of a private network share its codes", func(c *Call) {
	complete(c, sales, "31")
	c.Expect(Answered(), Rang(clerk))
	complete(c, clerk, "21")
	c.Expect(Answered(), Rang(callCentre))
}, abbreviated)

var _ = Spec("ad/line-before-group", paperServices, "a line's own code hides that of its group", func(c *Call) {
	c.Line(clerk).Abbreviations = map[Number]Number{"21": chicago}
	complete(c, clerk, "21")
	c.Expect(Answered(), Rang(chicago))
}, abbreviated)

var _ = Spec("ad/number-lengths", "Q.763 §3.9", "numbers of odd and even length arrive whole, with their zeros", func(c *Call) {
	const evenLength Number = "442079460100"
	c.Line(evenLength)
	c.Line(plain).Abbreviations = map[Number]Number{"070": evenLength, "2200": chicago}
	complete(c, plain, "070")
	c.Expect(Answered(), Rang(evenLength), Queried(originatingKey, inap.CollectedInfo, "070"))
	complete(c, plain, "2200")
	c.Expect(Answered(), Rang(chicago), Queried(originatingKey, inap.CollectedInfo, "2200"))
}, abbreviated)
