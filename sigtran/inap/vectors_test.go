package inap

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// vector is a message from another stack, with tshark's reading of it.
type vector struct {
	ID, Layer, Hex string
	Opcode         Opcode
	Expect         map[string]json.RawMessage
}

func TestVectors(t *testing.T) {
	folder := os.Getenv("SINLAB_VECTORS")
	if folder == "" {
		t.Skip("SINLAB_VECTORS names no folder of vectors")
	}
	for _, file := range []string{"vectors.jsonl", "vendor-extensions.jsonl"} {
		text, err := os.ReadFile(filepath.Join(folder, file))
		if err != nil {
			t.Fatal(err)
		}
		tried := 0
		for line := range bytes.Lines(text) {
			var v vector
			if err := json.Unmarshal(line, &v); err != nil {
				t.Fatal(err)
			}
			if variant, components := v.components(t); len(components) > 0 {
				tried++
				t.Run(v.ID, func(t *testing.T) { v.check(t, variant, components) })
			}
		}
		if tried == 0 {
			t.Errorf("%s has no INAP or CAP", file)
		}
	}
}

// components returns the vector's invokes, if it is INAP or CAP.
func (v vector) components(t *testing.T) (Variant, []tcap.Component) {
	wire := fromHex(t, v.Hex)
	variant := CS1
	if v.Layer == "cap-arg" || v.Expect["camel.local"] != nil {
		variant = CAP2
	}
	switch {
	case v.Layer == "inap-arg" || v.Layer == "cap-arg":
		return variant, []tcap.Component{{Type: tcap.Invoke, Code: int32(v.Opcode), Parameter: wire}}
	case v.Layer == "tcap" && (variant == CAP2 || v.Expect == nil || v.Expect["inap.code.local"] != nil):
		m, err := tcap.Decode(wire)
		if err != nil {
			t.Fatalf("%s: %v", v.ID, err)
		}
		return variant, slices.DeleteFunc(m.Components, func(c tcap.Component) bool { return c.Type != tcap.Invoke })
	}
	return 0, nil
}

func (v vector) check(t *testing.T, variant Variant, components []tcap.Component) {
	ours, whole := fields{}, true
	for _, c := range components {
		op, deviations, err := variant.Operation(c)
		if err != nil {
			t.Fatal(err)
		}
		ours.addOperation(op)
		if _, unknown := op.(*UnknownOperation); unknown {
			whole = false
		}
		// CS-2 has every modelled field, so it drops none.
		again, err := CS2.Encode(op)
		if err != nil {
			t.Fatal(err)
		}
		kept := leaves(again)
		for _, leaf := range leaves(c.Parameter) {
			if !slices.Contains(kept, leaf) && strings.Contains(fmt.Sprint(deviations), "filler") {
				leaf = leaf[:len(leaf)-2] + "0" + leaf[len(leaf)-1:]
			}
			if i := slices.Index(kept, leaf); i >= 0 {
				kept = slices.Delete(kept, i, i+1)
			} else if !slices.Contains(defaults[op.Opcode()], leaf) {
				t.Errorf("%v loses %s", op.Opcode(), leaf)
			}
		}
	}
	for name, raw := range v.Expect {
		var want []string
		if json.Unmarshal(raw, &want) != nil {
			want = []string{strings.Trim(string(raw), `"`)}
		}
		// tshark also reads operations that we leave as bytes, and names a few of them differently.
		short := strings.TrimPrefix(strings.TrimPrefix(name, "inap."), "camel.")
		if got := ours[short]; len(got) > 0 && (whole || short != "receivingSideID" && short != "sendingSideID") && !agree(short, got, want) {
			t.Errorf("%s is %q, and tshark reads %q", name, got, want)
		} else if len(got) == 0 && whole && slices.Contains(alwaysModelled, short) {
			t.Errorf("%s is missing, and tshark reads %q", name, want)
		}
	}
}

var alwaysModelled = []string{"serviceKey", "isup.calling", "eventTypeBCSM", "monitorMode", "cause_indicator", "applicationTimer", "toneID"}

func agree(name string, got, want []string) bool {
	if name == "messageType" { // which is often left to its default
		return slices.Contains(got, "1") == slices.Contains(want, "1")
	}
	// The same field may come again inside one that we keep as bytes.
	return len(got) <= len(want) && slices.Equal(got, want[:len(got)])
}

