package spirits

import (
	"cmp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/scp/internal/monitor"
)

// maxRegistrations bounds the lines that one user has online by REGISTER.
const maxRegistrations = 1024

// host is where a line that is online is offered its calls.
type host struct {
	user    *account
	uri     sip.Uri
	hop     sipstack.Addr
	dialect spiritsbody.Dialect
}

// registration is a subscriber's word that its line is online (RFC 3910 §5.4.2, method A). A line has at most one.
type registration struct {
	host
	// route is a dialog only so that it finds the way to the Contact as a subscription's does.
	route   *sipstack.Dialog
	peer    peer
	expires time.Time
	expiry  *sipstack.Timer
}

func (n *Notifier) register(tx *sipstack.ServerTx, user *account) *refusal {
	req, contact := tx.Request, tx.Request.Contact()
	number, badLine := n.lineOf(user, numberIn(req.To().Address))
	asked := sipstack.Header(req, "Expires")
	if contact != nil {
		parameter, _ := sipstack.Param(contact.Params, "expires")
		asked = cmp.Or(parameter, asked)
	}
	expiry, badExpiry := expiryOf(asked)
	if r := cmp.Or(badLine, badExpiry); r != nil {
		return r
	}
	l := n.line(number)
	defer l.changed()
	switch old := l.registration; {
	case contact == nil: // only a query
	case expiry == 0:
		if old != nil && old.user == user && (contact.Address.Wildcard || contact.Address.String() == old.uri.String()) {
			l.unregister()
		}
	case contact.Address.Wildcard:
		return refuse(sip.StatusBadRequest, "a wildcard Contact needs an expiry of 0")
	case user.registrations >= maxRegistrations && (old == nil || old.user != user):
		return refuse(sip.StatusForbidden, "the user has too many lines online")
	default:
		l.bind(tx, user, expiry)
	}
	headers := []sip.Header{allowEvents()}
	if r := l.registration; r != nil && r.user == user {
		left := seconds(max(r.expires.Sub(n.hooks.Clock.Now()), 0))
		headers = append(headers, &sip.ContactHeader{Address: r.uri, Params: sip.HeaderParams{{K: "expires", V: left}}})
	}
	tx.Reply(sip.StatusOK, headers...)
	return nil
}

func (l *line) bind(tx *sipstack.ServerTx, user *account, expiry time.Duration) {
	n, req := l.notifier, tx.Request
	r := &registration{
		host:  host{user: user, uri: req.Contact().Address, dialect: spiritsbody.RFC},
		route: tx.Dialog(""), peer: peerOf(tx), expires: n.hooks.Clock.Now().Add(expiry),
	}
	if r.route.Confined = true; !accepts(req, spiritsbody.RFC) && accepts(req, spiritsbody.Draft) {
		r.dialect = spiritsbody.Draft
	}
	r.expiry = n.stack.After(expiry, func() {
		l.unregister()
		l.changed()
	})
	l.unregister()
	l.registration = r
	user.registrations++
}

func (l *line) unregister() {
	if r := l.registration; r != nil {
		r.expiry.Stop()
		r.user.registrations--
		l.registration = nil
	}
}

// host returns where the line's calls are offered, if it is online by either method.
func (l *line) host() (to host, online bool) {
	n := l.notifier
	if r := l.registration; r != nil {
		to = r.host
		to.hop = n.nextHop(r.route, r.peer)
		return to, true
	}
	if slices.ContainsFunc(l.followers, func(f *follower) bool { return f.online }) {
		for _, s := range n.data.Load().Subscribers {
			if a := n.accounts[s.User]; a.host.IsValid() && a.owns(l.number) {
				return host{a, a.host.URI(string(l.number)), a.host, spiritsbody.RFC}, true
			}
		}
	}
	return to, false
}

// modemDropped takes the line offline, whatever it registered, and lets the calls through that waited for it.
func (l *line) modemDropped() {
	l.unregister()
	for _, f := range l.followers {
		if o := f.offer; o != nil {
			if o.lineIsFree = true; o.awaitsLine {
				o.dispose(monitor.Decision{})
			}
		}
	}
}
