package scp

import (
	"context"
	"log/slog"

	"github.com/sinlab/sinlab/scp/internal/monitor"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// query runs the services for an InitialDP.
func (c *call) query(invoke tcap.Component, op *inap.InitialDP) {
	c.scp.queries.Add(1)
	if c.state != unasked {
		c.refuse(invoke, &inap.Error{Code: inap.UnexpectedComponentSequence})
		return
	}
	c.state = done
	c.terminating = isTerminating(op.Event)
	c.originalReason = op.Redirection.OriginalReason

	p := c.scp.provisioning.Load()
	key, facts := services.Key(op.ServiceKey), factsOf(op, p.data.CountryCode)
	facts.Time = c.scp.config.Now()
	if log := c.scp.config.Logger; log.Enabled(context.Background(), slog.LevelDebug) {
		log.Debug("initialDP", "dialogue", c.dialogue.LocalID().String(), "variant", c.variant.String(),
			"key", op.ServiceKey, "event", op.Event.String(), "calling", facts.Calling, "called", facts.Called)
	}

	_, provisioned := p.data.Keys[key]
	switch {
	case op.ServiceKey == inap.NoServiceKey:
		c.refuse(invoke, &inap.Error{Code: inap.MissingParameter}, "parameter", "serviceKey")
	case !provisioned:
		c.refuse(invoke, &inap.Error{Code: inap.MissingCustomerRecord}, "key", op.ServiceKey)
	case op.MessageType == inap.Notification:
		// The switch has not waited, so there is nothing to decide and nothing can be armed.
		if c.offer(facts, op.Event) {
			c.monitored.giveUp()
			c.tell(monitor.Event{Type: op.Event, Cause: op.Cause.Value}, nil)
		}
	case facts.Called == "" && needsCalledNumber(op.Event):
		c.refuse(invoke, &inap.Error{Code: inap.MissingParameter}, "parameter", "calledPartyNumber")
	default:
		in, err := consult(func() services.Instruction {
			in, _ := p.logic.Decide(key, facts)
			return in
		})
		if err == nil && c.offer(facts, op.Event) {
			c.triggered(invoke, op, in)
		} else if err == nil {
			err = c.follow(func() services.Instruction { return in })
		}
		c.refuseIfFailed(invoke, err)
	}
}

func (c *call) refuseIfFailed(invoke tcap.Component, err error) {
	if err != nil {
		c.refuse(invoke, &inap.Error{Code: inap.SystemFailure, Failure: inap.ComponentFailure}, "reason", err)
	}
}

func needsCalledNumber(trigger inap.EventType) bool {
	return trigger == inap.CollectedInfo || trigger == inap.AnalysedInformation || trigger == inap.TermAttemptAuthorized
}

func factsOf(op *inap.InitialDP, countryCode services.Number) services.Call {
	complete := func(digits string, nature isup.Nature) services.Number {
		if nature == isup.National && digits != "" {
			return countryCode + services.Number(digits)
		}
		return services.Number(digits)
	}
	called := op.Destination()
	facts := services.Call{
		Calling: complete(op.Calling.Digits, op.Calling.Nature),
		// The fourth value is a restriction by the network.
		Withheld: op.Calling.Presentation != isup.PresentationAllowed && op.Calling.Presentation != isup.AddressNotAvailable,
		Called:   complete(called.Digits, called.Nature),
		Redirection: services.Redirection{
			By:       complete(op.Redirecting.Digits, op.Redirecting.Nature),
			Original: complete(op.OriginalCalled.Digits, op.OriginalCalled.Nature),
			Count:    int(op.Redirection.Counter),
			Reason:   services.Reason(op.Redirection.Reason),
		},
	}
	// A switch may name who forwarded the call and leave out how often.
	if r := &facts.Redirection; r.Count == 0 && (r.By != "" || r.Original != "") {
		r.Count = 1
	}
	return facts
}
