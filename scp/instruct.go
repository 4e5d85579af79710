package scp

import (
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// The widest values that PromptAndCollect and ISUP's counter can carry.
const (
	maxDigitsTimeout = 127
	maxRedirections  = 7
)

// resume gives the waiting service its report, and follows its next instruction.
func (c *call) resume(report services.Report) {
	then := c.then
	report.Time = c.scp.config.Now()
	c.must(c.follow(func() services.Instruction {
		if then == nil {
			return services.Instruction{}
		}
		return then(report)
	}))
}

// consult gets a decision. A user's service must not take the other calls down with it.
func consult(decide func() services.Instruction) (in services.Instruction, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("a service panicked: %v", r)
		}
	}()
	return decide(), nil
}

// follow gets a decision and queues the operations that carry it out.
func (c *call) follow(decide func() services.Instruction) error {
	in, err := consult(decide)
	if err == nil {
		err = c.carryOut(in)
	}
	if err != nil {
		if c.state = done; c.monitored != nil {
			c.monitored.giveUp()
		}
	}
	return err
}

func (c *call) carryOut(in services.Instruction) error {
	c.then, c.watches, c.awaited = in.Then, nil, c.awaited[:0]
	switch in.Action {
	case services.Play, services.Collect:
		c.scp.prompted.Add(1)
		return c.interact(&in)
	case services.Release:
		c.scp.released.Add(1)
		c.state = done
		return c.route(&inap.ReleaseCall{Cause: causeOf(in.Cause)})
	case services.Connect:
		if in.To == "" {
			return errors.New("a service connects the call to no number")
		}
		c.scp.connected.Add(1)
		c.watch(in.Watch)
		return c.route(c.connect(&in))
	case services.Continue:
		c.scp.continued.Add(1)
		c.watch(in.Watch)
		if in.Name != "" && c.variant.Has(inap.OpContinueWithArgument) {
			return c.route(&inap.ContinueWithArgument{GenericName: in.Name})
		}
		return c.route(&inap.Continue{})
	}
	return fmt.Errorf("a service gave the unknown action %d", in.Action)
}

// route queues an operation that lets the call move on, after what must precede it.
func (c *call) route(op inap.Operation) error {
	ops := make([]inap.Operation, 0, 3)
	if c.onResource {
		c.onResource = false
		ops = append(ops, &inap.DisconnectForwardConnection{})
	}
	if m := c.monitored; m != nil {
		switch op := op.(type) {
		case *inap.ReleaseCall:
			m.giveUp()
		case *inap.Connect:
			m.reached, m.facts.Called = collected, services.Number(op.Destination.Digits)
		}
		ops = append(ops, c.rearming(true)...)
	} else if c.state == watching {
		ops = append(ops, c.arming())
	}
	return c.invoke(append(ops, op)...)
}

// invoke queues all the operations, or none.
func (c *call) invoke(ops ...inap.Operation) error {
	components, err := c.variant.Invoke(c.dialogue, ops...)
	if err != nil {
		return err
	}
	if c.state != done || c.monitored != nil {
		for _, component := range components {
			c.awaited = append(c.awaited, invocation{component.InvokeID, inap.Opcode(component.Code)})
		}
	}
	if c.out == nil {
		c.out = components
	} else {
		c.out = append(c.out, components...)
	}
	return nil
}

func causeOf(cause services.Cause) isup.Cause {
	value := isup.CauseValue(cause)
	if value == 0 {
		value = isup.NormalUnspecified
	}
	return isup.Cause{Value: value, Location: isup.LocationPublicLocal}
}

func (c *call) connect(in *services.Instruction) *inap.Connect {
	op := &inap.Connect{Destination: isup.Called(string(in.To)), DisplayInformation: in.Name}
	r := in.Redirection
	if r == (services.Redirection{}) {
		return op
	}
	if r.Count <= 1 {
		c.originalReason = isup.RedirectionReason(r.Reason)
	}
	if r.By != "" {
		op.Redirecting = isup.Redirecting(string(r.By))
	}
	if r.Original != "" {
		op.OriginalCalled = isup.Redirecting(string(r.Original))
	}
	op.Redirection = isup.RedirectionInformation{
		Indicator:      isup.CallDiverted,
		OriginalReason: c.originalReason,
		Counter:        uint8(min(max(r.Count, 1), maxRedirections)),
		Reason:         isup.RedirectionReason(r.Reason),
	}
	return op
}

// interact queues a prompt, connecting the caller to the switch's own resource first if need be.
func (c *call) interact(in *services.Instruction) error {
	information := inap.InformationToSend{Message: int(in.Announcement)}
	var prompt inap.Operation
	if in.Action == services.Play {
		c.state = playing
		prompt = &inap.PlayAnnouncement{Information: information, DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true}
	} else {
		c.state = collecting
		prompt = c.promptAndCollect(information, in.Digits)
	}
	if c.onResource {
		return c.invoke(prompt)
	}
	c.onResource = true
	return c.invoke(&inap.ConnectToResource{}, prompt)
}

func (c *call) promptAndCollect(information inap.InformationToSend, digits services.Digits) *inap.PromptAndCollect {
	op := &inap.PromptAndCollect{
		MinDigits:                 digits.Min,
		MaxDigits:                 digits.Max,
		FirstDigitTimeout:         min(inap.SecondsOf(digits.FirstTimeout), maxDigitsTimeout),
		InterDigitTimeout:         min(inap.SecondsOf(digits.InterTimeout), maxDigitsTimeout),
		Interruptible:             true,
		DisconnectFromIPForbidden: true,
		Information:               information,
	}
	if digits.End != 0 {
		// INAP counts the end key, and services do not.
		op.EndDigits = string(digits.End)
		op.MinDigits++
		op.MaxDigits++
	}
	op.MaxDigits = min(op.MaxDigits, c.variant.MaxDigits())
	return op
}

// collected takes the result of PromptAndCollect.
func (c *call) collected(reply tcap.Component) {
	result, deviations, err := c.variant.DecodeResult(inap.OpPromptAndCollect, reply.Parameter)
	c.note(deviations)
	if err != nil {
		c.reject(reply, tcap.ResultMistypedParameter, "reason", err)
	}
	report := services.Report{Event: services.NoDigits}
	if received, ok := result.(*inap.ReceivedInformation); ok && received.Digits.Digits != "" {
		report = services.Report{Event: services.Collected, Digits: services.Secret(received.Digits.Digits)}
	}
	c.resume(report)
}
