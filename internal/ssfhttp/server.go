// Package ssfhttp offers the IN call layer to SIP servers over HTTP and JSON. A
// server posts what happened in a call and gets what to do: see docs/ssf-api.md.
package ssfhttp

import (
	"cmp"
	"log/slog"
	"net/http"
	"reflect"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// The defaults of Config.
const (
	DefaultMaxCalls     = 50_000
	DefaultCallDuration = 12 * time.Hour
)

const (
	// maxWait is how long a request waits for an instruction or a withdrawal.
	maxWait = 20 * time.Second
	// linger keeps a released call for two SIP transactions: the CANCEL and the INVITE that it ends.
	linger = 64 * time.Second
	// maxWaiters bounds the requests that wait for one call, and maxPollers those that wait for withdrawals.
	maxWaiters = 8
	maxPollers = 64
)

// Config describes a server. Its zero value has no SCP and no triggers.
type Config struct {
	// Layer configures the call layer, but for its Do. Its hidden clock also times the server.
	Layer ssf.Config
	// Attached returns nil while the SCP can be reached.
	Attached func() error
	// MaxCalls bounds the calls in progress, and likewise the released ones that are remembered.
	MaxCalls int
	// CallDuration ends a call whose end the SIP server never reports.
	CallDuration time.Duration
	Logger       *slog.Logger
}

// Server is the API, as an http.Handler.
type Server struct {
	config Config
	logger *slog.Logger
	routes http.Handler
	layer  *ssf.Layer

	// queue guards the rest, and every call.
	queue serial.Queue
	calls map[string]*call
	// released lists the calls that linger, oldest first.
	released    []*call
	withdrawals withdrawals
	closed      bool
}

// New returns a server with no calls.
func New(config Config) *Server {
	config.MaxCalls = cmp.Or(config.MaxCalls, DefaultMaxCalls)
	config.CallDuration = cmp.Or(config.CallDuration, DefaultCallDuration)
	s := &Server{config: config, logger: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), calls: map[string]*call{}}
	config.Layer.Do = s.queue.Do
	s.layer, s.routes = ssf.New(config.Layer), s.newRoutes()
	return s
}

// Accept takes a dialogue that the SCP begins.
func (s *Server) Accept(dialogue *tcap.Dialogue) tcap.Handler { return s.layer.Accept(dialogue) }

// Provision replaces the triggers and the rest of the static data. Calls under way keep what they began with.
func (s *Server) Provision(provisioning ssf.Provisioning) {
	s.queue.Wait(func() { s.layer.Provision(provisioning) })
}

// Calls returns how many are in progress.
func (s *Server) Calls() int {
	calls, _ := s.layer.Held()
	return calls
}

// Close releases every call, which ends its dialogues, and refuses new ones.
func (s *Server) Close() {
	s.queue.Wait(func() {
		s.closed = true
		for _, c := range s.calls {
			if c.release == nil {
				c.model.Fail("the call layer is shutting down")
			}
		}
		for len(s.released) > 0 {
			s.forgetOldest()
		}
	})
}

// begin starts a call, or finds the one that the same request started before.
func (s *Server) begin(id string, setup ssf.Setup) (*call, *problem) {
	switch c := s.calls[id]; {
	case c != nil && reflect.DeepEqual(c.setup, setup):
		return c, nil
	case c != nil:
		return nil, refusal(http.StatusConflict, "id: another call has it")
	case s.closed:
		return nil, refusal(http.StatusServiceUnavailable, "the call layer is shutting down")
	case len(s.calls)-len(s.released) >= s.config.MaxCalls:
		return nil, refusal(http.StatusServiceUnavailable, "the limit on calls in progress is %d", s.config.MaxCalls)
	}
	c := &call{server: s, id: id, setup: setup}
	s.calls[id] = c
	c.expiry = s.after(s.config.CallDuration, func() {
		if c.release == nil {
			s.logger.Warn("call expired", "call", id, "after", s.config.CallDuration)
			c.model.Fail("the call has reached its maximum duration")
		}
	})
	c.model = s.layer.NewCall(c)
	c.model.Start(setup)
	return c, nil
}

func (s *Server) after(d time.Duration, f func()) *clock.Timer {
	return hidden.Of(&s.config.Layer).Clock.AfterFunc(d, func() { s.queue.Do(f) })
}

// retire keeps a released call for a while, so that late events learn how it ended.
func (s *Server) retire(c *call) {
	if len(s.released) == s.config.MaxCalls {
		s.forgetOldest()
	}
	s.released = append(s.released, c)
	c.expiry.Stop()
	c.expiry = s.after(linger, func() {
		for s.calls[c.id] == c {
			s.forgetOldest()
		}
	})
}

func (s *Server) forgetOldest() {
	c := s.released[0]
	s.released[0], s.released = nil, s.released[1:]
	c.expiry.Stop()
	s.withdrawals.remove(c)
	delete(s.calls, c.id)
}
