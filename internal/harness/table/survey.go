package table

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// survey tells from a network's data which calls can show a service. It only
// chooses calls: what the table says of them is observed.
type survey struct {
	*services.Data
	plan  ssf.Provisioning
	now   time.Time
	lines map[number.Number]*services.Line
	// alone has a key for each service by itself.
	alone *services.Logic
}

const (
	screeningAlone services.Key = iota
	freephoneAlone
)

func newSurvey(network *netfile.Network, now time.Time) (*survey, error) {
	s := &survey{Data: network.Data, plan: network.Switch, now: now.In(cmp.Or(network.Data.Location, time.UTC)), lines: map[number.Number]*services.Line{}}
	for line := range s.linesFrom(0) {
		s.lines[line.Number] = line
	}
	separate := *network.Data
	separate.Keys = map[services.Key][]services.Name{screeningAlone: {services.Screening}, freephoneAlone: {services.Freephone}}
	var err error
	s.alone, err = services.New(&separate)
	return s, err
}

// linesFrom yields every line, from an index on and then round to it.
func (s *survey) linesFrom(first int) iter.Seq[*services.Line] {
	return func(yield func(*services.Line) bool) {
		for i := range s.Lines {
			if !yield(&s.Lines[(first+i)%len(s.Lines)]) {
				return
			}
		}
	}
}

// numberThat returns the first line's number that fits, or else the fallback.
func (s *survey) numberThat(fits func(number.Number) bool, fallback number.Number) number.Number {
	for line := range s.linesFrom(0) {
		if fits(line.Number) {
			return line.Number
		}
	}
	return fallback
}

func (s *survey) decision(key services.Key, from, to number.Number) services.Instruction {
	in, _ := s.alone.Decide(key, services.Call{Calling: from, Called: to, Time: s.now})
	return in
}

func (s *survey) screened(from, to number.Number) bool {
	return s.decision(screeningAlone, from, to).Action == services.Release
}

func (s *survey) mayCall(from number.Number) bool {
	return !number.Listed(s.plan.DeniedOrigination, from)
}

// permits reports whether neither screening nor the switch is set to stop a call.
func (s *survey) permits(from, to number.Number) bool {
	return from != to && s.mayCall(from) && !s.screened(from, to) &&
		!number.Listed(s.plan.NoRoute, to) && !number.Listed(s.plan.DeniedTermination, to) &&
		!slices.ContainsFunc(s.plan.Restricted, func(c ssf.Criteria) bool { return c.Selects(from, to) })
}

// rings reports whether a call to a line ends at a phone, after one forwarding at most.
func (s *survey) rings(from number.Number, line *services.Line) bool {
	if line.Forward.Always == "" {
		return s.permits(from, line.Number)
	}
	target := s.lines[line.Forward.Always]
	return target != nil && target.Number != from && target.Forward.Always == "" &&
		s.permits(from, line.Number) && s.permits(line.Number, target.Number)
}

// triggers reports whether a call meets a trigger whose key runs a service.
func (s *survey) triggers(service services.Name, from, to number.Number) bool {
	return slices.ContainsFunc(s.plan.Triggers, func(t ssf.Trigger) bool {
		return !t.Notify && s.runs(int(t.Key), service) && t.Selects(from, to)
	})
}

func (s *survey) runs(key int, service services.Name) bool {
	return slices.Contains(s.Keys[services.Key(key)], service)
}

// inDialogue looks only at the dialogues in which a service ran, since another's
// release or translation must not pass for its own.
func (s *survey) inDialogue(service services.Name, holds func(*verdict.Dialogue) bool) func(*verdict.Call) bool {
	return func(call *verdict.Call) bool {
		return slices.ContainsFunc(call.Dialogues, func(d *verdict.Dialogue) bool { return s.runs(d.Key, service) && holds(d) })
	}
}

// numberIn makes up a number that matches a pattern and that the switch takes as complete.
func (s *survey) numberIn(pattern number.Pattern) number.Number {
	n, open := pattern.Prefix()
	if !open {
		return n
	}
	n += outsider[min(len(n), len(outsider)):]
	for _, length := range s.plan.NumberLengths {
		for length.Numbers.Matches(n) && len(n) < length.Digits {
			n += "0"
		}
	}
	return n
}
