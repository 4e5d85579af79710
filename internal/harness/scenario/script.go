package scenario

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/sinlab/sinlab/harness"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/yamlfile"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/ssp/ssf"
)

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

// eventTypes has the events by the names that triggers use.
var eventTypes = func() map[ssf.Point]inap.EventType {
	const highest = 127
	events, points := map[ssf.Point]inap.EventType{}, ssf.Points()
	for event := range inap.EventType(highest + 1) {
		if point := ssf.Point(event.String()); slices.Contains(points, point) {
			events[point] = event
		}
	}
	return events
}()

func eventType(v yamlfile.Value) inap.EventType {
	return eventTypes[yamlfile.OneOf(v, ssf.Points()...)]
}

// errorCodes has the errors that an SCP may return for an InitialDP.
var errorCodes = func() map[string]inap.ErrorCode {
	codes := map[string]inap.ErrorCode{}
	for _, code := range []inap.ErrorCode{
		inap.MissingCustomerRecord, inap.MissingParameter, inap.ParameterOutOfRange, inap.SystemFailure,
		inap.TaskRefused, inap.UnexpectedComponentSequence, inap.UnexpectedDataValue, inap.UnexpectedParameter,
	} {
		codes[code.String()] = code
	}
	return codes
}()

// serviceKey reads a key that some trigger has: with any other, a script or a check could never act.
func (s *Scenario) serviceKey(v yamlfile.Value) int {
	key := v.Int(0, math.MaxInt32)
	if v.Present() && !slices.ContainsFunc(s.network.Switch.Triggers, func(t ssf.Trigger) bool { return int(t.Key) == key }) {
		v.Errorf("no trigger of the network has the key %s", v.Text())
	}
	return key
}

func (s *Scenario) script(v yamlfile.Value) action {
	f := v.Fields("key", "replies")
	key, replies := s.serviceKey(f.Need("key")), yamlfile.ListOf(f.Need("replies"), s.reply)
	s.scripted = true
	return func(p *Player) { p.Script(key, replies...) }
}

var plainReplies = map[string]harness.Reply{
	"continue": harness.Send(&inap.Continue{}), "silent": harness.Send(), "abort": harness.Abort(), "reject": harness.RejectInvoke(),
}

var instructionKeys = []string{"arm", "disarm", "connect", "release", "name", "reset-timer"}

func (s *Scenario) reply(v yamlfile.Value) harness.Reply {
	if !v.IsMapping() {
		word := yamlfile.OneOf(v, sortedKeys(plainReplies)...)
		if word == "abort" || word == "reject" {
			s.need(suite.Timers)
		}
		return plainReplies[word]
	}
	f := v.Fields(append([]string{"error"}, instructionKeys...)...)
	if !f.Has("error") {
		return harness.Send(s.instruction(f)...)
	}
	if len(v.Keys()) > 1 {
		v.Errorf(`"error" is a reply by itself`)
	}
	s.need(suite.Timers)
	return harness.ReturnError(errorCodes[yamlfile.OneOf(f.Get("error"), sortedKeys(errorCodes)...)])
}

// instruction reads the operations of a reply. Unless it connects or releases, the call continues.
func (s *Scenario) instruction(f yamlfile.Fields) (operations []inap.Operation) {
	if len(f.Keys()) == 0 {
		f.Errorf(`the reply is empty: write "continue" or "silent"`)
	}
	for _, key := range []string{"release", "reset-timer"} {
		if f.Has(key) && len(f.Keys()) > 1 {
			f.Errorf("%q is a reply by itself, so nothing else goes with it", key)
		}
	}
	if f.Has("reset-timer") {
		s.need(suite.Timers)
		return []inap.Operation{&inap.ResetTimer{Value: inap.SecondsOf(f.Get("reset-timer").Duration(time.Second, time.Hour))}}
	}
	if f.Has("release") {
		cause := isup.CauseValue(f.Get("release").Int(1, 127))
		return []inap.Operation{&inap.ReleaseCall{Cause: isup.Cause{Value: cause, Location: isup.LocationPublicLocal}}}
	}
	armed, disarmed := slices.Concat(yamlfile.ListOf(f.Get("arm"), s.arm)...), slices.Concat(yamlfile.ListOf(f.Get("disarm"), s.arm)...)
	for i := range disarmed {
		disarmed[i].Mode = inap.Transparent
	}
	for _, events := range [][]inap.BCSMEvent{armed, disarmed} {
		if len(events) > 0 {
			operations = append(operations, &inap.RequestReportBCSMEvent{Events: events})
		}
	}
	name := netfile.DisplayName(f.Get("name"))
	if name != "" {
		s.need(suite.CNAM)
	}
	switch {
	case f.Has("connect"):
		return append(operations, &inap.Connect{Destination: isup.Called(string(f.Get("connect").Number())), DisplayInformation: name})
	case name != "":
		return append(operations, &inap.ContinueWithArgument{GenericName: name})
	}
	return append(operations, &inap.Continue{})
}

func (s *Scenario) arm(v yamlfile.Value) (events []inap.BCSMEvent) {
	event, f := readEvent(v, "timer")
	s.need(suite.Events)
	timer := inap.SecondsOf(f.Get("timer").Duration(time.Second, 2047*time.Second))
	switch event.Type {
	case inap.OTermSeized, inap.FacilitySelectedAndAvailable, inap.CallAccepted:
		s.need(suite.CS2Events)
	case inap.RouteSelectFailure, inap.ONoAnswer:
		s.mayPart = s.mayPart || event.Request
	}
	if timer != 0 && event.Type != inap.ONoAnswer && event.Type != inap.TNoAnswer {
		f.Get("timer").Errorf("only oNoAnswer and tNoAnswer have a timer")
	}
	both := []harness.Event{event}
	// INAP requires the leg of a disconnect.
	if isDisconnect(event.Type) && event.Leg == 0 {
		both = append(both, event)
		both[0].Leg, both[1].Leg = harness.Caller, harness.Callee
	}
	events = harness.Arm(both...).Events
	events[0].ApplicationTimer = timer
	return events
}

func isDisconnect(event inap.EventType) bool {
	return event == inap.ODisconnect || event == inap.TDisconnect
}

// readEvent reads an event's name, or a mapping that may have further keys.
func readEvent(v yamlfile.Value, further ...string) (harness.Event, yamlfile.Fields) {
	if !v.IsMapping() {
		return harness.Event{Type: eventType(v)}, yamlfile.Fields{}
	}
	f := v.Fields(append([]string{"event", "party", "request"}, further...)...)
	event := harness.Event{Type: eventType(f.Need("event")), Leg: party(f.Get("party")), Request: f.Get("request").Bool()}
	if event.Leg != 0 && event.Type != 0 && !isDisconnect(event.Type) {
		f.Get("party").Errorf("only oDisconnect and tDisconnect have a party")
	}
	return event, f
}

func (s *Scenario) scpSends(v yamlfile.Value) action {
	if !s.scripted {
		v.Errorf(`the SCP sends in a scripted dialogue, so a "script" must come first`)
	}
	var operations []inap.Operation
	switch {
	case v.IsMapping():
		operations = s.instruction(v.Fields(instructionKeys...))
		if v.Has("release") {
			s.need(suite.SCPRelease)
		}
	case yamlfile.OneOf(v, "continue", "activity-test") == "continue":
		operations = []inap.Operation{&inap.Continue{}}
	default:
		s.need(suite.Events)
		operations = []inap.Operation{&inap.ActivityTest{}}
	}
	return func(p *Player) { p.SCPSends(operations...) }
}
