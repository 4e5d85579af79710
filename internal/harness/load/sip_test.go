package load

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/sin"
)

// startProxy runs a SIN proxy of the built-in network, by default on UDP, and its SCP.
func startProxy(t *testing.T, config sin.Config, change func(*services.Data)) *sin.Proxy {
	_, url := startSCP(t, change)
	endpoint, err := sigtran.Dial(url, sigtran.Config{})
	must(t, err)
	t.Cleanup(endpoint.Close)
	must(t, endpoint.WaitActive(t.Context()))
	config.Layer.SCP, config.Layer.Provisioning = endpoint, lab.BuiltInNetwork().Switch
	config.Layer.Provisioning.Tssf = patience
	return listenSIP(t, config)
}

func listenSIP(t *testing.T, config sin.Config) *sin.Proxy {
	if config.SIP == nil {
		config.SIP = []string{"udp://127.0.0.1:0"}
	}
	proxy, err := sin.Listen(config)
	must(t, err)
	t.Cleanup(proxy.Close)
	return proxy
}

func call(t *testing.T, config Config, proxy *sin.Proxy) *Report {
	t.Helper()
	r, err := SIP(t.Context(), config, proxy.URLs()[0], nil)
	must(t, err)
	return r
}

func TestSIPCompletesEveryKindAndLeavesNothing(t *testing.T) {
	secure, err := sipstack.SelfSigned("127.0.0.1")
	must(t, err)
	for name, config := range map[string]sin.Config{
		"UDP": {}, "B2BUA": {B2BUA: true}, "TCP": {SIP: []string{"tcp://127.0.0.1:0"}}, "TLS": {SIP: []string{"tls://127.0.0.1:0"}, TLS: secure},
	} {
		t.Run(name, func(t *testing.T) {
			proxy, run := startProxy(t, config, nil), calls(70)
			run.Hold = 20 * time.Millisecond
			r, err := SIP(t.Context(), run, proxy.URLs()[0], secure)
			must(t, err)
			expectFailures(t, r, 0, "", "70 completed")
			if held, counters := proxy.Held(), proxy.Counters(); len(r.Kinds) != 7 || counters.Calls != 70 || held.Calls+held.Registrations != 0 {
				t.Errorf("%d kinds; the proxy counts %+v and holds %+v", len(r.Kinds), counters, held)
			}
		})
	}
}

func TestSIPWithNoProxy(t *testing.T) {
	r, err := SIP(t.Context(), calls(50), "", nil)
	must(t, err)
	expectFailures(t, r, 0, "", "50 completed")
}

func TestSIPThroughKamailio(t *testing.T) {
	addr := interop.Kamailio(t, interop.PlainProxy)
	for _, scheme := range []string{"udp", "tcp"} {
		config := calls(50)
		config.Network = &netfile.Network{Data: config.Network.Data} // no triggers
		r, err := SIP(t.Context(), config, fmt.Sprintf("%s://%v", scheme, addr), nil)
		must(t, err)
		expectFailures(t, r, 0, "", "50 completed")
	}
	// It knows no services, and the generator must say so.
	r, err := SIP(t.Context(), calls(3, "number-portability"), "udp://"+addr.String(), nil)
	must(t, err)
	expectFailures(t, r, 3, Wrong, "got status 404")
}

func TestSIPFindsAWrongOutcome(t *testing.T) {
	for kind, example := range map[Kind]string{
		"number-portability": `expected status 200, reaching "18475551212"; got status 404`,
		"ocs":                `expected status 403; got status 200, reaching "19005551212"`,
		"cnam":               `the name "BACK DOOR"`,
	} {
		expectFailures(t, call(t, calls(1, kind), startProxy(t, sin.Config{}, misprovisioned[kind])), 1, Wrong, example)
	}
}

func TestSIPTellsOverloadFromTheDefaultHandling(t *testing.T) {
	var config sin.Config
	config.Layer.Provisioning = lab.BuiltInNetwork().Switch
	expectFailures(t, call(t, calls(3, "number-portability"), listenSIP(t, config)), 3, Defaulted, "got status 503")

	// The first call is held until the run is interrupted, which the last refusal causes.
	ctx, interrupt := context.WithCancel(t.Context())
	refusals := 0
	limited := sin.Config{Limits: sin.Limits{Calls: 1}}
	hidden.Of(&limited).Tap = func(p sipstack.Packet) {
		if p.Sent && (bytes.HasPrefix(p.Raw, []byte("SIP/2.0 503")) || bytes.HasPrefix(p.Raw, []byte("ACK"))) {
			if refusals++; refusals >= 4 {
				interrupt()
			}
		}
	}
	proxy := startProxy(t, limited, nil)
	run := calls(4, "number-portability")
	run.Hold = time.Hour
	r, err := SIP(ctx, run, proxy.URLs()[0], nil)
	must(t, err)
	expectFailures(t, r, 3, Refused, "got status 503")
}

