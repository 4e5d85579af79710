package table

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
)

// trial is a call that shows a service, chosen from the network's data.
type trial struct {
	from, to      number.Number
	configuration string
	// acted tells from an observed call whether the service did its work.
	acted func(*verdict.Call) bool
}

var planners = []struct {
	service string
	feature suite.Feature
	plan    func(*services.Data) *trial
}{
	{"OCS", suite.OCS, screening},
	{"AD", suite.AbbreviatedDialing, abbreviatedDialing},
	{"CNAM", suite.CNAM, callingName},
	{"CF", suite.CallForwarding, forwarding},
	{"Freephone", suite.Freephone, freephone},
}

func firstLine(data *services.Data, has func(*services.Line) bool) *services.Line {
	for i := range data.Lines {
		if has(&data.Lines[i]) {
			return &data.Lines[i]
		}
	}
	return nil
}

func inDialogue(holds func(*verdict.Dialogue) bool) func(*verdict.Call) bool {
	return func(call *verdict.Call) bool { return slices.ContainsFunc(call.Dialogues, holds) }
}

func matchesAny(patterns []number.Pattern, n number.Number) bool {
	return slices.ContainsFunc(patterns, func(p number.Pattern) bool { return p.Matches(n) })
}

func screening(data *services.Data) *trial {
	line := cmp.Or(
		firstLine(data, func(l *services.Line) bool { return len(l.Blocked) > 0 }),
		firstLine(data, func(*services.Line) bool { return len(data.Blocked) > 0 }),
	)
	if line == nil {
		return nil
	}
	pattern := slices.Concat(line.Blocked, data.Blocked)[0]
	// A barred number that is in service shows best that screening is what stops the call.
	to, open := pattern.Prefix()
	if target := firstLine(data, func(l *services.Line) bool { return l != line && pattern.Matches(l.Number) }); target != nil {
		to = target.Number
	} else if filler := number.Number("15555550100"); open && len(to) < len(filler) {
		to += filler[len(to):]
	}
	return &trial{line.Number, to, fmt.Sprintf("%s blocks %s", line.Number, pattern), inDialogue(func(d *verdict.Dialogue) bool { return d.Released })}
}

func abbreviatedDialing(data *services.Data) *trial {
	codesOf := func(line *services.Line) map[number.Number]number.Number {
		if i := slices.IndexFunc(data.Groups, func(g services.Group) bool { return g.Name == line.Group }); len(line.Abbreviations) == 0 && i >= 0 {
			return data.Groups[i].Abbreviations
		}
		return line.Abbreviations
	}
	line := firstLine(data, func(l *services.Line) bool { return len(codesOf(l)) > 0 })
	if line == nil {
		return nil
	}
	code := slices.Min(slices.Collect(maps.Keys(codesOf(line))))
	return &trial{line.Number, code, fmt.Sprintf("on %s, %s stands for %s", line.Number, code, codesOf(line)[code]), translates(code)}
}

func translates(dialled number.Number) func(*verdict.Call) bool {
	return inDialogue(func(d *verdict.Dialogue) bool {
		return d.Called == dialled && slices.ContainsFunc(d.Connected, func(to number.Number) bool { return to != dialled })
	})
}

func callingName(data *services.Data) *trial {
	i := slices.IndexFunc(data.Lines, func(l services.Line) bool { return l.Name != "" })
	if i < 0 || len(data.Lines) < 2 {
		return nil
	}
	line, next := data.Lines[i], data.Lines[(i+1)%len(data.Lines)]
	return &trial{line.Number, next.Number, fmt.Sprintf("%s is named %q", line.Number, line.Name), func(call *verdict.Call) bool {
		return call.Outcome.Name != ""
	}}
}

// outsider is the caller when every line has a part in the service already.
const outsider number.Number = "15555550100"

// caller returns the first line that is not busy taking the call, and whose own lists let it dial.
func caller(data *services.Data, involved ...number.Number) number.Number {
	line := firstLine(data, func(l *services.Line) bool {
		return !slices.Contains(involved, l.Number) && len(l.Allowed) == 0 && !matchesAny(l.Blocked, involved[0])
	})
	if line == nil {
		return outsider
	}
	return line.Number
}

func forwarding(data *services.Data) *trial {
	line := firstLine(data, func(l *services.Line) bool { return l.Forward.Always != "" })
	if line == nil {
		return nil
	}
	from := caller(data, line.Number, line.Forward.Always)
	return &trial{from, line.Number, fmt.Sprintf("%s forwards to %s", line.Number, line.Forward.Always), translates(line.Number)}
}

func freephone(data *services.Data) *trial {
	if len(data.Freephone) == 0 {
		return nil
	}
	entry := data.Freephone[0]
	involved := []number.Number{entry.Number}
	for _, route := range entry.Routes {
		if route.To != "" && !slices.Contains(involved, route.To) {
			involved = append(involved, route.To)
		}
	}
	configuration := fmt.Sprintf("%s routes to %s", entry.Number, cmp.Or(joinOr(involved[1:]), "an announcement"))
	return &trial{caller(data, involved...), entry.Number, configuration, inDialogue(func(d *verdict.Dialogue) bool {
		return d.Called == entry.Number && (len(d.Connected) > 0 || d.Released)
	})}
}

func joinOr(numbers []number.Number) (text string) {
	for i, n := range numbers {
		if i > 0 {
			text += " or "
		}
		text += string(n)
	}
	return text
}
