package suite

import (
	"context"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

// What a runner does for an SCP that is not ours.

func (r *Runner) reachSCP(ctx context.Context) error {
	r.Close()
	return r.attachToSCP(ctx)
}

func (r *Runner) attachToSCP(ctx context.Context) (err error) {
	if r.shared == nil {
		if r.shared, err = lab.Start(ctx, r.Config, verdict.PSTN, verdict.SIP); err == nil {
			r.transport = r.shared.Transport()
		}
	}
	return err
}

func (r *Runner) playOnSCP(ctx context.Context, spec *Spec, result *Result) error {
	if err := r.attachToSCP(ctx); err != nil {
		return err
	}
	for _, side := range spec.Sides() {
		if err := result.add(r.shared.Run(ctx, side, spec.Body)); err != nil {
			return err
		}
	}
	r.compare(result)
	return nil
}
