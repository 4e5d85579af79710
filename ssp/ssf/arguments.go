package ssf

import (
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// maxRedirectionCounter is what the field of Q.763 §3.45 holds.
const maxRedirectionCounter = 7

func (h *half) initialDP(trigger *Trigger, at detection) *inap.InitialDP {
	arg := &inap.InitialDP{
		ServiceKey:  int(trigger.Key),
		Called:      calledNumber(h.setup.Called),
		Category:    isup.OrdinarySubscriber,
		Event:       at.event,
		MessageType: messageType(!trigger.Notify),
		Cause:       causeParameter(at.cause),
	}
	if h.setup.Calling != "" {
		arg.Calling = isup.Calling(string(h.setup.Calling))
		if h.setup.Withheld {
			arg.Calling.Presentation = isup.PresentationRestricted
		}
	}
	if diversions := h.setup.Diversions; len(diversions) > 0 {
		first, last := diversions[0], diversions[len(diversions)-1]
		arg.OriginalCalled = isup.Redirecting(string(first.From))
		arg.Redirecting = isup.Redirecting(string(last.From))
		arg.Redirection = isup.RedirectionInformation{
			Indicator:      isup.CallDiverted,
			OriginalReason: redirectionReasons[first.Reason],
			Counter:        uint8(min(len(diversions), maxRedirectionCounter)),
			Reason:         redirectionReasons[last.Reason],
		}
	}
	return arg
}

var redirectionReasons = map[DiversionReason]isup.RedirectionReason{
	Unconditional: isup.ReasonUnconditional,
	UserBusy:      isup.ReasonBusy,
	NoAnswer:      isup.ReasonNoReply,
}

func calledNumber(n Number) isup.CalledNumber {
	called := isup.Called(string(n))
	if n.IsShortCode() {
		called.Nature = isup.UnknownNature
	}
	return called
}

func (h *half) eventReport(at detection, request bool) *inap.EventReportBCSM {
	report := &inap.EventReportBCSM{
		Event:       at.event,
		Leg:         inap.Leg(at.leg),
		MessageType: messageType(request),
		Called:      calledNumber(h.setup.Called),
		Cause:       causeParameter(at.cause),
	}
	if at.key != 0 {
		report.Digits = isup.GenericDigits{Digits: string(rune(at.key))}
	}
	return report
}

func messageType(request bool) inap.MessageType {
	if request {
		return inap.Request
	}
	return inap.Notification
}

func causeParameter(cause Cause) isup.Cause {
	if cause == 0 {
		return isup.Cause{}
	}
	return isup.Cause{Value: cause, Location: isup.LocationPublicLocal}
}
