// Package harness writes Ginkgo specs in telephone terms. A spec says who dials
// what, who answers and who hangs up. It runs twice against the same SCP, through
// a simulated switch and through a SIN proxy, and is checked three ways: each side
// against what the spec expects, and SIP against the PSTN.
//
// Specs run on the built-in network, which "sinlab init" writes out. Ports, tags
// and waits belong to the harness; a spec never sleeps.
package harness

import (
	"context"

	"github.com/onsi/ginkgo/v2"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
)

// Spec declares a Ginkgo spec, at the top level or in a container. The id must be
// unique; the clause names the text that the expectations come from. It returns
// true so that it can stand in a package's "var _ =".
func Spec(id, clause, title string, scenario func(*Call), options ...Option) bool {
	suite.Declare(newSpec(id, clause, title, scenario, options), 1)
	return true
}

// Verify runs a scenario inside a Ginkgo spec of your own, and fails it as Spec would.
func Verify(ctx context.Context, scenario func(*Call), options ...Option) {
	ginkgo.GinkgoHelper()
	suite.Conclude(suite.Execute(ctx, newSpec("", "", "", scenario, options)))
}

func newSpec(id, clause, title string, scenario func(*Call), options []Option) *suite.Spec {
	spec := &suite.Spec{ID: id, Clause: clause, Title: title, Level: suite.Must, Body: func(r *lab.Run) { scenario(new(hidden.In[Call](r))) }}
	for _, option := range options {
		(*hidden.Of(&option))(spec)
	}
	return spec
}

// Option changes how a spec runs.
type Option struct{ hiddenChange }

type hiddenChange = hidden.Field[func(*suite.Spec)]

func changing(change func(*suite.Spec)) Option { return hidden.In[Option](change) }

// Feature is something that a device may decline, by the name that its profile uses.
type Feature = suite.Feature

// Needs makes a spec unsupported, rather than failed, on a device without the features.
func Needs(features ...Feature) Option {
	return changing(func(spec *suite.Spec) { spec.Needs = append(spec.Needs, features...) })
}

// Recommended makes whatever falls short in a spec a warning.
func Recommended() Option { return changing(func(spec *suite.Spec) { spec.Level = suite.Should }) }

// Side is one of the two ways in which a scenario runs.
type Side = verdict.Side

// The sides.
const (
	PSTN = verdict.PSTN
	SIP  = verdict.SIP
)

// Only runs a spec on one side, because the other has no equivalent.
func Only(side Side) Option { return changing(func(spec *suite.Spec) { spec.Only = side }) }
