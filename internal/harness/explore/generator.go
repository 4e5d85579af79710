package explore

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/scenario"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
)

// reach is what scenarios may ask of the device.
type reach struct {
	features []suite.Feature
	faults   bool
	// realTime is set for a device whose timers have to be waited out.
	realTime bool
}

func (r reach) has(features ...suite.Feature) bool {
	return !slices.ContainsFunc(features, func(f suite.Feature) bool { return !slices.Contains(r.features, f) })
}

// generator writes one scenario. It takes each step on the switch as it goes, and
// so chooses the next among those that the call then allows.
type generator struct {
	dice
	reach
	cast
	head  string
	steps []string

	run    *lab.Run
	player *scenario.Player
	// scripted has the service keys with a script, and offHook the callers who have been left in a call.
	scripted map[int]bool
	offHook  []number.Number
	// lastCall is set once the sides may rightly part, after which no further call would be alike.
	lastCall bool
	// waited is set once the call has been made to wait.
	waited bool
}

// draft is a generated scenario.
type draft struct {
	text     []byte
	scenario *scenario.Scenario
	// onSwitch is the run in which it was generated, unless that went further than the text.
	onSwitch *verdict.Record
	// phones lists the numbers to which its calls went on the switch, or may be redirected.
	phones []number.Number
}

var redirection = regexp.MustCompile(`redirects?: (\d+)`)

func generate(ctx context.Context, l *lab.Lab, network *netfile.Network, within reach, seed uint64, index int) (draft, error) {
	g := &generator{dice: newDice(seed, index), reach: within, scripted: map[int]bool{}}
	g.head = fmt.Sprintf("version: 1\ntitle: scenario %d of seed %d\n", index, seed) + g.provision()
	g.steps = append(g.opening(), g.dialling()...)
	opening, err := scenario.Parse("a generated scenario", g.text(), network)
	if err != nil {
		return draft{}, fmt.Errorf("%w, in\n%s", err, g.text())
	}
	record, err := l.Run(ctx, verdict.PSTN, func(r *lab.Run) {
		g.run, g.player = r, opening.Play(r)
		g.improvise()
	})
	d := draft{text: g.text(), scenario: opening, onSwitch: record}
	if err == nil && record.Stopped {
		d.onSwitch = nil
		d.scenario, err = scenario.Parse("a generated scenario", d.text, network)
	}
	for _, match := range redirection.FindAllSubmatch(d.text, -1) {
		d.phones = append(d.phones, number.Number(match[1]))
	}
	for _, call := range record.Calls {
		d.phones = append(d.phones, call.To)
		for _, dialogue := range call.Dialogues {
			d.phones = append(d.phones, dialogue.Connected...)
		}
	}
	return d, err
}

func (g *generator) text() []byte {
	return []byte(g.head + "steps:\n  - " + strings.Join(g.steps, "\n  - ") + "\n")
}

// take adds a step and takes it. If the switch fails at it, the scenario shows that.
func (g *generator) take(step string) {
	g.steps = append(g.steps, step)
	if err := g.player.Take(step); err != nil {
		g.run.Abort(fmt.Errorf("%w, in\n%s", err, g.text()))
	}
}

// try is take for a step that the call may not allow. The scenario then ends before it.
func (g *generator) try(step string, allowed func() bool) {
	before, kept := len(g.steps), false
	defer func() {
		if !kept {
			g.steps = g.steps[:before]
		}
	}()
	g.take(step)
	if kept = allowed(); !kept {
		g.run.Fail("the step", "a call that allows it", step)
	}
}

