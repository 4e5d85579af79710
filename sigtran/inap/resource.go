package inap

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// ConnectToResource connects the caller to a resource that plays announcements and collects digits.
type ConnectToResource struct {
	// Address is the resource's routing address. Zero means the switch's own resource.
	Address isup.CalledNumber `json:"ipRoutingAddress,omitzero"`
	Unknown []Field           `json:"unknown,omitzero"`
}

var connectToResourceArg = argument("ConnectToResourceArg",
	field(0, "ipRoutingAddress", calledNumber, func(a *ConnectToResource) *isup.CalledNumber { return &a.Address }),
	opaque[ConnectToResource](1, "legID"),
	opaque[ConnectToResource](2, "ipAddressAndLegID"),
	null(ber.Context+3, "none", func(a *ConnectToResource) bool {
		const c = ber.Context
		return a.Address == isup.CalledNumber{} && !keeps(a.Unknown, "ConnectToResourceArg", c+0, c+1, c+2, c+5, c+6)
	}),
	opaque[ConnectToResource](5, "callSegmentID"),
	opaque[ConnectToResource](6, "ipAddressAndCallSegment"),
	opaque[ConnectToResource](4, "extensions"),
	opaque[ConnectToResource](30, "serviceInteractionIndicators"),
	opaque[ConnectToResource](7, "serviceInteractionIndicatorsTwo"),
)

func (*ConnectToResource) Opcode() Opcode      { return OpConnectToResource }
func (a *ConnectToResource) encode(e *encoder) { connectToResourceArg.encode(e, a, a.Unknown) }
func (a *ConnectToResource) decode(d *decoder, b []byte) {
	a.Unknown = connectToResourceArg.decode(d, b, a)
}

// DisconnectForwardConnection parts the caller from the resource.
type DisconnectForwardConnection struct {
	Unknown []Field `json:"unknown,omitzero"`
}

func (*DisconnectForwardConnection) Opcode() Opcode { return OpDisconnectForwardConnection }
func (a *DisconnectForwardConnection) encode(e *encoder) {
	parameter[DisconnectForwardConnection]().encode(e, a, a.Unknown)
}
func (a *DisconnectForwardConnection) decode(d *decoder, b []byte) {
	a.Unknown = parameter[DisconnectForwardConnection]().decode(d, b, a)
}

// InformationToSend is what a resource plays: a recorded message or a tone.
// Other kinds, such as text, are among the operation's unknown fields.
type InformationToSend struct {
	Message     int `json:"elementaryMessageID,omitzero"`
	Repetitions int `json:"numberOfRepetitions,omitzero"`
	Tone        int `json:"toneID,omitzero"`
}

func informationToSend[T any](number ber.Tag, at func(*T) *InformationToSend) row[T] {
	return choice(ber.Context+number, "informationToSend",
		sequence(ber.Context+0, "inbandInfo",
			choice(ber.Context+0, "messageID",
				field(0, "elementaryMessageID", integer4, func(t *T) *int { return &at(t).Message }),
				opaque[T](1, "text"),
				opaque[T](29, "elementaryMessageIDs"),
				opaque[T](30, "variableMessage"),
			).required(),
			field(1, "numberOfRepetitions", integer(1, 127), func(t *T) *int { return &at(t).Repetitions }),
			opaque[T](2, "duration"),
			opaque[T](3, "interval"),
		),
		sequence(ber.Context+1, "tone",
			field(0, "toneID", integer4, func(t *T) *int { return &at(t).Tone }).required(),
			opaque[T](1, "duration"),
		),
		opaque[T](2, "displayInformation"),
	)
}

// PlayAnnouncement plays something to the caller. The standard's default for
// both flags is true; false, their zero value, is sent explicitly.
type PlayAnnouncement struct {
	Information InformationToSend `json:"informationToSend"`
	// DisconnectFromIPForbidden keeps the resource connected afterwards.
	DisconnectFromIPForbidden bool `json:"disconnectFromIPForbidden"`
	// RequestAnnouncementComplete asks for a SpecializedResourceReport at the end.
	RequestAnnouncementComplete bool    `json:"requestAnnouncementComplete"`
	Unknown                     []Field `json:"unknown,omitzero"`
}

var playAnnouncementArg = argument("PlayAnnouncementArg",
	informationToSend(0, func(a *PlayAnnouncement) *InformationToSend { return &a.Information }).required(),
	trueByDefault(1, "disconnectFromIPForbidden", func(a *PlayAnnouncement) *bool { return &a.DisconnectFromIPForbidden }),
	trueByDefault(2, "requestAnnouncementComplete", func(a *PlayAnnouncement) *bool { return &a.RequestAnnouncementComplete }),
	opaque[PlayAnnouncement](3, "extensions"),
	opaque[PlayAnnouncement](4, "legID"),
	opaque[PlayAnnouncement](5, "callSegmentID"),
)

func (*PlayAnnouncement) Opcode() Opcode      { return OpPlayAnnouncement }
func (a *PlayAnnouncement) encode(e *encoder) { playAnnouncementArg.encode(e, a, a.Unknown) }
func (a *PlayAnnouncement) decode(d *decoder, b []byte) {
	a.Unknown = playAnnouncementArg.decode(d, b, a)
}

// SpecializedResourceReport says that an announcement has ended. Its invoke is
// linked to that of the PlayAnnouncement.
type SpecializedResourceReport struct {
	Unknown []Field `json:"unknown,omitzero"`
}

var specializedResourceReportArg = parameter(
	null(ber.Null, "SpecializedResourceReportArg", func(a *SpecializedResourceReport) bool { return !keeps(a.Unknown, "") }),
)

