package scenario

import (
	"github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

func callEvent(v yamlfile.Value) harness.Mnemonic {
	return harness.Mnemonic(yamlfile.OneOf(v, spiritsbody.INDPs.Names()...))
}

func (s *Scenario) subscribe(v yamlfile.Value) action {
	f := v.Fields("line", "events")
	line, events := f.Need("line").Number(), yamlfile.ListOf(f.Need("events"), callEvent)
	if line != "" && lab.CredentialsOf(s.network, "", line).User == "" {
		f.Get("line").Errorf(`nobody may watch %s: add it to the "subscribers" of "provision"`, line)
	}
	if f.Has("events") && len(events) == 0 {
		f.Get("events").Errorf("expected at least one event, such as TAA")
	}
	s.subscribes = true
	return func(p *Player) { p.subscription = p.Subscribe(line, events...) }
}

func (s *Scenario) notified(v yamlfile.Value) action {
	if !s.subscribes {
		v.Errorf(`it must come after a "subscribe"`)
	}
	if !v.IsMapping() {
		yamlfile.OneOf(v, "nothing")
		return func(p *Player) { p.subscription.ExpectNothing() }
	}
	f := v.Fields("event", "calling", "called", "dialled", "cause")
	n := harness.Notification{
		Event: callEvent(f.Need("event")), Cause: yamlfile.OneOf(f.Get("cause"), spiritsbody.Busy, spiritsbody.Unreachable),
		Calling: f.Get("calling").Number(), Called: f.Get("called").Number(), Dialled: f.Get("dialled").Number(),
	}
	return func(p *Player) { p.subscription.Expect(n) }
}
