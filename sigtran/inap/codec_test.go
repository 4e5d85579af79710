package inap

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
)

var allVariants = []Variant{CS1, CS2, CAP2}

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// readable pairs what other stacks send with what we send after reading it.
var readable = []struct {
	name      string
	variant   Variant
	code      Opcode
	wire      string
	again     string // empty for the same octets
	deviation string // empty for none
}{
	{"indefinite lengths", CS1, OpConnect, "3080 a080 0403041021 0000 0000", "3007 a005 0403041021", ""},
	{"long lengths", CS1, OpResetTimer, "30820004 81810105", "3003 810105", ""},
	{"a constructed string", CS1, OpReleaseCall, "2406 040182 040191", "04028291", ""},
	{"a named field keeps its place", CS1, OpInitialDP, "300d 800101 8a020410 9c0102 c10107", "", ""},
	{"an extension and a high tag", CAP2, OpInitialDP, "3014 800101 af0a30080201 05a1030101ff 9f817f0101", "", ""},
	{"a private tag moves to the end", CS1, OpResetTimer, "3006 c10107 810105", "3006 810105 c10107", ""},
	{"a private tag within", CS1, OpEventReportBCSM, "300e 800109 a209 a707 80028090 c10107", "", ""},
	{"a private tag in one event", CS1, OpRequestReportBCSMEvent, "3015 a013 3009 800107 810101 c10107 3006 800109 810101", "", ""},
	{"information without fields", CS2, OpEventReportBCSM, "3007 800105 a202 a300", "", ""},
	{"an optional zero", CS1, OpRequestReportBCSMEvent, "300f a00d 300b 800106 810100 be03810100", "", ""},
	{"an explicit default", CS1, OpEventReportBCSM, "3008 800107 a403800100", "3003 800107", ""},
	{"a default beside a kept field", CS1, OpEventReportBCSM, "300b 800107 a406 800100 810102", "", ""},
	{"alternative destinations", CS1, OpConnect, "300c a00a 0403041021 0403041043", "", ""},
	{"a resource by leg", CS1, OpConnectToResource, "3005 a103800101", "", ""},
	{"text to send", CS1, OpPlayAnnouncement, "300b a009 a007 a005 a103 800141", "", ""},
	{"announcement zero", CS1, OpPlayAnnouncement, "3009 a007 a005 a003 800100", "", ""},
	{"all segments", CS2, OpReleaseCall, "a204 80028291", "", ""},
	{"one segment", CS2, OpReleaseCall, "a103 800102", "", ""},
	{"a call segment for a leg", CS2, OpContinueWithArgument, "3003 890102", "", ""},
	{"an unknown operation", CS1, 34, "0402 abcd", "", ""},

	{"a negative event", CS1, OpEventReportBCSM, "3003 8001fe", "", "eventTypeBCSM at offset 2"},
	{"an argument for continue", CS1, OpContinue, "e103 800102", "", "[PRIVATE 1] is not a form"},
	{"no argument", CS1, OpCollectInformation, "", "3000", "CollectInformationArg"},
	{"a later CAP's report", CAP2, OpSpecializedResourceReport, "9f3200", "", "[50] is not a form"},
	{"fields out of order", CS2, OpInitialDP, "3006 9c0102 800101", "3006 800101 9c0102", "serviceKey at offset 5: it must come before eventTypeBCSM"},
	{"a field twice", CS1, OpResetTimer, "3006 810105 810106", "3003 810105", "more than once"},
	{"a CS-2 field in CS-1", CS1, OpConnect, "300a a005 0403041021 8c0141", "3007 a005 0403041021", "cs1 does not have this field"},
	{"a vendor's use of a CS-2 tag", CS1, OpInitialDP, "3006 800101 910107", "", "cs1 does not have this field"},
	{"the wrong side", CS1, OpEventReportBCSM, "3008 800107 a303800102", "3008 800107 a303810102", "must be a receivingSideID"},
	{"another event's information", CS1, OpEventReportBCSM, "300b 800107 a206 a704 80028090", "", "[7] is not a form"},
	{"a filler that is not zero", CS1, OpConnect, "3007 a005 04038410f1", "3007 a005 0403841001", "filler"},
	{"a key in IA5", CS1, OpPromptAndCollect, "300a a008 a006 810104 820123", "300a a008 a006 810104 82010c", "IA5"},
	{"a name that is not IA5", CS2, OpConnect, "300b a005 0403041021 8c02c3a9", "300a a005 0403041021 8c0165", "outside IA5"},
}

