package yamlfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	delimiters = ",;\t|"
	// headerRows is how far down the header is looked for.
	headerRows = 50
	// maxRow bounds the bytes of a row, and so its cells.
	maxRow = 1 << 20
)

// table is a CSV file with the columns that its reader knows.
type table struct {
	*source
	text    []byte
	columns []string
	renamed map[string]string // from normal headings to columns
}

// records reads a table's records with one delimiter.
type records struct {
	text []byte
	csv  *csv.Reader
	// input ends after maxRow bytes of one record, since csv.Reader has no limit of its own.
	input *io.LimitedReader
}

var errLongRow = fmt.Errorf("the row is longer than the limit of %d MiB: is a quoted cell left open?", maxRow>>20)

func newRecords(text []byte, delimiter rune) records {
	input := &io.LimitedReader{R: bytes.NewReader(text), N: maxRow}
	r := csv.NewReader(input)
	r.Comma, r.FieldsPerRecord, r.ReuseRecord = delimiter, -1, true
	r.TrimLeadingSpace = delimiter != '\t' // or empty cells would vanish
	return records{text, r, input}
}

// next returns a record and the line on which it starts.
func (r records) next() (cells []string, line int, err error) {
	start := r.csv.InputOffset()
	r.input.N = maxRow
	cells, err = r.csv.Read()
	if r.input.N == 0 {
		return nil, lineOf(r.text, int(start)), errLongRow
	}
	if parseErr, ok := errors.AsType[*csv.ParseError](err); ok {
		if errors.Is(err, csv.ErrBareQuote) {
			// Quotes inside a cell are harmless. Leniency is kept to this one
			// record, so that an unclosed quote cannot swallow later rows.
			again := newRecords(r.text[start:r.csv.InputOffset()], r.csv.Comma)
			again.csv.LazyQuotes = true
			cells, err = again.csv.Read()
		}
		return cells, parseErr.StartLine, err
	}
	if err == nil {
		line, _ = r.csv.FieldPos(0)
	}
	return cells, line, err
}

// header is the row that names the columns.
type header struct {
	delimiter rune
	line      int
	cells     []string
	known     int
}

// findHeader picks the row and the delimiter that show the most known columns.
func (t *table) findHeader() (best header) {
	for _, delimiter := range delimiters {
		r := newRecords(t.text, delimiter)
		for range headerRows {
			cells, line, err := r.next()
			if errors.Is(err, io.EOF) || errors.Is(err, errLongRow) {
				break
			}
			known := 0
			for _, cell := range cells {
				if cell != "" && slices.Contains(t.columns, t.column(cell)) {
					known++
				}
			}
			if err == nil && known > best.known {
				best = header{delimiter, line, slices.Clone(cells), known}
			}
		}
	}
	return best
}

func normalHeading(cell string) string {
	return strings.Join(strings.Fields(headingSeparators.Replace(strings.ToLower(cell))), "-")
}

var headingSeparators = strings.NewReplacer("_", " ", "-", " ", ".", " ")

// column returns the name of the column under a heading.
func (t *table) column(heading string) string {
	name := normalHeading(heading)
	if renamed, ok := t.renamed[name]; ok {
		return renamed
	}
	for _, column := range t.columns {
		if strings.ReplaceAll(column, "-", "") == name { // as in "ForwardAlways"
			return column
		}
	}
	if slices.Contains(remarks, strings.TrimSuffix(name, "s")) {
		return ignored
	}
	return name
}

// remarks are the headings of columns that are plainly for people.
var remarks = []string{"comment", "description", "note", "remark"}

// checkHeader returns the column of each cell: "" if it has no heading, and ignored if it is to be skipped.
func (t *table) checkHeader(h header) (names []string, ok bool) {
	at := Value{source: t.source, line: max(h.line, 1)}
	for _, cell := range h.cells {
		name := t.column(cell)
		switch {
		case name == "" || name == ignored:
		case !slices.Contains(t.columns, name):
			at.Errorf("unknown column %q: %s (the include's \"columns\" can rename or ignore it)", cell, Suggest(name, t.columns))
			name = ignored
		case slices.Contains(names, name):
			at.Errorf("there are two columns for %q", name)
			name = ignored
		}
		names = append(names, name)
	}
	if !slices.Contains(names, t.columns[0]) {
		at.Errorf("the table needs a header row with the column %q (the include's \"columns\" can rename another)", t.columns[0])
		return nil, false
	}
	for names[len(names)-1] == "" {
		names = names[:len(names)-1]
	}
	return names, true
}

