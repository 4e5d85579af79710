package explore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/number"
)

// Scenarios keep to the numbers and triggers of the built-in network, for which a device is provisioned.
var (
	// officeLines have an originating and a terminating trigger, and outsideLines neither.
	officeLines  = []number.Number{"16305551212", "16305551213", "16305551214", "16305551215", "16305551216", "16305551217"}
	outsideLines = []number.Number{"18475551212", "13125551212", "19005551212", "17085551213"}
	shortCodes   = []number.Number{"21", "007", "4321", "*5", "9#"}
	names        = []string{"FRONT DESK", "José Núñez", `Smith, "Jo" \ Co`, "Ann <1>; x=y"}
)

const (
	earlyTrigger, notifyTrigger, continueTrigger, busyTrigger number.Number = "16305552001", "16305552002", "16305552003", "16305552004"
	mayNotCall, mayNotBeCalled, restricted                    number.Number = "16305553001", "16305553002", "16305553003"
	freephone, ported, cardAccess                             number.Number = "18005551212", "17085551212", "18775551212"
	vacant, noRoute, incomplete                               number.Number = "18475550000", "19995551212", "1847555"

	cardEntry, pinEntry = "5550001111#", "4921#"

	originatingKey, freephoneKey, terminatingKey, portabilityKey = 1, 2, 3, 4
	earlyKey, continueKey                                        = 10, 12
)

// cast is the few numbers of one scenario. The fewer they are, the more their services meet.
type cast struct {
	office, outside []number.Number
	// codes lists the short codes that each line has.
	codes map[number.Number][]number.Number
	// timers counts the no-answer times given out.
	timers int
}

func (g *generator) lines() []number.Number { return slices.Concat(g.office, g.outside) }

// destination returns a number for a caller or a service to call.
func (g *generator) destination() number.Number {
	var m menu[number.Number]
	m.add(true, 6, g.office...)
	m.add(true, 3, g.outside...)
	m.add(true, 1, vacant)
	m.add(g.has(suite.Freephone), 4, freephone)
	m.add(g.has(suite.NumberPortability), 2, ported)
	m.add(g.has(suite.DialPlan), 1, pick(g.dice, noRoute, incomplete, mayNotBeCalled))
	m.add(g.has(suite.Triggers, suite.CallForwarding, suite.ForwardingChains), 1, busyTrigger)
	return pick(g.dice, m...)
}

// forwardTarget keeps a device that does not follow chains away from numbers with further services.
func (g *generator) forwardTarget() number.Number {
	if g.has(suite.ForwardingChains) {
		return g.destination()
	}
	return pick(g.dice, g.outside...)
}

// ringTime returns a time that no other timer of the scenario has: which of two equal ones expires first is open.
func (g *generator) ringTime() string {
	g.timers++
	if g.realTime {
		return fmt.Sprint(1+g.timers, "s")
	}
	return fmt.Sprint(pick(g.dice, 7, 31)+2*g.timers, "s")
}

// provision draws the cast, and returns its data as a scenario's "provision".
func (g *generator) provision() string {
	g.office, g.outside = some(g.dice, 2+g.IntN(3), officeLines), some(g.dice, 2, outsideLines)
	g.codes = map[number.Number][]number.Number{}
	var text strings.Builder
	entry := func(format string, args ...any) { fmt.Fprintf(&text, "  "+format+"\n", args...) }
	entry("lines:")
	for _, n := range g.office {
		entry("  - %v", g.line(n))
	}
	if g.has(suite.Freephone) {
		entry("freephone:\n    - {number: %s, routes: %s}", freephone, g.routes())
	}
	if g.has(suite.NumberPortability) {
		entry("ported:\n    - {number: %s, to: %s}", ported, pick(g.dice, g.lines()...))
	}
	if g.has(suite.AbbreviatedDialing) && g.percent(20) {
		entry("groups:\n    - {name: head-office, abbreviations: {21: %s}}", g.destination())
	}
	if g.has(suite.OCS, suite.ForwardingChains) && g.percent(8) {
		entry("blocked: [%q]", g.pattern())
	}
	if g.has(suite.CNAM) && g.percent(20) {
		entry("names: {withheld: PRIVATE, unknown: UNKNOWN}")
	}
	if g.has(suite.ForwardingChains) && g.percent(15) {
		entry("forward-limit: %d", 1+g.IntN(3))
	}
	return "provision:\n" + text.String()
}

// pattern returns one that matches some of the cast.
func (g *generator) pattern() string {
	n := string(g.destination())
	return pick(g.dice, n, n[:4]+"*")
}

func (g *generator) line(n number.Number) fields {
	var f fields
	f.add("number: %s", n)
	if g.has(suite.CNAM) && g.percent(60) {
		f.add("name: %q", pick(g.dice, names...))
		if g.percent(15) {
			f.add("withheld: true")
		}
	}
	forwards := g.has(suite.CallForwarding) && g.percent(45)
	if forwards {
		f.add("forward: %v", g.forward())
	}
	// Only a device that follows chains screens what a line forwards.
	if g.has(suite.OCS) && (!forwards || g.has(suite.ForwardingChains)) {
		if g.percent(25) {
			f.add("blocked: [%q]", g.pattern())
		}
		if g.percent(5) {
			f.add("allowed: [%q, %q]", g.pattern(), g.pattern())
		}
		if g.percent(8) {
			f.add("curfews: [{blocked: [%q], hours: 18:00-08:00}]", g.pattern())
		}
	}
	if g.has(suite.AbbreviatedDialing) && g.percent(40) {
		code := pick(g.dice, shortCodes...)
		g.codes[n] = append(g.codes[n], code)
		f.add("abbreviations: {%q: %s}", code, g.destination())
	}
	if g.has(suite.AbbreviatedDialing) && g.percent(15) {
		g.codes[n] = append(g.codes[n], "21")
		f.add("group: head-office")
	}
	return f
}

func (g *generator) forward() (f fields) {
	if !g.has(suite.Events) || g.percent(35) {
		f.add("always: %s", g.forwardTarget())
		return f
	}
	if g.percent(65) {
		f.add("busy: %s", g.forwardTarget())
	}
	if g.has(suite.Timers) && (f == nil || g.percent(50)) {
		f.add("no-answer: %s, ring-time: %s", g.forwardTarget(), g.ringTime())
	}
	return f
}

func (g *generator) routes() string {
	var routes []string
	for _, condition := range some(g.dice, g.IntN(3), []string{"days: mon-fri, hours: 09:00-17:00", "days: sat", fmt.Sprintf("from: %q", g.pattern())}) {
		routes = append(routes, g.route(fields{condition}))
	}
	if routes == nil || g.percent(85) {
		routes = append(routes, g.route(nil))
	}
	return list(routes...)
}

func (g *generator) route(f fields) string {
	if g.has(suite.CallerInteraction) && g.percent(15) {
		f.add("announcement: %d", 20+g.IntN(3))
		return f.String()
	}
	f.add("to: %s", pick(g.dice, g.lines()...))
	if g.has(suite.Events) && g.percent(35) {
		f.add("busy: %s", pick(g.dice, g.lines()...))
	}
	return f.String()
}
