package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
)

var callingName = Needs(suite.CNAM)

var _ = Spec("cnam/shown", paperServices, "the callee sees the caller's name", func(c *Call) {
	complete(c, frontDesk, warehouse)
	c.Expect(Answered(), Rang(warehouse), Name("FRONT DESK"), CallerID(frontDesk), Queried(terminatingKey, inap.TermAttemptAuthorized, warehouse))
}, callingName)

var _ = Spec("cnam/unknown-caller", paperServices, "a caller who is not in the database shows no name", func(c *Call) {
	complete(c, chicago, warehouse)
	c.Expect(Answered(), Name(""), CallerID(chicago), Queried(terminatingKey, inap.TermAttemptAuthorized, warehouse))
}, callingName)

var _ = Spec("cnam/no-trigger", paperServices, "a callee without the service sees no name", func(c *Call) {
	complete(c, frontDesk, callCentre)
	c.Expect(Answered(), Name(""), NotQueried(terminatingKey))
}, callingName)

var _ = Spec("cnam/no-number", paperServices, "a call without a calling number is put through, with no name", func(c *Call) {
	complete(c, "", warehouse)
	c.Expect(Answered(), Name(""), CallerID(""), Queried(terminatingKey, inap.TermAttemptAuthorized, warehouse))
}, callingName, Needs(suite.NumberForms))

var _ = Spec("cnam/withheld", "RFC 3323 §4.2", "a caller who asks for privacy shows neither name nor number", func(c *Call) {
	c.DialWithheld(frontDesk, warehouse)
	c.Answer()
	c.Expect(Answered(), Name(""), CallerID(""))
}, callingName, Needs(suite.Privacy))

var _ = Spec("cnam/withheld-line", paperServices, "a line that always withholds its name shows none", func(c *Call) {
	c.Line(frontDesk).Withheld = true
	complete(c, frontDesk, warehouse)
	c.Expect(Answered(), Name(""), Queried(terminatingKey, inap.TermAttemptAuthorized, warehouse))
}, callingName)

var _ = Spec("cnam/quotes", "RFC 3261 §25.1", "a name with quotes and a backslash arrives unchanged", func(c *Call) {
	const name = `Joe "JJ" O'Neil \ Co <1>`
	c.Line(plain).Name = name
	complete(c, plain, warehouse)
	c.Expect(Answered(), Name(name))
}, callingName)

var _ = Spec("cnam/accents", "RFC 3261 §25.1", "a name with accents arrives unchanged", func(c *Call) {
	c.Line(plain).Name = "Zoë Müller-Åkesson"
	complete(c, plain, warehouse)
	c.Expect(Answered(), Name("Zoë Müller-Åkesson"))
}, callingName)

var _ = Spec("cnam/by-connect", "Q.1228 Connect", "a Connect to the line itself delivers a name, and forwards nothing", func(c *Call) {
	named := connect(plain)
	named.DisplayInformation = "HELP DESK"
	c.Script(terminatingKey, Send(named))
	complete(c, chicago, plain)
	c.Expect(Answered(), Rang(plain), Name("HELP DESK"), OriginallyFor(""), Queried(terminatingKey, inap.TermAttemptAuthorized, plain))
}, callingName)
