package report

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// WriteShortfalls explains each spec that did not pass. The command, with a focus added, reruns one.
func (r *Report) WriteShortfalls(w io.Writer, command string) {
	for _, spec := range r.Specs {
		if spec.Verdict == verdict.Fail || spec.Verdict == verdict.Error || spec.Verdict == verdict.Warn {
			fmt.Fprintf(w, "%s %s\n%s\n", strings.ToUpper(string(spec.Verdict)), trace.Printable(spec.result.Spec.Text()), spec.result.Explain())
			fmt.Fprintf(w, "  rerun     %s --focus '^%s$'\n\n", command, regexp.QuoteMeta(spec.ID))
		}
	}
}

// WriteSummary prints the counts and the coverage.
func (r *Report) WriteSummary(w io.Writer) {
	var counts []string
	for _, v := range verdict.Verdicts() {
		if n := r.Summary[v]; n > 0 || v == verdict.Pass || v == verdict.Fail {
			counts = append(counts, fmt.Sprintf("%d %s", n, v))
		}
	}
	fmt.Fprintf(w, "%d specs in %.1f s: %s\n", len(r.Specs), r.Seconds, strings.Join(counts, ", "))
	for _, side := range []verdict.Side{verdict.PSTN, verdict.SIP} {
		if covered := r.Coverage[side]; len(covered.PICs) > 0 {
			fmt.Fprintf(w, "Our call model on the %v side: %d of %d points in call, %d of %d detection points\n",
				side, len(covered.PICs), len(bcsm.PICs()), len(covered.DPs), len(bcsm.DPs()))
		}
	}
}
