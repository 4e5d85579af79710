package scenario

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

type action func(*Player)

type step struct {
	kind stepKind
	at   yamlfile.Position
	act  action
}

// stepKind is a row of the table of steps. It has act if the step is a single word, and else read.
type stepKind struct {
	name  string
	place place
	// needs is the feature without which a device cannot take the step.
	needs suite.Feature
	act   action
	read  func(*Scenario, yamlfile.Value) action
	// example shows the step's value, for a user who left it out.
	example string
}

// place is where in a scenario a step can stand.
type place uint8

const (
	anywhere place = iota
	beforeDialling
	afterDialling
	// inCall is afterDialling for a step that needs the call to be up.
	inCall
)

// stepKinds lists the steps. A new one needs a row here, in the schema and in docs/scenarios.md.
var stepKinds = []stepKind{
	{name: "dial", read: (*Scenario).dial, example: "{from: 16305551212, to: 16305551213}"},
	{name: "answer", place: inCall, act: func(p *Player) { p.Answer() }},
	{name: "busy", place: inCall, act: func(p *Player) { p.run().Refuse(lab.Busy) }},
	{name: "reject", place: inCall, read: taking(status, (*Player).Reject), example: "603"},
	{name: "redirect", place: inCall, needs: suite.Redirect, example: "16305551213",
		read: taking(yamlfile.Value.Number, func(p *Player, to harness.Number) { p.run().Deflect(to) })},
	{name: "hang-up", place: inCall, read: taking(party, (*Player).HangUp), example: "caller"},
	{name: "cut", place: inCall, act: func(p *Player) { p.Cut() }},
	{name: "refresh", place: inCall, example: "caller",
		read: taking(party, func(p *Player, by harness.Party) { p.run().Refresh(by) })},
	{name: "press", place: inCall, needs: suite.MidCall, read: (*Scenario).press, example: `{party: caller, key: "#"}`},
	{name: "enter", place: inCall, needs: suite.CallerInteraction, read: taking(keys, (*Player).Enter), example: `"4921#"`},
	{name: "time-out", place: inCall, needs: suite.Timers, act: func(p *Player) { p.TimeOut() }},
	{name: "wait", read: taking(upTo(time.Hour), (*Player).Wait), example: "5s"},
	{name: "clock", read: (*Scenario).clock, example: "sat 10:00"},
	{name: "phones", read: (*Scenario).phones, example: "{16305551213: busy}"},
	{name: "script", read: (*Scenario).script, example: "{key: 1, replies: [{release: 21}]}"},
	{name: "scp-sends", place: inCall, read: (*Scenario).scpSends, example: "{release: 31}"},
	{name: "sip-faults", place: beforeDialling, read: (*Scenario).sipFaults, example: "{seed: 1, drop: 20%}"},
	{name: "slow-scp", read: (*Scenario).slowSCP, example: "2s"},
	{name: "drop-association", act: func(p *Player) { p.DropAssociation() }},
	{name: "subscribe", needs: suite.Events, read: (*Scenario).subscribe, example: "{line: 16305551213, events: [TAA]}"},
	{name: "notified", read: (*Scenario).notified, example: "{event: TAA, calling: 13125551212}"},
	{name: "expect", place: afterDialling, read: (*Scenario).expect, example: "{result: answered}"},
}

func stepNames() (names []string) {
	for _, kind := range stepKinds {
		names = append(names, kind.name)
	}
	return names
}

// taking makes a step from the reader of its value and the method that takes it.
func taking[T any](read func(yamlfile.Value) T, act func(*Player, T)) func(*Scenario, yamlfile.Value) action {
	return func(_ *Scenario, v yamlfile.Value) action {
		value := read(v)
		return func(p *Player) { act(p, value) }
	}
}

func (s *Scenario) readStep(item yamlfile.Value) step {
	name, value := nameAndValue(item)
	i := slices.IndexFunc(stepKinds, func(kind stepKind) bool { return kind.name == name })
	if i < 0 {
		s.dials = true // it may be the step that was misspelt
		return step{}
	}
	kind := stepKinds[i]
	read := step{kind: kind, at: item.Position(), act: kind.act}
	switch {
	case kind.place >= afterDialling && !s.dials:
		item.Errorf("%q acts on a call, so it must come after a \"dial\"", name)
	case kind.place == beforeDialling && s.dials:
		item.Errorf("%q must come before the first \"dial\"", name)
	case kind.read == nil && value.Present():
		item.Errorf("%q takes no value: write \"- %s\"", name, name)
	case kind.read != nil && !value.Present():
		item.Errorf("%q needs a value, as in \"- %s: %s\"", name, name, kind.example)
	case kind.read != nil:
		read.act = kind.read(s, value)
	}
	if kind.needs != "" {
		s.need(kind.needs)
	}
	s.dials = s.dials || name == "dial"
	return read
}

// nameAndValue reads a step, which is a word or one key with its value. After an error the name is empty.
func nameAndValue(item yamlfile.Value) (name string, value yamlfile.Value) {
	names := stepNames()
	if !item.IsMapping() {
		return yamlfile.OneOf(item, names...), yamlfile.Value{}
	}
	written := item.Keys()
	if len(written) != 1 {
		item.Errorf("a step has one key, not %d: start each step with a dash, and indent its settings below its name", len(written))
		return "", yamlfile.Value{}
	}
	return written[0], item.Fields(names...).Get(written[0])
}

func status(v yamlfile.Value) int { return v.Int(400, 699) }

func party(v yamlfile.Value) harness.Party {
	return map[string]harness.Party{"caller": harness.Caller, "callee": harness.Callee}[yamlfile.OneOf(v, "caller", "callee")]
}