func (*SpecializedResourceReport) Opcode() Opcode { return OpSpecializedResourceReport }
func (a *SpecializedResourceReport) encode(e *encoder) {
	specializedResourceReportArg.encode(e, a, a.Unknown)
}
func (a *SpecializedResourceReport) decode(d *decoder, b []byte) {
	a.Unknown = specializedResourceReportArg.decode(d, b, a)
}

// PromptAndCollect is promptAndCollectUserInformation: it plays a prompt and
// collects keys. Its result is [ReceivedInformation]; bad or missing input is
// the error [ImproperCallerResponse]. The standard's default for both flags is
// true; false, their zero value, is sent explicitly.
type PromptAndCollect struct {
	// MinDigits and MaxDigits count the end digits too. A MinDigits of zero is sent as the default, 1.
	MinDigits int `json:"minimumNbOfDigits"`
	MaxDigits int `json:"maximumNbOfDigits"`
	// EndDigits, CancelDigits and StartDigits are one or two keys each, such as "#".
	EndDigits    string `json:"endOfReplyDigit,omitzero"`
	CancelDigits string `json:"cancelDigit,omitzero"`
	StartDigits  string `json:"startDigit,omitzero"`
	// The time-outs are up to 127 s. Zero leaves them to the resource.
	FirstDigitTimeout Seconds `json:"firstDigitTimeOut,omitzero"`
	InterDigitTimeout Seconds `json:"interDigitTimeOut,omitzero"`
	// Interruptible lets the first key cut the prompt short.
	Interruptible bool `json:"interruptableAnnInd"`
	// DisconnectFromIPForbidden keeps the resource connected afterwards.
	DisconnectFromIPForbidden bool              `json:"disconnectFromIPForbidden"`
	Information               InformationToSend `json:"informationToSend,omitzero"`
	Unknown                   []Field           `json:"unknown,omitzero"`
}

var promptAndCollectArg = argument("PromptAndCollectUserInformationArg",
	choice(ber.Context+0, "collectedInfo",
		sequence(ber.Context+0, "collectedDigits",
			field(0, "minimumNbOfDigits", integer(1, 127), func(a *PromptAndCollect) *int { return &a.MinDigits }).
				byDefault(func(a *PromptAndCollect) bool { return a.MinDigits == 0 || a.MinDigits == 1 }),
			field(1, "maximumNbOfDigits", integer(1, 127), func(a *PromptAndCollect) *int { return &a.MaxDigits }).
				constrained(checkDigitCounts).required(),
			field(2, "endOfReplyDigit", keys, func(a *PromptAndCollect) *string { return &a.EndDigits }),
			field(3, "cancelDigit", keys, func(a *PromptAndCollect) *string { return &a.CancelDigits }),
			field(4, "startDigit", keys, func(a *PromptAndCollect) *string { return &a.StartDigits }),
			field(5, "firstDigitTimeOut", integer[Seconds](1, 127), func(a *PromptAndCollect) *Seconds { return &a.FirstDigitTimeout }),
			field(6, "interDigitTimeOut", integer[Seconds](1, 127), func(a *PromptAndCollect) *Seconds { return &a.InterDigitTimeout }),
			opaque[PromptAndCollect](7, "errorTreatment"),
			trueByDefault(8, "interruptableAnnInd", func(a *PromptAndCollect) *bool { return &a.Interruptible }),
			opaque[PromptAndCollect](9, "voiceInformation"),
			opaque[PromptAndCollect](10, "voiceBack"),
		),
		opaque[PromptAndCollect](1, "iA5Information"),
	).required(),
	trueByDefault(1, "disconnectFromIPForbidden", func(a *PromptAndCollect) *bool { return &a.DisconnectFromIPForbidden }),
	informationToSend(2, func(a *PromptAndCollect) *InformationToSend { return &a.Information }),
	opaque[PromptAndCollect](3, "extensions"),
	opaque[PromptAndCollect](4, "callSegmentID"),
)

// MaxDigits returns the most keys that one PromptAndCollect can ask for.
func (v Variant) MaxDigits() int {
	if v == CAP2 {
		return 30
	}
	return 127
}

func checkDigitCounts(v Variant, a *PromptAndCollect) error {
	if a.MaxDigits < a.MinDigits || a.MaxDigits > v.MaxDigits() {
		return fmt.Errorf("%d is not between minimumNbOfDigits, %d, and %d", a.MaxDigits, a.MinDigits, v.MaxDigits())
	}
	return nil
}

func (*PromptAndCollect) Opcode() Opcode      { return OpPromptAndCollect }
func (a *PromptAndCollect) encode(e *encoder) { promptAndCollectArg.encode(e, a, a.Unknown) }
func (a *PromptAndCollect) decode(d *decoder, b []byte) {
	a.Unknown = promptAndCollectArg.decode(d, b, a)
}

// ReceivedInformation is the result of [PromptAndCollect].
type ReceivedInformation struct {
	Digits  isup.GenericDigits `json:"digitsResponse"`
	Unknown []Field            `json:"unknown,omitzero"`
}

var receivedInformationArg = parameter(
	field(0, "digitsResponse", genericDigits, func(a *ReceivedInformation) *isup.GenericDigits { return &a.Digits }).
		byDefault(func(a *ReceivedInformation) bool { return keeps(a.Unknown, "") }),
	opaque[ReceivedInformation](1, "iA5Response"),
)

func (*ReceivedInformation) ResultOf() Opcode    { return OpPromptAndCollect }
func (a *ReceivedInformation) encode(e *encoder) { receivedInformationArg.encode(e, a, a.Unknown) }

func (a *ReceivedInformation) decode(d *decoder, b []byte) {
	requireParameter(d, "ReceivedInformationArg", b)
	a.Unknown = receivedInformationArg.decode(d, b, a)
}
