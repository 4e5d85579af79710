package lab

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

// Subscription is a host's subscription. Its methods are steps of the scenario.
type Subscription struct {
	run     *Run
	host    *Host
	handle  *subscriber.Subscription
	request subscriber.Request
	// read counts the notifications that the scenario has taken.
	read int
	// The run's lock guards these.
	outcomes      []subscriber.Outcome
	notifications []subscriber.Notification
}

// subscriptionSeconds outlasts any run, and lets a subscription lapse if the harness is killed.
const subscriptionSeconds = 600

// Try sends a SUBSCRIBE, and waits for its final response.
func (h *Host) Try(request subscriber.Request) *Subscription {
	r := h.run
	request.Expires, request.Dialect = cmp.Or(request.Expires, subscriptionSeconds), cmp.Or(request.Dialect, spiritsbody.RFC)
	s := &Subscription{run: r, host: h, request: request}
	h.subscriptions = append(h.subscriptions, s)
	s.transact(func() {
		s.handle = h.client.Subscribe(request, subscriber.Listener{
			Outcome:  func(o subscriber.Outcome) { r.update(func() { s.outcomes = append(s.outcomes, o) }) },
			Notified: func(n subscriber.Notification) { r.update(func() { s.notifications = append(s.notifications, n) }) },
		})
	})
	return s
}

// Subscribe makes a subscription, and waits until it is active.
func (h *Host) Subscribe(request subscriber.Request) *Subscription {
	s := h.Try(request)
	s.NeedAccepted()
	s.AwaitActive()
	return s
}

func (s *Subscription) transact(send func()) {
	var before int
	s.run.update(func() { before = len(s.outcomes) })
	send()
	s.run.Await("the SUBSCRIBE", "a final response", func() bool { return len(s.outcomes) > before })
	if err := s.Outcome().Err; err != nil {
		s.run.Fail("the SUBSCRIBE", "a final response", err.Error())
	}
}

// Outcome returns that of the latest SUBSCRIBE.
func (s *Subscription) Outcome() (o subscriber.Outcome) {
	s.run.update(func() { o = s.outcomes[len(s.outcomes)-1] })
	return o
}

// NeedAccepted stops the scenario unless the latest SUBSCRIBE got a 2xx.
func (s *Subscription) NeedAccepted() {
	if o := s.Outcome(); !o.Accepted() {
		s.run.Fail("the response to SUBSCRIBE", "200 or 202", o.String())
	}
}

// Refresh sends a SUBSCRIBE in the dialog, and waits for its final response. Zero seconds unsubscribe.
func (s *Subscription) Refresh(seconds int) { s.transact(func() { s.handle.Refresh(seconds) }) }

// Forget makes the host lose the subscription.
func (s *Subscription) Forget() {
	s.handle.Forget()
}

func (s *Subscription) live() bool {
	ended := slices.ContainsFunc(s.notifications, func(n subscriber.Notification) bool { return n.State == subscriber.Terminated })
	return len(s.outcomes) > 0 && s.outcomes[0].Accepted() && !ended
}

func (s *Subscription) subject() string {
	var names []spiritsbody.Name
	for _, e := range s.request.Events {
		names = append(names, e.Name)
	}
	return fmt.Sprintf("the NOTIFY for %s on %s", verdict.List(names), s.request.Line)
}

// Next waits for the next notification.
func (s *Subscription) Next(expected string) (n subscriber.Notification) {
	s.run.Await(s.subject(), expected, func() bool { return len(s.notifications) > s.read })
	s.run.update(func() { n = s.notifications[s.read] })
	if s.read++; n.Err != nil {
		s.run.Fail(s.subject(), "a SPIRITS document or no body", n.Err.Error())
	}
	return n
}

// AwaitActive waits for the notification that says so, after any that say pending.
func (s *Subscription) AwaitActive() subscriber.Notification {
	for {
		n := s.Next("one that says active")
		if n.State == subscriber.Pending {
			continue
		}
		if n.State != subscriber.Active {
			s.run.Fail(s.subject(), "active", n.String())
		}
		return n
	}
}

