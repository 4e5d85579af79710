package load

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Kind is a kind of call: the name of the service that it is for, or Basic.
type Kind string

// Basic is a call from one line to the next.
const Basic Kind = "basic"

// MaxWeight bounds the weight of a kind in the mix.
const MaxWeight = 1_000_000

// perKind bounds the different calls of one kind. They are spread over the whole network.
const perKind = 1000

// plannedCall is one of the calls that a run repeats.
type plannedCall struct {
	kind     Kind
	from, to number.Number
	// trigger is the one that leads to the kind's service; nil for Basic.
	trigger *ssf.Trigger

	// expected holds throughout one minute, which is the grain of the schedules.
	expected outcome
	minute   int64
	// argument is the encoded InitialDP.
	argument []byte
}

// sources yields the calling and called numbers of each kind. anyLine stands for a party who does not matter.
var sources = map[Kind]func(*services.Data, func(from, to number.Number)){
	Basic: func(d *services.Data, add func(from, to number.Number)) {
		for line := range spread(d.Lines) {
			add(anyLine, line.Number)
		}
	},
	Kind(services.AbbreviatedDialing): func(d *services.Data, add func(from, to number.Number)) {
		groups := map[string]map[number.Number]number.Number{}
		for _, group := range d.Groups {
			groups[group.Name] = group.Abbreviations
		}
		for line := range linesWith(d, func(l *services.Line) bool { return len(l.Abbreviations)+len(groups[l.Group]) > 0 }) {
			for _, codes := range []map[number.Number]number.Number{line.Abbreviations, groups[line.Group]} {
				if len(codes) > 0 {
					add(line.Number, slices.Min(slices.Collect(maps.Keys(codes))))
				}
			}
		}
	},
	Kind(services.Screening): func(d *services.Data, add func(from, to number.Number)) {
		for line := range linesWith(d, func(l *services.Line) bool { return len(l.Blocked)+len(l.Curfews)+len(l.Allowed) > 0 }) {
			patterns := slices.Concat(line.Blocked, line.Allowed)
			for _, curfew := range line.Curfews {
				patterns = append(patterns, curfew.Blocked...)
			}
			for _, pattern := range patterns[:min(len(patterns), 4)] {
				add(line.Number, instance(pattern, line.Number))
			}
		}
		for pattern := range spread(d.Blocked) {
			add(anyLine, instance(pattern, d.Lines[0].Number))
		}
	},
	Kind(services.CallForwarding): func(d *services.Data, add func(from, to number.Number)) {
		for line := range linesWith(d, func(l *services.Line) bool { return l.Forward != services.Forward{} }) {
			add(anyLine, line.Number)
		}
	},
	Kind(services.CallingName): func(d *services.Data, add func(from, to number.Number)) {
		for line := range linesWith(d, func(l *services.Line) bool { return l.Name != "" }) {
			add(line.Number, anyLine)
		}
	},
	Kind(services.Freephone): func(d *services.Data, add func(from, to number.Number)) {
		for entry := range spread(d.Freephone) {
			for route := range spread(entry.Routes) {
				if route.From == "" {
					add(anyLine, entry.Number)
				} else {
					add(instance(route.From, d.Lines[0].Number), entry.Number)
				}
			}
		}
	},
	Kind(services.NumberPortability): func(d *services.Data, add func(from, to number.Number)) {
		for port := range spread(d.Ported) {
			add(anyLine, instance(port.Number, d.Lines[0].Number))
		}
	},
}

const anyLine number.Number = ""

// Kinds returns the kinds of call, sorted.
func Kinds() []Kind { return slices.Sorted(maps.Keys(sources)) }

// spread yields at most perKind items, evenly spaced.
func spread[T any](items []T) iter.Seq[T] {
	return func(yield func(T) bool) {
		n := min(len(items), perKind)
		for i := 0; i < n && yield(items[i*len(items)/n]); i++ {
		}
	}
}

func linesWith(d *services.Data, has func(*services.Line) bool) iter.Seq[*services.Line] {
	var lines []*services.Line
	for i := range d.Lines {
		if has(&d.Lines[i]) {
			lines = append(lines, &d.Lines[i])
		}
	}
	return spread(lines)
}

// instance returns a number that a pattern matches, completed with the end of a model.
func instance(pattern number.Pattern, model number.Number) number.Number {
	prefix, open := pattern.Prefix()
	if !open {
		return number.Number(pattern)
	}
	return prefix + model[min(len(prefix), len(model)):]
}

