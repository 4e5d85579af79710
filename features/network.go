package features

import (
	. "github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// The lines of the built-in network. Those in 16305551 have an originating and a terminating trigger.
const (
	frontDesk Number = "16305551212" // named; blocks 1900*; 21 is the warehouse
	warehouse Number = "16305551213" // named
	forwarder Number = "16305551214" // always to the warehouse
	sales     Number = "16305551215" // named; in the group; on busy to the warehouse, on no answer to the call centre
	clerk     Number = "16305551216" // in the group, where 31 stands for it
	plain     Number = "16305551217"

	callCentre Number = "18475551212"
	chicago    Number = "13125551212"
	premium    Number = "19005551212"
	notPorted  Number = "17085551213"

	earlyTrigger    Number = "16305552001"
	notifyTrigger   Number = "16305552002"
	continueTrigger Number = "16305552003"
	busyTrigger     Number = "16305552004"

	mayNotCall      Number = "16305553001"
	mayNotBeCalled  Number = "16305553002"
	mayNotCallRates Number = "16305553003" // restricted from 1900*
)

// Its numbers that are no lines.
const (
	freephone          Number = "18005551212"
	freephoneWithSpare Number = "18005551213"
	officeFreephone    Number = "18005551214"
	ported             Number = "17085551212"
	cardAccess         Number = "18775551212"
	vacant             Number = "18475550000"
	noRoute            Number = "19995551212"
)

// Its service keys.
const (
	originatingKey = 1
	freephoneKey   = 2
	terminatingKey = 3
	portabilityKey = 4
	earlyKey       = 10
	notifyKey      = 11
	continueKey    = 12
	busyKey        = 13
)

// The features that a script needs on each half: the trigger, and armed events.
var (
	originatingEvents = Needs(suite.OCS, suite.Events)
	terminatingEvents = Needs(suite.CallForwarding, suite.Events)
)

// complete places a call that is answered, and that the caller ends.
func complete(c *Call, from, to Number) {
	c.Dial(from, to)
	c.Answer()
	c.HangUp(Caller)
}

func notified(event inap.EventType) Event  { return Event{Type: event} }
func requested(event inap.EventType) Event { return Event{Type: event, Request: true} }

// watch is the reply that arms events and lets the call go on.
func watch(events ...Event) Reply { return Send(Arm(events...), &inap.Continue{}) }

func connect(to Number) *inap.Connect { return &inap.Connect{Destination: isup.Called(string(to))} }

func release(cause isup.CauseValue) *inap.ReleaseCall {
	return &inap.ReleaseCall{Cause: isup.Cause{Value: cause, Location: isup.LocationPublicLocal}}
}
