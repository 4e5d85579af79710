package mutants

import (
	"context"
	"fmt"
	"runtime/metrics"
	"slices"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Trial is a set of devices and the suite to try on them.
type Trial struct {
	Specs  []*suite.Spec
	Faulty []Mutant
	Legal  []Unusual
	// Config is the lab of the reference device.
	Config lab.Config
}

// Run runs each mutant's specs with and without its fault, and the whole suite on each legal device.
func (t Trial) Run(ctx context.Context) (*Results, error) {
	named := make([][]*suite.Spec, len(t.Faulty))
	for i, mutant := range t.Faulty {
		for _, id := range mutant.Specs {
			at := slices.IndexFunc(t.Specs, func(spec *suite.Spec) bool { return spec.ID == id })
			if at < 0 {
				return nil, fmt.Errorf("the mutant %s names the spec %s, which does not exist", mutant.Name, id)
			}
			named[i] = append(named[i], t.Specs[at])
		}
	}

	labs := newPool(ctx)
	controls := map[*suite.Spec]*run{}
	faulty, legal := make([][]*run, len(t.Faulty)), make([][]*run, len(t.Legal))
	for i, mutant := range t.Faulty {
		for _, spec := range named[i] {
			faulty[i] = append(faulty[i], labs.start(t.runner(mutant.Apply, nil), spec))
			if controls[spec] == nil {
				controls[spec] = labs.start(suite.Runner{Config: t.Config}, spec)
			}
		}
	}
	for i, device := range t.Legal {
		for _, spec := range t.Specs {
			if device.canRun(spec) {
				legal[i] = append(legal[i], labs.start(t.runner(device.Apply, device.Lacks), spec))
			}
		}
	}
	labs.running.Wait()
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	results := &Results{Mutants: []Catch{}, Legal: []Acquittal{}}
	for i, mutant := range t.Faulty {
		catch := Catch{Name: mutant.Name, Fault: mutant.Fault, CaughtBy: []string{}}
		for _, r := range faulty[i] {
			catch.add(r.result, controls[r.result.Spec].result)
		}
		results.Mutants = append(results.Mutants, catch)
	}
	for i, device := range t.Legal {
		acquittal := Acquittal{Name: device.Name, Habit: device.Habit, FailedBy: []string{}}
		for _, r := range legal[i] {
			acquittal.add(r.result)
		}
		results.Legal = append(results.Legal, acquittal)
	}
	return results, nil
}

// canRun leaves out the specs that do not test a proxy. The specs with a layout of their
// own do not say which features they need, so they are for devices that have all.
func (u Unusual) canRun(spec *suite.Spec) bool {
	return spec.Only != verdict.PSTN && !spec.TestsNotifier() && (u.Lacks == nil || spec.Layout == lab.Layout{})
}

func (t Trial) runner(change Change, lacks []suite.Feature) suite.Runner {
	runner := suite.Runner{Config: t.Config}
	change(&runner.Config)
	for _, info := range suite.FeatureInfos {
		if lacks != nil && !slices.Contains(lacks, info.Feature) {
			runner.Supports = append(runner.Supports, info.Feature)
		}
	}
	return runner
}

// pool runs specs in labs of their own, several at a time.
type pool struct {
	ctx     context.Context
	slots   chan struct{}
	running sync.WaitGroup
}

// run has its result once the pool is idle.
type run struct{ result *suite.Result }

func newPool(ctx context.Context) *pool {
	const mostLabs = 32
	return &pool{ctx: ctx, slots: make(chan struct{}, mostLabs)}
}

// awaitIdleProcessor returns once no goroutine waits for a processor. So only labs
// that wait for time-outs pile up, and on a slow machine they do not starve each other.
func (p *pool) awaitIdleProcessor() {
	waiting := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	for p.ctx.Err() == nil && len(p.slots) > 0 {
		time.Sleep(2 * time.Millisecond)
		if metrics.Read(waiting); waiting[0].Value.Uint64() == 0 {
			return
		}
	}
}

func (p *pool) start(runner suite.Runner, spec *suite.Spec) *run {
	r := &run{}
	p.awaitIdleProcessor()
	p.slots <- struct{}{}
	p.running.Go(func() {
		defer func() { <-p.slots }()
		if p.ctx.Err() == nil {
			defer runner.Close()
			r.result = runner.Execute(p.ctx, spec)
		}
	})
	return r
}
