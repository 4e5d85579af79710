// Package trace holds what passed between the nodes of a run, and draws it as a ladder.
package trace

import (
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/sinlab/sinlab/internal/capture"
)

// Kind is the protocol of an event.
type Kind string

// The kinds of event.
const (
	SIP  Kind = "sip"
	INAP Kind = "inap"
	// Line is a signal between a PSTN line and its switch.
	Line Kind = "line"
	// Media is an announcement or a key press in a call's audio.
	Media Kind = "media"
	// State is a step of our own call model, which no wire shows.
	State Kind = "state"
	// Note is something that the harness did or a node decided, such as a skipped timer.
	Note Kind = "note"
)

// Lane names a node or a phone.
type Lane string

// Event is one arrow of a ladder or, without To, a remark on one lane.
type Event struct {
	Time     time.Time
	Kind     Kind
	From, To Lane
	// Label may hold a device's text. Printable makes it safe for a terminal.
	Label string
	// Raw is the whole SIP or TCAP message.
	Raw []byte
}

// Trace is the record of one run.
type Trace struct {
	Events  []Event
	Packets []capture.Record
}

// Lanes returns the lanes that events use, in the order in which they first appear.
func Lanes(events []Event) []Lane {
	var lanes []Lane
	for _, event := range events {
		for _, lane := range []Lane{event.From, event.To} {
			if lane != "" && !slices.Contains(lanes, lane) {
				lanes = append(lanes, lane)
			}
		}
	}
	return lanes
}

// WriteCapture writes the packets of several traces as one pcapng file.
func WriteCapture(w io.Writer, traces ...Trace) error {
	var packets []capture.Record
	for _, t := range traces {
		packets = append(packets, t.Packets...)
	}
	return capture.Write(w, packets)
}

// Printable replaces whatever could steer a terminal or break a line.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
