package suite

import (
	"fmt"
	"strings"
	"time"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Result is the verdict on one spec, with the evidence.
type Result struct {
	Spec    *Spec
	Verdict verdict.Verdict
	Elapsed time.Duration
	// Reason explains an error, or why the spec is unsupported.
	Reason   string
	Findings []verdict.Finding
	// Differences are the documented differences that the comparison allowed.
	Differences []verdict.Difference
	// Scope is how much of the two sides the device's features let be compared.
	Scope verdict.Scope
	// Records has one for each side that ran, the PSTN first.
	Records []*verdict.Record
}

// Record returns a side's record, or nil.
func (r *Result) Record(side verdict.Side) *verdict.Record {
	for _, record := range r.Records {
		if record.Side == side {
			return record
		}
	}
	return nil
}

// Explain says, fit for a terminal, what was expected, what came and under which
// clause, with the ladder of each side that fell short.
func (r *Result) Explain() string {
	var out strings.Builder
	line := func(label, text string) { fmt.Fprintf(&out, "  %-9s %s\n", label, trace.Printable(text)) }
	line("clause", r.Spec.Clause)
	if r.Reason != "" {
		line("reason", r.Reason)
	}
	short := map[verdict.Side]bool{}
	for _, finding := range r.Findings {
		short[finding.Side] = true
		subject := finding.Subject
		if finding.Warning {
			subject += " (warning)"
		}
		out.WriteString("\n")
		line(finding.Side.String(), subject)
		line("expected", finding.Expected)
		line("observed", finding.Observed)
	}
	for _, record := range r.Records {
		if ladder := trace.Ladder(record.Trace.Events, false); short[record.Side] && ladder != "" {
			out.WriteString("\n")
			for row := range strings.Lines(ladder) {
				out.WriteString("    " + row)
			}
		}
	}
	return out.String()
}
