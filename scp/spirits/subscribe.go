package spirits

import (
	"cmp"
	"errors"
	"mime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/services"
)

const (
	statusBadEvent = 489

	defaultExpiry = time.Hour
	maxExpiry     = 24 * time.Hour
	// promptArming is the longest that arming may take before a SUBSCRIBE needs 202 (RFC 3910 §5.3.8).
	promptArming = 200 * time.Millisecond
)

// subscriptionKey lacks our own tag, so that it also finds the other branches of a forked SUBSCRIBE.
type subscriptionKey struct{ callID, subscriberTag string }

// eventHeader is the Event of a subscription (RFC 6665 §8.2.1).
type eventHeader struct {
	pkg spiritsbody.Package
	id  string
}

func (e eventHeader) String() string {
	if e.id == "" {
		return string(e.pkg)
	}
	return string(e.pkg) + ";id=" + e.id
}

func eventOf(req *sip.Request) (e eventHeader, r *refusal) {
	fields := strings.Split(sipstack.Header(req, "Event"), ";")
	e.pkg = spiritsbody.Package(strings.TrimSpace(fields[0]))
	for _, parameter := range fields[1:] {
		if name, value, _ := strings.Cut(parameter, "="); strings.EqualFold(strings.TrimSpace(name), "id") {
			e.id = strings.TrimSpace(value)
		}
	}
	if e.pkg != spiritsbody.INDPs && e.pkg != spiritsbody.UserProf {
		return e, refuse(statusBadEvent, "the event package is not one of SPIRITS", allowEvents())
	}
	return e, nil
}

func expiryOf(text string) (time.Duration, *refusal) {
	if text == "" {
		return defaultExpiry, nil
	}
	seconds, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, refuse(sip.StatusBadRequest, "the expiry is not a number of seconds")
	}
	return min(time.Duration(seconds)*time.Second, maxExpiry), nil
}

func seconds(d time.Duration) string { return strconv.Itoa(int((d + time.Second - 1) / time.Second)) }

// accepts reports whether a request's Accept, if it has one, takes in a dialect.
func accepts(req *sip.Request, dialect spiritsbody.Dialect) bool {
	return req.GetHeader("Accept") == nil || slices.ContainsFunc(sipstack.List(req, "Accept"), func(item string) bool {
		mediaRange, parameters, _ := mime.ParseMediaType(item)
		q, err := strconv.ParseFloat(parameters["q"], 64)
		return (err != nil || q > 0) && slices.Contains([]string{string(dialect), "application/*", "*/*"}, mediaRange)
	})
}

// interest is what a SUBSCRIBE's body asks for.
type interest struct {
	dialect spiritsbody.Dialect
	number  services.Number
	modes   map[spiritsbody.Name]spiritsbody.Mode
	// national is set if the body left the country code out, as the NOTIFY then does.
	national bool
}

// bodyOf returns a request's body, out of its S/MIME if the user has a certificate.
func (n *Notifier) bodyOf(req *sip.Request, user *account) (smime.Entity, *refusal) {
	body, err := user.link.Body(req)
	if err == nil {
		if n.identity != nil && body.IsSecured() {
			return body, refuse(sip.StatusForbidden, "the user has no certificate")
		}
		return body, nil
	}
	r := refuse(smime.Status(err), err.Error())
	if errors.Is(err, smime.ErrUndecipherable) {
		r.body, _ = n.identity.CertsOnly() // a 493 may also go without
	}
	return body, r
}

