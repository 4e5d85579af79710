package isup

import (
	"encoding"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

type parameter = encoding.BinaryAppender

// read decodes wire as a parameter of the same type as like.
func read(d *Decoder, like parameter, wire []byte) (parameter, error) {
	switch like.(type) {
	case CalledNumber:
		return d.CalledNumber(wire)
	case CallingNumber:
		return d.CallingNumber(wire)
	case RedirectingNumber:
		return d.RedirectingNumber(wire)
	case GenericNumber:
		return d.GenericNumber(wire)
	case BCDNumber:
		return d.BCDNumber(wire)
	case GenericDigits:
		return d.GenericDigits(wire)
	case RedirectionInformation:
		return d.RedirectionInformation(wire)
	}
	return d.Cause(wire)
}

var kinds = []parameter{
	CalledNumber{}, CallingNumber{}, RedirectingNumber{}, GenericNumber{}, BCDNumber{}, GenericDigits{}, RedirectionInformation{}, Cause{},
}

type form uint8

const (
	canonical form = iota // what we send
	legal                 // another legal form
	deviant               // read, and reported
)

var forms = []struct {
	wire  string
	value parameter
	form  form
}{
	{"84102103", Called("123"), canonical},
	{"0390213f", CalledNumber{Digits: "12F3", Nature: National, Plan: E164, NoInternalRouting: true}, canonical},
	{"02101bfc", CalledNumber{Digits: "*1#", Nature: UnknownNature, Plan: E164, EndOfPulsing: true}, canonical},
	{"8410210f", CalledNumber{Digits: "12", Nature: International, Plan: E164, EndOfPulsing: true}, canonical},
	{"841021f3", Called("123"), deviant},
	{"8410", Called(""), deviant},
	{"041321", Calling("12"), canonical},
	{"819501", CallingNumber{"1", Subscriber, E164, PresentationRestricted, UserProvidedVerified, true}, canonical},
	{"000b", CallingNumber{Presentation: AddressNotAvailable, Screening: NetworkProvided}, canonical},
	{"041321f3", Calling("123"), deviant},
	{"041421", RedirectingNumber{"12", International, E164, PresentationRestricted}, canonical},
	{"041321", Redirecting("12"), legal},
	{"00041321", Generic("12"), canonical},
	{"9121f3", BCDNumber{"123", TypeInternational, E164, 0}, canonical},
	{"811afb", BCDNumber{"*1#", TypeUnknown, E164, 0}, canonical},
	{"118321", BCDNumber{"12", TypeInternational, E164, 0x83}, deviant},
	{"20210c", GenericDigits{Digits: "12#"}, canonical},
	{"0121", GenericDigits{Digits: "12", Type: 1}, canonical},
	{"403123", GenericDigits{Digits: "1#", IA5: true}, canonical},
	{"1332", RedirectionInformation{CallDiverted, ReasonBusy, 2, ReasonUnconditional}, canonical},
	{"13", RedirectionInformation{CallDiverted, ReasonBusy, 1, ReasonBusy}, deviant},
	{"8291", Cause{Value: UserBusy, Location: LocationPublicLocal}, canonical},
	{"ca9501", Cause{CallRejected, LocationBeyondInterworking, 2, "\x01"}, canonical},
	{"028091", Cause{Value: UserBusy, Location: LocationPublicLocal}, legal},
	{"0291", Cause{Value: UserBusy, Location: LocationPublicLocal}, deviant},
}

func TestForms(t *testing.T) {
	for _, test := range forms {
		wire, _ := hex.DecodeString(test.wire)
		var d Decoder
		if got, err := read(&d, test.value, wire); err != nil || got != test.value || (len(d.Deviations) > 0) != (test.form == deviant) {
			t.Errorf("%s gives %+v, %q, %v; want %+v", test.wire, got, d.Deviations, err, test.value)
		}
		if got, err := test.value.AppendBinary([]byte{0xee}); test.form == canonical && fmt.Sprintf("%x", got) != "ee"+test.wire {
			t.Errorf("%+v gives %x (%v), want ee%s", test.value, got, err, test.wire)
		}
	}
}

func TestWhatCannotBeSent(t *testing.T) {
	for _, bad := range []parameter{
		Called("+1"), Called(strings.Repeat("1", 507)), CallingNumber{Nature: 128}, CallingNumber{Plan: 8}, Generic(strings.Repeat("1", 505)),
		BCDNumber{Type: 8}, GenericDigits{Digits: "é", IA5: true}, GenericDigits{Type: 32}, RedirectionInformation{Counter: 8},
		Cause{Value: 128}, Cause{Diagnostics: Diagnostics(strings.Repeat("x", 254))},
	} {
		if wire, err := bad.AppendBinary(nil); err == nil {
			t.Errorf("%+v gives %x", bad, wire)
		}
	}
}

func TestWhatCannotBeRead(t *testing.T) {
	var d Decoder
	for _, kind := range kinds {
		for _, size := range []int{0, MaxLength + 1} {
			if got, err := read(&d, kind, make([]byte, size)); err == nil {
				t.Errorf("%d octets give %T%+v", size, got, got)
			}
		}
	}
	for _, wire := range [][]byte{{0x60, 1}, {0x40, 0x80}} {
		if got, err := d.GenericDigits(wire); err == nil {
			t.Errorf("%x gives %+v", wire, got)
		}
	}
}

// One decoder reads all the values, so that later digits would show if they overwrote earlier ones.
func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		digits := func() string { return rapid.StringMatching(`[0-9*#]{0,60}`).Draw(t, "digits") }
		bits := func(width int) uint8 { return rapid.Uint8Max(1<<width-1).Draw(t, "field") }
		flag := func() bool { return bits(1) == 1 }
		calling := CallingNumber{digits(), Nature(bits(7)), Plan(bits(3)), Presentation(bits(2)), Screening(bits(2)), flag()}
		want := []parameter{
			CalledNumber{digits(), Nature(bits(7)), Plan(bits(3)), flag(), flag()},
			calling,
			RedirectingNumber{digits(), Nature(bits(7)), Plan(bits(3)), Presentation(bits(2))},
			GenericNumber{bits(7), calling},
			BCDNumber{digits(), NumberType(bits(3)), Plan(bits(4)), 0},
			GenericDigits{digits(), bits(5), flag()},
			RedirectionInformation{RedirectingIndicator(bits(3)), RedirectionReason(bits(4)), bits(3), RedirectionReason(bits(4))},
			Cause{CauseValue(bits(7)), Location(bits(4)), bits(2), Diagnostics(digits())},
		}
		var d Decoder
		got := make([]parameter, len(want))
		for i, value := range want {
			wire, err := value.AppendBinary(nil)
			if err == nil {
				got[i], err = read(&d, value, wire)
			}
			if err != nil || len(d.Deviations) > 0 {
				t.Fatal(value, d.Deviations, err)
			}
		}
		for i := range want {
			if got[i] != want[i] {
				t.Fatalf("%+v became %+v", want[i], got[i])
			}
		}
	})
}

func FuzzDecoder(f *testing.F) {
	for _, test := range forms {
		wire, _ := hex.DecodeString(test.wire)
		f.Add(wire)
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var d Decoder
		for _, kind := range kinds {
			first, err := read(&d, kind, wire)
			if err != nil {
				continue
			}
			again, err := first.AppendBinary(nil)
			if err != nil {
				t.Fatalf("%T%+v was read, but: %v", first, first, err)
			}
			if second, err := read(&d, kind, again); second != first {
				t.Fatalf("%T%+v became %+v (%v)", first, first, second, err)
			}
		}
	})
}
