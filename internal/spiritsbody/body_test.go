package spiritsbody

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

const opening = `<spirits-event xmlns="` + Namespace + `">`

func document(content string) []byte { return []byte(opening + content + "</spirits-event>") }

func taa(content string) []byte {
	return document(`<Event type="INDPs" name="TAA">` + content + "</Event>")
}

const line = "<CalledPartyNumber>1</CalledPartyNumber>"

func TestEveryEventSurvivesBothDialects(t *testing.T) {
	names := slices.Concat(INDPs.Names(), UserProf.Names())
	if len(INDPs.Names()) != 19 || len(names) != 24 {
		t.Fatalf("the events are %v", names)
	}
	values := map[Parameter]string{Called: "1", Calling: "2", Dialled: "<&#>", Cell: "4", Cause: Unreachable}
	for _, dialect := range []Dialect{RFC, Draft} {
		for _, name := range names {
			e := Watching(name, Request, "")
			for _, p := range name.Mandatory() {
				e.Parameters[p] = values[p]
			}
			if got, err := dialect.Decode(dialect.Encode(e, e)); err != nil || !reflect.DeepEqual(got, []Event{e, e}) {
				t.Errorf("%s: %v came back as %v, %v", dialect, e, got, err)
			}
		}
	}
}

func TestDraftHasTheWatchedLineAsCalling(t *testing.T) {
	text := string(Draft.Encode(Event{TAA, Notification, map[Parameter]string{Called: "1", Calling: "2"}}))
	for _, part := range []string{`<DP INDPs="TAA" Mode="N">`, "<CallingPartySubaddress>1<", "<CalledPartySubaddress>2<"} {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %s", text, part)
		}
	}
	sensible := `<spirits-event><DP INDPs="TAA"><X><CalledPartySubaddress>1</CalledPartySubaddress></X></DP></spirits-event>`
	if got, err := Draft.Decode([]byte(sensible)); err != nil || !reflect.DeepEqual(got[0], Watching(TAA, Notification, "1")) {
		t.Errorf("a lone CalledPartySubaddress gives %v, %v", got, err)
	}
}

func TestWhatIsRead(t *testing.T) {
	deepest := strings.Repeat("<x>", MaxDepth-2) + strings.Repeat("</x>", MaxDepth-2)
	for name, body := range map[string][]byte{
		"byte-order mark":   append([]byte("\ufeff"), taa(line)...),
		"Latin-1":           append([]byte("<?xml version='1.0' encoding='iso-8859-1'?><!-- \xe9 -->"), taa(line)...),
		"CDATA":             taa("<CalledPartyNumber><![CDATA[1]]></CalledPartyNumber>"),
		"foreign namesake":  taa(line + `<CalledPartyNumber xmlns="urn:example">2</CalledPartyNumber>`),
		"at the most depth": taa(line + deepest),
		"at the most size":  taa(line + strings.Repeat(" ", MaxSize-len(taa(line)))),
	} {
		if got, err := RFC.Decode(body); err != nil || !reflect.DeepEqual(got, []Event{Watching(TAA, Notification, "1")}) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
}

var refused = map[string][]byte{
	"exceeds 8192":         taa(line + strings.Repeat(" ", MaxSize)),
	"more than 8 deep":     taa(line + strings.Repeat("<x>", MaxDepth-1)),
	"type declaration":     append([]byte(`<!DOCTYPE a [<!ENTITY b "1">]>`), taa(line)...),
	"invalid character":    taa("<CalledPartyNumber>&b;</CalledPartyNumber>"),
	"not one XML element":  append(taa(line), taa(line)...),
	"unexpected EOF":       []byte(opening),
	"only UTF-8":           append([]byte("<?xml version='1.0' encoding='koi8-r'?>"), taa(line)...),
	"root element":         []byte("<presence/>"),
	"not in the namespace": []byte("<spirits-event/>"),
	"no Event":             document(""),
	"not a SPIRITS event":  document(`<Event type="INDPs" name="taa"/>`),
	"not userprof":         document(`<Event type="INDPs" name="REG">` + line + "</Event>"),
	"not N or R":           document(`<Event type="INDPs" name="TAA" mode="n">` + line + "</Event>"),
	"lacks CalledParty":    taa(""),
	"twice":                taa(line + line),
	"child elements":       taa("<CalledPartyNumber>1<x/></CalledPartyNumber>"),
	"not Busy":             taa(line + "<Cause>17</Cause>"),
}

func TestWhatIsRefused(t *testing.T) {
	for reason, body := range refused {
		if _, err := RFC.Decode(body); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("expected %q, got %v", reason, err)
		}
	}
}

func TestInvitation(t *testing.T) {
	sent := Invitation{[]byte("v=0\r\n"), Draft, Watching(TAA, Request, "1")}
	contentType, body := sent.Encode()
	if got, err := DecodeInvitation(contentType, body); err != nil || !reflect.DeepEqual(got, sent) {
		t.Errorf("%v, %v", got, err)
	}
	const end = "--" + boundary + "--"
	for reason, damaged := range map[string]string{
		"not SDP":        strings.Replace(string(body), sdpType, "text/plain", 1),
		"end after two":  strings.Replace(string(body), end, "--"+boundary+"\r\n\r\nmore\r\n"+end, 1),
		"have two parts": end,
	} {
		if _, err := DecodeInvitation(contentType, []byte(damaged)); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("expected %q, got %v", reason, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(taa(line))
	f.Add(Draft.Encode(Watching(OA, Request, "1")))
	for _, body := range refused {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, dialect := range []Dialect{RFC, Draft} {
			events, _ := dialect.Decode(body)
			for _, e := range events {
				// Escapes can make the same text too large.
				if written := dialect.Encode(e); len(written) <= MaxSize {
					if again, err := dialect.Decode(written); err != nil || again[0].String() != e.String() {
						t.Errorf("%v came back as %v, %v", e, again, err)
					}
				}
			}
		}
	})
}
