// Package spirits is a SPIRITS notifier (RFC 3910, and its draft 04). It tells
// Internet hosts of events on telephone lines, and offers them the calls for a
// line that is online.
//
// Give [Notifier.Monitor] to an SCP. A line's own triggers open its dialogues, in
// which the SCP then arms what the subscriptions need, beside the line's services.
// docs/spirits.md has the events, the statuses and the limits.
package spirits

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
)

// DefaultMaxPerUser lets a user watch every event of a few lines, each in a subscription of its own.
const DefaultMaxPerUser = 100

// Config sets up a notifier. Only SIP is required, and without Subscribers it refuses everyone.
type Config struct {
	// SIP holds the udp://, tcp:// and tls:// URLs to listen on. Port 0 picks a free one.
	SIP []string
	// Advertise is the host, or host:port, to give as the notifier's address instead of the listener's.
	Advertise string
	TLS       *tls.Config

	// CountryCode completes the numbers that subscribers write without it.
	CountryCode services.Number
	Subscribers []Subscriber
	// MaxPerUser bounds one user's subscriptions. Zero means DefaultMaxPerUser.
	MaxPerUser int
	// ArmingTime simulates a slow network. Above 200 ms, a subscription gets 202
	// and is pending for so long (RFC 3910 §5.3.8).
	ArmingTime time.Duration

	// ISPs are the numbers by which a line goes online.
	ISPs []services.Pattern
	// GatewayPorts are the numbers at which the switch reaches the VoIP gateway, one for each call.
	GatewayPorts []services.Number
	// RingTime is how long an online subscriber has to decide on a call. The default is 20 s.
	RingTime time.Duration

	// Logger gets refusals, and subscriptions at debug level. Nil logs nothing.
	Logger *slog.Logger

	hiddenHooks
}

type hiddenHooks = hidden.Field[hooks]

// hooks are for sinlab's own lab.
type hooks struct {
	Clock  *clock.Clock
	Tap    sipstack.Tap
	Filter sipstack.Filter
	// OpenPort opens a gateway port's audio. By default a port sends back what it hears.
	OpenPort func(port services.Number, config media.Config) (*media.Session, error)
}

// Subscriber is a user who may watch lines, and take their calls.
type Subscriber struct {
	User     string
	Password services.Secret
	Lines    []services.Pattern
	// Host, a SIP URL, is offered the calls of a line that has dialled an ISP and has not registered.
	Host string
}

// account is a subscriber, and what it holds.
type account struct {
	Subscriber
	host          sipstack.Addr
	subscriptions int
	registrations int
}

func (a *account) owns(n services.Number) bool { return number.Listed(a.Lines, n) }

// Notifier is a running notifier. Its methods are safe for concurrent use.
type Notifier struct {
	config   Config
	hooks    hooks
	stack    *sipstack.Stack
	auth     *sipstack.Authenticator
	accounts []*account
	// watched has the keys of lines, for the SCP's goroutines.
	watched sync.Map

	// The rest belongs to the stack's queue.
	byUser        map[string]*account
	lines         map[services.Number]*line
	subscriptions map[subscriptionKey]*subscription
	offers        map[string]*offer // by Call-ID
	freePorts     []services.Number
	closed        bool
}

const realm = "spirits"

