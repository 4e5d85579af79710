package trace

import (
	"fmt"
	"slices"
	"strings"
)

const (
	laneWidth = 14
	// maxLadderRows keeps a flood of messages from burying a report. The capture has them all.
	maxLadderRows = 200
)

// Ladder draws events as text: a column for each lane, an arrow for each
// message, and its label on the right. States are left out unless asked for.
func Ladder(events []Event, withStates bool) string {
	events = slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.Kind == State && !withStates })
	lanes := Lanes(events)
	if len(lanes) == 0 {
		return ""
	}
	var out, header strings.Builder
	for _, lane := range lanes {
		fmt.Fprintf(&header, "%-*.*s", laneWidth, laneWidth-1, Printable(string(lane)))
	}
	out.WriteString(strings.TrimRight(header.String(), " ") + "\n")
	for i, event := range events {
		if i == maxLadderRows {
			fmt.Fprintf(&out, "(%d more)\n", len(events)-i)
			break
		}
		fmt.Fprintf(&out, "%s  %s\n", row(lanes, event), Printable(event.Label))
	}
	return out.String()
}

func row(lanes []Lane, event Event) []byte {
	cells := []byte(strings.Repeat("|"+strings.Repeat(" ", laneWidth-1), len(lanes)-1) + "|")
	from, to := slices.Index(lanes, event.From)*laneWidth, slices.Index(lanes, event.To)*laneWidth
	if event.To == "" || from == to {
		cells[from] = '*'
		return cells
	}
	for i := min(from, to) + 1; i < max(from, to); i++ {
		cells[i] = '-'
	}
	if from < to {
		cells[to-1] = '>'
	} else {
		cells[to+1] = '<'
	}
	return cells
}
