package exchange

import "github.com/sinlab/sinlab/ssp/ssf"

// Circuit is one party's hold on a call. Once it was released, its methods do nothing.
type Circuit struct {
	call     *call
	leg      ssf.Leg
	number   ssf.Number
	signal   func(Signal)
	released bool
}

// Signal is what the switch does to a circuit.
type Signal struct {
	Kind SignalKind
	// Announcement is the id of the announcement, with Announcing.
	Announcement int
	// Release and Tone come with Released. Only a caller who was not connected hears a tone.
	Release ssf.Release
	Tone    Tone
}

// SignalKind tells the signals apart.
type SignalKind string

// The signals. All but Released go to the caller only.
const (
	Ringback   SignalKind = "ringback"
	Connected  SignalKind = "connected"
	Announcing SignalKind = "announcement"
	Released   SignalKind = "released"
)

// Ring reports that the called phone rings.
func (c *Circuit) Ring() { c.asCallee((*ssf.Call).Alerting) }

// Answer picks the call up.
func (c *Circuit) Answer() { c.asCallee((*ssf.Call).Answer) }

// Refuse turns the call down before answering it.
func (c *Circuit) Refuse(cause ssf.Cause) {
	c.asCallee(func(in *ssf.Call) {
		c.free()
		in.Refuse(cause, 0)
	})
}

// Deflect sends the call to another number before answering it.
func (c *Circuit) Deflect(to ssf.Number) {
	c.asCallee(func(in *ssf.Call) {
		c.free()
		in.Redirect(to)
	})
}

// HangUp ends the party's part in the call.
func (c *Circuit) HangUp() {
	c.do(func(in *ssf.Call) {
		c.free()
		in.HangUp(c.leg)
	})
}

// Press presses a key.
func (c *Circuit) Press(key byte) { c.do(func(in *ssf.Call) { in.Key(c.leg, key) }) }

// Cut breaks the circuit, as a fault in the network does.
func (c *Circuit) Cut() {
	c.do(func(in *ssf.Call) {
		c.free()
		in.Fail("the connection failed")
	})
}

// Then calls f among the switch's callbacks, once it has handled what the circuit did before.
func (c *Circuit) Then(f func()) { c.call.exchange.queue.Do(f) }

func (c *Circuit) do(event func(*ssf.Call)) {
	c.call.exchange.queue.Do(func() {
		if !c.released {
			event(c.call.in)
		}
	})
}

func (c *Circuit) asCallee(event func(*ssf.Call)) {
	if c.leg == ssf.Callee {
		c.do(event)
	}
}

func (c *Circuit) send(signal Signal) {
	if !c.released {
		c.signal(signal)
	}
}

func (c *Circuit) free() {
	c.released = true
	offHook := c.call.exchange.offHook
	if offHook[c.number]--; offHook[c.number] == 0 {
		delete(offHook, c.number)
	}
}

func (c *Circuit) release(release ssf.Release, tone Tone) {
	if c != nil && !c.released {
		c.free()
		c.signal(Signal{Kind: Released, Release: release, Tone: tone})
	}
}
