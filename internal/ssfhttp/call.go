package ssfhttp

import (
	"cmp"
	"container/list"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// call is the ssf.Host of one call of a SIP server. An instruction is read off
// its state and never used up, so requests may be repeated or overtake each other.
type call struct {
	server *Server
	id     string
	setup  ssf.Setup
	model  *ssf.Call
	// expiry ends the call, and once it has ended forgets it.
	expiry *clock.Timer

	// route is the latest attempt, and tried the numbers of all.
	route Route
	tried []ssf.Number
	// live says that the SIP server has not reported the end of the latest attempt.
	live    bool
	release *Release

	waiters []*waiter
	// queued is the call's place among the withdrawals, if one is due.
	queued *list.Element
}

// waiter is a request that waits until the call is not suspended.
type waiter struct {
	// attempt is the last that the sender knows of.
	attempt     int
	instruction chan instruction
}

// report gives the model an event, unless it is of an attempt that the model has left.
func (c *call) report(e event) *problem {
	if e.Attempt > c.route.Attempt {
		return refusal(http.StatusConflict, "attempt: the call has had %d, and no attempt %d", c.route.Attempt, e.Attempt)
	}
	current := e.Attempt == c.route.Attempt
	if e.Event == failure || e.Event == hangUp && e.By == callee {
		c.live = c.live && !current
		if c.queued != nil && c.queued.Value.(due).Attempt == e.Attempt {
			c.server.withdrawals.remove(c)
		}
	}
	if c.release != nil || e.ofAttempt() && !current {
		return nil
	}
	switch e.Event {
	case trying:
		c.model.Trying()
	case ringing:
		c.model.Alerting()
	case answer:
		c.model.Answer()
	case failure:
		// No target is tried twice (RFC 3261 §16.5).
		if to := e.redirection; to != "" && !slices.Contains(c.tried, to) {
			c.model.Redirect(to)
		} else {
			c.model.Refuse(ssf.Cause(e.Cause), e.Status)
		}
	case hangUp:
		c.model.HangUp(legs[e.By])
	case key:
		c.model.Key(legs[e.By], e.Key[0])
	case lost:
		c.model.Fail("the SIP server has lost the call")
	}
	return nil
}

// settle answers the waiting requests, if the call has come to rest.
func (c *call) settle() {
	if c.release == nil && c.model.Suspended() {
		return
	}
	for _, w := range c.waiters {
		switch {
		case c.release != nil:
			w.instruction <- instruction{Action: actionRelease, Release: c.release}
		case w.attempt < c.route.Attempt:
			w.instruction <- instruction{Action: actionRoute, Route: new(c.route)}
		default:
			w.instruction <- instruction{Action: actionContinue}
		}
	}
	c.waiters = nil
}

// settleSoon settles once the model has finished with its present event.
func (c *call) settleSoon() {
	if len(c.waiters) > 0 {
		c.server.queue.Do(c.settle)
	}
}

// Reach implements ssf.Host. Only the SIP server knows its phones, and reports a failure for a number without one.
func (c *call) Reach(ssf.Number) ssf.Reach { return ssf.Local }

// Present implements ssf.Host.
func (c *call) Present(setup ssf.Setup) {
	c.route = Route{
		Attempt: c.route.Attempt + 1, Called: setup.Called, Calling: setup.Calling,
		Name: oneLine(setup.Name), Withheld: setup.Withheld, Diversions: []diversion{},
	}
	for _, d := range setup.Diversions {
		c.route.Diversions = append(c.route.Diversions, diversion{string(d.From), d.Reason})
	}
	c.tried, c.live = append(c.tried, setup.Called), true
}

// oneLine keeps the SCP's text from breaking out of the SIP header that it is put in.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Withdraw implements ssf.Host.
func (c *call) Withdraw(cause ssf.Cause) {
	// An earlier withdrawal that is still due stays: the SIP server has not got past that attempt.
	if c.live && c.queued == nil {
		c.server.withdrawals.add(c, withdrawal{Call: c.id, Attempt: c.route.Attempt, Cause: int(cause)})
	}
	c.live = false
}

// Alerting implements ssf.Host. The request that reported the ringing gets continue.
func (c *call) Alerting() {}

// Answered implements ssf.Host. The request that reported the answer gets continue.
func (c *call) Answered() {}

// Release implements ssf.Host.
func (c *call) Release(release ssf.Release) {
	if release.By == 0 {
		c.Withdraw(release.Cause)
	}
	c.release = &Release{
		Status: release.Status, Phrase: cmp.Or(sipstack.ReasonPhrase(release.Status), "Call Failed"),
		Cause: int(release.Cause), By: parties[release.By], Text: oneLine(release.Reason),
	}
	c.model, c.tried = nil, nil
	c.server.logger.Debug("call released", "call", c.id, "by", c.release.By, "cause", release.Cause, "reason", release.Reason)
	c.server.retire(c)
	c.settleSoon()
}

// Trace implements ssf.Host. Every move of the model comes here, and so the end of every suspension.
func (c *call) Trace(step ssf.Step) {
	if step.Note != "" {
		c.server.logger.Info(step.Note, "call", c.id)
	}
	c.settleSoon()
}
