package scenario

import (
	"math"
	"slices"

	"github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

// expectations has the reader of each key of "expect".
var expectations = map[string]func(*Scenario, yamlfile.Value) []harness.Check{
	"result":         check(result, func(r verdict.Result) harness.Check { return hidden.In[harness.Check](verdict.Check{Result: r}) }),
	"status":         check(between(200, 699), harness.Status),
	"cause":          check(between(1, 127), harness.Cause),
	"tone":           check(tone, harness.Tone),
	"rang":           check(listOf(yamlfile.Value.Number), func(numbers []harness.Number) harness.Check { return harness.Rang(numbers...) }),
	"name":           check(netfile.DisplayName, harness.Name),
	"caller-id":      check(numberOrNone, harness.CallerID),
	"originally-for": check(numberOrNone, harness.OriginallyFor),
	"heard":          check(listOf(between(1, math.MaxInt32)), func(ids []int) harness.Check { return harness.Heard(ids...) }),
	"queried":        each((*Scenario).queried),
	"not-queried":    each(func(s *Scenario, v yamlfile.Value) harness.Check { return harness.NotQueried(s.serviceKey(v)) }),
	"reported":       each((*Scenario).reported),
}

func (s *Scenario) expect(v yamlfile.Value) action {
	names := sortedKeys(expectations)
	f := v.Fields(append(names, "side")...)
	only := side(f.Get("side"))
	if only != "" && s.only != "" && only != s.only {
		f.Get("side").Errorf("the scenario runs only on %s", string(s.only))
	}
	if !v.IsMapping() {
		return nil
	}
	var checks []harness.Check
	for _, name := range v.Keys() {
		if !slices.Contains(names, name) {
			continue
		}
		// An empty value would check nothing, and pass.
		for _, check := range expectations[name](s, f.Need(name)) {
			checks = append(checks, harness.On(only, check))
		}
	}
	if !slices.ContainsFunc(v.Keys(), func(key string) bool { return key != "side" }) {
		v.Errorf("nothing is expected: %s", yamlfile.Suggest("", names))
	}
	return func(p *Player) { p.Expect(checks...) }
}

func check[T any](read func(yamlfile.Value) T, build func(T) harness.Check) func(*Scenario, yamlfile.Value) []harness.Check {
	return func(_ *Scenario, v yamlfile.Value) []harness.Check { return []harness.Check{build(read(v))} }
}

func each(read func(*Scenario, yamlfile.Value) harness.Check) func(*Scenario, yamlfile.Value) []harness.Check {
	return func(s *Scenario, v yamlfile.Value) []harness.Check {
		checks := yamlfile.ListOf(v, func(item yamlfile.Value) harness.Check { return read(s, item) })
		if len(checks) == 0 && v.Present() {
			v.Errorf("the list is empty, and would check nothing")
		}
		return checks
	}
}

func listOf[T any](read func(yamlfile.Value) T) func(yamlfile.Value) []T {
	return func(v yamlfile.Value) []T { return yamlfile.ListOf(v, read) }
}

func between(low, high int) func(yamlfile.Value) int {
	return func(v yamlfile.Value) int { return v.Int(low, high) }
}

func result(v yamlfile.Value) verdict.Result {
	return yamlfile.OneOf(v, verdict.Answered, verdict.Busy, verdict.NoAnswer, verdict.Rejected, verdict.Unreachable, verdict.Abandoned, verdict.Failed)
}

func tone(v yamlfile.Value) harness.Sound {
	return yamlfile.OneOf(v, harness.BusyTone, harness.FastBusy, harness.Announcement)
}

func numberOrNone(v yamlfile.Value) harness.Number {
	if v.Text() == "" {
		return ""
	}
	return v.Number()
}

func (s *Scenario) queried(v yamlfile.Value) harness.Check {
	f := v.Fields("key", "point", "called")
	return harness.Queried(s.serviceKey(f.Need("key")), eventType(f.Need("point")), f.Need("called").Number())
}

func (s *Scenario) reported(v yamlfile.Value) harness.Check {
	f := v.Fields("key", "events")
	return harness.Reported(s.serviceKey(f.Need("key")), yamlfile.ListOf(f.Need("events"), func(item yamlfile.Value) harness.Event {
		event, _ := readEvent(item)
		if isDisconnect(event.Type) && event.Leg == 0 {
			item.Errorf("say who hung up, as in {event: %v, party: caller}", event.Type)
		}
		return event
	})...)
}
