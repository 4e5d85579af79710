package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Console prints a report for people.
type Console struct {
	Out    io.Writer
	Colour bool
	// Rerun returns the command that runs one spec again.
	Rerun func(id string) string
}

// colours are the ANSI codes of green, yellow, red and magenta.
var colours = map[verdict.Verdict]int{verdict.Pass: 32, verdict.Warn: 33, verdict.Fail: 31, verdict.Error: 35}

func (c Console) paint(v verdict.Verdict, text string) string {
	if !c.Colour || colours[v] == 0 {
		return text
	}
	return fmt.Sprintf("\x1b[1;%dm%s\x1b[0m", colours[v], text)
}

// Shortfalls explains each spec that did not pass. Those that share a reason are explained once.
func (c Console) Shortfalls(r *Report) {
	for _, v := range []verdict.Verdict{verdict.Warn, verdict.Fail, verdict.Error} {
		for _, group := range byReason(r.Specs, v) {
			spec := group[0]
			fmt.Fprintf(c.Out, "%s %s\n%s\n", c.paint(v, strings.ToUpper(string(v))), trace.Printable(spec.result.Spec.Text()), spec.result.Explain())
			fmt.Fprintf(c.Out, "  rerun     %s\n", c.Rerun(spec.ID))
			if others := group[1:]; len(others) > 0 {
				fmt.Fprintf(c.Out, "  likewise  %s\n", idsOf(others, v))
			}
			fmt.Fprintln(c.Out)
		}
	}
}

// byReason groups the specs that have a verdict. Each group starts with one that has evidence, if any has.
func byReason(specs []Spec, v verdict.Verdict) (groups [][]Spec) {
	for _, spec := range specs {
		if spec.Verdict != v {
			continue
		}
		switch i := slices.IndexFunc(groups, func(group []Spec) bool { return spec.Reason != "" && group[0].Reason == spec.Reason }); {
		case i < 0:
			groups = append(groups, []Spec{spec})
		case len(groups[i][0].result.Records) < len(spec.result.Records):
			groups[i] = slices.Insert(groups[i], 0, spec)
		default:
			groups[i] = append(groups[i], spec)
		}
	}
	return groups
}

func idsOf(specs []Spec, v verdict.Verdict) string {
	const most = 12
	var ids []string
	for _, spec := range specs[:min(len(specs), most)] {
		ids = append(ids, trace.Printable(spec.ID))
	}
	if len(specs) > most {
		ids = append(ids, "...")
	}
	return fmt.Sprintf("%d more with the verdict %s for this reason: %s", len(specs), v, strings.Join(ids, ", "))
}

// Summary prints the coverage, what else fails the run, and last the counts.
func (c Console) Summary(r *Report) {
	for _, side := range []verdict.Side{verdict.PSTN, verdict.SIP} {
		if covered := r.Coverage[side]; len(covered.PICs) > 0 {
			fmt.Fprintf(c.Out, "Our call model on the %v side: %d of %d points in call, %d of %d detection points\n",
				side, len(covered.PICs), len(bcsm.PICs()), len(covered.DPs), len(bcsm.DPs()))
		}
	}
	for _, problem := range r.Problems {
		fmt.Fprintln(c.Out, c.paint(verdict.Fail, "FAIL"), trace.Printable(problem))
	}
	var counts []string
	for _, v := range verdict.Verdicts() {
		if count := fmt.Sprintf("%d %s", r.Summary[v], v); r.Summary[v] > 0 {
			counts = append(counts, c.paint(v, count))
		} else if v == verdict.Pass || v == verdict.Fail {
			counts = append(counts, count)
		}
	}
	if r.Interrupted {
		fmt.Fprint(c.Out, "Interrupted after ")
	}
	fmt.Fprintf(c.Out, "%s in %.1f s: %s\n", CountSpecs(len(r.Specs)), r.Seconds, strings.Join(counts, ", "))
}

// CountSpecs returns "1 spec" or "2 specs".
func CountSpecs(n int) string {
	if n == 1 {
		return "1 spec"
	}
	return fmt.Sprint(n, " specs")
}
