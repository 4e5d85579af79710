// Package sipstack is the SIP transport and transaction layer (RFC 3261 §17 and
// §18, RFC 6026) under the proxy, the phones and the SPIRITS notifier. It uses
// sipgo's parser and message types, but not its transactions, which reorder the
// messages of a call and share their timers across the process.
//
// A Stack runs on a serial.Queue. Every callback runs on that queue, and every
// method must be called on it unless its comment says otherwise. No method that
// runs on the queue blocks or calls a callback before it returns.
package sipstack

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/shrink"
)

// Limits of a stack.
const (
	MaxMessage     = 65535 // bytes, with the body
	MaxHeaders     = 256
	MaxConnections = 4096
	MaxPending     = 1 << 18 // requests that await the user's final response

	maxUnsent = 4 << 20 // bytes that a peer has not read; then its connection is closed
)

// ErrTimeout ends a client transaction that got no final response.
var ErrTimeout = errors.New("no final SIP response came in time")

// Timers are the base values of RFC 3261 §17.1.1.1. Zero means 500 ms, 4 s and 5 s.
type Timers struct{ T1, T2, T4 time.Duration }

// Timeout is 64·T1: Timers B, F, H, J, L and M.
func (t Timers) Timeout() time.Duration { return 64 * t.T1 }

// Config describes a stack. Only Listen is required.
type Config struct {
	// Listen holds udp://, tcp:// and tls:// URLs. Port 0 picks a free one.
	Listen []string
	// Advertise is the host, or host:port, to write in Via, Contact and
	// Record-Route instead of the listener's.
	Advertise string
	// TLS serves both directions: its certificates when accepting, its roots when dialling.
	TLS *tls.Config
	// TrustedHosts are the only names that are ever looked up, once, by Listen.
	TrustedHosts []string
	// LargeOverTCP tries TCP first for a request of over 1,300 bytes to a UDP
	// address (RFC 3261 §18.1.1). Otherwise it goes as one datagram.
	LargeOverTCP bool

	Timers Timers
	Clock  *clock.Clock
	Queue  *serial.Queue // nil for one of the stack's own
	Tap    Tap
	Filter Filter
	Logger *slog.Logger
}

// Handler receives what matches no transaction.
type Handler struct {
	// Request receives each new request but ACK and CANCEL, and must see that it
	// gets a final response. If it is nil, requests get 405.
	Request func(*ServerTx)
	// Ack receives each ACK for a 2xx that RespondUntilAck is not waiting for.
	Ack func(ack *sip.Request, source Addr)
}

// Stack is one SIP node's sockets and transactions.
type Stack struct {
	cfg       Config
	handler   Handler
	listeners []*listener
	hosts     map[string]netip.Addr
	closed    bool

	stopping context.Context
	stop     context.CancelFunc
	workers  sync.WaitGroup

	conns   map[Addr]*conn
	routes  map[netip.Addr]netip.Addr // peer → our address towards it
	timers  timerHeap
	encoder encoder

	servers  map[serverKey]*ServerTx
	answered finished[serverKey, answered]
	unacked  map[ackKey]*unacked
	clients  map[txKey]*ClientTx
	settled  finished[txKey, *ClientTx]

	serversPeak, clientsPeak shrink.Peak
}

// Listen opens the sockets. Nothing is read until Serve. It is not bound to the queue.
func Listen(cfg Config) (*Stack, error) {
	if len(cfg.Listen) == 0 {
		return nil, errors.New("no SIP address to listen on")
	}
	cfg.Timers = Timers{
		T1: cmp.Or(cfg.Timers.T1, 500*time.Millisecond),
		T2: cmp.Or(cfg.Timers.T2, 4*time.Second),
		T4: cmp.Or(cfg.Timers.T4, 5*time.Second),
	}
	cfg.Queue = cmp.Or(cfg.Queue, new(serial.Queue))
	cfg.Logger = cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler))
	s := &Stack{
		cfg:     cfg,
		conns:   map[Addr]*conn{},
		routes:  map[netip.Addr]netip.Addr{},
		timers:  timerHeap{epoch: cfg.Clock.Now()},
		servers: map[serverKey]*ServerTx{},
		unacked: map[ackKey]*unacked{},
		clients: map[txKey]*ClientTx{},
	}
	var err error
	if s.hosts, err = lookUpAll(cfg.TrustedHosts); err != nil {
		return nil, err
	}
	for _, url := range cfg.Listen {
		l, err := listen(url, cfg)
		if err != nil {
			s.closeListeners()
			return nil, err
		}
		s.listeners = append(s.listeners, l)
	}
	s.stopping, s.stop = context.WithCancel(context.Background())
	return s, nil
}

// Serve starts reading and returns at once. Call it once, from anywhere, before sending.
func (s *Stack) Serve(h Handler) {
	s.handler = h
	for _, l := range s.listeners {
		if l.udp != nil {
			s.workers.Go(func() { s.readDatagrams(l) })
		} else {
			s.workers.Go(func() { s.accept(l) })
		}
	}
}

// Close drops all transactions without calling back, and returns when no
// goroutine or timer is left. It must not be called on the queue.
func (s *Stack) Close() {
	s.cfg.Queue.Wait(func() {
		s.closed = true
		s.timers.clear()
		for _, c := range s.conns {
			c.finish()
		}
		clear(s.conns)
		clear(s.servers)
		clear(s.answered.byKey)
		clear(s.unacked)
		clear(s.clients)
		clear(s.settled.byKey)
	})
	s.stop()
	s.closeListeners()
	s.workers.Wait()
}

func (s *Stack) closeListeners() {
	for _, l := range s.listeners {
		l.close()
	}
}

// Queue returns the queue that the stack runs on. It is not bound to the queue.
func (s *Stack) Queue() *serial.Queue { return s.cfg.Queue }

// Timers returns the timers with their defaults filled in. It is not bound to the queue.
func (s *Stack) Timers() Timers { return s.cfg.Timers }

// Addrs returns the real addresses of Config.Listen, in order. It is not bound to the queue.
func (s *Stack) Addrs() []Addr {
	addrs := make([]Addr, len(s.listeners))
	for i, l := range s.listeners {
		addrs[i] = l.addr
	}
	return addrs
}

// Transactions counts those that are under way, and the finished ones that are
// remembered, for at most Timers.Timeout, to absorb retransmissions.
func (s *Stack) Transactions() (active, finished int) {
	return len(s.servers) + len(s.clients) + len(s.unacked), len(s.answered.byKey) + len(s.settled.byKey)
}

// later runs f after the current event, unless the stack has closed by then.
func (s *Stack) later(f func()) {
	s.cfg.Queue.Do(func() {
		if !s.closed {
			f()
		}
	})
}
