package decode_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/decode"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func readAll(t *testing.T, file []byte) (messages []decode.Message) {
	t.Helper()
	if err := new(decode.Decoder).Read(bytes.NewReader(file), decode.Detect, func(m decode.Message) error {
		messages = append(messages, m)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return messages
}

func summaries(messages []decode.Message) (lines []string) {
	for _, m := range messages {
		lines = append(lines, m.Summary)
	}
	return lines
}

var one, _ = tcap.NewTransactionID(1)

func invoke(v inap.Variant, op inap.Operation) tcap.Component {
	return tcap.Component{Type: tcap.Invoke, InvokeID: 1, Code: int32(op.Opcode()), Parameter: must(v.Encode(op))}
}

func begin(context ber.OID, components ...tcap.Component) []byte {
	m := tcap.Message{Type: tcap.Begin, OTID: one, Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: context}, Components: components}
	return must(m.AppendBinary(nil))
}

func end(components ...tcap.Component) []byte {
	return must((&tcap.Message{Type: tcap.End, DTID: one, Components: components}).AppendBinary(nil))
}

func unitdata(ssn sccp.SSN, data []byte) [][]byte {
	called := sccp.Address{RouteOnGT: true, SSN: ssn, GlobalTitle: sccp.GlobalTitle{Indicator: 4, NumberingPlan: 1, NatureOfAddress: 4, Digits: "01630"}}
	return must(sccp.Encode(&sccp.Message{Called: called, Calling: sccp.Address{SSN: ssn, HasPointCode: true, PointCode: 4179}, Data: data}))
}

func transfer(si uint8, payload []byte) []byte {
	return must((&m3ua.Message{Type: m3ua.DATA, Data: m3ua.ProtocolData{OPC: 4179, DPC: 2, SI: si, NI: 2, SLS: 5, Payload: payload}}).AppendBinary(nil))
}

// overM2UA has the same label as transfer.
func overM2UA(payload []byte) []byte {
	size := 4 + 5 + len(payload)
	padded := (size + 3) &^ 3
	b := must(hex.DecodeString(fmt.Sprintf("01000601%08x00010008000000070300%04x8302c01454", 16+padded, size)))
	return slices.Concat(b, payload, make([]byte, padded-size))
}

var query = begin(inap.CS2.Context(), invoke(inap.CS2, &inap.InitialDP{ServiceKey: 110, Event: inap.AnalysedInformation, Called: isup.Called("0800")}))

const options = "OPTIONS sip:b@example.com SIP/2.0\r\nv: SIP/2.0/UDP h;branch=z9hG4bK1\r\nf: <sip:a@h>\r\n ;tag=1\r\nt: <sip:b@h>\r\n" +
	"i: 7\r\nCSeq: 1 OPTIONS\r\nl: 0\r\n\r\n"

func TestTreeAsTextAndJSON(t *testing.T) {
	m := new(decode.Decoder).Decode(decode.Detect, transfer(3, unitdata(241, query)[0]))
	const wantJSON = `{"m3ua":{"type":"DATA","messageClass":1,"messageType":1,"protocolData":{"opc":4179,"dpc":2,"si":3,"ni":2,"sls":5,"mp":0}},` +
		`"sccp":{"type":"UDT","messageType":9,"protocolClass":0,"returnOnError":false,"calledPartyAddress":{"routingIndicator":0,"ssn":241,` +
		`"globalTitle":{"indicator":4,"translationType":0,"numberingPlan":1,"encodingScheme":1,"natureOfAddress":4,"digits":"01630"}},` +
		`"callingPartyAddress":{"routingIndicator":1,"pointCode":4179,"ssn":241}},` +
		`"tcap":{"type":"begin","otid":"01","dialoguePortion":{"type":"dialogueRequest","application-context-name":"0.4.0.1.1.20.3.4"},` +
		`"components":[{"type":"invoke","invokeID":1,"opCode":0}]},` +
		`"inap":{"variant":"cs2","operations":[{"invokeID":1,"operation":"initialDP","argument":{"serviceKey":110,` +
		`"calledPartyNumber":{"digits":"0800","natureOfAddress":4,"numberingPlan":1},"eventTypeBCSM":"analysedInformation"}}]}}`
	if got := string(must(json.Marshal(m.Tree))); got != wantJSON || m.Err != nil {
		t.Errorf("got %s, %v", got, m.Err)
	}
	const wantText = `
  callingPartyAddress:
    routingIndicator: 1 (route on SSN)
    pointCode: 4179 (2-10-3)
    ssn: 241
tcap:
  type: begin
  otid: 01
  dialoguePortion:
    type: dialogueRequest
    application-context-name: 0.4.0.1.1.20.3.4
  components:
    - type: invoke
      invokeID: 1
      opCode: 0
`
	if got := m.Tree.Text(); !strings.Contains(got, wantText) {
		t.Errorf("got\n%s", got)
	}
}

