package bcsm

import (
	"fmt"
	"slices"
)

// Mapping names the way in which a host's signalling drives the call model.
type Mapping string

const (
	// Native is a PSTN switch, whose signalling is the call model's own.
	Native Mapping = "native"
	// RFC3976 is the mapping of RFC 3976 §5, the default for SIP.
	RFC3976 Mapping = "rfc3976"
	// Draft2000 is the mapping of the 2000 Internet draft that preceded it.
	Draft2000 Mapping = "draft-2000"
)

// ParseMapping reads the name of a mapping to SIP.
func ParseMapping(name string) (Mapping, error) {
	if m := Mapping(name); m == RFC3976 || m == Draft2000 {
		return m, nil
	}
	return "", fmt.Errorf("%q is not a mapping: choose %s or %s", name, RFC3976, Draft2000)
}

// Signal is what the originating half learns from the called side.
type Signal string

// The signals, named by their SIP responses.
const (
	Trying      Signal = "100"
	Ringing     Signal = "180"
	Answered    Signal = "2xx"
	Redirected  Signal = "3xx"
	Busy        Signal = "486"
	NotAnswered Signal = "408, 480"
	Failed      Signal = "other 4xx-6xx"
)

// Signals returns every signal.
func Signals() []Signal {
	return []Signal{Trying, Ringing, Answered, Redirected, Busy, NotAnswered, Failed}
}

// Reaction is what a signal does to the originating half.
type Reaction struct {
	// DP is processed; zero means that nothing happens.
	DP DP
	// Stay keeps the point in call although the DP is processed.
	Stay bool
}

var switchReactions = map[Signal]Reaction{
	Ringing:     {DP: OTermSeized},
	Answered:    {DP: OAnswer},
	Redirected:  {DP: RouteFailure},
	Busy:        {DP: OCalledPartyBusy},
	NotAnswered: {DP: ONoAnswer},
	Failed:      {DP: RouteFailure},
}

// departures lists where each mapping to SIP differs from a switch.
var departures = map[Mapping]map[Signal]Reaction{
	RFC3976: {
		Ringing:     {DP: OTermSeized, Stay: true},
		NotAnswered: {DP: OAbandon},
		Failed:      {DP: OAbandon},
	},
	// The draft is silent on failures, so those go as on a switch.
	Draft2000: {Trying: {DP: OriginationAuthorized}},
}

// On returns the originating half's reaction to a signal.
func (m Mapping) On(signal Signal) Reaction {
	if reaction, departs := departures[m][signal]; departs {
		return reaction
	}
	return switchReactions[signal]
}

// SIPState is a state of the SIP side, in the words of the mapping's document.
type SIPState string

type stateRow struct {
	state SIPState
	pics  []PIC
}

var originatingSetup = []PIC{ONull, AuthOrigAttempt, CollectInfo, AnalyzeInfo, SelectRoute, AuthCallSetup}

var states = map[Mapping][]stateRow{
	// Figures 5 and 6. A call outlives its INVITE transaction, so the
	// disconnect PICs have no state of it.
	RFC3976: {
		{"Calling", append(slices.Clone(originatingSetup), CallSent)},
		{"Proceeding", []PIC{CallSent, TNull, AuthTermAtt, SelectFacility, PresentCall, TAlerting}},
		{"Completed", []PIC{OException, TException}},
		{"Confirmed", []PIC{TException}},
		{"Terminated", []PIC{OAlerting, OActive, TActive}},
	},
	// The draft's Figures 4 and 5 take messages as states and draw no exceptions.
	Draft2000: {
		{"INVITE", append(slices.Clone(originatingSetup), TNull, AuthTermAtt, SelectFacility, PresentCall)},
		{"100 Trying", []PIC{CallSent}},
		{"180 Ringing", []PIC{OAlerting, TAlerting}},
		{"200 OK", []PIC{OActive, TActive}},
		{"BYE", []PIC{ODisconnect, TDisconnect}},
	},
}

// SIPStates returns the SIP states during which the model can be at a point in call.
func (m Mapping) SIPStates(pic PIC) []SIPState {
	var found []SIPState
	for _, row := range states[m] {
		if slices.Contains(row.pics, pic) {
			found = append(found, row.state)
		}
	}
	return found
}

// statuses holds the final responses that RFC 3976 §5 suggests for a call that
// fails at a DP, the one that we send first.
var statuses = map[DP][]int{
	OriginationDenied:    {403},
	CollectTimeout:       {484},
	InvalidInfo:          {404, 400, 401, 403, 405, 406, 410, 414, 415, 416, 485, 488},
	RouteSelectFailure:   {488},
	AuthorizationFailure: {488, 404, 502},
	TerminationDenied:    {403, 405, 415, 480},
	TCalledPartyBusy:     {486, 600},
	PresentationFailure:  {480},
	TNoAnswer:            {408},
}

// Statuses returns the SIP final responses that RFC 3976 suggests for a call
// that fails at the DP, the usual one first.
func (dp DP) Statuses() []int { return slices.Clone(statuses[dp]) }
