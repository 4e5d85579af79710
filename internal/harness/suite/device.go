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

// What a runner does for any device that is not ours.

// Listen starts the lab of a foreign proxy, whose SCP should listen before the proxy starts.
func (r *Runner) Listen(ctx context.Context) (err error) {
	if r.shared != nil {
		return nil
	}
	config := r.Config
	config.Claims = func(feature string) (declared, known bool) {
		return slices.Contains(r.Supports, Feature(feature)), r.Supports != nil
	}
	if r.shared, err = lab.Start(ctx, config, verdict.PSTN, verdict.SIP); err == nil {
		r.transport = r.shared.Transport()
	}
	return err
}

// Reach returns once the device answers, or with the reason when the context or the device's process ends.
func (r *Runner) Reach(ctx context.Context) error {
	ctx, cancel := r.whileRunning(ctx)
	defer cancel()
	if r.Config.Notifier != nil {
		return r.reachNotifier(ctx)
	}
	if r.Config.Proxy == nil {
		return r.reachSCP(ctx)
	}
	if err := r.Listen(ctx); err != nil {
		return err
	}
	return r.shared.ReachProxy(ctx)
}

// Lost returns why the device can no longer be tested, or nil.
func (r *Runner) Lost() error {
	if r.Running != nil && r.Running.Err() != nil {
		return context.Cause(r.Running)
	}
	return r.lost
}

func (r *Runner) whileRunning(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	if r.Running == nil {
		return ctx, cancel
	}
	stop := context.AfterFunc(r.Running, cancel)
	return ctx, func() { stop(); cancel() }
}

// playOnDevice makes sure that a spec falls short only on a device that is still there.
func (r *Runner) playOnDevice(ctx context.Context, spec *Spec, result *Result) error {
	if err := r.Lost(); err != nil {
		return err
	}
	play := r.playOnSCP
	if r.Config.Proxy != nil {
		play = r.playOnProxy
	} else if r.Config.Notifier != nil {
		play = r.playOnNotifier
	}
	running, cancel := r.whileRunning(ctx)
	defer cancel()
	err := play(running, spec, result)
	if _, unsupported := errors.AsType[lab.Unsupported](err); !unsupported && (err != nil || len(result.Findings) > 0) {
		// A dead device has already cost the spec its patience, so the probe gets less.
		limit := max(r.patience()/2, min(r.patience(), 2*time.Second))
		probe, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("gave up after %v", limit))
		defer cancel()
		if err := r.Reach(probe); err != nil && ctx.Err() == nil {
			r.lost = fmt.Errorf("the device has stopped answering: %w", err)
		}
	}
	if lost := r.Lost(); lost != nil {
		result.Findings = nil
		return lost
	}
	return err
}