func TestSummaries(t *testing.T) {
	prompt := tcap.Component{Type: tcap.Invoke, InvokeID: 1, Code: int32(inap.OpPromptAndCollect)}
	pin := must(inap.CS2.EncodeResult(&inap.ReceivedInformation{Digits: isup.GenericDigits{Digits: "1234"}}))
	attach := must((&gsmmap.NoteMMEvent{Event: gsmmap.IMSIAttach, IMSI: "001010000000001", MSISDN: isup.BCDNumber{Digits: "1630", Type: 1, Plan: 1}}).AppendBinary(nil))
	returned := sccp.Message{Type: sccp.UDTS, Cause: sccp.UnequippedUser, Data: query}
	cutShort := sccp.Message{Type: sccp.UDTS, Cause: sccp.MTPFailure, Data: query[:20]}
	test := sccp.Management{Type: sccp.SST, SSN: 241, PointCode: 4179}.Message()
	var d decode.Decoder
	for _, c := range []struct {
		data []byte
		want string
	}{
		{query, "Begin initialDP(key 110, analysedInformation, called 0800)"},
		{end(invoke(inap.CS2, &inap.Connect{Destination: isup.Called("1630"), DisplayInformation: "DESK"}), invoke(inap.CS2, &inap.Continue{})),
			`End connect(1630, name "DESK"), continue`},
		{end(prompt.Result(pin), prompt.Result(nil), prompt.ReturnError(4, nil), prompt.Reject(tcap.MistypedParameter)),
			"End promptAndCollectUserInformation result(4 digits), returnResultLast, error(improperCallerResponse), reject(mistypedParameter)"},
		{end(tcap.Component{Type: tcap.Invoke, Code: 20, Parameter: []byte{5, 0}}), "End connect [unreadable]"},
		{begin(gsmmap.Context, tcap.Component{Type: tcap.Invoke, Code: gsmmap.OpNoteMMEvent, Parameter: attach}), "Begin noteMM-Event(" + gsmmap.IMSIAttach.String() + ", 1630)"},
		{must(returned.AppendBinary(nil)), "returned (unequipped user): Begin initialDP(key 110, analysedInformation, called 0800)"},
		{must(cutShort.AppendBinary(nil)), "returned (MTP failure): Begin"},
		{must(test.AppendBinary(nil)), "SST(pc 2-10-3, ssn 241)"},
		{must(hex.DecodeString("a406020101810101")), "reject(unrecognizedOperation)"},
		{must(hex.DecodeString("67064901014a0104")), "P-Abort(resourceLimitation)"},
		{must((&m3ua.Message{Type: m3ua.ASPUP}).AppendBinary(nil)), "ASPUP"},
		{[]byte(options), "OPTIONS sip:b@example.com"},
		{[]byte(strings.Replace(options, "OPTIONS sip:b@example.com SIP/2.0", "SIP/2.0 200 OK", 1)), "200 OK (OPTIONS)"},
		{[]byte{0xff}, "unreadable"},
		{nil, "unreadable"},
	} {
		if m := d.Decode(decode.Detect, c.data); m.Summary != c.want || (m.Err != nil) != strings.Contains(c.want, "unreadable") {
			t.Errorf("got %q, %v; want %q", m.Summary, m.Err, c.want)
		}
	}
}

