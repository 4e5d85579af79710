package load

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// setUpEvents are the trigger points that a call meets before it rings.
var setUpEvents = func() map[ssf.Point]inap.EventType {
	events := map[ssf.Point]inap.EventType{}
	for _, event := range []inap.EventType{
		inap.OrigAttempt, inap.OrigAttemptAuthorized, inap.CollectedInfo, inap.AnalysedInformation,
		inap.TermAttempt, inap.TermAttemptAuthorized, inap.FacilitySelectedAndAvailable,
	} {
		events[ssf.Point(event.String())] = event
	}
	return events
}()

// querier plays a switch.
type querier struct {
	*engine
	endpoint *sigtran.Endpoint
	variant  inap.Variant
	logic    *services.Logic
}

// INAP sends an SCP one InitialDP for each call. A zero variant is CS-2.
func INAP(ctx context.Context, config Config, target string, variant inap.Variant) (*Report, error) {
	q := &querier{variant: cmp.Or(variant, inap.CS2)}
	var err error
	if q.engine, err = newEngine(config, q.encode); err != nil {
		return nil, err
	}
	if q.logic, err = services.New(config.Network.Data); err != nil {
		return nil, err
	}
	if q.endpoint, err = sigtran.Dial(target, sigtran.Config{MaxDialogues: MaxOpen}); err != nil {
		return nil, err
	}
	defer q.endpoint.Close()
	attaching, cancel := context.WithTimeout(ctx, config.Timeout)
	defer cancel()
	if q.endpoint.WaitActive(attaching) != nil {
		return nil, fmt.Errorf("the SCP at %s was not reached within %v: %w", target, config.Timeout, q.endpoint.Status())
	}
	return q.run(ctx, q.place), nil
}

// encode reports whether a call has a query that the variant can carry.
func (q *querier) encode(c *plannedCall) bool {
	if c.trigger == nil {
		return false
	}
	var err error
	c.argument, err = q.variant.Encode(&inap.InitialDP{
		ServiceKey: int(c.trigger.Key), Event: setUpEvents[c.trigger.Point], MessageType: inap.Request,
		Called: calledNumber(c.to), Calling: isup.Calling(string(c.from)), Category: isup.OrdinarySubscriber,
	})
	return err == nil
}

// calledNumber gives a short code the nature of address that a switch gives it.
func calledNumber(n number.Number) isup.CalledNumber {
	called := isup.Called(string(n))
	if n.IsShortCode() {
		called.Nature = isup.UnknownNature
	}
	return called
}

func (q *querier) predict(c *plannedCall, at time.Time) outcome {
	in, _ := q.logic.Decide(services.Key(c.trigger.Key), services.Call{Calling: c.from, Called: c.to, Time: at})
	switch in.Action {
	case services.Release:
		return outcome{cause: isup.CauseValue(in.Cause)}
	case services.Play, services.Collect:
		return outcome{prompted: true, announcement: int(in.Announcement)}
	}
	expected := outcome{reached: cmp.Or(in.To, c.to), armed: len(in.Watch) > 0}
	if q.variant.Has(inap.OpContinueWithArgument) {
		expected.name = in.Name
	}
	return expected
}

// query is one dialogue.
type query struct {
	attempt
	querier  *querier
	dialogue *tcap.Dialogue
	got      outcome
	gapped   bool
}

func (q *querier) place(a attempt) {
	c := &query{attempt: a, querier: q}
	var err error
	if c.dialogue, err = q.endpoint.Open(q.variant.Context(), c.handle); err == nil {
		err = c.dialogue.Begin(c.dialogue.Invoke(int32(inap.OpInitialDP), a.planned.argument))
	}
	if err != nil {
		q.fail(&c.attempt, Unsent, err.Error())
		return
	}
	c.timer.fire = c.wake
	q.timers.set(&c.timer, q.setUpDeadline(&c.attempt))
}

