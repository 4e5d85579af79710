package exchange

import "github.com/sinlab/sinlab/ssp/ssf"

// call joins two circuits. It is the call layer's ssf.Resource.
type call struct {
	exchange       *Exchange
	in             *ssf.Call
	caller, callee *Circuit
	connected      bool
}

func (c *call) Reach(called ssf.Number) ssf.Reach {
	reach := c.exchange.config.Reach(called)
	if reach == ssf.Local && c.exchange.offHook[called] > 0 {
		return ssf.LocalBusy
	}
	return reach
}

func (c *call) Present(setup ssf.Setup) {
	c.exchange.offHook[setup.Called]++
	c.callee = &Circuit{call: c, leg: ssf.Callee, number: setup.Called}
	c.callee.signal = c.exchange.config.Offer(c.callee, setup)
}

func (c *call) Withdraw(cause ssf.Cause) { c.callee.release(ssf.Release{Cause: cause}, "") }

func (c *call) Alerting() { c.caller.send(Signal{Kind: Ringback}) }

func (c *call) Answered() {
	c.connected = true
	c.caller.send(Signal{Kind: Connected})
}

func (c *call) Release(release ssf.Release) {
	c.callee.release(release, "")
	var tone Tone
	if !c.connected {
		tone = toneFor(release.Cause)
	}
	c.caller.release(release, tone)
}

func (c *call) Trace(step ssf.Step) {
	if trace := c.exchange.config.Trace; trace != nil {
		trace(step)
	}
}

// Play takes no time: the line is told which announcement it heard.
func (c *call) Play(announcement int) {
	c.caller.send(Signal{Kind: Announcing, Announcement: announcement})
	c.in.Played()
}

func (c *call) StopPlaying() {}