// plan is the calls of a run, and their proportions.
type plan struct {
	shares []*share
	weight int
}

type share struct {
	calls                []*plannedCall
	weight, credit, next int
}

func newPlan(network *netfile.Network, mix map[Kind]int, accepts func(*plannedCall) bool) (*plan, error) {
	for kind, weight := range mix {
		if sources[kind] == nil {
			return nil, fmt.Errorf("the mix names %q, which is not one of %v", kind, Kinds())
		}
		if weight < 1 || weight > MaxWeight {
			return nil, fmt.Errorf("the weight of %s must be from 1 to %d", kind, MaxWeight)
		}
	}
	if len(network.Data.Lines) == 0 {
		return nil, errors.New("the network has no line to call from")
	}
	p := new(plan)
	for _, kind := range Kinds() {
		weight, named := mix[kind]
		if len(mix) > 0 && !named {
			continue
		}
		calls := slices.DeleteFunc(callsOf(network, kind), func(c *plannedCall) bool { return !accepts(c) })
		if len(calls) > 0 {
			p.shares = append(p.shares, &share{calls: calls, weight: max(weight, 1)})
			p.weight += max(weight, 1)
		} else if named {
			return nil, fmt.Errorf("the mix names %s, but the network has no such call that this run can place", kind)
		}
	}
	if len(p.shares) == 0 {
		return nil, errors.New("the network has no call that this run can place: it needs lines, and for INAP a service with a trigger")
	}
	return p, nil
}

// callsOf keeps the calls of a kind that a trigger takes to its service.
func callsOf(network *netfile.Network, kind Kind) (calls []*plannedCall) {
	others, turn := slices.Collect(spread(network.Data.Lines)), 0
	sources[kind](network.Data, func(from, to number.Number) {
		for try := 0; try < len(others) && len(calls) < perKind*4; try++ {
			c, other := &plannedCall{kind: kind, from: from, to: to}, others[(turn+try)%len(others)].Number
			if from == anyLine {
				c.from = other
			} else if to == anyLine {
				c.to = other
			}
			if c.trigger = triggerFor(network, c); c.from != c.to && (c.trigger != nil || kind == Basic) {
				calls, turn = append(calls, c), turn+try+1
				return
			}
			if from != anyLine && to != anyLine {
				return
			}
		}
	})
	return calls
}

func triggerFor(network *netfile.Network, c *plannedCall) *ssf.Trigger {
	for i := range network.Switch.Triggers {
		t := &network.Switch.Triggers[i]
		_, atSetUp := setUpEvents[t.Point]
		if atSetUp && !t.Notify && slices.Contains(network.Data.Keys[services.Key(t.Key)], services.Name(c.kind)) && t.Selects(c.from, c.to) {
			return t
		}
	}
	return nil
}

// pick interleaves the kinds as evenly as their weights allow.
func (p *plan) pick() *plannedCall {
	best := p.shares[0]
	for _, s := range p.shares {
		s.credit += s.weight
	}
	for _, s := range p.shares {
		if s.credit > best.credit {
			best = s
		}
	}
	best.credit -= p.weight
	best.next++
	return best.calls[(best.next-1)%len(best.calls)]
}

func (p *plan) all() (calls []*plannedCall) {
	for _, s := range p.shares {
		calls = append(calls, s.calls...)
	}
	return calls
}

// clockSkew is how far the device's clock may be from ours when a time-of-day rule changes.
const clockSkew = 2 * time.Second

// predictor works out a call's outcome at a time from the network's data.
type predictor func(*plannedCall, time.Time) outcome

// judge reports whether got is right at any moment of a call's set-up, and what was expected at its start.
func (e *engine) judge(a *attempt, got outcome, predict predictor) (expected outcome, right bool) {
	c, start := a.planned, e.epoch.Add(a.scheduled)
	if minute := start.Unix() / 60; minute != c.minute {
		c.expected, c.minute = predict(c, start), minute
	}
	if c.expected.admits(got) {
		return c.expected, true
	}
	for _, at := range []time.Time{start.Add(-clockSkew), start.Add(a.latency + clockSkew)} {
		if at.Unix()/60 != c.minute && predict(c, at).admits(got) {
			return c.expected, true
		}
	}
	return c.expected, false
}
