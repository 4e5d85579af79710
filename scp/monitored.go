package scp

import (
	"cmp"
	"time"

	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// monitored is what a call has in addition while the monitor follows it. The
// follower hears of each event before the services do, and may hold the call there.
type monitored struct {
	follower monitor.Follower
	facts    services.Call
	arming
	// paused is set while the call waits for the follower.
	paused *pause
	// news is what the follower has yet to be told, which must wait until the call is unlocked.
	news []func()
}

type pause struct{ proceed func(monitor.Decision) }

// unlock frees the call, and then tells its follower what has happened.
func (c *call) unlock() {
	var news []func()
	if m := c.monitored; m != nil {
		news, m.news = m.news, nil
	}
	c.mu.Unlock()
	for _, tell := range news {
		tell()
	}
}

// act changes an open call on the follower's word, and sends what comes of it.
func (c *call) act(change func(*monitored)) {
	c.mu.Lock()
	defer c.unlock()
	if c.state != closed {
		change(c.monitored)
		c.answer(false)
	}
}

// offer reports whether the monitor wants to follow the call.
func (c *call) offer(facts services.Call, trigger inap.EventType) bool {
	if c.scp.monitor == nil {
		return false
	}
	follower := c.scp.monitor.Follow((*handle)(c), facts, c.terminating)
	if follower != nil {
		c.monitored = &monitored{follower: follower, facts: facts}
		c.monitored.met(trigger, 0)
	}
	return follower != nil
}

// tell passes an event on. With proceed, the call waits for the follower's decision.
func (c *call) tell(event monitor.Event, proceed func(monitor.Decision)) {
	m := c.monitored
	event.Called, m.paused = m.facts.Called, nil
	if proceed != nil {
		p := &pause{proceed}
		m.paused = p
		event.Resume = func(decision monitor.Decision) {
			c.act(func(m *monitored) {
				if m.paused == p {
					m.paused = nil
					p.proceed(decision)
				}
			})
		}
	}
	m.news = append(m.news, func() { m.follower.Met(event) })
}

// triggered holds the services' instruction back until the follower has had its say.
func (c *call) triggered(invoke tcap.Component, op *inap.InitialDP, in services.Instruction) {
	event := monitor.Event{Type: op.Event, Cause: op.Cause.Value, Offered: c.terminating && in.Action == services.Continue, Name: in.Name}
	c.tell(event, func(decision monitor.Decision) {
		c.refuseIfFailed(invoke, c.follow(func() services.Instruction { return c.overrule(in, decision) }))
	})
}

func (c *call) overrule(in services.Instruction, decision monitor.Decision) services.Instruction {
	switch facts := c.monitored.facts; decision.Action {
	case monitor.Proceed:
		return in
	case monitor.Deflect:
		before := facts.Redirection
		return services.Instruction{Action: services.Connect, To: decision.To, Redirection: services.Redirection{
			By: facts.Called, Original: cmp.Or(before.Original, before.By, facts.Called), Count: before.Count + 1, Reason: services.ReasonBusy,
		}}
	case monitor.Unanswered:
		for _, w := range in.Watch {
			if w.Event == services.NoAnswer && in.Then != nil {
				return in.Then(services.Report{Event: services.NoAnswer, Time: c.scp.config.Now()})
			}
		}
	}
	return services.Instruction{Action: services.Release, Cause: services.Cause(isup.UserBusy)}
}

// observed takes an EventReportBCSM of a monitored call.
func (c *call) observed(op *inap.EventReportBCSM) {
	c.monitored.met(op.Event, op.Leg)
	event, waits := monitor.Event{Type: op.Event, Cause: op.Cause.Value}, op.MessageType == inap.Request
	serve := func(monitor.Decision) {
		// Services watch only the caller's keys.
		if c.state == done || op.Event == inap.TMidCall && op.Leg == inap.Leg2 {
			c.letPass(waits)
		} else {
			c.reported(op)
		}
	}
	if waits {
		c.tell(event, serve)
		return
	}
	c.tell(event, nil)
	serve(monitor.Decision{})
}

// observedLast takes the reports in an End, which no service can act on.
func (c *call) observedLast(components []tcap.Component) {
	for _, component := range components {
		if component.Type != tcap.Invoke {
			continue
		}
		op, deviations, _ := c.variant.Operation(component) // nothing can be rejected any more
		c.note(deviations)
		if report, ok := op.(*inap.EventReportBCSM); ok {
			c.tell(monitor.Event{Type: report.Event, Cause: report.Cause.Value}, nil)
		}
	}
}

// keepsOpen reports whether the dialogue must outlast the call's services.
func (m *monitored) keepsOpen() bool {
	return m != nil && (m.paused != nil || len(m.armed) > 0 || m.draining)
}

// handle is a call as its follower sees it.
type handle call

func (h *handle) Arm(wants []monitor.Want) { (*call)(h).act(func(m *monitored) { m.wants = wants }) }

func (h *handle) Hold(d time.Duration) {
	c := (*call)(h)
	c.act(func(m *monitored) {
		if m.paused == nil {
			return
		}
		abandon := inap.BCSMEvent{Event: inap.TAbandon, Mode: inap.NotifyAndContinue, Leg: inap.Leg1}
		m.armed = raise(m.armed, abandon)
		c.must(c.invoke(&inap.RequestReportBCSMEvent{Events: []inap.BCSMEvent{abandon}}, &inap.ResetTimer{Value: inap.SecondsOf(d)}))
	})
}

func (h *handle) Release() {
	c := (*call)(h)
	c.act(func(m *monitored) {
		m.paused = nil
		c.must(c.follow(func() services.Instruction {
			return services.Instruction{Action: services.Release, Cause: services.Cause(isup.NormalClearing)}
		}))
	})
}
