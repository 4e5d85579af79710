package suite

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// Runner runs specs, one at a time.
type Runner struct {
	// Config is the lab to run in. A spec's Layout is laid over it.
	Config lab.Config
	// Supports lists the device's features. Nil means all.
	Supports []Feature
	Strict   bool

	// shared is the lab of a device that is not ours, which stays attached between specs.
	shared    *lab.Lab
	transport string
}

// NewRunner returns a runner for the built-in network, proxy and SCP.
func NewRunner() *Runner {
	network := lab.BuiltInNetwork()
	// A Wednesday in office hours, so that no verdict depends on when the suite runs.
	now := time.Date(2026, time.January, 14, 10, 0, 0, 0, network.Data.Location)
	return &Runner{Config: lab.Config{Network: network, Now: now}}
}

// Close stops what the runner has kept running.
func (r *Runner) Close() {
	if r.shared != nil {
		r.shared.Close()
		r.shared = nil
	}
}

// Transport says in words what carried INAP in the last spec.
func (r *Runner) Transport() string { return r.transport }

// Has reports whether the device has a feature.
func (r *Runner) Has(feature Feature) bool {
	return r.Supports == nil || slices.Contains(r.Supports, feature)
}

// Execute runs a spec on its sides and checks it three ways: each side against
// what the spec states, and SIP against the PSTN.
func (r *Runner) Execute(ctx context.Context, spec *Spec) *Result {
	start := time.Now()
	result := &Result{Spec: spec}
	err := r.play(ctx, spec, result)
	var unsupported lab.Unsupported
	switch {
	case errors.As(err, &unsupported):
		result.Verdict, result.Reason, result.Findings = verdict.Unsupported, unsupported.Error(), nil
	case err != nil:
		result.Verdict, result.Reason = verdict.Error, err.Error()
	default:
		for i := range result.Findings {
			result.Findings[i].Warning = result.Findings[i].Warning || spec.Level == Should
		}
		result.Verdict = verdict.Of(result.Findings, r.Strict)
	}
	result.Elapsed = time.Since(start)
	return result
}

func (r *Runner) play(ctx context.Context, spec *Spec, result *Result) error {
	if err := r.applicable(spec); err != nil {
		return err
	}
	l, release, err := r.labFor(ctx, spec)
	if err != nil {
		return err
	}
	defer release()
	r.transport = l.Transport()
	for _, side := range spec.Sides() {
		record, err := l.Run(ctx, side, spec.Body)
		result.Records = append(result.Records, record)
		if err != nil {
			return err
		}
		result.Findings = append(result.Findings, record.Findings...)
		if side == verdict.PSTN && r.Config.Proxy != nil && verdict.Of(record.Findings, false) == verdict.Fail {
			return fmt.Errorf("the scenario fails on the simulated switch, so it says nothing about the device: %v", record.Findings[0])
		}
	}
	if records := result.Records; len(records) == 2 && !records[0].Stopped && !records[1].Stopped {
		findings, differences := verdict.Compare(records[0], records[1], r.scope())
		result.Findings, result.Differences = append(result.Findings, findings...), differences
	}
	return nil
}

func (r *Runner) applicable(spec *Spec) error {
	for _, feature := range spec.Needs {
		if !r.Has(feature) {
			return lab.Unsupported(fmt.Sprintf("the device does not declare the feature %s", feature))
		}
	}
	switch {
	case r.Config.Proxy == nil:
	case spec.BuiltInOnly != "":
		return lab.Unsupported(spec.BuiltInOnly)
	case spec.Layout != lab.Layout{}:
		return lab.Unsupported("it needs a proxy that is set up for this spec alone")
	case spec.Only == verdict.PSTN:
		return lab.Unsupported("it does not involve a proxy")
	}
	return nil
}

// labFor returns a lab and the function that gives it back. Our own nodes start
// afresh for every spec, so that none can affect another.
func (r *Runner) labFor(ctx context.Context, spec *Spec) (l *lab.Lab, release func(), err error) {
	if r.Config.Proxy != nil {
		if r.shared == nil {
			r.shared, err = lab.Start(ctx, r.Config, verdict.PSTN, verdict.SIP)
		}
		return r.shared, func() {}, err
	}
	config := r.Config
	config.Layout = spec.Layout
	config.B2BUA = config.B2BUA || r.Config.B2BUA || slices.Contains(spec.Needs, CallerInteraction)
	if l, err = lab.Start(ctx, config, spec.Sides()...); err != nil {
		return nil, nil, err
	}
	return l, l.Close, nil
}

// scope leaves out of the comparison what belongs to features that the device declined.
func (r *Runner) scope() verdict.Scope {
	scope := verdict.Scope{NoNames: !r.Has(CNAM), NoChains: !r.Has(ForwardingChains)}
	for key, names := range r.Config.Network.Data.Keys {
		claimed := slices.ContainsFunc(FeatureInfos, func(info FeatureInfo) bool {
			return r.Has(info.Feature) && slices.Contains(names, info.Service)
		})
		if !claimed && r.Supports != nil {
			scope.SkipKeys = append(scope.SkipKeys, int(key))
		}
	}
	return scope
}
