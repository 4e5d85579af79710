package lab

import (
	"slices"

	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Fail records a finding and stops the scenario.
func (r *Run) Fail(subject, expected, observed string) {
	r.Require(false, subject, expected, observed)
	panic(stopped{})
}

// Require records a finding unless ok, and goes on.
func (r *Run) Require(ok bool, subject, expected, observed string) {
	if !ok {
		r.update(func() { r.find(subject, expected, observed) })
	}
}

// Prefer records a warning unless ok, and goes on.
func (r *Run) Prefer(ok bool, subject, expected, observed string) {
	if !ok {
		r.update(func() {
			r.add(verdict.Finding{Warning: true, Subject: subject, Expected: expected, Observed: observed})
		})
	}
}

// Abort stops the scenario with an error, which is no verdict on the device.
func (r *Run) Abort(err error) {
	r.update(func() { r.err = err })
	panic(stopped{})
}

func (r *Run) find(subject, expected, observed string) {
	r.add(verdict.Finding{Subject: subject, Expected: expected, Observed: observed})
}

func (r *Run) add(finding verdict.Finding) {
	finding.Side = r.record.Side
	if !slices.Contains(r.record.Findings, finding) {
		r.record.Findings = append(r.record.Findings, finding)
	}
}
