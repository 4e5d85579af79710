package ssfhttp

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"mime"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sinlab/sinlab/internal/hidden"
)

const (
	maxBody        = 16 << 10
	maxHeader      = 16 << 10
	maxConnections = 1024
	// transferTime is how long a request may take to arrive, and a response to leave.
	transferTime = 10 * time.Second
	idleTime     = 5 * time.Minute
)

// Serve answers requests until the context ends, and then closes the server and the listener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler: s, MaxHeaderBytes: maxHeader, ErrorLog: slog.NewLogLogger(s.logger.Handler(), slog.LevelWarn),
		ReadTimeout: transferTime, WriteTimeout: maxWait + 2*transferTime, IdleTimeout: idleTime,
	}
	defer s.Close()
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.routes.ServeHTTP(w, r) }

func (s *Server) newRoutes() http.Handler {
	mux := http.NewServeMux()
	handle(s, mux, http.MethodPost, "/v1/calls", s.postCall)
	handle(s, mux, http.MethodPost, "/v1/calls/{id}/events", s.postEvent)
	handle(s, mux, http.MethodPost, "/v1/withdrawals/next", s.nextWithdrawal)
	handle(s, mux, http.MethodGet, "/v1/status", s.getStatus)
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		s.refuse(w, r, refusal(http.StatusNotFound, "there is no such route; version 1 has /v1/calls, /v1/calls/ID/events, /v1/withdrawals/next and /v1/status"))
	})
	return mux
}

// handle adds a route. A nil result without a problem is 204.
func handle[T any](s *Server, mux *http.ServeMux, method, path string, serve func(*http.Request) (*T, *problem)) {
	mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != method {
			w.Header().Set("Allow", method)
			s.refuse(w, r, refusal(http.StatusMethodNotAllowed, "this route takes %s", method))
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBody)
		switch result, refused := serve(r); {
		case refused != nil:
			s.refuse(w, r, refused)
		case result == nil:
			w.WriteHeader(http.StatusNoContent)
		default:
			write(w, http.StatusOK, result)
		}
	})
}

func (s *Server) refuse(w http.ResponseWriter, r *http.Request, p *problem) {
	s.logger.Info("request refused", "path", r.URL.Path, "status", p.status, "error", p.Error)
	write(w, p.status, p)
}

func write[T any](w http.ResponseWriter, status int, body *T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // a client that has gone can ask again
}

// read decodes a body. Insisting on its type keeps web pages from posting to a loopback address.
func read[T any](r *http.Request) (body T, refused *problem) {
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); kind != "application/json" {
		return body, refusal(http.StatusUnsupportedMediaType, "the Content-Type must be application/json")
	}
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&body)
	if err == nil {
		if _, err = decoder.Token(); errors.Is(err, io.EOF) {
			return body, nil
		} else if err == nil {
			err = errors.New("more follows it")
		}
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return body, refusal(http.StatusRequestEntityTooLarge, "the body has more than %d bytes", maxBody)
	}
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mistyped.Field == "" {
			return body, refusal(http.StatusBadRequest, "the body is a JSON %s, not an object", mistyped.Value)
		}
		return body, refusal(http.StatusBadRequest, "%s: it cannot be a JSON %s", mistyped.Field, mistyped.Value)
	}
	return body, refusal(http.StatusBadRequest, "the body is not the JSON object of this route: %s", strings.TrimPrefix(err.Error(), "json: "))
}

func (s *Server) postCall(r *http.Request) (*instruction, *problem) {
	body, refused := read[start](r)
	if refused != nil {
		return nil, refused
	}
	setup, err := body.setup()
	if err != nil {
		return nil, refusal(http.StatusBadRequest, "%v", err)
	}
	return s.instruct(r.Context(), 0, func() (*call, *problem) { return s.begin(body.ID, setup) })
}

func (s *Server) postEvent(r *http.Request) (*instruction, *problem) {
	e, refused := read[event](r)
	if refused != nil {
		return nil, refused
	}
	if err := e.validate(); err != nil {
		return nil, refusal(http.StatusBadRequest, "%v", err)
	}
	return s.instruct(r.Context(), e.Attempt, func() (*call, *problem) {
		c := s.calls[r.PathValue("id")]
		if c == nil {
			return nil, refusal(http.StatusNotFound, "there is no such call: it was never started, or was released over %v ago", linger)
		}
		return c, c.report(e)
	})
}

// instruct runs act on the queue, and waits for what the call that it returns is to do after an attempt.
func (s *Server) instruct(ctx context.Context, attempt int, act func() (*call, *problem)) (*instruction, *problem) {
	w := &waiter{attempt: attempt, instruction: make(chan instruction, 1)}
	var c *call
	var refused *problem
	s.queue.Wait(func() {
		if c, refused = act(); refused != nil {
			return
		}
		// The event has had its effect, so a request too many is not refused but told to ask again.
		if c.settle(); len(c.waiters) == maxWaiters {
			w.instruction <- instruction{Action: actionWait}
			return
		}
		c.waiters = append(c.waiters, w)
		c.settle()
	})
	if refused != nil {
		return nil, refused
	}
	if next := await(ctx, s, w.instruction, func() { c.waiters = without(c.waiters, w) }); next != nil {
		return next, nil
	}
	return &instruction{Action: actionWait}, nil
}

func (s *Server) nextWithdrawal(r *http.Request) (*withdrawal, *problem) {
	if _, refused := read[struct{}](r); refused != nil {
		return nil, refused
	}
	poller, w := make(chan withdrawal, 1), &s.withdrawals
	var full bool
	s.queue.Wait(func() {
		if full = len(w.pollers) == maxPollers; !full {
			w.poll(poller)
		}
	})
	if full {
		return nil, refusal(http.StatusTooManyRequests, "%d requests wait for a withdrawal already", maxPollers)
	}
	return await(r.Context(), s, poller, func() { w.pollers = without(w.pollers, poller) }), nil
}

// await returns what comes within maxWait. Otherwise it runs leave on the queue, after which nothing can come.
func await[T any](ctx context.Context, s *Server, result chan T, leave func()) *T {
	if len(result) == 0 {
		ctx, giveUp := context.WithCancel(ctx)
		defer giveUp()
		defer hidden.Of(&s.config.Layer).Clock.AfterFunc(maxWait, giveUp).Stop()
		select {
		case value := <-result:
			return &value
		case <-ctx.Done():
			s.queue.Wait(leave)
		}
	}
	if len(result) == 0 {
		return nil
	}
	return new(<-result)
}

func without[T comparable](list []T, element T) []T {
	return slices.DeleteFunc(list, func(other T) bool { return other == element })
}

func (s *Server) getStatus(*http.Request) (*status, *problem) {
	state := &status{Reason: "no SCP is configured"}
	if attached := s.config.Attached; attached != nil {
		if err := attached(); err != nil {
			state.Reason = err.Error()
		} else {
			state.Attached, state.Reason = true, ""
		}
	}
	s.queue.Wait(func() { state.Calls, state.Dialogues = s.layer.Held() })
	return state, nil
}
