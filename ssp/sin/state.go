package sin

import (
	"fmt"

	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// State is the global state of the CMM/SS paper after one step of the call
// model: the SIP state and the point in call.
type State struct {
	// CallID is that of the caller's INVITE.
	CallID string
	// Event is what SIP last handed over to the call layer: a method, a status
	// code, "key", "played" or "failure".
	Event string
	SIP   bcsm.SIPState
	ssf.Step
}

// String returns the state as in "180: (Proceeding, CALL_SENT) after DP 14 O_Term_Seized".
func (s State) String() string {
	text := fmt.Sprintf("%s: (%s, %s)", s.Event, s.SIP, s.PIC)
	if s.DP != 0 {
		text += " after " + s.DP.String()
	}
	if s.Note != "" {
		text += ": " + s.Note
	}
	return text
}

// phase is how far the SIP side of a call has come.
type phase uint8

const (
	offered phase = iota
	trying
	ringing
	failed
	answered
	ending
)

// The SIP state of each phase. Under RFC 3976 the originating half goes with the
// INVITE client transaction, and the terminating half with the server transaction.
var (
	clientStates = [...]bcsm.SIPState{"Calling", "Proceeding", "Proceeding", "Completed", "Terminated", "Terminated"}
	serverStates = [...]bcsm.SIPState{"Proceeding", "Proceeding", "Proceeding", "Completed", "Terminated", "Terminated"}
	draftStates  = [...]bcsm.SIPState{"INVITE", "100 Trying", "180 Ringing", "4xx-6xx", "200 OK", "BYE"}
)

// Trace implements ssf.Host.
func (c *call) Trace(step ssf.Step) {
	switch step.PIC {
	case bcsm.AnalyzeInfo, bcsm.SelectRoute:
		c.phase = offered // a new INVITE is in the making
	case bcsm.OException, bcsm.TException:
		c.phase = max(c.phase, failed)
	}
	if c.proxy.cfg.Trace == nil {
		return
	}
	states := &clientStates
	if c.mapping == bcsm.Draft2000 {
		states = &draftStates
	} else if step.Half%2 == 1 {
		states = &serverStates
	}
	c.proxy.cfg.Trace(State{CallID: c.caller.ID.CallID, Event: c.event, SIP: states[c.phase], Step: step})
}
