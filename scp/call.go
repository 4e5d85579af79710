package scp

import (
	"sync"
	"time"

	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// probeTimeout is the longest that the standard lets ActivityTest take.
const probeTimeout = 10 * time.Second

// state is what a call waits for.
type state uint8

const (
	unasked    state = iota // InitialDP
	watching                // EventReportBCSM
	playing                 // SpecializedResourceReport
	collecting              // the result of PromptAndCollect
	done                    // nothing: the dialogue is to be ended
	broken                  // nothing: the dialogue is to be aborted
	closed                  // nothing: the dialogue is over
)

// call is the SCP's side of one dialogue.
type call struct {
	scp      *SCP
	dialogue *tcap.Dialogue
	variant  inap.Variant

	mu    sync.Mutex // tcap serializes indications, but the idle timer runs beside them
	state state
	held  bool // counted as open
	out   []tcap.Component

	terminating    bool
	originalReason isup.RedirectionReason

	then       func(services.Report) services.Instruction
	watches    []services.Watch
	onResource bool
	// awaited are the operations of the latest instruction. A failure of any other is stale.
	awaited []invocation

	monitored *monitored // nil unless the monitor follows the call

	idle      tcap.Timer
	idleEpoch uint32 // tells a timer that fired as it was replaced
}

type invocation struct {
	id   tcap.InvokeID
	code inap.Opcode
}

// handle takes in all the components of a message, and then answers them in one.
func (c *call) handle(_ *tcap.Dialogue, in tcap.Indication) {
	c.mu.Lock()
	defer c.unlock()
	if c.state == closed {
		return
	}
	switch in.Event {
	case tcap.Ended:
		if c.monitored != nil {
			c.observedLast(in.Components)
		}
		c.close()
	case tcap.Aborted:
		c.scp.aborted.Add(1)
		c.scp.config.Logger.Debug("dialogue aborted", "dialogue", c.dialogue.LocalID().String(), "reason", in.Err)
		c.close()
	case tcap.Undelivered:
		c.abort("the switch cannot be reached", "reason", in.Err)
	case tcap.InvokeTimedOut:
		c.abort("the switch did not answer activityTest")
	case tcap.Begun, tcap.Continued:
		if len(in.Rejects) > 0 {
			c.scp.refused.Add(uint64(len(in.Rejects)))
			c.warn("component rejected", "problem", in.Rejects[0].Problem.String(), "reason", in.Err)
		}
		for _, component := range in.Components {
			c.receive(component)
		}
		// An empty Begin only opens the dialogue, for an InitialDP too long to share it.
		if c.state == unasked && len(in.Components)+len(in.Rejects) > 0 {
			c.state = done
		}
		c.answer(in.Event == tcap.Begun)
	}
}

func (c *call) receive(component tcap.Component) {
	switch component.Type {
	case tcap.Invoke:
		c.perform(component)
	case tcap.ReturnResultLast:
		if c.state == collecting && c.operationOf(component.InvokeID) == inap.OpPromptAndCollect {
			c.collected(component)
		}
	case tcap.ReturnError:
		c.failed(c.operationOf(component.InvokeID), inap.ErrorCode(component.Code) == inap.ImproperCallerResponse, inap.ErrorCode(component.Code).String())
	case tcap.Reject:
		if !component.NoInvokeID && component.Problem.Type() <= tcap.InvokeProblem {
			c.failed(c.operationOf(component.InvokeID), false, component.Problem.String())
		}
	}
}

func (c *call) perform(invoke tcap.Component) {
	switch code := inap.Opcode(invoke.Code); code {
	case inap.OpActivityTest:
		c.out = append(c.out, invoke.Result(nil))
		return
	case inap.OpInitialDP, inap.OpEventReportBCSM, inap.OpSpecializedResourceReport:
	default:
		c.reject(invoke, tcap.UnrecognizedOperation, "operation", code.String())
		return
	}
	op, deviations, err := c.variant.Operation(invoke)
	c.note(deviations)
	if err != nil {
		c.reject(invoke, tcap.MistypedParameter, "reason", err)
		return
	}
	switch op := op.(type) {
	case *inap.InitialDP:
		c.query(invoke, op)
	case *inap.EventReportBCSM:
		if c.monitored != nil && c.state != broken {
			c.observed(op)
		} else {
			c.reported(op)
		}
	case *inap.SpecializedResourceReport:
		if c.state == playing && (!invoke.Linked || c.operationOf(invoke.LinkedID) == inap.OpPlayAnnouncement) {
			c.resume(services.Report{Event: services.Played})
		}
	}
}

// noOperation is what a stale reply answers.
const noOperation inap.Opcode = -1

// operationOf returns the operation of the latest instruction that has an invoke id.
func (c *call) operationOf(id tcap.InvokeID) inap.Opcode {
	for _, sent := range c.awaited {
		if sent.id == id {
			return sent.code
		}
	}
	return noOperation
}

// failed handles the switch's error or reject.
func (c *call) failed(code inap.Opcode, callersFault bool, reason string) {
	if code == noOperation || c.state == broken {
		return
	}
	if code == inap.OpPromptAndCollect && callersFault {
		c.resume(services.Report{Event: services.NoDigits})
		return
	}
	c.warn("the switch refused an operation", "operation", code.String(), "reason", reason)
	switch code {
	case inap.OpConnectToResource:
		c.onResource = false
		c.resume(services.Report{Event: services.NoResource})
	case inap.OpPlayAnnouncement, inap.OpPromptAndCollect:
		c.resume(services.Report{Event: services.NoResource})
	case inap.OpRequestReportBCSMEvent:
		c.state = done // the call goes on unwatched
		if c.monitored != nil {
			c.monitored.giveUp()
		}
	case inap.OpConnect, inap.OpContinue, inap.OpContinueWithArgument:
		c.state = broken // the switch still waits, and an abort makes it apply its default
	}
}

// answer sends what has gathered in c.out, and ends the dialogue unless the call waits for more.
func (c *call) answer(first bool) {
	if m := c.monitored; m != nil {
		if m.paused != nil {
			first = false // the follower's decision will be the first answer
		} else if c.state == watching || c.state == done {
			c.must(c.invoke(c.rearming(false)...))
		}
	}
	out := c.out
	c.out = nil
	switch {
	case c.state == broken:
		c.abort("the call cannot be served")
	case c.state == done && !c.monitored.keepsOpen():
		c.close()
		if err := c.dialogue.End(out...); err != nil {
			c.warn("the answer was not sent", "reason", err)
		}
	default:
		if !c.held {
			c.held = true
			c.scp.open.Add(1)
		}
		c.restartIdleTimer()
		if first || len(out) > 0 {
			c.proceed(out...)
		}
	}
}

func (c *call) proceed(components ...tcap.Component) {
	if err := c.dialogue.Continue(components...); err != nil {
		c.abort("the message was not sent", "reason", err)
	}
}

func (c *call) restartIdleTimer() {
	c.stopIdleTimer()
	epoch := c.idleEpoch
	c.idle = c.scp.config.AfterFunc(c.scp.config.ProbeAfter, func() { c.probe(epoch) })
}

func (c *call) stopIdleTimer() {
	if c.idleEpoch++; c.idle != nil {
		c.idle.Stop()
		c.idle = nil
	}
}

// probe asks whether the switch still knows the dialogue. Any reply restarts the idle timer.
func (c *call) probe(epoch uint32) {
	c.mu.Lock()
	defer c.unlock()
	switch {
	case epoch != c.idleEpoch:
	case c.state == unasked:
		c.abort("no initialDP came")
	default:
		c.proceed(c.dialogue.InvokeWithin(probeTimeout, int32(inap.OpActivityTest), nil))
	}
}

func (c *call) abort(why string, details ...any) {
	c.scp.aborted.Add(1)
	c.warn("dialogue aborted: "+why, details...)
	c.close()
	_ = c.dialogue.Abort() // the dialogue is over whether or not the peer hears of it
}

// close comes before the last message, so that whoever sees that message finds nothing held.
func (c *call) close() {
	c.state, c.then = closed, nil
	c.stopIdleTimer()
	if m := c.monitored; m != nil {
		m.news = append(m.news, m.follower.Over)
	}
	if c.held {
		c.held = false
		c.scp.open.Add(-1)
	}
}

func (c *call) reject(component tcap.Component, problem tcap.Problem, details ...any) {
	c.scp.refused.Add(1)
	c.warn("component rejected", append(details, "problem", problem.String())...)
	c.out = append(c.out, component.Reject(problem))
}

func (c *call) refuse(invoke tcap.Component, refusal *inap.Error, details ...any) {
	c.scp.refused.Add(1)
	c.warn("initialDP refused", append(details, "error", refusal.Error())...)
	component, err := c.variant.ReturnError(invoke, refusal)
	c.must(err)
	c.out = append(c.out, component)
}

// must gives up the dialogue if its next operations could not be made.
func (c *call) must(err error) {
	if err != nil {
		c.warn("there is no instruction for the switch", "reason", err)
		c.state = broken
	}
}

func (c *call) note(deviations []ber.Deviation) {
	for _, deviation := range deviations {
		c.scp.deviations.Add(1)
		c.scp.config.Logger.Info("deviation", "dialogue", c.dialogue.LocalID().String(), "detail", deviation.String())
	}
}

func (c *call) warn(message string, details ...any) {
	c.scp.config.Logger.Warn(message, append(details, "dialogue", c.dialogue.LocalID().String())...)
}
