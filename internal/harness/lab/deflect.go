package lab

import "github.com/sinlab/sinlab/internal/number"

// Deflect makes the phone that rings send the call to another number.
func (r *Run) Deflect(to number.Number) {
	r.condemn(r.needLeg(ringing)).Redirect(to)
	r.settle("the call to go elsewhere or end", 0)
}
