package ssf_test

import (
	"slices"
	"testing"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// wire queues the messages between two TCAP stacks until the test delivers them.
type wire struct {
	to      *tcap.Stack
	back    *wire
	waiting [][]byte
}

func (w *wire) Send(message []byte) error {
	w.waiting = append(w.waiting, message)
	return nil
}

func (w *wire) deliver() {
	for len(w.waiting) > 0 {
		message := w.waiting[0]
		w.waiting = w.waiting[1:]
		_, _ = w.to.Receive(w.back, message)
	}
}

// world is one call between a host and an SCP that both do anything at any time.
type world struct {
	t         rapid.TB
	node, scp *tcap.Stack
	up, down  *wire
	dialogues []*tcap.Dialogue
	pics      map[int]bcsm.PIC
	presented bool
	playing   bool
	released  int
}

func newWorld(t rapid.TB) *world {
	w := &world{t: t, pics: map[int]bcsm.PIC{}, node: tcap.NewStack(tcap.Config{})}
	w.scp = tcap.NewStack(tcap.Config{Accept: func(d *tcap.Dialogue) tcap.Handler {
		w.dialogues = append(w.dialogues, d)
		return func(*tcap.Dialogue, tcap.Indication) {}
	}})
	w.up, w.down = &wire{to: w.scp}, &wire{to: w.node}
	w.up.back, w.down.back = w.down, w.up
	return w
}

func (w *world) Open(context ber.OID, handler tcap.Handler) (*tcap.Dialogue, error) {
	return w.node.Open(w.up, context, handler)
}

func (w *world) alive(what string) {
	if w.released > 0 {
		w.t.Fatalf("%s after Release", what)
	}
}

func (w *world) Reach(n ssf.Number) ssf.Reach {
	return map[ssf.Number]ssf.Reach{"1": ssf.Local, "2": ssf.Local, "3": ssf.LocalBusy, "4": ssf.Remote}[n]
}

func (w *world) Present(ssf.Setup) {
	w.alive("Present")
	if w.presented {
		w.t.Fatal("two legs at once")
	}
	w.presented = true
}

func (w *world) Withdraw(ssf.Cause) { w.alive("Withdraw"); w.presented = false }
func (w *world) Alerting()          { w.alive("Alerting") }
func (w *world) Answered()          { w.alive("Answered") }
func (w *world) Play(int)           { w.alive("Play"); w.playing = true }
func (w *world) StopPlaying()       { w.playing = false }

func (w *world) Release(ssf.Release) {
	w.alive("Release")
	w.released++
}

// Trace holds every detection point against the call model's table.
func (w *world) Trace(step ssf.Step) {
	w.alive("Trace")
	if from := w.pics[step.Half]; step.DP != 0 && !step.DP.Leaves(from) {
		w.t.Fatalf("half %d met %v at %s", step.Half, step.DP, from)
	}
	w.pics[step.Half] = step.PIC
}

var numbers = rapid.SampledFrom([]string{"1", "2", "3", "4", "5"})

func operation(t *rapid.T) inap.Operation {
	switch rapid.IntRange(0, 11).Draw(t, "operation") {
	case 0:
		return &inap.ReleaseCall{Cause: isup.Cause{Value: isup.CallRejected}}
	case 1, 2:
		return &inap.Connect{Destination: isup.Called(numbers.Draw(t, "to"))}
	case 3, 4, 5:
		events := rapid.SampledFrom([][]inap.EventType{{2, 3, 4, 5, 6, 7, 8, 9, 10, 19}, {13, 14, 15, 16, 17, 18, 26, 27}}).Draw(t, "half")
		arm := &inap.RequestReportBCSMEvent{}
		for _, event := range events {
			arm.Events = append(arm.Events, inap.BCSMEvent{Event: event, Mode: inap.MonitorMode(rapid.IntRange(0, 2).Draw(t, "mode"))})
		}
		return arm
	case 6:
		return rapid.SampledFrom([]inap.Operation{
			&inap.CollectInformation{}, &inap.ResetTimer{Value: 9}, &inap.ActivityTest{}, &inap.DisconnectForwardConnection{},
			&inap.ConnectToResource{}, &inap.PlayAnnouncement{Information: inap.InformationToSend{Message: 1}, RequestAnnouncementComplete: true},
			&inap.PromptAndCollect{MaxDigits: 2, Information: inap.InformationToSend{Message: 1}},
		}).Draw(t, "other")
	}
	return &inap.Continue{}
}

func (w *world) scpActs(t *rapid.T) {
	w.up.deliver()
	if len(w.dialogues) == 0 {
		return
	}
	d := w.dialogues[max(0, len(w.dialogues)-1-rapid.IntRange(0, 2).Draw(t, "older")/2)]
	components, err := inap.CS2.Invoke(d, rapid.SliceOfN(rapid.Custom(operation), 1, 3).Draw(t, "message")...)
	if err != nil {
		t.Fatal(err)
	}
	switch rapid.IntRange(0, 9).Draw(t, "manner") {
	case 0:
		_ = d.Abort()
	case 1:
		_ = d.End(components...)
	default:
		_ = d.Continue(components...)
	}
	w.down.deliver()
}

func (w *world) phonesAct(t *rapid.T, call *ssf.Call) {
	switch act := rapid.IntRange(0, 9).Draw(t, "phones"); {
	case w.playing:
		w.playing = false
		call.Played()
	case act == 0:
		call.Key(ssf.Leg(rapid.IntRange(1, 2).Draw(t, "leg")), '1')
	case !w.presented:
	case act == 1:
		w.presented = false
		call.Refuse(0, rapid.SampledFrom([]int{404, 408, 486, 600}).Draw(t, "status"))
	case act == 2:
		w.presented = false
		call.Redirect(ssf.Number(numbers.Draw(t, "contact")))
	case act == 3:
		w.presented = false
		call.HangUp(ssf.Callee)
	case act < 7:
		call.Alerting()
	default:
		call.Answer()
	}
}

func TestAKeyIsNoMidCallEventWhileAFollowOnCallRings(t *testing.T) {
	w := newWorld(t)
	config := ssf.Config{Provisioning: ssf.Provisioning{Triggers: []ssf.Trigger{{Point: "oMidCall"}}}, SCP: w, Do: func(f func()) { f() }}
	hidden.Of(&config).Clock = clock.Stopped()
	call := ssf.New(config).NewCall(w)
	call.Start(ssf.Setup{Calling: "9", Called: "1"})
	call.Answer()
	call.Key(ssf.Caller, '#')
	w.up.deliver()
	connect, _ := inap.CS2.Invoke(w.dialogues[0], &inap.Connect{Destination: isup.Called("2")})
	_ = w.dialogues[0].End(connect...)
	w.down.deliver()
	call.Key(ssf.Caller, '#')
	if w.pics[0] != bcsm.CallSent {
		t.Errorf("the caller's half is at %s", w.pics[0])
	}
	call.Fail("test")
}

func TestAnyCallKeepsToTheModelAndLeavesNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		// In a bubble no real time passes, so timers fire only when the test skips to them.
		rapid.SyncTest(t, func(t *rapid.T) {
			for range 5 {
				randomCall(t)
			}
		})
	})
}

