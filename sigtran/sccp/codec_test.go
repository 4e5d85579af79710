package sccp_test

import (
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/sccp"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

func TestPointCodes(t *testing.T) {
	for text, want := range map[string]sccp.PointCode{"2-10-3": 4179, "4179": 4179, "0": 0, "7-255-7": 16383, "16383": 16383, "0-010-0": 80} {
		var got sccp.PointCode
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want || must(sccp.ParsePointCode(string(must(got.MarshalText())))) != want {
			t.Errorf("%q: got %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "16384", "-1", "+1", "8-0-0", "0-256-0", "0-0-8", "1-2", "1-2-3-4", "1--3", "0x10", " 1"} {
		if got, err := sccp.ParsePointCode(text); err == nil {
			t.Errorf("%q was read as %d", text, got)
		}
	}
}

func TestParametersMayComeInAnyOrder(t *testing.T) {
	want := must(sccp.Decode(unhex("11 81 0f 04060809 0242f1 024292 01aa 120105 00")))
	got, err := sccp.Decode(unhex("11 81 0f 0d090601 120105 00 01aa 024292 0242f1"))
	if err != nil || !reflect.DeepEqual(got, want) || got.Called.SSN != 241 || got.Importance != 5 {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestDeviationsAreReadAndReported(t *testing.T) {
	for input, want := range map[string]string{
		"09 02 030507 0242f1 0242f1 01aa":                  "protocolClass at offset 1: class 2 is not connectionless, and is read as 0",
		"09 10 030507 0242f1 0242f1 01aa":                  "protocolClass at offset 1: message handling 1 is spare",
		"09 00 030507 0242f1 0242f1 01aa 0000":             "message at offset 13: 2 octets follow it",
		"09 00 030608 0342f100 0242f1 01aa":                "calledPartyAddress at offset 6: 1 octets follow what its indicator announces",
		"09 00 030608 0316f121 0242f1 01aa":                "calledPartyAddress at offset 6: global title indicator 5 is spare",
		"11 00 00 04060800 0242f1 0242f1 01aa":             "hopCounter at offset 2: 0 is not 1 to 15",
		"11 00 0f 04060809 0242f1 0242f1 01aa 120105":      "optionalPart at offset 18: the end-of-optional-parameters octet is missing",
		"11 00 0f 04060809 0242f1 0242f1 01aa 12020505 00": "importance at offset 15: it has 2 octets, not 1",
	} {
		m, err := sccp.Decode(unhex(input))
		if err != nil || string(m.Data) != "\xaa" || len(m.Deviations) != 1 || m.Deviations[0].String() != "sccp: "+want {
			t.Errorf("%s: got %v, %v; want %s", input, m.Deviations, err, want)
		}
	}
}

func TestErrorsNameFieldAndOffset(t *testing.T) {
	for input, want := range map[string]string{
		"":                                                   "messageType at offset 0: it needs 1 octets, but the message ends at 0",
		"01 000000":                                          "messageType at offset 0: 01 is not a connectionless message",
		"09 00 000507 0242f1 0242f1 01aa":                    "calledPartyAddress at offset 2: its pointer is zero",
		"09 00 010507 0242f1 0242f1 01aa":                    "calledPartyAddress at offset 2: its pointer leads to offset 3, outside the parameters",
		"09 00 0305ff 0242f1 0242f1 01aa":                    "data at offset 4: its pointer leads to offset 259, outside the parameters",
		"09 00 030507 0243f1 0242f1 01aa":                    "calledPartyAddress at offset 6: its indicator 43 needs 4 octets, but there are 2",
		"09 00 030505 0242f1 00 01aa":                        "callingPartyAddress at offset 9: it is empty",
		"09 00 030507 0242f1 0242f1 02aa":                    "data at offset 12: it needs 2 octets, but the message ends at 13",
		"09 00 030507 0242f1 0242f1 00":                      "data at offset 12: it has 0 octets, not 1 to 3952",
		"11 00 0f 04060809 0242f1 0242f1 01aa 1003800000 00": "segmentation at offset 15: it has 3 octets, not 4",
	} {
		if _, err := sccp.Decode(unhex(input)); err == nil || err.Error() != "sccp: "+want {
			t.Errorf("%s: got %v, want %s", input, err, want)
		}
	}
}

func TestEncodingRefusesWhatQ713Forbids(t *testing.T) {
	title := func(g sccp.GlobalTitle) func(*sccp.Message) {
		return func(m *sccp.Message) { m.Called.GlobalTitle = g }
	}
	for want, spoil := range map[string]func(*sccp.Message){
		"not a connectionless":   func(m *sccp.Message) { m.Type = 1 },
		"0 octets of data":       func(m *sccp.Message) { m.Data = nil },
		"256 octets of data":     func(m *sccp.Message) { m.Data = make([]byte, 256) },
		"protocol class 2":       func(m *sccp.Message) { m.Class = 2 },
		"no optional part":       func(m *sccp.Message) { m.Type, m.HasImportance = sccp.UDT, true },
		"hop counter 16":         func(m *sccp.Message) { m.HopCounter = 16 },
		"importance 8":           func(m *sccp.Message) { m.Importance = 8 },
		"segmentation parameter": func(m *sccp.Message) { m.Segmentation = &sccp.Segmentation{Remaining: 16} },
		"needs a name":           func(m *sccp.Message) { m.Unknown = []sccp.Parameter{{}} },
		"pointer's reach":        func(m *sccp.Message) { m.Data, m.HasImportance = make([]byte, 248), true },
		"more than 14 bits":      func(m *sccp.Message) { m.Calling = sccp.Address{HasPointCode: true, PointCode: 1 << 14} },
		"no indicator":           title(sccp.GlobalTitle{Digits: "12"}),
		"too large":              title(sccp.GlobalTitle{Indicator: 4, NatureOfAddress: 128}),
		`"1+2" is not`:           title(sccp.GlobalTitle{Indicator: 4, Digits: "1+2"}),
		"odd number":             title(sccp.GlobalTitle{Indicator: 2, Digits: "123"}),
	} {
		m := sccp.Message{Type: sccp.XUDT, HopCounter: 1, Data: []byte{1}}
		spoil(&m)
		if b, err := m.AppendBinary(nil); err == nil || b != nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %x, %v; want %s", b, err, want)
		}
	}
}

var addresses = rapid.Custom(func(t *rapid.T) sccp.Address {
	pick := func(name string) bool { return rapid.Bool().Draw(t, name) }
	a := sccp.Address{RouteOnGT: pick("gt"), National: pick("national"), NoSSN: pick("no ssn"), HasPointCode: pick("pc")}
	if !a.NoSSN {
		a.SSN = sccp.SSN(rapid.ByteMin(2).Draw(t, "ssn"))
	}
	if a.HasPointCode {
		a.PointCode = sccp.PointCode(rapid.IntRange(0, 16383).Draw(t, "pc"))
	}
	g := &a.GlobalTitle
	if g.Indicator = rapid.ByteMax(4).Draw(t, "gti"); g.Indicator == 0 {
		return a
	}
	if g.HasTranslationType() {
		g.TranslationType = rapid.Byte().Draw(t, "tt")
	}
	if g.HasNumberingPlan() {
		if g.NumberingPlan, g.NotBCD = rapid.ByteMax(15).Draw(t, "np"), pick("other scheme"); g.NotBCD {
			g.Scheme = rapid.SampledFrom([]uint8{0, 3, 15}).Draw(t, "es")
		}
	}
	if g.HasNatureOfAddress() {
		g.NatureOfAddress = rapid.ByteMax(127).Draw(t, "nai")
	}
	if g.Digits = rapid.StringMatching("([0-9a-f]{2}){0,10}").Draw(t, "digits"); g.Indicator != 2 && !g.NotBCD && pick("odd") {
		g.Digits += "7"
	}
	return a
})

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pick := func(name string) bool { return rapid.Bool().Draw(t, name) }
		m := sccp.Message{
			Type:   rapid.SampledFrom([]sccp.MessageType{sccp.UDT, sccp.UDTS, sccp.XUDT, sccp.XUDTS, sccp.LUDT, sccp.LUDTS}).Draw(t, "type"),
			Called: addresses.Draw(t, "called"), Calling: addresses.Draw(t, "calling"), Data: rapid.SliceOfN(rapid.Byte(), 1, 200).Draw(t, "data"),
		}
		if m.Type.Service() {
			m.Cause = sccp.ReturnCause(rapid.Byte().Draw(t, "cause"))
		} else {
			m.Class, m.ReturnOnError = rapid.ByteMax(1).Draw(t, "class"), pick("return")
		}
		if m.Type.Extended() {
			if m.HopCounter, m.HasImportance = rapid.ByteRange(1, 15).Draw(t, "hops"), pick("important"); m.HasImportance {
				m.Importance = rapid.ByteMax(7).Draw(t, "importance")
			}
			if pick("segment") {
				m.Segmentation = &sccp.Segmentation{
					First: pick("first"), Class: rapid.ByteMax(1).Draw(t, "class"),
					Remaining: rapid.ByteMax(15).Draw(t, "remaining"), Reference: rapid.Uint32Max(1<<24-1).Draw(t, "reference"),
				}
			}
			if pick("unknown") {
				m.Unknown = []sccp.Parameter{{Name: 0xf8, Value: []byte{1, 2}}}
			}
		}
		encoded := must(m.AppendBinary(nil))
		if got, err := sccp.Decode(encoded); err != nil || !reflect.DeepEqual(got, m) {
			t.Fatalf("%x: got %+v, %v; want %+v", encoded, got, err, m)
		}
		cut := rapid.IntRange(0, len(encoded)-1).Draw(t, "cut")
		if got, err := sccp.Decode(encoded[:cut]); err == nil && got.Deviations == nil {
			t.Fatalf("the first %d octets of %x were read as a correct message", cut, encoded)
		}
	})
}

func FuzzReceive(f *testing.F) {
	f.Add(unhex("09 80 030507 024201 024201 05 03f1531000"), unhex("0a 04 03090b 061206001104 21 0242f1 01aa"))
	f.Add(unhex("11 81 0f 04060809 0242f1 0242f1 01aa 1004c1010000 00"), unhex("11 01 0f 04060809 0242f1 0242f1 01bb 100440010000 00"))
	f.Add(unhex("13 80 0f 070008000900 0a00 024208 0242f1 0100aa 120105 00"), []byte{})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		endpoint := sccp.Endpoint{Serves: func(ssn sccp.SSN) bool { return ssn == 241 }}
		for _, data := range [][]byte{first, second} {
			if delivery, _ := endpoint.Receive(1, data); delivery.Reply != nil {
				if _, err := sccp.Decode(delivery.Reply); err != nil {
					t.Fatalf("replied %x: %v", delivery.Reply, err)
				}
			}
			m, err := sccp.Decode(data)
			if err != nil {
				if at, ok := errors.AsType[*ber.Error](err); !ok || at.Field == "" {
					t.Fatalf("the error does not say where: %v", err)
				}
				continue
			}
			if encoded, err := m.AppendBinary(nil); err == nil && m.Deviations == nil && !reflect.DeepEqual(must(sccp.Decode(encoded)), m) {
				t.Fatalf("%+v changes on its way through %x", m, encoded)
			}
		}
	})
}
