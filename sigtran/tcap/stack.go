package tcap

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// DefaultMaxDialogues is the limit of open dialogues unless Config sets one.
const DefaultMaxDialogues = 250_000

// Route is the way to a peer: an association and a pair of addresses, say.
type Route interface {
	// Send takes over an encoded message. It is called with the dialogue locked, which
	// keeps messages in order, so it must neither call into the stack nor wait for long.
	Send(message []byte) error
}

// Timer is a pending call, such as a *time.Timer.
type Timer interface{ Stop() bool }

// Config sets up a Stack. The zero value opens dialogues and refuses incoming ones.
type Config struct {
	// Accept is asked about each incoming dialogue, and returns the handler that
	// then gets Begun. If it returns nil the context is refused as not supported;
	// it may call Dialogue.Refuse first, to name another.
	Accept func(*Dialogue) Handler
	// Unidirectional gets the messages that belong to no dialogue.
	Unidirectional func(Route, *Message)
	// MaxDialogues bounds the open dialogues. Beyond it Open fails, and a Begin gets
	// the P-abort resourceLimitation.
	MaxDialogues int
	// IdleTimeout is each dialogue's first setting; see Dialogue.SetIdleTimeout.
	IdleTimeout time.Duration
	// AfterFunc stands in for time.AfterFunc.
	AfterFunc func(time.Duration, func()) Timer
}

// Stack is one node's dialogues. Its methods are safe for concurrent use.
type Stack struct {
	config Config

	mu        sync.Mutex // taken after a dialogue's, never before
	dialogues map[TransactionID]*Dialogue
	peak      int // of len(dialogues), since that map was made
	lastID    uint32
	closed    bool
}

// NewStack returns a stack with no dialogues.
func NewStack(config Config) *Stack {
	config.MaxDialogues = cmp.Or(config.MaxDialogues, DefaultMaxDialogues)
	if config.AfterFunc == nil {
		config.AfterFunc = func(d time.Duration, f func()) Timer { return time.AfterFunc(d, f) }
	}
	// A random start keeps a restarted node from taking its predecessor's messages.
	return &Stack{config: config, dialogues: map[TransactionID]*Dialogue{}, lastID: rand.Uint32()}
}

// Open makes a dialogue, which sends nothing until its Begin. With an empty
// context it has no dialogue portion, as in the 1988 recommendations.
func (s *Stack) Open(route Route, context ber.OID, handler Handler) (*Dialogue, error) {
	if route == nil || handler == nil {
		return nil, errors.New("tcap: a dialogue needs a route and a handler")
	}
	d := &Dialogue{stack: s, route: route, context: context, handler: handler, idleTimeout: s.config.IdleTimeout}
	if err := s.add(d); err != nil {
		return nil, err
	}
	return d, nil
}

// Len returns the number of open dialogues.
func (s *Stack) Len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.dialogues)
}

// Returned takes a message of ours, or its first segment, that the network could
// not deliver. A returned Begin aborts its dialogue with the reason.
func (s *Stack) Returned(data []byte, reason error) {
	m := read(data)
	d := s.find(m.OTID)
	if d == nil {
		return
	}
	d.mu.Lock()
	switch {
	case m.Type == Begin && d.state == initiationSent:
		d.abortLocally(reason, nil)
	case m.Type == Continue && d.state == active:
		d.deliver(Indication{Event: Undelivered, Err: reason})
	default:
		d.mu.Unlock()
	}
}

// Drop aborts, without sending anything, every dialogue whose route is lost.
func (s *Stack) Drop(lost func(Route) bool, reason error) {
	for _, d := range s.snapshot() {
		if lost(d.Route()) && d.lockOpen() {
			d.abortLocally(reason, nil)
		}
	}
}

// Close aborts every dialogue, towards the peer and with ErrStackClosed towards
// its handler, and refuses new ones.
func (s *Stack) Close() {
	s.mu.Lock()
	s.closed = true
	s.mu.Unlock()
	for _, d := range s.snapshot() {
		if d.lockOpen() {
			d.giveUp(ErrStackClosed)
		}
	}
}

func (s *Stack) snapshot() []*Dialogue {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.dialogues))
}

func (s *Stack) add(d *Dialogue) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return ErrStackClosed
	}
	if len(s.dialogues) >= s.config.MaxDialogues {
		return fmt.Errorf("%w (%d)", ErrTooManyDialogues, s.config.MaxDialogues)
	}
	for taken := true; taken; _, taken = s.dialogues[d.local] {
		s.lastID++
		d.local = localID(s.lastID)
	}
	s.dialogues[d.local] = d
	s.peak = max(s.peak, len(s.dialogues))
	return nil
}

func (s *Stack) find(id TransactionID) *Dialogue {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.dialogues[id]
}

func (s *Stack) remove(d *Dialogue) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.dialogues, d.local)
	// A map never shrinks, so replace one that a burst has left mostly empty.
	if s.peak > 4096 && len(s.dialogues) < s.peak/16 {
		s.dialogues, s.peak = maps.Collect(maps.All(s.dialogues)), len(s.dialogues)
	}
}

func send(route Route, m *Message) error {
	size := 80 // the transaction and dialogue portions
	for i := range m.Components {
		size += 16 + len(m.Components[i].Parameter)
	}
	encoded, err := m.AppendBinary(make([]byte, 0, size))
	if err != nil {
		return err
	}
	return route.Send(encoded)
}
