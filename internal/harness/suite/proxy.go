package suite

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// What a runner does for a SIN proxy that is not ours.

const (
	// attachAtOnce is how long a proxy gets to attach before a call invites it to.
	attachAtOnce = time.Second
	// glimpse bounds a run whose verdict is already settled, and which only shows what the proxy does.
	glimpse = 250 * time.Millisecond
)

func (r *Runner) patience() time.Duration { return cmp.Or(r.Config.Patience, lab.DefaultPatience) }

// AwaitAttachment gives a foreign proxy that has been reached its chance to attach
// to the SCP: unasked, or at its first call. One that does not is still tested.
func (r *Runner) AwaitAttachment(ctx context.Context) {
	if r.Config.Proxy == nil {
		return
	}
	ctx, cancel := r.whileRunning(ctx)
	defer cancel()
	r.shared.ClearBindings(ctx)
	ctx, cancel = context.WithTimeout(ctx, attachAtOnce+r.patience())
	defer cancel()
	soon, cancel := context.WithTimeout(ctx, attachAtOnce)
	defer cancel()
	r.shared.AwaitAttachment(soon)
	// The calls also show whether it addresses the SCP rightly.
	for _, setup := range r.openingCalls() {
		record, _ := r.shared.Run(ctx, verdict.SIP, func(run *lab.Run) { run.Dial(setup) }) // the specs judge
		if r.asking = len(dialogues(record)) > 0; r.asking {
			return
		}
	}
	r.shared.AwaitAttachment(ctx)
}

// openingCalls returns calls that between them meet the usual triggers.
func (r *Runner) openingCalls() (setups []ssf.Setup) {
	data := r.Config.Network.Data
	call := func(to number.Number) { setups = append(setups, ssf.Setup{Calling: data.Lines[0].Number, Called: to}) }
	if len(data.Lines) > 1 {
		call(data.Lines[1].Number)
	}
	if len(data.Lines) > 0 && len(data.Freephone) > 0 {
		call(data.Freephone[0].Number)
	}
	return setups
}

// Detached says why a foreign proxy's queries do not reach the SCP, or returns nil.
func (r *Runner) Detached() error {
	if r.Config.Proxy == nil || r.shared == nil || r.asking {
		return nil
	}
	return r.shared.Detached()
}

func dialogues(record *verdict.Record) (all []*verdict.Dialogue) {
	if record != nil {
		for _, call := range record.Calls {
			all = append(all, call.Dialogues...)
		}
	}
	return all
}

func (r *Runner) playOnProxy(ctx context.Context, spec *Spec, result *Result) error {
	if err := r.Listen(ctx); err != nil {
		return err
	}
	if spec.Only != verdict.SIP {
		if err := result.add(r.shared.Run(ctx, verdict.PSTN, spec.Body)); err != nil {
			return err
		}
		if verdict.Of(result.Findings, false) == verdict.Fail {
			return fmt.Errorf("the scenario fails on the simulated switch, so it says nothing about the device: %v", result.Findings[0])
		}
	}
	skipped := r.scope().SkipKeys
	mustAsk := slices.ContainsFunc(dialogues(result.Record(verdict.PSTN)), func(d *verdict.Dialogue) bool { return !slices.Contains(skipped, d.Key) })
	// That a service does not act proves nothing on a proxy that could not have asked for it.
	if (mustAsk || slices.ContainsFunc(spec.Needs, Feature.needsSCP)) && r.Detached() != nil {
		brief, cancel := context.WithTimeout(ctx, glimpse)
		defer cancel()
		record, err := r.shared.Run(brief, verdict.SIP, spec.Body)
		r.asking = len(dialogues(record)) > 0
		if reason := r.Detached(); reason != nil {
			if err != nil {
				record.Findings, record.Stopped = nil, true
			}
			_ = result.add(record, nil)
			r.blameLink(result, reason)
			return ctx.Err()
		}
	}
	if err := result.add(r.shared.Run(ctx, verdict.SIP, spec.Body)); err != nil {
		return err
	}
	r.compare(result)
	if asked := len(dialogues(result.Record(verdict.SIP))) > 0; asked || mustAsk {
		r.asking = asked
		if reason := r.Detached(); reason != nil {
			r.blameLink(result, reason)
		}
	}
	return nil
}

// blameLink puts the root cause before the findings that follow from it.
func (r *Runner) blameLink(result *Result, reason error) {
	result.Reason = fmt.Sprintf("the device is not attached to the SCP at %s: %v", r.Config.Proxy.SCPListen, reason)
	result.Findings = slices.Insert(result.Findings, 0, verdict.Finding{
		Side: verdict.SIP, Subject: "the device's link to the SCP", Expected: "an active ASP whose queries arrive", Observed: reason.Error(),
	})
}

// needsSCP reports whether the feature is about what passes between a device and the SCP.
func (f Feature) needsSCP() bool {
	return slices.Contains([]Feature{ForwardingChains, Events, CS2Events, MidCall, Triggers, CallGap}, f) ||
		slices.ContainsFunc(FeatureInfos, func(info FeatureInfo) bool { return info.Feature == f && info.Service != "" })
}
