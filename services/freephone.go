package services

import (
	"cmp"
	"fmt"
)

// FreephoneNumber is a number that stands for others.
type FreephoneNumber struct {
	Number Number
	// Routes are tried in order; the first that matches wins.
	Routes []Route
}

// Route sends some of a freephone number's calls to a line or to an announcement.
type Route struct {
	// From selects the callers. Empty means all.
	From Pattern
	When Schedule
	// To is the destination, and Busy an alternative for when it is busy.
	To, Busy Number
	// Announcement, in a route without To, is played before the call is released.
	Announcement Announcement
}

type freephone map[Number]*routeTable

type routeTable struct {
	routes []Route
	// byOrigin holds positions in routes, in rising order.
	byOrigin patternIndex[[]int]
}

func newFreephone(data *Data, _ directory) (Service, error) {
	s := make(freephone, len(data.Freephone))
	for _, entry := range data.Freephone {
		if s[entry.Number] != nil {
			return nil, fmt.Errorf("freephone number %s is listed twice", entry.Number)
		}
		table := &routeTable{routes: entry.Routes}
		for i, route := range entry.Routes {
			if (route.To == "") == (route.Announcement == 0) {
				return nil, fmt.Errorf("freephone number %s: route %d needs either a destination or an announcement", entry.Number, i+1)
			}
			from := cmp.Or(route.From, "*")
			table.byOrigin.put(from, append(table.byOrigin.values[from], i))
		}
		s[entry.Number] = table
	}
	return s, nil
}

func (s freephone) Decide(call Call) Instruction {
	table := s[call.Called]
	if table == nil {
		return Instruction{}
	}
	route := table.first(call)
	switch {
	case route == nil:
		return release(CauseUnallocated)
	case route.To == "":
		return playAndRelease(route.Announcement, CauseNormalUnspecified)
	}
	in := connect(route.To)
	if route.Busy != "" {
		in.Watch = []Watch{{Event: Busy}}
		in.Then = func(Report) Instruction { return connect(route.Busy) }
	}
	return in
}

// first returns the earliest route that matches the call, or nil.
func (t *routeTable) first(call Call) *Route {
	best := len(t.routes)
	for positions := range t.byOrigin.matches(call.Calling) {
		for _, i := range positions {
			if i < best && t.routes[i].When.Includes(call.Time) {
				best = i
				break
			}
		}
	}
	if best == len(t.routes) {
		return nil
	}
	return &t.routes[best]
}

// playAndRelease ends the call with the same cause whether or not the switch could play.
func playAndRelease(announcement Announcement, cause Cause) Instruction {
	return Instruction{Action: Play, Announcement: announcement, Then: func(Report) Instruction { return release(cause) }}
}
