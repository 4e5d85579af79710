package table

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// trial is a call that shows a service, chosen from the network's data.
type trial struct {
	from, to      number.Number
	configuration string
	// needs lists what the call asks of a device besides the service.
	needs []suite.Feature
	// acted tells from an observed call whether the service did its work.
	acted func(*verdict.Call) bool
}

// trials are the calls for a service in the order of the network, each with
// whether the network's other settings leave it free to show the service.
type trials = iter.Seq2[*trial, bool]

var planners = []struct {
	service string
	feature suite.Feature
	trials  func(*survey) trials
}{
	{"OCS", suite.OCS, (*survey).screening},
	{"AD", suite.AbbreviatedDialing, (*survey).abbreviatedDialing},
	{"CNAM", suite.CNAM, (*survey).callingName},
	{"CF", suite.CallForwarding, (*survey).forwarding},
	{"Freephone", suite.Freephone, (*survey).freephone},
}

// maxTrials bounds the search, since planning one trial may read every line.
const maxTrials = 100

// choose returns the first trial that is free to show its service, or else the first of all.
func choose(all trials) (first *trial) {
	tried := 0
	for t, free := range all {
		if free {
			return t
		}
		first = cmp.Or(first, t)
		if tried++; tried == maxTrials {
			break
		}
	}
	return first
}

// outsider is the other party when no line will do.
const outsider number.Number = "15555550100"

func (s *survey) screening() trials {
	released := s.inDialogue(services.Screening, func(d *verdict.Dialogue) bool { return d.Released })
	return func(yield func(*trial, bool) bool) {
		offer := func(from, to number.Number, rule string) bool {
			return yield(&trial{from: from, to: to, configuration: fmt.Sprint(from, " ", rule), acted: released}, s.mayCall(from))
		}
		blocks := func(from number.Number, pattern number.Pattern) bool {
			// A barred number that is in service shows best that screening is what stops the call.
			to := s.numberThat(func(n number.Number) bool { return n != from && pattern.Matches(n) }, s.numberIn(pattern))
			return offer(from, to, fmt.Sprint("blocks ", pattern))
		}
		for line := range s.linesFrom(0) {
			if len(line.Blocked) > 0 && !blocks(line.Number, line.Blocked[0]) {
				return
			}
		}
		// The network's list is for every line, so a line without the trigger is no mistake.
		if len(s.Blocked) > 0 && len(s.Lines) > 0 {
			from := s.numberThat(func(n number.Number) bool {
				return s.mayCall(n) && s.triggers(services.Screening, n, s.numberIn(s.Blocked[0]))
			}, s.Lines[0].Number)
			if !blocks(from, s.Blocked[0]) {
				return
			}
		}
		for line := range s.linesFrom(0) {
			from, rule := line.Number, "is under curfew"
			if len(line.Allowed) == 0 && !slices.ContainsFunc(line.Curfews, func(c services.Curfew) bool { return c.When.Includes(s.now) }) {
				continue
			}
			to := s.numberThat(func(n number.Number) bool { return n != from && s.screened(from, n) }, outsider)
			if len(line.Allowed) > 0 && !number.Listed(line.Allowed, to) {
				rule = "may call only " + joinOr(line.Allowed)
			}
			if s.screened(from, to) && !offer(from, to, rule) {
				return
			}
		}
	}
}

func (s *survey) abbreviatedDialing() trials {
	return func(yield func(*trial, bool) bool) {
		for line := range s.linesFrom(0) {
			codes := line.Abbreviations
			if i := slices.IndexFunc(s.Groups, func(g services.Group) bool { return g.Name == line.Group }); len(codes) == 0 && i >= 0 {
				codes = s.Groups[i].Abbreviations
			}
			for _, code := range slices.Sorted(maps.Keys(codes)) {
				t := &trial{
					from: line.Number, to: code, acted: s.translates(services.AbbreviatedDialing, code),
					configuration: fmt.Sprintf("on %s, %s stands for %s", line.Number, code, codes[code]),
				}
				if !yield(t, s.permits(line.Number, codes[code])) {
					return
				}
			}
		}
	}
}

