// Package suite holds the specs that have been declared, runs them on both sides,
// and turns what the runs observed into verdicts.
package suite

import (
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/netfile"
)

// Spec is one sentence of a document, as a scenario.
type Spec struct {
	// ID is stable: users list it among their known failures.
	ID     string
	Clause string
	Title  string
	Level  Level
	Needs  []Feature
	// Only is set for a spec that has no equivalent on the other side.
	Only verdict.Side
	// Layout is the SIP side that the spec needs. Any but the zero one is our own, so no device can run it.
	Layout lab.Layout
	// Oracle, if set, is a run of Body on the PSTN that our own nodes need not repeat.
	Oracle *verdict.Record
	// Network, if set, takes the place of the runner's in the lab's own nodes. It goes with BuiltInOnly.
	Network *netfile.Network
	// BuiltInOnly, if set, says why no device can run the spec.
	BuiltInOnly string
	// Survey marks a spec that states no outcome, and so needs both sides even against an SCP.
	Survey bool
	Body   func(*lab.Run)
}

// Level is how firmly the clause demands what the spec checks.
type Level string

// The levels. What falls short of a Should is a warning.
const (
	Must   Level = "must"
	Should Level = "should"
)

// Sides returns the sides on which the spec runs, the oracle first.
func (s *Spec) Sides() []verdict.Side {
	if s.Only != "" {
		return []verdict.Side{s.Only}
	}
	return []verdict.Side{verdict.PSTN, verdict.SIP}
}

// TestsNotifier reports whether the spec is about a SPIRITS notifier, rather than a proxy or an SCP's services.
func (s *Spec) TestsNotifier() bool { return slices.Contains(s.Needs, SPIRITS) }

// Labels returns what a label filter can select the spec by: the first part of
// its id, its level, its sides and its features.
func (s *Spec) Labels() []string {
	group, _, _ := strings.Cut(s.ID, "/")
	labels := []string{group, string(s.Level)}
	for _, side := range s.Sides() {
		labels = append(labels, string(side))
	}
	for _, feature := range s.Needs {
		labels = append(labels, string(feature))
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}
