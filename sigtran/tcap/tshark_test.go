package tcap_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/sinlab/sinlab/internal/capture/capturetest"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

type fields = capturetest.Fields

type confirmations []capturetest.Case

// add wraps a message in an LUDT, which needs no segments.
func (c *confirmations) add(t *testing.T, name string, m tcap.Message, want fields) {
	t.Helper()
	encoded := must(m.AppendBinary(nil))
	if got, err := tcap.Decode(encoded); err != nil || !reflect.DeepEqual(*got, m) {
		t.Errorf("%s: we read %+v, %v", name, got, err)
	}
	want["tcap.otid"], want["tcap.dtid"] = colons(m.OTID.Bytes()), colons(m.DTID.Bytes())
	want["tcap."+m.Type.String()+"_element"] = capturetest.Present
	carrier := sccp.Message{Type: sccp.LUDT, HopCounter: 15, Called: sccp.Address{SSN: 241}, Calling: sccp.Address{SSN: 241}, Data: encoded}
	*c = append(*c, capturetest.Case{Name: name, SCCP: must(carrier.AppendBinary(nil)), Want: want})
}

func colons(b []byte) (text string) {
	for i, octet := range b {
		if i > 0 {
			text += ":"
		}
		text += fmt.Sprintf("%02x", octet)
	}
	return text
}

