package report

import (
	"encoding/xml"
	"io"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Time     float64     `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name      string        `xml:"name,attr"`
	ClassName string        `xml:"classname,attr"`
	Time      float64       `xml:"time,attr"`
	Failure   *junitProblem `xml:"failure"`
	Error     *junitProblem `xml:"error"`
	Skipped   *junitProblem `xml:"skipped"`
	Output    string        `xml:"system-out,omitempty"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func (r *Report) writeJUnit(w io.Writer) error {
	suite := junitSuite{
		Name: "sinlab: " + trace.Printable(r.Device), Time: r.Seconds,
		Failures: r.Summary[verdict.Fail], Errors: r.Summary[verdict.Error],
		Skipped: r.Summary[verdict.Unsupported] + r.Summary[verdict.KnownFailure],
	}
	for _, spec := range r.Specs {
		suite.Cases = append(suite.Cases, newJUnitCase(spec))
	}
	// A CI server that reads only this file must not take such a run for a good one.
	if len(r.Problems) > 0 {
		problem := &junitProblem{Message: trace.Printable(strings.Join(r.Problems, "; "))}
		suite.Cases = append(suite.Cases, junitCase{Name: "run/problems", ClassName: "sinlab.run", Failure: problem})
		suite.Failures++
	}
	if r.Interrupted {
		problem := &junitProblem{Message: "the run was stopped before its last spec"}
		suite.Cases = append(suite.Cases, junitCase{Name: "run/interrupted", ClassName: "sinlab.run", Error: problem})
		suite.Errors++
	}
	suite.Tests = len(suite.Cases)
	if _, err := io.WriteString(w, xml.Header); err != nil {
		return err
	}
	encoder := xml.NewEncoder(w)
	encoder.Indent("", "  ")
	return encoder.Encode(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   junitSuite
	}{Suite: suite})
}

func newJUnitCase(spec Spec) junitCase {
	group, _, _ := strings.Cut(spec.ID, "/")
	c := junitCase{Name: spec.ID, ClassName: "sinlab." + group, Time: spec.Seconds}
	problem := &junitProblem{Message: spec.Reason, Text: trace.Printable(spec.Title) + "\n" + spec.result.Explain()}
	if problem.Message == "" && len(spec.Findings) > 0 {
		problem.Message = spec.Findings[0].String()
	}
	problem.Message = trace.Printable(problem.Message)
	switch spec.Verdict {
	case verdict.Fail:
		c.Failure = problem
	case verdict.Error:
		c.Error = problem
	case verdict.Unsupported, verdict.KnownFailure:
		c.Skipped = &junitProblem{Message: string(spec.Verdict) + ": " + problem.Message}
	case verdict.Warn:
		c.Output = problem.Text
	}
	return c
}
