package m3ua

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	must(t, err)
	return b
}

func encode(t testing.TB, m Message) []byte {
	t.Helper()
	b, err := m.AppendBinary(nil)
	must(t, err)
	return b
}

func TestUnreadableMessages(t *testing.T) {
	for _, c := range []struct {
		hex  string
		code ErrorCode
		want string
	}{
		{"0100", ProtocolError, "Common Header at offset 0: 2 octets, need 8"},
		{"02000301 00000008", InvalidVersion, "Version at offset 0: 2, want 1"},
		{"01000701 00000008", UnsupportedMessageClass, "Message Class at offset 2"},
		{"01000307 00000008", UnsupportedMessageType, "Message Type at offset 3"},
		{"01000301 0000000c", ProtocolError, "Message Length at offset 4: says 12 octets, but there are 8"},
		{"01000301 ffffffff", ProtocolError, "Message Length at offset 4"},
		{"01000301 0000000a 0004", ParameterFieldError, "Parameter Tag at offset 8"},
		{"01000301 0000000c 00040003", ParameterFieldError, "INFO String at offset 8: length 3"},
		{"01000301 0000000c 00040008", ParameterFieldError, "INFO String at offset 8: length 8, with 4 octets left"},
		{"01000301 00000010 00110006 00010000", ParameterFieldError, "ASP Identifier at offset 8: 2 octets, want 4"},
		{"01000301 00000010 00040004 00040004", UnexpectedParameter, "INFO String at offset 12: given twice"},
		{"01000401 0000000c 00060004", ParameterFieldError, "Routing Context at offset 8: 0 octets"},
		{"01000401 00000010 000b0008 00000000", UnsupportedTrafficMode, "Traffic Mode Type at offset 8"},
		{"01000101 00000008", MissingParameter, "Protocol Data at offset 8: missing from DATA"},
		{"01000101 00000010 02100008 00000001", ParameterFieldError, "Protocol Data at offset 8: 4 octets"},
		{"01000901 00000014 0207000c 020a0008 00000001", MissingParameter, "Routing Key at offset 8: lacks its Destination Point Code"},
		{"01000901 00000010 02070008 020a0004", ParameterFieldError, "Local-RK-Identifier at offset 12"},
		{"01000904 00000014 0209000c 00060008 00000001", MissingParameter, "lacks its Deregistration Status"},
	} {
		err := new(Message).Decode(fromHex(t, c.hex))
		if fault, ok := errors.AsType[*DecodeError](err); !ok || fault.Code != c.code || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %#v, want %v: %s", c.hex, err, c.code, c.want)
		}
	}
}

func TestLenientReading(t *testing.T) {
	const label = "00000001 00000002 03000000"
	for _, c := range []struct{ name, hex, deviation string }{
		{"padding that the length leaves out", "01000301 0000000d 00040005 61000000", ""},
		{"no padding", "01000301 0000000d 00040005 61", ""},
		{"reserved bits", "01ff0301 00000008", ""},
		{"any order", "01000101 00000020 02100010" + label + "00060008 00000005", ""},
		{"late appearance", "01000101 00000020 02100010" + label + "02000008 00000005", "Network Appearance is not the first"},
		{"list in DATA", "01000101 00000024 0006000c 00000005 00000006 02100010" + label, "list of routing contexts"},
		{"vendor parameter", "01000301 00000010 80010008 cafef00d", "parameter 0x8001 is not a parameter of ASPUP"},
	} {
		var m Message
		must(t, m.Decode(fromHex(t, c.hex)))
		if got := strings.Join(m.Deviations, "; "); !strings.Contains(got, c.deviation) || c.deviation == "" && got != "" {
			t.Errorf("%s: deviations %q, want %q", c.name, got, c.deviation)
		}
	}
}

func TestAppendRefusesWhatTheRFCForbids(t *testing.T) {
	for want, m := range map[string]Message{
		"class 7 type 1":                     {Type: 0x0701},
		"Affected Point Code is mandatory":   {Type: DUNA},
		"16777216 exceeds 24 bits":           {Type: DUNA, Affected: codes(1 << 24)},
		"one point code, with mask 0":        {Type: DUPU, Affected: codes(1, 2)},
		"Routing Context cannot be a list":   {Type: DATA, RoutingContexts: []uint32{1, 2}},
		"INFO String is too long":            {Type: ASPUP, Info: strings.Repeat("x", 256)},
		"Protocol Data is too long":          {Type: DATA, Data: ProtocolData{Payload: make([]byte, 65520)}},
		"exceed the limit of 65536":          {Type: BEAT, HeartbeatData: make([]byte, 65528)},
		"Destination Point Code is mandator": {Type: REGReq, RoutingKeys: make([]RoutingKey, 1)},
	} {
		if b, err := m.AppendBinary([]byte("kept")); !strings.Contains(fmt.Sprint(err), want) || string(b) != "kept" {
			t.Errorf("got %d octets and %v, want %q", len(b), err, want)
		}
	}
}

func listOf[T any](g *rapid.Generator[T], least int) *rapid.Generator[[]T] {
	return rapid.Map(rapid.SliceOfN(g, least, 3), func(list []T) []T { return append([]T(nil), list...) })
}

func optionalUpTo(limit uint32) *rapid.Generator[Optional] {
	return rapid.OneOf(rapid.Just(Optional{}), rapid.Map(rapid.Uint32Max(limit), Some))
}

