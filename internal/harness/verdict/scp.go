package verdict

import (
	"fmt"
	"slices"
)

// Unanswered returns a finding for each request to which an SCP gave no instruction.
// The switch's default handling may well look like a service, and must not pass for one.
func Unanswered(record *Record) (findings []Finding) {
	for _, call := range record.Calls {
		for _, d := range call.Dialogues {
			if d.Unanswered != "" {
				findings = append(findings, Finding{
					Side: record.Side, Subject: fmt.Sprint("the SCP's answer for ", d.Query), Expected: "an instruction", Observed: d.Unanswered,
				})
			}
		}
	}
	return findings
}

// CompareSCP holds the calls that an SCP under test served against those that ours
// served from the same data. Only what the phones experienced counts: which
// operations it used and which events it armed are the SCP's own choice. So are
// its release causes and announcements, for which a difference is a warning.
func CompareSCP(ours, theirs *Record, scope Scope) (findings []Finding) {
	expect := func(same, warning bool, subject string, want, got any) {
		if !same {
			findings = append(findings, Finding{Side: theirs.Side, Warning: warning, Subject: subject, Expected: fmt.Sprint(want), Observed: fmt.Sprint(got)})
		}
	}
	expect(len(ours.Calls) == len(theirs.Calls), false, "the number of calls", len(ours.Calls), len(theirs.Calls))
	display := comparison{scope: scope}
	for i := range min(len(ours.Calls), len(theirs.Calls)) {
		want, got := ours.Calls[i], theirs.Calls[i]
		expect(len(want.Dialogues) == 0 || len(got.Dialogues) > 0, false, "the link to the SCP", "one that carries the query", got.Outcome)
		refused := want.Outcome.Result.Refusal() && got.Outcome.Result.Refusal()
		expect(want.Outcome.Result == got.Outcome.Result, refused, "the call's result", want.Outcome, got.Outcome)
		if wantRings, gotRings := display.rings(want), display.rings(got); !slices.Equal(wantRings, gotRings) {
			expect(false, false, "the phones that rang", List(wantRings), List(gotRings))
		} else {
			expect(slices.Equal(want.Offered, got.Offered), false, "the phones that were tried", List(want.Offered), List(got.Offered))
			expect(scope.NoChains || slices.Equal(originals(want), originals(got)), false, "the original called number", List(originals(want)), List(originals(got)))
		}
		expect(len(want.Announcements) == 0 || slices.Equal(want.Announcements, got.Announcements), len(got.Announcements) > 0,
			"the announcements heard", List(want.Announcements), List(got.Announcements))
	}
	return findings
}

func originals(call *Call) (numbers []string) {
	for _, ring := range call.Rings {
		numbers = append(numbers, orNobody(ring.Original))
	}
	return numbers
}
