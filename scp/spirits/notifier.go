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
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
)

// DefaultMaxPerUser lets a user watch every event of a few lines, each in a subscription of its own.
const DefaultMaxPerUser = 100

// Config sets up a notifier. Only SIP is required, and without subscribers it refuses everyone.
type Config struct {
	// SIP holds the udp://, tcp:// and tls:// URLs to listen on. Port 0 picks a free one.
	SIP []string
	// Advertise is the host, or host:port, to give as the notifier's address instead of the listener's.
	Advertise string
	TLS       *tls.Config
	// SMIME, an RSA key pair, signs and decrypts the bodies of subscribers who have a certificate.
	SMIME *tls.Certificate

	Data Data
	// MaxPerUser bounds one user's subscriptions. Zero means DefaultMaxPerUser.
	MaxPerUser int
	// ArmingTime simulates a slow network. Above 200 ms, a subscription gets 202
	// and is pending for so long (RFC 3910 §5.3.8).
	ArmingTime time.Duration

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

// Notifier is a running notifier. Its methods are safe for concurrent use.
type Notifier struct {
	config   Config
	hooks    hooks
	stack    *sipstack.Stack
	auth     *sipstack.Authenticator
	identity *smime.Identity
	// The SCP's goroutines read data, and watched, which has the keys of lines.
	data    atomic.Pointer[Data]
	watched sync.Map

	// The rest belongs to the stack's queue.
	accounts      map[string]*account // by user
	lines         map[services.Number]*line
	subscriptions map[subscriptionKey]*subscription
	offers        map[string]*offer // by Call-ID
	// freed has, for each gateway port, the count of offersEnded when it was last given back.
	freed       map[services.Number]uint64
	offersEnded uint64
	closed      bool
}

const realm = "spirits"

// Listen starts a notifier.
func Listen(config Config) (*Notifier, error) {
	if config.MaxPerUser < 0 || config.ArmingTime < 0 {
		return nil, errors.New("spirits: a limit or a time is negative")
	}
	config.MaxPerUser = cmp.Or(config.MaxPerUser, DefaultMaxPerUser)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	hooks := *hidden.Of(&config)
	if hooks.OpenPort == nil {
		hooks.OpenPort = openEcho
	}
	n := &Notifier{
		config: config, hooks: hooks, lines: map[services.Number]*line{},
		subscriptions: map[subscriptionKey]*subscription{}, offers: map[string]*offer{}, freed: map[services.Number]uint64{},
	}
	var err error
	if config.SMIME != nil {
		if n.identity, err = smime.NewIdentity(*config.SMIME); err != nil {
			return nil, fmt.Errorf("spirits: %w", err)
		}
	}
	accounts, err := n.enrol(config.Data)
	if err != nil {
		return nil, err
	}
	n.apply(config.Data, accounts)
	n.config.Data = Data{} // so that it is freed once it is replaced
	n.stack, err = sipstack.Listen(sipstack.Config{
		Listen: config.SIP, Advertise: config.Advertise, TLS: config.TLS, LargeOverTCP: true, // RFC 3910 §5.3.14
		Clock: hooks.Clock, Tap: hooks.Tap, Filter: hooks.Filter, Logger: config.Logger,
	})
	if err != nil {
		return nil, fmt.Errorf("spirits: %w", err)
	}
	n.auth = n.stack.NewAuthenticator(realm, func(user string) (string, bool) {
		if a := n.accounts[user]; a != nil {
			return string(a.Password), true
		}
		return "", false
	})
	n.stack.Serve(sipstack.Handler{Request: n.receive})
	return n, nil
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

func (n *Notifier) acceptHeader() sip.Header {
	types := string(spiritsbody.RFC + ", " + spiritsbody.Draft)
	if n.identity != nil {
		types += ", " + smime.Accept
	}
	return sip.NewHeader("Accept", types)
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
		tx.Reply(sip.StatusOK, allow, allowEvents(), n.acceptHeader())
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
	body    smime.Entity
}

func refuse(status int, reason string, headers ...sip.Header) *refusal {
	return &refusal{status: status, reason: reason, headers: headers}
}

// authenticated serves a request with good credentials, and answers it if serve refuses.
func (n *Notifier) authenticated(tx *sipstack.ServerTx, serve func(*sipstack.ServerTx, *account) *refusal) {
	user, ok := n.auth.Authenticate(tx, sipstack.AsServer)
	if !ok {
		return
	}
	if r := serve(tx, n.accounts[user]); r != nil {
		n.config.Logger.Info("request refused", "method", string(tx.Request.Method), "user", user, "status", r.status, "reason", r.reason)
		warning := sip.NewHeader("Warning", `399 `+realm+` "`+sipstack.QuoteName(r.reason)+`"`)
		res := tx.NewResponse(r.status, append(r.headers, warning)...)
		if r.body.Body != nil {
			sipstack.SetBody(res, r.body.Type, r.body.Body)
		}
		tx.Respond(res)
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
