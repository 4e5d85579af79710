package ssf

import (
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// The methods here are the points in call of RFC 3976 §5.2, in order.

func (h *half) terminate() { h.pass(bcsm.TerminationAttempt, h.authoriseTermination) }

func (h *half) authoriseTermination() {
	if number.Listed(h.call.provisioning.DeniedTermination, h.setup.Called) {
		h.deny(bcsm.TerminationDenied, isup.CallRejected, fmt.Sprintf("%s may not be called", h.setup.Called))
		return
	}
	h.pass(bcsm.TerminationAuthorized, h.selectFacility)
}

func (h *half) selectFacility() {
	h.call.tried = append(h.call.tried, h.setup.Called)
	if h.call.host.Reach(h.setup.Called) == LocalBusy {
		h.deny(bcsm.TCalledPartyBusy, isup.UserBusy, fmt.Sprintf("%s is busy", h.setup.Called))
		return
	}
	h.pass(bcsm.TerminatingResourceAvailable, h.presentCall)
}

func (h *half) presentCall() {
	if h.call.host.Reach(h.setup.Called) == Vacant {
		h.deny(bcsm.PresentationFailure, isup.UnallocatedNumber, fmt.Sprintf("%s is not in service", h.setup.Called))
		return
	}
	h.call.present(h.setup)
}

func (h *half) terminationRefused(release Release) {
	switch {
	case release.Cause == isup.UserBusy:
		h.fail(bcsm.TCalledPartyBusy, release)
	case unanswered(release) && h.pic == bcsm.TAlerting:
		h.fail(bcsm.TNoAnswer, release)
	default:
		h.fail(bcsm.PresentationFailure, release)
	}
}

// forward is a terminating half's response to a Connect to another number: the
// line originates a new call, whose progress this half follows.
func (h *half) forward(to Number, at bcsm.DP) {
	h.call.dropAfter(h, isup.NormalClearing)
	stop(&h.noAnswer)
	if !h.mayRouteAgain() {
		return
	}
	reason := Unconditional
	switch at {
	case bcsm.TCalledPartyBusy:
		reason = UserBusy
	case bcsm.TNoAnswer:
		reason = NoAnswer
	}
	setup := h.setup
	setup.Called = to
	setup.Diversions = append(slices.Clip(setup.Diversions), Diversion{From: h.setup.Called, Reason: reason})
	h.seized = false
	h.enter(0, bcsm.PresentCall)
	h.call.addHalf(setup).originate()
}