func TestTsharkConfirmsEveryMessage(t *testing.T) {
	var c confirmations
	const dotted = "0.4.0.1.1.1.0.0"
	test := []tcap.Component{{Type: tcap.Invoke, InvokeID: 1, Code: 55}}
	external := wire("28(06(2a0304) 81(cafe))")
	c.add(t, "begin", tcap.Message{Type: tcap.Begin, OTID: id(1), Components: test, Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: cs1}},
		fields{"tcap.oid": "0.0.17.773.1.1.1", "tcap.AARQ.protocol.version.version1": "1", "tcap.application_context_name": dotted, "inap.code.local": "55"})
	c.add(t, "begin without portions", tcap.Message{Type: tcap.Begin, OTID: id(0, 0xff)}, fields{"tcap.oid": "", "tcap.components": ""})
	c.add(t, "begin with user information", tcap.Message{Type: tcap.Begin, OTID: id(9, 9),
		Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: cs1, UserInformation: [][]byte{external}}},
		fields{"tcap.user_information": "1", "ber.direct_reference": "1.2.3.4", "ber.octet_aligned": "ca:fe"})
	c.add(t, "unidirectional", tcap.Message{Type: tcap.Unidirectional, Components: test, Dialogue: tcap.DialoguePortion{Type: tcap.Unidialogue, Context: cs1}},
		fields{"tcap.oid": "0.0.17.773.1.2.1", "tcap.protocol_version": "80", "tcap.application_context_name": dotted, "inap.code.local": "55"})
	accept := tcap.DialoguePortion{Type: tcap.DialogueResponse, Context: cs1}
	accepted := func() fields {
		return fields{"tcap.AARE.protocol.version.version1": "1", "tcap.application_context_name": dotted, "tcap.result": "0", "tcap.dialogue_service_user": "0"}
	}
	c.add(t, "continue", tcap.Message{Type: tcap.Continue, OTID: id(1, 2, 3), DTID: id(0x80, 0, 0, 1), Dialogue: accept}, accepted())
	c.add(t, "end", tcap.Message{Type: tcap.End, DTID: id(2), Dialogue: accept}, accepted())

	abort := func(p tcap.DialoguePortion) tcap.Message {
		return tcap.Message{Type: tcap.Abort, DTID: id(3), Dialogue: p}
	}
	c.add(t, "bare abort", abort(tcap.DialoguePortion{}), fields{"tcap.reason": ""})
	c.add(t, "user abort", abort(tcap.DialoguePortion{Type: tcap.DialogueAbort}), fields{"tcap.reason": "11", "tcap.abort_source": "0"})
	c.add(t, "abnormal dialogue", abort(tcap.DialoguePortion{Type: tcap.DialogueAbort, AbortSource: tcap.ServiceProvider}), fields{"tcap.abort_source": "1"})
	for diagnostic, want := range map[tcap.Diagnostic][2]string{
		tcap.UserNoReasonGiven: {"1", ""}, tcap.ContextNotSupported: {"2", ""},
		tcap.ProviderNull: {"", "0"}, tcap.ProviderNoReasonGiven: {"", "1"}, tcap.NoCommonDialoguePortion: {"", "2"},
	} {
		c.add(t, "refusal "+diagnostic.String(), abort(tcap.DialoguePortion{Type: tcap.DialogueResponse, Context: cs1, Rejected: true, Diagnostic: diagnostic}),
			fields{"tcap.result": "1", "tcap.dialogue_service_user": want[0], "tcap.dialogue_service_provider": want[1]})
	}
	for i, cause := range []tcap.AbortCause{
		tcap.UnrecognizedMessageType, tcap.UnrecognizedTransactionID, tcap.BadlyFormattedTransactionPortion,
		tcap.IncorrectTransactionPortion, tcap.ResourceLimitation,
	} {
		c.add(t, cause.String(), tcap.Message{Type: tcap.Abort, DTID: id(4), PAbort: true, Cause: cause}, fields{"tcap.reason": "10", "tcap.p_abortCause": fmt.Sprint(i)})
	}

	component := func(name string, component tcap.Component, want fields) {
		want["tcap.components"] = "1"
		c.add(t, name, tcap.Message{Type: tcap.End, DTID: id(5), Dialogue: accept, Components: []tcap.Component{component}}, want)
	}
	prompt, digits := tcap.Component{Type: tcap.Invoke, InvokeID: 127, Code: 48}, wire("80(002143)")
	component("invoke", tcap.Component{Type: tcap.Invoke, InvokeID: -128, Code: 33, Parameter: wire("30(81(1e))")},
		fields{"inap.present": "-128", "inap.code.local": "33", "inap.timervalue": "30"})
	component("linked invoke", tcap.Component{Type: tcap.Invoke, InvokeID: 2, Linked: true, LinkedID: 7, Code: 55},
		fields{"inap.present": "2,7", "inap.linkedId": "0"})
	component("global operation", tcap.Component{Type: tcap.Invoke, Code: -1, GlobalCode: "\x2a\x03"}, fields{"inap.global": "1.2.3"})
	component("empty result", prompt.Result(nil), fields{"inap.present": "127", "inap.code.local": ""})
	component("result", prompt.Result(digits), fields{"inap.present": "127", "inap.code.local": "48", "inap.digitsResponse": "00:21:43"})
	component("error", prompt.ReturnError(4, nil), fields{"inap.present": "127", "inap.errcode": "0", "inap.code.local": "4"})
	component("error with a parameter", prompt.ReturnError(12, wire("0a(02)")), fields{"inap.code.local": "12", "inap.PAR_taskRefused": "2"})
	component("underivable reject", tcap.Component{Type: tcap.Reject, NoInvokeID: true}, fields{"inap.invokeId": "1", "inap.general": "0"})
	for field, problems := range map[string][]tcap.Problem{
		"inap.general": {tcap.UnrecognizedComponent, tcap.MistypedComponent, tcap.BadlyStructuredComponent},
		"inap.invoke": {tcap.DuplicateInvokeID, tcap.UnrecognizedOperation, tcap.MistypedParameter, tcap.InvokeResourceLimitation,
			tcap.InitiatingRelease, tcap.UnrecognizedLinkedID, tcap.LinkedResponseUnexpected, tcap.UnexpectedLinkedOperation},
		"inap.returnResult": {tcap.ResultUnrecognizedInvokeID, tcap.ReturnResultUnexpected, tcap.ResultMistypedParameter},
		"inap.returnError": {tcap.ErrorUnrecognizedInvokeID, tcap.ReturnErrorUnexpected, tcap.UnrecognizedError,
			tcap.UnexpectedError, tcap.ErrorMistypedParameter},
	} {
		for i, problem := range problems {
			component(problem.String(), prompt.Reject(problem), fields{"inap.present": "127", field: fmt.Sprint(i)})
		}
	}
	// tshark's INAP lacks this type of component, and its MAP has it.
	c.add(t, "result that is not the last", tcap.Message{
		Type: tcap.Continue, OTID: id(6), DTID: id(7), Components: []tcap.Component{{Type: tcap.ReturnResultNotLast, InvokeID: 9}},
		Dialogue: tcap.DialoguePortion{Type: tcap.DialogueResponse, Context: must(ber.ParseOID("0.4.0.0.1.0.14.3"))},
	}, fields{"gsm_map.old.Component": "7", "gsm_old.invokeID": "9"})
	capturetest.Confirm(t, c)
}

