package harness

import (
	"cmp"
	"errors"
	"fmt"
	"maps"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/spiritsbody"
)

// Subscription is a SPIRITS subscription (RFC 3910) to the calls of a line.
type Subscription struct {
	call         *Call
	subscription *lab.Subscription
}

// Mnemonic names an event as RFC 3910 §5.2 does, such as "TAA". An unknown one is an error of the spec.
type Mnemonic string

// Subscribe watches a line for the first of some events. It subscribes as the network's first
// subscriber who may, and returns once the subscription is active.
// The line needs a trigger in the events' half of the call.
func (c *Call) Subscribe(line Number, events ...Mnemonic) Subscription {
	if len(events) == 0 {
		c.run().Abort(errors.New("a subscription needs at least one event"))
	}
	request := subscriber.Request{Line: line}
	for _, event := range events {
		request.Events = append(request.Events, spiritsbody.Watching(c.callEvent(event), spiritsbody.Notification, string(line)))
	}
	return Subscription{c, c.run().Host(lab.HostOptions{Line: line}).Subscribe(request)}
}

func (c *Call) callEvent(mnemonic Mnemonic) spiritsbody.Name {
	name, err := spiritsbody.ParseName(string(mnemonic))
	if name.Package() != spiritsbody.INDPs {
		c.run().Abort(cmp.Or(err, fmt.Errorf("%s is not an event of a call", name)))
	}
	return name
}

// Notification is what a NOTIFY must say. A field that is left empty is not checked.
type Notification struct {
	// Event is required.
	Event                    Mnemonic
	Calling, Called, Dialled Number
	// Cause is "Busy" or "Unreachable", with TB.
	Cause string
}

// Expect waits for the subscription to fire, and checks the event and its mandatory parameters.
func (s Subscription) Expect(n Notification) {
	values := map[spiritsbody.Parameter]string{
		spiritsbody.Calling: string(n.Calling), spiritsbody.Called: string(n.Called),
		spiritsbody.Dialled: string(n.Dialled), spiritsbody.Cause: n.Cause,
	}
	maps.DeleteFunc(values, func(_ spiritsbody.Parameter, value string) bool { return value == "" })
	s.subscription.ExpectEvent(s.call.callEvent(n.Event), values)
}

// ExpectNothing checks that nothing has been notified so far, or since Expect.
func (s Subscription) ExpectNothing() { s.subscription.ExpectNothing() }
