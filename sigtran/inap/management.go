package inap

import (
	"fmt"
	"math"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// ActivityTest asks whether the peer still knows the dialogue. Its result is empty.
type ActivityTest struct {
	Unknown []Field `json:"unknown,omitzero"`
}

func (*ActivityTest) Opcode() Opcode      { return OpActivityTest }
func (a *ActivityTest) encode(e *encoder) { parameter[ActivityTest]().encode(e, a, a.Unknown) }
func (a *ActivityTest) decode(d *decoder, b []byte) {
	a.Unknown = parameter[ActivityTest]().decode(d, b, a)
}

// ResetTimer restarts Tssf, the switch's wait for instructions.
type ResetTimer struct {
	Value   Seconds `json:"timervalue"`
	Unknown []Field `json:"unknown,omitzero"`
}

var resetTimerArg = argument("ResetTimerArg",
	opaque[ResetTimer](0, "timerID"),
	field(1, "timervalue", integer[Seconds](0, math.MaxInt32), func(a *ResetTimer) *Seconds { return &a.Value }).required(),
	opaque[ResetTimer](2, "extensions"),
	opaque[ResetTimer](3, "callSegmentID"),
)

func (*ResetTimer) Opcode() Opcode                { return OpResetTimer }
func (a *ResetTimer) encode(e *encoder)           { resetTimerArg.encode(e, a, a.Unknown) }
func (a *ResetTimer) decode(d *decoder, b []byte) { a.Unknown = resetTimerArg.decode(d, b, a) }

// GapCriteria says which fields of a [CallGap] select the calls.
type GapCriteria int32

// The criteria. Numbers select by prefix. Only CS-2 has GapAllInTraffic.
const (
	GapCalled            GapCriteria = 1
	GapService           GapCriteria = 2
	GapAllInTraffic      GapCriteria = 3
	GapCalledAndService  GapCriteria = 4
	GapCallingAndService GapCriteria = 5
)

var gapCriteriaNames = map[GapCriteria]string{
	GapCalled:            "calledAddressValue",
	GapService:           "gapOnService",
	GapAllInTraffic:      "gapAllInTraffic",
	GapCalledAndService:  "calledAddressAndService",
	GapCallingAndService: "callingAddressAndService",
}

func (v GapCriteria) String() string { return nameOf(gapCriteriaNames, v) }

// CallGap thins out the calls that a switch asks the SCP about. Not in CAP.
type CallGap struct {
	// Criteria is zero for a vendor's own, which is then in Unknown.
	Criteria   GapCriteria        `json:"gapCriteria"`
	Called     isup.GenericNumber `json:"calledAddressValue,omitzero"`
	Calling    isup.GenericNumber `json:"callingAddressValue,omitzero"`
	ServiceKey int                `json:"serviceKey,omitzero"`
	// Duration is how long the gap lasts: 0 removes it, -1 is for ever, and -2 leaves it to the network.
	Duration Seconds `json:"duration"`
	// Interval is the least time between calls that pass: 0 passes all, and -1 none.
	Interval Milliseconds `json:"gapInterval"`
	// Cause releases the calls that do not pass. Other treatments are in Unknown.
	Cause   isup.Cause `json:"releaseCause,omitzero"`
	Unknown []Field    `json:"unknown,omitzero"`
}

var callGapArg = argument("CallGapArg",
	choice(ber.Context+0, "gapCriteria",
		gapOn(GapCalled, gapCalled),
		gapOn(GapService, sequence(ber.Context+2, "gapOnService", gapServiceKey(0))),
		gapOn(GapAllInTraffic, null[CallGap](ber.Context+3, "gapAllInTraffic", nil).only(inCS2)),
		gapOn(GapCalledAndService, sequence(ber.Context+29, "calledAddressAndService", gapCalled.required(), gapServiceKey(1))),
		gapOn(GapCallingAndService, sequence(ber.Context+30, "callingAddressAndService",
			field(0, "callingAddressValue", genericNumber, func(a *CallGap) *isup.GenericNumber { return &a.Calling }).required(),
			gapServiceKey(1),
			opaque[CallGap](2, "locationNumber"),
		)),
	).required(),
	sequence(ber.Context+1, "gapIndicators",
		field(0, "duration", integer[Seconds](-2, 86400), func(a *CallGap) *Seconds { return &a.Duration }).required(),
		field(1, "gapInterval", integer[Milliseconds](-1, 60000), func(a *CallGap) *Milliseconds { return &a.Interval }).required(),
	).required(),
	opaque[CallGap](2, "controlType"),
	choice(ber.Context+3, "gapTreatment",
		opaque[CallGap](0, "informationToSend"),
		field(1, "releaseCause", cause, func(a *CallGap) *isup.Cause { return &a.Cause }),
		opaque[CallGap](2, "both"),
	),
	opaque[CallGap](4, "extensions"),
)

var gapCalled = field(0, "calledAddressValue", genericNumber, func(a *CallGap) *isup.GenericNumber { return &a.Called })

func gapServiceKey(number ber.Tag) row[CallGap] {
	return field(number, "serviceKey", integer4, func(a *CallGap) *int { return &a.ServiceKey }).required()
}

func gapOn(criteria GapCriteria, r row[CallGap]) row[CallGap] {
	return alternative(criteria, func(a *CallGap) *GapCriteria { return &a.Criteria }, r)
}

func (*CallGap) Opcode() Opcode                { return OpCallGap }
func (a *CallGap) decode(d *decoder, b []byte) { a.Unknown = callGapArg.decode(d, b, a) }

func (a *CallGap) encode(e *encoder) {
	known := gapCriteriaNames[a.Criteria] != "" && (a.Criteria != GapAllInTraffic || e.variant == CS2)
	if !known && !keeps(a.Unknown, "gapCriteria") {
		e.check("gapCriteria", fmt.Errorf("%v does not have the criteria %v", e.variant, a.Criteria))
	}
	callGapArg.encode(e, a, a.Unknown)
}

// TriggerAction is what [ManageTriggerData] asks for.
type TriggerAction int32

// The values of actionIndicator.
const (
	Activate   TriggerAction = 1
	Deactivate TriggerAction = 2
	Retrieve   TriggerAction = 3
)

var triggerActions = map[TriggerAction]string{
	Activate:   "activate",
	Deactivate: "deactivate",
	Retrieve:   "retrieve",
}

func (v TriggerAction) String() string { return nameOf(triggerActions, v) }

// ManageTriggerData switches a line's trigger on or off, or asks for its state. CS-2 only.
type ManageTriggerData struct {
	Action  TriggerAction `json:"actionIndicator"`
	Trigger EventType     `json:"triggerID"`
	// Access is the line. A facility group in its place is in Unknown.
	Access  isup.CalledNumber `json:"access,omitzero"`
	Unknown []Field           `json:"unknown,omitzero"`
}

var manageTriggerDataArg = argument("ManageTriggerDataArg",
	field(0, "actionIndicator", enumerated(triggerActions), func(a *ManageTriggerData) *TriggerAction { return &a.Action }).nonZero().required(),
	sequence(ber.Context+1, "triggerDataIdentifier",
		field(0, "triggerID", eventType, func(a *ManageTriggerData) *EventType { return &a.Trigger }).nonZero().required(),
		choice(ber.Context+1, "profileIdentifier",
			field(0, "access", calledNumber, func(a *ManageTriggerData) *isup.CalledNumber { return &a.Access }).nonZero(),
			opaque[ManageTriggerData](1, "group"),
		).required(),
	).required(),
	opaque[ManageTriggerData](2, "registratorIdentifier"),
	opaque[ManageTriggerData](3, "extensions"),
)

func (*ManageTriggerData) Opcode() Opcode      { return OpManageTriggerData }
func (a *ManageTriggerData) encode(e *encoder) { manageTriggerDataArg.encode(e, a, a.Unknown) }
func (a *ManageTriggerData) decode(d *decoder, b []byte) {
	a.Unknown = manageTriggerDataArg.decode(d, b, a)
}

// ActionPerformed is what came of a [TriggerAction].
type ActionPerformed int32

// The values of actionPerformed.
const (
	Activated       ActionPerformed = 1
	Deactivated     ActionPerformed = 2
	AlreadyActive   ActionPerformed = 3
	AlreadyInactive ActionPerformed = 4
	IsActive        ActionPerformed = 5
	IsInactive      ActionPerformed = 6
)

var actionsPerformed = map[ActionPerformed]string{
	Activated:       "activated",
	Deactivated:     "deactivated",
	AlreadyActive:   "alreadyActive",
	AlreadyInactive: "alreadyInactive",
	IsActive:        "isActive",
	IsInactive:      "isInactive",
}

func (v ActionPerformed) String() string { return nameOf(actionsPerformed, v) }

// ManageTriggerDataResult is the result of [ManageTriggerData].
type ManageTriggerDataResult struct {
	Performed ActionPerformed `json:"actionPerformed"`
	Unknown   []Field         `json:"unknown,omitzero"`
}

var manageTriggerDataResultArg = argument("ManageTriggerDataResultArg",
	field(0, "actionPerformed", enumerated(actionsPerformed), func(a *ManageTriggerDataResult) *ActionPerformed { return &a.Performed }).nonZero().required(),
	opaque[ManageTriggerDataResult](1, "extensions"),
)

func (*ManageTriggerDataResult) ResultOf() Opcode { return OpManageTriggerData }
func (a *ManageTriggerDataResult) encode(e *encoder) {
	manageTriggerDataResultArg.encode(e, a, a.Unknown)
}
func (a *ManageTriggerDataResult) decode(d *decoder, b []byte) {
	a.Unknown = manageTriggerDataResultArg.decode(d, b, a)
}
