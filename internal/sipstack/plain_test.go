package sipstack

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
)

var plainMessages = []string{
	"INVITE sip:+1800@127.0.0.1:5060;user=phone SIP/2.0\r\nVia: SIP/2.0/UDP a.example:5;rport;branch=z9hG4bK1\r\nVia: SIP/2.0/TCP b\r\n" +
		"Max-Forwards: 70\r\nFrom: \"A, b\" <sip:1@h>;tag=x\r\nTo: sipp <sip:h:1>\r\nCall-ID: id@h\r\nCSeq: 1 INVITE\r\n" +
		"Contact: <sip:1@h;transport=tcp>;expires=5\r\nRoute: <sip:p;lr>\r\nSubject: a; b\r\nContent-Type: a/b\r\nContent-Length: 2\r\n\r\nhi",
	"SIP/2.0 180 Is Ringing\r\nVia: SIP/2.0/UDP h;branch=1\r\nRecord-Route: <sip:p;lr;sin=1>\r\nFrom: <sip:1@h>;tag=x\r\nTo: <sip:2@h>;tag=y\r\n" +
		"Call-ID: id\r\nCSeq: 7 BYE\r\nContent-Length: 0\r\n\r\n",
}

// fields prints all that a message holds.
func fields(m sip.Message) string {
	var b strings.Builder
	switch m := m.(type) {
	case *sip.Request:
		fmt.Fprintf(&b, "%q %#v %q\n", m.Method, m.Recipient, m.SipVersion)
	case *sip.Response:
		fmt.Fprintf(&b, "%q %d %q\n", m.SipVersion, m.StatusCode, m.Reason)
	}
	for _, h := range Headers(m) {
		fmt.Fprintf(&b, "%T %#v\n", h, reflect.ValueOf(h).Elem())
	}
	fmt.Fprintf(&b, "%q %v", m.Body(), m.Body() == nil)
	return b.String()
}

func checkAgainstSipgo(t *testing.T, raw []byte) {
	theirs, err := parser.ParseSIP(raw)
	if ours := parsePlain(raw); ours != nil {
		if err != nil {
			t.Fatalf("sipgo refuses %q: %v", raw, err)
		}
		// What the stack adds to one header must not reach another.
		for _, m := range []sip.Message{ours, theirs} {
			m.Via().Params.Add("received", "r")
			m.Via().Params.Add("more", "m")
			if m.From() != nil {
				m.From().Params.Add("more", "m")
			}
		}
		if fields(ours) != fields(theirs) {
			t.Fatalf("%q is read as\n%s\nand by sipgo as\n%s", raw, fields(ours), fields(theirs))
		}
	}
	if err == nil && len(Headers(theirs)) > 0 {
		var e encoder
		if e.message(theirs); string(e.out) != theirs.String() {
			t.Fatalf("%q is written as\n%q\nand by sipgo as\n%q", raw, e.out, theirs.String())
		}
	}
}

func TestThePlainPathsAgreeWithSipgoAfterAnyOneEdit(t *testing.T) {
	for _, text := range plainMessages {
		if parsePlain([]byte(text)) == nil {
			t.Errorf("not read as plain: %q", text)
		}
		for i := range len(text) {
			checkAgainstSipgo(t, []byte(text[:i]+text[i+1:]))
			for _, c := range []byte(" \r\n;:=,<>\"\\@?[*0") {
				checkAgainstSipgo(t, []byte(text[:i]+string(c)+text[i:]))
			}
		}
	}
}

func FuzzPlainPaths(f *testing.F) {
	for _, text := range plainMessages {
		f.Add([]byte(text))
	}
	f.Fuzz(checkAgainstSipgo)
}
