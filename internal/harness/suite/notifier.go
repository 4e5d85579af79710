package suite

import (
	"context"
	"errors"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// What a runner does for a SPIRITS notifier that is not ours. Its calls come from the switch alone.

func (r *Runner) reachNotifier(ctx context.Context) (err error) {
	r.Close()
	for r.shared == nil {
		r.shared, err = lab.Start(ctx, r.Config, verdict.PSTN)
		// Only an attempt that has used up the lab's patience is worth repeating.
		if err != nil && (ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded)) {
			return err
		}
	}
	r.transport = r.shared.Transport()
	return r.shared.ReachNotifier(ctx)
}

func (r *Runner) playOnNotifier(ctx context.Context, spec *Spec, result *Result) error {
	if r.shared == nil {
		if err := r.reachNotifier(ctx); err != nil {
			return err
		}
	}
	return result.add(r.shared.Run(ctx, verdict.PSTN, spec.Body))
}