func upTo(limit time.Duration) func(yamlfile.Value) time.Duration {
	return func(v yamlfile.Value) time.Duration { return v.Duration(0, limit) }
}

var keypad = regexp.MustCompile(`^[0-9*#]{1,32}$`)

func keys(v yamlfile.Value) string {
	return yamlfile.As(v, func(text string) (string, error) {
		if text = strings.ReplaceAll(text, " ", ""); !keypad.MatchString(text) {
			return "", errors.New("expected 1 to 32 of the keys 0 to 9, * and #") // not quoted: it may be a PIN
		}
		return text, nil
	})
}

func (s *Scenario) dial(v yamlfile.Value) action {
	f := v.Fields("from", "to", "withheld", "form")
	from, to, withheld := f.Need("from").Number(), f.Need("to").Number(), f.Get("withheld").Bool()
	form := yamlfile.OneOf(f.Get("form"), telForm, userPhoneForm, compactForm, longForm)
	s.hasForms = s.hasForms || form != ""
	if withheld {
		s.need(suite.Privacy)
	}
	if form == telForm || form == userPhoneForm {
		s.need(suite.NumberForms)
	}
	rules := s.rules(from, to, withheld)
	return func(p *Player) {
		p.forms.use(form)
		if withheld {
			p.DialWithheld(from, to)
		} else {
			p.Dial(from, to)
		}
		p.Expect(rules...)
	}
}

func (s *Scenario) press(v yamlfile.Value) action {
	f := v.Fields("party", "key")
	by, key := party(f.Need("party")), keys(f.Need("key"))
	if len(key) > 1 {
		f.Get("key").Errorf("expected one key")
	}
	return func(p *Player) { p.Press(by, key[0]) }
}

func (s *Scenario) clock(v yamlfile.Value) action {
	return yamlfile.As(v, func(text string) (action, error) {
		name, timeOfDay, _ := strings.Cut(strings.ToLower(text), " ")
		at, err := time.Parse("15:04", strings.TrimSpace(timeOfDay))
		for day := range time.Weekday(7) {
			if err == nil && len(name) >= 3 && strings.HasPrefix(strings.ToLower(day.String()), name) {
				return func(p *Player) { p.At(day, at.Hour(), at.Minute()) }, nil
			}
		}
		return nil, fmt.Errorf(`%q is not a day and a time on the 24-hour clock, such as "sat 18:30"`, text)
	})
}

var manners = map[string]lab.Manner{
	"rings": {}, "busy": {Refuses: lab.Busy}, "answers": {AnswersAtOnce: true}, "absent": {Absent: true},
	"answers-on-cancel": {AnswersOnCancel: true},
}

func (s *Scenario) phones(v yamlfile.Value) action {
	set := map[harness.Number]lab.Manner{}
	for key, value := range v.Entries() {
		n := key.Number()
		if _, listed := set[n]; listed && n != "" {
			key.Errorf("%s is listed twice", n)
		}
		if n != "" && !s.isLine(n) {
			key.Errorf(`%s is no line of the network: add it to the "lines" of "provision"`, n)
		}
		set[n] = s.manner(value)
	}
	return func(p *Player) {
		for n, manner := range set {
			p.run().SetManner(n, manner)
		}
	}
}

func (s *Scenario) manner(v yamlfile.Value) lab.Manner {
	if v.IsMapping() {
		f := v.Fields("rejects", "redirects")
		if len(v.Keys()) != 1 {
			v.Errorf(`a phone either "rejects" or "redirects"`)
		}
		if f.Has("redirects") {
			s.need(suite.Redirect)
			return lab.Manner{RedirectsTo: f.Get("redirects").Number()}
		}
		return lab.Manner{Refuses: lab.RefusalWith(status(f.Need("rejects")))}
	}
	manner := manners[yamlfile.OneOf(v, sortedKeys(manners)...)]
	if manner.Absent && s.dials {
		v.Errorf(`a phone can be made absent only before the first "dial"`)
	}
	if manner.AnswersOnCancel && s.only != harness.SIP {
		v.Errorf(`a line has no such race, so the scenario needs "only: sip"`)
	}
	return manner
}

func (s *Scenario) sipFaults(v yamlfile.Value) action {
	f := v.Fields("phones", "seed", "drop", "duplicate", "reorder", "delay")
	phones := yamlfile.ListOf(f.Get("phones"), yamlfile.Value.Number)
	faults := harness.SIPFaults{
		Seed: uint64(f.Get("seed").Int(0, math.MaxInt32)), Delay: f.Get("delay").Duration(0, time.Second),
		Drop: share(f.Get("drop")), Duplicate: share(f.Get("duplicate")), Reorder: share(f.Get("reorder")),
	}
	return func(p *Player) { p.DisturbSIP(faults, phones...) }
}

// share reads a percentage. Without its sign, 1 could mean 1% or all.
func share(v yamlfile.Value) float64 {
	return yamlfile.As(v, func(text string) (float64, error) {
		digits, hasSign := strings.CutSuffix(text, "%")
		percent, err := strconv.Atoi(strings.TrimSpace(digits))
		if !hasSign || err != nil || percent < 0 || percent > 100 {
			return 0, fmt.Errorf("%q is not a whole percentage from 0%% to 100%%", text)
		}
		return float64(percent) / 100, nil
	})
}

func (s *Scenario) slowSCP(v yamlfile.Value) action {
	delay := v.Duration(0, time.Minute)
	if delay >= s.network.Switch.WithDefaults().Tssf {
		s.scripted = true
		s.need(suite.Timers)
	}
	return func(p *Player) { p.SlowSCP(delay) }
}