func TestWhichProtocolAComponentIsReadAs(t *testing.T) {
	release := invoke(inap.CS1, &inap.ReleaseCall{Cause: isup.Cause{Value: 16}})
	misfit := tcap.Component{Type: tcap.Invoke, Code: 20, Parameter: []byte{5, 0}}
	oid := func(dotted string) ber.OID { return must(ber.ParseOID(dotted)) }
	for _, c := range []struct {
		name     string
		variant  inap.Variant
		messages [][]byte
		want     string // of the last
	}{
		{"the Begin's context lasts", inap.CS1, [][]byte{begin(inap.CAP2.Context()), end(release)}, "[cap2]"},
		{"so does MAP's", 0, [][]byte{begin(oid("0.4.0.0.1.0.5.3")), end(release)}, "[04028090]"},
		{"a later CAP phase", 0, [][]byte{begin(oid("0.4.0.0.1.21.3.4"), release)}, "[cap2 true]"},
		{"a vendor's context", 0, [][]byte{begin(oid("1.2.3"), release)}, "[cs1 true]"},
		{"CAP's subsystem", 0, unitdata(146, end(release)), "[cap2 true]"},
		{"MAP's subsystem", 0, unitdata(6, end(release)), "[04028090]"},
		{"what a subsystem spoke before", 0, slices.Concat(unitdata(200, begin(inap.CAP2.Context())),
			unitdata(200, bytes.Replace(end(release), []byte{0x49, 1, 1}, []byte{0x49, 1, 2}, 1))), "[cap2 true]"},
		{"no hint", 0, [][]byte{end(release)}, "[cs2 true]"},
		{"the user's word", inap.CS1, [][]byte{end(release)}, "[cs1 true]"},
		{"a guess that does not fit", 0, [][]byte{end(misfit)}, "[0500]"},
	} {
		d := decode.Decoder{Variant: c.variant}
		var m decode.Message
		for _, data := range c.messages {
			m = d.Decode(decode.Detect, data)
		}
		if got := fmt.Sprint(find(m.Tree, "**.variant|assumed|parameter")); got != c.want || m.Err != nil {
			t.Errorf("%s: got %s, %v; want %s", c.name, got, m.Err, c.want)
		}
	}
}

func TestErrorsKeepTheLayersAboveAndOtherTrafficIsNoError(t *testing.T) {
	var d decode.Decoder
	m := d.Decode(decode.M3UA, transfer(3, unitdata(241, query[:20])[0]))
	if got := fmt.Sprint(find(m.Tree, "sccp|tcap.type"), find(m.Tree, "tcap.otid"), find(m.Tree, "errors.layer|field|offset")); got != "[UDT begin] [01] [tcap message 0]" {
		t.Errorf("got %s", got)
	}
	for _, data := range [][]byte{transfer(5, []byte{0xca, 0xfe}), transfer(3, []byte{1, 0xca, 0xfe}), unitdata(254, []byte{0xca, 0xfe})[0]} {
		if m := d.Decode(decode.Detect, data); m.Err != nil || find(m.Tree, "notes") == nil || !strings.HasSuffix(find(m.Tree, "**.data")[0], "cafe") {
			t.Errorf("%x gave\n%s", data, m.Tree.Text())
		}
	}
}

func TestCaptureAgreesWithTshark(t *testing.T) {
	var records []capture.Record
	add := func(kind capture.Kind, payload []byte) {
		records = append(records, capture.Record{
			Time: time.Unix(0, 1000), Kind: kind, Payload: payload,
			Source: netip.MustParseAddrPort("[::1]:1"), Destination: netip.MustParseAddrPort("[::1]:2"),
		})
	}
	add(capture.M2UA, overM2UA(unitdata(241, query)[0]))
	for _, segment := range unitdata(241, end(slices.Repeat([]tcap.Component{invoke(inap.CS2, &inap.Connect{Destination: isup.Called("1630")})}, 20)...)) {
		add(capture.M3UA, transfer(3, segment))
	}
	add(capture.SIPOverUDP, []byte(options))
	var file bytes.Buffer
	if err := capture.Write(&file, records); err != nil {
		t.Fatal(err)
	}
	messages := readAll(t, file.Bytes())
	want := []string{
		"Begin initialDP(key 110, analysedInformation, called 0800)", "XUDT segment, 1 to come",
		"End " + strings.Repeat("connect(1630), ", 19) + "connect(1630)", "OPTIONS sip:b@example.com",
	}
	if got := summaries(messages); !slices.Equal(got, want) || messages[3].Frame != "4 00:00:00.000001 [::1]:1 → [::1]:2" {
		t.Fatalf("got %q and %q", got, messages[len(messages)-1].Frame)
	}
	for i, p := range interop.Tshark(t, file.Bytes())[:3] {
		compared := 0
		for field, values := range p {
			if agrees(t, want[i], messages[i].Tree, field, values) {
				compared++
			}
		}
		if compared < 20 {
			t.Errorf("%s: only %d fields were compared", want[i], compared)
		}
	}
}

