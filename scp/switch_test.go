package scp_test

import (
	"bytes"
	"log/slog"
	"reflect"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	frontDesk = "16305551212"
	warehouse = "16305551213"
	diverted  = "16305551214"
	manager   = "16305551215"
	agent     = "18475551212"
	freephone = "18005551212"
	helpLine  = "18005551213"
	closed    = "18005551214"
	access    = "18005550000"
	pin       = "86420"

	originatingKey = 1
	freephoneKey   = 2
	terminatingKey = 3
)

func network() *services.Data {
	return &services.Data{
		CountryCode: "1",
		Keys: map[services.Key][]services.Name{
			originatingKey: {services.AbbreviatedDialing, services.Screening},
			freephoneKey:   {services.CallingCard, services.Freephone},
			terminatingKey: {services.CallForwarding, services.CallingName},
		},
		Lines: []services.Line{
			{Number: frontDesk, Name: `Zoë "Z"`, Blocked: []services.Pattern{"1900*"}, Abbreviations: map[services.Number]services.Number{"21": warehouse}},
			{Number: diverted, Forward: services.Forward{Always: warehouse}},
			{Number: manager, Forward: services.Forward{Busy: warehouse, NoAnswer: agent, RingTime: 7 * time.Second}},
		},
		Freephone: []services.FreephoneNumber{
			{Number: freephone, Routes: []services.Route{{To: agent}}},
			{Number: helpLine, Routes: []services.Route{{To: agent, Busy: warehouse}}},
			{Number: closed, Routes: []services.Route{{Announcement: 9}}},
		},
		CallingCard: services.CardPlan{Access: []services.Number{access}, Cards: []services.Card{{Number: "777", PIN: pin}}},
	}
}

// bench is an SCP on a TCAP stack without sockets, so each answer is there as soon as the question is sent.
type bench struct {
	t     testing.TB
	scp   *scp.SCP
	stack *tcap.Stack
	clock *clock.Clock
	log   bytes.Buffer
	calls byte
	// settle waits for a notifier, which may answer from a goroutine of its own.
	settle func()
}

