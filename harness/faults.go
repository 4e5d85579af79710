package harness

import (
	"time"

	"github.com/sinlab/sinlab/internal/harness/lab"
)

// SIPFaults is what befalls the datagrams between a SIP phone and the proxy, both
// ways. The shares are from 0 to 1, and apply to the first transmission of each
// message, so that a call can always get through.
type SIPFaults struct {
	// Seed decides which messages are hit: the same ones in every run.
	Seed uint64
	// Drop spares provisional responses, which SIP does not repeat.
	Drop      float64
	Duplicate float64
	// Reorder holds messages back for 100 ms, so that those just behind overtake them.
	Reorder float64
	// Delay is added to every datagram.
	Delay time.Duration
}

// DisturbSIP sets the faults of the given phones' links or, with none given, of all
// others. It must come before the first Dial. The PSTN run is not disturbed, so it
// shows what the outcome must still be.
func (c *Call) DisturbSIP(faults SIPFaults, phones ...Number) {
	c.run().DisturbSIP(lab.SIPFaults(faults), phones...)
}

// SlowSCP makes the SCP take this long over each instruction from now on; zero
// ends that. The built-in nodes skip the time. For an SCP that is silent, aborts,
// rejects or returns an error, see Script.
func (c *Call) SlowSCP(delay time.Duration) { c.run().SlowSCP(delay) }

// DropAssociation aborts the association with the SCP, and its dialogues with it.
// It returns once the switch or proxy has connected again.
func (c *Call) DropAssociation() { c.run().DropAssociation() }
