package verdict

import (
	"fmt"
	"slices"
)

// Check is one thing that a spec states about a call.
type Check struct {
	// Only limits the check to one side.
	Only Side
	// Result, if set, is the result that the call must have.
	Result Result
	// Statuses, if set, are the final responses that a SIP caller may get. With
	// Suggested, any other refusal is only a warning.
	Statuses  []int
	Suggested bool
	// Judge, if set, judges anything else. It returns nil if all is well.
	Judge func(*Call) *Finding
}

// Mismatch returns a finding unless ok.
func Mismatch(ok bool, subject, expected, observed string) *Finding {
	if ok {
		return nil
	}
	return &Finding{Subject: subject, Expected: expected, Observed: observed}
}

// Judge applies a spec's checks to a call.
func Judge(side Side, call *Call, checks []Check) (findings []Finding) {
	checks = slices.DeleteFunc(slices.Clone(checks), func(c Check) bool { return c.Only != "" && c.Only != side })
	// Where a document leaves the code open, the code is judged once, by the
	// status check, and not a second time through the result that it implies.
	anyRefusal := call.CallerSide == SIP && call.Outcome.Result.Refusal() &&
		slices.ContainsFunc(checks, func(c Check) bool { return c.Suggested })
	for _, check := range checks {
		var finding *Finding
		switch {
		case check.Result != "":
			ok := call.Outcome.Result == check.Result || anyRefusal && check.Result.Refusal()
			finding = Mismatch(ok, "the call's result", string(check.Result), call.Outcome.String())
		case check.Statuses != nil:
			finding = judgeStatus(call, check)
		default:
			finding = check.Judge(call)
		}
		if finding != nil {
			finding.Side = side
			findings = append(findings, *finding)
		}
	}
	return findings
}

func judgeStatus(call *Call, check Check) *Finding {
	status := call.Outcome.Status
	if call.CallerSide != SIP || slices.Contains(check.Statuses, status) {
		return nil
	}
	expected := fmt.Sprint(check.Statuses[0])
	if len(check.Statuses) > 1 {
		expected = fmt.Sprint("one of ", check.Statuses)
	}
	observed := fmt.Sprint(status)
	if status == 0 {
		observed = "none"
	}
	return &Finding{
		Subject: "the caller's final response", Expected: expected, Observed: observed,
		Warning: check.Suggested && status >= 300 && call.Outcome.Result.Refusal(),
	}
}
