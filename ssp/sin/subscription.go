package sin

import (
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
)

// maxSubscription bounds how long a subscription's dialog is kept without a sign of life.
const maxSubscription = 24 * time.Hour

// subscriptionKey lacks the notifier's tag, since a NOTIFY may overtake the 200 that announces it.
type subscriptionKey struct{ callID, subscriberTag string }

// subscription is a dialog that the proxy relays as the SPIRITS gateway (RFC 3910 §2).
// The notifier authenticates and authorises the subscriber.
type subscription struct {
	proxy      *Proxy
	key        subscriptionKey
	id         string
	subscriber *sipstack.Dialog
	notifier   *sipstack.Dialog // nil until the 200 or the first NOTIFY
	expiry     *sipstack.Timer
}

func (p *Proxy) subscribe(tx *sipstack.ServerTx) {
	req := tx.Request
	key := subscriptionKey{req.CallID().Value(), sipstack.FromTag(req)}
	switch {
	case !p.notifier.IsValid():
		tx.Reply(statusBadEvent)
		return
	case p.subscriptions[key] != nil:
		tx.Reply(sip.StatusLoopDetected) // RFC 3261 §8.2.2.2
		return
	case len(p.subscriptions) >= p.cfg.Limits.Subscriptions:
		p.refuseOverload(tx, "too many subscriptions")
		return
	}
	s := &subscription{proxy: p, key: key, id: sipstack.NewTag(), subscriber: tx.Dialog("")}
	s.subscriber.Confined = true
	p.subscriptions[key] = s
	recorded := p.recordRoutes(s.id, tx.Source, p.notifier)
	out := p.forwardInitial(req, req.Recipient, nil, recorded...)
	p.relay(tx, out, p.notifier, func(res *sip.Response) {
		if res.IsSuccess() {
			if s.notifier == nil {
				s.establish(p.stack.ClientDialog(out, res, p.notifier))
			}
			s.keep(sipstack.Header(res, "Expires"))
		}
		tx.Respond(forwardResponse(tx, res, nil, recorded))
	}, func(status int) {
		if status >= 300 {
			s.end()
		}
	})
}

func (s *subscription) establish(notifier *sipstack.Dialog) {
	s.notifier, notifier.Confined = notifier, true
	notifier.SkipRoutes(func(uri sip.Uri) bool { return routeID(uri) == s.id })
	s.subscriber.SetLocalTag(notifier.ID.RemoteTag)
}

// keep holds the dialog for an expiry, and then for as long as the last NOTIFY may take.
func (s *subscription) keep(expires string) {
	if stack := s.proxy.stack; s.proxy.subscriptions[s.key] == s {
		s.expiry.Stop()
		s.expiry = stack.After(min(expiryOf(expires), maxSubscription)+stack.Timers().Timeout(), s.end)
	}
}

func (s *subscription) end() {
	s.expiry.Stop()
	if s.proxy.subscriptions[s.key] == s {
		delete(s.proxy.subscriptions, s.key)
	}
}

func (p *Proxy) findSubscription(tx *sipstack.ServerTx) (s *subscription, fromNotifier bool) {
	id := sipstack.ServerDialogID(tx.Request)
	if s := p.subscriptions[subscriptionKey{id.CallID, id.RemoteTag}]; s != nil && tx.Request.Method == sip.SUBSCRIBE {
		if s.notifier != nil && s.subscriber.ID == id {
			return s, false
		}
	}
	if s := p.subscriptions[subscriptionKey{id.CallID, id.LocalTag}]; s != nil && tx.Request.Method == sip.NOTIFY {
		if tx.Source.AddrPort.Addr() == p.notifier.AddrPort.Addr() && (s.notifier == nil || s.notifier.ID == id) {
			return s, true
		}
	}
	return nil, false
}

func (s *subscription) receive(tx *sipstack.ServerTx, fromNotifier bool) {
	p, req := s.proxy, tx.Request
	if s.notifier == nil {
		s.establish(tx.Dialog(""))
	}
	near, far := s.subscriber, s.notifier
	if fromNotifier {
		near, far = far, near
	}
	refresh(near, req)
	out, hop := p.forwardInDialog(req, far, nil), far.NextHop()
	if fromNotifier {
		// The subscriber may take its route from a NOTIFY (RFC 6665 §4.3).
		for _, h := range append(p.recordRoutes(s.id, tx.Source, hop), headersOfType[*sip.RecordRouteHeader](req)...) {
			out.AppendHeader(h)
		}
	} else {
		hop = p.notifier
	}
	p.relay(tx, out, hop, func(res *sip.Response) {
		if refresh(far, res); res.IsSuccess() && !fromNotifier {
			s.keep(sipstack.Header(res, "Expires"))
		}
		tx.Respond(forwardResponse(tx, res, nil, nil))
	}, func(status int) {
		terminated := strings.HasPrefix(strings.ToLower(sipstack.Header(req, "Subscription-State")), "terminated")
		// A NOTIFY that is challenged comes again.
		terminated = terminated && status != sip.StatusUnauthorized && status != sip.StatusProxyAuthRequired
		if status == sip.StatusCallTransactionDoesNotExists || fromNotifier && (terminated || status == sip.StatusRequestTimeout) {
			s.end()
		}
	})
}
