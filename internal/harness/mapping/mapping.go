// Package mapping prints the mapping between SIP and the call model, from the
// tables that the switch and the proxy run on.
package mapping

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/bcsm"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// Render returns a mapping as text, markdown or mermaid.
func Render(m bcsm.Mapping, format string) (string, error) {
	var out strings.Builder
	switch format {
	case "text":
		writeText(&out, sections(m))
	case "markdown":
		writeMarkdown(&out, sections(m))
	case "mermaid":
		writeMermaid(&out, m)
	default:
		return "", fmt.Errorf("%q is not a format: choose text, markdown or mermaid", format)
	}
	return out.String(), nil
}

// section is a titled table, whose first row is its header, followed by remarks.
type section struct {
	title   string
	rows    [][]string
	remarks []string
}

func sections(m bcsm.Mapping) []section {
	return []section{states(m), responses(m), detectionPoints(), differences()}
}

func join[T any](items []T) string {
	if len(items) == 0 {
		return "-"
	}
	return strings.ReplaceAll(verdict.List(items), ";", ",")
}

// Counts are the losses of a mapping, as §III.B of the CMM/SS paper defines them.
type Counts struct {
	SIPStates int
	// Starved counts the points in call that are left without a SIP state of
	// their own when each SIP state maps to one.
	Starved int
	// Unmapped are those among them during which SIP has no state at all.
	Unmapped []bcsm.PIC
	// Aggregated are the points in call to which more than one SIP state maps.
	Aggregated []bcsm.PIC
}

// Count counts a mapping's state starvation and aggregation. The two halves are
// separate machines, so a SIP state can give each of them a point in call.
func Count(m bcsm.Mapping) Counts {
	var counts Counts
	type entry struct {
		state       bcsm.SIPState
		originating bool
	}
	entered, states := map[entry]bool{}, map[bcsm.SIPState]bool{}
	pics := bcsm.PICs()
	for i, pic := range pics {
		own := false
		for _, state := range m.SIPStates(pic) {
			e := entry{state, i < slices.Index(pics, bcsm.TNull)}
			own, entered[e], states[state] = own || !entered[e], true, true
		}
		if !own {
			counts.Starved++
		}
		switch n := len(m.SIPStates(pic)); {
		case n == 0:
			counts.Unmapped = append(counts.Unmapped, pic)
		case n > 1:
			counts.Aggregated = append(counts.Aggregated, pic)
		}
	}
	counts.SIPStates = len(states)
	return counts
}

func states(m bcsm.Mapping) section {
	s := section{title: fmt.Sprintf("States under %s", m), rows: [][]string{{"Point in call", "SIP state"}}}
	for _, pic := range bcsm.PICs() {
		s.rows = append(s.rows, []string{string(pic), join(m.SIPStates(pic))})
	}
	counts := Count(m)
	s.remarks = []string{
		fmt.Sprintf("%d SIP states map onto %d points in call.", counts.SIPStates, len(bcsm.PICs())),
		fmt.Sprintf("State starvation: %d points in call have no SIP state of their own. Of these, %d have none at all (%s).",
			counts.Starved, len(counts.Unmapped), join(counts.Unmapped)),
		fmt.Sprintf("State aggregation: %d points in call take more than one SIP state (%s).", len(counts.Aggregated), join(counts.Aggregated)),
	}
	return s
}

func responses(m bcsm.Mapping) section {
	s := section{title: "Responses in the originating half", rows: [][]string{{"Response", "Under " + string(m), "On a switch"}}}
	for _, signal := range bcsm.Signals() {
		s.rows = append(s.rows, []string{string(signal), reaction(m.On(signal)), reaction(bcsm.Native.On(signal))})
	}
	return s
}

func reaction(r bcsm.Reaction) string {
	switch {
	case r.DP == 0:
		return "nothing"
	case r.Stay:
		return fmt.Sprintf("%v, staying in %s", r.DP, bcsm.CallSent)
	}
	return fmt.Sprintf("%v, to %s", r.DP, r.DP.To())
}

func origins(dp bcsm.DP) []bcsm.PIC {
	return slices.DeleteFunc(bcsm.PICs(), func(pic bcsm.PIC) bool { return !dp.Leaves(pic) })
}

func detectionPoints() section {
	s := section{title: "Detection points", rows: [][]string{{"Detection point", "From", "To", "INAP event", "Suggested response"}}}
	for _, dp := range bcsm.DPs() {
		from := origins(dp)
		fromText := join(from)
		if len(from) > 3 {
			fromText = fmt.Sprintf("%s to %s", from[0], from[len(from)-1])
		}
		s.rows = append(s.rows, []string{dp.String(), fromText, string(dp.To()), join(ssf.PointsAt(dp)), join(dp.Statuses())})
	}
	return s
}

func differences() section {
	s := section{title: "Documented differences"}
	for _, d := range verdict.Differences() {
		s.remarks = append(s.remarks, fmt.Sprintf("%s (%s). PSTN: %s SIP: %s", d.ID, d.Clause, d.PSTN, d.SIP))
	}
	return s
}

func writeText(out *strings.Builder, sections []section) {
	for i, s := range sections {
		if i > 0 {
			out.WriteString("\n")
		}
		fmt.Fprintf(out, "%s\n%s\n", s.title, strings.Repeat("=", len(s.title)))
		w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		for _, row := range s.rows {
			fmt.Fprintln(w, strings.Join(row, "\t"))
		}
		_ = w.Flush() // a strings.Builder cannot fail
		for _, remark := range s.remarks {
			out.WriteString("* " + remark + "\n")
		}
	}
}

func writeMarkdown(out *strings.Builder, sections []section) {
	for i, s := range sections {
		if i > 0 {
			out.WriteString("\n")
		}
		fmt.Fprintf(out, "## %s\n\n", s.title)
		for i, row := range s.rows {
			out.WriteString("| " + strings.Join(row, " | ") + " |\n")
			if i == 0 {
				out.WriteString(strings.Repeat("|---", len(row)) + "|\n")
			}
		}
		if len(s.rows) > 0 && len(s.remarks) > 0 {
			out.WriteString("\n")
		}
		for _, remark := range s.remarks {
			out.WriteString("- " + remark + "\n")
		}
	}
}

func writeMermaid(out *strings.Builder, m bcsm.Mapping) {
	out.WriteString("stateDiagram-v2\n")
	for _, pic := range bcsm.PICs() {
		fmt.Fprintf(out, "    state \"%s (%s)\" as %s\n", pic, join(m.SIPStates(pic)), pic)
	}
	for _, dp := range bcsm.DPs() {
		for _, from := range origins(dp) {
			fmt.Fprintf(out, "    %s --> %s: DP %d\n", from, dp.To(), int(dp))
		}
	}
}