var boundaries = []int{127, 128, 255, 256}

// lengths records the size of the contents at each level of nesting, and reports
// whether a level met one of the boundaries for the first time.
func lengths(e ber.Element, path string, seen map[string]map[int]bool) (novel bool) {
	path += e.Tag.String()
	if seen[path] == nil {
		seen[path] = map[int]bool{}
	}
	size := len(e.Content)
	novel = slices.Contains(boundaries, size) && !seen[path][size]
	seen[path][size] = true
	if e.Constructed {
		for c := e.Open(path); c.Next(); {
			novel = lengths(c.Element, path, seen) || novel
		}
	}
	return novel
}

func TestLengthsAroundTheLongFormsAtEveryLevel(t *testing.T) {
	var c confirmations
	seen := map[string]map[int]bool{}
	add := func(size int, m tcap.Message, want fields) {
		m.Type, m.DTID = tcap.End, id(1)
		if lengths(new(ber.Decoder).Parse("message", must(m.AppendBinary(nil))), "", seen) {
			c.add(t, fmt.Sprint(size, " octets"), m, want)
		}
	}
	accept := tcap.DialoguePortion{Type: tcap.DialogueResponse, Context: cs1}
	for size := 1; size <= 256; size++ {
		content := make([]byte, size)
		var b ber.Builder
		b.Octets(ber.Context, content)
		result := tcap.Component{Type: tcap.ReturnResultLast, InvokeID: 1, Code: 48, Parameter: b.Bytes}
		add(size, tcap.Message{Dialogue: accept, Components: []tcap.Component{result}}, fields{"inap.digitsResponse": colons(content)})

		b = ber.Builder{}
		b.Octets(ber.OctetString, content)
		furnish := tcap.Component{Type: tcap.Invoke, InvokeID: 1, Code: 34, Parameter: b.Bytes}
		add(size, tcap.Message{Dialogue: accept, Components: []tcap.Component{furnish}}, fields{"inap.FurnishChargingInformationArg": colons(content)})

		b = ber.Builder{}
		external := b.Open(ber.External)
		b.OID(ber.ObjectIdentifier, "\x2a\x03")
		b.Octets(ber.Context+1, content)
		b.Close(external)
		informed := accept
		informed.UserInformation = [][]byte{b.Bytes}
		add(size, tcap.Message{Dialogue: informed}, fields{"ber.octet_aligned": colons(content)})
	}
	levels := 0
	for path, sizes := range seen {
		if len(sizes) <= 4 {
			continue // a field of fixed size
		}
		levels++
		for _, size := range boundaries {
			if !sizes[size] {
				t.Errorf("%s never had %d octets", path, size)
			}
		}
	}
	if levels != 14 {
		t.Errorf("%d levels grew, want 14", levels)
	}
	capturetest.Confirm(t, c)
}
