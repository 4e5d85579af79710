package services

import (
	"maps"
	"slices"
	"time"
)

// Key is an INAP service key.
type Key uint32

// Name is what [Data.Keys] calls a service.
type Name string

// The built-in services.
const (
	AbbreviatedDialing Name = "abbreviated-dialing"
	CallForwarding     Name = "call-forwarding"
	CallingCard        Name = "calling-card"
	CallingName        Name = "cnam"
	Freephone          Name = "freephone"
	NumberPortability  Name = "number-portability"
	Screening          Name = "ocs"
)

// Data is all that the services are provisioned with. Every field is optional.
type Data struct {
	// CountryCode completes national numbers.
	CountryCode Number
	// Location is the time zone of every [Schedule]. Nil means UTC.
	Location *time.Location
	// Keys lists the services that run for each service key, in order.
	Keys map[Key][]Name
	// Custom holds further services. One with a built-in's name replaces it.
	Custom map[Name]Service

	// Lines are in the order of the network file.
	Lines []Line
	// Blocked lists the numbers that no line may call.
	Blocked []Pattern
	Groups  []Group
	Names   Names
	// ForwardLimit is how often one call may be forwarded. Zero means [MaxForwardLimit].
	ForwardLimit int
	Freephone    []FreephoneNumber
	Ported       []Port
	CallingCard  CardPlan
}

// Line is a subscriber's number with its settings.
type Line struct {
	Number Number
	// Name is shown to those whom the line calls.
	Name string
	// Withheld hides the name on every call.
	Withheld bool

	// Blocked lists numbers that the line may not call.
	Blocked []Pattern
	// Allowed, unless empty, lists the only numbers that the line may call.
	Allowed []Pattern
	// Curfews block further numbers at certain times.
	Curfews []Curfew

	// Abbreviations maps short codes to numbers. They hide those of the group.
	Abbreviations map[Number]Number
	// Group names the line's private network, if any.
	Group string

	Forward Forward
}

// Line returns the line with a number, for changing it; a missing line is
// added first. The pointer is good until the next line is added. Line searches
// in linear time: build large tables by appending to Lines.
func (d *Data) Line(n Number) *Line {
	i := slices.IndexFunc(d.Lines, func(l Line) bool { return l.Number == n })
	if i < 0 {
		i = len(d.Lines)
		d.Lines = append(d.Lines, Line{Number: n})
	}
	return &d.Lines[i]
}

// Clone returns a copy in which anything can be changed without touching d.
// The two share only the time zone and the custom services themselves.
func (d *Data) Clone() *Data {
	c := *d
	c.Keys = maps.Clone(d.Keys)
	for key, names := range c.Keys {
		c.Keys[key] = slices.Clone(names)
	}
	c.Custom = maps.Clone(d.Custom)
	c.Lines = cloneEach(d.Lines, func(l *Line) {
		l.Blocked = slices.Clone(l.Blocked)
		l.Allowed = slices.Clone(l.Allowed)
		l.Curfews = cloneEach(l.Curfews, func(c *Curfew) { c.Blocked = slices.Clone(c.Blocked) })
		l.Abbreviations = maps.Clone(l.Abbreviations)
	})
	c.Blocked = slices.Clone(d.Blocked)
	c.Groups = cloneEach(d.Groups, func(g *Group) { g.Abbreviations = maps.Clone(g.Abbreviations) })
	c.Freephone = cloneEach(d.Freephone, func(f *FreephoneNumber) { f.Routes = slices.Clone(f.Routes) })
	c.Ported = slices.Clone(d.Ported)
	c.CallingCard.Access = slices.Clone(d.CallingCard.Access)
	c.CallingCard.Cards = slices.Clone(d.CallingCard.Cards)
	return &c
}

// cloneEach copies items, and has detach unshare what each one refers to.
func cloneEach[T any](items []T, detach func(*T)) []T {
	items = slices.Clone(items)
	for i := range items {
		detach(&items[i])
	}
	return items
}
