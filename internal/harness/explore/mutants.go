package explore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"text/tabwriter"

	"github.com/sinlab/sinlab/internal/harness/mutants"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Hunt is what exploration made of faulty proxies.
type Hunt struct {
	Seed    uint64  `json:"seed"`
	Count   int     `json:"count"`
	Mutants []Catch `json:"mutants"`
}

// Catch is what it made of one. Divergence is nil unless a shrunk scenario fails with the fault and passes without it.
type Catch struct {
	Name       string      `json:"name"`
	Divergence *Divergence `json:"divergence,omitempty"`
}

// Hunt explores each mutant until its first divergence. The exploration's runner is the sound proxy.
func (e *Exploration) Hunt(ctx context.Context, faulty []mutants.Mutant) (*Hunt, error) {
	// Most of the time goes in waiting for what a mutant never sends.
	const atOnce = 16
	hunt := &Hunt{Seed: e.Seed, Count: e.Count, Mutants: make([]Catch, len(faulty))}
	errs, slots := make([]error, len(faulty)), make(chan struct{}, atOnce)
	var running sync.WaitGroup
	var progress sync.Mutex
	for i, mutant := range faulty {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			hunt.Mutants[i].Name = mutant.Name
			if hunt.Mutants[i].Divergence, errs[i] = e.catch(ctx, mutant); errs[i] != nil {
				errs[i] = fmt.Errorf("%s: %w", mutant.Name, errs[i])
			}
			progress.Lock()
			defer progress.Unlock()
			if e.OnProgress != nil {
				e.OnProgress()
			}
		})
	}
	running.Wait()
	return hunt, errors.Join(errs...)
}

func (e *Exploration) catch(ctx context.Context, mutant mutants.Mutant) (*Divergence, error) {
	sound, changed := e.ownRunner(), e.ownRunner()
	mutant.Apply(&changed.Config)
	report, err := (&Exploration{Runner: changed, Seed: e.Seed, Count: e.Count, Faults: e.Faults, Workers: 1, StopAfter: 1}).Run(ctx)
	for _, d := range report.Divergences {
		if d.Reproduced && e.replay(ctx, sound, []byte(d.Scenario)).Verdict == verdict.Pass {
			return d, err
		}
	}
	return nil, err
}

// ownRunner returns a runner for our own nodes that can be changed and used apart from the exploration's.
func (e *Exploration) ownRunner() *suite.Runner {
	return &suite.Runner{Config: e.Runner.Config, Supports: e.Runner.Supports, Strict: e.Runner.Strict}
}

// WriteText prints a line for each mutant, and the counts.
func (h *Hunt) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	caught, longest := 0, 0
	for _, c := range h.Mutants {
		if d := c.Divergence; d != nil {
			caught, longest = caught+1, max(longest, d.Steps)
			fmt.Fprintf(table, "%s\tscenario %d\tsteps: %d\t%s\n", c.Name, d.Index, d.Steps, d.kind.subject)
		} else {
			fmt.Fprintf(table, "%s\tsurvives\t\t\n", c.Name)
		}
	}
	fmt.Fprintf(table, "\n%d scenarios of seed %d catch %d of %d mutants (%d%%), each in at most %d steps\n",
		h.Count, h.Seed, caught, len(h.Mutants), 100*caught/len(h.Mutants), longest)
	return table.Flush()
}
