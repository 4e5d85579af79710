package lab

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/harness/phone"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
)

// PhoneOptions change how a run's SIP phones speak. They have no effect on lines.
type PhoneOptions struct {
	// TCP connects the phones over TCP.
	TCP bool
	// Edit may change each request that a phone is about to send.
	Edit func(from number.Number, req *sip.Request)
	// Filter may drop, repeat, delay or rewrite what a phone sends and receives.
	Filter func(at number.Number, packet sipstack.Packet) []sipstack.Delivery
	Timers sipstack.Timers
	// WrongPassword names a phone that does not know its password.
	WrongPassword number.Number
}

// SetPhoneOptions must come before the first call.
func (r *Run) SetPhoneOptions(options PhoneOptions) { r.phoneOptions = options }

// sipPhone is a run's phone. Every run has new sockets, so that nothing late
// from an earlier one can reach it.
type sipPhone struct {
	*phone.SIP
	// registered is the scenario's; the rest is under the run's lock.
	registered bool
	// packets holds all that passed, and registration the part that is not yet in the run's capture.
	packets      []sipstack.Packet
	registration []capture.Record
}

// registrationSeconds outlasts any run, and lets a binding lapse if the harness is killed.
const registrationSeconds = 600

// SIPPhone returns a number's phone, which is registered only if a call has been dialled since.
func (r *Run) SIPPhone(n number.Number) *phone.SIP { return r.sipPhone(n, r.path.callers).SIP }

func (r *Run) sipPhone(n number.Number, at attachment) *sipPhone {
	key := phoneKey{n, at.lane}
	if p := r.phones[key]; p != nil {
		return p
	}
	p := &sipPhone{}
	config := r.phoneConfig(n, at)
	config.Stack.Tap = func(packet sipstack.Packet) { r.update(func() { r.sawAtPhone(p, n, at, packet) }) }
	r.sipFaults.disturb(n, &config.Stack)
	var err error
	if p.SIP, err = phone.NewSIP(config); err != nil {
		r.Abort(fmt.Errorf("opening the phone %s: %w", n, err))
	}
	r.phones[key] = p
	return p
}

// phoneKey tells apart a number's phones at the two ends of a path with several proxies.
type phoneKey struct {
	number number.Number
	at     trace.Lane
}

func (r *Run) phoneConfig(n number.Number, at attachment) phone.SIPConfig {
	options := r.phoneOptions
	config := phone.SIPConfig{
		Number: n, Proxy: at.proxy[0], Offer: r.offer,
		Stack:       sipstack.Config{TLS: r.lab.tls, Timers: options.Timers},
		Credentials: sipstack.Credentials{User: string(n), Password: passwordOf(n)},
		MediaTap:    func(packet media.Packet) { r.update(func() { r.sawRTP(packet) }) },
		AnswerOnCancel: func() (crosses bool) {
			r.update(func() { crosses = r.manners[n].AnswersOnCancel })
			return crosses
		},
	}
	if n == options.WrongPassword {
		config.Credentials.Password = "guess"
	}
	if options.TCP {
		config.Proxy = at.proxy[len(at.proxy)-1]
	}
	ip := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	if foreign := r.lab.config.Proxy; foreign != nil {
		ip = foreign.adapt(&config)
	}
	config.Stack.Listen = sipstack.FreePort(config.Proxy.Transport, ip)
	if options.Edit != nil {
		config.Edit = func(req *sip.Request) { options.Edit(n, req) }
	}
	if options.Filter != nil {
		config.Stack.Filter = func(packet sipstack.Packet) []sipstack.Delivery { return options.Filter(n, packet) }
	}
	return config
}

// sawAtPhone keeps registrations out of the ladder, and out of the capture unless the phone takes part in a call.
func (r *Run) sawAtPhone(p *sipPhone, n number.Number, at attachment, packet sipstack.Packet) {
	if isStray(packet, at) {
		return
	}
	p.packets = append(p.packets, packet)
	if housekeeping(packet) {
		p.registration = append(p.registration, sipRecord(packet))
		return
	}
	r.record.Trace.Packets, p.registration = append(r.record.Trace.Packets, p.registration...), nil
	r.sawSIPWith(phoneLane(n), at.lane, packet)
}

