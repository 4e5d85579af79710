// Package yamlfile reads the files that users write: YAML or JSON, with CSV
// tables included. It is strict about meaning and lenient about how a file was
// saved. A reader walks a [Value] and asks for the types that it expects; what
// does not fit goes to a [Report] with its file and line, and reads as zero, so
// that one pass finds every problem.
package yamlfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Position is a place in a file. Line is 0 for the file as a whole.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Problem is an error in a file, or a likely mistake.
type Problem struct {
	Position
	Text    string
	Warning bool
}

func (p Problem) String() string {
	if p.Warning {
		return fmt.Sprintf("%s: warning: %s", p.Position, p.Text)
	}
	return fmt.Sprintf("%s: %s", p.Position, p.Text)
}

// Problems is the error for a file that cannot be used. It prints one problem a line.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// maxProblems bounds the errors, and apart from them the warnings, that a Report keeps.
const maxProblems = 1000

// Report gathers the problems of a file and of those that it includes. The zero value is ready.
type Report struct {
	errors, warnings problemList
	includedBytes    int
	includedRows     int
	includes         int
}

type problemList struct {
	kept  Problems
	seen  map[Problem]bool // an alias brings its anchor's problems again
	count int              // with repeats
}

func (l *problemList) add(at Position, warning bool, format string, args []any) {
	if l.count++; l.count > maxProblems {
		return
	}
	p := Problem{at, fmt.Sprintf(format, args...), warning}
	if l.seen == nil {
		l.seen = map[Problem]bool{}
	}
	if !l.seen[p] {
		l.seen[p] = true
		l.kept = append(l.kept, p)
	}
}

// full reports whether reading on would only find errors that are not kept.
func (r *Report) full() bool { return r.errors.count > maxProblems }

// Errorf records an error.
func (r *Report) Errorf(at Position, format string, args ...any) {
	r.errors.add(at, false, format, args)
}

// Warnf records a likely mistake.
func (r *Report) Warnf(at Position, format string, args ...any) {
	r.warnings.add(at, true, format, args)
}

// Warnings returns the warnings in the order of file and line.
func (r *Report) Warnings() Problems { return r.warnings.sorted() }

// Err returns nil if there are no errors, and otherwise all [Problems]: the errors, then the warnings.
func (r *Report) Err() error {
	if len(r.errors.kept) == 0 {
		return nil
	}
	return append(r.errors.sorted(), r.warnings.sorted()...)
}

func (l *problemList) sorted() Problems {
	all := slices.SortedStableFunc(slices.Values(l.kept), func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	if l.count > maxProblems {
		last := l.kept[len(l.kept)-1]
		all = append(all, Problem{Position{File: last.File}, "there are more: mend these first", last.Warning})
	}
	return all
}
