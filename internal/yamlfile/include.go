package yamlfile

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// The limits on all that one file includes. A table counts each time it is included.
const (
	maxIncludes      = 10_000
	maxIncludedBytes = 512 << 20
	maxIncludedRows  = 10_000_000
)

// ignored is what an include's "columns" maps a heading to, to skip the column.
const ignored = "ignore"

// Rows yields the items of a list, in which an item {include: FILE} stands for
// the rows of a CSV table. The table may have any of columns and must have the
// first. A row reads as a mapping, and is good until the next is yielded.
func (v Value) Rows(columns ...string) iter.Seq[Value] {
	return func(yield func(Value) bool) {
		for item := range v.Items() {
			if item.Has("include") {
				if !item.include(columns, yield) {
					return
				}
			} else if item.node.Kind == yaml.ScalarNode && !v.table && isTableName(item.Text()) {
				item.Errorf("to read a table, write {include: %s}", item.Text())
			} else if !yield(item) {
				return
			}
		}
	}
}

func isTableName(path string) bool {
	return slices.Contains([]string{".csv", ".tsv"}, strings.ToLower(filepath.Ext(path)))
}

// include yields the rows of the table that v names, and reports whether yield wants more.
func (v Value) include(columns []string, yield func(Value) bool) bool {
	f := v.Fields("include", "columns")
	t := table{columns: columns, renamed: map[string]string{}}
	for heading, column := range f.Get("columns").Entries() {
		t.renamed[normalHeading(heading.Text())] = OneOf(column, append(slices.Clip(columns), ignored)...)
	}
	file := f.Get("include")
	if !file.is(yaml.ScalarNode) {
		return true
	}
	if file.Text() == "" {
		file.Errorf("it names no file")
	}
	path, data := file.File()
	if path == "" {
		return true
	}
	var ok bool
	if t.text, ok = decodeText(path, data, v.report); !ok {
		return true
	}
	t.source = &source{name: path, report: v.report, table: true}
	return t.rows(yield)
}

// File reads the file that the value names, relative to the value's own. The path is "" if there is none to be had.
func (v Value) File() (path string, data []byte) {
	// A file written on Windows should load elsewhere.
	if path = filepath.FromSlash(strings.ReplaceAll(v.Text(), `\`, "/")); path == "" {
		return "", nil
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(v.name), path)
	}
	data, err := v.report.readIncluded(path)
	if err != nil {
		v.Errorf("cannot read %s: %v", path, withoutPath(err))
		return "", nil
	}
	return path, data
}

func (r *Report) readIncluded(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file") // a pipe or a device could block for ever
	}
	if info.Size() > maxFileSize {
		return nil, errTooLarge
	}
	r.includes++
	r.includedBytes += int(info.Size())
	if r.includes > maxIncludes || r.includedBytes > maxIncludedBytes {
		return nil, fmt.Errorf("the includes exceed the limit of %d tables or %d MiB in all", maxIncludes, maxIncludedBytes>>20)
	}
	return readFile(path)
}
