package verdict

import (
	"fmt"
	"strings"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/sigtran/isup"
)

// Result is how a call turned out for the caller.
type Result string

// The results.
const (
	Answered    Result = "answered"
	Busy        Result = "busy"
	NoAnswer    Result = "no-answer"
	Rejected    Result = "rejected"
	Unreachable Result = "unreachable"
	Abandoned   Result = "abandoned"
	Failed      Result = "failed"
)

// Refusal reports whether the network or the callee ended the call before an answer.
func (r Result) Refusal() bool { return r != Answered && r != Abandoned }

// Outcome is what the phones experienced. Its JSON form is part of the interface.
type Outcome struct {
	Result Result `json:"result"`
	// Reached is the last phone that rang, and Name what it displayed.
	Reached number.Number `json:"reached,omitempty"`
	Name    string        `json:"name,omitempty"`
	Cause   int           `json:"cause,omitempty"`
	Tone    string        `json:"tone,omitempty"`
	Status  int           `json:"status,omitempty"`
	// Reason is the network's explanation of a call that it ended.
	Reason string `json:"reason,omitempty"`
}

func (o Outcome) String() string {
	facts := []string{string(o.Result)}
	add := func(known bool, format string, args ...any) {
		if known {
			facts = append(facts, fmt.Sprintf(format, args...))
		}
	}
	add(o.Reached != "", "%s rang", o.Reached)
	add(o.Name != "", "showing %q", o.Name)
	add(o.Status != 0, "status %d", o.Status)
	add(o.Cause != 0, "cause %d", o.Cause)
	add(o.Tone != "", "tone %s", o.Tone)
	text := strings.Join(facts, ", ")
	if o.Reason != "" {
		text += " (" + o.Reason + ")"
	}
	return text
}

// ResultOfCause classifies a call that the switch released before an answer.
func ResultOfCause(cause isup.CauseValue, rang bool) Result {
	switch cause {
	case isup.UserBusy:
		return Busy
	case isup.CallRejected:
		return Rejected
	case isup.NoAnswer, isup.NoUserResponding, isup.SubscriberAbsent, isup.NormalClearing, isup.NormalUnspecified:
		return unanswered(rang)
	case isup.UnallocatedNumber, isup.NoRouteToNetwork, isup.NoRouteToDestination, isup.NumberChanged, isup.InvalidNumberFormat:
		return Unreachable
	}
	return Failed
}

// ResultOfStatus classifies a SIP final response other than 2xx. The status is
// what a phone acts on; a Reason header's cause only settles one that is ambiguous.
func ResultOfStatus(status int, cause isup.CauseValue, rang bool) Result {
	switch status {
	case 486, 600:
		return Busy
	case 403, 603:
		return Rejected
	case 408, 480:
		return unanswered(rang)
	case 404, 410, 484, 485, 604:
		return Unreachable
	case 488:
		// RFC 3976 §5.1 suggests it both for no route and for a restricted call.
		if cause == isup.CallRejected {
			return Rejected
		}
		return Unreachable
	}
	return Failed
}

func unanswered(rang bool) Result {
	if rang {
		return NoAnswer
	}
	return Unreachable
}
