package harness

import (
	"fmt"
	"slices"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/exchange"
)

// Check is one thing that a spec expects of a call.
type Check struct{ hiddenCheck }

type hiddenCheck = hidden.Field[verdict.Check]

func stated(check verdict.Check) Check { return hidden.In[Check](check) }

func judged(judge func(*verdict.Call) *verdict.Finding) Check {
	return stated(verdict.Check{Judge: judge})
}

// On limits a check to one side, for a documented difference.
func On(side Side, check Check) Check {
	hidden.Of(&check).Only = side
	return check
}

// Answered expects the caller to be connected.
func Answered() Check { return stated(verdict.Check{Result: verdict.Answered}) }

// Busy expects the callee to be busy.
func Busy() Check { return stated(verdict.Check{Result: verdict.Busy}) }

// NoAnswer expects a phone to ring out.
func NoAnswer() Check { return stated(verdict.Check{Result: verdict.NoAnswer}) }

// Rejected expects a service, the network or the callee to refuse the call.
func Rejected() Check { return stated(verdict.Check{Result: verdict.Rejected}) }

// Unreachable expects the number to lead nowhere.
func Unreachable() Check { return stated(verdict.Check{Result: verdict.Unreachable}) }

// Abandoned expects the caller to hang up before an answer.
func Abandoned() Check { return stated(verdict.Check{Result: verdict.Abandoned}) }

// Failed expects the network to be unable to carry the call.
func Failed() Check { return stated(verdict.Check{Result: verdict.Failed}) }

// Status expects a SIP caller to get this final response.
func Status(status int) Check { return stated(verdict.Check{Statuses: []int{status}}) }

// SuggestedStatus expects a SIP caller to be refused. A final response that is
// not listed is a warning, since RFC 3976 only suggests its codes.
func SuggestedStatus(status int, others ...int) Check {
	return stated(verdict.Check{Statuses: append([]int{status}, others...), Suggested: true})
}

// Sound is what a PSTN caller hears when a call fails.
type Sound = exchange.Tone

// The sounds.
const (
	BusyTone     = exchange.BusyTone
	FastBusy     = exchange.FastBusy
	Announcement = exchange.Announcement
)

// Tone expects a PSTN caller to hear a sound.
func Tone(tone Sound) Check {
	return judged(func(c *verdict.Call) *verdict.Finding {
		return verdict.Mismatch(c.CallerSide != PSTN || c.Outcome.Tone == string(tone), "the caller's tone", string(tone), c.Outcome.String())
	})
}

// Cause expects a PSTN caller to be released with this Q.850 cause.
func Cause(cause int) Check {
	return judged(func(c *verdict.Call) *verdict.Finding {
		return verdict.Mismatch(c.CallerSide != PSTN || c.Outcome.Cause == cause, "the release cause", fmt.Sprint(cause), c.Outcome.String())
	})
}

func sameList[T comparable](subject string, expected, observed []T) *verdict.Finding {
	return verdict.Mismatch(slices.Equal(expected, observed), subject, verdict.List(expected), verdict.List(observed))
}

// Rang expects these phones to ring, in this order, and no others.
func Rang(numbers ...Number) Check {
	return judged(func(c *verdict.Call) *verdict.Finding {
		var rang []Number
		for _, ring := range c.Rings {
			rang = append(rang, ring.Number)
		}
		return sameList("the phones that rang", numbers, rang)
	})
}

// NobodyRang expects no phone to ring.
func NobodyRang() Check { return Rang() }

func onDisplay(subject, expected string, shown func(verdict.Ring) string) Check {
	quoted := func(text string) string {
		if text == "" {
			return "none"
		}
		return fmt.Sprintf("%q", text)
	}
	return judged(func(c *verdict.Call) *verdict.Finding {
		if len(c.Rings) == 0 {
			return verdict.Mismatch(false, subject, quoted(expected), "no phone rang")
		}
		observed := shown(c.Rings[len(c.Rings)-1])
		return verdict.Mismatch(observed == expected, subject, quoted(expected), quoted(observed))
	})
}

