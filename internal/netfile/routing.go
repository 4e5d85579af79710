package netfile

import (
	"cmp"
	"math"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/services"
)

var routeKeys = []string{"to", "from", "days", "hours", "busy", "announcement"}

// readFreephone reads numbers with their routes. A table has a row for each route.
func (r *reader) readFreephone(list yamlfile.Value) {
	index := map[number.Number]int{}
	catchAlls := map[origin]yamlfile.Position{}
	for item := range list.Rows(append([]string{"number"}, routeKeys...)...) {
		f, at := item.Fields("number", "routes"), item.Position()
		n := f.Need("number").Number()
		i, listed := index[n]
		if !listed {
			i = len(r.data.Freephone)
			index[n] = i
			r.data.Freephone = append(r.data.Freephone, services.FreephoneNumber{Number: n})
			r.at.freephone = append(r.at.freephone, at)
		} else if first := r.at.freephone[i]; n != "" && (!item.InTable() || first.File != at.File) {
			listedTwice(f.Get("number"), n, first)
		}
		add := func(v yamlfile.Value) {
			route := r.route(v.Fields(routeKeys...))
			r.data.Freephone[i].Routes = append(r.data.Freephone[i].Routes, route)
			warnIfHidden(v, n, route, catchAlls)
		}
		if item.InTable() {
			add(item)
			continue
		}
		for route := range f.Need("routes").Rows(routeKeys...) {
			add(route)
		}
	}
}

func (r *reader) route(f yamlfile.Fields) services.Route {
	to, busy, announcement := f.Get("to"), f.Get("busy"), f.Get("announcement")
	if f.IsMapping() && to.Present() == announcement.Present() {
		f.Errorf(`a route needs either "to" or "announcement"`)
	} else if busy.Present() && !to.Present() {
		busy.Errorf(`an announcement is never busy: it goes with "to"`)
	}
	return services.Route{
		From:         f.Get("from").Pattern(),
		When:         r.schedule(f),
		To:           to.Number(),
		Busy:         busy.Number(),
		Announcement: services.Announcement(announcement.Int(1, math.MaxInt32)),
	}
}

// origin is some of the callers of a freephone number.
type origin struct {
	freephone number.Number
	from      number.Pattern
}

// warnIfHidden warns of a route whose callers an earlier one takes at all
// hours. catchAlls holds the routes without a schedule so far.
func warnIfHidden(v yamlfile.Value, freephone number.Number, route services.Route, catchAlls map[origin]yamlfile.Position) {
	from := cmp.Or(route.From, "*")
	prefix, _ := from.Prefix()
	first, hidden := catchAlls[origin{freephone, from}]
	for length := 0; length <= len(prefix) && !hidden; length++ {
		first, hidden = catchAlls[origin{freephone, number.Pattern(prefix[:length] + "*")}]
	}
	f := v.Fields(routeKeys...)
	switch {
	case freephone == "" || route.From == "" && f.Get("from").Present(): // it has had its error
	case hidden:
		v.Warnf("this route is never taken, because the one at %s matches first", first)
	case !f.Get("days").Present() && !f.Get("hours").Present():
		catchAlls[origin{freephone, from}] = v.Position()
	}
}

func (r *reader) readPorted(list yamlfile.Value) {
	keys, seen := []string{"number", "to", "prefix", "stays"}, firstSeen[number.Pattern]{}
	for item := range list.Rows(keys...) {
		f := item.Fields(keys...)
		to, prefix := f.Get("to"), f.Get("prefix")
		port := services.Port{Number: f.Need("number").Pattern(), To: to.Number(), Prefix: prefix.Number()}
		moves := to.Present() || prefix.Present()
		if f.IsMapping() && (to.Present() && prefix.Present() || moves == f.Get("stays").Bool()) {
			f.Errorf(`a ported number needs one of "to", "prefix" and "stays: true"`)
		}
		if seen.add(port.Number, f.Get("number")) {
			r.data.Ported = append(r.data.Ported, port)
			r.at.ported = append(r.at.ported, item.Position())
		}
	}
}
