package lab

import (
	"cmp"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/number"
)

// phoneLane names a phone in a ladder, where no lane may be nameless.
func phoneLane(n number.Number) trace.Lane { return trace.Lane(cmp.Or(n, "no number")) }
