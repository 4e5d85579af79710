package explore

import (
	"context"
	"regexp"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/scenario"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Divergence is a scenario that failed. Its JSON form is part of the interface.
type Divergence struct {
	// Index counts the seed's scenarios from 1. Alike lists later ones that failed in the same way.
	Index int   `json:"index"`
	Alike []int `json:"alike,omitempty"`
	// Reproduced tells whether Scenario failed again when run as a file. If not, it has not been shrunk.
	Reproduced bool              `json:"reproduced"`
	Scenario   string            `json:"scenario"`
	Steps      int               `json:"steps"`
	File       string            `json:"file,omitempty"`
	Findings   []verdict.Finding `json:"findings"`

	kind   kind
	result *suite.Result
}

func newDivergence(index int, text []byte, result *suite.Result) *Divergence {
	d := &Divergence{Index: index, kind: kindOf(result)}
	d.show(text, result)
	return d
}

func (d *Divergence) show(text []byte, result *suite.Result) {
	d.Scenario, d.Findings, d.result = string(text), result.Findings, result
	d.Steps = len(stepStart.FindAllString(stepsKey.Split(d.Scenario, 2)[1], -1))
}

var (
	stepsKey  = regexp.MustCompile(`(?m)^steps:$`)
	stepStart = regexp.MustCompile(`(?m)^  - `)
	digits    = regexp.MustCompile(`[\d.]+(ms|s)?`)
)

// kind is what a divergence keeps while it is shrunk.
type kind struct {
	side    verdict.Side
	subject string
}

func kindOf(result *suite.Result) kind {
	if result.Verdict != verdict.Fail || len(result.Findings) == 0 {
		return kind{}
	}
	f := result.Findings[max(slices.IndexFunc(result.Findings, func(f verdict.Finding) bool { return !f.Warning }), 0)]
	// A step that merely cannot be taken fails on the switch too, and must not pass for a fault of it.
	if f.Side == verdict.PSTN {
		f.Subject += f.Expected + f.Observed
	}
	return kind{f.Side, digits.ReplaceAllString(f.Subject, "")}
}

const (
	// attempts is how often a divergence gets to show itself again.
	attempts = 3
	// hasty is the patience for our own nodes while shrinking, when many runs end in a wait.
	hasty = 300 * time.Millisecond
	// shrinkTime bounds one shrinking, which then keeps what it has gained.
	shrinkTime = 2 * time.Minute
)

// minimise shrinks a divergence. What it leaves has failed just as `run --scenarios` would run it.
func (e *Exploration) minimise(ctx context.Context, d *Divergence) error {
	reproduces := func(text []byte) bool {
		for range attempts {
			if result := e.replay(ctx, e.Runner, text); kindOf(result) == d.kind {
				d.Reproduced = true
				d.show(text, result)
				return true
			}
		}
		return false
	}
	runners := []*suite.Runner{e.Runner}
	if !e.onDevice() {
		impatient := e.ownRunner()
		impatient.Config.Patience = hasty
		runners = []*suite.Runner{impatient, e.Runner}
	}
	original := []byte(d.Scenario)
	for _, runner := range runners {
		deadline := time.Now().Add(shrinkTime)
		holds := func(text []byte) bool {
			return ctx.Err() == nil && time.Now().Before(deadline) && kindOf(e.replay(ctx, runner, text)) == d.kind
		}
		if holds(original) && reproduces(shrink(original, holds)) {
			return e.Runner.Lost()
		}
	}
	reproduces(original)
	return e.Runner.Lost()
}

func (e *Exploration) replay(ctx context.Context, runner *suite.Runner, text []byte) *suite.Result {
	s, err := scenario.Parse("scenario", text, runner.Config.Network)
	if err != nil {
		return &suite.Result{Verdict: verdict.Error}
	}
	return runner.Execute(ctx, s.Spec("explore"))
}
