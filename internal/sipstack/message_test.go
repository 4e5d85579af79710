package sipstack

import (
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

func parseURI(t *testing.T, text string) (uri sip.Uri) {
	t.Helper()
	if err := sip.ParseUri(text, &uri); err != nil {
		t.Fatal(err)
	}
	return uri
}

func TestNumber(t *testing.T) {
	for text, want := range map[string]number.Number{
		"sip:16305551212@a":                       "16305551212",
		"sip:+1-630-555-1212;isub=7@a;user=phone": "16305551212",
		"tel:+1(630)555.1212;ext=3":               "16305551212",
		"sips:*21%23@a":                           "*21#",
		"sip:sipp@a":                              "",
		"sip:10.0.0.1":                            "",
		"mailto:123":                              "",
	} {
		got, _ := Number(parseURI(t, text))
		siptest.Equal(t, text, got, want)
	}
	siptest.Equal(t, "user", WithUser(sip.Uri{}, "*21#").User, "*21%23")
}

func TestResolveLooksUpNothing(t *testing.T) {
	n := newNode(t, Config{Advertise: "proxy.invalid:5070"})
	for text, want := range map[string]string{
		"sip:a@10.0.0.1":                "udp://10.0.0.1:5060",
		"sips:[::1]":                    "tls://[::1]:5061",
		"sip:localhost:9;Transport=TCP": "tcp://127.0.0.1:9",
		"sip:a@station.invalid":         "not trusted",
		"sip:224.0.1.75":                "not the address of one host",
		"sip:10.0.0.1;transport=ws":     "names no",
		"tel:1":                         "names no",
	} {
		siptest.Contains(t, fmt.Sprint(n.Resolve(parseURI(t, text))), want)
	}
	own := n.LocalURI("", n.Addrs()[0])
	siptest.Equal(t, "the advertised URI", own.String(), "sip:proxy.invalid:5070")
}

const compact siptest.Message = `NOTIFY sip:a SIP/2.0
v: SIP/2.0/UDP a ; Branch = z9hG4bK1
f: "Zoë \"Z\" \\" <sip:1@a> ; tag = x
t: <sip:2@a>;note="a b"
i: 1
CSeq: 1  NOTIFY
o: presence
Reason: SIP;cause=200;text="a, b", Q.850 ; cause=17`

func TestParse(t *testing.T) {
	m, err := Parse(compact.Wire())
	if err != nil {
		t.Fatal(err)
	}
	cause, _ := Cause(m)
	branch, _ := Param(m.Via().Params, "branch")
	siptest.Equal(t, "fields", fmt.Sprint(Header(m, "Event"), cause, branch, FromTag(m)), "presence17z9hG4bK1x")
	siptest.Equal(t, "To", m.To().Value(), `<sip:2@a>;note="a b"`)
	siptest.Equal(t, "name", UnquoteName(m.From().DisplayName), `Zoë "Z" \`)
	siptest.Equal(t, "quoted", QuoteName("\"Z\" \\\r\n"), `\"Z\" \\  `)
}

func FuzzReceive(f *testing.F) {
	f.Add(compact.Wire())
	f.Add(compact.Replace("NOTIFY sip:a SIP/2.0", "SIP/2.0 200 OK").With("m: <sip:[::1]:5;a?b=c>, *", "Route: <sip:a;lr>,<tel:1>").Wire())
	// The filter drops all that the stack sends.
	s, err := Listen(Config{Listen: []string{"udp://127.0.0.1:0"}, Filter: func(Packet) []Delivery { return nil }})
	if err != nil {
		f.Fatal(err)
	}
	defer s.Close()
	f.Fuzz(func(_ *testing.T, raw []byte) {
		s.Queue().Wait(func() { s.receive(raw, s.flowTo(s.Addrs()[0])) })
	})
}