// rows yields the rows below the header, and reports whether yield wants more.
func (t *table) rows(yield func(Value) bool) bool {
	h := t.findHeader()
	names, ok := t.checkHeader(h)
	if !ok {
		return true
	}
	row, empty := newRow(names), true
	for r := newRecords(t.text, h.delimiter); !t.report.full(); {
		cells, line, err := r.next()
		at := Value{source: t.source, line: line}
		t.report.includedRows++
		switch {
		case errors.Is(err, io.EOF):
			if empty {
				t.report.Warnf(Position{t.name, h.line}, "the table has no rows to read")
			}
			return true
		case errors.Is(err, errLongRow):
			at.Errorf("%v", err)
			return true
		case t.report.includedRows > maxIncludedRows:
			at.Errorf("the included tables have more than the limit of %d rows", maxIncludedRows)
			return true
		case line <= h.line:
			if key := slices.Index(names, t.columns[0]); key < len(cells) && looksLikeData(cells[key]) {
				at.Errorf("this row holds a number but stands above the header on line %d", h.line)
			}
		case err != nil:
			at.Errorf("a quoted cell is not closed, or has text after its closing quote")
		case row.fill(at, cells):
			at.node, empty = &row.mapping, false
			if !yield(at) {
				return false
			}
		}
	}
	return false
}

var dateOrYear = regexp.MustCompile(`^((19|20)\d\d(-\d\d-\d\d)?|\d\d?\.\d\d?\.\d{4})$`)

// looksLikeData tells a row that sorting has moved above the header from a title.
func looksLikeData(cell string) bool {
	cell = cleanCell(cell)
	_, err := parseNumber(cell)
	return err == nil && strings.ContainsAny(cell, "0123456789") && !dateOrYear.MatchString(cell)
}

// row presents each record in turn as a mapping, in the same memory.
type row struct {
	names        []string
	keys, values []yaml.Node
	mapping      yaml.Node
}

func newRow(names []string) *row {
	r := &row{names: names, keys: make([]yaml.Node, len(names)), values: make([]yaml.Node, len(names))}
	r.mapping.Kind = yaml.MappingNode
	for i, name := range names {
		r.keys[i].Value, r.values[i].Kind = name, yaml.ScalarNode
	}
	return r
}

// fill takes in a record, and reports whether it is a row to read.
func (r *row) fill(at Value, cells []string) bool {
	r.mapping.Content = r.mapping.Content[:0]
	for i, cell := range cells {
		switch cell = cleanCell(cell); {
		case cell == "":
		case i >= len(r.names) || r.names[i] == "":
			at.Errorf("cell %d has no heading: give it one, or put quotes around a cell that holds the delimiter", i+1)
			return false
		case len(cell) > maxScalar:
			at.Errorf("cell %d is longer than the limit of %d KiB", i+1, maxScalar>>10)
			return false
		case r.names[i] != ignored:
			r.values[i].Value, r.values[i].Line = cell, at.line
			r.mapping.Content = append(r.mapping.Content, &r.keys[i], &r.values[i])
		}
	}
	if len(r.mapping.Content) == 0 {
		return false
	}
	if len(cells) < len(r.names) {
		at.Warnf("the row has %d of the header's %d cells: the rest are taken as empty", len(cells), len(r.names))
	}
	return true
}

// cleanCell trims a cell, and undoes the ways of making a spreadsheet keep a number as text: ="007" and '007.
func cleanCell(cell string) string {
	cell = strings.TrimSpace(cell)
	switch {
	case len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`):
		return cell[2 : len(cell)-1]
	case len(cell) > 1 && cell[0] == '\'' && strings.Trim(cell[1:], "0123456789+*#()- ") == "":
		return cell[1:]
	}
	return cell
}

// cell makes a value of a part of v's text.
func (v Value) cell(text string) Value {
	v.node = &yaml.Node{Kind: yaml.ScalarNode, Value: strings.TrimSpace(text)}
	return v
}

// commaNumber is a number that a spreadsheet wrote with commas: 16,305,551,212 or 1900,0 or 1,63E+10.
var commaNumber = regexp.MustCompile(`^(\d{1,3}(,\d{3})+(\.\d+)?|[\d.]+,0+|\d,\d+[eE][-+]?\d+)$`)

func (v Value) splitCell() []string {
	text := v.node.Value
	if strings.Contains(text, ",") && commaNumber.MatchString(text) {
		v.Errorf("%q could be one number or several: write the digits alone, with semicolons between numbers", text)
		return nil
	}
	parts := strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(";,|\n", r) })
	return slices.DeleteFunc(parts, func(part string) bool { return strings.TrimSpace(part) == "" })
}
