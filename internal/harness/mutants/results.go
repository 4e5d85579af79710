package mutants

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Results is what came of a trial. Its JSON form is part of the interface.
type Results struct {
	Mutants []Catch     `json:"mutants"`
	Legal   []Acquittal `json:"legal"`
}

// Catch is what the suite made of a mutant.
type Catch struct {
	Name  string `json:"name"`
	Fault string `json:"fault"`
	// CaughtBy lists the mutant's specs that failed with the fault and passed without it.
	CaughtBy []string `json:"caught_by"`
	// Finding is why the first of them failed.
	Finding *verdict.Finding `json:"finding,omitempty"`
	// Missed says of each of its other specs why it does not count.
	Missed []string `json:"missed,omitempty"`
}

func (c *Catch) add(faulty, control *suite.Result) {
	id := faulty.Spec.ID
	// A proxy's fault cannot show on the switch's side, so what falls short there is the machine's doing. A notifier serves both sides.
	onSwitch := !faulty.Spec.TestsNotifier() && slices.ContainsFunc(faulty.Findings, func(f verdict.Finding) bool { return f.Side == verdict.PSTN })
	switch {
	case control.Verdict != verdict.Pass:
		c.Missed = append(c.Missed, fmt.Sprintf("%s gives %s without the fault", id, gist(control)))
	case faulty.Verdict != verdict.Fail:
		c.Missed = append(c.Missed, fmt.Sprintf("%s gives %s", id, gist(faulty)))
	case onSwitch:
		c.Missed = append(c.Missed, id+" fails on the simulated switch")
	default:
		if c.CaughtBy = append(c.CaughtBy, id); c.Finding == nil {
			c.Finding = &faulty.Findings[slices.IndexFunc(faulty.Findings, func(f verdict.Finding) bool { return !f.Warning })]
		}
	}
}

func gist(result *suite.Result) string {
	if result.Reason != "" {
		return fmt.Sprintf("%s (%s)", result.Verdict, result.Reason)
	}
	return string(result.Verdict)
}

// Acquittal is what the suite made of a legal device.
type Acquittal struct {
	Name        string `json:"name"`
	Habit       string `json:"habit"`
	Passed      int    `json:"passed"`
	Unsupported int    `json:"unsupported"`
	// FailedBy lists the specs with any other verdict. A warning is among them, since it fails under --strict.
	FailedBy []string `json:"failed_by"`

	failures []*suite.Result
}

func (a *Acquittal) add(result *suite.Result) {
	switch result.Verdict {
	case verdict.Pass:
		a.Passed++
	case verdict.Unsupported:
		a.Unsupported++
	default:
		a.FailedBy, a.failures = append(a.FailedBy, result.Spec.ID), append(a.failures, result)
	}
}

func (r *Results) count() (caught, passed int) {
	for _, catch := range r.Mutants {
		caught += min(len(catch.CaughtBy), 1)
	}
	for _, acquittal := range r.Legal {
		if len(acquittal.FailedBy) == 0 {
			passed++
		}
	}
	return caught, passed
}

// Hold reports whether every mutant was caught and no legal device failed.
func (r *Results) Hold() bool {
	caught, passed := r.count()
	return caught == len(r.Mutants) && passed == len(r.Legal)
}

// WriteText prints a line for each device, then each false failure, then the counts.
func (r *Results) WriteText(w io.Writer) {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, catch := range r.Mutants {
		if len(catch.CaughtBy) > 0 {
			fmt.Fprintf(columns, "caught\t%s\t%s\n", catch.Name, strings.Join(catch.CaughtBy, ", "))
		} else {
			fmt.Fprintf(columns, "SURVIVED\t%s\tit %s, and %s\n", catch.Name, catch.Fault, strings.Join(catch.Missed, "; "))
		}
	}
	for _, acquittal := range r.Legal {
		if len(acquittal.FailedBy) == 0 {
			fmt.Fprintf(columns, "passed\t%s\t%d specs\n", acquittal.Name, acquittal.Passed)
		} else {
			fmt.Fprintf(columns, "FAILED\t%s\t%s\n", acquittal.Name, strings.Join(acquittal.FailedBy, ", "))
		}
	}
	columns.Flush()
	for _, acquittal := range r.Legal {
		for _, result := range acquittal.failures {
			fmt.Fprintf(w, "\n%s %s, on the legal device %s\n%s", strings.ToUpper(string(result.Verdict)), result.Spec.Text(), acquittal.Name, result.Explain())
		}
	}
	caught, passed := r.count()
	fmt.Fprintf(w, "\n%d of %d faulty devices caught; %d of %d legal devices passed\n", caught, len(r.Mutants), passed, len(r.Legal))
}
