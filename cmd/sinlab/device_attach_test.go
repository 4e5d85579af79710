package main

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/sin"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// serveProxy runs a proxy in the test's own process.
func (b *bench) serveProxy(scp ssf.Opener, filter func(sipstack.Packet) []sipstack.Delivery) {
	config := sin.Config{
		SIP:   []string{"udp://" + b.sip},
		Layer: ssf.Config{SCP: scp, Provisioning: lab.BuiltInNetwork().Switch},
	}
	hidden.Of(&config).Filter = filter
	proxy, err := sin.Listen(config)
	if err != nil {
		b.Fatal(err)
	}
	b.Cleanup(proxy.Close)
}

func (b *bench) dialSCP(query string) *sigtran.Endpoint {
	endpoint, err := sigtran.Dial("tcp://"+b.scp+query, sigtran.Config{})
	if err != nil {
		b.Error(err)
		return nil
	}
	b.Cleanup(endpoint.Close)
	return endpoint
}

// holdAssociation connects to the SCP once it listens, and never brings an ASP up.
func (b *bench) holdAssociation() {
	var wg sync.WaitGroup
	b.Cleanup(wg.Wait)
	wg.Go(func() {
		for retry := time.Tick(10 * time.Millisecond); ; {
			if conn, err := net.Dial("tcp", b.scp); err == nil {
				defer conn.Close()
				retry = nil
			}
			select {
			case <-retry:
			case <-b.Context().Done():
				return
			}
		}
	})
}

// serviceSpecs are four specs of services, of which ocs/no-trigger expects no query, and one of plain SIP.
const serviceSpecs = "^(rfc3976/6/screened|ocs/no-trigger|ocs/other-line|sip/large-message|rfc3976/5.1/answered)$"

func TestADeviceThatNeverAttachesFailsForThatReason(t *testing.T) {
	for reason, serve := range map[string]func(*bench){
		"no association":        func(b *bench) { b.serveProxy(nil, nil) },
		"the ASP is not active": func(b *bench) { b.serveProxy(nil, nil); b.holdAssociation() },
		"subsystem 12":          func(b *bench) { b.serveProxy(b.dialSCP("?remote-ssn=12"), nil) },
	} {
		t.Run(reason, func(t *testing.T) {
			b := newBench(t)
			serve(b)
			b.write("dut.yaml", proxyProfile+"?ssn=241", "patience: 2s")
			exit := b.run(1, "--focus", serviceSpecs)
			b.mentions(exit.Stdout, "likewise  3 more")
			b.mentions(exit.Stderr, "not attached to the SCP at tcp://SCP", reason)
			b.expect("rfc3976/5.1/answered", verdict.Pass, "")
			for _, id := range []string{"rfc3976/6/screened", "ocs/no-trigger", "ocs/other-line", "sip/large-message"} {
				b.expect(id, verdict.Fail, reason)
			}
		})
	}
}

// lateOpener attaches only when a call needs the SCP, and too late for that call.
type lateOpener struct {
	dial func() *sigtran.Endpoint
	used atomic.Bool
}

func (o *lateOpener) Open(context ber.OID, handler tcap.Handler) (*tcap.Dialogue, error) {
	if endpoint := o.dial(); o.used.Swap(true) {
		return endpoint.Open(context, handler)
	}
	return nil, m3ua.ErrNoAssociation
}

// strictRegistrar ignores OPTIONS, and answers 423 to a registration of ten minutes, which it does not keep.
func strictRegistrar(refusals *atomic.Int32) func(sipstack.Packet) []sipstack.Delivery {
	tooBrief := map[string]bool{}
	return func(packet sipstack.Packet) []sipstack.Delivery {
		m, raw := packet.Message, packet.Raw
		switch transaction := m.CallID().Value() + m.CSeq().Value(); {
		case m.CSeq().MethodName == sip.OPTIONS:
			return nil
		case !packet.Sent && sipstack.Header(m, "Expires") == "600":
			tooBrief[transaction] = true
			raw = bytes.Replace(raw, []byte("Expires: 600"), []byte("Expires: 0"), 1)
		case tooBrief[transaction]:
			refusals.Add(1)
			raw = bytes.Replace(raw, []byte("200 OK\r\n"), []byte("423 Interval Too Brief\r\nMin-Expires: 3600\r\n"), 1)
		}
		return []sipstack.Delivery{{Raw: raw}}
	}
}

func TestADeviceMayAttachLateIgnoreOPTIONSAndWantLongRegistrations(t *testing.T) {
	b := newBench(t)
	var refusals atomic.Int32
	b.serveProxy(&lateOpener{dial: sync.OnceValue(func() *sigtran.Endpoint { return b.dialSCP("") })}, strictRegistrar(&refusals))
	b.write("dut.yaml", proxyProfile)
	b.run(0, "--strict", "--focus", serviceSpecs)
	if passed := b.report().Summary[verdict.Pass]; passed != 5 || refusals.Load() == 0 {
		t.Errorf("%d specs passed and %d registrations got 423; want 5 and some", passed, refusals.Load())
	}
}
