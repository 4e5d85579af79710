package report

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/trace"
)

// Write puts report.json, junit.xml and a capture for each spec that ran into a folder.
func (r *Report) Write(dir string) (err error) {
	for i := range r.Specs {
		if r.Specs[i].Capture, err = WriteCapture(dir, r.Specs[i].result); err != nil {
			return err
		}
	}
	if err := WriteFile(filepath.Join(dir, "junit.xml"), r.writeJUnit); err != nil {
		return err
	}
	return WriteFile(filepath.Join(dir, "report.json"), func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	})
}

// WriteCapture writes both sides of a result as one pcapng, and returns its path from dir.
func WriteCapture(dir string, result *suite.Result) (string, error) {
	var traces []trace.Trace
	for _, record := range result.Records {
		traces = append(traces, record.Trace)
	}
	if len(traces) == 0 {
		return "", nil
	}
	name := "pcap/" + strings.ReplaceAll(result.Spec.ID, "/", "_") + ".pcapng"
	return name, WriteFile(filepath.Join(dir, name), func(w io.Writer) error { return trace.WriteCapture(w, traces...) })
}

// WriteFile writes a file and the folders above it.
func WriteFile(path string, write func(io.Writer) error) error {
	var content bytes.Buffer
	if err := write(&content); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, content.Bytes(), 0o666)
}
