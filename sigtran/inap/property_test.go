package inap

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// roundTrip returns an operation as its receiver reads it, which must be without a deviation.
func roundTrip(t rapid.TB, v Variant, op Operation) Operation {
	t.Helper()
	wire, err := v.Encode(op)
	if err != nil {
		t.Fatalf("%v %T%+v: %v", v, op, op, err)
	}
	got, deviations, err := v.Decode(op.Opcode(), wire)
	if err != nil || len(deviations) > 0 {
		t.Fatalf("%v %T%+v is sent as %x: %v, %v", v, op, op, wire, deviations, err)
	}
	return got
}

func maybe[V any](t *rapid.T, value V) (zero V) {
	if rapid.Bool().Draw(t, "present") {
		return value
	}
	return zero
}

func oneOf[V any](t *rapid.T, values ...V) V { return rapid.SampledFrom(values).Draw(t, "choice") }

// drawOperations returns one operation of each kind, as CS-2 carries it unchanged.
func drawOperations(t *rapid.T) []Operation {
	digits := func() string { return rapid.StringMatching(`[0-9*#]{1,32}`).Draw(t, "digits") }
	between := func(least, most int) int { return rapid.IntRange(least, most).Draw(t, "number") }
	called := func() isup.CalledNumber { return isup.Called(digits()) }
	redirecting := func() isup.RedirectingNumber { return maybe(t, isup.Redirecting(digits())) }
	flag := func() bool { return maybe(t, true) }
	key, leg := between(0, 1<<31-1), Leg(between(0, 2))
	cause := isup.Cause{Value: isup.CauseValue(between(1, 127))}
	event := func() EventType { return EventType(oneOf(t, between(1, 10), between(12, 27))) }
	history := maybe(t, isup.RedirectionInformation{Indicator: isup.CallDiverted, Counter: uint8(between(1, 5))})
	information := oneOf(t, InformationToSend{Message: between(1, 1<<31-1), Repetitions: between(0, 127)}, InformationToSend{Tone: between(1, 99)})
	kind := oneOf(t, Request, Notification)

	events := make([]BCSMEvent, between(1, 20))
	for i := range events {
		events[i] = oneOf(t, BCSMEvent{ApplicationTimer: Seconds(between(0, 2047))}, BCSMEvent{NumberOfDigits: between(1, 255)})
		events[i].Event, events[i].Mode, events[i].Leg = event(), MonitorMode(between(0, 2)), leg
	}
	report := oneOf(t,
		EventReportBCSM{Event: event()},
		EventReportBCSM{Event: oneOf(t, CollectedInfo, AnalysedInformation), Called: called()},
		EventReportBCSM{Event: oneOf(t, RouteSelectFailure, OCalledPartyBusy, TBusy, ODisconnect, TDisconnect, OAbandon, TAbandon), Cause: cause},
		EventReportBCSM{Event: oneOf(t, OMidCall, TMidCall), Digits: isup.GenericDigits{Digits: digits(), IA5: flag()}})
	report.Leg, report.MessageType = leg, kind
	gap := oneOf(t,
		CallGap{Criteria: GapCalled, Called: isup.Generic(digits())},
		CallGap{Criteria: GapService, ServiceKey: key},
		CallGap{Criteria: GapCalledAndService, Called: isup.Generic(digits()), ServiceKey: key},
		CallGap{Criteria: GapCallingAndService, Calling: isup.Generic(digits()), ServiceKey: key})
	gap.Duration, gap.Interval, gap.Cause = Seconds(between(-2, 86400)), Milliseconds(between(-1, 60000)), maybe(t, cause)

	return []Operation{
		&InitialDP{
			ServiceKey: key, DialledDigits: maybe(t, called()), Called: maybe(t, called()), Calling: maybe(t, isup.Calling(digits())),
			Category: isup.Category(between(0, 255)), MessageType: kind, OriginalCalled: redirecting(), Event: maybe(t, event()),
			Redirecting: redirecting(), Redirection: history, Cause: maybe(t, cause), CalledBCD: maybe(t, isup.BCDNumber{Digits: digits()}),
		},
		&Connect{
			Destination: called(), OriginalCalled: redirecting(), Calling: maybe(t, isup.Calling(digits())), Redirecting: redirecting(),
			Redirection: history, DisplayInformation: rapid.StringMatching(`[ -~]{0,80}`).Draw(t, "name"),
		},
		&ContinueWithArgument{Leg: max(leg, Leg1), GenericName: rapid.StringN(0, -1, MaxName).Draw(t, "name")},
		oneOf(t, &ReleaseCall{Cause: cause}, &ReleaseCall{Cause: maybe(t, cause), AllSegments: true}, &ReleaseCall{Cause: cause, AllSegments: true}),
		&RequestReportBCSMEvent{Events: events}, &report, &gap,
		&ResetTimer{Value: Seconds(key)},
		&ConnectToResource{Address: maybe(t, called())},
		&PlayAnnouncement{Information: information, DisconnectFromIPForbidden: flag(), RequestAnnouncementComplete: flag()},
		&PromptAndCollect{
			MinDigits: between(1, 9), MaxDigits: between(9, 30), EndDigits: maybe(t, "#"), CancelDigits: maybe(t, "**"), StartDigits: maybe(t, "0"),
			FirstDigitTimeout: Seconds(between(0, 127)), InterDigitTimeout: Seconds(between(0, 127)),
			Interruptible: flag(), DisconnectFromIPForbidden: flag(), Information: maybe(t, information),
		},
		&ManageTriggerData{Action: TriggerAction(between(1, 3)), Trigger: event(), Access: called()},
		&Continue{}, &CollectInformation{}, &DisconnectForwardConnection{}, &SpecializedResourceReport{}, &ActivityTest{},
	}
}

