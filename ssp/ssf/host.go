package ssf

import "github.com/sinlab/sinlab/ssp/bcsm"

// Host is the signalling side of one call: a switch's lines, or a SIP entity.
type Host interface {
	// Reach says where a number is served, as far as the host knows.
	Reach(called Number) Reach
	// Present offers the call to setup.Called. The host reports what follows
	// with Trying, Alerting, Answer, Refuse or Redirect. At most one leg is
	// presented at a time.
	Present(setup Setup)
	// Withdraw clears the presented leg, ringing or answered, and keeps the
	// caller. The host reports nothing more about that leg.
	Withdraw(cause Cause)
	// Alerting passes the presented leg's ringing on to the caller.
	Alerting()
	// Answered passes the presented leg's answer on to the caller. A Resource
	// gets it again for each follow-on call.
	Answered()
	// Release clears whatever is left of both legs. It comes exactly once, also
	// after HangUp, and nothing follows it.
	Release(release Release)
	// Trace reports a step of the call model.
	Trace(step Step)
}

// Resource is a Host that has the caller's media. Only such a host can play
// announcements, collect digits, and reroute a call after it was answered.
type Resource interface {
	Host
	// Play plays an announcement to the caller, as early media if the call is
	// not answered, and calls Call.Played when it has ended.
	Play(announcement int)
	// StopPlaying cuts the announcement short. Call.Played must not follow.
	StopPlaying()
}

// Reach is where a number is served.
type Reach uint8

const (
	// Vacant is a number that the host neither serves nor can route.
	Vacant Reach = iota
	// Local is a line or registered phone, so the terminating half runs here.
	Local
	// LocalBusy is a local line that is known to be busy.
	LocalBusy
	// Remote is a number for the next hop.
	Remote
)

// Leg is a party to the call, numbered as in INAP.
type Leg uint8

// The two legs.
const (
	Caller Leg = 1
	Callee Leg = 2
)

// Setup describes a call as it is offered.
type Setup struct {
	// Calling is empty if the caller has no number.
	Calling Number
	Called  Number
	// Withheld means that the callee must learn neither number nor name.
	Withheld bool
	// Name is the caller's name from the SCP, for the callee's display.
	Name string
	// Diversions lists the lines that forwarded the call, the first one dialled first.
	Diversions []Diversion
}

// Diversion is one forwarding of a call.
type Diversion struct {
	From   Number
	Reason DiversionReason
}

// DiversionReason is why a call was forwarded, in the words of RFC 5806.
type DiversionReason string

// The reasons for forwarding.
const (
	Unconditional DiversionReason = "unconditional"
	UserBusy      DiversionReason = "user-busy"
	NoAnswer      DiversionReason = "no-answer"
)

// Release says why a call ends.
type Release struct {
	Cause Cause
	// Status is the SIP final response for a caller who still waits for one.
	Status int
	// By is the party that ended the call; zero means the network or the SCP.
	// With Callee before an answer, the release is the one given to Call.Refuse.
	By Leg
	// Reason explains a release by the network or the SCP in words.
	Reason string
}

// Step is one move of one half of the call model.
type Step struct {
	// Half counts the call's halves from 0. Even ones originate; each
	// forwarding adds a pair.
	Half int
	// DP is the detection point that was processed, or zero for a move
	// without one, such as a service sending the call back to analysis.
	DP bcsm.DP
	// PIC is where the half now is.
	PIC bcsm.PIC
	// Suspended means that the call waits at the DP for the SCP, and PIC is still the one before it.
	Suspended bool
	// Note says what the layer did on its own, such as default handling.
	Note string
}
