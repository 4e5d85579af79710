package sin

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	ann   = "16305551212"
	bob   = "16305551213"
	carol = "16305551214"

	// t1 is so long that only advancing the clock fires a timer.
	t1 = time.Minute
)

type message = siptest.Message

// lab is a proxy between scripted SIP peers and a scripted SCP.
type lab struct {
	*Proxy
	t              testing.TB
	clock          *clock.Clock
	heard          chan heard
	caller, callee *siptest.Peer // the callee is registered as bob
}

// heard is a component that reached the SCP.
type heard struct {
	dialogue *tcap.Dialogue
	tcap.Component
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// inBothModes runs a test against a proxy and against a B2BUA.
func inBothModes(t *testing.T, test func(*testing.T, Config)) {
	t.Run("proxy", func(t *testing.T) { test(t, Config{}) })
	t.Run("b2bua", func(t *testing.T) { test(t, Config{B2BUA: true}) })
}

// newLab starts a lab, which must hold no call when the test ends.
func newLab(t testing.TB, cfg Config, triggers ...ssf.Trigger) *lab {
	t.Helper()
	l := &lab{t: t, clock: clock.New(), heard: make(chan heard, 99)}
	if len(triggers) > 0 {
		cfg.Layer.SCP = l.startSCP()
	}
	cfg.SIP = append([]string{"udp://127.0.0.1:0"}, cfg.SIP...)
	hidden.Of(&cfg).Clock, hidden.Of(&cfg.Layer).Clock, cfg.Timers = l.clock, l.clock, Timers{T1: t1, T2: 8 * t1}
	cfg.Layer.Provisioning.Triggers, cfg.Layer.Provisioning.Tssf = triggers, t1/2
	l.Proxy = must(Listen(cfg))
	t.Cleanup(func() {
		if !t.Failed() && !l.closed {
			l.expectHeld(0)
		}
		l.Close()
	})
	l.caller = l.peer()
	if cfg.Passwords == nil {
		l.callee = l.phone(bob)
	}
	return l
}

func (l *lab) startSCP() *sigtran.Endpoint {
	scp := must(sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
		return func(d *tcap.Dialogue, in tcap.Indication) {
			for _, c := range in.Components {
				l.heard <- heard{d, c}
			}
		}
	}}))
	l.t.Cleanup(scp.Close)
	link := must(sigtran.Dial(scp.URL(), sigtran.Config{}))
	l.t.Cleanup(link.Close)
	ctx, cancel := context.WithTimeout(l.t.Context(), siptest.Patience)
	defer cancel()
	if err := link.WaitActive(ctx); err != nil {
		l.t.Fatal(err)
	}
	return link
}

func (l *lab) expectHeld(calls int) {
	l.t.Helper()
	l.peer().ExpectNothing()
	held := l.Held()
	siptest.Equal(l.t, "calls and dialogues held", fmt.Sprint(held.Calls, held.Dialogues), fmt.Sprint(calls, 0))
	l.queue.Wait(func() { siptest.Equal(l.t, "some call is indexed", len(l.calls) > 0, calls > 0) })
}

func (l *lab) advance(d time.Duration) {
	l.queue.Wait(func() { l.clock.Advance(d) })
	l.Held()
}

func (l *lab) face(p *siptest.Peer) *siptest.Peer { return p.Facing(l.stack.Addrs()[0].AddrPort) }
func (l *lab) peer() *siptest.Peer                { return l.face(siptest.NewPeer(l.t)) }

func url(p *siptest.Peer) string { return "udp://" + p.Addr().String() }
func uri(n string) string        { return "sip:" + n + "@example.com" }

func registration(p *siptest.Peer, n string) message {
	return p.Request("REGISTER", n, uri(n)).Replace("REGISTER sip:"+n+"@", "REGISTER sip:")
}

func (l *lab) phone(n string) *siptest.Peer {
	l.t.Helper()
	p := l.peer()
	p.Send(registration(p, n))
	p.Expect("200")
	return p
}

func (l *lab) dial(n string, headers ...string) message {
	return l.caller.Send(l.caller.Request("INVITE", ann, uri(n)).With(headers...))
}

// answer answers an INVITE at a callee, and returns the caller's 200 once it is acknowledged.
func (l *lab) answer(callee *siptest.Peer, invite message) message {
	l.t.Helper()
	callee.Reply(invite, "200 OK")
	ok := l.caller.Expect("200")
	l.caller.Send(l.caller.InDialog("ACK", ok))
	callee.Expect("ACK")
	return ok
}

// connect makes a call to bob, and returns what made the dialog at each end.
func (l *lab) connect() (ok, invite message) {
	l.t.Helper()
	l.dial(bob)
	invite = l.callee.Expect("INVITE")
	return l.answer(l.callee, invite), invite
}

// exchange sends a request in a dialog, has it answered with 200, and returns it as it arrived.
func exchange(method string, from *siptest.Peer, made message, to *siptest.Peer) message {
	from.Send(from.InDialog(method, made))
	req := to.Expect(method)
	to.Reply(req, "200 OK")
	from.Expect("200")
	return req
}

// refuseAt fails an INVITE at a callee.
func refuseAt(callee *siptest.Peer, invite message, status string, headers ...string) {
	callee.Send(callee.Response(invite, status).With(headers...))
	callee.Expect("ACK")
}

// expectOperation returns the next operation at the SCP, which must be of type T.
func expectOperation[T inap.Operation](l *lab) (T, *tcap.Dialogue) {
	l.t.Helper()
	h := siptest.Await(l.t, l.heard)
	op, _, err := inap.CS2.Operation(h.Component)
	typed, ok := op.(T)
	if !ok {
		l.t.Fatalf("the SCP got %+v (%v), want %T", op, err, typed)
	}
	return typed, h.dialogue
}

func (l *lab) query() (*inap.InitialDP, *tcap.Dialogue) {
	l.t.Helper()
	return expectOperation[*inap.InitialDP](l)
}

func (l *lab) end(d *tcap.Dialogue, ops ...inap.Operation) {
	l.t.Helper()
	if err := d.End(must(inap.CS2.Invoke(d, ops...))...); err != nil {
		l.t.Fatal(err)
	}
}

func (l *lab) instruct(d *tcap.Dialogue, ops ...inap.Operation) {
	l.t.Helper()
	if err := d.Continue(must(inap.CS2.Invoke(d, ops...))...); err != nil {
		l.t.Fatal(err)
	}
}

func watch(event inap.EventType, leg inap.Leg) inap.Operation {
	return &inap.RequestReportBCSMEvent{Events: []inap.BCSMEvent{{Event: event, Mode: inap.Interrupted, Leg: leg}}}
}

func at(point ssf.Point, called ssf.Pattern) ssf.Trigger {
	return ssf.Trigger{Point: point, Criteria: ssf.Criteria{Called: called}}
}

func without(m message, header string) message {
	lines := strings.SplitAfter(string(m), "\n")
	for i, line := range lines {
		if strings.HasPrefix(line, header+":") {
			lines[i] = ""
		}
	}
	return message(strings.Join(lines, ""))
}
