package ssf

import (
	"fmt"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// The methods here are the points in call of RFC 3976 §5.1, in order.

func (h *half) originate() { h.pass(bcsm.OriginationAttempt, h.authoriseOrigination) }

func (h *half) authoriseOrigination() {
	if number.Listed(h.call.provisioning.DeniedOrigination, h.served()) {
		h.deny(bcsm.OriginationDenied, isup.CallRejected, fmt.Sprintf("%s may not make calls", h.served()))
		return
	}
	h.pass(bcsm.OriginationAttemptAuthorized, h.collect)
}

func (h *half) collect() {
	if h.call.provisioning.incomplete(h.setup.Called) {
		h.deny(bcsm.CollectTimeout, isup.InvalidNumberFormat, fmt.Sprintf("%s is incomplete", h.setup.Called))
		return
	}
	h.pass(bcsm.CollectedInfo, h.analyse)
}

func (h *half) analyse() {
	// A number that no line has, such as a freephone number, is valid if a service may translate it.
	called := h.setup.Called
	if h.reach() == Vacant && !h.awaited(inap.AnalysedInformation) && !number.Listed(h.call.provisioning.NoRoute, called) {
		h.deny(bcsm.InvalidInfo, isup.UnallocatedNumber, fmt.Sprintf("%s is not in service", called))
		return
	}
	h.pass(bcsm.AnalyzedInfo, h.selectRoute)
}

func (h *half) selectRoute() {
	switch called := h.setup.Called; {
	case number.Listed(h.call.provisioning.NoRoute, called):
		h.deny(bcsm.RouteSelectFailure, isup.NoRouteToDestination, fmt.Sprintf("there is no route to %s", called))
	case h.reach() == Vacant:
		h.deny(bcsm.RouteSelectFailure, isup.UnallocatedNumber, fmt.Sprintf("%s is not in service", called))
	default:
		h.pass(bcsm.RouteSelected, h.authoriseCallSetup)
	}
}

func (h *half) authoriseCallSetup() {
	switch c := h.call; {
	case c.provisioning.restricts(h.served(), h.setup.Called):
		h.deny(bcsm.AuthorizationFailure, isup.CallRejected, fmt.Sprintf("%s may not call %s", h.served(), h.setup.Called))
	case c.mapping().On(bcsm.Trying).DP == bcsm.OriginationAuthorized:
		h.send()
	default:
		h.pass(bcsm.OriginationAuthorized, h.send)
	}
}

func (h *half) send() {
	h.seized = false
	if h.reach() == Remote {
		h.call.tried = append(h.call.tried, h.setup.Called)
		h.call.present(h.setup)
		return
	}
	h.trying()
	h.call.addHalf(h.setup).terminate()
}

// reach is the host's answer, except that a number with terminating triggers is
// served here even without a phone: it may be forwarded.
func (h *half) reach() Reach {
	c := h.call
	reach := c.host.Reach(h.setup.Called)
	if (reach == Vacant || reach == Remote) && c.hasTerminatingTrigger(h.setup) {
		return Local
	}
	return reach
}

func (h *half) originationRefused(release Release) {
	h.trying()
	mapping := h.call.mapping()
	dp := mapping.On(signalOf(release, mapping)).DP
	if dp != bcsm.RouteFailure {
		h.fail(dp, release)
		return
	}
	// There is one route to a number, so selecting another one fails.
	h.pass(dp, func() { h.fail(bcsm.RouteSelectFailure, release) })
}

func signalOf(release Release, mapping bcsm.Mapping) bcsm.Signal {
	switch {
	// RFC 3976 §5.1 takes only 486 as busy, not 600.
	case release.Cause == isup.UserBusy && (mapping != bcsm.RFC3976 || release.Status == statusBusy):
		return bcsm.Busy
	case unanswered(release):
		return bcsm.NotAnswered
	}
	return bcsm.Failed
}

// redirected selects a route to the number that the called side named.
func (h *half) redirected(to Number) {
	if h.active() {
		h.calleeLeft(networkRelease(isup.NumberChanged, "the called side redirected a call that it had answered"))
		return
	}
	if !h.originating() {
		stop(&h.noAnswer)
		h.pass(bcsm.PresentationFailure, func() { h.leave().redirected(to) })
		return
	}
	h.trying()
	stop(&h.noAnswer)
	h.pass(h.call.mapping().On(bcsm.Redirected).DP, func() {
		if h.mayRouteAgain() {
			h.setup.Called = to
			h.selectRoute()
		}
	})
}

// mayRouteAgain counts a rerouting, and releases the call if it is one too many.
func (h *half) mayRouteAgain() bool {
	c := h.call
	if c.routings++; c.routings > maxRoutings {
		h.release(networkRelease(isup.ExchangeRoutingError, fmt.Sprintf("the call was rerouted more than %d times", maxRoutings)))
		return false
	}
	return true
}

// reanalyse is an originating half's response to Connect: it resumes at
// analysis (Q.1214), so that the new number meets the triggers there.
func (h *half) reanalyse(to Number) {
	h.call.dropAfter(h, isup.NormalClearing)
	stop(&h.noAnswer)
	if h.mayRouteAgain() {
		h.setup.Called = to
		h.enter(0, bcsm.AnalyzeInfo)
		h.analyse()
	}
}

// collectAgain is the response to CollectInformation. Numbers arrive en bloc,
// so the same digits are collected once more.
func (h *half) collectAgain() {
	h.call.interrupt()
	if h.mayRouteAgain() {
		h.enter(0, bcsm.CollectInfo)
		h.collect()
	}
}