func (c *query) wake() {
	if !c.holding {
		c.giveUp(TimedOut, "no instruction came")
	} else if err := c.dialogue.End(); err != nil {
		c.giveUp(Dropped, err.Error())
	} else {
		c.querier.complete(&c.attempt)
	}
}

func (c *query) giveUp(why Failure, detail string) {
	_ = c.dialogue.Abort() // fails only if the dialogue is over
	c.querier.fail(&c.attempt, why, detail)
}

func (c *query) handle(_ *tcap.Dialogue, in tcap.Indication) {
	q := c.querier
	q.mu.Lock()
	defer q.mu.Unlock()
	if c.ended {
		return
	}
	if in.Err != nil {
		c.giveUp(c.failureOf(in), in.Err.Error())
		return
	}
	instructed := false
	for _, component := range in.Components {
		final, err := c.perform(component)
		if err != nil {
			c.giveUp(Wrong, err.Error())
			return
		}
		instructed = instructed || final
	}
	switch {
	case instructed && c.holding:
		c.giveUp(Wrong, "a second instruction came: "+c.got.String())
	case instructed:
		c.judge(in.Event.Final())
	case in.Event.Final() && c.holding:
		q.complete(&c.attempt)
	case in.Event.Final() && c.gapped:
		c.giveUp(Refused, "the SCP answered with callGap")
	case in.Event.Final():
		c.giveUp(Wrong, "the SCP ended the dialogue without an instruction")
	}
}

func (c *query) failureOf(in tcap.Indication) Failure {
	switch _, byPeer := errors.AsType[*tcap.AbortError](in.Err); {
	case in.Event == tcap.Continued || in.Event == tcap.Ended:
		return Wrong // a component was unreadable
	case byPeer && !c.holding:
		return Refused
	}
	return Dropped
}

func (c *query) judge(final bool) {
	q := c.querier
	q.setUp(&c.attempt)
	c.got.armed = c.got.armed && !final
	switch expected, right := q.judge(&c.attempt, c.got, q.predict); {
	case !right && c.got.cause == isup.SwitchingCongestion:
		c.giveUp(Refused, "the SCP released the call with cause 42")
	case !right:
		c.giveUp(Wrong, mismatch(expected, c.got))
	case final:
		q.complete(&c.attempt)
	case q.config.Hold == 0:
		c.holding = true
		c.wake()
	default:
		q.hold(&c.attempt)
	}
}

// perform notes one of the SCP's components, and reports whether it decides the call.
func (c *query) perform(component tcap.Component) (final bool, err error) {
	switch component.Type {
	case tcap.ReturnError:
		return false, fmt.Errorf("the SCP returned the error %v", inap.ErrorCode(component.Code))
	case tcap.Reject:
		return false, fmt.Errorf("the SCP rejected a component: %v", component.Problem)
	case tcap.Invoke:
	default:
		return false, nil
	}
	operation, _, err := c.querier.variant.Operation(component)
	switch op := operation.(type) {
	case *inap.Connect:
		c.got.reached, c.got.name = number.Number(op.Destination.Digits), op.DisplayInformation
		if op.Destination.Nature == isup.National {
			c.got.reached = c.querier.config.Network.Data.CountryCode + c.got.reached
		}
	case *inap.Continue:
		c.got.reached = c.planned.to
	case *inap.ContinueWithArgument:
		c.got.reached, c.got.name = c.planned.to, op.GenericName
	case *inap.ReleaseCall:
		c.got.cause = cmp.Or(op.Cause.Value, isup.NormalUnspecified)
	case *inap.PlayAnnouncement:
		c.got.prompted, c.got.announcement = true, op.Information.Message
	case *inap.PromptAndCollect:
		c.got.prompted, c.got.announcement = true, op.Information.Message
	case *inap.RequestReportBCSMEvent:
		c.got.armed = true
		return false, err
	case *inap.CallGap:
		c.gapped = true
		return false, err
	case *inap.ActivityTest:
		_ = c.dialogue.Continue(component.Result(nil)) // the end of the dialogue tells of a failure
		return false, err
	default:
		return false, err
	}
	return true, err
}
