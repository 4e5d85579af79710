package inap

import (
	"fmt"
	"math"
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// EventType is EventTypeBCSM, a detection point. Its values are not the
// detection point numbers of Q.1204 and RFC 3976.
type EventType int32

// The event types. Those from OTermSeized on came with CS-2.
const (
	OrigAttemptAuthorized        EventType = 1
	CollectedInfo                EventType = 2
	AnalysedInformation          EventType = 3
	RouteSelectFailure           EventType = 4
	OCalledPartyBusy             EventType = 5
	ONoAnswer                    EventType = 6
	OAnswer                      EventType = 7
	OMidCall                     EventType = 8
	ODisconnect                  EventType = 9
	OAbandon                     EventType = 10
	TermAttemptAuthorized        EventType = 12
	TBusy                        EventType = 13
	TNoAnswer                    EventType = 14
	TAnswer                      EventType = 15
	TMidCall                     EventType = 16
	TDisconnect                  EventType = 17
	TAbandon                     EventType = 18
	OTermSeized                  EventType = 19
	OSuspended                   EventType = 20
	TSuspended                   EventType = 21
	OrigAttempt                  EventType = 22
	TermAttempt                  EventType = 23
	OReAnswer                    EventType = 24
	TReAnswer                    EventType = 25
	FacilitySelectedAndAvailable EventType = 26
	CallAccepted                 EventType = 27
)

var eventTypes = map[EventType]struct {
	name string
	in   variants
}{
	OrigAttemptAuthorized:        {"origAttemptAuthorized", inINAP},
	CollectedInfo:                {"collectedInfo", inAll},
	AnalysedInformation:          {"analysedInformation", inINAP},
	RouteSelectFailure:           {"routeSelectFailure", inAll},
	OCalledPartyBusy:             {"oCalledPartyBusy", inAll},
	ONoAnswer:                    {"oNoAnswer", inAll},
	OAnswer:                      {"oAnswer", inAll},
	OMidCall:                     {"oMidCall", inINAP},
	ODisconnect:                  {"oDisconnect", inAll},
	OAbandon:                     {"oAbandon", inAll},
	TermAttemptAuthorized:        {"termAttemptAuthorized", inAll},
	TBusy:                        {"tBusy", inAll},
	TNoAnswer:                    {"tNoAnswer", inAll},
	TAnswer:                      {"tAnswer", inAll},
	TMidCall:                     {"tMidCall", inINAP},
	TDisconnect:                  {"tDisconnect", inAll},
	TAbandon:                     {"tAbandon", inAll},
	OTermSeized:                  {"oTermSeized", inCS2},
	OSuspended:                   {"oSuspended", inCS2},
	TSuspended:                   {"tSuspended", inCS2},
	OrigAttempt:                  {"origAttempt", inCS2},
	TermAttempt:                  {"termAttempt", inCS2},
	OReAnswer:                    {"oReAnswer", inCS2},
	TReAnswer:                    {"tReAnswer", inCS2},
	FacilitySelectedAndAvailable: {"facilitySelectedAndAvailable", inCS2},
	CallAccepted:                 {"callAccepted", inCS2},
}

// String returns the event's name in the standard, or its number if it has none.
func (t EventType) String() string {
	if definition, ok := eventTypes[t]; ok {
		return definition.name
	}
	return fmt.Sprint(int32(t))
}

var eventType = enumerated(eventTypes)

// MonitorMode says what a switch does at an armed event.
type MonitorMode int32

// The monitor modes: report and wait, report and go on, or disarm.
const (
	Interrupted       MonitorMode = 0
	NotifyAndContinue MonitorMode = 1
	Transparent       MonitorMode = 2
)

var monitorModes = map[MonitorMode]string{
	Interrupted:       "interrupted",
	NotifyAndContinue: "notifyAndContinue",
	Transparent:       "transparent",
}

func (v MonitorMode) String() string { return nameOf(monitorModes, v) }

// MessageType is the part of miscCallInfo that says whether the switch waits for instructions.
type MessageType int32

// The message types.
const (
	Request      MessageType = 0
	Notification MessageType = 1
)

var messageTypes = map[MessageType]string{
	Request:      "request",
	Notification: "notification",
}

func (v MessageType) String() string { return nameOf(messageTypes, v) }

func miscCallInfo[T any](number ber.Tag, at func(*T) *MessageType) row[T] {
	return sequence(ber.Context+number, "miscCallInfo",
		field(0, "messageType", enumerated(messageTypes), at).required(),
		opaque[T](1, "dpAssignment"),
	).zeroByDefault()
}

// Leg is a party to a call. Zero leaves it to the operation's default.
type Leg uint8

// The legs of a two-party call.
const (
	Leg1 Leg = 1 // the calling party
	Leg2 Leg = 2 // the called party
)

// Seconds is a time in whole seconds.
type Seconds int32

// SecondsOf rounds a duration up to whole seconds.
func SecondsOf(d time.Duration) Seconds {
	return Seconds((min(d, math.MaxInt32*time.Second) + time.Second - 1) / time.Second)
}

// Duration converts s.
func (s Seconds) Duration() time.Duration { return time.Duration(s) * time.Second }

// Milliseconds is a time in whole milliseconds.
type Milliseconds int32

// Duration converts m.
func (m Milliseconds) Duration() time.Duration { return time.Duration(m) * time.Millisecond }