func TestReadableForms(t *testing.T) {
	for _, test := range readable {
		t.Run(test.name, func(t *testing.T) {
			op, deviations, err := test.variant.Decode(test.code, fromHex(t, test.wire))
			if err != nil {
				t.Fatal(err)
			}
			if (len(deviations) > 0) != (test.deviation != "") || !strings.Contains(fmt.Sprint(deviations), test.deviation) {
				t.Errorf("the deviations are %v, want %q", deviations, test.deviation)
			}
			want := fromHex(t, cmp.Or(test.again, test.wire))
			if got, err := test.variant.Encode(op); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%+v is sent as %x (%v), want %x", op, got, err, want)
			}
		})
	}
}

func TestUnreadableForms(t *testing.T) {
	for _, test := range []struct {
		code   Opcode
		wire   string
		field  string
		offset int
	}{
		{OpInitialDP, "", "InitialDPArg", 0},
		{OpInitialDP, "0400", "InitialDPArg", 0},
		{OpInitialDP, "3005 800101", "parameter", 0},
		{OpInitialDP, "3005 800101 8205", "InitialDPArg", 5},
		{OpInitialDP, "3007 80050100000000", "serviceKey", 2},
		{OpInitialDP, "3006 800101 830104", "callingPartyNumber", 5},
		{OpInitialDP, "3005 800101 8500", "callingPartysCategory", 5},
		{OpInitialDP, "30824000" + strings.Repeat("c100", 0x2000), "parameter", 0},
		{OpConnect, "3000", "destinationRoutingAddress", 0},
		{OpConnect, "3002 a000", "calledPartyNumber", 2},
		{OpReleaseCall, "", "ReleaseCallArg", 0},
		{OpRequestReportBCSMEvent, "3002 a000", "BCSMEvent", 2},
		{OpRequestReportBCSMEvent, "3007 a005 3003 800107", "monitorMode", 4},
		{OpEventReportBCSM, "3005 800107 a300", "legID", 5},
		{OpPlayAnnouncement, "3002 a000", "informationToSend", 2},
	} {
		op, _, err := CS2.Decode(test.code, fromHex(t, test.wire))
		var fault *ber.Error
		if op != nil || !errors.As(err, &fault) || fault.Layer != "inap" || fault.Field != test.field || fault.Offset != test.offset {
			t.Errorf("%v %.40s gives %v, %v; want an error in %s at %d", test.code, test.wire, op, err, test.field, test.offset)
		}
	}
}

func TestWhatCannotBeSent(t *testing.T) {
	for _, test := range []struct {
		variant Variant
		op      Operation
		want    string
	}{
		{0, &Continue{}, "not a variant"},
		{CS1, &ContinueWithArgument{}, "cs1 does not have the operation continueWithArgument"},
		{CAP2, &CallGap{}, "cap2 does not have"},
		{CS2, &InitialDP{ServiceKey: NoServiceKey}, "serviceKey: -1 is outside"},
		{CS2, &Connect{Destination: isup.Called("+1")}, "not a digit"},
		{CS2, &Connect{}, "calledPartyNumber: it must be set"},
		{CS2, &ReleaseCall{}, "initialCallSegment: it must be set"},
		{CS2, &RequestReportBCSMEvent{}, "at least one event"},
		{CS2, &RequestReportBCSMEvent{Events: []BCSMEvent{{Event: ONoAnswer, ApplicationTimer: 2048}}}, "applicationTimer"},
		{CS2, &RequestReportBCSMEvent{Events: []BCSMEvent{{Event: ONoAnswer, ApplicationTimer: 1, NumberOfDigits: 1}}}, "more than one"},
		{CS2, &EventReportBCSM{}, "eventTypeBCSM: it must be set"},
		{CS2, &CallGap{}, "gapCriteria"},
		{CS1, &CallGap{Criteria: GapAllInTraffic}, "gapCriteria"},
		{CS2, &PlayAnnouncement{Information: InformationToSend{Message: 1, Tone: 1}}, "more than one"},
		{CS2, &PromptAndCollect{}, "maximumNbOfDigits"},
		{CS2, &PromptAndCollect{MaxDigits: 1, EndDigits: "###"}, "endOfReplyDigit"},
		{CAP2, &PromptAndCollect{MaxDigits: 31}, "maximumNbOfDigits"},
		{CS2, &PromptAndCollect{MinDigits: 5, MaxDigits: 4}, "minimumNbOfDigits"},
		{CS2, &UnknownOperation{Argument: make([]byte, MaxParameter+1)}, "the limit is"},
	} {
		if wire, err := test.variant.Encode(test.op); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%v %T gives %x, %v; want %q", test.variant, test.op, wire, err, test.want)
		}
	}
}

