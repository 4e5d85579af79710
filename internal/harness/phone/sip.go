package phone

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
)

// SIPConfig describes a SIP phone.
type SIPConfig struct {
	// Number is empty for a gateway, which takes calls for any number.
	Number number.Number
	// Stack configures the phone's socket. Its one Listen URL must name an IP address.
	Stack sipstack.Config
	// Proxy is where the phone registers and sends its calls.
	Proxy sipstack.Addr
	// Domain is the host part of the phone's addresses. The default is the proxy's address.
	Domain      string
	Credentials sipstack.Credentials
	Offer       Offer
	// Edit, if set, may change each request that the phone is about to send.
	Edit func(*sip.Request)
	// AnswerOnCancel makes the phone answer a call at the moment when its CANCEL arrives.
	AnswerOnCancel func() bool
	MediaTap       func(media.Packet)
}

// SIP is a user agent with a socket of its own.
type SIP struct {
	config SIPConfig
	stack  *sipstack.Stack
	ip     netip.Addr
	// sessions holds the calls that are not over, by Call-ID and local tag.
	sessions map[sessionKey]*session
	// registration is the last REGISTER, whose Call-ID and CSeq the next one follows.
	registration *sip.Request
}

type sessionKey struct{ callID, localTag string }

// NewSIP opens a phone's socket.
func NewSIP(config SIPConfig) (*SIP, error) {
	stack, err := sipstack.Listen(config.Stack)
	if err != nil {
		return nil, err
	}
	p := &SIP{config: config, stack: stack, ip: stack.Addrs()[0].AddrPort.Addr(), sessions: map[sessionKey]*session{}}
	stack.Serve(sipstack.Handler{Request: p.receive})
	return p, nil
}

// Addr returns the phone's own address.
func (p *SIP) Addr() sipstack.Addr { return p.stack.Addrs()[0] }

// Close drops the phone's calls without a word, and frees its sockets.
func (p *SIP) Close() {
	p.stack.Queue().Wait(func() {
		for _, s := range p.sessions {
			s.forget()
		}
	})
	p.stack.Close()
}

// URI returns a number's address in the phone's domain.
func (p *SIP) URI(n number.Number) sip.Uri {
	uri := p.config.Proxy.URI("")
	if p.config.Domain != "" {
		uri = sip.Uri{Scheme: "sip", Host: p.config.Domain}
	}
	return sipstack.WithUser(uri, string(n))
}

// RegisterRefusal is the error for a REGISTER that was answered, but not with a 2xx.
type RegisterRefusal struct {
	Status int
	Reason string
}

func (r *RegisterRefusal) Error() string { return fmt.Sprintf("it answered %d %q", r.Status, r.Reason) }

// Register binds the phone's number for so many seconds, or for the longer time
// on which the registrar insists (RFC 3261 §10.2.8). Zero removes the binding.
func (p *SIP) Register(ctx context.Context, seconds int) error {
	contact := func() sip.Header { return p.stack.Contact(string(p.config.Number), p.config.Proxy) }
	res, err := p.register(ctx, contact, seconds)
	if res != nil && res.StatusCode == sip.StatusIntervalToBrief {
		if least, _ := strconv.Atoi(sipstack.Header(res, "Min-Expires")); seconds > 0 && least > seconds {
			_, err = p.register(ctx, contact, least)
		}
	}
	return err
}

// UnregisterAll removes every binding of the phone's number, whoever made it (RFC 3261 §10.2.2).
func (p *SIP) UnregisterAll(ctx context.Context) error {
	_, err := p.register(ctx, func() sip.Header { return sip.NewHeader("Contact", "*") }, 0)
	return err
}

func (p *SIP) register(ctx context.Context, contact func() sip.Header, seconds int) (*sip.Response, error) {
	res, err := p.Exchange(ctx, func() *sip.Request {
		own := p.URI(p.config.Number)
		req := sipstack.NewRequest(sip.REGISTER, own, own)
		req.Recipient = p.URI("")
		if last := p.registration; last != nil {
			*req.CallID() = *last.CallID()
			// Two ahead leaves room for the last one's answer to a challenge.
			req.CSeq().SeqNo = last.CSeq().SeqNo + 2
		}
		req.AppendHeader(contact())
		req.AppendHeader(sip.NewHeader("Expires", strconv.Itoa(seconds)))
		p.registration = req
		return req
	})
	if err == nil && !res.IsSuccess() {
		err = &RegisterRefusal{res.StatusCode, res.Reason}
	}
	return res, err
}

// Ping waits for any answer to an OPTIONS. By then the proxy has received all that the phone sent before.
func (p *SIP) Ping(ctx context.Context) error {
	_, err := p.Exchange(ctx, func() *sip.Request { return sipstack.NewRequest(sip.OPTIONS, p.URI(p.config.Number), p.URI("")) })
	return err
}

// Exchange sends a request to the proxy and waits for its final response.
func (p *SIP) Exchange(ctx context.Context, build func() *sip.Request) (*sip.Response, error) {
	type final struct {
		res *sip.Response
		err error
	}
	done := make(chan final, 1)
	p.stack.Queue().Do(func() {
		p.request(build(), p.toProxy, func(_ *sip.Request, res *sip.Response, err error) {
			if err != nil || !res.IsProvisional() {
				select {
				case done <- final{res, err}:
				default:
				}
			}
		})
	})
	select {
	case f := <-done:
		return f.res, f.err
	case <-ctx.Done():
		return nil, fmt.Errorf("no response came: %w", context.Cause(ctx))
	}
}

// SendRaw sends bytes to the proxy as they are.
func (p *SIP) SendRaw(raw []byte) {
	p.stack.Queue().Do(func() { p.stack.SendRaw(raw, p.config.Proxy) })
}

type sendFunc func(*sip.Request, sipstack.ResponseFunc)

func (p *SIP) toProxy(req *sip.Request, onResponse sipstack.ResponseFunc) {
	p.stack.Request(req, p.config.Proxy, onResponse)
}

// request sends a request, answering challenges if the phone has credentials.
// The callback gets the form of the request that was answered.
func (p *SIP) request(req *sip.Request, send sendFunc, done func(*sip.Request, *sip.Response, error)) {
	if p.config.Edit != nil {
		p.config.Edit(req)
	}
	var attempt func(*sip.Request)
	attempt = func(req *sip.Request) {
		send(req, func(res *sip.Response, err error) {
			if err == nil && sipstack.IsChallenge(res) && p.config.Credentials.User != "" {
				if authorised, err := p.config.Credentials.Authorize(req, res); err == nil {
					attempt(authorised)
					return
				}
			}
			done(req, res, err)
		})
	}
	attempt(req)
}

func (p *SIP) receive(tx *sipstack.ServerTx) {
	id := sipstack.ServerDialogID(tx.Request)
	switch s := p.sessions[sessionKey{id.CallID, id.LocalTag}]; {
	case s != nil:
		s.receive(tx)
	case id.LocalTag != "" || tx.Request.Method == sip.BYE:
		tx.Reply(sip.StatusCallTransactionDoesNotExists)
	case tx.Request.Method == sip.INVITE:
		p.incoming(tx)
	case tx.Request.Method == sip.OPTIONS:
		tx.Reply(sip.StatusOK)
	default:
		tx.Reply(sip.StatusMethodNotAllowed, sip.NewHeader("Allow", "INVITE, ACK, CANCEL, BYE, INFO, UPDATE, OPTIONS"))
	}
}
