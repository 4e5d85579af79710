// Package services holds the service logic of the SCP as pure decisions: the
// facts of a call, the provisioned [Data] and a time go in, and an
// [Instruction] comes out. It knows neither INAP nor SIP, so it cannot tell
// whether a switch or a proxy is asking.
//
// [New] turns Data into a [Logic]. To add a service, implement [Service] and
// name it in [Data.Custom] and [Data.Keys].
package services

import (
	"time"

	"github.com/sinlab/sinlab/internal/number"
)

// Number is a dial string without "+" or separators.
type Number = number.Number

// Pattern is a whole number, or a prefix followed by "*".
type Pattern = number.Pattern

// Service decides what becomes of a call. It is called from many goroutines at
// once, and must not block.
type Service interface {
	Decide(call Call) Instruction
}

// Call holds the facts of a call at a trigger.
type Call struct {
	// Calling is the original caller, also in a forwarded call. It is empty if unknown.
	Calling Number
	// Withheld means that presentation of the caller's identity is restricted.
	Withheld bool
	// Called is the destination, as translated by the services before this one.
	Called Number
	// Redirection is zero unless the call has been forwarded.
	Redirection Redirection
	// Time is the present. A [Logic] hands it to services in the network's time zone.
	Time time.Time
}

// Redirection tells how a call was forwarded.
type Redirection struct {
	By       Number // the line that forwarded last
	Original Number // the line that forwarded first
	Count    int    // how often the call has been forwarded
	Reason   Reason // why By forwarded
}

func (r Redirection) happened() bool { return r.By != "" || r.Count > 0 }

// Reason is a redirecting reason, with the values of Q.763 §3.45.
type Reason uint8

// The reasons for forwarding.
const (
	ReasonBusy          Reason = 1
	ReasonNoReply       Reason = 2
	ReasonUnconditional Reason = 3
)

// Action is the kind of an [Instruction].
type Action uint8

const (
	// Continue lets the call go on to the number that it has.
	Continue Action = iota
	// Connect sends the call to Instruction.To.
	Connect
	// Release ends the call with Instruction.Cause.
	Release
	// Play plays Instruction.Announcement to the caller. It ends in [Played] or [NoResource].
	Play
	// Collect plays Instruction.Announcement and gathers Instruction.Digits. It
	// ends in [Collected], [NoDigits] or [NoResource].
	Collect
)

// Instruction is a service's decision. The zero value lets the call continue.
type Instruction struct {
	Action Action
	// To is the destination of a Connect.
	To Number
	// Redirection is set if a Connect forwards the call, and counts this forwarding.
	Redirection Redirection
	// Name, with Continue or Connect, is shown to the called party.
	Name string
	// Watch, with Continue or Connect, lists the events at which the call is to
	// wait for a further instruction. It replaces any earlier list.
	Watch []Watch
	// Cause is the reason for a Release.
	Cause Cause
	// Announcement is what the caller hears during Play or Collect.
	Announcement Announcement
	// Digits is what Collect gathers.
	Digits Digits
	// Then gives the next instruction, once a watched event has happened or a
	// Play or Collect has ended. It is called at most once, and not at all if
	// the call ends first. A Logic leaves it nil when it has no more to say.
	Then func(Report) Instruction
}

// Cause is a Q.850 cause value.
type Cause uint8

// The causes that the built-in services release with.
const (
	CauseUnallocated         Cause = 1
	CauseRejected            Cause = 21
	CauseNormalUnspecified   Cause = 31
	CauseResourceUnavailable Cause = 47
)

func release(cause Cause) Instruction { return Instruction{Action: Release, Cause: cause} }

func connect(to Number) Instruction { return Instruction{Action: Connect, To: to} }

// Announcement identifies a recorded message: INAP's elementary message id.
type Announcement uint32

// Digits describes the keys to gather from the caller.
type Digits struct {
	// Min and Max bound the count of keys, without End.
	Min, Max int
	// End is the key that ends the entry, '#' or '*', or 0 for none.
	End byte
	// FirstTimeout and InterTimeout bound the wait for the first key and for
	// each later one. Zero leaves them to the switch.
	FirstTimeout, InterTimeout time.Duration
}

// Event is something that a service waits for.
type Event uint8

const (
	// Busy means that the called party is busy.
	Busy Event = iota + 1
	// NoAnswer means that the called party did not answer within the ring time.
	NoAnswer
	// MidCall means that the caller pressed the watched key after answer. Any
	// reply but Continue lets the called party go.
	MidCall
	// Played means that the announcement of a Play has ended.
	Played
	// Collected means that a Collect has gathered its digits.
	Collected
	// NoDigits means that a Collect timed out or got too few digits.
	NoDigits
	// NoResource means that the switch cannot play or collect.
	NoResource
)

// Watch arms an event on the half of the call that triggered.
type Watch struct {
	// Event is Busy, NoAnswer or MidCall.
	Event Event
	// RingTime goes with NoAnswer. Zero leaves it to the switch.
	RingTime time.Duration
	// Key goes with MidCall: '#' or '*'.
	Key byte
}

// Report tells a service what it was waiting for.
type Report struct {
	Event Event
	// Digits goes with Collected. It may end in the end key.
	Digits Secret
	// Time is the present.
	Time time.Time
}
