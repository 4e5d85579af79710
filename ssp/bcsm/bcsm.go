// Package bcsm is the basic call state model of ITU-T Q.1204, numbered as in
// RFC 3976 §5, and its mappings to SIP. It is tables only: no I/O and no clock.
package bcsm

import (
	"fmt"
	"slices"
)

// PIC is a point in call: a state of one half of the model.
type PIC string

// The 11 points in call of the originating half and the 8 of the terminating half.
const (
	ONull           PIC = "O_NULL"
	AuthOrigAttempt PIC = "AUTH_ORIG_ATTEMPT"
	CollectInfo     PIC = "COLLECT_INFO"
	AnalyzeInfo     PIC = "ANALYZE_INFO"
	SelectRoute     PIC = "SELECT_ROUTE"
	AuthCallSetup   PIC = "AUTH_CALL_SETUP"
	CallSent        PIC = "CALL_SENT"
	OAlerting       PIC = "O_ALERTING"
	OActive         PIC = "O_ACTIVE"
	ODisconnect     PIC = "O_DISCONNECT"
	OException      PIC = "O_EXCEPTION"

	TNull          PIC = "T_NULL"
	AuthTermAtt    PIC = "AUTH_TERM_ATT"
	SelectFacility PIC = "SELECT_FACILITY"
	PresentCall    PIC = "PRESENT_CALL"
	TAlerting      PIC = "T_ALERTING"
	TActive        PIC = "T_ACTIVE"
	TDisconnect    PIC = "T_DISCONNECT"
	TException     PIC = "T_EXCEPTION"
)

// PICs returns every point in call, in the order of RFC 3976 §5.
func PICs() []PIC {
	return []PIC{
		ONull, AuthOrigAttempt, CollectInfo, AnalyzeInfo, SelectRoute, AuthCallSetup,
		CallSent, OAlerting, OActive, ODisconnect, OException,
		TNull, AuthTermAtt, SelectFacility, PresentCall, TAlerting, TActive, TDisconnect, TException,
	}
}

// DP is a detection point: a transition at which a service can step in.
// These are not the numbers of INAP's EventTypeBCSM.
type DP int

// The 21 detection points of the originating half and the 14 of the terminating half.
// RFC 3976 leaves 15, 18, 20, 32, 34 and 35 unnamed; those names are our reading.
const (
	OriginationAttempt DP = iota + 1
	OriginationDenied
	OriginationAttemptAuthorized
	CollectTimeout
	CollectedInfo
	InvalidInfo
	AnalyzedInfo
	RouteSelectFailure
	RouteSelected
	AuthorizationFailure
	OriginationAuthorized
	RouteFailure
	OCalledPartyBusy
	OTermSeized
	ONoAnswer
	OAnswer
	OConnectionFailure
	OMidCall
	OCalledPartyDisconnect
	ODisconnectComplete
	OAbandon

	TerminationAttempt
	TerminationDenied
	TerminationAuthorized
	TCalledPartyBusy
	TerminatingResourceAvailable
	PresentationFailure
	TTermSeized
	TNoAnswer
	TAnswer
	TConnectionFailure
	TMidCall
	TCalledPartyDisconnect
	TDisconnectComplete
	TAbandon
)

type transition struct {
	name string
	from []PIC
	to   PIC
}

