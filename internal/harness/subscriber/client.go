// Package subscriber is the Internet host of SPIRITS (RFC 3910): it subscribes to
// a line's events, and takes the calls of a line that is online.
//
// Its methods are safe for concurrent use, and may take effect after they return.
// Its callbacks run one at a time, and must not block.
package subscriber

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/smime"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

// Config describes a client.
type Config struct {
	Stack sipstack.Config
	// Server is the notifier or its gateway. Registrar, if set, gets REGISTER in its place.
	Server, Registrar sipstack.Addr
	// Domain is the host part of the lines' addresses. The default is the server's address.
	Domain string
	// Credentials answer challenges, if they have a password.
	Credentials sipstack.Credentials
	// Challenges makes the notifier prove, with each request, that it knows the same password (RFC 3910 §8).
	Challenges bool
	// SMIME, if set, seals every body, and refuses any that the notifier has not signed.
	SMIME *smime.Link
	// OnCall gets the calls that are offered. If it is nil they are refused.
	OnCall   func(*Call)
	MediaTap func(media.Packet)
}

// Client is one host.
type Client struct {
	config        Config
	stack         *sipstack.Stack
	auth          *sipstack.Authenticator
	subscriptions map[string]*Subscription // by Call-ID
	calls         map[string]*Call
}

// New opens a client.
func New(config Config) (*Client, error) {
	config.Stack.LargeOverTCP = config.SMIME != nil // RFC 3910 §5.3.14
	stack, err := sipstack.Listen(config.Stack)
	if err != nil {
		return nil, err
	}
	config.Registrar = cmp.Or(config.Registrar, config.Server)
	c := &Client{config: config, stack: stack, subscriptions: map[string]*Subscription{}, calls: map[string]*Call{}}
	c.auth = stack.NewAuthenticator("subscriber", func(user string) (string, bool) {
		return config.Credentials.Password, user == config.Credentials.User
	})
	stack.Serve(sipstack.Handler{Request: c.receive})
	return c, nil
}

// Addr returns where the client listens.
func (c *Client) Addr() sipstack.Addr { return c.stack.Addrs()[0] }

// Close stops the client without a word to anyone.
func (c *Client) Close() {
	c.stack.Queue().Wait(func() {
		for _, call := range c.calls {
			call.audio.Close()
		}
	})
	c.stack.Close()
}

func (c *Client) do(f func()) { c.stack.Queue().Do(f) }

func (c *Client) receive(tx *sipstack.ServerTx) {
	method := tx.Request.Method
	if c.config.Challenges && (method == sip.NOTIFY || method == sip.INVITE) {
		if _, proven := c.auth.Authenticate(tx, sipstack.AsServer); !proven {
			return
		}
	}
	switch callID := tx.Request.CallID().Value(); {
	case method == sip.OPTIONS:
		tx.Reply(sip.StatusOK, allowEvents())
	case method == sip.NOTIFY && c.subscriptions[callID] != nil:
		c.subscriptions[callID].notified(tx)
	case method == sip.INVITE && sipstack.ToTag(tx.Request) == "":
		c.offered(tx)
	case method == sip.BYE && c.calls[callID] != nil:
		tx.Reply(sip.StatusOK)
		c.calls[callID].end()
	default:
		tx.Reply(sip.StatusCallTransactionDoesNotExists)
	}
}

func allowEvents() sip.Header { return sip.NewHeader("Allow-Events", spiritsbody.AllowEvents) }

// accept returns the Accept header for some types.
func (c *Client) accept(types ...string) sip.Header {
	if c.config.SMIME != nil {
		types = append(types, smime.Accept)
	}
	return sip.NewHeader("Accept", strings.Join(types, ", "))
}

// URI returns the address of a number, or of the server itself for "".
func (c *Client) URI(n number.Number) sip.Uri {
	uri := c.config.Server.URI(string(n))
	if c.config.Domain != "" {
		uri.Host, uri.Port = c.config.Domain, 0
	}
	return uri
}

