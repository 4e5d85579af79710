// Package scenario reads scenario files, in which users write specs as YAML. Each
// step is a call of package harness. docs/scenarios.md is the reference.
package scenario

import (
	"cmp"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

// Keys are the keys at the top of a scenario file, besides "version".
var Keys = []string{"title", "clause", "needs", "only", "network", "provision", "steps"}

// maxSteps bounds a scenario, all of whose messages are kept for its report.
const maxSteps = 1000

// Scenario is the content of a scenario file.
type Scenario struct {
	title, clause string
	needs         []suite.Feature
	only          verdict.Side
	// network is what the scenario runs on, and base what it would run on without "network" and "provision".
	network, base *netfile.Network
	// networkFile is the path that "network" leads to, if any.
	networkFile string
	steps       []step

	// These say what the steps read so far do.
	dials, hasForms, scripted, subscribes bool
	// mayPart is set once a script may reroute a call that fails, which on SIP it cannot (verdict.FailureIsAbandon).
	mayPart bool
}

// Parse reads a scenario that runs on a network. Its error is a [yamlfile.Problems] with all that is wrong.
func Parse(name string, data []byte, base *netfile.Network) (*Scenario, error) {
	var report yamlfile.Report
	s := Read(yamlfile.Parse(name, data, &report), &report, base)
	return s, report.Err()
}

// Read takes a scenario from a parsed document. The result is of use only if report has no errors.
func Read(document yamlfile.Value, report *yamlfile.Report, base *netfile.Network) *Scenario {
	f := document.Document(Keys...)
	s := &Scenario{
		title: f.Get("title").Text(), clause: f.Get("clause").Text(), only: side(f.Get("only")),
		needs: yamlfile.ListOf(f.Get("needs"), feature), network: base, base: base,
	}
	s.readNetwork(f.Get("network"), report)
	if changes := f.Get("provision"); changes.Present() {
		s.network = netfile.ReadOver(s.network, changes, report)
	}
	list := f.Need("steps")
	for item := range list.Items() {
		if len(s.steps) == maxSteps {
			item.Errorf("there are more than the limit of %d: split the scenario", maxSteps)
			break
		}
		s.steps = append(s.steps, s.readStep(item))
	}
	if !s.dials && report.Err() == nil {
		list.Errorf("nobody dials, so the scenario would test nothing")
	}
	return s
}

func side(v yamlfile.Value) verdict.Side { return yamlfile.OneOf(v, verdict.PSTN, verdict.SIP) }

func feature(v yamlfile.Value) suite.Feature { return yamlfile.OneOf(v, suite.Features()...) }

func (s *Scenario) readNetwork(v yamlfile.Value, report *yamlfile.Report) {
	switch {
	case !v.Present():
		return
	case v.IsMapping():
		v.Errorf(`expected the path of a network file: changes to the network go under "provision"`)
		return
	}
	if s.networkFile = filepath.FromSlash(v.Text()); !filepath.IsAbs(s.networkFile) {
		s.networkFile = filepath.Join(filepath.Dir(v.Position().File), s.networkFile)
	}
	data, err := yamlfile.ReadFile(s.networkFile)
	if err != nil {
		v.Errorf("%v", err)
		return
	}
	s.network = netfile.Read(yamlfile.Parse(s.networkFile, data, report), report)
}

// need notes that a step works only on a device with a feature.
func (s *Scenario) need(feature suite.Feature) {
	if !slices.Contains(s.needs, feature) {
		s.needs = append(s.needs, feature)
	}
}

// Steps returns the number of steps.
func (s *Scenario) Steps() int { return len(s.steps) }

// Spec returns the scenario as a spec.
func (s *Scenario) Spec(id string) *suite.Spec {
	spec := &suite.Spec{
		ID: id, Title: cmp.Or(s.title, "a scenario"), Clause: cmp.Or(s.clause, "the scenario's file"),
		Level: suite.Must, Needs: s.needs, Only: s.only,
		Body: func(r *lab.Run) { s.Play(r) },
	}
	if !reflect.DeepEqual(s.network.Switch, s.base.Switch) || !reflect.DeepEqual(s.network.Subscribers, s.base.Subscribers) ||
		!reflect.DeepEqual(s.network.CallWaiting, s.base.CallWaiting) {
		spec.Network, spec.BuiltInOnly = s.network, "it changes triggers, switch settings or SPIRITS settings, which the device would need too"
	}
	return spec
}

// Player is a scenario as it runs on one side.
type Player struct {
	*harness.Call
	scenario *Scenario
	forms    *inviteForms
	// subscription is the latest.
	subscription harness.Subscription
}

func (p *Player) run() *lab.Run { return *hidden.Of(p.Call) }

// Play provisions the SCP and takes the scenario's steps.
func (s *Scenario) Play(r *lab.Run) *Player {
	p := &Player{Call: new(hidden.In[harness.Call](r)), scenario: s}
	if s.network != s.base {
		*p.Data() = *s.network.Data.Clone()
	}
	if s.hasForms {
		p.forms = newInviteForms(r)
	}
	for _, step := range s.steps {
		p.take(step)
	}
	return p
}

// Take reads one more step, written as in a file, adds it to the scenario and takes it.
func (p *Player) Take(text string) error {
	var report yamlfile.Report
	step := p.scenario.readStep(yamlfile.Parse("the step", []byte(text), &report))
	if err := report.Err(); err != nil {
		return err
	}
	p.scenario.steps = append(p.scenario.steps, step)
	p.take(step)
	return nil
}

func (p *Player) take(step step) {
	if step.kind.place == inCall && p.scenario.mayPart && p.parted() {
		return
	}
	taken := false
	defer func() {
		if !taken {
			p.run().Note(fmt.Sprintf("stopped at %q, %v", step.kind.name, step.at))
		}
	}()
	step.act(p)
	taken = true
}

// parted reports whether the SIP call has failed where the switch may have been
// rerouted. Its remaining steps have no call to act on, and the comparison judges it.
func (p *Player) parted() bool {
	return p.Side() == verdict.SIP && p.scenario.only == "" && !p.run().InProgress() && p.run().Observed().Outcome.Status == 0
}
