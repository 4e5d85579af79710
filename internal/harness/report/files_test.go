package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/outdir"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestARunReplacesTheRunBeforeAndNothingElse(t *testing.T) {
	dir, runner := t.TempDir(), runnerWith("")
	first, csv := must(table.Build(t.Context(), runner)), must(table.ParseFormat("csv"))
	check(t, runSpecs(t, runner, "^ad/(expands|group)$").Write(dir), WriteTable(dir, first, csv),
		must(outdir.CreateLog(dir, device.LogName)).Close(), os.WriteFile(filepath.Join(dir, "pcap", "mine.pcapng"), nil, 0o666))

	first.Rows = first.Rows[:1]
	check(t, Prepare(dir, suite.Declared()), runSpecs(t, runner, "^cf/always$").Write(dir), PrepareTable(dir, csv), WriteTable(dir, first, csv))
	got := append(must(fs.Glob(os.DirFS(dir), "*.*")), must(fs.Glob(os.DirFS(dir), "pcap/*"))...)
	want := []string{outdir.LedgerName, htmlName, junitName, jsonName, "table.csv", "pcap/cf_always.pcapng", "pcap/mine.pcapng", "pcap/table_ocs.pcapng"}
	if !slices.Equal(got, want) {
		t.Errorf("the folder has %q, want %q", got, want)
	}
}

func TestAFileInTheWayIsFoundBeforeTheRun(t *testing.T) {
	for _, name := range []string{htmlName, jsonName, junitName, "pcap/cf_always.pcapng", "table.csv", "pcap/table_ocs.pcapng"} {
		dir := t.TempDir()
		check(t, os.Mkdir(filepath.Join(dir, "pcap"), 0o777), os.WriteFile(filepath.Join(dir, name), []byte("mine"), 0o666))
		err := Prepare(dir, suite.Declared())
		if strings.Contains(name, "table") {
			check(t, err)
			err = PrepareTable(dir, must(table.ParseFormat("csv")))
		}
		if err == nil || !strings.Contains(err.Error(), name) || read(dir, name) != "mine" {
			t.Errorf("with a %s of the user's: %v", name, err)
		}
	}
}

func TestEverySpecHasACaptureOfItsOwnInsideTheFolder(t *testing.T) {
	var names captureNames
	for _, id := range []string{"a/b", "a_b", "A/B", `../..\c:`} {
		names.next(id)
	}
	if want := (captureNames{"pcap/a_b.pcapng", "pcap/a_b_2.pcapng", "pcap/a_b_3.pcapng", "pcap/_._.._c_.pcapng"}); !slices.Equal(names, want) {
		t.Errorf("got %q, want %q", names, want)
	}
}

func TestJUnitHasEachVerdict(t *testing.T) {
	var results []*suite.Result
	for _, v := range verdict.Verdicts() {
		results = append(results, &suite.Result{Spec: &suite.Spec{ID: "group/" + string(v)}, Verdict: v, Reason: "why"})
	}
	r := New(time.Now(), results)
	r.Problems, r.Interrupted = []string{"a row does not hold"}, true
	var junit struct {
		Suite junitSuite `xml:"testsuite"`
	}
	check(t, xml.Unmarshal([]byte(read(written(t, r), junitName)), &junit))
	got := map[string]string{}
	for _, c := range junit.Suite.Cases {
		for element, present := range map[string]bool{"failure": c.Failure != nil, "error": c.Error != nil, "skipped": c.Skipped != nil, "system-out": c.Output != ""} {
			if present {
				got[c.Name] += element
			}
		}
	}
	want := map[string]string{
		"group/warn": "system-out", "group/fail": "failure", "group/known-failure": "skipped", "group/unsupported": "skipped", "group/error": "error",
		"run/problems": "failure", "run/interrupted": "error",
	}
	if s := junit.Suite; !maps.Equal(got, want) || [4]int{s.Tests, s.Failures, s.Errors, s.Skipped} != [4]int{8, 2, 2, 2} {
		t.Errorf("got %v in %+v", got, s)
	}
}

// The fixture is never made anew: a change that breaks this test needs a new Version.
func TestAReportOfVersion1StillMeansTheSame(t *testing.T) {
	const name = "report-v1.json"
	var r Report
	check(t, json.Unmarshal([]byte(read("testdata", name)), &r))
	if again := must(render(r.writeJSON)); !bytes.Equal(again, []byte(read("testdata", name))) {
		t.Errorf("read and written again, it is\n%s", again)
	}
	verdicts := must(ReadVerdicts(filepath.Join("testdata", name))).ByID
	if verdicts["cnam/shown"] != verdict.Fail || verdicts["rfc3976/6/screened"] != verdict.Pass || verdicts["table/cnam"] != verdict.Fail {
		t.Errorf("its verdicts are read as %v", verdicts)
	}
}
