package lab

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
)

// ForeignProxy says how to reach a SIN proxy that the lab did not start.
type ForeignProxy struct {
	SIP sipstack.Addr
	// Domain is the host part of the phones' addresses. The default is the proxy's address.
	Domain string
	// SCPListen is the URL at which the lab's SCP waits for the proxy.
	SCPListen string
	// PhoneIP is where the phones listen, by default on the interface that faces
	// the proxy. Advertise is what they give as their address instead.
	PhoneIP   netip.Addr
	Advertise string
	// Credentials, if set, gives what each phone answers a challenge with.
	Credentials func(number.Number) sipstack.Credentials
	// TLS holds the roots by which the phones trust a tls:// proxy. The default is the system's.
	TLS *tls.Config
	// Tssf and NoAnswer are the proxy's timers, which have to be waited out. Zero means those of the network.
	Tssf, NoAnswer time.Duration
}

// adapt fits a phone to the proxy, and returns the address for it to listen on.
func (f *ForeignProxy) adapt(config *phone.SIPConfig) netip.Addr {
	config.Domain, config.Stack.Advertise = f.Domain, f.Advertise
	if f.Credentials != nil {
		config.Credentials = f.Credentials(config.Number)
	}
	if f.SIP.Transport == sipstack.TLS {
		config.Stack.TLS, _ = sipstack.ClientTLS(f.TLS) // without it, opening the phone fails and says why
	}
	if f.PhoneIP.IsValid() {
		return f.PhoneIP
	}
	return sipstack.InterfaceTowards(f.SIP)
}

// Claims tells whether the device's profile declares a feature, and whether it lists its features at all.
func (r *Run) Claims(feature string) (declared, known bool) {
	if claims := r.lab.config.Claims; claims != nil {
		return claims(feature)
	}
	return true, true
}

// NeedUDP makes a run unsupported on a device that is reached over a transport which loses nothing.
func (r *Run) NeedUDP() {
	if foreign := r.lab.config.Proxy; foreign != nil && foreign.SIP.Transport != sipstack.UDP {
		r.Abort(Unsupported("it loses or repeats messages, which happens only over UDP"))
	}
}

// judgeTCP stops a run whose phones cannot register because they alone use TCP.
// That is no fault of the set-up, and one of the device only if it claims TCP.
func (r *Run) judgeTCP(err error) {
	foreign := r.lab.config.Proxy
	if foreign == nil || !r.phoneOptions.TCP || foreign.SIP.Transport == sipstack.TCP || r.ctx.Err() != nil {
		return
	}
	if declared, _ := r.Claims("tcp"); !declared {
		r.Abort(Unsupported("the device takes no SIP over TCP on the same port, and does not declare the feature tcp"))
	}
	r.Fail("a REGISTER over TCP", "a 2xx", err.Error())
}

// retryInterval is the pause between attempts to reach a proxy that may still be starting.
const retryInterval = 100 * time.Millisecond

// ReachProxy registers a phone at the foreign proxy and removes it again, trying
// until the context ends. It does not use OPTIONS, which a proxy need not answer.
func (l *Lab) ReachProxy(ctx context.Context) error {
	lines := l.config.Network.Data.Lines
	if len(lines) == 0 {
		return errors.New("the network has no lines")
	}
	var failure error
	for {
		err := l.withPhone(lines[0].Number, func(p *phone.SIP) error {
			if err := p.Register(ctx, registrationSeconds); err != nil {
				return err
			}
			return p.Register(ctx, 0)
		})
		if err == nil {
			return nil
		}
		// An attempt that was cut short says less than the one before it.
		if failure == nil || ctx.Err() == nil {
			failure = err
		}
		var refusal *phone.RegisterRefusal
		if !errors.As(err, &refusal) || refusal.Status >= 500 {
			select {
			case <-time.After(retryInterval):
				continue
			case <-ctx.Done():
			}
		}
		return fmt.Errorf("the phone %s cannot register at %v: %w", lines[0].Number, l.config.Proxy.SIP, failure)
	}
}

// ClearBindings removes what an earlier run, if it was killed, left registered
// at the foreign proxy. Calls would be forked to those phones too.
func (l *Lab) ClearBindings(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, cleanupPatience)
	defer cancel()
	lines := l.config.Network.Data.Lines
	var wg sync.WaitGroup
	for _, line := range lines[:min(len(lines), maxPhones)] {
		// A registrar that declines is none the worse for it.
		wg.Go(func() { _ = l.withPhone(line.Number, func(p *phone.SIP) error { return p.UnregisterAll(ctx) }) })
	}
	wg.Wait()
}

// withPhone lends a phone that is part of no run, and takes no calls.
func (l *Lab) withPhone(n number.Number, use func(*phone.SIP) error) error {
	foreign := l.config.Proxy
	config := phone.SIPConfig{Number: n, Proxy: foreign.SIP, Offer: l.offer}
	config.Credentials = sipstack.Credentials{User: string(n), Password: passwordOf(n)}
	config.Stack.Timers.T1 = retryInterval
	config.Stack.Listen = sipstack.FreePort(foreign.SIP.Transport, foreign.adapt(&config))
	p, err := phone.NewSIP(config)
	if err != nil {
		return err
	}
	defer p.Close()
	return use(p)
}

// AwaitAttachment waits until the foreign proxy's ASP is active, or the context ends.
func (l *Lab) AwaitAttachment(ctx context.Context) {
	_ = l.paths[verdict.SIP].links[0].server.WaitActive(ctx) // Detached gives the reason
}

// Detached says why no query from the foreign proxy can reach the SCP, or returns nil.
func (l *Lab) Detached() error {
	k := l.paths[verdict.SIP].links[0]
	if err := k.server.Status(); err != nil {
		return err
	}
	if refusal := k.refusal.Load(); refusal != nil {
		return fmt.Errorf("the SCP had to refuse its messages: %w", *refusal)
	}
	return nil
}