// A field of another variant would show as a deviation when it is read back.
func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ops := drawOperations(t)
		if len(ops) != len(operations) {
			t.Fatalf("%d of %d operations are drawn", len(ops), len(operations))
		}
		for _, want := range ops {
			if got := roundTrip(t, CS2, want); !reflect.DeepEqual(got, want) {
				t.Fatalf("%T%+v became %+v", want, want, got)
			}
			if release, ok := want.(*ReleaseCall); ok && release.Cause == (isup.Cause{}) {
				continue // only CS-2 releases without a cause
			}
			for _, v := range []Variant{CS1, CAP2} {
				if v.Has(want.Opcode()) {
					roundTrip(t, v, want)
				}
			}
		}
	})
}

// checkStable checks that what was read without a deviation can be sent, and
// that reading and sending it once more changes nothing.
func checkStable[V any](t *testing.T, wire []byte, decode func([]byte) (V, []ber.Deviation, error), encode func(V) ([]byte, error)) {
	first, deviations, err := decode(wire)
	if err != nil || reflect.ValueOf(first).Kind() == reflect.Invalid {
		return
	}
	sent, err := encode(first)
	if len(deviations) > 0 {
		return
	}
	if err != nil {
		t.Fatalf("%T%+v was read without a deviation, but: %v", first, first, err)
	}
	second, deviations, err := decode(sent)
	if err != nil || len(deviations) > 0 {
		t.Fatalf("%T%+v is sent as %x: %v, %v", first, first, sent, deviations, err)
	}
	if again, err := encode(second); !bytes.Equal(again, sent) {
		t.Fatalf("%x became %x (%v)", sent, again, err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, test := range readable {
		f.Add(uint8(test.variant-1), uint8(test.code), fromHex(f, test.wire))
	}
	for _, s := range samples {
		if wire, err := encodeParameter(CS2, s.value); err == nil {
			f.Add(uint8(1), uint8(codeOf(s.value)), wire)
		}
	}
	f.Fuzz(func(t *testing.T, variant, code uint8, wire []byte) {
		v := allVariants[int(variant)%len(allVariants)]
		if len(wire) > MaxParameter/2 {
			return // defaults that are written out could take it past the limit
		}
		checkStable(t, wire, func(b []byte) (Operation, []ber.Deviation, error) { return v.Decode(Opcode(code), b) }, v.Encode)
		checkStable(t, wire, func(b []byte) (Result, []ber.Deviation, error) { return v.DecodeResult(Opcode(code), b) }, v.EncodeResult)
		checkStable(t, wire, func(b []byte) (*Error, []ber.Deviation, error) { return v.DecodeError(ErrorCode(code), b) }, v.EncodeError)
	})
}
