package netfile

import (
	"maps"
	"slices"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// ReadOver returns a copy of base with changes that are written as in a network
// file. An entry of a table replaces the one with the same number, name or key, or
// is added; triggers and the lists of `switch` are added; any other value replaces.
func ReadOver(base *Network, changes yamlfile.Value, report *yamlfile.Report) *Network {
	f := changes.Fields(Keys...)
	r := reader{report: report, data: new(services.Data), hasZone: base.Data.Location != nil, inherited: base.Data.Groups}
	subscribers := r.read(f)
	merged := &Network{
		Data:        dataOver(base.Data, r.data, f),
		Switch:      switchOver(base.Switch, r.provisioning),
		Subscribers: replacing(slices.Clone(base.Subscribers), subscribers, func(s Subscriber) string { return s.User }),
		CallWaiting: base.CallWaiting,
	}
	if f.Has("call-waiting") {
		merged.CallWaiting = readCallWaiting(f)
	}
	if r.wiringIsSound {
		r.data.Keys, r.provisioning = merged.Data.Keys, merged.Switch
		r.warnOfUnreached()
	}
	return merged
}

func dataOver(base, changes *services.Data, given yamlfile.Fields) *services.Data {
	d := base.Clone()
	override(&d.CountryCode, changes.CountryCode)
	override(&d.Location, changes.Location)
	override(&d.Names.Withheld, changes.Names.Withheld)
	override(&d.Names.Unknown, changes.Names.Unknown)
	override(&d.ForwardLimit, changes.ForwardLimit)
	if given.Has("blocked") {
		d.Blocked = changes.Blocked
	}
	if given.Has("calling-card") {
		d.CallingCard = changes.CallingCard
	}
	if d.Keys == nil {
		d.Keys = map[services.Key][]services.Name{}
	}
	maps.Copy(d.Keys, changes.Keys)
	d.Lines = replacing(d.Lines, changes.Lines, func(l services.Line) number.Number { return l.Number })
	d.Groups = replacing(d.Groups, changes.Groups, func(g services.Group) string { return g.Name })
	d.Freephone = replacing(d.Freephone, changes.Freephone, func(f services.FreephoneNumber) number.Number { return f.Number })
	d.Ported = replacing(d.Ported, changes.Ported, func(p services.Port) number.Pattern { return p.Number })
	return d
}

func switchOver(p, changes ssf.Provisioning) ssf.Provisioning {
	override(&p.CountryCode, changes.CountryCode)
	override(&p.Tssf, changes.Tssf)
	override(&p.NoAnswer, changes.NoAnswer)
	override(&p.DefaultHandling, changes.DefaultHandling)
	override(&p.Mapping, changes.Mapping)
	p.Triggers = append(slices.Clip(p.Triggers), changes.Triggers...)
	p.NumberLengths = append(slices.Clip(p.NumberLengths), changes.NumberLengths...)
	p.DeniedOrigination = append(slices.Clip(p.DeniedOrigination), changes.DeniedOrigination...)
	p.NoRoute = append(slices.Clip(p.NoRoute), changes.NoRoute...)
	p.Restricted = append(slices.Clip(p.Restricted), changes.Restricted...)
	p.DeniedTermination = append(slices.Clip(p.DeniedTermination), changes.DeniedTermination...)
	return p
}

func override[T comparable](value *T, change T) {
	if change != *new(T) {
		*value = change
	}
}

// replacing puts each change in the place of the entry with the same key, or at the end.
func replacing[T any, K comparable](table, changes []T, key func(T) K) []T {
	if len(changes) == 0 {
		return table
	}
	index := make(map[K]int, len(table))
	for i, entry := range table {
		index[key(entry)] = i
	}
	for _, change := range changes {
		if i, listed := index[key(change)]; listed {
			table[i] = change
		} else {
			table = append(table, change)
		}
	}
	return table
}