func TestFilesThatAreNotCaptures(t *testing.T) {
	const abort, up = "67064901014a0104", "0100030100000008"
	for input, want := range map[string]string{
		"# two\n" + abort + "\r\n" + up + " # up\n": "P-Abort(resourceLimitation)|ASPUP",
		"\ufeff67 06 49 01\n01:4A:01:04\n\n0x" + up: "P-Abort(resourceLimitation)|ASPUP",
		"6706\n" + up: "Abort [unreadable]|ASPUP",
		"0x67, 0x06, 0x49, 0x01, 0x01,\n0x4a0104": "P-Abort(resourceLimitation)",
		string(must(hex.DecodeString(abort))):     "P-Abort(resourceLimitation)",
		options:                                   "OPTIONS sip:b@example.com",
		strings.ReplaceAll(options, "\r", ""):     "OPTIONS sip:b@example.com",
		"":                                        "it holds no message",
		abort + "\n67 0":                          "it is not a capture or a SIP message, and on line 2 a group of 1 hexadecimal digits is not whole octets",
		"hello":                                   "it is not a capture or a SIP message, and on line 1 'h' is not a hexadecimal digit",
		"\x7fELF\x00":                             "it is not a capture, hexadecimal text or a message",
		"\xd4\xc3\xb2\xa1\x02\x00":                "not a pcap or pcapng file: unexpected EOF",
		strings.Repeat("0", decode.MaxFileSize+1): "it is not a capture, and is larger than 16 MiB",
	} {
		var got []string
		if err := new(decode.Decoder).Read(strings.NewReader(input), decode.Detect, func(m decode.Message) error {
			got = append(got, m.Summary)
			return nil
		}); err != nil {
			got = append(got, err.Error())
		}
		if strings.Join(got, "|") != want {
			t.Errorf("%.60q: got %q, want %s", input, got, want)
		}
	}
}

// checkOutput fails unless all that is printed of m is safe, and its JSON is JSON.
func checkOutput(t *testing.T, m decode.Message) {
	t.Helper()
	encoded := must(m.Tree.MarshalJSON())
	if !json.Valid(encoded) {
		t.Fatalf("not JSON: %s", encoded)
	}
	all := m.Summary + string(encoded) + strings.ReplaceAll(m.Tree.Text(), "\n", "")
	if strings.ToValidUTF8(all, "") != all || strings.ContainsFunc(all, func(r rune) bool { return !strconv.IsPrint(r) }) {
		t.Fatalf("not safe to print: %q", all)
	}
}

func TestTextFromTheWireCannotDriveATerminal(t *testing.T) {
	const hostile = "é\x1b[2J\u009b\u202e\a\"\\\U000e0001"
	body := hostile + "\nsip:"
	request := strings.Replace(options, "l: 0", fmt.Sprintf("Subject: %s\xff\r\nl: %d", hostile, len(body)), 1) + body
	var d decode.Decoder
	m := d.Decode(decode.Detect, []byte(request))
	checkOutput(t, m)
	var tree struct{ SIP struct{ Body string } }
	if err := json.Unmarshal(must(m.Tree.MarshalJSON()), &tree); err != nil || tree.SIP.Body != body {
		t.Errorf("the body came through JSON as %q, %v", tree.SIP.Body, err)
	}
	if text := m.Tree.Text(); !strings.Contains(text, `- Subject: é\x1b[2J\u009b\u202e\a"\\U000e0001\xff`+"\n") ||
		!strings.Contains(text, "\n    | sip:\n") || !strings.Contains(text, "- f: <sip:a@h> ;tag=1\n") {
		t.Errorf("got\n%s", text)
	}
	checkOutput(t, d.Decode(decode.Detect, end(invoke(inap.CS2, &inap.ContinueWithArgument{GenericName: hostile}))))
	checkOutput(t, d.Decode(decode.Detect, must((&m3ua.Message{Type: m3ua.ASPUP, Info: hostile}).AppendBinary(nil))))
}

func FuzzRead(f *testing.F) {
	udt := unitdata(241, query)[0]
	for _, seed := range [][]byte{query, udt, transfer(3, udt), overM2UA(udt), []byte(options), []byte(hex.EncodeToString(query))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var d decode.Decoder
		_ = d.Read(bytes.NewReader(data), decode.Detect, func(m decode.Message) error {
			checkOutput(t, m)
			return nil
		})
		for _, layer := range []decode.Layer{decode.M3UA, decode.M2UA, decode.SCCP, decode.TCAP, decode.SIP} {
			checkOutput(t, d.Decode(layer, data))
		}
	})
}
