package subscriber

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

// Request describes a SUBSCRIBE.
type Request struct {
	// Line goes in To.
	Line number.Number
	// Events go in the body. The first decides the package.
	Events []spiritsbody.Event
	// Dialect is the RFC's unless it is set.
	Dialect spiritsbody.Dialect
	// Expires is in seconds.
	Expires int
	// Edit, if set, may change the first SUBSCRIBE.
	Edit func(*sip.Request)
}

// Listener gets what a subscription receives.
type Listener struct {
	// Outcome gets that of each SUBSCRIBE. A NOTIFY may come before it.
	Outcome  func(Outcome)
	Notified func(Notification)
}

// State is the value of Subscription-State, without its parameters.
type State string

// The states.
const (
	Pending    State = "pending"
	Active     State = "active"
	Terminated State = "terminated"
)

// Notification is a NOTIFY.
type Notification struct {
	Request *sip.Request
	State   State
	Reason  string
	Events  []spiritsbody.Event
	// Err says why the body cannot be read.
	Err error
}

func (n Notification) String() string {
	text := cmp.Or(string(n.State), "no Subscription-State")
	if n.Reason != "" {
		text += ";reason=" + n.Reason
	}
	for _, e := range n.Events {
		text += ", " + e.String()
	}
	if n.Err != nil {
		text += ", with an unreadable body: " + n.Err.Error()
	}
	return text
}

// ReadNotification reads a NOTIFY.
func ReadNotification(req *sip.Request) Notification {
	fields := strings.Split(strings.ToLower(sipstack.Header(req, "Subscription-State")), ";")
	n := Notification{Request: req, State: State(strings.TrimSpace(fields[0]))}
	for _, parameter := range fields[1:] {
		if name, value, _ := strings.Cut(parameter, "="); strings.TrimSpace(name) == "reason" {
			n.Reason = strings.TrimSpace(value)
		}
	}
	contentType := sipstack.Header(req, "Content-Type")
	if dialect, known := spiritsbody.DialectOf(contentType); known && len(req.Body()) > 0 {
		n.Events, n.Err = dialect.Decode(req.Body())
	} else if len(req.Body()) > 0 {
		n.Err = fmt.Errorf("its type is %q", contentType)
	}
	return n
}

// Subscription is a subscriber's end of one.
type Subscription struct {
	client   *Client
	request  Request
	listener Listener
	// first is the latest SUBSCRIBE outside the dialog.
	first  *sip.Request
	dialog *sipstack.Dialog
}

// Subscribe starts a subscription.
func (c *Client) Subscribe(request Request, listener Listener) *Subscription {
	request.Dialect = cmp.Or(request.Dialect, spiritsbody.RFC)
	s := &Subscription{client: c, request: request, listener: listener}
	c.do(s.start)
	return s
}

func (s *Subscription) describe(req *sip.Request, expires int) *sip.Request {
	r := s.request
	req.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(expires)))
	req.AppendHeader(sip.NewHeader("Event", string(r.Events[0].Name.Package())))
	req.AppendHeader(allowEvents())
	req.AppendHeader(sip.NewHeader("Accept", string(r.Dialect)))
	if expires > 0 || s.dialog == nil {
		sipstack.SetBody(req, string(r.Dialect), r.Dialect.Encode(r.Events...))
	}
	return req
}

func (s *Subscription) start() {
	c := s.client
	s.first = s.describe(c.newRequest(sip.SUBSCRIBE, s.request.Line, c.config.Server), s.request.Expires)
	if s.request.Edit != nil {
		s.request.Edit(s.first)
	}
	if callID := s.first.CallID().Value(); c.subscriptions[callID] == nil {
		c.subscriptions[callID] = s
	}
	send := func(req *sip.Request, onResponse sipstack.ResponseFunc) {
		s.first = req
		c.stack.Request(req, c.config.Server, onResponse)
	}
	c.transact(s.first, send, 0, func(o Outcome) {
		if !o.Accepted() {
			s.forget()
		} else if s.dialog == nil {
			s.establish(c.stack.ClientDialog(o.Request, o.Response, c.config.Server))
		}
		s.listener.Outcome(o)
	})
}

func (s *Subscription) establish(d *sipstack.Dialog) {
	s.dialog, d.Confined, d.Contact = d, true, s.first.Contact()
	d.Follow(s.first)
}

func (s *Subscription) notified(tx *sipstack.ServerTx) {
	req := tx.Request
	if s.dialog == nil && sipstack.ToTag(req) == sipstack.FromTag(s.first) {
		s.establish(tx.Dialog("")) // it has overtaken the 200
	}
	// Forking is prohibited (RFC 3910 §5.3.10), so a second dialog is refused (RFC 6665 §5.4.9).
	if s.dialog == nil || s.dialog.ID != sipstack.ServerDialogID(req) {
		tx.Reply(sip.StatusCallTransactionDoesNotExists)
		return
	}
	if !s.dialog.Receive(tx) {
		return
	}
	n := ReadNotification(req)
	if n.State == Terminated {
		s.forget()
	}
	tx.Reply(sip.StatusOK, s.dialog.Contact)
	s.listener.Notified(n)
}

// Refresh renews a subscription that was accepted for so many seconds, or with zero ends it.
func (s *Subscription) Refresh(expires int) {
	s.client.do(func() {
		send := func(req *sip.Request, onResponse sipstack.ResponseFunc) { s.dialog.Request(req, onResponse) }
		s.client.transact(s.describe(s.dialog.NewRequest(sip.SUBSCRIBE), expires), send, 0, s.listener.Outcome)
	})
}

// Forget loses the subscription, as a restart does. Its next NOTIFY gets 481.
func (s *Subscription) Forget() { s.client.do(s.forget) }

func (s *Subscription) forget() {
	if callID := s.first.CallID().Value(); s.client.subscriptions[callID] == s {
		delete(s.client.subscriptions, callID)
	}
}
