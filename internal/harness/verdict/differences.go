package verdict

import (
	"slices"

	"github.com/sinlab/sinlab/sigtran/inap"
)

// Difference is a way in which SIP and the PSTN rightly differ. Nothing else may.
type Difference struct {
	ID     string `json:"id"`
	Clause string `json:"clause"`
	PSTN   string `json:"pstn"`
	SIP    string `json:"sip"`
}

// The documented differences.
var (
	FailureIsAbandon = Difference{
		ID: "failure-is-abandon", Clause: "RFC 3976 §5.1",
		PSTN: "A call that fails or rings out on the called side meets routeSelectFailure or oNoAnswer, where a service can reroute it. Busy always meets oCalledPartyBusy.",
		SIP:  "Every 4xx to 6xx but 486 meets DP 21, which is oAbandon and cannot be rerouted. A device may also do as the switch does.",
	}
	BusyIsKnownLate = Difference{
		ID: "busy-is-known-late", Clause: "RFC 3976 §5.2",
		PSTN: "A busy line is found at SELECT_FACILITY.",
		SIP:  "Only the phone knows that it is busy, so facilitySelectedAndAvailable may come before tBusy.",
	}
	CodeIsOpen = Difference{
		ID: "code-is-open", Clause: "RFC 3976 §5.1, §5.2",
		PSTN: "A refused caller gets a cause and a tone.",
		SIP:  "The RFC requires a non-2xx response and only suggests its code. Another code is a warning, and a failure under --strict.",
	}
)

// Differences returns the table of documented differences.
func Differences() []Difference { return []Difference{FailureIsAbandon, BusyIsKnownLate, CodeIsOpen} }

// calledSideFailure returns the index of the report by which the switch told of
// a failure that RFC 3976 sends to DP 21, or -1. The status is the SIP caller's.
func calledSideFailure(reports []Report, status int) int {
	return slices.IndexFunc(reports, func(r Report) bool {
		return r.Event == inap.RouteSelectFailure || r.Event == inap.ONoAnswer || r.Event == inap.OCalledPartyBusy && status == busyEverywhere
	})
}

// busyEverywhere is busy to a switch, and to RFC 3976 §5.1 a 6xx like any other.
const busyEverywhere = 600

// sinceRerouting returns two dialogues' reports after the failures that both sides
// reported alike and were rerouted at. Only a later one can be FailureIsAbandon.
func sinceRerouting(pstn, sip *Dialogue) (want, got []Report) {
	want, got = pstn.Reports, sip.Reports
	for pstn.Rerouted && sip.Rerouted {
		n := calledSideFailure(want, 0) + 1
		if n == 0 || n > len(got) || !want[n-1].Request || !slices.Equal(want[:n], got[:n]) {
			break
		}
		want, got = want[n:], got[n:]
	}
	return want, got
}

// abandonsInstead reports whether two dialogues differ only by FailureIsAbandon.
// Either event shows only if it was armed.
func abandonsInstead(pstn, sip []Report, result Result, status int) bool {
	if i := calledSideFailure(pstn, status); i >= 0 {
		pstn = pstn[:i]
	} else if !result.Refusal() || result == Busy && status != busyEverywhere {
		return false
	}
	if last := len(sip) - 1; last >= 0 && sip[last].Event == inap.OAbandon {
		sip = sip[:last]
	}
	return slices.Equal(pstn, sip)
}

// presentsBeforeBusy reports whether two dialogues differ only by BusyIsKnownLate.
func presentsBeforeBusy(pstn, sip []Report, busy bool) bool {
	busy = busy || slices.ContainsFunc(pstn, func(r Report) bool { return r.Event == inap.TBusy })
	return busy && len(sip) > 0 && sip[0].Event == inap.FacilitySelectedAndAvailable && slices.Equal(pstn, sip[1:])
}
