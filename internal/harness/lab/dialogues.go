package lab

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// watch follows one dialogue from the wire alone.
type watch struct {
	verdict.Dialogue
	link          *link
	call          *call
	nodeID, scpID tcap.TransactionID
	variant       inap.Variant
	// invoked names the SCP's operations by invoke id, to read the replies.
	invoked map[tcap.InvokeID]inap.Opcode
	armed   []inap.BCSMEvent

	// asking is set while the node waits for an instruction, and held while a script withholds it.
	asking, held bool
	// reset is the Tssf that the SCP has set for this wait, or zero.
	reset time.Duration
	// prompt is the PromptAndCollect that has no reply yet.
	prompt *inap.PromptAndCollect
	// over is set once the dialogue has ended, or may have by prearrangement; closed only by a message.
	over, closed bool
}

// sawTCAP takes one TCAP message on a link.
func (r *Run) sawTCAP(k *link, fromSCP bool, data []byte) {
	message, err := tcap.Decode(data)
	if err != nil {
		r.arrow(trace.INAP, k.node, k.scp, !fromSCP, "unreadable TCAP", data)
		r.find("a TCAP message", "one that can be read", err.Error())
		return
	}
	w := r.watchOf(k, fromSCP, message)
	if w == nil {
		return // a late message of an earlier run, or no dialogue of a call
	}
	r.deviated(message.Deviations)
	var words []string
	for _, component := range message.Components {
		words = append(words, r.sawComponent(w, fromSCP, component))
	}
	if message.Type == tcap.End || message.Type == tcap.Abort {
		if w.asking && fromSCP {
			w.Unanswered = cmp.Or(w.Unanswered, "it closed the dialogue: "+tcapLabel(message.Type, words))
		} else if w.asking && !w.call.leaving && message.Type == tcap.Abort {
			w.Unanswered = cmp.Or(w.Unanswered, "none came before the "+string(k.node)+" gave up")
		}
		w.over, w.closed, w.asking, w.held, w.prompt = true, true, false, false, nil
	}
	w.over = w.over || !w.asking && len(w.armed) == 0
	r.arrow(trace.INAP, k.node, k.scp, !fromSCP, tcapLabel(message.Type, words), data)
}

func (r *Run) watchOf(k *link, fromSCP bool, message *tcap.Message) *watch {
	if message.Type == tcap.Begin {
		if fromSCP || r.call == nil {
			return nil
		}
		r.movedOn(r.call)
		variant, _ := inap.VariantOf(message.Dialogue.Context)
		w := &watch{link: k, call: r.call, nodeID: message.OTID, variant: cmp.Or(variant, inap.CS1), invoked: map[tcap.InvokeID]inap.Opcode{}}
		r.watches = append(r.watches, w)
		r.call.Dialogues = append(r.call.Dialogues, &w.Dialogue)
		return w
	}
	// Latest first, since a node may use an id again.
	for _, w := range slices.Backward(r.watches) {
		switch {
		case w.link != k:
		case fromSCP && w.nodeID == message.DTID:
			w.scpID = cmp.Or(message.OTID, w.scpID)
			return w
		case !fromSCP && w.scpID == message.DTID:
			return w
		}
	}
	return nil
}

// movedOn is told that our own node has gone on with the call. A query that a
// foreign SCP has not answered by then was given up, which sends no message.
func (r *Run) movedOn(c *call) {
	for _, w := range r.watches {
		if w.call == c && w.link.server == nil && w.asking && w.scpID.IsZero() {
			w.over, w.asking = true, false
			r.find("the SCP's answer to "+w.String(), "one within Tssf", "none")
		}
	}
}

// deviated warns of what was readable but against the standard.
func (r *Run) deviated(deviations []ber.Deviation) {
	for _, deviation := range deviations {
		r.add(verdict.Finding{Warning: true, Subject: "the encoding of a message", Expected: "what the standard prescribes", Observed: fmt.Sprint(deviation)})
	}
}

// sawComponent returns the component's label for the ladder.
func (r *Run) sawComponent(w *watch, fromSCP bool, component tcap.Component) string {
	answered := w.invoked[component.InvokeID]
	switch component.Type {
	case tcap.Invoke:
		operation, deviations, err := w.variant.Operation(component)
		if err != nil {
			r.find(fmt.Sprint("the argument of ", inap.Opcode(component.Code)), "one that can be read", err.Error())
			return fmt.Sprint(inap.Opcode(component.Code), " (unreadable)")
		}
		r.deviated(deviations)
		if fromSCP {
			w.invoked[component.InvokeID] = operation.Opcode()
			r.sawInstruction(w, operation)
		} else {
			r.sawQuestion(w, operation)
		}
		return operationLabel(operation)
	case tcap.ReturnError, tcap.Reject:
		reason := "reject " + component.Problem.String()
		if component.Type == tcap.ReturnError {
			reason = "error " + inap.ErrorCode(component.Code).String()
		}
		if !fromSCP {
			w.Errors = append(w.Errors, verdict.Refusal{Operation: answered, Reason: reason})
			w.promptEnded(answered, "")
		} else if w.asking {
			w.Unanswered = reason
			if component.Type == tcap.ReturnError && inap.ErrorCode(component.Code) == inap.MissingCustomerRecord {
				w.Unanswered += ", as for a service key or subscriber that it does not know"
			}
		}
		return reason
	}
	if !fromSCP {
		w.Results = append(w.Results, answered)
		result, _, _ := w.variant.DecodeResult(answered, component.Parameter)
		if received, isEntry := result.(*inap.ReceivedInformation); isEntry {
			w.promptEnded(answered, services.Secret(received.Digits.Digits))
		}
	}
	return fmt.Sprint("result of ", answered)
}

