package ssf

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// receive carries out one message from the SCP. The call moves on only after
// the last component, so events armed in the same message are never missed.
func (r *relationship) receive(indication tcap.Indication) {
	if r.closed {
		return
	}
	switch indication.Event {
	case tcap.Aborted, tcap.Undelivered:
		r.failed(isup.TemporaryFailure, "the dialogue with the SCP failed: "+indication.Err.Error())
		return
	case tcap.Ended:
		r.forget()
	}
	var instruction func()
	for _, component := range indication.Components {
		if component.Type != tcap.Invoke {
			if complaint := complaintIn(component); complaint != "" {
				r.failed(isup.TemporaryFailure, complaint)
				return
			}
		} else if next := r.perform(component); next != nil {
			instruction = next
		}
	}
	switch {
	case instruction != nil:
		r.endIfIdle()
		instruction()
	case r.asked() && r.closed:
		r.failed(isup.TemporaryFailure, "the SCP ended the dialogue without an instruction")
	case r.asked():
		r.half.call.waiting.interaction.advance()
	default:
		r.endIfIdle()
	}
}

func complaintIn(component tcap.Component) string {
	switch component.Type {
	case tcap.ReturnError:
		return fmt.Sprintf("the SCP returned the error %v", inap.ErrorCode(component.Code))
	case tcap.Reject:
		return fmt.Sprintf("the SCP rejected a component: %v", component.Problem)
	}
	return ""
}

// perform carries out one operation. If that moves the call, it returns the move.
func (r *relationship) perform(invoke tcap.Component) (instruction func()) {
	operation, _, err := r.variant().Operation(invoke)
	if err != nil {
		r.reply(invoke.Reject(tcap.MistypedParameter), nil)
		return nil
	}
	var refusal inap.ErrorCode
	switch op := operation.(type) {
	case *inap.RequestReportBCSMEvent:
		refusal = r.arm(op.Events)
	case *inap.ActivityTest:
		r.reply(invoke.Result(nil), nil)
	case *inap.CallGap:
		r.half.call.layer.setGap(op)
	case *inap.ReleaseCall:
		return r.releaseCall(op)
	case *inap.InitialDP, *inap.EventReportBCSM, *inap.SpecializedResourceReport, *inap.ManageTriggerData, *inap.UnknownOperation:
		r.reply(invoke.Reject(tcap.UnrecognizedOperation), nil)
	default:
		instruction, refusal = r.performSuspended(invoke, operation)
	}
	if refusal != accepted {
		r.refuse(invoke, refusal)
	}
	return instruction
}

// accepted stands for no error. Its code is that of canceled, which we never send.
const accepted inap.ErrorCode = 0

func (r *relationship) refuse(invoke tcap.Component, code inap.ErrorCode) {
	r.reply(r.variant().ReturnError(invoke, &inap.Error{Code: code}))
}

// performSuspended carries out the operations that need a call which waits for them.
func (r *relationship) performSuspended(invoke tcap.Component, operation inap.Operation) (func(), inap.ErrorCode) {
	if !r.asked() {
		return nil, inap.UnexpectedComponentSequence
	}
	h, c := r.half, r.half.call
	switch op := operation.(type) {
	case *inap.Continue:
		return c.endSuspension().proceed, accepted
	case *inap.ContinueWithArgument:
		h.setup.Name = cmp.Or(op.GenericName, h.setup.Name)
		return c.endSuspension().proceed, accepted
	case *inap.Connect:
		return r.connect(op)
	case *inap.CollectInformation:
		if !h.originating() || c.waiting.at.dp > bcsm.RouteSelectFailure {
			return nil, inap.UnexpectedComponentSequence
		}
		c.endSuspension()
		return h.collectAgain, accepted
	case *inap.ResetTimer:
		r.startTssf(op.Value.Duration())
		return nil, accepted
	}
	return nil, c.waiting.interact(invoke, operation)
}

func (r *relationship) releaseCall(op *inap.ReleaseCall) func() {
	if r.asked() {
		r.half.call.endSuspension()
	}
	r.armed, r.owed = nil, nil
	cause := cmp.Or(op.Cause.Value, isup.NormalUnspecified)
	return func() { r.half.release(networkRelease(cause, fmt.Sprintf("the SCP released the call: %v", cause))) }
}

func (r *relationship) connect(op *inap.Connect) (func(), inap.ErrorCode) {
	h, c := r.half, r.half.call
	to, err := number.Parse(op.Destination.Digits)
	if err != nil {
		return nil, inap.UnexpectedDataValue
	}
	at := c.waiting.at.dp
	// A proxy cannot take an answered call elsewhere (RFC 3976 §2).
	if _, hasMedia := c.host.(Resource); c.answered && !hasMedia {
		return nil, inap.TaskRefused
	}
	if at == bcsm.OAbandon || at == bcsm.TAbandon {
		return nil, inap.UnexpectedComponentSequence
	}
	if op.Destination.Nature == isup.National {
		to = c.provisioning.CountryCode + to
	}
	h.setup.Name = cmp.Or(op.DisplayInformation, h.setup.Name)
	s := c.endSuspension()
	// A Connect to the line itself is how an SCP without ContinueWithArgument delivers a name.
	if to == h.setup.Called && (at == bcsm.TerminationAttempt || at == bcsm.TerminationAuthorized) {
		return s.proceed, accepted
	}
	return func() {
		c.interrupt()
		if h.originating() {
			h.reanalyse(to)
		} else {
			h.forward(to, at)
		}
	}, accepted
}

// arm applies all of the events or, if one is not possible on this half, none.
func (r *relationship) arm(events []inap.BCSMEvent) inap.ErrorCode {
	armed := slices.Clone(r.armed)
	for _, event := range events {
		row, known := rowOfEvent(event.Event)
		if !known || row.dp.Originating() != r.half.originating() {
			return inap.UnexpectedDataValue
		}
		legs := []Leg{row.leg}
		switch {
		case event.Leg > inap.Leg2:
			return inap.UnknownLegID
		case event.Leg != 0 && eitherLeg(event.Event):
			legs = []Leg{Leg(event.Leg)}
		case event.Event == inap.ODisconnect || event.Event == inap.TDisconnect:
			// The standard requires the leg here. Without it, either party is the useful reading.
			legs = []Leg{Caller, Callee}
		}
		for _, leg := range legs {
			armed = slices.DeleteFunc(armed, func(e armedEvent) bool { return e.matches(event.Event, leg) })
			if event.Mode != inap.Transparent {
				armed = append(armed, armedEvent{event.Event, leg, event.Mode == inap.Interrupted, event.ApplicationTimer.Duration()})
			}
		}
	}
	if !r.closed {
		r.armed = armed
	}
	return accepted
}