// transitions reads beside Figures 5 and 6 of RFC 3976. Where a DP has more
// origins than the figure draws, SIP is the reason: a phone can refuse a call
// after it was presented, and even after it rang.
var transitions = [...]transition{
	1:  {"Origination_Attempt", []PIC{ONull}, AuthOrigAttempt},
	2:  {"Origination_Denied", []PIC{AuthOrigAttempt}, OException},
	3:  {"Origination_Attempt_Authorized", []PIC{AuthOrigAttempt}, CollectInfo},
	4:  {"Collect_Timeout", []PIC{CollectInfo}, OException},
	5:  {"Collected_Info", []PIC{CollectInfo}, AnalyzeInfo},
	6:  {"Invalid_Info", []PIC{AnalyzeInfo}, OException},
	7:  {"Analyzed_Info", []PIC{AnalyzeInfo}, SelectRoute},
	8:  {"Route_Select_Failure", []PIC{SelectRoute}, OException},
	9:  {"Route_Selected", []PIC{SelectRoute}, AuthCallSetup},
	10: {"Authorization_Failure", []PIC{AuthCallSetup}, OException},
	11: {"Origination_Authorized", []PIC{AuthCallSetup}, CallSent},
	12: {"Route_Failure", []PIC{CallSent, OAlerting}, SelectRoute},
	13: {"O_Called_Party_Busy", []PIC{CallSent, OAlerting}, OException},
	14: {"O_Term_Seized", []PIC{CallSent}, OAlerting},
	15: {"O_No_Answer", []PIC{CallSent, OAlerting}, OException},
	16: {"O_Answer", []PIC{OAlerting}, OActive},
	17: {"O_Connection_Failure", []PIC{OActive}, OException},
	18: {"O_Mid_Call", []PIC{OActive}, OActive},
	19: {"O_Disconnect", []PIC{OActive}, ODisconnect},
	20: {"O_Disconnect_Complete", []PIC{ODisconnect}, ONull},
	21: {"O_Abandon & O_Calling_Party_Disconnect", []PIC{
		ONull, AuthOrigAttempt, CollectInfo, AnalyzeInfo, SelectRoute, AuthCallSetup, CallSent, OAlerting, OActive,
	}, ONull},

	22: {"Termination_Attempt", []PIC{TNull}, AuthTermAtt},
	23: {"Termination_Denied", []PIC{AuthTermAtt}, TException},
	24: {"Termination_Authorized", []PIC{AuthTermAtt}, SelectFacility},
	25: {"T_Called_Party_Busy", []PIC{SelectFacility, PresentCall, TAlerting}, TException},
	26: {"Terminating_Resource_Available", []PIC{SelectFacility}, PresentCall},
	27: {"Presentation_Failure", []PIC{PresentCall, TAlerting}, TException},
	28: {"T_Term_Seized", []PIC{PresentCall}, TAlerting},
	29: {"T_No_Answer", []PIC{TAlerting}, TException},
	30: {"T_Answer", []PIC{TAlerting}, TActive},
	31: {"T_Connection_Failure", []PIC{TActive}, TException},
	32: {"T_Mid_Call", []PIC{TActive}, TActive},
	33: {"T_Disconnect", []PIC{TActive}, TDisconnect},
	34: {"T_Disconnect_Complete", []PIC{TDisconnect}, TNull},
	35: {"T_Abandon", []PIC{TNull, AuthTermAtt, SelectFacility, PresentCall, TAlerting, TActive}, TNull},
}

// DPs returns every detection point, in order.
func DPs() []DP {
	all := make([]DP, 0, TAbandon)
	for dp := OriginationAttempt; dp <= TAbandon; dp++ {
		all = append(all, dp)
	}
	return all
}

func (dp DP) transition() transition {
	if dp < OriginationAttempt || dp > TAbandon {
		return transition{name: "unknown"}
	}
	return transitions[dp]
}

// String returns the number and the name, as in "DP 5 Collected_Info".
func (dp DP) String() string { return fmt.Sprintf("DP %d %s", int(dp), dp.transition().name) }

// Originating reports whether the DP belongs to the originating half.
func (dp DP) Originating() bool { return dp <= OAbandon }

// Leaves reports whether the model has the DP as an exit from the point in call.
func (dp DP) Leaves(pic PIC) bool { return slices.Contains(dp.transition().from, pic) }

// To returns the point in call that follows the DP unless a service redirects the call.
func (dp DP) To() PIC { return dp.transition().to }
