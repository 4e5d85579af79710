package features

import (
	"time"

	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

const paperServices = "CMM/SS §IV.B"

var screening = Needs(suite.OCS)

// barred is what a screened call comes to.
func barred(c *Call) {
	c.Expect(Rejected(), Cause(21), Tone(FastBusy), SuggestedStatus(403), NobodyRang(), released(originatingKey))
}

var _ = Spec("rfc3976/6/screened", "RFC 3976 §6", "a barred 900 call is refused", func(c *Call) {
	c.Dial(frontDesk, premium)
	barred(c)
	c.Expect(Queried(originatingKey, inap.CollectedInfo, premium))
}, screening)

var _ = Spec("ocs/not-listed", paperServices, "a number that is not on the block list is connected", func(c *Call) {
	complete(c, frontDesk, callCentre)
	c.Expect(Answered(), Status(200), Rang(callCentre), CallerID(frontDesk), Queried(originatingKey, inap.CollectedInfo, callCentre))
}, screening)

var _ = Spec("ocs/other-line", paperServices, "one line's block list does not bar another line", func(c *Call) {
	complete(c, warehouse, premium)
	c.Expect(Answered(), Rang(premium))
}, screening)

var _ = Spec("ocs/no-trigger", paperServices, "a line without the trigger is not screened", func(c *Call) {
	complete(c, chicago, premium)
	c.Expect(Answered(), Rang(premium), NotQueried(originatingKey))
}, screening)

var _ = Spec("ocs/incoming", paperServices, "a barred number may still call in", func(c *Call) {
	complete(c, premium, frontDesk)
	c.Expect(Answered(), Rang(frontDesk), NotQueried(originatingKey))
}, screening)

var _ = Spec("ocs/allow-list", paperServices, "a line with an allow list reaches only what is on it", func(c *Call) {
	c.Line(plain).Allowed = []services.Pattern{"1847*"}
	complete(c, plain, callCentre)
	c.Expect(Answered(), Rang(callCentre))
	c.Dial(plain, chicago)
	barred(c)
}, screening)

var _ = Spec("ocs/by-time", "RFC 3976 §5.1", "a curfew bars calls during its hours only", func(c *Call) {
	c.Line(plain).Curfews = []services.Curfew{{When: services.Schedule{From: 22 * time.Hour, Until: 6 * time.Hour}}}
	c.At(time.Tuesday, 5, 59)
	c.Dial(plain, callCentre)
	barred(c)
	c.At(time.Tuesday, 6, 0)
	complete(c, plain, callCentre)
	c.Expect(Answered(), Rang(callCentre))
}, screening)

var _ = Spec("ocs/withheld", paperServices, "withholding the number does not escape screening", func(c *Call) {
	c.DialWithheld(frontDesk, premium)
	barred(c)
}, Needs(suite.OCS, suite.Privacy))
