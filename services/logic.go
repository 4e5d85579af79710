package services

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Logic runs the services of each service key. It is safe for concurrent use,
// and a decision takes the same number of steps however large the data is.
type Logic struct {
	location *time.Location
	chains   map[Key][]Service
}

// directory finds a line by its number.
type directory map[Number]*Line

// builtIn makes each built-in service.
var builtIn = map[Name]func(*Data, directory) (Service, error){
	AbbreviatedDialing: newAbbreviatedDialing,
	CallForwarding:     newForwarding,
	CallingCard:        newCallingCard,
	CallingName:        newCallingName,
	Freephone:          newFreephone,
	NumberPortability:  newPortability,
	Screening:          newScreening,
}

// BuiltIn returns the names of the built-in services, sorted.
func BuiltIn() []Name { return slices.Sorted(maps.Keys(builtIn)) }

// New indexes data, which must not change afterwards: change a [Data.Clone]
// instead. It refuses duplicates, and names that refer to nothing.
func New(data *Data) (*Logic, error) {
	lines, err := indexBy("line", data.Lines, func(l *Line) Number { return l.Number })
	if err != nil {
		return nil, err
	}
	known := map[Name]Service{}
	for _, name := range BuiltIn() {
		if known[name], err = builtIn[name](data, lines); err != nil {
			return nil, err
		}
	}
	maps.Copy(known, data.Custom)

	logic := &Logic{location: cmp.Or(data.Location, time.UTC), chains: map[Key][]Service{}}
	for _, key := range slices.Sorted(maps.Keys(data.Keys)) {
		var chain []Service
		for _, name := range data.Keys[key] {
			if known[name] == nil {
				return nil, fmt.Errorf("service key %d: there is no service named %q", key, name)
			}
			chain = append(chain, known[name])
		}
		logic.chains[key] = chain
	}
	return logic, nil
}

// Decide runs the services of a key in order and merges their instructions
// into one. It reports false if the key is not provisioned.
//
// A later service sees the number that an earlier one connected to, and a
// Release is final. A service that talks to the caller holds up the later ones
// until it is done. A Connect in reply to a watched event passes through the
// later services as well. Of two services that watch one event, the first gets it.
func (l *Logic) Decide(key Key, call Call) (Instruction, bool) {
	chain, ok := l.chains[key]
	call.Time = call.Time.In(l.location)
	return progress{call: call, rest: chain}.run(), ok
}

// progress is a call part of the way through a chain of services. It is passed
// by value, so that a service which waits can resume from where it stood.
type progress struct {
	call       Call
	rest       []Service
	name       string
	connected  bool
	redirected bool
	watchers   []watcher
}

// watcher is a watched event, and how to go on when it happens.
type watcher struct {
	Watch
	then func(Report) Instruction
}

// run consults the remaining services.
func (p progress) run() Instruction {
	if len(p.rest) == 0 {
		return p.result()
	}
	service := p.rest[0]
	p.rest = p.rest[1:]
	return p.follow(service.Decide(p.call))
}

// follow takes in the instruction of the service before p.rest.
func (p progress) follow(in Instruction) Instruction {
	switch in.Action {
	case Release:
		return release(in.Cause)
	case Play, Collect:
		return Instruction{Action: in.Action, Announcement: in.Announcement, Digits: in.Digits, Then: p.resume(in.Then)}
	}
	p.name = cmp.Or(in.Name, p.name)
	if in.Action == Connect {
		p.call.Called, p.connected = in.To, true
		if in.Redirection.happened() {
			p.call.Redirection, p.redirected = in.Redirection, true
		}
	}
	if len(in.Watch) > 0 {
		then := p.resume(in.Then)
		for _, w := range in.Watch {
			if watching(p.watchers, w.Event) < 0 {
				p.watchers = append(slices.Clip(p.watchers), watcher{w, then})
			}
		}
	}
	return p.run()
}

// resume wraps a service's continuation so that the chain goes on after it.
func (p progress) resume(then func(Report) Instruction) func(Report) Instruction {
	return func(r Report) Instruction {
		p := p
		r.Time = r.Time.In(p.call.Time.Location())
		p.call.Time = r.Time
		var in Instruction
		if then != nil {
			in = then(r)
		}
		if r.Event == Busy || r.Event == NoAnswer || r.Event == MidCall {
			if in.Action == Continue {
				// The call is already routed, so the later services have nothing to decide.
				p.rest, p.name, p.connected, p.redirected, p.watchers = nil, "", false, false, nil
			}
		}
		return p.follow(in)
	}
}

func (p progress) result() Instruction {
	in := Instruction{Name: p.name}
	if p.connected {
		in.Action, in.To = Connect, p.call.Called
	}
	if p.redirected {
		in.Redirection = p.call.Redirection
	}
	if watchers := p.watchers; len(watchers) > 0 {
		for _, w := range watchers {
			in.Watch = append(in.Watch, w.Watch)
		}
		in.Then = func(r Report) Instruction {
			if i := watching(watchers, r.Event); i >= 0 {
				return watchers[i].then(r)
			}
			return Instruction{}
		}
	}
	return in
}

func watching(watchers []watcher, event Event) int {
	return slices.IndexFunc(watchers, func(w watcher) bool { return w.Event == event })
}