func (w *watch) promptEnded(answered inap.Opcode, entry services.Secret) {
	if answered == inap.OpPromptAndCollect {
		w.Entries, w.prompt = append(w.Entries, entry), nil
	}
}

func (r *Run) international(digits string, nature isup.Nature) number.Number {
	if nature == isup.National && digits != "" {
		return r.data.CountryCode + number.Number(digits)
	}
	return number.Number(digits)
}

func (r *Run) sawQuestion(w *watch, operation inap.Operation) {
	switch op := operation.(type) {
	case *inap.InitialDP:
		w.Query = verdict.Query{
			Key: op.ServiceKey, Event: op.Event, Notification: op.MessageType == inap.Notification,
			Calling:     r.international(op.Calling.Digits, op.Calling.Nature),
			Withheld:    op.Calling.Presentation == isup.PresentationRestricted,
			Redirecting: r.international(op.Redirecting.Digits, op.Redirecting.Nature),
		}
		// Before collection a switch need not know the number, so it is not held against anyone.
		if called := op.Destination(); op.Event != inap.OrigAttempt && op.Event != inap.OrigAttemptAuthorized {
			w.Called = r.international(called.Digits, called.Nature)
		}
		w.asking = !w.Notification
		r.markNext(verdict.Milestone{Party: "the SCP", Text: fmt.Sprint("is asked with ", w.Query), Query: &w.Query})
	case *inap.EventReportBCSM:
		report := verdict.Report{Event: op.Event, Request: op.MessageType == inap.Request}
		if op.Event == inap.ODisconnect || op.Event == inap.TDisconnect {
			report.Leg = op.Leg
		}
		w.Reports = append(w.Reports, report)
		r.markNext(verdict.Milestone{Party: fmt.Sprint("the service of key ", w.Key), Text: fmt.Sprint("is told of ", report), Query: &w.Query})
		w.asking, w.held, w.reset = report.Request, false, 0
		w.armed = slices.DeleteFunc(w.armed, func(armed inap.BCSMEvent) bool { return spentBy(op, armed) })
	}
}

// spentBy reports whether the SCP can tell from a report that an armed event
// will not come. Once all are spent, the dialogue may end by prearrangement.
func spentBy(report *inap.EventReportBCSM, armed inap.BCSMEvent) bool {
	switch report.Event {
	case inap.RouteSelectFailure, inap.OCalledPartyBusy, inap.ONoAnswer, inap.OAbandon, inap.ODisconnect,
		inap.TBusy, inap.TNoAnswer, inap.TAbandon, inap.TDisconnect:
		return true
	case inap.OAnswer, inap.TAnswer:
		return !slices.Contains([]inap.EventType{inap.OMidCall, inap.ODisconnect, inap.TMidCall, inap.TDisconnect}, armed.Event)
	}
	return armed.Event == report.Event
}

func (r *Run) sawInstruction(w *watch, operation inap.Operation) {
	switch op := operation.(type) {
	case *inap.RequestReportBCSMEvent:
		for _, event := range op.Events {
			w.armed = slices.DeleteFunc(w.armed, func(armed inap.BCSMEvent) bool { return armed.Event == event.Event && armed.Leg == event.Leg })
			if event.Mode != inap.Transparent {
				w.armed = append(w.armed, event)
			}
		}
	case *inap.ResetTimer:
		w.reset = op.Value.Duration()
	case *inap.PlayAnnouncement:
		w.call.announce(op.Information)
	case *inap.PromptAndCollect:
		w.call.announce(op.Information)
		w.prompt = op
	case *inap.Connect:
		terminating := w.Event >= inap.TermAttemptAuthorized && w.Event <= inap.TAbandon || w.Event == inap.TermAttempt
		to := r.international(op.Destination.Digits, op.Destination.Nature)
		w.Connected, w.Forwarded = append(w.Connected, to), w.Forwarded || terminating && to != w.Called
		w.Rerouted = len(w.Reports) > 0
		if w.asking {
			w.call.condemnLeg()
		}
	case *inap.ReleaseCall:
		w.armed, w.Released = nil, true
		w.call.condemnLeg()
	}
	if movesCall(operation) {
		w.asking, w.held, w.prompt = false, false, nil
	}
}

func movesCall(operation inap.Operation) bool {
	switch operation.(type) {
	case *inap.Continue, *inap.ContinueWithArgument, *inap.Connect, *inap.ReleaseCall, *inap.CollectInformation:
		return true
	}
	return false
}
