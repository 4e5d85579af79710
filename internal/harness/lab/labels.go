package lab

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/harness/subscriber"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// The labels of a ladder. None shows a key that the caller pressed: it may be a PIN.

func phoneLane(n number.Number) trace.Lane { return trace.Lane(cmp.Or(n, "no number")) }

func tcapLabel(kind tcap.MessageType, components []string) string {
	label := "TC-" + strings.ToUpper(kind.String())
	if len(components) > 0 {
		label += " " + strings.Join(components, ", ")
	}
	return label
}

func operationLabel(operation inap.Operation) string {
	var detail string
	switch op := operation.(type) {
	case *inap.InitialDP:
		detail = fmt.Sprintf("key %d, %v, %s to %s", op.ServiceKey, op.Event, op.Calling.Digits, op.Destination().Digits)
	case *inap.Connect:
		detail = op.Destination.Digits
		if op.DisplayInformation != "" {
			detail += fmt.Sprintf(", %q", op.DisplayInformation)
		}
	case *inap.ContinueWithArgument:
		detail = fmt.Sprintf("%q", op.GenericName)
	case *inap.ReleaseCall:
		detail = fmt.Sprintf("cause %d", op.Cause.Value)
	case *inap.RequestReportBCSMEvent:
		events := make([]string, len(op.Events))
		for i, event := range op.Events {
			events[i] = event.Event.String()
		}
		detail = strings.Join(events, " ")
	case *inap.EventReportBCSM:
		detail = fmt.Sprintf("%v, leg %d, %v", op.Event, op.Leg, op.MessageType)
	case *inap.PlayAnnouncement:
		detail = fmt.Sprint(op.Information.Message)
	case *inap.PromptAndCollect:
		detail = fmt.Sprint(op.Information.Message)
	default:
		return operation.Opcode().String()
	}
	return fmt.Sprintf("%v(%s)", operation.Opcode(), detail)
}

func sipLabel(message sip.Message) string {
	switch m := message.(type) {
	case *sip.Request:
		if m.Method == sip.NOTIFY {
			return "NOTIFY " + subscriber.Summary(m)
		}
		if m.Method != sip.INVITE {
			return string(m.Method)
		}
		label := "INVITE " + sipstack.User(m.Recipient)
		if name := sipstack.UnquoteName(m.From().DisplayName); name != "" {
			label += fmt.Sprintf(", from %q", name)
		}
		return label
	case *sip.Response:
		if method := m.CSeq().MethodName; method != sip.INVITE {
			return fmt.Sprintf("%d %s (%s)", m.StatusCode, m.Reason, method)
		}
		return fmt.Sprintf("%d %s", m.StatusCode, m.Reason)
	}
	return "unreadable SIP"
}

// stepLabel gives a proxy's step as the paper's global state: (SIP state, point in call).
func stepLabel(step ssf.Step, sipState string) string {
	state := string(step.PIC)
	if sipState != "" {
		state = fmt.Sprintf("(%s, %s)", sipState, state)
	}
	switch {
	case step.Suspended:
		return fmt.Sprintf("%s waits at %v", state, step.DP)
	case step.DP != 0:
		return fmt.Sprintf("%v → %s", step.DP, state)
	}
	return state
}
