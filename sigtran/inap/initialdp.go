package inap

import (
	"github.com/sinlab/sinlab/sigtran/isup"
)

// NoServiceKey is the key of an InitialDP that came without one, as Q.1218
// allows and Core INAP does not. It cannot be sent.
const NoServiceKey = -1

// InitialDP tells the SCP that a call has met a trigger.
type InitialDP struct {
	ServiceKey     int                         `json:"serviceKey"`
	DialledDigits  isup.CalledNumber           `json:"dialledDigits,omitzero"` // not in CAP
	Called         isup.CalledNumber           `json:"calledPartyNumber,omitzero"`
	Calling        isup.CallingNumber          `json:"callingPartyNumber,omitzero"`
	Category       isup.Category               `json:"callingPartysCategory,omitzero"`
	MessageType    MessageType                 `json:"messageType,omitzero"` // not in CAP
	OriginalCalled isup.RedirectingNumber      `json:"originalCalledPartyID,omitzero"`
	Event          EventType                   `json:"eventTypeBCSM,omitzero"`
	Redirecting    isup.RedirectingNumber      `json:"redirectingPartyID,omitzero"`
	Redirection    isup.RedirectionInformation `json:"redirectionInformation,omitzero"`
	Cause          isup.Cause                  `json:"cause,omitzero"`                // CS-2 only
	CalledBCD      isup.BCDNumber              `json:"calledPartyBCDNumber,omitzero"` // not in CS-1
	Unknown        []Field                     `json:"unknown,omitzero"`
}

// Destination returns the number that the call is for, from whichever field the
// switch put it in: Called, else CalledBCD, else DialledDigits.
func (a *InitialDP) Destination() isup.CalledNumber {
	switch {
	case a.Called.Digits != "":
		return a.Called
	case a.CalledBCD.Digits != "":
		return a.CalledBCD.Called()
	}
	return a.DialledDigits
}

var initialDPArg = argument("InitialDPArg",
	field(0, "serviceKey", integer4, func(a *InitialDP) *int { return &a.ServiceKey }).expected(),
	field(1, "dialledDigits", calledNumber, func(a *InitialDP) *isup.CalledNumber { return &a.DialledDigits }).only(inINAP),
	field(2, "calledPartyNumber", calledNumber, func(a *InitialDP) *isup.CalledNumber { return &a.Called }),
	field(3, "callingPartyNumber", callingNumber, func(a *InitialDP) *isup.CallingNumber { return &a.Calling }),
	opaque[InitialDP](4, "callingPartyBusinessGroupID"),
	field(5, "callingPartysCategory", octet[isup.Category](), func(a *InitialDP) *isup.Category { return &a.Category }),
	opaque[InitialDP](6, "callingPartySubaddress"),
	opaque[InitialDP](7, "cGEncountered"),
	opaque[InitialDP](8, "iPSSPCapabilities"),
	opaque[InitialDP](9, "iPAvailable"),
	opaque[InitialDP](10, "locationNumber"),
	miscCallInfo(11, func(a *InitialDP) *MessageType { return &a.MessageType }).only(inINAP),
	field(12, "originalCalledPartyID", redirectingNumber, func(a *InitialDP) *isup.RedirectingNumber { return &a.OriginalCalled }),
	opaque[InitialDP](13, "serviceProfileIdentifier"),
	opaque[InitialDP](14, "terminalType"),
	opaque[InitialDP](15, "extensions"),
	opaque[InitialDP](16, "triggerType"),
	opaque[InitialDP](23, "highLayerCompatibility"),
	opaque[InitialDP](24, "serviceInteractionIndicators"),
	opaque[InitialDP](25, "additionalCallingPartyNumber"),
	opaque[InitialDP](26, "forwardCallIndicators"),
	opaque[InitialDP](27, "bearerCapability"),
	field(28, "eventTypeBCSM", eventType, func(a *InitialDP) *EventType { return &a.Event }),
	field(29, "redirectingPartyID", redirectingNumber, func(a *InitialDP) *isup.RedirectingNumber { return &a.Redirecting }),
	field(30, "redirectionInformation", redirectionInformation, func(a *InitialDP) *isup.RedirectionInformation { return &a.Redirection }),
	field(17, "cause", cause, func(a *InitialDP) *isup.Cause { return &a.Cause }).only(inCS2),
	opaque[InitialDP](21, "iSDNAccessRelatedInformation"),
	opaque[InitialDP](22, "iNServiceCompatibilityIndication"),
	opaque[InitialDP](31, "genericNumbers"),
	opaque[InitialDP](32, "serviceInteractionIndicatorsTwo"),
	opaque[InitialDP](33, "forwardGVNS"),
	opaque[InitialDP](34, "createdCallSegmentAssociation"),
	opaque[InitialDP](35, "uSIServiceIndicator"),
	opaque[InitialDP](36, "uSIInformation"),
	opaque[InitialDP](37, "carrier"),
	opaque[InitialDP](45, "cug-Index"),
	opaque[InitialDP](46, "cug-Interlock"),
	opaque[InitialDP](47, "cug-OutgoingAccess"),
	opaque[InitialDP](50, "iMSI"),
	opaque[InitialDP](51, "subscriberState"),
	opaque[InitialDP](52, "locationInformation"),
	opaque[InitialDP](53, "ext-basicServiceCode"),
	opaque[InitialDP](54, "callReferenceNumber"),
	opaque[InitialDP](55, "mscAddress"),
	field(56, "calledPartyBCDNumber", bcdNumber, func(a *InitialDP) *isup.BCDNumber { return &a.CalledBCD }).only(inCS2|inCAP2),
	opaque[InitialDP](57, "timeAndTimezone"),
	opaque[InitialDP](58, "callForwardingSS-Pending"),
	opaque[InitialDP](59, "initialDPArgExtension"),
)

func (*InitialDP) Opcode() Opcode                { return OpInitialDP }
func (a *InitialDP) encode(e *encoder)           { initialDPArg.encode(e, a, a.Unknown) }
func (a *InitialDP) decode(d *decoder, b []byte) { a.Unknown = initialDPArg.decode(d, b, a) }
