package ssfhttp

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// The JSON forms in this file are version 1 of the API: fields may be added, none changed.

// start is the body that begins a call.
type start struct {
	ID         string      `json:"id"`
	Called     string      `json:"called"`
	Calling    string      `json:"calling"`
	Withheld   bool        `json:"withheld"`
	Diversions []diversion `json:"diversions"`
}

type diversion struct {
	From   string              `json:"from"`
	Reason ssf.DiversionReason `json:"reason"`
}

const (
	maxIDLength   = 1024
	maxDiversions = 32
)

// An id goes into a path as it is, where a leading dot could be a dot segment.
var validID = regexp.MustCompile(`^[A-Za-z0-9_~-][A-Za-z0-9._~-]*$`)

func (s start) setup() (setup ssf.Setup, err error) {
	if len(s.ID) > maxIDLength || !validID.MatchString(s.ID) {
		return setup, fmt.Errorf("id: it needs 1 to %d letters, digits or characters of -._~, and no dot first", maxIDLength)
	}
	setup.Withheld = s.Withheld
	if setup.Called, err = number.Parse(s.Called); err != nil {
		return setup, fmt.Errorf("called: %w", err)
	}
	if setup.Calling, err = optionalNumber(s.Calling); err != nil {
		return setup, fmt.Errorf("calling: %w", err)
	}
	if len(s.Diversions) > maxDiversions {
		return setup, fmt.Errorf("diversions: there are more than %d", maxDiversions)
	}
	for i, d := range s.Diversions {
		from, err := number.Parse(d.From)
		if err != nil {
			return setup, fmt.Errorf("diversions[%d].from: %w", i, err)
		}
		if err := oneOf(d.Reason, ssf.Unconditional, ssf.UserBusy, ssf.NoAnswer); err != nil {
			return setup, fmt.Errorf("diversions[%d].reason: %w", i, err)
		}
		setup.Diversions = append(setup.Diversions, ssf.Diversion{From: from, Reason: d.Reason})
	}
	return setup, nil
}

func optionalNumber(text string) (ssf.Number, error) {
	if text == "" {
		return "", nil
	}
	return number.Parse(text)
}

func oneOf[T ~string](value T, choices ...T) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf("%q is not one of %v", value, choices)
}

// event is the body that tells what happened in a call.
type event struct {
	Event eventKind `json:"event"`
	// Attempt is the last one that the SIP server was told to route.
	Attempt int    `json:"attempt"`
	Status  int    `json:"status"`
	Cause   int    `json:"cause"`
	Contact string `json:"contact"`
	By      party  `json:"by"`
	Key     string `json:"key"`

	// redirection is Contact, once validate has read it.
	redirection ssf.Number
}

type eventKind string

const (
	trying  eventKind = "trying"
	ringing eventKind = "ringing"
	answer  eventKind = "answer"
	failure eventKind = "failure"
	hangUp  eventKind = "hang-up"
	key     eventKind = "key"
	lost    eventKind = "lost"
	waiting eventKind = "waiting"
)

type party string

const (
	caller  party = "caller"
	callee  party = "callee"
	network party = "network"
)

var (
	legs    = map[party]ssf.Leg{caller: ssf.Caller, callee: ssf.Callee}
	parties = map[ssf.Leg]party{0: network, ssf.Caller: caller, ssf.Callee: callee}
)

// ofAttempt reports whether the event comes from the called side.
func (e *event) ofAttempt() bool {
	return e.By == callee || slices.Contains([]eventKind{trying, ringing, answer, failure}, e.Event)
}

const maxCause = 127

func (e *event) validate() (err error) {
	if err := oneOf(e.Event, trying, ringing, answer, failure, hangUp, key, lost, waiting); err != nil {
		return fmt.Errorf("event: %w", err)
	}
	if e.Event != hangUp && e.Event != key {
		if e.By != "" {
			return errors.New("by: only hang-up and key have it")
		}
	} else if err := oneOf(e.By, caller, callee); err != nil {
		return fmt.Errorf("by: %w", err)
	}
	switch {
	case e.Attempt < 0 || e.Attempt == 0 && e.ofAttempt():
		return errors.New("attempt: it must be the number that came with the action route")
	case e.Event != key && e.Key != "":
		return errors.New("key: only the event key has it")
	case e.Event == key && (len(e.Key) != 1 || !strings.Contains("0123456789*#ABCD", e.Key)):
		return fmt.Errorf("key: %q is not one of 0 to 9, *, # and A to D", e.Key)
	case e.Event != failure && (e.Status != 0 || e.Cause != 0 || e.Contact != ""):
		return errors.New("status, cause and contact: only failure has them")
	case e.Event == failure && (e.Status < 300 || e.Status > 699):
		return fmt.Errorf("status: %d is not from 300 to 699", e.Status)
	case e.Cause < 0 || e.Cause > maxCause:
		return fmt.Errorf("cause: %d is not from 1 to %d", e.Cause, maxCause)
	case e.Contact != "" && e.Status > 399:
		return errors.New("contact: only a status from 300 to 399 has it")
	}
	if e.redirection, err = optionalNumber(e.Contact); err != nil {
		return fmt.Errorf("contact: %w", err)
	}
	return nil
}

// instruction is the response to a start or an event.
type instruction struct {
	Action action `json:"action"`
	*Route
	*Release
}

type action string

const (
	actionRoute    action = "route"
	actionContinue action = "continue"
	actionRelease  action = "release"
	actionWait     action = "wait"
)

// Route holds the fields of the action route.
type Route struct {
	Attempt    int         `json:"attempt"`
	Called     ssf.Number  `json:"called"`
	Calling    ssf.Number  `json:"calling"`
	Name       string      `json:"name"`
	Withheld   bool        `json:"withheld"`
	Diversions []diversion `json:"diversions"`
}

// Release holds the fields of the action release.
type Release struct {
	Status int    `json:"status"`
	Phrase string `json:"phrase"`
	Cause  int    `json:"cause"`
	By     party  `json:"by"`
	Text   string `json:"text"`
}

// withdrawal tells the SIP server to end an attempt.
type withdrawal struct {
	Call    string `json:"call"`
	Attempt int    `json:"attempt"`
	Cause   int    `json:"cause"`
}

type status struct {
	Attached  bool   `json:"attached"`
	Reason    string `json:"reason,omitempty"`
	Calls     int    `json:"calls"`
	Dialogues int    `json:"dialogues"`
}

// problem is a request that is refused.
type problem struct {
	status int
	Error  string `json:"error"`
}

func refusal(status int, format string, args ...any) *problem {
	return &problem{status, fmt.Sprintf(format, args...)}
}