func (s *survey) translates(service services.Name, dialled number.Number) func(*verdict.Call) bool {
	return s.inDialogue(service, func(d *verdict.Dialogue) bool {
		return d.Called == dialled && slices.ContainsFunc(d.Connected, func(to number.Number) bool { return to != dialled })
	})
}

// callingName has each named line call the next one that has the service.
func (s *survey) callingName() trials {
	asked := s.inDialogue(services.CallingName, func(*verdict.Dialogue) bool { return true })
	return func(yield func(*trial, bool) bool) {
		for i, line := range s.Lines {
			if line.Name == "" || line.Withheld || len(s.Lines) < 2 {
				continue
			}
			t := &trial{from: line.Number, to: s.Lines[(i+1)%len(s.Lines)].Number, configuration: fmt.Sprintf("%s is named %q", line.Number, line.Name)}
			t.acted = func(call *verdict.Call) bool {
				// With a forwarding, the name travels in seven bits.
				return asked(call) && (call.Outcome.Name == line.Name || call.Outcome.Reached != call.To && call.Outcome.Name == inap.IA5(line.Name))
			}
			free := false
			for callee := range s.linesFrom(i + 1) {
				if free = s.triggers(services.CallingName, line.Number, callee.Number) && s.rings(line.Number, callee); free {
					t.to = callee.Number
					break
				}
			}
			if !yield(t, free) {
				return
			}
		}
	}
}

func (s *survey) forwarding() trials {
	return func(yield func(*trial, bool) bool) {
		for line := range s.linesFrom(0) {
			to, target := line.Number, line.Forward.Always
			if target == "" {
				continue
			}
			from := s.numberThat(func(n number.Number) bool { return n != target && s.permits(n, to) }, outsider)
			t := &trial{from: from, to: to, configuration: fmt.Sprintf("%s forwards to %s", to, target), acted: s.translates(services.CallForwarding, to)}
			if !yield(t, s.permits(from, to) && s.permits(to, target)) {
				return
			}
		}
	}
}

func (s *survey) freephone() trials {
	return func(yield func(*trial, bool) bool) {
		for _, entry := range s.Freephone {
			if !yield(s.freephoneTrial(entry)) {
				return
			}
		}
	}
}

// freephoneTrial looks for a caller whom the number connects at this hour.
func (s *survey) freephoneTrial(entry services.FreephoneNumber) (t *trial, free bool) {
	var destinations []number.Number
	for _, route := range entry.Routes {
		if route.To != "" && !slices.Contains(destinations, route.To) {
			destinations = append(destinations, route.To)
		}
	}
	mayDial := func(n number.Number) bool { return !slices.Contains(destinations, n) && s.permits(n, entry.Number) }
	connected := func(n number.Number) bool {
		in := s.decision(freephoneAlone, n, entry.Number)
		return mayDial(n) && in.Action == services.Connect && s.permits(n, in.To)
	}
	from := s.numberThat(connected, "")
	for _, route := range entry.Routes {
		if stranger := s.numberIn(cmp.Or(route.From, "*")); from == "" && connected(stranger) {
			from = stranger
		}
	}
	if free = from != ""; !free {
		from = s.numberThat(mayDial, outsider)
	}
	in := s.decision(freephoneAlone, from, entry.Number)
	t = &trial{from: from, to: entry.Number, configuration: fmt.Sprintf("%s routes to %s", entry.Number, joinOr(destinations))}
	switch in.Action {
	case services.Connect:
		t.acted = s.translates(services.Freephone, entry.Number)
		return t, free
	case services.Play:
		t.configuration, t.needs = fmt.Sprintf("%s plays announcement %d at this hour", entry.Number, in.Announcement), []suite.Feature{suite.CallerInteraction}
	default:
		t.configuration = fmt.Sprintf("%s has no route at this hour", entry.Number)
	}
	t.acted = s.inDialogue(services.Freephone, func(d *verdict.Dialogue) bool { return d.Called == entry.Number && d.Released })
	return t, false
}

// joinOr lists the first few alternatives.
func joinOr[T ~string](items []T) (text string) {
	const most = 3
	for i, item := range items {
		if i == most {
			return fmt.Sprintf("%s or %d more", text, len(items)-most)
		}
		if i > 0 {
			text += " or "
		}
		text += string(item)
	}
	return text
}
