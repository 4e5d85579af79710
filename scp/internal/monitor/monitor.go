// Package monitor is interface D of the SPIRITS architecture (RFC 3136): how the
// notifier follows the SCP's calls, beside their services and in the same dialogues.
//
// The SCP holds no lock while it calls a Follower, so a Follower may call back at once.
package monitor

import (
	"time"

	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// Monitor is offered every call.
type Monitor interface {
	// Follow returns nil unless the call is of interest. It must be quick, and must not use call yet.
	Follow(call Call, facts services.Call, terminating bool) Follower
	// Accept is offered the dialogues that are not INAP or CAP, and returns nil to leave them.
	Accept(*tcap.Dialogue) tcap.Handler
}

// Follower is told of one half of one call, in order.
type Follower interface {
	// Met gets the trigger, and then each report.
	Met(Event)
	// Over comes last, when the dialogue has ended.
	Over()
}

// Event is a detection point that the call has met.
type Event struct {
	Type inap.EventType
	// Called is the destination, as far as this dialogue's services have translated it.
	Called services.Number
	Cause  isup.CauseValue
	// Offered is set at a terminating trigger from which the services let the
	// call go on to the line, and Name is then what they show there.
	Offered bool
	Name    string
	// Resume is nil unless the call waits, and must then be called. Once the call has moved on it does nothing.
	Resume func(Decision)
}

// Decision is what becomes of a call that waits. Only an Offered one can do other than Proceed.
type Decision struct {
	Action Action
	To     services.Number
}

// Action is the kind of a Decision.
type Action uint8

const (
	// Proceed leaves the call to its services.
	Proceed Action = iota
	// Busy gives the caller the busy tone.
	Busy
	// Deflect forwards the call to Decision.To.
	Deflect
	// Unanswered applies the line's forwarding on no answer, or else is Busy.
	Unanswered
)

// Want is an event to arm.
type Want struct {
	Type    inap.EventType
	Request bool
}

// Call is the SCP's side. After Over its methods do nothing.
type Call interface {
	// Arm replaces the wanted events. Those that can no longer happen are left out, and one that is met is wanted no more.
	Arm([]Want)
	// Hold asks the switch to wait so long for the decision, and to report if the caller gives up.
	Hold(time.Duration)
	// Release clears the call.
	Release()
}
