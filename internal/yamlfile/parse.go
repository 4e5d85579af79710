package yamlfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// maxMarks bounds the punctuation that can start a value, and so the size
	// of the tree, before the parser builds it.
	maxMarks = 10_000_000
	maxDepth = 64
	// maxAliased bounds the values that aliases add to a file.
	maxAliased = 5_000_000
	// maxScalar bounds the bytes of one value or cell.
	maxScalar = 64 << 10
)

// Parse reads a YAML or JSON document. name appears in messages, and included
// tables are found beside it. If the text cannot be read, the value is absent.
func Parse(name string, data []byte, report *Report) Value {
	absent := Value{source: &source{name: name, report: report}}
	if len(data) > maxFileSize {
		absent.Errorf("%v", errTooLarge)
		return absent
	}
	if isTableName(name) {
		absent.Errorf("a table is read through the file that has {include: %s}: give that file", filepath.Base(name))
		return absent
	}
	text, ok := decodeText(name, data, report)
	if !ok {
		return absent
	}
	if countMarks(text) > maxMarks {
		absent.Errorf("the file has more than the limit of %d keys and items: move large tables to CSV files", maxMarks)
		return absent
	}
	root := absent.parseDocument(joinSurrogates(text))
	if root == nil {
		return absent
	}
	if _, ok := (&measurer{source: absent.source, anchors: map[*yaml.Node]extent{}}).measure(root, 1); !ok {
		return absent
	}
	return absent.child("", root)
}

func countMarks(text []byte) int {
	count := 0
	for _, mark := range []string{",", ":", "?", "[", "{", "- ", "-\t", "-\n", "-\u2028", "-\u2029"} {
		count += bytes.Count(text, []byte(mark))
	}
	return count
}

var jsonEscape = regexp.MustCompile(`\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\.`)

// joinSurrogates spells out the surrogate pairs of a JSON file, which are the
// one part of JSON that the YAML parser refuses.
func joinSurrogates(text []byte) []byte {
	if !bytes.Contains(text, []byte(`\u`)) || !json.Valid(text) {
		return text
	}
	return jsonEscape.ReplaceAllFunc(text, func(escape []byte) []byte {
		var character string
		if len(escape) == len(`\n`) || json.Unmarshal(fmt.Appendf(nil, `"%s"`, escape), &character) != nil {
			return escape
		}
		return []byte(character)
	})
}

// parseDocument returns the root of the file's one document, or nil after an error.
func (s *source) parseDocument(text []byte) (root *yaml.Node) {
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			if root == nil {
				s.report.Errorf(Position{File: s.name}, "the file has no settings")
			}
			return root
		case err != nil:
			s.syntaxError(text, err)
			return nil
		case isNull(document.Content[0]):
		case root != nil:
			s.report.Errorf(Position{s.name, document.Line}, `a second document starts here: remove the "---"`)
			return nil
		default:
			root = document.Content[0]
		}
	}
}

var (
	errorLine     = regexp.MustCompile(`^line (\d+): `)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
	slashComment  = regexp.MustCompile(`(?m)^[ \t]*/[/*]`)
	// The parser counts lines from 0 in its own errors, and from 1 in its scanner's.
	parserError = regexp.MustCompile(`^did not find expected (key|node content|'|<document|<stream)`)
)

func (s *source) syntaxError(text []byte, err error) {
	cause, line := strings.TrimPrefix(err.Error(), "yaml: "), 1
	if m := errorLine.FindStringSubmatch(cause); m != nil {
		line, _ = strconv.Atoi(m[1])
		cause = cause[len(m[0]):]
		if parserError.MatchString(cause) {
			line++
		}
	}
	const quoteStar = "put quotes around a number or pattern that starts with *"
	switch m := unknownAnchor.FindStringSubmatch(cause); {
	case m != nil:
		alias := regexp.MustCompile(`(?m)(^|[ \[{,])\*` + regexp.QuoteMeta(m[1]) + `\b`)
		if at := alias.FindIndex(text); at != nil {
			line = lineOf(text, at[0])
		}
		cause = fmt.Sprintf("there is no anchor for the alias *%s: %s", m[1], quoteStar)
	case bytes.Contains(text, []byte(":\u00a0")):
		line = lineOf(text, bytes.Index(text, []byte(":\u00a0")))
		cause = "a no-break space follows the colon: type an ordinary space"
	case slashComment.Match(text):
		line = lineOf(text, slashComment.FindIndex(text)[0])
		cause = "a comment starts with #, not with a slash"
	case strings.Contains(cause, "alphabetic or numeric"):
		cause += ": " + quoteStar
	case strings.Contains(cause, "cannot start any token"):
		cause += ": indent with spaces, not tabs, and put quotes around a value that starts with @, ` or %"
	case strings.Contains(cause, "exceeded max depth"):
		cause = tooDeep
	case parserError.MatchString(cause):
		cause += ": check the indentation, brackets and quotes from here on"
	}
	s.report.Errorf(Position{s.name, line}, "not valid YAML: %s", cause)
}

var tooDeep = fmt.Sprintf("values are nested deeper than the limit of %d", maxDepth)

// measurer applies the limits to a tree as if its aliases were written out,
// in time that is linear in the file.
type measurer struct {
	*source
	anchors map[*yaml.Node]extent // those that have been measured to their end
	aliased int
}

type extent struct{ values, depth int }

func (m *measurer) measure(n *yaml.Node, depth int) (extent, bool) {
	refuse := func(format string, args ...any) (extent, bool) {
		m.report.Errorf(Position{m.name, n.Line}, format, args...)
		return extent{}, false
	}
	// Long text weighs more, since each use of it is read again.
	total := extent{values: 1 + len(n.Value)/32, depth: 1}
	if n.Kind == yaml.AliasNode {
		var ended bool
		if total, ended = m.anchors[n.Alias]; !ended {
			return refuse("the alias *%s is inside its own anchor", n.Value)
		}
		m.aliased += total.values
	}
	switch {
	case m.aliased > maxAliased:
		return refuse("aliases expand to more than the limit of %d values", maxAliased)
	case depth+total.depth-1 > maxDepth:
		return refuse("%s", tooDeep)
	case len(n.Value) > maxScalar:
		return refuse("a value is longer than the limit of %d KiB", maxScalar>>10)
	case n.Style&yaml.TaggedStyle != 0 && (!strings.HasPrefix(n.Tag, "!!") || n.Tag == "!!binary"):
		return refuse("tags are not supported: put quotes around a value that starts with !")
	}
	for _, child := range n.Content {
		inner, ok := m.measure(child, depth+1)
		if !ok {
			return extent{}, false
		}
		total = extent{total.values + inner.values, max(total.depth, inner.depth+1)}
	}
	if n.Anchor != "" {
		m.anchors[n] = total
	}
	return total, true
}
