package verdict

import (
	"fmt"
	"slices"
)

// Verdict is the judgement of one spec. Its values are part of the interface.
type Verdict string

// The verdicts.
const (
	Pass         Verdict = "pass"
	Warn         Verdict = "warn"
	Fail         Verdict = "fail"
	KnownFailure Verdict = "known-failure"
	Unsupported  Verdict = "unsupported"
	Error        Verdict = "error"
)

// Verdicts returns every verdict, in the order of a summary.
func Verdicts() []Verdict { return []Verdict{Pass, Warn, Fail, KnownFailure, Unsupported, Error} }

// Finding is one way in which a run fell short.
type Finding struct {
	Side Side `json:"side"`
	// Warning marks a departure from what a document only suggests.
	Warning  bool   `json:"warning,omitempty"`
	Subject  string `json:"subject"`
	Expected string `json:"expected"`
	Observed string `json:"observed"`
}

func (f Finding) String() string {
	return fmt.Sprintf("%v, %s: expected %s; observed %s", f.Side, f.Subject, f.Expected, f.Observed)
}

// Of returns the verdict that findings amount to. Strictly, a warning fails.
func Of(findings []Finding, strict bool) Verdict {
	switch {
	case len(findings) == 0:
		return Pass
	case strict || slices.ContainsFunc(findings, func(f Finding) bool { return !f.Warning }):
		return Fail
	}
	return Warn
}
