package inap

import (
	"errors"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// RequestReportBCSMEvent arms or disarms events for the rest of the call.
type RequestReportBCSMEvent struct {
	Events  []BCSMEvent `json:"bcsmEvents"`
	Unknown []Field     `json:"unknown,omitzero"`
}

// BCSMEvent is one event to arm. At most one of its criteria may be set.
type BCSMEvent struct {
	Event EventType   `json:"eventTypeBCSM"`
	Mode  MonitorMode `json:"monitorMode"`
	Leg   Leg         `json:"legID,omitzero"`
	// NumberOfDigits is the criterion of CollectedInfo. Not in CAP.
	NumberOfDigits int `json:"numberOfDigits,omitzero"`
	// ApplicationTimer is the criterion of the no-answer events, up to 2047 s.
	ApplicationTimer Seconds `json:"applicationTimer,omitzero"`
	Unknown          []Field `json:"unknown,omitzero"`
}

var bcsmEvent = sequence(ber.Sequence, "BCSMEvent",
	field(0, "eventTypeBCSM", eventType, func(a *BCSMEvent) *EventType { return &a.Event }).nonZero().required(),
	field(1, "monitorMode", enumerated(monitorModes), func(a *BCSMEvent) *MonitorMode { return &a.Mode }).required(),
	field(2, "legID", sendingSide, func(a *BCSMEvent) *Leg { return &a.Leg }),
	choice(ber.Context+30, "dpSpecificCriteria",
		field(0, "numberOfDigits", integer(1, 255), func(a *BCSMEvent) *int { return &a.NumberOfDigits }).only(inINAP),
		field(1, "applicationTimer", integer[Seconds](0, 2047), func(a *BCSMEvent) *Seconds { return &a.ApplicationTimer }),
		opaque[BCSMEvent](2, "midCallControlInfo"),
	),
	opaque[BCSMEvent](50, "automaticRearm"),
)

var requestReportBCSMEventArg = argument("RequestReportBCSMEventArg",
	sequence(ber.Context+0, "bcsmEvents", row[RequestReportBCSMEvent]{
		tag: bcsmEvent.tag, name: bcsmEvent.name, in: inAll, read: readEvent, write: writeEvents,
	}.required().repeated()).required(),
	opaque[RequestReportBCSMEvent](1, "bcsmEventCorrelationID"),
	opaque[RequestReportBCSMEvent](2, "extensions"),
)

func readEvent(d *decoder, e ber.Element, a *RequestReportBCSMEvent) {
	a.Events = append(a.Events, BCSMEvent{})
	event, kept := &a.Events[len(a.Events)-1], len(d.kept)
	bcsmEvent.readMembers(d, e.Open(bcsmEvent.name), e.Offset, event)
	event.Unknown = d.takeKept(kept)
}

func writeEvents(e *encoder, a *RequestReportBCSMEvent) {
	if len(a.Events) == 0 {
		e.check("bcsmEvents", errors.New("it needs at least one event"))
	}
	for i := range a.Events {
		bcsmEvent.writeElement(e, &a.Events[i], a.Events[i].Unknown)
	}
}

func (*RequestReportBCSMEvent) Opcode() Opcode { return OpRequestReportBCSMEvent }
func (a *RequestReportBCSMEvent) encode(e *encoder) {
	requestReportBCSMEventArg.encode(e, a, a.Unknown)
}
func (a *RequestReportBCSMEvent) decode(d *decoder, b []byte) {
	a.Unknown = requestReportBCSMEventArg.decode(d, b, a)
}

// EventReportBCSM tells the SCP that an armed event has occurred. Of Called,
// Cause and Digits, only the one that belongs to the event is sent.
type EventReportBCSM struct {
	Event EventType `json:"eventTypeBCSM"`
	// Called belongs to CollectedInfo and AnalysedInformation. Not in CAP.
	Called isup.CalledNumber `json:"calledPartyNumber,omitzero"`
	// Cause belongs to route failure, busy and disconnect, and in CS-2 to abandon.
	Cause isup.Cause `json:"cause,omitzero"`
	// Digits belongs to the mid-call events. CS-2 only.
	Digits      isup.GenericDigits `json:"iNServiceControlCode,omitzero"`
	Leg         Leg                `json:"legID,omitzero"`
	MessageType MessageType        `json:"messageType"`
	Unknown     []Field            `json:"unknown,omitzero"`
}

var eventReportBCSMArg = argument("EventReportBCSMArg",
	field(0, "eventTypeBCSM", eventType, func(a *EventReportBCSM) *EventType { return &a.Event }).nonZero().required(),
	opaque[EventReportBCSM](1, "bcsmEventCorrelationID"),
	choice(ber.Context+2, "eventSpecificInformationBCSM",
		specificInfo(0, "collectedInfoSpecificInfo", CollectedInfo, reportedNumber).only(inINAP),
		specificInfo(1, "analysedInfoSpecificInfo", AnalysedInformation, reportedNumber).only(inINAP),
		specificInfo(2, "routeSelectFailureSpecificInfo", RouteSelectFailure, reportedCause("failureCause")),
		specificInfo(3, "oCalledPartyBusySpecificInfo", OCalledPartyBusy, reportedCause("busyCause")),
		opaque[EventReportBCSM](4, "oNoAnswerSpecificInfo"),
		opaque[EventReportBCSM](5, "oAnswerSpecificInfo"),
		specificInfo(6, "oMidCallSpecificInfo", OMidCall, connectTime(0), reportedDigits("oMidCallInfo")).only(inINAP),
		specificInfo(7, "oDisconnectSpecificInfo", ODisconnect, reportedCause("releaseCause"), connectTime(1)),
		specificInfo(8, "tBusySpecificInfo", TBusy, reportedCause("busyCause")),
		opaque[EventReportBCSM](9, "tNoAnswerSpecificInfo"),
		opaque[EventReportBCSM](10, "tAnswerSpecificInfo"),
		specificInfo(11, "tMidCallSpecificInfo", TMidCall, connectTime(0), reportedDigits("tMidCallInfo")).only(inINAP),
		specificInfo(12, "tDisconnectSpecificInfo", TDisconnect, reportedCause("releaseCause"), connectTime(1)),
		opaque[EventReportBCSM](13, "oTermSeizedSpecificInfo"),
		opaque[EventReportBCSM](14, "oSuspended"),
		opaque[EventReportBCSM](15, "tSuspended"),
		opaque[EventReportBCSM](16, "origAttemptAuthorized"),
		opaque[EventReportBCSM](17, "oReAnswer"),
		opaque[EventReportBCSM](18, "tReAnswer"),
		opaque[EventReportBCSM](19, "facilitySelectedAndAvailable"),
		opaque[EventReportBCSM](20, "callAccepted"),
		specificInfo(21, "oAbandon", OAbandon, reportedCause("abandonCause")).only(inCS2),
		specificInfo(22, "tAbandon", TAbandon, reportedCause("abandonCause")).only(inCS2),
		opaque[EventReportBCSM](24, "terminationAttemptAuthorized"),
	),
	field(3, "legID", receivingSide, func(a *EventReportBCSM) *Leg { return &a.Leg }),
	miscCallInfo(4, func(a *EventReportBCSM) *MessageType { return &a.MessageType }),
	opaque[EventReportBCSM](5, "extensions"),
)

type reportRow = row[EventReportBCSM]

func specificInfo(number ber.Tag, name string, event EventType, members ...reportRow) reportRow {
	return sequence(ber.Context+number, name, members...).when(func(a *EventReportBCSM) bool { return a.Event == event })
}

var reportedNumber = field(0, "calledPartyNumber", calledNumber, func(a *EventReportBCSM) *isup.CalledNumber { return &a.Called }).expected()

func reportedCause(name string) reportRow {
	return field(0, name, cause, func(a *EventReportBCSM) *isup.Cause { return &a.Cause })
}

func reportedDigits(name string) reportRow {
	return sequence(ber.Context+1, name,
		field(0, "iNServiceControlCode", genericDigits, func(a *EventReportBCSM) *isup.GenericDigits { return &a.Digits }).required(),
	).only(inCS2)
}

func connectTime(number ber.Tag) reportRow { return opaque[EventReportBCSM](number, "connectTime") }

func (*EventReportBCSM) Opcode() Opcode      { return OpEventReportBCSM }
func (a *EventReportBCSM) encode(e *encoder) { eventReportBCSMArg.encode(e, a, a.Unknown) }
func (a *EventReportBCSM) decode(d *decoder, b []byte) {
	a.Unknown = eventReportBCSMArg.decode(d, b, a)
}
