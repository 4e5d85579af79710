// Package spiritsbody reads and writes the bodies of SPIRITS messages, as RFC
// 3910 has them and as its draft 04 had them.
//
// A document has at most [MaxSize] bytes and [MaxDepth] levels. One with a
// document type declaration is refused, so no entity is ever expanded.
package spiritsbody

import (
	"fmt"
	"mime"
	"slices"
	"strings"
)

// Dialect is an edition of the body, named by its media type.
type Dialect string

// The dialects.
const (
	RFC   Dialect = "application/spirits-event+xml"
	Draft Dialect = "application/spirits-event"
)

// DialectOf returns the dialect that a Content-Type names.
func DialectOf(contentType string) (Dialect, bool) {
	mediaType, _, _ := mime.ParseMediaType(contentType)
	d := Dialect(mediaType)
	return d, d == RFC || d == Draft
}

// Package is a SIP event package.
type Package string

// The packages (RFC 3910 §5.3.2, §6.3).
const (
	INDPs    Package = "spirits-INDPs"
	UserProf Package = "spirits-user-prof"
)

// AllowEvents is the Allow-Events header of an entity that has both packages.
const AllowEvents = string(INDPs + ", " + UserProf)

// Name is an event's mnemonic.
type Name string

// The events of RFC 3910 §5.2.1, §5.2.2 and §6.1.
const (
	OAA  Name = "OAA"
	OCI  Name = "OCI"
	OAI  Name = "OAI"
	OA   Name = "OA"
	OTS  Name = "OTS"
	ONA  Name = "ONA"
	OCPB Name = "OCPB"
	ORSF Name = "ORSF"
	OMC  Name = "OMC"
	OAB  Name = "OAB"
	OD   Name = "OD"

	TA   Name = "TA"
	TNA  Name = "TNA"
	TMC  Name = "TMC"
	TAB  Name = "TAB"
	TD   Name = "TD"
	TAA  Name = "TAA"
	TFSA Name = "TFSA"
	TB   Name = "TB"

	LUSV      Name = "LUSV"
	LUDV      Name = "LUDV"
	REG       Name = "REG"
	UNREGMS   Name = "UNREGMS"
	UNREGNTWK Name = "UNREGNTWK"
)

// Parameter is the name of an event's child element.
type Parameter string

// The parameters.
const (
	Called  Parameter = "CalledPartyNumber"
	Calling Parameter = "CallingPartyNumber"
	Dialled Parameter = "DialledDigits"
	Cell    Parameter = "Cell-ID"
	Cause   Parameter = "Cause"
)

// schemaOrder is the order of RFC 3910 §9, which is not that of its prose.
var schemaOrder = []Parameter{Called, Calling, Dialled, Cell, Cause}

// The values of Cause.
const (
	Busy        = "Busy"
	Unreachable = "Unreachable"
)

type definition struct {
	name  Name
	title string
	pkg   Package
	// notified are mandatory in a NOTIFY. The first names the watched line, and is mandatory in a SUBSCRIBE.
	notified []Parameter
}

var definitions = []definition{
	{OAA, "Origination Attempt Authorized", INDPs, []Parameter{Calling, Called}},
	{OCI, "Collected Information", INDPs, []Parameter{Calling, Dialled}},
	{OAI, "Analyzed Information", INDPs, []Parameter{Calling, Dialled}},
	{OA, "Origination Answer", INDPs, []Parameter{Calling, Called}},
	{OTS, "Origination Term Seized", INDPs, []Parameter{Calling, Called}},
	{ONA, "Origination No Answer", INDPs, []Parameter{Calling, Called}},
	{OCPB, "Origination Called Party Busy", INDPs, []Parameter{Calling, Called}},
	{ORSF, "Route Select Failure", INDPs, []Parameter{Calling, Called}},
	{OMC, "Origination Mid Call", INDPs, []Parameter{Calling}},
	{OAB, "Origination Abandon", INDPs, []Parameter{Calling}},
	{OD, "Origination Disconnect", INDPs, []Parameter{Calling, Called}},
	{TA, "Termination Answer", INDPs, []Parameter{Called, Calling}},
	{TNA, "Termination No Answer", INDPs, []Parameter{Called, Calling}},
	{TMC, "Termination Mid Call", INDPs, []Parameter{Called}},
	{TAB, "Termination Abandon", INDPs, []Parameter{Called}},
	{TD, "Termination Disconnect", INDPs, []Parameter{Called, Calling}},
	{TAA, "Termination Attempt Authorized", INDPs, []Parameter{Called, Calling}},
	{TFSA, "Termination Facility Selected and Available", INDPs, []Parameter{Called}},
	{TB, "Termination Busy", INDPs, []Parameter{Called, Calling, Cause}},
	{LUSV, "Location Update in the Same VLR Area", UserProf, []Parameter{Called, Cell}},
	{LUDV, "Location Update in a Different VLR Area", UserProf, []Parameter{Called, Cell}},
	{REG, "IMSI Attach", UserProf, []Parameter{Called, Cell}},
	{UNREGMS, "MS Initiated IMSI Detach", UserProf, []Parameter{Called}},
	{UNREGNTWK, "Network Initiated IMSI Detach", UserProf, []Parameter{Called}},
}

// Names returns the events of a package.
func (p Package) Names() (names []Name) {
	for _, d := range definitions {
		if d.pkg == p {
			names = append(names, d.name)
		}
	}
	return names
}

// ParseName reads a mnemonic as people type it, in any letter case.
func ParseName(text string) (Name, error) {
	name := Name(strings.ToUpper(strings.TrimSpace(text)))
	if name.Package() == "" {
		return "", fmt.Errorf("%q is not a SPIRITS event: choose from %v or %v", text, INDPs.Names(), UserProf.Names())
	}
	return name, nil
}

func (n Name) definition() definition {
	if i := slices.IndexFunc(definitions, func(d definition) bool { return d.name == n }); i >= 0 {
		return definitions[i]
	}
	return definition{notified: []Parameter{Called}}
}

// Package returns the event's package, or "" if there is no such event.
func (n Name) Package() Package { return n.definition().pkg }

// Title returns the event's name in words.
func (n Name) Title() string { return n.definition().title }

// Mandatory returns the parameters that a notification of the event must have.
func (n Name) Mandatory() []Parameter { return slices.Clone(n.definition().notified) }

// LineParameter returns the parameter that names the watched line.
func (n Name) LineParameter() Parameter { return n.definition().notified[0] }

// Mode says whether the call waits at an event.
type Mode string

// The modes. Mobility events have none.
const (
	Notification Mode = "N"
	Request      Mode = "R"
)

// Event is an event that is subscribed to or notified.
type Event struct {
	Name       Name
	Mode       Mode
	Parameters map[Parameter]string
}

// Watching returns the event by which a SUBSCRIBE watches a line.
func Watching(name Name, mode Mode, line string) Event {
	if name.Package() != INDPs {
		mode = ""
	}
	return Event{name, mode, map[Parameter]string{name.LineParameter(): line}}
}

// Line returns the number of the watched line, as it was written.
func (e Event) Line() string { return e.Parameters[e.Name.LineParameter()] }

func (e Event) String() string {
	text := string(e.Name)
	for _, p := range schemaOrder {
		if value := e.Parameters[p]; value != "" {
			text += fmt.Sprintf(" %s=%s", p, value)
		}
	}
	return text
}
