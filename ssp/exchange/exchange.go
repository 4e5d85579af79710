// Package exchange is a simulated PSTN switch (an SSP): lines and trunks that
// dial, ring, answer and hear tones, on the IN call layer of package ssf.
package exchange

import (
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Config describes a switch. Its functions run one at a time and must not block.
type Config struct {
	// Layer configures the call layer. Its Do and Native are set by New.
	Layer ssf.Config
	// Reach says whether a number is a line of the switch (ssf.Local), lies
	// behind a trunk (ssf.Remote), or neither. The switch knows which are busy.
	Reach func(ssf.Number) ssf.Reach
	// Offer presents a call to a line or trunk, which acts through the circuit.
	// It returns the function that takes the circuit's signals.
	Offer func(*Circuit, ssf.Setup) func(Signal)
	// Trace, if set, sees each step of the call model.
	Trace func(ssf.Step)
}

// Exchange is a running switch. Its methods, and those of its circuits, are safe
// for concurrent use and may take effect after they return.
type Exchange struct {
	config Config
	queue  serial.Queue
	layer  *ssf.Layer
	// offHook counts the circuits that each number holds.
	offHook map[ssf.Number]int
}

// New returns a switch with no calls.
func New(config Config) *Exchange {
	x := &Exchange{config: config, offHook: map[ssf.Number]int{}}
	config.Layer.Do, config.Layer.Native = x.queue.Do, true
	x.layer = ssf.New(config.Layer)
	return x
}

// Dial places a call, and returns the caller's circuit.
func (x *Exchange) Dial(setup ssf.Setup, signal func(Signal)) *Circuit {
	c := &call{exchange: x}
	c.caller = &Circuit{call: c, leg: ssf.Caller, number: setup.Calling, signal: signal}
	x.queue.Do(func() {
		x.offHook[setup.Calling]++
		c.in = x.layer.NewCall(c)
		c.in.Start(setup)
	})
	return c.caller
}

// Held returns how many calls and dialogues the switch holds once it has handled
// everything so far. It must not be called from one of the switch's callbacks.
func (x *Exchange) Held() (calls, dialogues int) {
	x.queue.Wait(func() { calls, dialogues = x.layer.Held() })
	return calls, dialogues
}
