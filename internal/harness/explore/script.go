package explore

import (
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/number"
)

// half names the events of one half of the call model by their part in a call.
type half struct {
	busy, noAnswer, answer, abandon, disconnect, midCall string
	// alerting are the events of CS-2 before an answer.
	alerting []string
}

var (
	originating = half{"oCalledPartyBusy", "oNoAnswer", "oAnswer", "oAbandon", "oDisconnect", "oMidCall", []string{"oTermSeized"}}
	terminating = half{"tBusy", "tNoAnswer", "tAnswer", "tAbandon", "tDisconnect", "tMidCall", []string{"facilitySelectedAndAvailable", "callAccepted"}}
)

// script returns a step that speaks for the SCP at a trigger which the call is going to meet, or "".
func (g *generator) script(from, to number.Number) string {
	var keys menu[int]
	keys.add(slices.Contains(g.office, from) && g.has(suite.OCS), 1, originatingKey)
	keys.add(slices.Contains(g.office, to) && g.has(suite.CallForwarding, suite.ForwardingChains), 1, terminatingKey)
	keys.add(to == freephone, 1, freephoneKey)
	keys.add(to == ported, 1, portabilityKey)
	keys.add(from == earlyTrigger, 2, earlyKey)
	keys.add(from == continueTrigger, 2, continueKey)
	// Replies that are left over would meet events for which they were not drawn.
	if keys = slices.DeleteFunc(keys, func(key int) bool { return g.scripted[key] }); len(keys) == 0 {
		return ""
	}
	key, h := pick(g.dice, keys...), originating
	if g.scripted[key] = true; key == terminatingKey {
		h = terminating
	}
	var replies menu[func() []string]
	replies.add(true, 2, func() []string { return []string{g.instruction(h)} })
	replies.add(g.has(suite.Events), 7, func() []string { return g.watch(h) })
	replies.add(g.faults && g.has(suite.Timers), 3, func() []string { return []string{g.failure()} })
	return fmt.Sprintf("script: {key: %d, replies: %s}", key, list(pick(g.dice, replies...)()...))
}

func (g *generator) instruction(h half) string {
	var m menu[string]
	m.add(true, 1, "continue", g.release())
	m.add(true, 2, fmt.Sprintf("{connect: %s}", g.destination()))
	m.add(h.busy == terminating.busy && g.has(suite.CNAM), 1,
		fmt.Sprintf("{name: %q}", pick(g.dice, names...)), fmt.Sprintf("{connect: %s, name: SCRIPTED}", g.destination()))
	return pick(g.dice, m...)
}

func (g *generator) release() string {
	return fmt.Sprintf("{release: %d}", pick(g.dice, 1, 16, 17, 19, 21, 28, 31, 34, 41, 102))
}

func (g *generator) failure() string {
	var m menu[string]
	m.add(true, 1, "abort", "reject", "{error: missingCustomerRecord}", "silent", "silent")
	m.add(!g.realTime, 1, "{reset-timer: 60s}")
	return pick(g.dice, m...)
}

// watch returns a reply that arms events, one of them perhaps as a request, and the reply to that.
func (g *generator) watch(h half) []string {
	var events menu[string]
	events.add(true, 1, h.busy, h.noAnswer, h.answer, h.abandon, h.disconnect)
	events.add(g.has(suite.MidCall), 1, h.midCall)
	events.add(g.has(suite.CS2Events), 1, h.alerting...)
	events.add(h.busy == originating.busy, 1, "routeSelectFailure")
	chosen := some(g.dice, 1+g.IntN(len(events)), events)

	armed, then := slices.Clone(chosen), ""
	if g.percent(60) {
		request := fields{"event: " + chosen[0], "request: true"}
		if chosen[0] == h.noAnswer && g.has(suite.Timers) && !g.realTime && g.percent(60) {
			request.add("timer: %s", g.ringTime())
		}
		armed[0], then = request.String(), g.answerTo(h, chosen[0])
	}
	reply := fields{"arm: " + list(armed...)}
	if len(chosen) > 1 && g.percent(15) {
		reply.add("disarm: %s", chosen[1])
	}
	if g.percent(20) {
		reply.add("connect: %s", g.destination())
	}
	if then == "" {
		return []string{reply.String()}
	}
	return []string{reply.String(), then}
}

// answerTo returns a reply to a request that SIP can follow as the PSTN does, or "" for Continue.
func (g *generator) answerTo(h half, event string) string {
	reroute := fmt.Sprintf("{connect: %s}", g.destination())
	var m menu[string]
	m.add(true, 1, "")
	switch event {
	case h.abandon:
		// On SIP a failure comes here too, and would take the reply.
	case "facilitySelectedAndAvailable":
		// So does a call to a busy phone.
	case originating.noAnswer, "routeSelectFailure":
		// On SIP a failure does not come here, so the reply is left for the next query.
		m.add(true, 2, reroute)
		g.lastCall = true
	case h.busy, h.noAnswer:
		m.add(true, 2, reroute, g.release())
		m.add(g.faults && g.has(suite.Timers), 1, g.failure())
	default:
		// A proxy cannot take an answered call elsewhere.
		// An answer that comes at once passes the points of alerting too.
		mayRelease := event == h.disconnect || event == h.midCall || g.has(suite.AnswerControl)
		m.add(mayRelease, 2, g.release())
		m.add(mayRelease && g.faults && g.has(suite.Timers) && event == h.answer, 1, g.failure())
	}
	return pick(g.dice, m...)
}