// opening returns the steps that must come before the first call.
func (g *generator) opening() (steps []string) {
	if g.percent(8) {
		steps = append(steps, fmt.Sprintf("phones: {%s: absent}", pick(g.dice, g.lines()...)))
	} else if g.percent(3) {
		// The switch has no such race, so only the rules apply.
		g.head += "only: sip\n"
		g.lastCall = true
		from, to := g.office[0], pick(g.dice, g.lines()[1:]...)
		return []string{fmt.Sprintf("phones: {%s: answers-on-cancel, %s: answers-on-cancel}", from, to)}
	}
	if g.faults && g.percent(40) {
		f := fields{fmt.Sprint("seed: ", g.IntN(1000))}
		for _, kind := range some(g.dice, 1+g.IntN(3), []string{"drop", "duplicate", "reorder"}) {
			// Each loss costs a device half a second or more.
			f.add("%s: %d%%", kind, map[bool]int{true: 10, false: pick(g.dice, 20, 50)}[g.realTime && kind == "drop"])
		}
		if g.percent(15) {
			f.add("delay: 20ms")
		}
		steps = append(steps, "sip-faults: "+f.String())
	}
	return steps
}

func (g *generator) onlySIP() bool { return strings.HasSuffix(g.head, "only: sip\n") }

// refusals are statuses that mean to a SIP caller what their causes mean on a line. 600 is
// not among them: it is busy to a caller, but RFC 3976 §5.1 takes it to DP 21.
var refusals = []int{403, 404, 408, 410, 480, 484, 500, 503, 603, 604}

// dialling returns a dial step, after those that set the scene for it.
func (g *generator) dialling() (steps []string) {
	from := g.caller()
	to := g.destination()
	if codes := g.codes[from]; len(codes) > 0 && g.percent(40) {
		to = pick(g.dice, codes...)
	} else if g.has(suite.CallerInteraction) && g.percent(10) {
		to = cardAccess
	}
	if g.percent(10) {
		steps = append(steps, "clock: "+pick(g.dice, "sat 10:00", "mon 08:59", "wed 17:00", "fri 23:30"))
	}
	if g.percent(35) && !g.onlySIP() {
		steps = append(steps, g.manners(to))
	}
	if g.faults && g.percent(10) {
		var delays menu[string]
		delays.add(true, 1, "100ms")
		delays.add(!g.realTime && g.has(suite.Timers), 1, "6s")
		steps = append(steps, "slow-scp: "+pick(g.dice, delays...))
	}
	if g.percent(40) {
		if script := g.script(from, to); script != "" {
			steps = append(steps, script)
		}
	}
	dial := fields{fmt.Sprintf("from: %s, to: %q", from, to)}
	if g.has(suite.Privacy) && g.percent(12) {
		dial.add("withheld: true")
	}
	if g.percent(15) {
		forms := menu[string]{"compact", "long"}
		forms.add(g.has(suite.NumberForms), 2, "tel", "user-phone")
		dial.add("form: %s", pick(g.dice, forms...))
	}
	return append(steps, "dial: "+dial.String())
}

func (g *generator) caller() number.Number {
	var m menu[number.Number]
	m.add(true, 6, g.office...)
	m.add(true, 2, g.outside...)
	m.add(g.has(suite.Triggers, suite.OCS), 1, earlyTrigger, notifyTrigger, continueTrigger)
	m.add(g.has(suite.DialPlan), 1, pick(g.dice, mayNotCall, restricted))
	return pick(g.dice, slices.DeleteFunc(m, func(n number.Number) bool { return slices.Contains(g.offHook, n) })...)
}

// manners returns a step that changes what some phones do, the one about to be called among them if it can.
func (g *generator) manners(called number.Number) string {
	phones := some(g.dice, 1+g.IntN(2), g.lines())
	if (slices.Contains(g.lines(), called) || called == busyTrigger) && !slices.Contains(phones, called) {
		phones[0] = called
	}
	var f fields
	for _, n := range phones {
		// Whether a line is connected is settled before the first call.
		if len(g.steps) > 0 && strings.Contains(g.steps[0], string(n)+": absent") {
			continue
		}
		var m menu[string]
		m.add(true, 4, "busy")
		m.add(true, 1, "rings", "answers", fmt.Sprintf("{rejects: %d}", pick(g.dice, refusals...)))
		m.add(g.has(suite.Redirect), 1, fmt.Sprintf("{redirects: %s}", pick(g.dice, g.lines()...)))
		f.add("%s: %s", n, pick(g.dice, m...))
	}
	return "phones: " + f.String()
}

