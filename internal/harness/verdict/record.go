// Package verdict judges what a run observed. It does no I/O, so that every
// rule by which a device passes or fails can be tested by itself.
package verdict

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Side is one of the two ways in which a scenario runs.
type Side string

// The sides.
const (
	PSTN Side = "pstn"
	SIP  Side = "sip"
)

// String returns the side as prose names it.
func (s Side) String() string { return strings.ToUpper(string(s)) }

// Record is what one side's run observed.
type Record struct {
	Side     Side
	Calls    []*Call
	Findings []Finding
	// Stopped is set if a finding kept the scenario from reaching its end.
	Stopped bool
	Trace   trace.Trace
	// Milestones mark the events of the trace that the other side should have too.
	Milestones []Milestone
	// PICs and DPs are what our own call model went through. They are the one
	// thing here that does not come from the wire, and no verdict rests on them.
	PICs    []bcsm.PIC
	DPs     []bcsm.DP
	DPPairs []DPPair
}

// DPPair is two detection points that a half of the call model met one after the other.
type DPPair [2]bcsm.DP

// Call is one dialling, as the phones and the SCP saw it.
type Call struct {
	From, To number.Number
	// CallerSide is the kind of phone that called. Through a gateway it differs from the record's side.
	CallerSide Side
	Outcome    Outcome
	// Ringback tells whether the caller learnt that a phone rang.
	Ringback bool
	// Rings lists each time that a phone rang.
	Rings []Ring
	// Offered lists every phone to which the call came, also one that refused it at once.
	Offered       []number.Number
	Announcements []int
	Dialogues     []*Dialogue
	// EndedBy is the party that hung up, or zero if the network ended the call.
	EndedBy inap.Leg
	// Watched is set if SPIRITS hosts took part. What is armed for them changes while the call runs.
	Watched bool
	// StatusJudged is set if the spec has a check of its own for the SIP status.
	StatusJudged bool
}

// RefusedResource reports whether the switch or proxy answered ConnectToResource with an error.
func (c Call) RefusedResource() bool {
	return slices.ContainsFunc(c.Dialogues, func(d *Dialogue) bool {
		return slices.ContainsFunc(d.Errors, func(r Refusal) bool { return r.Operation == inap.OpConnectToResource })
	})
}

// Ring is what a ringing phone displayed.
type Ring struct {
	Number, Calling number.Number
	Name            string
	// Original is the number first dialled, if the call was forwarded.
	Original number.Number
}

// Dialogue is what one trigger told the SCP.
type Dialogue struct {
	Query
	Reports []Report
	// Entries are the keys that prompts collected. A time-out is an empty one.
	Entries []services.Secret
	// Errors and Results are the switch's replies to the SCP's operations.
	Errors  []Refusal
	Results []inap.Opcode
	// Connected lists the numbers to which the SCP sent the call, and Released tells whether it ended it.
	Connected []number.Number
	Released  bool
	// Unanswered says what came in place of an instruction for which the call waited.
	Unanswered string
	// Forwarded is set if the SCP sent a terminating call to another number.
	Forwarded bool
	// Rerouted is set if the SCP answered a report with Connect.
	Rerouted bool
}

// Query is an InitialDP.
type Query struct {
	Key             int
	Event           inap.EventType
	Notification    bool
	Calling, Called number.Number
	Withheld        bool
	Redirecting     number.Number
}

func (q Query) String() string {
	text := fmt.Sprintf("key %d at %v, %s to %s", q.Key, q.Event, orNobody(q.Calling), orNobody(q.Called))
	if q.Withheld {
		text += ", withheld"
	}
	if q.Redirecting != "" {
		text += ", forwarded by " + string(q.Redirecting)
	}
	if q.Notification {
		text += ", as a notification"
	}
	return text
}

func orNobody(n number.Number) string {
	if n == "" {
		return "no number"
	}
	return string(n)
}

// Report is an EventReportBCSM. Leg is zero where the event implies it.
type Report struct {
	Event   inap.EventType
	Leg     inap.Leg
	Request bool
}

func (r Report) String() string {
	text := r.Event.String()
	if r.Leg != 0 {
		text += fmt.Sprintf(" leg %d", r.Leg)
	}
	if r.Request {
		text += " (request)"
	}
	return text
}

// Refusal is an error or a reject that answered one of the SCP's operations.
type Refusal struct {
	Operation inap.Opcode
	Reason    string
}

// List joins items for a message.
func List[T any](items []T) string {
	if len(items) == 0 {
		return "none"
	}
	words := make([]string, len(items))
	for i, item := range items {
		words[i] = fmt.Sprint(item)
	}
	return strings.Join(words, "; ")
}
