package services

import (
	"cmp"
	"fmt"
	"time"
)

// MaxForwardLimit is the highest redirection counter that Q.763 §3.45 allows, though its three bits hold 7.
const MaxForwardLimit = 5

// Forward says where a line's calls go. Always overrides the others.
type Forward struct {
	Always, Busy, NoAnswer Number
	// RingTime is how long the line rings before NoAnswer applies. Zero leaves it to the switch.
	RingTime time.Duration
}

type forwarding struct {
	lines directory
	limit int
}

func newForwarding(data *Data, lines directory) (Service, error) {
	if data.ForwardLimit < 0 || data.ForwardLimit > MaxForwardLimit {
		return nil, fmt.Errorf("the forward limit is %d: it must be 1 to %d", data.ForwardLimit, MaxForwardLimit)
	}
	return &forwarding{lines, cmp.Or(data.ForwardLimit, MaxForwardLimit)}, nil
}

// Decide takes one step of a chain; the next line's own trigger takes the next.
func (s *forwarding) Decide(call Call) Instruction {
	line := s.lines[call.Called]
	if line == nil {
		return Instruction{}
	}
	spent := call.Redirection.Count >= s.limit
	switch {
	case line.Forward.Always != "" && spent:
		return release(CauseRejected)
	case line.Forward.Always != "":
		return forward(call, line.Forward.Always, ReasonUnconditional)
	case spent:
		// The caller meets the line as it is: busy, or ringing unanswered.
		return Instruction{}
	}
	return forwardOnEvents(call, &line.Forward)
}

func forwardOnEvents(call Call, rule *Forward) Instruction {
	var watch []Watch
	if rule.Busy != "" {
		watch = append(watch, Watch{Event: Busy})
	}
	if rule.NoAnswer != "" {
		watch = append(watch, Watch{Event: NoAnswer, RingTime: rule.RingTime})
	}
	if watch == nil {
		return Instruction{}
	}
	return Instruction{Watch: watch, Then: func(r Report) Instruction {
		if r.Event == Busy {
			return forward(call, rule.Busy, ReasonBusy)
		}
		return forward(call, rule.NoAnswer, ReasonNoReply)
	}}
}

func forward(call Call, to Number, reason Reason) Instruction {
	before := call.Redirection
	return Instruction{Action: Connect, To: to, Redirection: Redirection{
		By:       call.Called,
		Original: cmp.Or(before.Original, before.By, call.Called),
		Count:    before.Count + 1,
		Reason:   reason,
	}}
}
