package spirits

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/services"
)

// maxOutbox bounds the notifications that wait for a subscriber to answer an earlier one.
const maxOutbox = 64

// subscription is one dialog with a subscriber. It is held, and counted, until its last NOTIFY is answered.
type subscription struct {
	notifier *Notifier
	key      subscriptionKey
	user     *account
	event    eventHeader
	interest
	dialog *sipstack.Dialog
	peer   peer

	// line is set while the subscription is active.
	line           *line
	terminated     bool
	expires        time.Time
	arming, expiry *sipstack.Timer
	// quietUntil is when Tn expires (RFC 3910 §6.12).
	quietUntil time.Time
	// outbox holds the notification that is under way, and those behind it. UDP would reorder several at once.
	outbox []notification
}

type notification struct {
	state string
	body  []byte
	// done, if set, is called once the subscriber has answered or cannot.
	done func()
}

func (s *subscription) activate() {
	s.line = s.notifier.line(s.number)
	s.line.subscriptions = append(s.line.subscriptions, s)
	s.line.changed()
}

// disarm stops everything but the notifications that are already due.
func (s *subscription) disarm() {
	s.terminated = true
	s.arming.Stop()
	s.expiry.Stop()
	if l := s.line; l != nil {
		s.line, l.subscriptions = nil, without(l.subscriptions, s)
		l.changed()
	}
}

func (s *subscription) terminate(reason string) {
	if !s.terminated {
		s.disarm()
		s.notify(notification{state: "terminated;reason=" + reason})
	}
}

// fire ends a subscription to detection points with the one that was met (RFC 3910 §5.3.8).
func (s *subscription) fire(body []byte, done func()) {
	s.disarm()
	s.notify(notification{"terminated;reason=fired", body, done})
}

func (s *subscription) state() string {
	state := "active"
	if s.line == nil {
		state = "pending"
	}
	return state + ";expires=" + seconds(max(s.expires.Sub(s.notifier.hooks.Clock.Now()), 0))
}

func (s *subscription) notifyState() { s.notify(notification{state: s.state()}) }

// write gives a number the form in which the subscriber wrote its own.
func (s *subscription) write(n services.Number) string {
	if s.national {
		return s.notifier.national(n)
	}
	return string(n)
}

// describe returns an event with its mandatory parameters, out of all that is known.
func describe(name spiritsbody.Name, mode spiritsbody.Mode, known map[spiritsbody.Parameter]string) spiritsbody.Event {
	e := spiritsbody.Event{Name: name, Mode: mode, Parameters: map[spiritsbody.Parameter]string{}}
	for _, p := range name.Mandatory() {
		if e.Parameters[p] = known[p]; known[p] == "" {
			e.Parameters[p] = "unknown"
		}
	}
	return e
}

func (s *subscription) notify(next notification) {
	s.outbox = append(s.outbox, next)
	switch {
	case len(s.outbox) == 1:
		s.sendNext()
	case len(s.outbox) == maxOutbox:
		s.terminate("deactivated") // the subscriber may start afresh, and knows that it has missed something
	}
}

func (s *subscription) sendNext() {
	next := s.outbox[0]
	req := s.dialog.NewRequest(sip.NOTIFY, sip.NewHeader("Event", s.event.String()), sip.NewHeader("Subscription-State", next.state), allowEvents())
	if next.body != nil {
		if err := s.user.link.SetBody(req, smime.Entity{Type: string(s.dialect), Body: next.body}); err != nil {
			s.notifier.config.Logger.Error("an event is left out, since it cannot be sealed", "user", s.user.User, "reason", err)
		}
	}
	s.send(req)
}

func (s *subscription) send(req *sip.Request) {
	n := s.notifier
	s.dialog.Follow(req)
	n.stack.Request(req, n.nextHop(s.dialog, s.peer), func(res *sip.Response, err error) {
		if n.closed || err == nil && res.IsProvisional() {
			return
		}
		if again := s.user.answerChallenge(req, res); again != nil {
			s.send(again)
			return
		}
		if err != nil || !res.IsSuccess() {
			// RFC 3265 §3.2.2: a NOTIFY that fails ends its subscription.
			n.config.Logger.Info("subscriber gone", "user", s.user.User, "line", s.number)
			s.disarm()
			s.abandonOutbox()
		} else {
			s.pop()
		}
		if len(s.outbox) > 0 {
			s.sendNext()
		} else if s.terminated {
			delete(n.subscriptions, s.key)
			s.user.subscriptions--
		}
	})
}

func (s *subscription) pop() {
	done := s.outbox[0].done
	if s.outbox = s.outbox[1:]; done != nil {
		done()
	}
}

// withholdEvents empties the notifications that have not been sent yet.
func (s *subscription) withholdEvents() {
	for i := range s.outbox {
		s.outbox[i].body = nil
	}
}

func (s *subscription) abandonOutbox() {
	for len(s.outbox) > 0 {
		s.pop()
	}
}
