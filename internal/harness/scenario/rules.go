package scenario

import (
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// The rules here hold on each side by itself, and so catch a fault that the switch
// and the proxy share. They are read off the provisioning, without the services'
// code. The lab adds two more: every call ends, and so does every dialogue.

// rules returns the checks that hold for a call whatever the scenario expects.
func (s *Scenario) rules(from, to number.Number, withheld bool) (checks []harness.Check) {
	caller := s.line(from)
	// A script speaks in place of the services, and may say anything.
	if barred := s.barred(caller, to); barred != "" && !s.scripted {
		checks = append(checks, judged(func(c *verdict.Call) *verdict.Finding {
			return verdict.Mismatch(len(c.Offered) == 0, "a call to a barred number",
				fmt.Sprintf("no phone to get it, as %s may not call %s", from, barred), "it came to "+verdict.List(c.Offered))
		}))
	}
	if withheld || caller.Withheld && !s.scripted {
		checks = append(checks, judged(func(c *verdict.Call) *verdict.Finding {
			for _, ring := range c.Rings {
				if ring.Name != "" && ring.Name == caller.Name || withheld && ring.Calling != "" {
					return verdict.Mismatch(false, "a withheld identity", "it to stay hidden", fmt.Sprintf("%s shows %q, %s", ring.Number, ring.Name, ring.Calling))
				}
			}
			return nil
		}))
	}
	return checks
}

func (s *Scenario) isLine(n number.Number) bool {
	return slices.ContainsFunc(s.network.Data.Lines, func(line services.Line) bool { return line.Number == n })
}

// line returns a number's settings. One that is no line has none.
func (s *Scenario) line(n number.Number) services.Line {
	for _, line := range s.network.Data.Lines {
		if line.Number == n {
			return line
		}
	}
	return services.Line{Number: n}
}

// barred returns the number that a dialling stands for, if the first thing that
// the call meets is a screening service that must refuse it.
func (s *Scenario) barred(caller services.Line, dialled number.Number) number.Number {
	selects := func(p number.Pattern, n number.Number) bool { return p == "" || p.Matches(n) }
	var first []ssf.Trigger
	for _, t := range s.network.Switch.Triggers {
		event := eventTypes[t.Point]
		early := event == inap.OrigAttempt || event == inap.OrigAttemptAuthorized || event == inap.CollectedInfo
		if early && !t.Notify && selects(t.Calling, caller.Number) && selects(t.Called, dialled) {
			first = append(first, t)
		}
	}
	if len(first) != 1 || eventTypes[first[0].Point] != inap.CollectedInfo {
		return ""
	}
	for _, service := range s.network.Data.Keys[services.Key(first[0].Key)] {
		switch service {
		case services.AbbreviatedDialing:
			dialled = s.expand(caller, dialled)
		case services.Screening:
			listed := func(p number.Pattern) bool { return p.Matches(dialled) }
			if slices.ContainsFunc(caller.Blocked, listed) || slices.ContainsFunc(s.network.Data.Blocked, listed) ||
				len(caller.Allowed) > 0 && !slices.ContainsFunc(caller.Allowed, listed) {
				return dialled
			}
		default:
			return ""
		}
	}
	return ""
}

func (s *Scenario) expand(caller services.Line, dialled number.Number) number.Number {
	if to, own := caller.Abbreviations[dialled]; own {
		return to
	}
	for _, group := range s.network.Data.Groups {
		if to, shared := group.Abbreviations[dialled]; shared && group.Name == caller.Group {
			return to
		}
	}
	return dialled
}

func judged(judge func(*verdict.Call) *verdict.Finding) harness.Check {
	return hidden.In[harness.Check](verdict.Check{Judge: judge})
}
