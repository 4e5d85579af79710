// Package phone has the harness's telephones: SIP user agents and PSTN lines,
// behind one interface, so that a scenario can drive either.
package phone

import (
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Network is the phones of one kind, as a caller uses them.
type Network interface {
	// Dial places a call. The listener gets the caller's signals.
	Dial(setup ssf.Setup, listener Listener) Party
}

// Party is one phone's part in one call. Its methods are safe for concurrent
// use, and may take effect after they return.
type Party interface {
	// Ring, Answer, Refuse and Redirect are for the callee.
	Ring()
	Answer()
	Refuse(Refusal)
	Redirect(to number.Number)

	HangUp()
	// Press presses keys: in the audio or, on SIP unless inBand, in INFO requests.
	Press(keys string, inBand bool)
	// Cut loses the call without a word, as a crash or a broken line does.
	Cut()
	// Refresh renews the session, as a re-INVITE does. It ends in Refreshed, or
	// in Released if the other end has lost the call.
	Refresh()
}

// Offer takes an incoming call, and returns the listener for the callee's signals.
type Offer func(callee Party, setup ssf.Setup) Listener

// Listener gets a party's signals, one at a time. It must not block.
type Listener func(Signal)

// Refusal is a callee's no, as a line and as a SIP phone say it.
type Refusal struct {
	Cause  ssf.Cause
	Status int
}

// Signal is something that a party hears.
type Signal struct {
	Kind         SignalKind
	Announcement int
	// Cause, Status, Tone and Reason are those that the phone got, with Released.
	// Status also comes with a SIP caller's Connected.
	Cause  ssf.Cause
	Status int
	Tone   string
	Reason string
	// Fault, with Released, says how the network misbehaved while the party hung up.
	Fault string
}

// SignalKind tells signals apart.
type SignalKind string

// The signals.
const (
	Ringback SignalKind = "ringback"
	// Connected tells a caller of the answer, and a callee that the answer arrived.
	Connected SignalKind = "connected"
	Announced SignalKind = "announcement"
	Refreshed SignalKind = "refreshed"
	// KeysTaken says that the network has the keys that were not pressed in band.
	KeysTaken SignalKind = "keys"
	// Released is always the last signal, also for the party that hung up.
	Released SignalKind = "released"
)
