package verdict

import (
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/number"
)

// Milestone is what an event meant to a phone or to the SCP. Milestones let a
// report set two ladders side by side; no verdict rests on them.
type Milestone struct {
	// Event is an index into the record's trace.
	Event int
	// Party and Text make a sentence. Only the milestones of one party have a fixed order.
	Party, Text string

	// Name and Original are what a ringing phone showed, and Query is that of the
	// dialogue. A scope may leave them out.
	Name     string
	Original number.Number
	Query    *Query
}

func (m Milestone) String() string { return m.Party + " " + m.Text }

// MilestonesIn returns the milestones that a scope holds against the other side, in the order of their events.
func (r *Record) MilestonesIn(scope Scope) (milestones []Milestone) {
	for _, m := range r.Milestones {
		unclaimed := m.Query != nil && (slices.Contains(scope.SkipKeys, m.Query.Key) || scope.NoChains && m.Query.Redirecting != "")
		if unclaimed || m.Event >= len(r.Trace.Events) {
			continue
		}
		if m.Name != "" && !scope.NoNames {
			m.Text += fmt.Sprintf(", showing %q", m.Name)
		}
		if m.Original != "" && !scope.NoChains {
			m.Text += fmt.Sprint(", first meant for ", m.Original)
		}
		milestones = append(milestones, m)
	}
	slices.SortStableFunc(milestones, func(a, b Milestone) int { return a.Event - b.Event })
	return milestones
}