// isStray reports whether a datagram was meant for whoever had the phone's port
// before: it is not from the proxy's address, and nothing like SIP.
func isStray(packet sipstack.Packet, at attachment) bool {
	return packet.Err != nil && !packet.Sent && packet.From.Transport == sipstack.UDP &&
		!slices.Contains(at.proxy, packet.From) && !bytes.Contains(packet.Raw, []byte("SIP/"))
}

// Received returns the SIP messages that have reached a number's phone, retransmissions included.
func (r *Run) Received(n number.Number) (messages []sip.Message) {
	r.update(func() { messages = r.received(n) })
	return messages
}

func (r *Run) received(n number.Number) (messages []sip.Message) {
	for key, p := range r.phones {
		for _, packet := range p.packets {
			if key.number == n && !packet.Sent && packet.Message != nil && !housekeeping(packet) {
				messages = append(messages, packet.Message)
			}
		}
	}
	return messages
}

// AwaitSIP waits for the first message at a number's phone that matches.
func (r *Run) AwaitSIP(n number.Number, expected string, matches func(sip.Message) bool) (found sip.Message) {
	r.Await("the messages to "+string(n), expected, func() bool {
		messages := r.received(n)
		if i := slices.IndexFunc(messages, matches); i >= 0 {
			found = messages[i]
		}
		return found != nil
	})
	return found
}

// registerPhones gives a registered phone to each line that a call could reach.
func (r *Run) registerPhones(from, to number.Number) {
	var fresh []*sipPhone
	enlist := func(n number.Number, at attachment) {
		if p := r.sipPhone(n, at); !p.registered {
			p.registered, fresh = true, append(fresh, p)
		}
	}
	if callees := r.path.callees; callees.lines == nil {
		for _, n := range r.linesInPlay(from, to) {
			enlist(n, callees)
		}
	}
	if err := r.registerAll(fresh, r.lab.config.Patience, registrationSeconds); err != nil {
		r.judgeTCP(err)
		r.Abort(fmt.Errorf("the phones cannot register at %v: %w", r.path.callees.proxy[0], err))
	}
}

// Register renews the binding of a registered phone for so many seconds, or with zero removes it.
func (r *Run) Register(n number.Number, seconds int) {
	if err := r.registerAll([]*sipPhone{r.sipPhone(n, r.path.callees)}, r.lab.config.Patience, seconds); err != nil {
		r.Fail("the REGISTER of "+string(n), "a 2xx", err.Error())
	}
}

// registerAll registers phones at the same time, and returns the first error.
func (r *Run) registerAll(phones []*sipPhone, limit time.Duration, seconds int) error {
	ctx, cancel := context.WithTimeout(r.ctx, limit)
	defer cancel()
	errs := make([]error, len(phones))
	var wg sync.WaitGroup
	for i, p := range phones {
		wg.Go(func() { errs[i] = p.Register(ctx, seconds) })
	}
	wg.Wait()
	return cmp.Or(errs...)
}

func (r *Run) unregisterWithin(limit time.Duration) error {
	var registered []*sipPhone
	for _, p := range r.phones {
		if p.registered {
			p.registered, registered = false, append(registered, p)
		}
	}
	return r.registerAll(registered, limit, 0)
}

// unregisterPhones is also a barrier: a stray INVITE would reach a phone before the answer does.
func (r *Run) unregisterPhones() {
	if err := r.unregisterWithin(r.lab.config.Patience); err != nil {
		r.Abort(fmt.Errorf("the phones cannot unregister at %v: %w", r.path.callees.proxy[0], err))
	}
}

func (r *Run) closePhones() {
	_ = r.unregisterWithin(cleanupPatience) // any that are left belong to a run that has already failed
	for _, p := range r.phones {
		p.Close()
	}
}

// pingFromPhonesInCall waits until a proxy of our own has what the call's phones have sent.
func (r *Run) pingFromPhonesInCall(ctx context.Context) {
	var numbers []number.Number
	r.update(func() {
		if c := r.call; c != nil && !r.path.foreign {
			numbers = append(slices.Clone(c.Offered), c.From)
		}
	})
	for key, p := range r.phones {
		if slices.Contains(numbers, key.number) {
			if err := p.Ping(ctx); err != nil && !errors.Is(err, context.Canceled) {
				r.Abort(fmt.Errorf("the %s does not answer OPTIONS: %w", key.at, err))
			}
		}
	}
}
