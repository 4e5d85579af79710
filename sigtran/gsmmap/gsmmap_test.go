package gsmmap

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/sigtran/isup"
)

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

const (
	subscriber = "020105 800101 8103 0001f1 8203 912143"
	// The age and the VLR's number, the cell, the MSC's number; then the CAMEL phases.
	located = "3030" + subscriber + "a316 020100 81029121 a309 8007 130062 0007 b3a3 86029121 850204e0 c100 c200"
)

func TestOtherFieldsKeepTheirPlace(t *testing.T) {
	wire := fromHex(t, located)
	got, deviations, err := DecodeNoteMMEvent(wire)
	if err != nil || len(deviations) > 0 {
		t.Fatal(deviations, err)
	}
	if got.IMSI != "00101" || got.MSISDN.Digits != "1234" || got.Cell != (Cell{"310", "260", 7, 45987}) {
		t.Errorf("decoded %+v", got)
	}
	if again, err := got.AppendBinary(nil); err != nil || !bytes.Equal(again, wire) {
		t.Errorf("encoded %x (%v), want %x", again, err, wire)
	}
}

func TestFaults(t *testing.T) {
	for wire, want := range map[string]string{
		"":                             "NoteMM-EventArg at offset 0",
		"0400":                         "not a SEQUENCE",
		"3003 020105":                  "eventMet at offset 5",
		"3005 020105 8000":             "eventMet at offset 5: it has 0 octets",
		"3007 0205 0100000000":         "more than 32 bits",
		"300a 020105 800101 8100 8200": "msisdn at offset 10",
	} {
		if _, _, err := DecodeNoteMMEvent(fromHex(t, wire)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", wire, err, want)
		}
	}
	short, deviations, err := DecodeNoteMMEvent(fromHex(t, "3017"+subscriber+"a305 a303 800113"))
	if err != nil || len(deviations) != 1 || len(short.OtherLocation) != 1 {
		t.Errorf("a short cell id gives %+v, %v, %v; want it kept and reported", short, deviations, err)
	}
	for _, bad := range []NoteMMEvent{
		{IMSI: "1"}, {IMSI: "0010a"}, {IMSI: "00101", ServiceKey: -1}, {IMSI: "00101", Cell: Cell{ID: 1}},
		{IMSI: "00101", MSISDN: isup.BCDNumber{Digits: "+1"}},
	} {
		if _, err := bad.AppendBinary(nil); err == nil {
			t.Errorf("%+v is encoded", bad)
		}
	}
}

func TestResult(t *testing.T) {
	for wire, valid := range map[string]bool{"": true, "3000": true, "3002 3000": true, "0500": false, "30": false} {
		if _, err := CheckResult(fromHex(t, wire)); (err == nil) != valid {
			t.Errorf("%q gives %v", wire, err)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		digits := func(count string) string { return rapid.StringMatching("[0-9]"+count).Draw(t, "digits") }
		want := &NoteMMEvent{
			ServiceKey: int(rapid.Int32Min(0).Draw(t, "key")),
			Event:      Event(rapid.Byte().Draw(t, "event")),
			IMSI:       digits("{5,16}"),
			MSISDN:     isup.BCDNumber{Digits: digits("{0,16}"), Type: isup.TypeInternational, Plan: isup.E164},
		}
		if rapid.Bool().Draw(t, "located") {
			want.Cell = Cell{digits("{3}"), digits("{2,3}"), rapid.Uint16().Draw(t, "lac"), rapid.Uint16().Draw(t, "ci")}
		}
		wire, err := want.AppendBinary(nil)
		if err != nil {
			t.Fatal(err)
		}
		if got, deviations, err := DecodeNoteMMEvent(wire); !reflect.DeepEqual(got, want) || len(deviations) > 0 {
			t.Fatalf("%x gives %+v, %v, %v", wire, got, deviations, err)
		}
	})
}

func FuzzDecode(f *testing.F) {
	f.Add(fromHex(f, located))
	f.Fuzz(func(t *testing.T, wire []byte) {
		_, _ = CheckResult(wire)
		first, deviations, err := DecodeNoteMMEvent(wire)
		if err != nil || len(deviations) > 0 {
			return
		}
		again, err := first.AppendBinary(nil)
		if err != nil {
			t.Fatalf("%+v was read without a deviation, but: %v", first, err)
		}
		if second, _, err := DecodeNoteMMEvent(again); err != nil || second.IMSI != first.IMSI || second.MSISDN != first.MSISDN || second.Cell != first.Cell {
			t.Fatalf("%+v became %+v (%v)", first, second, err)
		}
	})
}