// newBench returns a bench that checks, when the test ends, that nothing is held.
func newBench(t testing.TB, config scp.Config) *bench {
	t.Helper()
	b := &bench{t: t, clock: clock.New(), settle: func() {}}
	if config.Data == nil {
		config.Data = network()
	}
	config.AfterFunc = func(d time.Duration, f func()) tcap.Timer { return b.clock.AfterFunc(d, f) }
	config.Logger = slog.New(slog.NewTextHandler(&b.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	var err error
	if b.scp, err = scp.New(config); err != nil {
		t.Fatal(err)
	}
	// Invoke timers are short, and must not run out by themselves on a loaded machine.
	b.stack = tcap.NewStack(tcap.Config{Accept: b.scp.Accept, AfterFunc: func(d time.Duration, f func()) tcap.Timer {
		return b.clock.AfterFunc(d+invokeTimerSlack, f)
	}})
	t.Cleanup(func() {
		_, timer := b.clock.Next()
		if !t.Failed() && (b.scp.Dialogues() != 0 || b.stack.Len() != 0 || timer) {
			t.Errorf("left over: %d calls, %d transactions, timer %v", b.scp.Dialogues(), b.stack.Len(), timer)
		}
		b.stack.Close()
	})
	return b
}

const invokeTimerSlack = time.Hour

// peer is the switch's end of one dialogue, scripted message by message.
type peer struct {
	*bench
	variant     inap.Variant
	context     ber.OID
	ours, scpID tcap.TransactionID
	lastID      tcap.InvokeID
	inbox       [][]byte
	sendError   error
}

func (b *bench) peer(variant inap.Variant) *peer {
	b.calls++
	id, _ := tcap.NewTransactionID(b.calls)
	return &peer{bench: b, variant: variant, context: variant.Context(), ours: id}
}

func (p *peer) Send(message []byte) error {
	if p.sendError == nil {
		p.inbox = append(p.inbox, message)
	}
	return p.sendError
}

func (p *peer) invoke(op inap.Operation) tcap.Component {
	p.t.Helper()
	argument, err := p.variant.Encode(op)
	if err != nil {
		p.t.Fatal(err)
	}
	p.lastID++
	return tcap.Component{Type: tcap.Invoke, InvokeID: p.lastID, Code: int32(op.Opcode()), Parameter: argument}
}

func (p *peer) send(kind tcap.MessageType, components ...tcap.Component) {
	p.t.Helper()
	m := tcap.Message{Type: kind, DTID: p.scpID, Components: components}
	if kind == tcap.Begin || kind == tcap.Continue {
		m.OTID = p.ours
	}
	if kind == tcap.Begin && p.context != "" {
		m.Dialogue = tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: p.context}
	}
	encoded, err := m.AppendBinary(nil)
	if err != nil {
		p.t.Fatal(err)
	}
	_, _ = p.stack.Receive(p, encoded) // what counts is the answer
}

func query(key int, event inap.EventType, called string) *inap.InitialDP {
	return &inap.InitialDP{ServiceKey: key, Event: event, Calling: isup.Calling(frontDesk), Called: isup.Called(called)}
}

func (p *peer) begin(op inap.Operation) *peer {
	p.t.Helper()
	p.send(tcap.Begin, p.invoke(op))
	return p
}

func (p *peer) report(event inap.EventType, kind inap.MessageType, leg inap.Leg) {
	p.t.Helper()
	p.send(tcap.Continue, p.invoke(&inap.EventReportBCSM{Event: event, MessageType: kind, Leg: leg}))
}

// next returns the SCP's one new message.
func (p *peer) next(kind tcap.MessageType) *tcap.Message {
	p.t.Helper()
	if p.settle(); len(p.inbox) != 1 {
		p.t.Fatalf("the SCP sent %d messages, want one %v\n%s", len(p.inbox), kind, &p.log)
	}
	m, err := tcap.Decode(p.inbox[0])
	if err != nil || m.Type != kind || m.DTID != p.ours || len(m.Deviations) > 0 {
		p.t.Fatalf("the SCP sent %+v (%v), want %v\n%s", m, err, kind, &p.log)
	}
	if p.inbox = nil; kind == tcap.Continue {
		p.scpID = m.OTID
	}
	return m
}

// expect checks the operations of the next message, and returns their components.
func (p *peer) expect(kind tcap.MessageType, want ...inap.Operation) []tcap.Component {
	p.t.Helper()
	components := p.next(kind).Components
	if len(components) != len(want) {
		p.t.Fatalf("the SCP sent %+v, want %d operations\n%s", components, len(want), &p.log)
	}
	for i, c := range components {
		got, deviations, err := p.variant.Operation(c)
		if c.Type != tcap.Invoke || err != nil || len(deviations) > 0 || !reflect.DeepEqual(got, want[i]) {
			p.t.Fatalf("component %d is %v %T%+v %v %v\nwant %T%+v", i, c.Type, got, got, deviations, err, want[i], want[i])
		}
	}
	return components
}

func (p *peer) expectNothing() {
	p.t.Helper()
	if p.settle(); len(p.inbox) > 0 {
		p.t.Fatalf("the SCP sent %x, want nothing", p.inbox)
	}
}

func connect(to string) *inap.Connect { return &inap.Connect{Destination: isup.Called(to)} }

func release(cause isup.CauseValue) *inap.ReleaseCall {
	return &inap.ReleaseCall{Cause: isup.Cause{Value: cause, Location: isup.LocationPublicLocal}}
}

func forwarded(by, to string, reason isup.RedirectionReason) *inap.Connect {
	return &inap.Connect{
		Destination: isup.Called(to), OriginalCalled: isup.Redirecting(by), Redirecting: isup.Redirecting(by),
		Redirection: isup.RedirectionInformation{Indicator: isup.CallDiverted, OriginalReason: reason, Counter: 1, Reason: reason},
	}
}

func arm(events ...inap.BCSMEvent) *inap.RequestReportBCSMEvent {
	return &inap.RequestReportBCSMEvent{Events: events}
}

func request(event inap.EventType, leg inap.Leg) inap.BCSMEvent {
	return inap.BCSMEvent{Event: event, Mode: inap.Interrupted, Leg: leg}
}

func notify(event inap.EventType, leg inap.Leg) inap.BCSMEvent {
	return inap.BCSMEvent{Event: event, Mode: inap.NotifyAndContinue, Leg: leg}
}

func inEachVariant(t *testing.T, test func(*testing.T, *bench, inap.Variant)) {
	for _, variant := range []inap.Variant{inap.CS1, inap.CS2, inap.CAP2} {
		t.Run(variant.String(), func(t *testing.T) { test(t, newBench(t, scp.Config{}), variant) })
	}
}

type serviceFunc func(services.Call) services.Instruction

func (f serviceFunc) Decide(call services.Call) services.Instruction { return f(call) }

// benchWith returns a bench whose one service, under originatingKey, is the function.
func benchWith(t *testing.T, service serviceFunc) *bench {
	return newBench(t, scp.Config{
		Data:     &services.Data{CountryCode: "44", Keys: map[services.Key][]services.Name{originatingKey: {"mine"}}},
		Services: map[services.Name]services.Service{"mine": service},
		Now:      func() time.Time { return noon },
	})
}

var noon = time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC)
