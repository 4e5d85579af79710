package mutants

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	_ "github.com/sinlab/sinlab/features" // declares the specs
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func try(t *testing.T, trial Trial) (holds bool, text string) {
	t.Helper()
	trial.Config = suite.NewRunner().Config
	results, err := trial.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	results.WriteText(&out)
	return results.Hold(), out.String()
}

func pick(t *testing.T, selection suite.Selection) []*suite.Spec {
	t.Helper()
	specs, err := selection.Pick(suite.Declared())
	if err != nil {
		t.Fatal(err)
	}
	return specs
}

func TestEveryMutantIsCaughtByEachOfItsSpecs(t *testing.T) {
	t.Parallel()
	results, err := Trial{Specs: suite.Declared(), Faulty: Faulty(), Config: suite.NewRunner().Config}.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for _, catch := range results.Mutants {
		if len(catch.CaughtBy) == 0 || catch.Missed != nil || seen[catch.Name] {
			t.Errorf("%s, which is to be unique, is caught by %q; %q", catch.Name, catch.CaughtBy, catch.Missed)
		}
		seen[catch.Name] = true
	}
}

// The whole suite on every device is too slow under the race detector, so CI runs 'sinlab mutants' for that.
func TestLegalDevicesPassAShareOfTheSuiteEach(t *testing.T) {
	t.Parallel()
	legal := Legal()
	shares := make([][]*suite.Spec, len(legal))
	for i, spec := range suite.Declared() {
		shares[i%len(legal)] = append(shares[i%len(legal)], spec)
	}
	for i, device := range legal {
		if holds, text := try(t, Trial{Specs: shares[i], Legal: []Unusual{device}}); !holds {
			t.Error(text)
		}
	}
}

// In these specs the device's last message needs no answer, so nothing but the lab's patience waits for it.
func TestALateNotificationIsNoFailure(t *testing.T) {
	t.Parallel()
	specs := pick(t, suite.Selection{Focus: "^inap/(trigger/notification|event/implicit-disarming|unknown-operation)$|^explored/(redirect-drops-ring-time|notification-beside-a-call)$"})
	if holds, text := try(t, Trial{Specs: specs, Legal: []Unusual{{Name: "late", Apply: slow(500 * time.Millisecond)}}}); !holds {
		t.Error(text)
	}
}

// A filter that matched nothing would make a legal device pass for no good reason.
func TestLegalDevicesShowTheirHabits(t *testing.T) {
	t.Parallel()
	has := func(kind trace.Kind, text string) func([]trace.Event) bool {
		return func(events []trace.Event) bool {
			return slices.ContainsFunc(events, func(e trace.Event) bool {
				return e.Kind == kind && e.From == "proxy" && strings.Contains(e.Label+string(e.Raw), text)
			})
		}
	}
	lacks := func(kind trace.Kind, text string) func([]trace.Event) bool {
		return func(events []trace.Event) bool { return !has(kind, text)(events) }
	}
	const dialogueAS = "\x00\x11\x86\x05\x01\x01\x01"
	habits := map[string]func([]trace.Event) bool{
		"compact-headers": has(trace.SIP, "\r\nf:\r\n "),
		"own-wording":     has(trace.SIP, "183 Réponse"),
		"keep-alives": func(events []trace.Event) bool {
			return len(slices.DeleteFunc(slices.Clone(events), func(e trace.Event) bool { return e.From != "proxy" || !strings.HasPrefix(e.Label, "INVITE") })) > 1
		},
		"no-100":              lacks(trace.SIP, "100 Trying"),
		"prearranged-end":     lacks(trace.INAP, "TC-END"),
		"indefinite-lengths":  has(trace.INAP, "\x62\x80\x48"),
		"national-numbers":    has(trace.INAP, " 6305551217 to"),
		"extra-parameters":    has(trace.INAP, "\x80\x90\xa3"),
		"no-dialogue-portion": lacks(trace.INAP, dialogueAS),
		"slow-answers": func(events []trace.Event) bool {
			return events[slices.IndexFunc(events, func(e trace.Event) bool { return e.Kind == trace.INAP })].Time.Sub(events[0].Time) >= inapDelay
		},
	}
	spec := pick(t, suite.Selection{Focus: "^rfc3976/5.1/answer$"})[0]
	for _, device := range Legal() {
		runner := Trial{Config: suite.NewRunner().Config}.runner(device.Apply, device.Lacks)
		if shows := habits[device.Name]; shows == nil || !shows(runner.Execute(t.Context(), spec).Record(verdict.SIP).Trace.Events) {
			t.Errorf("%s does not show its habit", device.Name)
		}
	}
}

func TestOnlyAFailureThatTheFaultCausesIsACatch(t *testing.T) {
	result := func(v verdict.Verdict, side verdict.Side) *suite.Result {
		return &suite.Result{Spec: &suite.Spec{ID: "spec"}, Verdict: v, Findings: []verdict.Finding{{Side: side}}}
	}
	for _, faulty := range verdict.Verdicts() {
		for _, control := range verdict.Verdicts() {
			for _, side := range []verdict.Side{verdict.PSTN, verdict.SIP} {
				var catch Catch
				catch.add(result(faulty, side), result(control, side))
				if want := faulty == verdict.Fail && control == verdict.Pass && side == verdict.SIP; want != (catch.CaughtBy != nil) {
					t.Errorf("%s on the %v side, and %s without the fault: %+v", faulty, side, control, catch)
				}
			}
		}
	}
}

func TestASurvivorOrAFalseFailureFailsTheTrial(t *testing.T) {
	specs := pick(t, suite.Selection{Focus: "^cnam/shown$"})
	faulty, err := Find("drops-name")
	if err != nil {
		t.Fatal(err)
	}
	for want, trial := range map[string]Trial{
		"SURVIVED  harmless  it does nothing, and cnam/shown gives pass": {Faulty: []Mutant{{"harmless", "does nothing", ids("cnam/shown"), func(*lab.Config) {}}}},
		"FAILED  illegal  cnam/shown":                                    {Legal: []Unusual{{Name: "illegal", Apply: faulty.Apply}}},
	} {
		trial.Specs = specs
		if holds, text := try(t, trial); holds || !strings.Contains(text, want) {
			t.Errorf("want a trial that fails with %q, got\n%s", want, text)
		}
	}
}

func TestATrialThatCannotBeHeldIsAnError(t *testing.T) {
	trial := Trial{Faulty: Faulty(), Config: suite.NewRunner().Config}
	if _, err := trial.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "does not exist") {
		t.Errorf("without the specs: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	trial.Specs = suite.Declared()
	if _, err := trial.Run(ctx); err == nil {
		t.Error("an interrupted trial has results")
	}
}
