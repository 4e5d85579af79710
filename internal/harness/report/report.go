// Package report writes the results of a run: for the console, as JSON and JUnit, and as captures.
package report

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Version is that of report.json's format.
const Version = 1

// Report is a run. Its JSON form is report.json, which is part of the interface.
type Report struct {
	Version   int       `json:"version"`
	Device    string    `json:"device"`
	Transport string    `json:"transport"`
	Started   time.Time `json:"started"`
	Seconds   float64   `json:"seconds"`
	// Interrupted is set if the run was stopped before its last spec.
	Interrupted bool `json:"interrupted,omitempty"`
	// Problems fail the run although no spec's verdict says so.
	Problems []string                  `json:"problems,omitempty"`
	Summary  map[verdict.Verdict]int   `json:"summary"`
	Specs    []Spec                    `json:"specs"`
	Coverage map[verdict.Side]Coverage `json:"coverage"`
	Table    *table.Table              `json:"table,omitempty"`
}

// Spec is the result of one spec.
type Spec struct {
	ID          string                             `json:"id"`
	Clause      string                             `json:"clause"`
	Title       string                             `json:"title"`
	Level       suite.Level                        `json:"level"`
	Verdict     verdict.Verdict                    `json:"verdict"`
	Seconds     float64                            `json:"seconds"`
	Reason      string                             `json:"reason,omitempty"`
	Findings    []verdict.Finding                  `json:"findings,omitempty"`
	Differences []string                           `json:"differences,omitempty"`
	Outcomes    map[verdict.Side][]verdict.Outcome `json:"outcomes,omitempty"`
	// Capture is the path of the spec's pcapng, from the report's folder.
	Capture string `json:"pcap,omitempty"`

	result *suite.Result
}

// Coverage is what our own call model went through on one side. A device's cannot be seen.
type Coverage struct {
	PICs []bcsm.PIC `json:"pics"`
	DPs  []bcsm.DP  `json:"dps"`
}

// New gathers the results of a run that ends now.
func New(started time.Time, results []*suite.Result) *Report {
	r := &Report{
		Version: Version, Started: started, Seconds: seconds(time.Since(started)),
		Summary: map[verdict.Verdict]int{}, Specs: []Spec{},
		Coverage: map[verdict.Side]Coverage{verdict.PSTN: coverage(results, verdict.PSTN), verdict.SIP: coverage(results, verdict.SIP)},
	}
	for _, result := range results {
		r.Summary[result.Verdict]++
		r.Specs = append(r.Specs, newSpec(result))
	}
	return r
}

func seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

func newSpec(result *suite.Result) Spec {
	spec := Spec{
		ID: result.Spec.ID, Clause: result.Spec.Clause, Title: result.Spec.Title, Level: result.Spec.Level,
		Verdict: result.Verdict, Seconds: seconds(result.Elapsed), Reason: result.Reason, Findings: result.Findings,
		Outcomes: map[verdict.Side][]verdict.Outcome{}, result: result,
	}
	for _, difference := range result.Differences {
		spec.Differences = append(spec.Differences, difference.ID)
	}
	for _, record := range result.Records {
		for _, call := range record.Calls {
			spec.Outcomes[record.Side] = append(spec.Outcomes[record.Side], call.Outcome)
		}
	}
	return spec
}

func coverage(results []*suite.Result, side verdict.Side) Coverage {
	var seen Coverage
	for _, result := range results {
		if record := result.Record(side); record != nil {
			seen.PICs, seen.DPs = append(seen.PICs, record.PICs...), append(seen.DPs, record.DPs...)
		}
	}
	return Coverage{PICs: among(bcsm.PICs(), seen.PICs), DPs: among(bcsm.DPs(), seen.DPs)}
}

func among[T comparable](all, seen []T) []T {
	return slices.DeleteFunc(all, func(item T) bool { return !slices.Contains(seen, item) })
}
