package tcap_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// wire reads hexadecimal in which a tag followed by (…) gets its length worked out.
func wire(text string) []byte {
	text = strings.Join(strings.Fields(text), "")
	for strings.Contains(text, "(") {
		end := strings.Index(text, ")")
		start := strings.LastIndex(text[:end], "(")
		length := fmt.Sprintf("%02x", (end-start-1)/2)
		if n := (end - start - 1) / 2; n > 127 {
			length = fmt.Sprintf("82%04x", n)
		}
		text = text[:start] + length + text[start+1:end] + text[end+1:]
	}
	return must(hex.DecodeString(text))
}

func id(octets ...byte) tcap.TransactionID {
	id, _ := tcap.NewTransactionID(octets...)
	return id
}

var cs1 = inap.CS1.Context()

// Pieces of messages, for wire.
const (
	syntax   = "06(00118605010101)"
	context  = "a1(06(04000101010000))"
	request  = "6b(28(" + syntax + "a0(60(80(0780)" + context + "))))"
	response = "6b(28(" + syntax + "a0(61(80(0780)" + context + "a2(020100) a3(a1(020100))))))"
	refusal  = "6b(28(" + syntax + "a0(61(80(0780)" + context + "a2(020101) a3(a1(020102))))))"
	invoke   = "a1(020101 020137)"
)

