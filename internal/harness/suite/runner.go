package suite

import (
	"cmp"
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
	// Lab, if set, is a lab of our own nodes in which every spec runs, whatever its layout.
	Lab *lab.Lab
	// Running, if set, ends when the device's process does, and its cause says how.
	Running context.Context

	// shared is the lab of a device that is not ours, which stays attached between specs.
	shared    *lab.Lab
	transport string
	// asking is set while a foreign proxy's queries are known to reach the SCP.
	asking bool
	// attached is the side that has the association with a foreign SCP.
	attached verdict.Side
	// lost is why the device can no longer be tested.
	lost error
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
	result := &Result{Spec: spec, Scope: r.scope()}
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
	if r.Config.Proxy != nil || r.Config.SCP != "" {
		return r.playOnDevice(ctx, spec, result)
	}
	// Our own nodes start afresh for every spec, so that none can affect another.
	config := r.Config
	config.Layout, config.Network = spec.Layout, cmp.Or(spec.Network, config.Network)
	config.B2BUA = config.B2BUA || r.Config.B2BUA || slices.Contains(spec.Needs, CallerInteraction)
	l := r.Lab
	if l == nil {
		var err error
		if l, err = lab.Start(ctx, config, spec.Sides()...); err != nil {
			return err
		}
		defer l.Close()
	}
	r.transport = l.Transport()
	for _, side := range spec.Sides() {
		if side == verdict.PSTN && spec.Oracle != nil {
			_ = result.add(spec.Oracle, nil)
		} else if err := result.add(l.Run(ctx, side, spec.Body)); err != nil {
			return err
		}
	}
	r.compare(result)
	return nil
}

// add takes in what a side's run returned.
func (r *Result) add(record *verdict.Record, err error) error {
	r.Records = append(r.Records, record)
	if err == nil {
		r.Findings = append(r.Findings, record.Findings...)
	}
	return err
}

func (r *Runner) compare(result *Result) {
	if records := result.Records; len(records) == 2 && !records[0].Stopped && !records[1].Stopped {
		findings, differences := verdict.Compare(records[0], records[1], r.scope())
		result.Findings, result.Differences = append(result.Findings, findings...), differences
	}
}

func (r *Runner) applicable(spec *Spec) error {
	for _, feature := range spec.Needs {
		if !r.Has(feature) {
			return lab.Unsupported(fmt.Sprintf("the device does not declare the feature %s", feature))
		}
	}
	switch {
	case r.Config.Proxy == nil && r.Config.SCP == "":
	case spec.TestsNotifier() && r.Config.Notifier == nil:
		return lab.Unsupported("it tests a SPIRITS notifier")
	case !spec.TestsNotifier() && r.Config.Notifier != nil:
		return lab.Unsupported("it does not involve a SPIRITS notifier")
	case spec.BuiltInOnly != "":
		return lab.Unsupported(spec.BuiltInOnly)
	case spec.Layout != lab.Layout{}:
		return lab.Unsupported("it needs a node that is set up for this spec alone")
	case r.Config.Proxy != nil && spec.Only == verdict.PSTN:
		return lab.Unsupported("it does not involve a proxy")
	case r.Config.SCP != "" && spec.Only == verdict.SIP:
		return lab.Unsupported("it is about SIP, which an SCP does not see")
	}
	return nil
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