func (c *Client) newRequest(method sip.RequestMethod, line number.Number, hop sipstack.Addr) *sip.Request {
	user := c.config.Credentials.User
	req := sipstack.NewRequest(method, c.stack.LocalURI(user, hop), c.URI(line))
	req.Recipient = c.URI("")
	req.AppendHeader(c.stack.Contact(user, hop))
	return req
}

// Outcome is how a request ended: with a final response, or with an error.
type Outcome struct {
	// Request is the last that was sent, so it has any credentials.
	Request  *sip.Request
	Response *sip.Response
	Err      error
}

// Accepted reports whether the response is a 2xx.
func (o Outcome) Accepted() bool { return o.Err == nil && o.Response.IsSuccess() }

func (o Outcome) String() string {
	if o.Err != nil {
		return o.Err.Error()
	}
	text := strconv.Itoa(o.Response.StatusCode) + " " + o.Response.Reason
	if warning := sipstack.Header(o.Response, "Warning"); warning != "" {
		text += " (" + warning + ")"
	}
	return text
}

// maxRetries leaves room for a gateway's challenge, the notifier's, a stale nonce and a 423.
const maxRetries = 4

// transact sends a request, and again with credentials or a longer expiry if it is asked to.
func (c *Client) transact(req *sip.Request, send func(*sip.Request, sipstack.ResponseFunc), retries int, done func(Outcome)) {
	send(req, func(res *sip.Response, err error) {
		var again *sip.Request
		switch {
		case err != nil:
		case res.IsProvisional():
			return
		case sipstack.IsChallenge(res) && c.config.Credentials.Password != "":
			again, _ = c.config.Credentials.Authorize(req, res) // without it, the challenge is the outcome
		case res.StatusCode == sip.StatusIntervalToBrief && sipstack.Header(res, "Min-Expires") != "":
			again = req.Clone()
			again.RemoveHeader("Via")
			again.RemoveHeader("Authorization")
			again.CSeq().SeqNo++
			again.ReplaceHeader(sip.NewHeader("Expires", sipstack.Header(res, "Min-Expires")))
		}
		if again != nil && retries < maxRetries {
			c.transact(again, send, retries+1, done)
		} else {
			done(Outcome{req, res, err})
		}
	})
}

// exchange sends a request outside any dialog, and waits for its outcome.
func (c *Client) exchange(ctx context.Context, hop sipstack.Addr, retries int, build func() *sip.Request) Outcome {
	done := make(chan Outcome, 1)
	c.do(func() {
		send := func(req *sip.Request, onResponse sipstack.ResponseFunc) { c.stack.Request(req, hop, onResponse) }
		c.transact(build(), send, retries, func(o Outcome) { done <- o })
	})
	select {
	case o := <-done:
		return o
	case <-ctx.Done():
		return Outcome{Err: context.Cause(ctx)}
	}
}

// Register says that a line is online for so many seconds, or with zero that it is not.
// The dialect is the one in which its calls are to be offered.
func (c *Client) Register(ctx context.Context, line number.Number, seconds int, dialect spiritsbody.Dialect) Outcome {
	return c.exchange(ctx, c.config.Registrar, 0, func() *sip.Request {
		req := c.newRequest(sip.REGISTER, line, c.config.Registrar)
		req.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(seconds)))
		req.AppendHeader(c.accept("multipart/mixed", media.SDPType, string(dialect)))
		return req
	})
}

// Ping is a barrier. It sends a SUBSCRIBE that no notifier can accept, since a
// gateway would answer OPTIONS itself, and its response follows every earlier NOTIFY.
func (c *Client) Ping(ctx context.Context) error {
	return c.exchange(ctx, c.config.Server, maxRetries, func() *sip.Request {
		req := c.newRequest(sip.SUBSCRIBE, "", c.config.Server)
		*req.CallID() = sip.CallIDHeader(barrierPrefix + sipstack.NewTag())
		req.AppendHeader(sip.NewHeader("Event", string(spiritsbody.INDPs)))
		req.AppendHeader(sip.NewHeader("Expires", "0"))
		return req
	}).Err
}

const barrierPrefix = "barrier-"

// IsPing reports whether a message, which may be nil, belongs to a Ping.
func IsPing(m sip.Message) bool {
	return m != nil && strings.HasPrefix(m.CallID().Value(), barrierPrefix)
}