// Listen starts a notifier.
func Listen(config Config) (*Notifier, error) {
	if config.MaxPerUser < 0 || config.ArmingTime < 0 || config.RingTime < 0 {
		return nil, errors.New("spirits: a limit or a time is negative")
	}
	config.MaxPerUser = cmp.Or(config.MaxPerUser, DefaultMaxPerUser)
	config.RingTime = cmp.Or(config.RingTime, 20*time.Second)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	hooks := *hidden.Of(&config)
	if hooks.OpenPort == nil {
		hooks.OpenPort = openEcho
	}
	n := &Notifier{
		config: config, hooks: hooks, byUser: map[string]*account{}, lines: map[services.Number]*line{},
		subscriptions: map[subscriptionKey]*subscription{}, offers: map[string]*offer{},
		freePorts: slices.Compact(slices.Sorted(slices.Values(config.GatewayPorts))),
	}
	for _, subscriber := range config.Subscribers {
		if err := n.enrol(subscriber); err != nil {
			return nil, fmt.Errorf("spirits: subscriber %q: %w", subscriber.User, err)
		}
	}
	var err error
	n.stack, err = sipstack.Listen(sipstack.Config{
		Listen: config.SIP, Advertise: config.Advertise, TLS: config.TLS, LargeOverTCP: true, // RFC 3910 §5.3.14
		Clock: hooks.Clock, Tap: hooks.Tap, Filter: hooks.Filter, Logger: config.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("spirits: %w", err)
	}
	n.auth = n.stack.NewAuthenticator(realm, func(user string) (string, bool) {
		if a := n.byUser[user]; a != nil {
			return string(a.Password), true
		}
		return "", false
	})
	n.stack.Serve(sipstack.Handler{Request: n.receive})
	return n, nil
}

func (n *Notifier) enrol(subscriber Subscriber) (err error) {
	if subscriber.User == "" || subscriber.Password == "" || n.byUser[subscriber.User] != nil {
		return errors.New("it needs a password, and a name of its own")
	}
	a := &account{Subscriber: subscriber}
	n.byUser[a.User], n.accounts = a, append(n.accounts, a)
	if a.Host != "" {
		a.host, err = sipstack.ParseURL(a.Host)
	}
	return err
}

// URLs returns the real addresses of Config.SIP.
func (n *Notifier) URLs() (urls []string) {
	for _, addr := range n.stack.Addrs() {
		urls = append(urls, addr.String())
	}
	return urls
}

// Monitor returns the value for an SCP's Config.Monitor. Several SCPs may share it.
func (n *Notifier) Monitor() scp.Monitor { return hidden.In[scp.Monitor, monitor.Monitor]((*tap)(n)) }

// Held returns how many subscriptions and offered calls the notifier holds, once it has handled everything so far.
func (n *Notifier) Held() (subscriptions, calls int) {
	n.stack.Queue().Wait(func() { subscriptions, calls = len(n.subscriptions), len(n.offers) })
	return subscriptions, calls
}

// Close tells each subscriber, once, to subscribe anew (RFC 6665 §4.1.3), lets waiting calls go on, and stops.
func (n *Notifier) Close() {
	n.stack.Queue().Wait(func() {
		n.closed = true
		for _, s := range n.subscriptions {
			s.abandonOutbox()
			s.terminate("deactivated")
		}
		for _, o := range n.offers {
			o.dispose(monitor.Decision{})
		}
		for _, l := range n.lines {
			for _, f := range slices.Clone(l.followers) {
				f.resume(monitor.Decision{})
			}
		}
		n.watched.Clear()
	})
	n.stack.Close()
}

func allowEvents() sip.Header { return sip.NewHeader("Allow-Events", spiritsbody.AllowEvents) }

func acceptBoth() sip.Header {
	return sip.NewHeader("Accept", string(spiritsbody.RFC+", "+spiritsbody.Draft))
}

func (n *Notifier) receive(tx *sipstack.ServerTx) {
	req := tx.Request
	allow := sip.NewHeader("Allow", "SUBSCRIBE, REGISTER, OPTIONS, BYE, ACK, CANCEL")
	switch required := sipstack.List(req, "Require"); {
	case n.closed:
		tx.Reply(sip.StatusServiceUnavailable)
	case len(required) > 0:
		tx.Reply(sip.StatusBadExtension, sip.NewHeader("Unsupported", strings.Join(required, ", ")))
	case req.Method == sip.OPTIONS:
		tx.Reply(sip.StatusOK, allow, allowEvents(), acceptBoth())
	case req.Method == sip.SUBSCRIBE:
		n.authenticated(tx, n.subscribe)
	case req.Method == sip.REGISTER:
		n.authenticated(tx, n.register)
	case sipstack.ToTag(req) != "":
		n.receiveInCall(tx)
	default:
		tx.Reply(sip.StatusMethodNotAllowed, allow)
	}
}

// refusal is a failure response, and the reason that its Warning gives.
type refusal struct {
	status  int
	reason  string
	headers []sip.Header
}

func refuse(status int, reason string, headers ...sip.Header) *refusal {
	return &refusal{status, reason, headers}
}

// authenticated serves a request with good credentials, and answers it if serve refuses.
func (n *Notifier) authenticated(tx *sipstack.ServerTx, serve func(*sipstack.ServerTx, *account) *refusal) {
	user, ok := n.auth.Authenticate(tx, sipstack.AsServer)
	if !ok {
		return
	}
	if r := serve(tx, n.byUser[user]); r != nil {
		n.config.Logger.Info("request refused", "method", string(tx.Request.Method), "user", user, "status", r.status, "reason", r.reason)
		warning := sip.NewHeader("Warning", `399 `+realm+` "`+sipstack.QuoteName(r.reason)+`"`)
		tx.Reply(r.status, append(r.headers, warning)...)
	}
}

// peer is where a subscriber's requests came from.
type peer struct{ source, listens sipstack.Addr }

func peerOf(tx *sipstack.ServerTx) peer { return peer{tx.Peer(), tx.SentBy()} }

// nextHop keeps a subscriber that came by TLS on TLS, whatever its Contact says.
func (n *Notifier) nextHop(d *sipstack.Dialog, p peer) sipstack.Addr {
	if hop := d.NextHop(); hop.Transport == sipstack.TLS || p.source.Transport != sipstack.TLS {
		return hop
	}
	return n.stack.Reach(p.source, p.listens)
}

// answerChallenge returns the request that proves the notifier to a subscriber who asks (RFC 3910
// §8), by the password that they share. It returns nil for any other response, and for a second challenge.
func (a *account) answerChallenge(req *sip.Request, res *sip.Response) *sip.Request {
	if res == nil || res.StatusCode != sip.StatusUnauthorized || req.GetHeader("Authorization") != nil {
		return nil
	}
	again, _ := sipstack.Credentials{User: a.User, Password: string(a.Password)}.Authorize(req, res)
	return again
}