func (n *Notifier) interestOf(req *sip.Request, pkg spiritsbody.Package, user *account) (in interest, r *refusal) {
	document, r := n.bodyOf(req, user)
	var known bool
	switch in.dialect, known = spiritsbody.DialectOf(document.Type); {
	case r != nil:
		return in, r
	case len(req.Body()) == 0:
		return in, refuse(sip.StatusBadRequest, "a SUBSCRIBE that makes a dialog needs a body")
	case !known:
		return in, refuse(sip.StatusUnsupportedMediaType, "the body is not a SPIRITS document", n.acceptHeader())
	case !accepts(req, in.dialect):
		return in, refuse(sip.StatusNotAcceptable, "Accept lacks "+string(in.dialect), n.acceptHeader())
	}
	events, err := in.dialect.Decode(document.Body)
	if errors.Is(err, spiritsbody.ErrTooLarge) {
		return in, refuse(sip.StatusRequestEntityTooLarge, err.Error())
	} else if err != nil {
		return in, refuse(sip.StatusBadRequest, err.Error())
	}
	if in.number, r = n.lineOf(user, cmp.Or(numberIn(req.To().Address), events[0].Line())); r != nil {
		return in, r
	}
	in.modes = map[spiritsbody.Name]spiritsbody.Mode{}
	for _, e := range events {
		written, err := number.Parse(e.Line())
		switch {
		case err != nil:
			return in, refuse(sip.StatusBadRequest, string(e.Name.LineParameter())+" is not a telephone number")
		case e.Name.Package() != pkg:
			return in, refuse(sip.StatusBadRequest, string(e.Name)+" is not an event of "+string(pkg))
		case !slices.Contains(n.readings(e.Line()), in.number):
			return in, refuse(sip.StatusForbidden, "the body names another line than To")
		}
		in.modes[e.Name], in.national = max(in.modes[e.Name], e.Mode), written != in.number // R outranks N
	}
	return in, nil
}

func (n *Notifier) subscribe(tx *sipstack.ServerTx, user *account) *refusal {
	req := tx.Request
	event, badEvent := eventOf(req)
	expiry, badExpiry := expiryOf(sipstack.Header(req, "Expires"))
	if r := cmp.Or(badEvent, badExpiry); r != nil {
		return r
	}
	key := subscriptionKey{req.CallID().Value(), sipstack.FromTag(req)}
	if sipstack.ToTag(req) != "" {
		return n.resubscribe(tx, user, n.subscriptions[key], event, expiry)
	}
	in, r := n.interestOf(req, event.pkg, user)
	switch {
	case r != nil:
		return r
	case n.subscriptions[key] != nil:
		return refuse(sip.StatusLoopDetected, "the SUBSCRIBE has already come by another way") // RFC 3261 §8.2.2.2
	case user.subscriptions >= n.config.MaxPerUser:
		return refuse(sip.StatusForbidden, "the user has too many subscriptions")
	}
	s := &subscription{notifier: n, key: key, user: user, event: event, interest: in, dialog: tx.Dialog(""), peer: peerOf(tx)}
	s.dialog.Confined = true
	n.subscriptions[key] = s
	user.subscriptions++
	n.config.Logger.Debug("subscribed", "user", user.User, "line", in.number, "events", in.modes)
	if slow := n.config.ArmingTime; slow > promptArming && expiry > 0 {
		s.arming = n.stack.After(slow, func() {
			s.activate()
			s.notifyState()
		})
	} else if expiry > 0 {
		s.activate()
	}
	s.accept(tx, expiry)
	return nil
}

// resubscribe refreshes or ends a subscription. A new body replaces its events.
func (n *Notifier) resubscribe(tx *sipstack.ServerTx, user *account, s *subscription, event eventHeader, expiry time.Duration) *refusal {
	req := tx.Request
	// Another user learns no more than if the dialog did not exist.
	if s == nil || s.terminated || s.dialog.ID != sipstack.ServerDialogID(req) || s.user != user || s.event != event {
		return refuse(sip.StatusCallTransactionDoesNotExists, "there is no such subscription")
	}
	in := s.interest
	if len(req.Body()) > 0 && expiry > 0 {
		var r *refusal
		if in, r = n.interestOf(req, event.pkg, user); r != nil {
			return r
		}
		if in.number != s.number {
			return refuse(sip.StatusForbidden, "a subscription cannot move to another line")
		}
	}
	if s.dialog.Receive(tx) {
		if s.interest = in; s.line != nil {
			s.line.changed()
		}
		s.accept(tx, expiry)
	}
	return nil
}

// accept answers a SUBSCRIBE, and sends the NOTIFY that must follow (RFC 6665 §4.2.1.2).
func (s *subscription) accept(tx *sipstack.ServerTx, expiry time.Duration) {
	status := sip.StatusOK
	if s.line == nil && expiry > 0 {
		status = sip.StatusAccepted
	}
	tx.Reply(status, s.dialog.Contact, sip.NewHeader("Expires", seconds(expiry)), allowEvents(), sip.NewHeader("Accept", string(s.dialect)))
	if s.expiry.Stop(); expiry == 0 {
		s.terminate("timeout")
		return
	}
	s.expires = s.notifier.hooks.Clock.Now().Add(expiry)
	s.expiry = s.notifier.stack.After(expiry, func() { s.terminate("timeout") })
	s.notifyState()
}