func TestOtherLegalFormsReadAlike(t *testing.T) {
	want := must(tcap.Decode(wire("62(48(0102)" + request + "6c(" + invoke + "))")))
	if want.OTID != id(1, 2) || want.Dialogue.Context != cs1 || want.Components[0].Code != 55 {
		t.Fatalf("read %+v", want)
	}
	rest := "6c(" + invoke + "))"
	for name, input := range map[string]string{
		"indefinite lengths":     "6280 48(0102) 6b80 2880" + syntax + "a080 6080 a180 06(04000101010000) 0000 0000 0000 0000 0000 6c80 a180 020101 020137 0000 0000 0000",
		"long lengths":           "62(48 8102 0102" + request + "6c 8400000009 a1 8106 020101 020137)",
		"constructed id":         "62(68(040101 040102)" + request + rest,
		"no protocol version":    "62(48(0102) 6b(28(" + syntax + "a0(60(" + context + "))))" + rest,
		"more protocol versions": "62(48(0102) 6b(28(" + syntax + "a0(60(80(06c0)" + context + "))))" + rest,
		"constructed version":    "62(48(0102) 6b(28(" + syntax + "a0(60(a0(03(0780))" + context + "))))" + rest,
		"octet-aligned PDU":      "62(48(0102) 6b(28(" + syntax + "020101 07(41) 81(60(" + context + "))))" + rest,
		"absent linked id":       "62(48(0102)" + request + "6c(a1(020101 8100 020137)))",
	} {
		if got, err := tcap.Decode(wire(input)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestDeviationsAreReadAndReported(t *testing.T) {
	for input, want := range map[string]string{
		"62(48(01)) 00":                              "message at offset 5: 1 octets follow the element",
		"65(49(01) 48(02))":                          "message at offset 5: [APPLICATION 8] is out of order",
		"62(48(01) c1(00))":                          "message at offset 5: [PRIVATE 1] is not a field of begin",
		"62(48(01) 6c())":                            "components at offset 5: the portion is empty",
		"62(48(01) 6b())":                            "dialoguePortion at offset 5: it is empty",
		"64(49(01)" + request + ")":                  "dialoguePortion at offset 5: dialogueRequest has no place in end",
		"62(48(01) 6c(a1(02020080 020137)))":         "invokeID at offset 9: 128 is not between -128 and 127",
		"62(48(01) 6c(a1(020101 020100 0500 0500)))": "component at offset 17: [UNIVERSAL 5] is not one of its fields",
		"64(49(01) 6c(a2(020101 30(020137))))":       "result at offset 12: the sequence has no parameter and should have been left out",
		"64(49(01) 6b(28(" + syntax + "a0(61(" + context + "a2(020100))))))": "result-source-diagnostic at offset 33: it is missing",
	} {
		m, err := tcap.Decode(wire(input))
		if err != nil || len(m.Deviations) != 1 || m.Deviations[0].String() != "tcap: "+want {
			t.Errorf("%s: got %v, %v; want %s", input, m.Deviations, err, want)
		}
	}
}

func TestEncodingRefusesWhatQ773Forbids(t *testing.T) {
	one := id(1)
	begin := func(c ...tcap.Component) tcap.Message {
		return tcap.Message{Type: tcap.Begin, OTID: one, Components: c}
	}
	with := func(p tcap.DialoguePortion) tcap.Message {
		return tcap.Message{Type: tcap.Begin, OTID: one, Dialogue: p}
	}
	for want, m := range map[string]tcap.Message{
		"no such message type":     {Type: 3},
		"have an otid":             {Type: tcap.Begin},
		"have a dtid":              {Type: tcap.Begin, OTID: one, DTID: one},
		"p-abortCause is 0 to 127": {Type: tcap.Abort, DTID: one, PAbort: true, Cause: 128},
		"cannot carry components":  {Type: tcap.Abort, DTID: one, Components: []tcap.Component{{Type: tcap.Invoke}}},
		"needs a component":        {Type: tcap.Unidirectional},
		"more than 256 components": begin(make([]tcap.Component, 257)...),
		"no component type 5":      begin(tcap.Component{Type: 5}),
		"invoke id 128":            begin(tcap.Component{Type: tcap.Invoke, InvokeID: 128}),
		"only a reject may lack":   begin(tcap.Component{Type: tcap.Invoke, NoInvokeID: true}),
		"only an invoke has":       begin(tcap.Component{Type: tcap.ReturnError, Linked: true}),
		"four problem types":       begin(tcap.Component{Type: tcap.Reject, Problem: 0x400}),
		"not an object identifier": begin(tcap.Component{Type: tcap.Invoke, GlobalCode: "\x80"}),
		"not one BER element":      begin(tcap.Component{Type: tcap.Invoke, Parameter: []byte{0x30, 1}}),
		"of type dialogueAbort":    with(tcap.DialoguePortion{Type: tcap.DialogueAbort}),
		"needs an application":     with(tcap.DialoguePortion{Type: tcap.DialogueRequest}),
		"not an EXTERNAL":          with(tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: cs1, UserInformation: [][]byte{{0x30, 0}}}),
	} {
		if b, err := m.AppendBinary(nil); err == nil || b != nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %x, %v; want %s", b, err, want)
		}
	}
}

func element(tag ber.Tag, size int) []byte {
	var b ber.Builder
	outer := b.Open(tag)
	b.Octets(ber.Private+1, make([]byte, size))
	b.Close(outer)
	return b.Bytes
}

func drawMessage(t *rapid.T) *tcap.Message {
	pick := func(name string) bool { return rapid.Bool().Draw(t, name) }
	ids := rapid.Map(rapid.SliceOfN(rapid.Byte(), 1, 4), func(b []byte) tcap.TransactionID { return id(b...) })
	oids := rapid.Map(rapid.Uint32(), func(n uint32) ber.OID { return must(ber.ParseOID(fmt.Sprint("0.4.", n))) })
	sizes := rapid.IntRange(0, 300)
	m := &tcap.Message{Type: rapid.SampledFrom([]tcap.MessageType{tcap.Unidirectional, tcap.Begin, tcap.Continue, tcap.End, tcap.Abort}).Draw(t, "type")}
	if m.Type == tcap.Begin || m.Type == tcap.Continue {
		m.OTID = ids.Draw(t, "otid")
	}
	p := tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: oids.Draw(t, "context")}
	if m.Type == tcap.Unidirectional {
		p.Type = tcap.Unidialogue
	} else if m.Type != tcap.Begin {
		m.DTID = ids.Draw(t, "dtid")
		p.Type, p.Rejected, p.Diagnostic = tcap.DialogueResponse, pick("rejected"), tcap.Diagnostic(rapid.IntRange(0, 0x1ff).Draw(t, "diagnostic"))
	}
	if m.Type == tcap.Abort && pick("abrt") {
		p = tcap.DialoguePortion{Type: tcap.DialogueAbort, AbortSource: tcap.Source(rapid.IntRange(0, 1).Draw(t, "source"))}
	}
	for range rapid.IntRange(0, 2).Draw(t, "externals") {
		p.UserInformation = append(p.UserInformation, element(ber.External, sizes.Draw(t, "external")))
	}
	if pick("dialogue") {
		m.Dialogue = p
	} else if m.Type == tcap.Abort && pick("p-abort") {
		m.PAbort, m.Cause = true, tcap.AbortCause(rapid.IntRange(0, 127).Draw(t, "cause"))
	}
	for m.Type != tcap.Abort && (m.Type == tcap.Unidirectional && m.Components == nil || pick("another")) {
		c := tcap.Component{
			Type:     rapid.SampledFrom([]tcap.ComponentType{tcap.Invoke, tcap.ReturnResultLast, tcap.ReturnResultNotLast, tcap.ReturnError, tcap.Reject}).Draw(t, "component"),
			InvokeID: tcap.InvokeID(rapid.Int8().Draw(t, "id")),
		}
		if c.Type == tcap.Reject {
			if c.Problem = tcap.Problem(rapid.IntRange(0, 0x3ff).Draw(t, "problem")); pick("underivable") {
				c.InvokeID, c.NoInvokeID = 0, true
			}
		} else if pick("parameter") {
			c.Parameter = element(ber.Sequence, sizes.Draw(t, "size"))
		}
		if c.Type == tcap.Invoke || c.Type == tcap.ReturnError || c.Parameter != nil {
			if c.Code = rapid.Int32().Draw(t, "code"); pick("global") {
				c.Code, c.GlobalCode = -1, oids.Draw(t, "code")
			}
		}
		if c.Type == tcap.Invoke && pick("linked") {
			c.Linked, c.LinkedID = true, tcap.InvokeID(rapid.Int8().Draw(t, "link"))
		}
		m.Components = append(m.Components, c)
	}
	return m
}

func TestRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := drawMessage(t)
		encoded := must(m.AppendBinary(nil))
		if got, err := tcap.Decode(encoded); err != nil || !reflect.DeepEqual(got, m) {
			t.Fatalf("%x: got %+v, %v; want %+v", encoded, got, err, m)
		}
		cut := rapid.IntRange(0, len(encoded)-1).Draw(t, "cut")
		if _, err := tcap.Decode(encoded[:cut]); err == nil {
			t.Fatalf("the first %d octets of %x were read as a message", cut, encoded)
		}
	})
}

func addSeeds(f *testing.F) {
	for _, seed := range []string{
		"62(48(01)" + request + "6c(" + invoke + "))", "65(48(01) 49(00000000)" + response + "6c(a2(020101 30(020130 0401aa)) a4(0500 800100)))",
		"67(49(00000000)" + refusal + ")", "67(49(01) 4a0101)", "6480 49(00000000) 6c80 a3(020101 06(2a03)) 0000 0000", "61(6c(a1(020101 800102 020100)))",
	} {
		f.Add(wire(seed))
	}
}

func FuzzDecode(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _, _ = tcap.DecodeComponent(data)
		m, err := tcap.Decode(data)
		if err != nil {
			if at, ok := errors.AsType[*ber.Error](err); !ok || at.Layer != "tcap" || at.Field == "" || at.Offset > len(data) {
				t.Fatalf("the error does not say where: %v", err)
			}
			return
		}
		if m.Deviations != nil || m.Dialogue.Type == tcap.UserData { // the latter is opaque
			return
		}
		encoded, err := m.AppendBinary(nil)
		if err != nil {
			t.Fatalf("a message without deviations cannot be sent: %v", err)
		}
		if again, err := tcap.Decode(encoded); err != nil || !reflect.DeepEqual(again, m) {
			t.Fatalf("got %+v, %v; want %+v", again, err, m)
		}
	})
}

func beginWithInitialDP() []byte {
	argument := must(inap.CS2.Encode(&inap.InitialDP{
		ServiceKey: 110, Event: inap.AnalysedInformation, Category: isup.OrdinarySubscriber,
		Called: isup.Called("18005551212"), Calling: isup.Calling("16305551212"),
		OriginalCalled: isup.Redirecting("16305550000"), Redirecting: isup.Redirecting("16305550001"),
	}))
	return must((&tcap.Message{
		Type: tcap.Begin, OTID: id(1, 2, 3, 4), Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: inap.CS2.Context()},
		Components: []tcap.Component{{Type: tcap.Invoke, InvokeID: 1, Parameter: argument}},
	}).AppendBinary(nil))
}

func decodeInitialDP(data []byte) {
	m := must(tcap.Decode(data))
	variant, _ := inap.VariantOf(m.Dialogue.Context)
	if op, _, err := variant.Operation(m.Components[0]); err != nil || op.(*inap.InitialDP).ServiceKey != 110 {
		panic(fmt.Sprint(op, err))
	}
}

func TestInitialDPTakesAtMostEightAllocations(t *testing.T) {
	data := beginWithInitialDP()
	if n := testing.AllocsPerRun(100, func() { decodeInitialDP(data) }); n > 8 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkDecodeInitialDP(b *testing.B) {
	data := beginWithInitialDP()
	b.ReportAllocs()
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		decodeInitialDP(data)
	}
}

func TestDecodeDoesNotChangeItsInput(t *testing.T) {
	data := wire("62(68(040101 040102) 6c(a1(020101 020100 0400)" + invoke + "))")
	before := bytes.Clone(data)
	_ = append(must(tcap.Decode(data)).Components[0].Parameter, 0xff)
	if !bytes.Equal(data, before) {
		t.Errorf("the input became %x", data)
	}
}