// The proxy's timers are too slow to help, so each loss is the generator's to repair.
func TestSIPRepairsTheLossOfAnyMessage(t *testing.T) {
	for _, lost := range []struct {
		start, method string
		sent          bool
	}{
		{"REGISTER", "REGISTER", false}, {"INVITE", "INVITE", false}, {"SIP/2.0 200", "INVITE", false}, {"SIP/2.0 200", "INVITE", true},
		{"BYE", "BYE", false}, {"SIP/2.0 200", "BYE", true},
	} {
		t.Run(fmt.Sprint(lost), func(t *testing.T) {
			t.Parallel()
			dropped := false
			config := sin.Config{Timers: sin.Timers{T1: time.Hour}}
			hidden.Of(&config).Filter = func(p sipstack.Packet) []sipstack.Delivery {
				if !dropped && p.Sent == lost.sent && bytes.HasPrefix(p.Raw, []byte(lost.start)) && string(p.Message.CSeq().MethodName) == lost.method {
					dropped = true
					return nil
				}
				return p.Pass()
			}
			proxy := startProxy(t, config, nil)
			r := call(t, calls(1, "number-portability"), proxy)
			if expectFailures(t, r, 0, "", "1 completed"); r.Retransmissions == 0 && lost.method != "REGISTER" {
				t.Error("nothing was retransmitted")
			}
		})
	}
}

func TestSIPAbsorbsRepeatedMessages(t *testing.T) {
	config := sin.Config{}
	hidden.Of(&config).Filter = func(p sipstack.Packet) []sipstack.Delivery { return append(p.Pass(), p.Pass()...) }
	proxy := startProxy(t, config, nil)
	expectFailures(t, call(t, calls(21), proxy), 0, "", "21 completed")
}

func TestSIPNeedsItsCalleesRegistered(t *testing.T) {
	proxy := listenSIP(t, sin.Config{Limits: sin.Limits{Registrations: 2}})
	_, err := SIP(t.Context(), calls(1), proxy.URLs()[0], nil)
	if err == nil || !strings.Contains(err.Error(), "with 503") || proxy.Held().Registrations != 0 {
		t.Errorf("got %v, and the proxy holds %+v", err, proxy.Held())
	}
}

const oddResponse = "SIP/2.0 200 Fine\r\nv : SIP/2.0/UDP a\r\nRECORD-ROUTE: <sip:p1;lr>,\r\n \"x, <y>\" <sip:p2;a=,;lr>\r\n" +
	"f:sip:1@h;tag=mine\r\nt: \"A \\\"; tag=no\" <sip:+2%23;x@h;tag=no> ; TAG = yes;z\r\ni:id\r\nCSeq:  1   INVITE \r\nl: 12"

func TestScanningAcceptsEveryLegalSpelling(t *testing.T) {
	var m message
	ok := m.scan([]byte(oddResponse))
	got := fmt.Sprintf("%v %d %d %s|%s|%s|%s|%s|%s|%s", ok, m.status, m.length, m.recordRoutes, uriOf(m.from), parameter(m.to, "tag"),
		numberOf(uriOf(m.to)), displayName(m.to), m.callID, m.cseq)
	if want := `true 200 12 [<sip:p1;lr> "x, <y>" <sip:p2;a=,;lr>]|sip:1@h|yes|2#|A \"; tag=no|id|1   INVITE`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func FuzzScan(f *testing.F) {
	f.Add([]byte(oddResponse))
	f.Add([]byte("\n \n\"<"))
	f.Fuzz(func(t *testing.T, text []byte) {
		var m message
		if m.scan(text) && (len(uriOf(m.to)) > len(m.to) || len(displayName(m.to)) > len(m.to) || m.length < 0 || len(userOf(m.uri)) > len(m.uri)) {
			t.Errorf("%q is read as %+v", text, m)
		}
	})
}