// defaults are the values that a sender may spell out and we leave out.
var defaults = map[Opcode][]string{
	OpInitialDP:        {"[UNIVERSAL 16][11][0]00"},
	OpEventReportBCSM:  {"[UNIVERSAL 16][4][0]00"},
	OpPlayAnnouncement: {"[UNIVERSAL 16][1]ff", "[UNIVERSAL 16][1]01", "[UNIVERSAL 16][1]7f", "[UNIVERSAL 16][2]ff", "[UNIVERSAL 16][2]01"},
	OpPromptAndCollect: {"[UNIVERSAL 16][1]ff", "[UNIVERSAL 16][0][0][0]01", "[UNIVERSAL 16][0][0][8]ff"},
}

// leaves lists the innermost elements of an encoding, each as its path of tags and its contents.
func leaves(wire []byte) (found []string) {
	var walk func(path string, c ber.Cursor)
	walk = func(path string, c ber.Cursor) {
		for c.Next() {
			if c.Constructed && len(c.Content) > 0 {
				walk(path+c.Tag.String(), c.Open(""))
			} else {
				found = append(found, fmt.Sprintf("%s%v%x", path, c.Tag, c.Content))
			}
		}
	}
	var d ber.Decoder
	walk("", d.Cursor("", wire))
	return found
}

// fields is our reading, under tshark's names and in its notation.
type fields map[string][]string

func (f fields) add(name, format string, value any, present bool) {
	if present {
		f[name] = append(f[name], fmt.Sprintf(format, value))
	}
}

func (f fields) number(name string, n int) { f.add(name, "%d", n, n != 0) }

func (f fields) digits(name, digits string) {
	f.add(name, "%s", strings.NewReplacer("*", "B", "#", "C").Replace(digits), digits != "")
}

func (f fields) called(n isup.CalledNumber) {
	if n.EndOfPulsing {
		n.Digits += "F"
	}
	f.digits("isup.called", n.Digits)
}

func (f fields) event(event EventType, side string, leg Leg) {
	f.number("eventTypeBCSM", int(uint8(event))) // tshark shows enumerations unsigned
	f.add(side, "%02x", leg, leg != 0)
}

func (f fields) parties(calling isup.CallingNumber, original, redirecting isup.RedirectingNumber) {
	f.digits("isup.calling", calling.Digits)
	f.digits("isup.original_called_number", original.Digits)
	f.digits("isup.redirecting", redirecting.Digits)
}

func (f fields) information(i InformationToSend) {
	f.number("elementaryMessageID", i.Message)
	f.number("toneID", i.Tone)
}

func (f fields) addOperation(op Operation) {
	f.add("operation", "%v", op.Opcode(), op.Opcode().String() != fmt.Sprint(int(op.Opcode())))
	switch op := op.(type) {
	case *InitialDP:
		f.add("serviceKey", "%d", op.ServiceKey, true)
		f.called(op.DialledDigits)
		f.called(op.Called)
		f.parties(op.Calling, op.OriginalCalled, op.Redirecting)
		f.number("callingPartysCategory", int(op.Category))
		f.event(op.Event, "", 0)
		f.number("cause_indicator", int(op.Cause.Value))
		f.add("gsm_a.dtap.cld_party_bcd_num", "%s", op.CalledBCD.Digits, op.CalledBCD.Digits != "")
	case *Connect:
		f.called(op.Destination)
		f.parties(op.Calling, op.OriginalCalled, op.Redirecting)
	case *ConnectToResource:
		f.called(op.Address)
	case *ReleaseCall:
		f.number("cause_indicator", int(op.Cause.Value))
	case *RequestReportBCSMEvent:
		for _, e := range op.Events {
			f.event(e.Event, "sendingSideID", e.Leg)
			f.add("monitorMode", "%d", e.Mode, true)
			f.number("applicationTimer", int(e.ApplicationTimer))
		}
	case *EventReportBCSM:
		f.event(op.Event, "receivingSideID", op.Leg)
		f.called(op.Called)
		f.number("cause_indicator", int(op.Cause.Value))
		f.add("messageType", "%d", op.MessageType, true)
	case *ResetTimer:
		f.add("timervalue", "%d", op.Value, true)
	case *CallGap:
		f.add("serviceKey", "%d", op.ServiceKey, op.Criteria != GapCalled && op.Criteria != GapAllInTraffic)
		f.add("gapInterval", "%d", op.Interval, true)
		f.number("cause_indicator", int(op.Cause.Value))
	case *PlayAnnouncement:
		f.information(op.Information)
	case *PromptAndCollect:
		f.information(op.Information)
		f.number("maximumNbOfDigits", op.MaxDigits)
	}
}
