package report

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/outdir"
)

// The files of a run.
const (
	jsonName  = "report.json"
	junitName = "junit.xml"
	htmlName  = "index.html"
)

// Prepare checks that a run of these specs can write its reports into a folder,
// and removes the log of an earlier run's device. It does nothing without a folder.
func Prepare(dir string, specs []*suite.Spec) error {
	if dir == "" {
		return nil
	}
	names := []string{jsonName, junitName, htmlName}
	var captures captureNames
	for _, spec := range specs {
		names = append(names, captures.next(spec.ID))
	}
	if err := outdir.Check(dir, names...); err != nil {
		return err
	}
	return outdir.Write(dir, nil, func(name string) bool { return name == device.LogName })
}

// Write puts report.json, junit.xml, index.html and a capture of each spec that
// ran into a folder, and removes the captures of an earlier run.
func (r *Report) Write(dir string) (err error) {
	files := outdir.Files{}
	var captures captureNames
	for i, spec := range r.Specs {
		if name := captures.next(spec.ID); len(spec.result.Records) > 0 {
			r.Specs[i].Capture = name
			if files[name], err = render(captureOf(spec.result)); err != nil {
				return err
			}
		}
	}
	for name, write := range map[string]func(io.Writer) error{jsonName: r.writeJSON, junitName: r.writeJUnit, htmlName: r.writeHTML} {
		if files[name], err = render(write); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return outdir.Write(dir, files, func(name string) bool { return strings.HasPrefix(name, "pcap/") && !isTableCapture(name) })
}

// PrepareTable is Prepare for Table I by itself.
func PrepareTable(dir string, format table.Format) error {
	if dir == "" {
		return nil
	}
	return outdir.Check(dir, append(tableCaptures(), tableName(format))...)
}

// WriteTable puts a table and a capture of each row into a folder, and removes the captures of an earlier table.
func WriteTable(dir string, t *table.Table, format table.Format) (err error) {
	files := outdir.Files{}
	var captures captureNames
	for _, row := range t.Rows {
		if files[captures.next(row.Result.Spec.ID)], err = render(captureOf(row.Result)); err != nil {
			return err
		}
	}
	if files[tableName(format)], err = render(func(w io.Writer) error { return t.Write(w, format) }); err != nil {
		return err
	}
	return outdir.Write(dir, files, isTableCapture)
}

func tableName(format table.Format) string { return "table." + format.Extension }

func tableCaptures() (names captureNames) {
	for _, id := range table.IDs() {
		names.next(id)
	}
	return names
}

func isTableCapture(name string) bool { return slices.Contains(tableCaptures(), name) }

func render(write func(io.Writer) error) ([]byte, error) {
	var content bytes.Buffer
	err := write(&content)
	return content.Bytes(), err
}

func (r *Report) writeJSON(w io.Writer) error { return trace.WriteJSON(w, r) }

// captureOf writes both sides of a result as one pcapng.
func captureOf(result *suite.Result) func(io.Writer) error {
	var traces []trace.Trace
	for _, record := range result.Records {
		traces = append(traces, record.Trace)
	}
	return func(w io.Writer) error { return trace.WriteCapture(w, traces...) }
}

// captureNames gives each spec a file name that any file system takes, and that no other has.
type captureNames []string

var unsafeInName = regexp.MustCompile(`[^a-z0-9.-]|^\.`)

func (taken *captureNames) next(id string) string {
	const longest = 120
	stem := unsafeInName.ReplaceAllString(strings.ToLower(id), "_")
	stem = "pcap/" + stem[:min(len(stem), longest)]
	name := stem + ".pcapng"
	for n := 2; slices.Contains(*taken, name); n++ {
		name = fmt.Sprintf("%s_%d.pcapng", stem, n)
	}
	*taken = append(*taken, name)
	return name
}