var (
	anyOptional = optionalUpTo(1<<32 - 1)
	anyRange    = rapid.Map(rapid.Uint32(), rangeOf)
	anyOctets   = rapid.Custom(func(t *rapid.T) []byte {
		size := rapid.OneOf(rapid.IntRange(0, 9), rapid.SampledFrom([]int{127, 128, 255, 256, 4000})).Draw(t, "size")
		return bytes.Repeat([]byte{rapid.Byte().Draw(t, "fill")}, size)
	})
	anyKey = rapid.Custom(func(t *rapid.T) RoutingKey {
		return RoutingKey{
			LocalID: rapid.Uint32().Draw(t, "id"), RoutingContext: anyOptional.Draw(t, "rc"),
			TrafficMode: TrafficMode(rapid.Uint32Max(3).Draw(t, "mode")), NetworkAppearance: anyOptional.Draw(t, "na"),
			Destinations: listOf(rapid.Custom(func(t *rapid.T) KeyDestination {
				return KeyDestination{anyRange.Draw(t, "dpc"), listOf(rapid.Uint8(), 0).Draw(t, "si"), listOf(anyRange, 0).Draw(t, "opcs")}
			}), 1).Draw(t, "destinations"),
		}
	})
)

func drawParameter(t *rapid.T, m *Message, p tag) {
	name := p.String()
	switch p {
	case tagProtocolData:
		m.Data = rapid.Make[ProtocolData]().Draw(t, name)
		m.Data.Payload = anyOctets.Draw(t, "payload")
	case tagRoutingContext:
		if m.RoutingContexts = listOf(rapid.Uint32(), 1).Draw(t, name); m.Type == DATA {
			m.RoutingContexts = m.RoutingContexts[:1]
		}
	case tagAffected:
		if m.Affected = listOf(anyRange, 1).Draw(t, name); m.Type == DUPU {
			m.Affected = codes(m.Affected[0].PointCode)
		}
	case tagNetworkAppearance:
		m.NetworkAppearance = anyOptional.Draw(t, name)
	case tagCorrelationID:
		m.CorrelationID = anyOptional.Draw(t, name)
	case tagASPIdentifier:
		m.ASPIdentifier = anyOptional.Draw(t, name)
	case tagConcernedDestination:
		m.ConcernedDestination = optionalUpTo(maxPointCode).Draw(t, name)
	case tagCongestion:
		m.CongestionLevel = optionalUpTo(255).Draw(t, name)
	case tagUserCause:
		m.User, m.Cause = rapid.Uint16().Draw(t, "user"), rapid.Uint16().Draw(t, "cause")
	case tagTrafficMode:
		m.TrafficMode = rapid.Make[TrafficMode]().Draw(t, name)
	case tagHeartbeatData:
		m.HeartbeatData = anyOctets.Draw(t, name)
	case tagDiagnostic:
		m.Diagnostic = anyOctets.Draw(t, name)
	case tagInfo:
		m.Info = rapid.StringN(0, -1, maxInfoSize).Draw(t, name)
	case tagErrorCode:
		m.ErrorCode = rapid.Make[ErrorCode]().Draw(t, name)
	case tagStatus:
		m.Status = rapid.Make[Notification]().Draw(t, name)
	case tagRoutingKey:
		m.RoutingKeys = listOf(anyKey, 1).Draw(t, name)
	case tagRegistrationResult:
		m.RegistrationResults = listOf(rapid.Make[RegistrationResult](), 1).Draw(t, name)
	case tagDeregistrationResult:
		m.DeregistrationResults = listOf(rapid.Make[DeregistrationResult](), 1).Draw(t, name)
	}
}

func TestRoundTrip(t *testing.T) {
	for _, f := range formats {
		t.Run(f.name, rapid.MakeCheck(func(t *rapid.T) {
			want := Message{Type: f.of}
			for _, p := range f.params {
				if slices.Contains(f.mandatory, p) || rapid.Bool().Draw(t, "present") {
					drawParameter(t, &want, p)
				}
			}
			b, err := want.AppendBinary(nil)
			var got Message
			if err = errors.Join(err, got.Decode(b)); err != nil || len(b)%4 != 0 || !reflect.DeepEqual(got, want) {
				t.Fatalf("%x, %v\ngot  %+v\nwant %+v", b, err, got, want)
			}
		}))
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range everyMessage {
		f.Add(encode(f, c.message))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var m, again Message
		if err := m.Decode(b); err != nil {
			if fault, ok := errors.AsType[*DecodeError](err); !ok || fault.Offset > len(b) {
				t.Fatalf("the error is %#v", err)
			}
			return
		}
		encoded, err := m.AppendBinary(nil)
		if err != nil && len(m.Deviations) > 0 {
			return // we read more than we would send
		}
		must(t, errors.Join(err, again.Decode(encoded)))
		if m.Deviations, again.Deviations = nil, nil; !reflect.DeepEqual(m, again) {
			t.Fatalf("read %+v\nthen %+v", m, again)
		}
	})
}

func TestDataDecodesWithoutAllocating(t *testing.T) {
	b := encode(t, data(1, 2, 5))
	var m Message
	if allocations := testing.AllocsPerRun(100, func() { _ = m.Decode(b) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