func TestKeptFieldsAreNamed(t *testing.T) {
	op, _, err := CAP2.Decode(OpInitialDP, fromHex(t, "300a 800101 9f320121 c10107"))
	want := &InitialDP{ServiceKey: 1, Unknown: []Field{
		{"iMSI", "InitialDPArg", ber.Context + 50, fromHex(t, "9f320121")},
		{"", "InitialDPArg", ber.Private + 1, fromHex(t, "c10107")},
	}}
	if !reflect.DeepEqual(op, want) {
		t.Errorf("got %+v (%v), want %+v", op, err, want)
	}
}

// The lengths are those at which BER's length octets change form, at each of five levels.
func TestLengthBoundaries(t *testing.T) {
	for size := 110; size <= 260; size++ {
		var b ber.Builder
		b.Octets(ber.Private+1, make([]byte, size))
		want := &PlayAnnouncement{Unknown: []Field{{Within: "messageID", Tag: ber.Private + 1, Encoding: b.Bytes}}}
		wire, err := CS2.Encode(want)
		if err != nil {
			t.Fatal(err)
		}
		if got, _, err := CS2.Decode(OpPlayAnnouncement, wire); !reflect.DeepEqual(got, want) {
			t.Fatalf("%d octets give %+v, %v", size, got, err)
		}
	}
}

func TestNames(t *testing.T) {
	long := strings.Repeat("a", MaxName-1)
	for _, test := range []struct{ name, generic, display string }{
		{`O'Brien "Bob" \`, `O'Brien "Bob" \`, `O'Brien "Bob" \`},
		{"Zoë Ångström-Łęcka", "Zoë Ångström-Łęcka", "Zoe Angstrom-Lecka"},
		{"e\u0301 李\r\n", "e\u0301 李\r\n", "e ?  "},
		{long + "é", long, long + "e"},
	} {
		sent := []Operation{&ContinueWithArgument{GenericName: test.name}, &Connect{Destination: isup.Called("1"), DisplayInformation: test.name}}
		generic, display := roundTrip(t, CS2, sent[0]).(*ContinueWithArgument), roundTrip(t, CS2, sent[1]).(*Connect)
		if generic.GenericName != test.generic || display.DisplayInformation != test.display {
			t.Errorf("%q arrives as %q and %q", test.name, generic.GenericName, display.DisplayInformation)
		}
	}
}

func TestContexts(t *testing.T) {
	for v, dotted := range map[Variant]string{CS1: "0.4.0.1.1.1.0.0", CS2: "0.4.0.1.1.20.3.4", CAP2: "0.4.0.0.1.0.50.1"} {
		back, _ := VariantOf(v.Context())
		named, _ := ParseVariant(v.String())
		if v.Context().String() != dotted || back != v || named != v {
			t.Errorf("%v has the context %v, which is %v, and parses as %v", v, v.Context(), back, named)
		}
	}
	for context, want := range map[ber.OID]Variant{"": CS1, TriggerManagementContext: CS2, "\x2a\x03": 0} {
		if got, known := VariantOf(context); got != want || known != (want != 0) {
			t.Errorf("%v is %v, want %v", context, got, want)
		}
	}
	if _, err := ParseVariant("cs3"); err == nil {
		t.Error("cs3 is a variant")
	}
}