// ExpectEvent waits for the next notification with a body or an end, and checks that it is of the event. It
// must have the subscription's dialect, mode and line, every mandatory parameter, and the values given.
func (s *Subscription) ExpectEvent(name spiritsbody.Name, values map[spiritsbody.Parameter]string) subscriber.Notification {
	r := s.run
	n := s.nextNews(string(name))
	if len(n.Events) != 1 || n.Events[0].Name != name {
		r.Fail(s.subject(), string(name), n.String())
	}
	got := n.Events[0]
	r.Require(n.Dialect == s.request.Dialect, "the type of "+s.subject(), string(s.request.Dialect), string(n.Dialect))
	for _, asked := range s.request.Events {
		r.Require(asked.Name != name || got.Mode == asked.Mode, "the mode in "+s.subject(), string(asked.Mode), string(got.Mode))
	}
	r.CheckEvent(s.subject(), got, map[spiritsbody.Parameter]string{name.LineParameter(): string(s.request.Line)})
	r.CheckEvent(s.subject(), got, values)
	if name.Package() == spiritsbody.INDPs {
		r.Require(n.State == subscriber.Terminated && n.Reason == "fired", "the state in "+s.subject(), "terminated;reason=fired", n.String())
	}
	r.awaitQuiet()
	return n
}

// CheckEvent requires an event's mandatory parameters, and the values given. A
// number may lack the country code, as in the documents' examples.
func (r *Run) CheckEvent(subject string, e spiritsbody.Event, values map[spiritsbody.Parameter]string) {
	for _, p := range e.Name.Mandatory() {
		r.Require(e.Parameters[p] != "", subject, "the parameter "+string(p), e.String())
	}
	for p, want := range values {
		got := e.Parameters[p]
		same := got == want
		if p != spiritsbody.Cause && p != spiritsbody.Cell {
			digits := strings.TrimPrefix(got, "+")
			same = digits == want || string(r.lab.config.Network.Data.CountryCode)+digits == want
		}
		r.Require(same, fmt.Sprint(p, " in ", subject), want, cmp.Or(got, "none"))
	}
}

// Received returns every NOTIFY that has come for the subscription, without retransmissions,
// and with any that came after its end, which the host refuses.
func (s *Subscription) Received() (all []subscriber.Notification) {
	callID, seen := s.Outcome().Request.CallID().Value(), map[uint32]bool{}
	for _, p := range s.host.Packets() {
		if req, ok := p.Message.(*sip.Request); ok && req.Method == sip.NOTIFY && req.CallID().Value() == callID && !seen[req.CSeq().SeqNo] {
			seen[req.CSeq().SeqNo], all = true, append(all, s.host.client.Read(req))
		}
	}
	return all
}

// ExpectNothing checks that no event and no end has been notified since the last that the scenario took.
func (s *Subscription) ExpectNothing() {
	received := s.Received()
	var taken *sip.Request
	s.run.update(func() {
		if s.read > 0 {
			taken = s.notifications[s.read-1].Request
		}
	})
	unread := slices.DeleteFunc(received, func(n subscriber.Notification) bool {
		old := taken != nil && n.Request.CSeq().SeqNo <= taken.CSeq().SeqNo
		return old || n.State == subscriber.Active && len(n.Request.Body()) == 0
	})
	s.run.Require(len(unread) == 0, s.subject(), "none", verdict.List(unread))
}

// ExpectEnd waits for the notification that ends the subscription, which must have no event.
func (s *Subscription) ExpectEnd() subscriber.Notification {
	n := s.nextNews("one that says terminated")
	s.run.Require(n.State == subscriber.Terminated && n.Events == nil, s.subject(), "terminated, with no event", n.String())
	return n
}

// nextNews passes over the notifications that only confirm a refresh.
func (s *Subscription) nextNews(expected string) subscriber.Notification {
	for {
		if n := s.Next(expected); n.Events != nil || n.State != subscriber.Active {
			return n
		}
	}
}

// AwaitStray waits until the host has refused a NOTIFY for a subscription that it has forgotten.
func (s *Subscription) AwaitStray() {
	s.run.Await(s.subject(), "one for the host to refuse", func() bool {
		return slices.ContainsFunc(s.host.packets, func(p sipstack.Packet) bool {
			res, ok := p.Message.(*sip.Response)
			return ok && p.Sent && res.StatusCode == sip.StatusCallTransactionDoesNotExists
		})
	})
}
