package spirits

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
)

// Data is what a notifier is provisioned with. Its slices must not change once a notifier has it.
type Data struct {
	// CountryCode completes the numbers that subscribers write without it.
	CountryCode services.Number
	Subscribers []Subscriber

	// ISPs are the numbers by which a line goes online.
	ISPs []services.Pattern
	// GatewayPorts are the numbers at which the switch reaches the VoIP gateway, one for each call.
	GatewayPorts []services.Number
	// RingTime is how long an online subscriber has to decide on a call. The default is 20 s.
	RingTime time.Duration
}

// Subscriber is a user who may watch lines, and take their calls.
type Subscriber struct {
	User     string
	Password services.Secret
	Lines    []services.Pattern
	// Host, a SIP URL, is offered the calls of a line that has dialled an ISP and has not registered.
	Host string
	// Certificate, if set, must sign every body from the user, and every body to the
	// user is encrypted for it and signed. It needs Config.SMIME.
	Certificate *x509.Certificate
}

func (s Subscriber) owns(n services.Number) bool { return number.Listed(s.Lines, n) }

// account is a subscriber, and what it holds.
type account struct {
	Subscriber
	host sipstack.Addr
	// link is nil for a user without S/MIME.
	link          *smime.Link
	subscriptions int
	registrations int
}

// SetData replaces the data, or returns an error and keeps the old. Calls go on.
// A user who may no longer watch a line loses its subscriptions, its registration and
// the calls that ring for it. One whose password or certificate has changed starts anew.
func (n *Notifier) SetData(data Data) error {
	accounts, err := n.enrol(data)
	if err == nil {
		n.stack.Queue().Wait(func() { n.apply(data, accounts) })
	}
	return err
}

// enrol checks the data, and returns its accounts by user.
func (n *Notifier) enrol(data Data) (map[string]*account, error) {
	if data.RingTime < 0 {
		return nil, errors.New("spirits: the ring time is negative")
	}
	accounts := map[string]*account{}
	for _, s := range data.Subscribers {
		a, err := n.newAccount(s)
		if err == nil && accounts[s.User] != nil {
			err = errors.New("it is listed twice")
		}
		if err != nil {
			return nil, fmt.Errorf("spirits: subscriber %q: %w", s.User, err)
		}
		accounts[s.User] = a
	}
	return accounts, nil
}

func (n *Notifier) newAccount(s Subscriber) (_ *account, err error) {
	a := &account{Subscriber: s}
	if s.User == "" || s.Password == "" {
		return nil, errors.New("it needs a name and a password")
	}
	if s.Host != "" {
		if a.host, err = sipstack.ParseURL(s.Host); err != nil {
			return nil, err
		}
	}
	if s.Certificate == nil {
		return a, nil
	}
	if n.identity == nil {
		return nil, errors.New("it has a certificate, but the notifier has no S/MIME key of its own")
	}
	a.link = &smime.Link{Own: n.identity, Peer: s.Certificate}
	return a, smime.Check(s.Certificate)
}

func (n *Notifier) apply(data Data, accounts map[string]*account) {
	for user, a := range accounts {
		if old := n.accounts[user]; old != nil && old.Password == a.Password && old.Certificate.Equal(a.Certificate) {
			old.Subscriber, old.host, accounts[user] = a.Subscriber, a.host, old
		}
	}
	data.RingTime = cmp.Or(data.RingTime, 20*time.Second)
	data.GatewayPorts = slices.Compact(slices.Sorted(slices.Values(data.GatewayPorts)))
	n.data.Store(&data)
	n.accounts = accounts

	keeps := func(user *account, line services.Number) bool { return accounts[user.User] == user && user.owns(line) }
	for _, s := range n.subscriptions {
		if keeps(s.user, s.number) {
			continue
		}
		s.withholdEvents()
		// The reasons are those of RFC 6665 §4.1.3.
		if now := accounts[s.user.User]; now != nil && now.owns(s.number) {
			s.terminate("deactivated")
		} else {
			s.terminate("rejected")
		}
	}
	for _, o := range n.offers {
		if o.dialog == nil && !keeps(o.user, o.follower.served) {
			o.dispose(monitor.Decision{})
		}
	}
	for _, l := range n.lines {
		if r := l.registration; r != nil && !keeps(r.user, l.number) {
			l.unregister()
			l.changed()
		}
	}
}
