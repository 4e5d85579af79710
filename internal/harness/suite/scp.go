package suite

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// What a runner does for an SCP that is not ours.

// switchConfig leaves out the triggers of services that the SCP does not claim.
func (r *Runner) switchConfig() lab.Config {
	config, network, skipped := r.Config, *r.Config.Network, r.scope().SkipKeys
	network.Switch.Triggers = slices.DeleteFunc(slices.Clone(network.Switch.Triggers), func(t ssf.Trigger) bool {
		return slices.Contains(skipped, int(t.Key))
	})
	// A B2BUA, since the SCP may have any service play an announcement.
	config.Network, config.B2BUA = &network, true
	return config
}

func (r *Runner) reachSCP(ctx context.Context) error {
	r.Close()
	for {
		// Each attempt lasts for the lab's patience, which may be less than the context allows.
		if err := r.attachToSCP(ctx, verdict.PSTN); ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
	}
}

// attachToSCP attaches one side at a time, since an SCP may know only one ASP.
func (r *Runner) attachToSCP(ctx context.Context, side verdict.Side) (err error) {
	if r.shared != nil && r.attached == side {
		return nil
	}
	r.Close()
	config := r.switchConfig()
	config.IgnoreChecks = true
	if r.shared, err = lab.Start(ctx, config, side); err == nil {
		r.attached, r.transport = side, r.shared.Transport()
	}
	return err
}

// playOnSCP runs a spec on the switch twice: with our SCP, where it must meet the
// spec's checks, and with theirs, where the phones must experience the same.
func (r *Runner) playOnSCP(ctx context.Context, spec *Spec, result *Result) error {
	if spec.Survey {
		for _, side := range spec.Sides() {
			if err := r.askSCP(ctx, side, spec, result); err != nil {
				return err
			}
		}
		r.compare(result)
		return nil
	}
	ours, err := r.rehearse(ctx, spec)
	if err != nil {
		return err
	}
	if err := r.askSCP(ctx, verdict.PSTN, spec, result); err != nil {
		return err
	}
	if theirs := result.Records[0]; !theirs.Stopped {
		result.Findings = append(result.Findings, verdict.CompareSCP(ours, theirs, r.scope())...)
	}
	return nil
}

func (r *Runner) askSCP(ctx context.Context, side verdict.Side, spec *Spec, result *Result) error {
	if err := r.attachToSCP(ctx, side); err != nil {
		return err
	}
	record, err := r.shared.Run(ctx, side, spec.Body)
	record.Findings = append(verdict.Unanswered(record), record.Findings...)
	return result.add(record, err)
}

// rehearse runs a spec with our SCP, and finds out whether it says anything about another.
func (r *Runner) rehearse(ctx context.Context, spec *Spec) (*verdict.Record, error) {
	config := r.switchConfig()
	config.SCP, config.Rehearsal = "", true
	l, err := lab.Start(ctx, config, verdict.PSTN)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	record, err := l.Run(ctx, verdict.PSTN, spec.Body)
	switch asked := dialogues(record); {
	case err != nil:
		return nil, err
	case len(asked) == 0:
		return nil, lab.Unsupported("it does not ask the SCP")
	case slices.ContainsFunc(asked, func(d *verdict.Dialogue) bool { return goesByClock(config.Network.Data, d.Query) }):
		return nil, lab.Unsupported("it depends on the SCP's time of day, which only the built-in one lets it set")
	case verdict.Of(record.Findings, false) == verdict.Fail:
		return nil, fmt.Errorf("the scenario fails with the built-in SCP, so it says nothing about the device: %v", record.Findings[0])
	}
	return record, nil
}

// goesByClock reports whether the answer to a query may change with the time of day.
func goesByClock(data *services.Data, query verdict.Query) bool {
	timed := func(route services.Route) bool {
		return route.When != services.Schedule{} && (route.From == "" || route.From.Matches(query.Calling))
	}
	return slices.ContainsFunc(data.Freephone, func(f services.FreephoneNumber) bool {
		return f.Number == query.Called && slices.ContainsFunc(f.Routes, timed)
	}) || slices.ContainsFunc(data.Lines, func(l services.Line) bool { return l.Number == query.Calling && len(l.Curfews) > 0 })
}
