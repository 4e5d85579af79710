package ssf

import (
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// half is one instance of the originating or the terminating call model. This
// file has what both do alike: the events that come back from the called side.
type half struct {
	call  *Call
	index int
	pic   bcsm.PIC
	setup Setup

	relationships []*relationship
	// fired holds the triggers that this half has used: none fires twice.
	fired []*Trigger
	// seized is set once the called side was alerted, which RFC 3976 does not
	// show in the point in call.
	seized   bool
	noAnswer *clock.Timer
}

func (c *Call) addHalf(setup Setup) *half {
	h := &half{call: c, index: len(c.halves), setup: setup}
	c.halves = append(c.halves, h)
	h.enter(0, h.null())
	return h
}

func (h *half) originating() bool { return h.index%2 == 0 }

func (h *half) pick(originating, terminating bcsm.DP) bcsm.DP {
	if h.originating() {
		return originating
	}
	return terminating
}

func (h *half) null() bcsm.PIC { return h.pick(bcsm.OAbandon, bcsm.TAbandon).To() }

func (h *half) active() bool { return h.pic == bcsm.OActive || h.pic == bcsm.TActive }

// served is the line on whose behalf an originating half runs.
func (h *half) served() Number {
	if n := len(h.setup.Diversions); n > 0 && h.originating() {
		return h.setup.Diversions[n-1].From
	}
	return h.setup.Calling
}

// upstream is the half nearer to the caller, or nil.
func (h *half) upstream() *half {
	if h.index == 0 {
		return nil
	}
	return h.call.halves[h.index-1]
}

func (h *half) enter(dp bcsm.DP, pic bcsm.PIC) {
	h.pic = pic
	h.call.host.Trace(Step{Half: h.index, DP: dp, PIC: pic})
}

func (h *half) note(text string) {
	h.call.host.Trace(Step{Half: h.index, PIC: h.pic, Note: text})
}

// retire ends the half's dialogues and returns it to its null state.
func (h *half) retire() {
	stop(&h.noAnswer)
	for _, r := range slices.Clone(h.relationships) {
		r.end()
	}
	if h.pic != h.null() {
		h.enter(0, h.null())
	}
}

// leave takes the last half off the chain, and returns the one that is then last.
func (h *half) leave() *half {
	upstream := h.upstream()
	h.retire()
	h.call.halves = h.call.halves[:h.index]
	return upstream
}

// giveUp passes a release on towards the caller.
func (h *half) giveUp(release Release) {
	c := h.call
	switch upstream := h.leave(); {
	case upstream == nil:
		c.finish(release)
	case upstream.active():
		upstream.calleeLeft(release)
	default:
		upstream.refused(release)
	}
}

// fail ends the half at a DP that leads to an exception, unless a service reroutes the call there.
func (h *half) fail(dp bcsm.DP, release Release) {
	stop(&h.noAnswer)
	h.detect(detection{dp: dp, cause: release.Cause}, func() { h.giveUp(release) })
}

// deny fails the half for a reason that the layer found itself.
func (h *half) deny(dp bcsm.DP, cause Cause, reason string) {
	release := networkRelease(cause, reason)
	// An unknown number is 404 wherever it comes to light.
	if suggested := dp.Statuses(); len(suggested) > 0 && cause != isup.UnallocatedNumber {
		release.Status = suggested[0]
	}
	h.fail(dp, release)
}

// trying enters CALL_SENT under a mapping that waits for the called side to do so.
func (h *half) trying() {
	if h.pic == bcsm.AuthCallSetup {
		h.enter(bcsm.OriginationAuthorized, bcsm.CallSent)
	}
}

// seize processes the DP for a called party who is being alerted, once.
func (h *half) seize(next func()) {
	h.trying()
	if h.seized {
		next()
		return
	}
	h.seized = true
	at := detection{dp: bcsm.TTermSeized}
	if h.originating() {
		reaction := h.call.mapping().On(bcsm.Ringing)
		at = detection{dp: reaction.DP, stay: reaction.Stay}
	}
	h.detect(at, func() {
		h.startNoAnswerTimer()
		next()
	})
}

func (h *half) alerting() {
	h.seize(func() {
		if upstream := h.upstream(); upstream != nil {
			upstream.alerting()
		} else {
			h.call.host.Alerting()
		}
	})
}

func (h *half) answer() {
	if h.active() {
		// Either a repeat, or the answer to a follow-on call further down the chain.
		if h != h.call.last() {
			h.passAnswer()
		}
		return
	}
	h.seize(func() {
		stop(&h.noAnswer)
		if h.pic == bcsm.CallSent {
			h.enter(bcsm.OTermSeized, bcsm.OAlerting)
		}
		h.detect(detection{dp: h.pick(bcsm.OAnswer, bcsm.TAnswer)}, h.passAnswer)
	})
}

func (h *half) passAnswer() {
	if upstream := h.upstream(); upstream != nil {
		upstream.answer()
		return
	}
	h.call.answered = true
	h.call.host.Answered()
}

// startNoAnswerTimer times the ringing for as long as the SCP asked, or else, at
// the called line itself, for the provisioned time.
func (h *half) startNoAnswerTimer() {
	c := h.call
	limit := h.applicationTimer()
	if limit == 0 && !h.originating() && h == c.last() {
		limit = c.provisioning.NoAnswer
	}
	if limit == 0 {
		return
	}
	c.after(&h.noAnswer, limit, func() {
		expired := h.noAnswer
		c.whenResumed(func() {
			if h.noAnswer != expired {
				return
			}
			c.dropAfter(h, isup.NoAnswer)
			release := Release{Cause: isup.NoAnswer, Status: bcsm.TNoAnswer.Statuses()[0], Reason: "no answer within " + limit.String()}
			h.fail(h.pick(bcsm.ONoAnswer, bcsm.TNoAnswer), release)
		})
	})
}

// applicationTimer returns the shortest no-answer time that the SCP set, or zero.
func (h *half) applicationTimer() (limit time.Duration) {
	for _, r := range h.relationships {
		for _, armed := range r.armed {
			if armed.timer > 0 && (limit == 0 || armed.timer < limit) {
				limit = armed.timer
			}
		}
	}
	return limit
}

// refused handles the failure of everything on the half's called side.
func (h *half) refused(release Release) {
	switch {
	case h.active():
		h.calleeLeft(release)
	case h.originating():
		h.originationRefused(release)
	default:
		h.terminationRefused(release)
	}
}

func (h *half) calleeLeft(release Release) {
	if !h.active() {
		h.refused(networkRelease(release.Cause, "the called party hung up before the call was connected"))
		return
	}
	at := detection{dp: h.pick(bcsm.OCalledPartyDisconnect, bcsm.TCalledPartyDisconnect), cause: release.Cause}
	h.detect(at, func() {
		h.enter(h.pick(bcsm.ODisconnectComplete, bcsm.TDisconnectComplete), h.null())
		h.giveUp(release)
	})
}

// abandonment is the DP for a caller who has gone.
func (h *half) abandonment(cause Cause) detection {
	return detection{dp: h.pick(bcsm.OAbandon, bcsm.TAbandon), cause: cause}
}

// dropped ends a half whose calling side was cleared. Nothing can be decided
// any more, so even requests go out as notifications.
func (h *half) dropped(cause Cause) {
	at := h.complete(h.abandonment(cause))
	h.notify(at, false)
	h.enter(at.dp, at.dp.To())
	h.retire()
}

func (h *half) connectionFailed() {
	if dp := h.pick(bcsm.OConnectionFailure, bcsm.TConnectionFailure); h.active() {
		h.enter(dp, dp.To())
	} else if h.pic != h.null() {
		h.enterException()
	}
}

func (h *half) enterException() {
	h.enter(0, h.pick(bcsm.OriginationDenied, bcsm.TerminationDenied).To())
}

// release ends the half on the word of the SCP or by default handling.
func (h *half) release(release Release) {
	c := h.call
	c.interrupt()
	if c.clearing {
		c.callerLeft(h.retireAfterHangUp(), Release{Cause: isup.NormalClearing, Status: statusTerminated, By: Caller})
		return
	}
	c.dropAfter(h, release.Cause)
	h.enterException()
	h.giveUp(release)
}

// retireAfterHangUp retires the half and returns the index of the first one
// that has yet to learn of the caller's hang-up.
func (h *half) retireAfterHangUp() int {
	h.retire()
	halves := h.call.halves
	if i := slices.IndexFunc(halves, func(other *half) bool { return other.pic != other.null() }); i >= 0 {
		return i
	}
	return len(halves)
}
