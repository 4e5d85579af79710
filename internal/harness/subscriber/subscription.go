package subscriber

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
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
	Dialect spiritsbody.Dialect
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

// Summary describes a NOTIFY as an onlooker without keys sees it.
func Summary(req *sip.Request) string {
	n, _ := read(req, nil)
	if smime.Of(req).IsSecured() {
		n.Err = nil
		return n.String() + ", with an S/MIME body"
	}
	return n.String()
}

// Read reads a NOTIFY.
func (c *Client) Read(req *sip.Request) Notification {
	n, _ := read(req, c.config.SMIME)
	return n
}

// read also returns the status that answers the NOTIFY.
func read(req *sip.Request, link *smime.Link) (_ Notification, status int) {
	fields := strings.Split(strings.ToLower(sipstack.Header(req, "Subscription-State")), ";")
	n := Notification{Request: req, State: State(strings.TrimSpace(fields[0]))}
	for _, parameter := range fields[1:] {
		if name, value, _ := strings.Cut(parameter, "="); strings.TrimSpace(name) == "reason" {
			n.Reason = strings.TrimSpace(value)
		}
	}
	body, err := link.Body(req)
	if err != nil {
		n.Err = err
		return n, smime.Status(err)
	}
	var known bool
	if n.Dialect, known = spiritsbody.DialectOf(body.Type); known && len(body.Body) > 0 {
		n.Events, n.Err = n.Dialect.Decode(body.Body)
	} else if len(body.Body) > 0 {
		n.Err = fmt.Errorf("its type is %q", body.Type)
	}
	return n, sip.StatusOK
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

func (s *Subscription) describe(req *sip.Request, expires int) error {
	r := s.request
	req.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(expires)))
	req.AppendHeader(sip.NewHeader("Event", string(r.Events[0].Name.Package())))
	req.AppendHeader(allowEvents())
	req.AppendHeader(s.client.accept(string(r.Dialect)))
	if expires == 0 && s.dialog != nil {
		return nil
	}
	return s.client.config.SMIME.SetBody(req, smime.Entity{Type: string(r.Dialect), Body: r.Dialect.Encode(r.Events...)})
}

func (s *Subscription) start() {
	c := s.client
	s.first = c.newRequest(sip.SUBSCRIBE, s.request.Line, c.config.Server)
	if err := s.describe(s.first, s.request.Expires); err != nil {
		s.listener.Outcome(Outcome{Request: s.first, Err: err})
		return
	}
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
	n, status := read(req, s.client.config.SMIME)
	if n.State == Terminated {
		s.forget()
	}
	tx.Reply(status, s.dialog.Contact)
	s.listener.Notified(n)
}

// Refresh renews a subscription that was accepted for so many seconds, or with zero ends it.
func (s *Subscription) Refresh(expires int) {
	s.client.do(func() {
		req := s.dialog.NewRequest(sip.SUBSCRIBE)
		if err := s.describe(req, expires); err != nil {
			s.listener.Outcome(Outcome{Request: req, Err: err})
			return
		}
		send := func(req *sip.Request, onResponse sipstack.ResponseFunc) { s.dialog.Request(req, onResponse) }
		s.client.transact(req, send, 0, s.listener.Outcome)
	})
}

// Forget loses the subscription, as a restart does. Its next NOTIFY gets 481.
func (s *Subscription) Forget() { s.client.do(s.forget) }

func (s *Subscription) forget() {
	if callID := s.first.CallID().Value(); s.client.subscriptions[callID] == s {
		delete(s.client.subscriptions, callID)
	}
}
