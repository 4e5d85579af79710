package inap

import (
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// Connect sends the call to a destination.
type Connect struct {
	// Destination is the first routing address. Any others are in Unknown.
	Destination    isup.CalledNumber           `json:"destinationRoutingAddress"`
	OriginalCalled isup.RedirectingNumber      `json:"originalCalledPartyID,omitzero"`
	Calling        isup.CallingNumber          `json:"callingPartyNumber,omitzero"` // not in CAP
	Redirecting    isup.RedirectingNumber      `json:"redirectingPartyID,omitzero"`
	Redirection    isup.RedirectionInformation `json:"redirectionInformation,omitzero"`
	// DisplayInformation is a name for the called party to see, sent as [IA5] spells it. CS-2 only.
	DisplayInformation string  `json:"displayInformation,omitzero"`
	Unknown            []Field `json:"unknown,omitzero"`
}

var connectArg = argument("ConnectArg",
	sequence(ber.Context+0, "destinationRoutingAddress",
		tagged(ber.OctetString, "calledPartyNumber", calledNumber, func(a *Connect) *isup.CalledNumber { return &a.Destination }).nonZero().required().repeated(),
	).required(),
	opaque[Connect](1, "alertingPattern"),
	opaque[Connect](2, "correlationID"),
	opaque[Connect](3, "cutAndPaste"),
	opaque[Connect](4, "forwardingCondition"),
	opaque[Connect](5, "iSDNAccessRelatedInformation"),
	field(6, "originalCalledPartyID", redirectingNumber, func(a *Connect) *isup.RedirectingNumber { return &a.OriginalCalled }),
	opaque[Connect](7, "routeList"),
	opaque[Connect](8, "scfID"),
	opaque[Connect](9, "travellingClassMark"),
	opaque[Connect](10, "extensions"),
	opaque[Connect](11, "carrier"),
	opaque[Connect](26, "serviceInteractionIndicators"),
	field(27, "callingPartyNumber", callingNumber, func(a *Connect) *isup.CallingNumber { return &a.Calling }).only(inINAP),
	opaque[Connect](28, "callingPartysCategory"),
	field(29, "redirectingPartyID", redirectingNumber, func(a *Connect) *isup.RedirectingNumber { return &a.Redirecting }),
	field(30, "redirectionInformation", redirectionInformation, func(a *Connect) *isup.RedirectionInformation { return &a.Redirection }),
	field(12, "displayInformation", ia5String, func(a *Connect) *string { return &a.DisplayInformation }).only(inCS2),
	opaque[Connect](13, "forwardCallIndicators"),
	opaque[Connect](14, "genericNumbers"),
	opaque[Connect](15, "serviceInteractionIndicatorsTwo"),
	opaque[Connect](16, "iNServiceCompatibilityResponse"),
	opaque[Connect](17, "forwardGVNS"),
	opaque[Connect](18, "backwardGVNS"),
	opaque[Connect](19, "chargeNumber"),
	opaque[Connect](20, "callSegmentID"),
	opaque[Connect](21, "legToBeCreated"),
	opaque[Connect](31, "cug-Interlock"),
	opaque[Connect](32, "cug-OutgoingAccess"),
	opaque[Connect](50, "locationNumber"),
	opaque[Connect](51, "bearerCapability"),
	opaque[Connect](55, "suppressionOfAnnouncement"),
	opaque[Connect](56, "oCSIApplicable"),
)

func (*Connect) Opcode() Opcode                { return OpConnect }
func (a *Connect) encode(e *encoder)           { connectArg.encode(e, a, a.Unknown) }
func (a *Connect) decode(d *decoder, b []byte) { a.Unknown = connectArg.decode(d, b, a) }

// Continue lets the call go on unchanged.
type Continue struct {
	Unknown []Field `json:"unknown,omitzero"`
}

func (*Continue) Opcode() Opcode                { return OpContinue }
func (a *Continue) encode(e *encoder)           { parameter[Continue]().encode(e, a, a.Unknown) }
func (a *Continue) decode(d *decoder, b []byte) { a.Unknown = parameter[Continue]().decode(d, b, a) }

// ContinueWithArgument lets the call go on with more information. CS-2 only.
type ContinueWithArgument struct {
	// Leg is sent even when it is the default, Leg1: without it Wireshark does not show the name.
	Leg Leg `json:"legID,omitzero"`
	// GenericName is a name for the called party to see, in UTF-8.
	GenericName string  `json:"genericName,omitzero"`
	Unknown     []Field `json:"unknown,omitzero"`
}

var continueWithArgumentArg = argument("ContinueWithArgumentArg",
	field(0, "legID", sendingSide, func(a *ContinueWithArgument) *Leg { return &a.Leg }).
		byDefault(func(a *ContinueWithArgument) bool { return keeps(a.Unknown, "ContinueWithArgumentArg", ber.Context+9) }),
	opaque[ContinueWithArgument](9, "csID"),
	opaque[ContinueWithArgument](1, "alertingPattern"),
	field(2, "genericName", genericName, func(a *ContinueWithArgument) *string { return &a.GenericName }),
	opaque[ContinueWithArgument](3, "iNServiceCompatibilityResponse"),
	opaque[ContinueWithArgument](4, "forwardGVNS"),
	opaque[ContinueWithArgument](5, "backwardGVNS"),
	opaque[ContinueWithArgument](6, "extensions"),
	opaque[ContinueWithArgument](7, "serviceInteractionIndicatorsTwo"),
	opaque[ContinueWithArgument](51, "locationNumber"),
)

func (*ContinueWithArgument) Opcode() Opcode { return OpContinueWithArgument }

func (a *ContinueWithArgument) encode(e *encoder) {
	sent := *a
	sent.Leg = max(a.Leg, Leg1)
	continueWithArgumentArg.encode(e, &sent, a.Unknown)
}

func (a *ContinueWithArgument) decode(d *decoder, b []byte) {
	a.Unknown = continueWithArgumentArg.decode(d, b, a)
}

// ReleaseCall ends the call.
type ReleaseCall struct {
	Cause isup.Cause `json:"cause,omitzero"`
	// AllSegments selects the CS-2 form that releases every call segment, in which Cause is optional.
	AllSegments bool    `json:"allCallSegments,omitzero"`
	Unknown     []Field `json:"unknown,omitzero"`
}

var releaseCallArg = parameter(
	tagged(ber.OctetString, "initialCallSegment", cause, releaseCause).nonZero().
		byDefault(func(a *ReleaseCall) bool { return a.AllSegments || keeps(a.Unknown, "") }),
	opaque[ReleaseCall](1, "associatedCallSegment"),
	alternative(true, func(a *ReleaseCall) *bool { return &a.AllSegments },
		sequence(ber.Context+2, "allCallSegments", field(0, "releaseCause", cause, releaseCause)).only(inCS2)),
)

func releaseCause(a *ReleaseCall) *isup.Cause { return &a.Cause }

func (*ReleaseCall) Opcode() Opcode { return OpReleaseCall }

func (a *ReleaseCall) encode(e *encoder) {
	sent := *a
	sent.AllSegments = a.AllSegments && e.variant == CS2
	releaseCallArg.encode(e, &sent, a.Unknown)
}

func (a *ReleaseCall) decode(d *decoder, b []byte) {
	requireParameter(d, "ReleaseCallArg", b)
	a.Unknown = releaseCallArg.decode(d, b, a)
}

// CollectInformation asks the switch for more dialled digits. Not in CAP.
type CollectInformation struct {
	Unknown []Field `json:"unknown,omitzero"`
}

var collectInformationArg = parameter(sequence(ber.Sequence, "CollectInformationArg",
	opaque[CollectInformation](0, "alertingPattern"),
	opaque[CollectInformation](1, "numberingPlan"),
	opaque[CollectInformation](2, "originalCalledPartyID"),
	opaque[CollectInformation](3, "travellingClassMark"),
	opaque[CollectInformation](4, "extensions"),
	opaque[CollectInformation](5, "callingPartyNumber"),
	opaque[CollectInformation](6, "dialledDigits"),
).expected())

func (*CollectInformation) Opcode() Opcode      { return OpCollectInformation }
func (a *CollectInformation) encode(e *encoder) { collectInformationArg.encode(e, a, a.Unknown) }
func (a *CollectInformation) decode(d *decoder, b []byte) {
	a.Unknown = collectInformationArg.decode(d, b, a)
}