// Name expects the last phone that rang to show this name, or with "" none.
func Name(name string) Check {
	return onDisplay("the name on the callee's display", name, func(ring verdict.Ring) string { return ring.Name })
}

// CallerID expects the last phone that rang to show this number, or with "" none.
func CallerID(n Number) Check {
	return onDisplay("the number on the callee's display", string(n), func(ring verdict.Ring) string { return string(ring.Calling) })
}

// OriginallyFor expects the last phone that rang to learn which number was forwarded first.
func OriginallyFor(n Number) Check {
	return onDisplay("the original called number", string(n), func(ring verdict.Ring) string { return string(ring.Original) })
}

// Heard expects the caller to hear these announcements, in this order, and no others.
func Heard(announcements ...int) Check {
	return judged(func(c *verdict.Call) *verdict.Finding {
		return sameList("the announcements heard", announcements, c.Announcements)
	})
}

func dialoguesOf(c *verdict.Call, key int) []*verdict.Dialogue {
	return slices.DeleteFunc(slices.Clone(c.Dialogues), func(d *verdict.Dialogue) bool { return d.Key != key })
}

func queries(dialogues []*verdict.Dialogue) string {
	var all []verdict.Query
	for _, d := range dialogues {
		all = append(all, d.Query)
	}
	return verdict.List(all)
}

// Queried expects the SCP to be asked exactly once under a key about a called
// number, at this point and with the caller's number.
func Queried(key int, point inap.EventType, called Number) Check {
	return judged(func(c *verdict.Call) *verdict.Finding {
		matching := slices.DeleteFunc(dialoguesOf(c, key), func(d *verdict.Dialogue) bool {
			return d.Event != point || d.Called != called || d.Calling != c.From
		})
		want := verdict.Query{Key: key, Event: point, Calling: c.From, Called: called}
		return verdict.Mismatch(len(matching) == 1, "the queries to the SCP", fmt.Sprint("one with ", want), queries(c.Dialogues))
	})
}

// NotQueried expects the SCP not to be asked under a key.
func NotQueried(key int) Check {
	return judged(func(c *verdict.Call) *verdict.Finding {
		asked := dialoguesOf(c, key)
		return verdict.Mismatch(len(asked) == 0, fmt.Sprint("the queries for key ", key), "none", queries(asked))
	})
}

// Event is an event of the call model, as the SCP arms it and as it is reported.
type Event struct {
	Type inap.EventType
	// Leg tells who hung up, with oDisconnect and tDisconnect. It is zero otherwise.
	Leg Party
	// Request means that the call waits for an instruction.
	Request bool
}

// Arm returns the operation that arms events.
func Arm(events ...Event) *inap.RequestReportBCSMEvent {
	op := &inap.RequestReportBCSMEvent{}
	for _, event := range events {
		mode := inap.NotifyAndContinue
		if event.Request {
			mode = inap.Interrupted
		}
		op.Events = append(op.Events, inap.BCSMEvent{Event: event.Type, Mode: mode, Leg: event.Leg})
	}
	return op
}

// Reported expects the first dialogue under a key to report these events, in this order, and no others.
func Reported(key int, events ...Event) Check {
	var want []verdict.Report
	for _, event := range events {
		want = append(want, verdict.Report{Event: event.Type, Leg: event.Leg, Request: event.Request})
	}
	return judged(func(c *verdict.Call) *verdict.Finding {
		subject := fmt.Sprint("the events reported for key ", key)
		dialogues := dialoguesOf(c, key)
		if len(dialogues) == 0 {
			return verdict.Mismatch(false, subject, verdict.List(want), "the SCP was never asked")
		}
		return sameList(subject, want, dialogues[0].Reports)
	})
}
