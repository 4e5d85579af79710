package table

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sinlab/sinlab/internal/harness/trace"
)

// Format is a way to print the table.
type Format struct {
	Name, Extension string
	render          func(*Table, *strings.Builder) error
}

var formats = []Format{
	{"text", "txt", (*Table).text},
	{"markdown", "md", (*Table).markdown},
	{"csv", "csv", (*Table).csv},
	{"json", "json", (*Table).json},
	{"latex", "tex", (*Table).latex},
}

// ParseFormat finds a format by its name.
func ParseFormat(name string) (Format, error) {
	if i := slices.IndexFunc(formats, func(f Format) bool { return f.Name == name }); i >= 0 {
		return formats[i], nil
	}
	return Format{}, fmt.Errorf("%q is not a format: choose text, markdown, csv, json or latex", name)
}

// Write prints the table. Text from a device stays text in every format.
func (t *Table) Write(w io.Writer, format Format) error {
	var out strings.Builder
	if err := format.render(t, &out); err != nil {
		return err
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// Cells returns the header and the rows, as every format but JSON shows them.
func (t *Table) Cells() [][]string { return t.cells(func(cell string) string { return cell }) }

func (t *Table) cells(escape func(string) string) [][]string {
	cells := [][]string{{"Service", "Configuration", "Behaviour in the PSTN", "Behaviour with CMM/SS", "Equivalent"}}
	for _, row := range t.Rows {
		cells = append(cells, []string{row.Service, row.Configuration, row.InPSTN, row.WithCMMSS, map[bool]string{true: "yes", false: "NO"}[row.Equivalent]})
	}
	for _, row := range cells {
		for i, cell := range row {
			row[i] = escape(trace.Printable(cell))
		}
	}
	return cells
}

// Footnotes returns the remarks that belong under the table.
func (t *Table) Footnotes() []string {
	var notes []string
	for _, row := range t.Rows {
		if row.Service == "CNAM" {
			notes = append(notes, "CNAM shows the caller's name, as the paper's §IV.B says; its Table I says the callee's.")
		}
		for _, finding := range row.Findings {
			notes = append(notes, fmt.Sprintf("%s: %v.", row.Service, finding))
		}
	}
	notes = append(notes, t.Notes...)
	for i, note := range notes {
		notes[i] = trace.Printable(note)
	}
	return notes
}

// textWidths fit the table into 120 columns.
var textWidths = []int{9, 25, 32, 32, 10}

func (t *Table) text(out *strings.Builder) error {
	var rule []string
	for _, width := range textWidths {
		rule = append(rule, strings.Repeat("-", width))
	}
	for i, row := range t.Cells() {
		writeWrapped(out, row)
		if i == 0 {
			writeWrapped(out, rule)
		}
	}
	t.writeFootnotes(out, "\n", "", func(note string) string { return note })
	return nil
}

func writeWrapped(out *strings.Builder, row []string) {
	columns := make([][]string, len(row))
	height := 0
	for i, cell := range row {
		columns[i] = wrap(cell, textWidths[i])
		height = max(height, len(columns[i]))
	}
	for line := range height {
		var text strings.Builder
		for i, column := range columns {
			var part string
			if line < len(column) {
				part = column[line]
			}
			fmt.Fprintf(&text, "%-*s  ", textWidths[i], part)
		}
		out.WriteString(strings.TrimRight(text.String(), " ") + "\n")
	}
}

// wrap starts a line at each fact, and breaks a fact between words only if it is too long.
func wrap(cell string, width int) (lines []string) {
	for fact := range strings.SplitAfterSeq(cell, "; ") {
		for i, word := range strings.Fields(fact) {
			if last := len(lines) - 1; i > 0 && utf8.RuneCountInString(lines[last]+" "+word) <= width {
				lines[last] += " " + word
			} else {
				lines = append(lines, word)
			}
		}
	}
	return lines
}

func (t *Table) writeFootnotes(out *strings.Builder, before, between string, escape func(string) string) {
	for i, note := range t.Footnotes() {
		out.WriteString(map[bool]string{true: before, false: between}[i == 0] + escape(note) + "\n")
	}
}

var markdownEscaper = strings.NewReplacer(
	`\`, `\\`, "|", `\|`, "*", `\*`, "_", `\_`, "`", "\\`", "[", `\[`, "]", `\]`, "<", "&lt;", ">", "&gt;", "&", "&amp;", "~", `\~`, "$", `\$`,
)

func (t *Table) markdown(out *strings.Builder) error {
	for i, row := range t.cells(markdownEscaper.Replace) {
		out.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			out.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	t.writeFootnotes(out, "\n", "\n", markdownEscaper.Replace)
	return nil
}

// csv needs no guard against formulas: every cell starts with a word or a number of ours.
func (t *Table) csv(out *strings.Builder) error { return csv.NewWriter(out).WriteAll(t.Cells()) }

func (t *Table) json(out *strings.Builder) error { return trace.WriteJSON(out, t) }

var latexEscaper = strings.NewReplacer(
	`\`, `\textbackslash{}`, "{", `\{`, "}", `\}`, "$", `\$`, "&", `\&`, "#", `\#`, "%", `\%`, "_", `\_`,
	"^", `\textasciicircum{}`, "~", `\textasciitilde{}`, "<", `\textless{}`, ">", `\textgreater{}`, "|", `\textbar{}`,
	"§", `\S{}`, "\ufffd", "?",
)

func (t *Table) latex(out *strings.Builder) error {
	out.WriteString(`\begin{tabular}{lp{0.2\linewidth}p{0.23\linewidth}p{0.23\linewidth}c}` + "\n\\hline\n")
	for _, row := range t.cells(latexEscaper.Replace) {
		out.WriteString(strings.Join(row, " & ") + " \\\\\n\\hline\n")
	}
	out.WriteString("\\end{tabular}\n")
	t.writeFootnotes(out, "\n", "\n", func(note string) string { return `{\footnotesize ` + latexEscaper.Replace(note) + "}" })
	return nil
}