func randomCall(t *rapid.T) {
	w := newWorld(t)
	provisioning := ssf.Provisioning{
		DefaultHandling: rapid.SampledFrom([]ssf.Handling{ssf.ReleaseCall, ssf.ContinueCall}).Draw(t, "default"),
		Mapping:         rapid.SampledFrom([]bcsm.Mapping{bcsm.RFC3976, bcsm.Draft2000, bcsm.Native}).Draw(t, "mapping"),
	}
	for _, point := range rapid.SliceOfN(rapid.SampledFrom(ssf.Points()), 1, 4).Draw(t, "triggers") {
		provisioning.Triggers = append(provisioning.Triggers, ssf.Trigger{Point: point, Notify: rapid.IntRange(0, 4).Draw(t, "notify") == 4})
	}
	timers := clock.New()
	expire := func() bool {
		wait, running := timers.Next()
		timers.Advance(wait)
		return running
	}
	config := ssf.Config{Provisioning: provisioning, SCP: w, Do: func(f func()) { f() }}
	hidden.Of(&config).Clock = timers
	layer := ssf.New(config)
	call := layer.NewCall(w)
	call.Start(ssf.Setup{Calling: "9", Called: ssf.Number(numbers.Draw(t, "dialled"))})
	for _, actor := range rapid.SliceOfN(rapid.IntRange(0, 8), 5, 40).Draw(t, "actors") {
		switch {
		case actor < 4:
			w.scpActs(t)
		case actor < 8:
			w.phonesAct(t, call)
		default:
			expire()
		}
	}
	if rapid.Bool().Draw(t, "fails") {
		call.Fail("test")
	} else {
		call.HangUp(ssf.Caller)
	}
	for range 1000 {
		if w.released > 0 || !expire() {
			break
		}
	}
	calls, dialogues := layer.Held()
	_, timing := timers.Next()
	if left := []int{calls, dialogues, w.node.Len()}; w.released != 1 || timing || slices.Max(left) > 0 {
		t.Fatalf("released %d times; timers %v; calls, relationships and dialogues left: %v", w.released, timing, left)
	}
}
