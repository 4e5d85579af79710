package phone

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/exchange"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// LineTap sees what passes between a line and its switch.
type LineTap func(line number.Number, fromLine bool, label string)

// Lines are the PSTN phones of a switch.
type Lines struct {
	Exchange *exchange.Exchange
	Tap      LineTap
}

// Dial places a call from the line setup.Calling.
func (l Lines) Dial(setup ssf.Setup, listener Listener) Party {
	party := &line{number: setup.Calling, tap: l.Tap, listener: listener}
	party.did("dials " + string(setup.Called))
	party.circuit = l.Exchange.Dial(setup, party.signal)
	return party
}

// Offer presents a circuit's call to the called line.
func (l Lines) Offer(circuit *exchange.Circuit, setup ssf.Setup, offer Offer) func(exchange.Signal) {
	party := &line{number: setup.Called, tap: l.Tap, circuit: circuit}
	label := "call from " + cmp.Or(string(setup.Calling), "no number")
	if setup.Withheld {
		label = "call from a withheld number"
	}
	if setup.Name != "" {
		label += fmt.Sprintf(", name %q", setup.Name)
	}
	l.Tap(party.number, false, label)
	party.listener = offer(party, setup)
	return party.signal
}

type line struct {
	number   number.Number
	tap      LineTap
	circuit  *exchange.Circuit
	listener Listener
	released sync.Once
}

func (l *line) did(label string) { l.tap(l.number, true, label) }

func (l *line) Ring() {
	l.did("rings")
	l.circuit.Ring()
}

func (l *line) Answer() {
	l.did("answers")
	l.circuit.Answer()
	l.circuit.Then(func() { l.listener(Signal{Kind: Connected}) })
}

func (l *line) Refuse(refusal Refusal) {
	l.did(fmt.Sprintf("refuses, cause %d", refusal.Cause))
	l.circuit.Refuse(refusal.Cause)
	l.leave(refusal.Cause)
}

func (l *line) Redirect(to number.Number) {
	l.did("deflects to " + string(to))
	l.circuit.Deflect(to)
	l.leave(isup.NumberChanged)
}

func (l *line) HangUp() {
	l.did("hangs up")
	l.circuit.HangUp()
	l.leave(isup.NormalClearing)
}

func (l *line) Cut() {
	l.did("line is cut")
	l.circuit.Cut()
	l.leave(isup.TemporaryFailure)
}

// Press shows no keys in the ladder: they may be a PIN.
func (l *line) Press(keys string, _ bool) {
	l.did("presses keys")
	for _, key := range []byte(keys) {
		l.circuit.Press(key)
	}
	l.circuit.Then(func() { l.listener(Signal{Kind: KeysTaken}) })
}

// Refresh has nothing to renew: a switch notices a lost circuit by itself.
func (l *line) Refresh() { l.circuit.Then(func() { l.listener(Signal{Kind: Refreshed}) }) }

func (l *line) leave(cause ssf.Cause) {
	l.circuit.Then(func() { l.release(Signal{Kind: Released, Cause: cause}) })
}

func (l *line) release(signal Signal) { l.released.Do(func() { l.listener(signal) }) }

func (l *line) signal(s exchange.Signal) {
	label := string(s.Kind)
	signal := Signal{Kind: SignalKind(s.Kind), Announcement: s.Announcement, Cause: s.Release.Cause, Tone: string(s.Tone), Reason: s.Release.Reason}
	switch {
	case s.Kind == exchange.Announcing:
		label = fmt.Sprintf("announcement %d", s.Announcement)
	case s.Tone != "":
		label = fmt.Sprintf("%s tone, cause %d", s.Tone, s.Release.Cause)
	case s.Kind == exchange.Released:
		label = fmt.Sprintf("released, cause %d", s.Release.Cause)
	}
	l.tap(l.number, false, label)
	if s.Kind == exchange.Released {
		l.release(signal)
	} else {
		l.listener(signal)
	}
}
