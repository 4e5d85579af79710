package ssfhttp

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"runtime"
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

// fixture is a server whose scripted SCP is asked about calls to 1*.
type fixture struct {
	*Server
	t     *testing.T
	clock *clock.Clock
	heard chan heard
}

type heard struct {
	dialogue *tcap.Dialogue
	tcap.Indication
}

const noAnswerTime = 100 * time.Second

func newFixture(t *testing.T, config Config) *fixture {
	t.Helper()
	f := &fixture{t: t, clock: clock.New(), heard: make(chan heard, 99)}
	scp, err := sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
		return func(d *tcap.Dialogue, in tcap.Indication) { f.heard <- heard{d, in} }
	}})
	f.check(err)
	t.Cleanup(scp.Close)
	link, err := sigtran.Dial(scp.URL(), sigtran.Config{})
	f.check(err)
	t.Cleanup(link.Close)
	ctx, cancel := context.WithTimeout(t.Context(), siptest.Patience)
	defer cancel()
	f.check(link.WaitActive(ctx))
	config.Attached = link.Status
	config.Layer = ssf.Config{SCP: link, Provisioning: ssf.Provisioning{
		Tssf: time.Hour, NoAnswer: noAnswerTime,
		Triggers: []ssf.Trigger{{Point: "termAttemptAuthorized", Criteria: ssf.Criteria{Called: "1*"}}},
	}}
	hidden.Of(&config.Layer).Clock = f.clock
	f.Server = New(config)
	t.Cleanup(f.Close)
	return f
}

func (f *fixture) check(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// send returns a channel for the response, as its status and body on one line.
func (f *fixture) send(r *http.Request) <-chan string {
	response := make(chan string, 1)
	go func() {
		w := httptest.NewRecorder()
		f.ServeHTTP(w, r)
		response <- strings.TrimSpace(fmt.Sprint(w.Code, " ", w.Body))
	}()
	return response
}

func (f *fixture) request(method, path, body string) *http.Request {
	r := httptest.NewRequestWithContext(f.t.Context(), method, path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json; charset=utf-8")
	return r
}

func (f *fixture) post(path, body string) <-chan string {
	return f.send(f.request(http.MethodPost, path, body))
}

func (f *fixture) start(id, called string) <-chan string {
	return f.post("/v1/calls", fmt.Sprintf(`{"id": %q, "called": %q}`, id, called))
}

// report posts an event of the call "a".
func (f *fixture) report(attempt int, event string, fields ...string) <-chan string {
	fields = append(fields, fmt.Sprintf(`"event": %q, "attempt": %d`, event, attempt))
	return f.post("/v1/calls/a/events", "{"+strings.Join(fields, ",")+"}")
}

func (f *fixture) poll() <-chan string { return f.post("/v1/withdrawals/next", "{}") }

func (f *fixture) expect(response <-chan string, parts ...string) {
	f.t.Helper()
	got := siptest.Await(f.t, response)
	for _, part := range parts {
		siptest.Contains(f.t, got, part)
	}
}

// skipUntil advances the clock until a response comes, since its request may not have started its timer.
func (f *fixture) skipUntil(response <-chan string, want string) {
	f.t.Helper()
	f.until(func() bool {
		if wait, _ := f.clock.Next(); wait <= maxWait {
			f.clock.Advance(wait)
		}
		return len(response) > 0
	})
	siptest.Equal(f.t, "the response", <-response, want)
}

// until evaluates a condition on the server's queue until it holds.
func (f *fixture) until(condition func() bool) {
	f.t.Helper()
	var met bool
	for deadline := time.Now().Add(siptest.Patience); !met; runtime.Gosched() {
		if f.queue.Wait(func() { met = condition() }); time.Now().After(deadline) {
			f.t.Fatal("the server never got there")
		}
	}
}

func (f *fixture) advance(d time.Duration) {
	f.queue.Wait(func() { f.clock.Advance(d) })
	f.queue.Wait(func() {})
}

// instruct answers the next message that reaches the SCP.
func (f *fixture) instruct(operations ...inap.Operation) *tcap.Dialogue {
	f.t.Helper()
	d := siptest.Await(f.t, f.heard).dialogue
	f.tell(d, operations...)
	return d
}

func (f *fixture) tell(d *tcap.Dialogue, operations ...inap.Operation) {
	f.t.Helper()
	components, err := inap.CS2.Invoke(d, operations...)
	f.check(err)
	f.check(d.Continue(components...))
}

func arm(event inap.EventType) inap.Operation {
	return &inap.RequestReportBCSMEvent{Events: []inap.BCSMEvent{{Event: event, Mode: inap.Interrupted}}}
}

func (f *fixture) expectHeld(calls, dialogues int) {
	f.t.Helper()
	f.expect(f.send(f.request(http.MethodGet, "/v1/status", "")), fmt.Sprintf(`200 {"attached":true,"calls":%d,"dialogues":%d}`, calls, dialogues))
}
