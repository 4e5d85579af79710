package suite

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/onsi/ginkgo/v2"
	"github.com/onsi/ginkgo/v2/formatter"

	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Ginkgo keeps its specs in process-wide state and runs them once, so what is
// declared here is process-wide too.
var (
	declared []*Spec
	// execute is how a Ginkgo node runs its spec. It returns nil for one that is not selected.
	execute = Execute
)

// Execute runs a spec in the built-in lab, where a warning is a bug and so fails.
func Execute(ctx context.Context, spec *Spec) *Result {
	runner := NewRunner()
	runner.Strict = true
	return runner.Execute(ctx, spec)
}

// Declare makes a spec a Ginkgo spec. The offset counts the calls between it and the spec's source.
func Declare(spec *Spec, offset int) {
	if slices.ContainsFunc(declared, func(other *Spec) bool { return other.ID == spec.ID }) {
		panic(fmt.Sprintf("the spec id %q is declared twice", spec.ID))
	}
	declared = append(declared, spec)
	ginkgo.It(spec.Text(), ginkgo.Offset(offset+1), ginkgo.Label(spec.Labels()...), func(ctx ginkgo.SpecContext) {
		Conclude(execute(ctx, spec))
	})
}

// Text is the spec's name in Ginkgo, and what a focus is matched against besides its id.
func (s *Spec) Text() string { return s.ID + ": " + s.Title }

// Conclude passes, skips or fails the running Ginkgo spec.
func Conclude(result *Result) {
	switch {
	case result == nil:
		ginkgo.Skip("not selected")
	case result.Verdict == verdict.Unsupported:
		ginkgo.Skip(result.Reason)
	case result.Verdict == verdict.Fail || result.Verdict == verdict.Error:
		ginkgo.Fail(string(result.Verdict)+"\n"+result.Explain(), 1)
	}
}

// Declared returns the specs in the order of their ids.
func Declared() []*Spec {
	return slices.SortedFunc(slices.Values(declared), func(a, b *Spec) int { return strings.Compare(a.ID, b.ID) })
}

// RunInGinkgo has Ginkgo run the selected specs through run, in the order that the
// seed gives, and returns the results in the order of selected. A spec that is
// interrupted has none. It works once in a process.
func RunInGinkgo(ctx context.Context, selected []*Spec, seed int64, run func(context.Context, *Spec) *Result) ([]*Result, error) {
	results := make([]*Result, len(selected))
	var fault error
	// At a second Ctrl-C, Ginkgo returns without waiting for the spec that is cleaning up.
	var running sync.Mutex
	execute = func(_ context.Context, spec *Spec) *Result {
		running.Lock()
		defer running.Unlock()
		i := slices.Index(selected, spec)
		if i < 0 || ctx.Err() != nil {
			return nil
		}
		defer func() {
			if reason := recover(); reason != nil {
				fault = errors.Join(fault, fmt.Errorf("the spec %s broke down: %v", spec.ID, reason))
			}
		}()
		if result := run(ctx, spec); ctx.Err() == nil {
			results[i] = result
		}
		return results[i]
	}
	// The caller reports; Ginkgo's own reporter would add stack traces to a device's faults.
	formatter.ColorableStdOut = io.Discard
	suiteConfig, reporterConfig := ginkgo.GinkgoConfiguration()
	suiteConfig.RandomSeed, suiteConfig.Timeout = seed, math.MaxInt64
	ginkgo.RunSpecs(ignoredFailure{}, "sinlab", suiteConfig, reporterConfig)
	running.Lock()
	defer running.Unlock()
	done := slices.DeleteFunc(slices.Clone(results), func(r *Result) bool { return r == nil })
	if len(done) < len(selected) && fault == nil {
		// Ginkgo may have acted on a signal that has yet to end the context.
		select {
		case <-ctx.Done():
		case <-time.After(time.Second):
			fault = fmt.Errorf("only %d of the %d specs were run", len(done), len(selected))
		}
	}
	return done, fault
}

// ignoredFailure stands in for a *testing.T. The results say what failed.
type ignoredFailure struct{}

func (ignoredFailure) Fail() {}