// improvise sees the first call through, and then up to two more.
func (g *generator) improvise() {
	const maxCalls, maxStepsInCall = 3, 8
	for calls := 1; !g.onlySIP(); calls++ {
		last := g.lastCall || calls == maxCalls || g.percent(70)
		g.waited = false
		for steps := 0; g.run.InProgress(); steps++ {
			// A call that is left up makes its parties busy for the next.
			if g.run.Talking() && !last && len(g.offHook) == 0 && g.percent(25) {
				call := g.run.Observed()
				g.offHook = []number.Number{call.From, call.Offered[len(call.Offered)-1]}
				break
			}
			if steps == maxStepsInCall {
				g.take("hang-up: caller")
				break
			}
			g.advance()
		}
		if last {
			return
		}
		for _, step := range g.dialling() {
			g.take(step)
		}
	}
}

// advance takes one of the steps that the call allows as it stands.
func (g *generator) advance() {
	var m menu[string]
	// Timers that have to be waited out come seldom.
	timeOut := func(weight int) {
		m.add(g.has(suite.Timers) && (!g.realTime || g.percent(10)), weight, "time-out")
	}
	wait := func(length string) { m.add(!g.realTime && !g.waited, 1, "wait: "+length) }
	unasked := func() {
		m.add(len(g.scripted) > 0 && g.has(suite.Events, suite.SCPRelease), 1, "scp-sends: "+pick(g.dice, "activity-test", g.release()))
	}
	switch {
	case g.run.Prompting():
		m.add(true, 8, fmt.Sprintf("enter: %q", g.entry()))
		m.add(true, 1, "hang-up: caller")
		timeOut(1)
	case g.run.Ringing():
		m.add(true, 10, "answer")
		m.add(true, 2, "busy", "hang-up: caller", fmt.Sprint("reject: ", pick(g.dice, refusals...)))
		m.add(g.has(suite.Redirect), 1, fmt.Sprint("redirect: ", pick(g.dice, g.lines()...)))
		timeOut(4)
		wait("25s")
		unasked()
	case g.run.Talking():
		m.add(true, 6, "hang-up: caller", "hang-up: callee")
		m.add(true, 1, "cut", "refresh: "+pick(g.dice, "caller", "callee"))
		m.add(g.has(suite.MidCall), 2, fmt.Sprintf("press: {party: %s, key: %q}", pick(g.dice, "caller", "callee"), pick(g.dice, "#", "*", "5")))
		wait("300s")
		unasked()
	default: // a script keeps it waiting
		m.add(true, 2, "hang-up: caller", "scp-sends: continue")
		m.add(g.has(suite.SCPRelease), 2, "scp-sends: "+g.release())
		timeOut(3)
		if strings.Contains(string(g.text()), "reset-timer") {
			wait("25s")
		}
	}
	m.add(g.faults && !g.realTime && g.percent(20), 1, "drop-association")
	switch step := pick(g.dice, m...); {
	case strings.HasPrefix(step, "wait"):
		// A timer that expires is the business of "time-out".
		g.waited = true
		g.run.Wait(0)
		before := g.progress()
		g.try(step, func() bool { return g.progress() == before })
	case strings.HasPrefix(step, "scp-sends"):
		g.try(step, func() bool { return true })
	default:
		g.take(step)
	}
}

// progress sums up how far the call has got.
func (g *generator) progress() string {
	call := g.run.Observed()
	reports := 0
	for _, dialogue := range call.Dialogues {
		reports += len(dialogue.Reports)
	}
	return fmt.Sprint(g.run.InProgress(), g.run.Ringing(), len(call.Offered), len(call.Dialogues), reports)
}

// entry returns keys for the calling card's prompt, mostly the right ones.
func (g *generator) entry() string {
	const askCard, askPIN = 1, 2
	heard := g.run.Observed().Announcements
	switch prompt := heard[len(heard)-1]; {
	case g.percent(10):
		return "1234#"
	case prompt == askCard:
		return cardEntry
	case prompt == askPIN:
		return pinEntry
	}
	return string(g.destination()) + "#"
}
