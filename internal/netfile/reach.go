package netfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// warnOfKeys compares the triggers with the service keys. A file for the SCP
// alone has no triggers and one for a proxy alone has no keys, so neither is an error.
func (r *reader) warnOfKeys() {
	used := map[services.Key]bool{}
	for i, trigger := range r.provisioning.Triggers {
		key := services.Key(trigger.Key)
		used[key] = true
		if _, ok := r.data.Keys[key]; !ok && !trigger.Notify {
			r.report.Warnf(r.at.triggers[i], `this trigger's key %d is not among the "service-keys"`, key)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(r.data.Keys)) {
		names := r.data.Keys[key]
		if !used[key] {
			r.report.Warnf(r.at.keys[key], "no trigger has the key %d, so its services %v never run", key, names)
		}
		if screening := slices.Index(names, services.Screening); screening >= 0 && screening < slices.Index(names, services.AbbreviatedDialing) {
			r.report.Warnf(r.at.keys[key], "%s runs before %s, so a short code can reach a barred number", services.Screening, services.AbbreviatedDialing)
		}
	}
}

// reach finds the settings of one service that no trigger leads to.
type reach struct {
	triggers []ssf.Criteria
	missed   int
	first    string
	at       yamlfile.Position
}

// need notes a setting that applies to the calls that calling and called select.
func (s *reach) need(calling, called number.Pattern, at yamlfile.Position, what string, whose number.Pattern) {
	for _, t := range s.triggers {
		if overlap(t.Calling, calling) && overlap(t.Called, called) {
			return
		}
	}
	if s.missed++; s.missed == 1 {
		s.first, s.at = what+string(whose), at
	}
}

// overlap reports whether some number matches both patterns. An empty one matches all.
func overlap(a, b number.Pattern) bool {
	a, b = cmp.Or(a, "*"), cmp.Or(b, "*")
	prefixA, _ := a.Prefix()
	prefixB, _ := b.Prefix()
	return a.Matches(prefixB) || b.Matches(prefixA)
}

// warnOfUnreached gives one warning for each service with settings that can never act.
func (r *reader) warnOfUnreached() {
	of := map[services.Name]*reach{}
	for _, name := range services.BuiltIn() {
		of[name] = new(reach)
	}
	for _, trigger := range r.provisioning.Triggers {
		for _, name := range r.data.Keys[services.Key(trigger.Key)] {
			if !trigger.Notify {
				of[name].triggers = append(of[name].triggers, trigger.Criteria)
			}
		}
	}

	for i := range r.data.Lines {
		r.needsOfLine(of, &r.data.Lines[i], r.at.lines[i])
	}
	if len(r.data.Blocked) > 0 {
		of[services.Screening].need("", "", r.at.blocked, "the network's block list", "")
	}
	for i, entry := range r.data.Freephone {
		if n := number.Pattern(entry.Number); n != "" {
			of[services.Freephone].need("", n, r.at.freephone[i], "the number ", n)
		}
	}
	for i, port := range r.data.Ported {
		of[services.NumberPortability].need("", port.Number, r.at.ported[i], "the number ", port.Number)
	}
	for _, n := range r.data.CallingCard.Access {
		of[services.CallingCard].need("", number.Pattern(n), r.at.access, "the access number ", number.Pattern(n))
	}

	for _, name := range services.BuiltIn() {
		if s := of[name]; s.missed > 0 {
			if s.missed > 1 {
				s.first += fmt.Sprintf(" and %d more", s.missed-1)
			}
			r.report.Warnf(s.at, "no trigger reaches %s for %s", name, s.first)
		}
	}
}

func (r *reader) needsOfLine(of map[services.Name]*reach, line *services.Line, at yamlfile.Position) {
	const what = "the line "
	n := number.Pattern(line.Number)
	if len(line.Blocked)+len(line.Allowed)+len(line.Curfews) > 0 {
		of[services.Screening].need(n, "", at, what, n)
	}
	if len(line.Abbreviations) > 0 || line.Group != "" && len(r.groups[line.Group].Abbreviations) > 0 {
		of[services.AbbreviatedDialing].need(n, "", at, what, n)
	}
	if line.Name != "" {
		of[services.CallingName].need(n, "", at, what, n)
	}
	if forwardTargets(&line.Forward) != [2]number.Number{} {
		of[services.CallForwarding].need("", n, at, what, n)
	}
}
