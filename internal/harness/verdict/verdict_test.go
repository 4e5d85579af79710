package verdict

import (
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

func TestJudge(t *testing.T) {
	rejected, suggested := Check{Result: Rejected}, Check{Statuses: []int{403}, Suggested: true}
	for name, c := range map[string]struct {
		caller  Side
		outcome Outcome
		checks  []Check
		want    Verdict
	}{
		"as stated":                      {SIP, Outcome{Result: Rejected, Status: 403}, []Check{rejected, suggested}, Pass},
		"another refusal is a warning":   {SIP, Outcome{Result: Unreachable, Status: 404}, []Check{rejected, suggested}, Warn},
		"an answer is no refusal":        {SIP, Outcome{Result: Answered, Status: 200}, []Check{rejected, suggested}, Fail},
		"nor is the caller's own CANCEL": {SIP, Outcome{Result: Abandoned, Status: 487}, []Check{suggested}, Fail},
		"nor is no response":             {SIP, Outcome{Result: Failed}, []Check{rejected, suggested}, Fail},
		"a required status":              {SIP, Outcome{Result: Busy, Status: 600}, []Check{{Statuses: []int{486}}}, Fail},
		"a line has no status":           {PSTN, Outcome{Result: Rejected}, []Check{rejected, suggested}, Pass},
		"and no latitude":                {PSTN, Outcome{Result: Unreachable}, []Check{rejected, suggested}, Fail},
		"a refusal is not an answer":     {SIP, Outcome{Result: Rejected, Status: 403}, []Check{{Result: Answered}, suggested}, Fail},
		"a check for the other side":     {SIP, Outcome{Result: Busy}, []Check{{Only: PSTN, Result: Answered}}, Pass},
	} {
		findings := Judge(c.caller, &Call{CallerSide: c.caller, Outcome: c.outcome}, c.checks)
		if got := Of(findings, false); got != c.want {
			t.Errorf("%s: %s, want %s: %v", name, got, c.want, findings)
		}
		if strict := Of(findings, true); (strict == Pass) != (c.want == Pass) || strict == Warn {
			t.Errorf("%s: strictly %s", name, strict)
		}
	}
}

func reports(events ...inap.EventType) (all []Report) {
	for _, event := range events {
		all = append(all, Report{Event: event})
	}
	return all
}

func TestCompare(t *testing.T) {
	refused := func(result Result, pstn, sip []Report) func(p, s *Call) {
		return func(p, s *Call) {
			p.Outcome.Result, s.Outcome.Result = result, result
			p.Dialogues[0].Reports, s.Dialogues[0].Reports = pstn, sip
		}
	}
	rerouted := func(sipResult Result) func(p, s *Call) {
		return func(p, s *Call) {
			p.Dialogues[0].Reports, p.Dialogues[0].Rerouted = []Report{{Event: inap.RouteSelectFailure, Request: true}}, true
			s.Outcome.Result, s.Rings = sipResult, nil
		}
	}
	forwardedLeg := func(p, s *Call) {
		p.Dialogues[0].Forwarded, s.Dialogues[0].Forwarded = true, true
		p.Dialogues = append(p.Dialogues, &Dialogue{Query: Query{Key: 2}})
	}
	for name, c := range map[string]struct {
		change  func(pstn, sip *Call)
		scope   Scope
		subject string
		allowed []Difference
	}{
		"alike":            {change: func(_, _ *Call) {}},
		"result":           {change: func(_, s *Call) { s.Outcome.Result = Busy }, subject: "the call's result"},
		"phone":            {change: func(_, s *Call) { s.Rings[0].Number = "3" }, subject: "the phones that rang"},
		"name":             {change: func(_, s *Call) { s.Rings[0].Name = "" }, subject: "the phones that rang"},
		"name declined":    {change: func(_, s *Call) { s.Rings[0].Name = "" }, scope: Scope{NoNames: true}},
		"announcement":     {change: func(p, _ *Call) { p.Announcements = []int{1} }, subject: "the announcements heard"},
		"second query":     {change: func(_, s *Call) { s.Dialogues = append(s.Dialogues, s.Dialogues[0]) }, subject: "the queries to the SCP"},
		"no query":         {change: func(_, s *Call) { s.Dialogues = nil }, subject: "the queries to the SCP"},
		"trigger declined": {change: func(_, s *Call) { s.Dialogues = nil }, scope: Scope{SkipKeys: []int{1}}},
		"no chain":         {change: forwardedLeg, subject: "the queries to the SCP"},
		"chains declined":  {change: forwardedLeg, scope: Scope{NoChains: true}},
		"keys":             {change: func(_, s *Call) { s.Dialogues[0].Entries = []services.Secret{"4921"} }, subject: "the keys collected"},
		"kind of refusal": {
			change:  func(p, s *Call) { p.Outcome.Result, s.Outcome.Result = Rejected, Failed },
			subject: "the kind of refusal", allowed: []Difference{CodeIsOpen},
		},
		"failure as abandon":       {change: refused(Unreachable, reports(inap.RouteSelectFailure), reports(inap.OAbandon)), allowed: []Difference{FailureIsAbandon}},
		"failure, only one armed":  {change: refused(NoAnswer, nil, reports(inap.OAbandon)), allowed: []Difference{FailureIsAbandon}},
		"failure and abandon":      {change: refused(Unreachable, reports(inap.RouteSelectFailure), reports(inap.RouteSelectFailure, inap.OAbandon)), subject: "the events reported for key 1"},
		"busy as abandon":          {change: refused(Busy, reports(inap.OCalledPartyBusy), reports(inap.OAbandon)), subject: "the events reported for key 1"},
		"answer as abandon":        {change: refused(Answered, nil, reports(inap.OAbandon)), subject: "the events reported for key 1"},
		"abandon not reported":     {change: refused(Abandoned, reports(inap.OAbandon), nil), subject: "the events reported for key 1"},
		"only the switch reroutes": {change: rerouted(Unreachable), allowed: []Difference{FailureIsAbandon}},
		"answered after DP 21":     {change: rerouted(Answered), subject: "the result of a call that failed at DP 21", allowed: []Difference{FailureIsAbandon}},
		"busy found late":          {change: refused(Busy, reports(inap.TBusy), reports(inap.FacilitySelectedAndAvailable, inap.TBusy)), allowed: []Difference{BusyIsKnownLate}},
	} {
		record := func(side Side) *Record {
			return &Record{Side: side, Calls: []*Call{{
				CallerSide: side, Outcome: Outcome{Result: Answered},
				Rings: []Ring{{Number: "2", Calling: "1", Name: "A"}}, Dialogues: []*Dialogue{{Query: Query{Key: 1}}},
			}}}
		}
		pstn, sip := record(PSTN), record(SIP)
		c.change(pstn.Calls[0], sip.Calls[0])
		findings, allowed := Compare(pstn, sip, c.scope)
		var subjects []string
		for _, finding := range findings {
			subjects = append(subjects, finding.Subject)
			if strings.Contains(finding.String(), "4921") {
				t.Errorf("%s: a finding shows a PIN: %v", name, finding)
			}
		}
		if got := strings.Join(subjects, "; "); got != c.subject || !slices.Equal(allowed, c.allowed) {
			t.Errorf("%s: found %q and allowed %v; want %q and %v", name, got, allowed, c.subject, c.allowed)
		}
	}
}
