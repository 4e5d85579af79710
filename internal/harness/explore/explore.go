// Package explore generates scenarios, runs each through the switch and the proxy,
// and shrinks those in which they diverge. docs/explore.md describes it.
package explore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// MaxWorkers keeps the labs' sockets within the usual limit of open files.
const MaxWorkers = 64

// Exploration is a search for divergences.
type Exploration struct {
	// Runner is the device, or else how our own nodes are set up.
	Runner *suite.Runner
	Seed   uint64
	Count  int
	// Faults adds disturbed links and a failing SCP to the scenarios.
	Faults bool
	// Workers is how many scenarios run at once, each in a lab of its own. Zero suits the machine. A device gets one.
	Workers int
	// StopAfter ends the search once so many scenarios have diverged.
	StopAfter int
	// OnProgress, if set, is called after each scenario (in a hunt, each mutant), and OnShrink before each shrinking. Calls do not overlap.
	OnProgress func()
	OnShrink   func(*Divergence)
}

func (e *Exploration) onDevice() bool { return e.Runner.Config.Proxy != nil }

func (e *Exploration) reach() reach {
	within := reach{faults: e.Faults, realTime: e.onDevice()}
	for _, info := range suite.FeatureInfos {
		hasAudio := e.onDevice() || e.Runner.Config.B2BUA
		if e.Runner.Has(info.Feature) && (hasAudio || info.Feature != suite.CallerInteraction) {
			within.features = append(within.features, info.Feature)
		}
	}
	return within
}

func (e *Exploration) check() error {
	ours, theirs := lab.BuiltInNetwork().Switch, e.Runner.Config.Network.Switch
	switch {
	case e.Runner.Config.SCP != "":
		return errors.New("exploration provisions the SCP anew for each scenario, so the device must be a SIN proxy")
	case !reflect.DeepEqual(ours.Triggers, theirs.Triggers):
		return errors.New("exploration needs the triggers of the built-in network, and the profile's network has others")
	}
	return nil
}

// Run explores. With an error, the report holds what was found until then.
func (e *Exploration) Run(ctx context.Context) (*Report, error) {
	s := &search{Exploration: e, report: &Report{Seed: e.Seed, Divergences: []*Divergence{}}, pairs: map[verdict.Side]map[verdict.DPPair]bool{}}
	if err := e.check(); err != nil {
		return s.report, err
	}
	// Workers also wait, for sockets and for audio.
	workers := min(cmp.Or(e.Workers, 2*runtime.GOMAXPROCS(0)), MaxWorkers, e.Count)
	if e.onDevice() {
		workers = 1
	}
	started := time.Now()
	var running sync.WaitGroup
	for range workers {
		running.Go(func() { s.work(ctx) })
	}
	running.Wait()
	s.report.Seconds, s.report.DPPairs = time.Since(started).Seconds(), coverage(s.pairs)
	s.report.Divergences = oneOfEachKind(s.report.Divergences)
	for _, d := range s.report.Divergences {
		if s.err == nil && e.OnShrink != nil {
			e.OnShrink(d)
		}
		if s.err == nil {
			s.err = e.minimise(ctx, d)
		}
	}
	return s.report, cmp.Or(ctx.Err(), s.err)
}

// search is what the workers of one exploration share.
type search struct {
	*Exploration
	mu     sync.Mutex
	issued int
	report *Report
	pairs  map[verdict.Side]map[verdict.DPPair]bool
	err    error
}

// next returns the index of a scenario to run, from 1 on, or 0 when the search is over.
func (s *search) next() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.issued == s.Count || s.err != nil || len(s.report.Divergences) >= s.StopAfter {
		return 0
	}
	s.issued++
	return s.issued
}

func (s *search) work(ctx context.Context) {
	w := worker{Exploration: s.Exploration}
	defer w.close()
	for index := s.next(); index > 0; index = s.next() {
		text, result, err := w.explore(ctx, index)
		s.note(index, text, result, cmp.Or(ctx.Err(), err))
	}
}

func (s *search) note(index int, text []byte, result *suite.Result, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		s.err = cmp.Or(s.err, fmt.Errorf("scenario %d: %w", index, err))
		return
	}
	s.report.Count++
	switch result.Verdict {
	case verdict.Fail:
		s.report.Divergences = append(s.report.Divergences, newDivergence(index, text, result))
	case verdict.Warn:
		s.report.Warnings++
	}
	for _, record := range result.Records {
		if s.pairs[record.Side] == nil {
			s.pairs[record.Side] = map[verdict.DPPair]bool{}
		}
		for _, pair := range record.DPPairs {
			s.pairs[record.Side][pair] = true
		}
	}
	if s.OnProgress != nil {
		s.OnProgress()
	}
}

// worker runs scenarios in a lab that it keeps for as long as they pass.
type worker struct {
	*Exploration
	lab *lab.Lab
}

func (w *worker) close() {
	if w.lab != nil {
		w.lab.Close()
		w.lab = nil
	}
}

func (w *worker) explore(ctx context.Context, index int) (text []byte, result *suite.Result, err error) {
	runner := w.Runner
	if w.lab == nil {
		// With a device, the lab's switch serves only to generate.
		sides := []verdict.Side{verdict.PSTN, verdict.SIP}
		if w.onDevice() {
			sides = sides[:1]
		}
		if w.lab, err = lab.Start(ctx, runner.Config, sides...); err != nil {
			return nil, nil, err
		}
	}
	if !w.onDevice() {
		runner = w.ownRunner()
		runner.Lab = w.lab
	}
	d, err := generate(ctx, w.lab, runner.Config.Network, w.reach(), w.Seed, index)
	if err != nil {
		return nil, nil, err
	}
	spec := d.scenario.Spec("explore")
	spec.Oracle = d.onSwitch
	spec.Body = func(r *lab.Run) {
		r.LimitPhones(d.phones)
		d.scenario.Play(r)
	}
	result = runner.Execute(ctx, spec)
	switch result.Verdict {
	case verdict.Error, verdict.Unsupported:
		return nil, nil, fmt.Errorf("%s\n%s", result.Reason, d.text)
	case verdict.Fail:
		w.close()
	}
	return d.text, result, nil
}

// oneOfEachKind keeps the earliest divergence of each kind, with a list of the others.
func oneOfEachKind(all []*Divergence) []*Divergence {
	slices.SortFunc(all, func(a, b *Divergence) int { return a.Index - b.Index })
	kept := []*Divergence{}
	for _, d := range all {
		if i := slices.IndexFunc(kept, func(first *Divergence) bool { return first.kind == d.kind }); i >= 0 {
			kept[i].Alike = append(kept[i].Alike, d.Index)
		} else {
			kept = append(kept, d)
		}
	}
	return kept
}
