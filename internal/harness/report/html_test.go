package report

import (
	"compress/gzip"
	"encoding/base64"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	_ "github.com/sinlab/sinlab/features" // declares the specs
	"github.com/sinlab/sinlab/internal/harness/mutants"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// runnerWith returns a runner for a mutant, or with "" for the reference device.
func runnerWith(mutant string) *suite.Runner {
	runner := suite.NewRunner()
	if mutant != "" {
		must(mutants.Find(mutant)).Apply(&runner.Config)
	}
	return runner
}

func runSpecs(t *testing.T, runner *suite.Runner, focus string) *Report {
	t.Helper()
	started := time.Now()
	var results []*suite.Result
	for _, spec := range must(suite.Selection{Focus: focus}.Pick(suite.Declared())) {
		results = append(results, runner.Execute(t.Context(), spec))
	}
	r := New(started, results)
	r.Device, r.Transport = "Example SIN proxy", runner.Transport()
	return r
}

// written returns the folder that has a report's files.
func written(t *testing.T, r *Report) string {
	t.Helper()
	dir := t.TempDir()
	if err := r.Write(dir); err != nil {
		t.Fatal(err)
	}
	return dir
}

func read(dir, name string) string { return string(must(os.ReadFile(filepath.Join(dir, name)))) }

// textOfLadders returns every label and decoded message that a page can show.
func textOfLadders(t *testing.T, html string) string {
	t.Helper()
	var text strings.Builder
	for _, match := range regexp.MustCompile(`data-packed="([^"]+)"`).FindAllStringSubmatch(html, -1) {
		var drawn ladders
		if err := json.NewDecoder(must(gzip.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(match[1]))))).Decode(&drawn); err != nil {
			t.Fatal(err)
		}
		for _, side := range drawn.Sides {
			for _, r := range side.Rungs {
				text.WriteString(r.Label + "\n" + r.Message)
			}
		}
	}
	return text.String()
}

func TestTheFirstDivergenceIsTheFault(t *testing.T) {
	const nothing = "nothing of the kind"
	for _, row := range []struct {
		mutant, spec string
		want         divergence
		// marked starts the label of each highlighted rung.
		marked []string
	}{
		{"drops-name", "cnam/shown",
			divergence{`16305551213 gets a call from 16305551212, showing "FRONT DESK"`, "16305551213 gets a call from 16305551212"},
			[]string{"call from", "INVITE"}},
		{"wrong-leg", "rfc3976/5.1/callee-disconnect",
			divergence{"the service of key 1 is told of oDisconnect leg 2", "the service of key 1 is told of oDisconnect leg 1"},
			[]string{"TC-CONTINUE eventReport", "TC-CONTINUE eventReport"}},
		{"never-reports-disconnect", "rfc3976/5.1/caller-disconnect",
			divergence{"the service of key 1 is told of oDisconnect leg 1", nothing}, []string{"TC-END eventReport"}},
		{"ignores-release-call", "rfc3976/6/screened",
			divergence{nothing, "19005551212 gets a call from 16305551212"}, []string{"INVITE"}},
		{"hides-busy", "rfc3976/5.1/busy",
			divergence{"13125551212 gets the result busy", "13125551212 gets the result unreachable"}, []string{"busy tone", "480"}},
	} {
		t.Run(row.mutant, func(t *testing.T) {
			drawn, got := drawLadders(runSpecs(t, runnerWith(row.mutant), "^"+row.spec+"$").Specs[0].result)
			if got == nil || *got != row.want {
				t.Errorf("the divergence is %+v, want %+v", got, row.want)
			}
			var marked []string
			for _, side := range drawn.Sides {
				for _, r := range side.Rungs {
					if r.Diverges {
						marked = append(marked, r.Label)
					}
				}
			}
			if !slices.EqualFunc(marked, row.marked, strings.HasPrefix) {
				t.Errorf("highlighted %q, want %q", marked, row.marked)
			}
		})
	}
}

// Otherwise a failing spec could be blamed on something that is always so.
func TestSidesThatAgreeDoNotDiverge(t *testing.T) {
	for _, spec := range runSpecs(t, runnerWith(""), "^(cf|cnam|card|topology|rfc3976/5)").Specs {
		if result := spec.result; len(result.Records) == 2 && len(result.Differences) == 0 {
			if first, found := firstDivergence(result.Records[0].MilestonesIn(result.Scope), result.Records[1].MilestonesIn(result.Scope)); found {
				t.Errorf("%s: %v against %v", spec.ID, first[0], first[1])
			}
		}
	}
}

func TestMessagesThatRaceDoNotDiverge(t *testing.T) {
	told, free := verdict.Milestone{Party: "the SCP", Text: "is told"}, verdict.Milestone{Party: "1", Text: "is free"}
	if first, found := firstDivergence([]verdict.Milestone{told, free}, []verdict.Milestone{free, told}); found {
		t.Errorf("%v against %v", first[0], first[1])
	}
	if first, found := firstDivergence([]verdict.Milestone{told, free}, []verdict.Milestone{free, told, told}); !found || first[0] != nil {
		t.Errorf("a repeated message gives %v against %v", first[0], first[1])
	}
}

func TestThePageHidesKeysAndCredentials(t *testing.T) {
	r := runSpecs(t, runnerWith(""), "^(card/|rfc3976/7/digest|rfc3976/5.1/mid-call)")
	dir := written(t, r)
	var captures string
	for _, spec := range r.Specs {
		captures += read(dir, spec.Capture)
	}
	text := textOfLadders(t, read(dir, htmlName))
	for _, secret := range []string{`response="`, "Signal="} {
		if !strings.Contains(captures, secret) || strings.Contains(text, secret) {
			t.Errorf("%s is to be in the captures, and not in the page", secret)
		}
	}
	if shown := regexp.MustCompile(`\b(4921|5550001111)\b`).FindString(text); shown != "" {
		t.Errorf("the page shows %s, which is the card's", shown)
	}
	for _, field := range []string{"digitsResponse: ", "iNServiceControlCode: ", "Proxy-Authorization: ", "body: "} {
		if !strings.Contains(text, field+mask) {
			t.Errorf("the page has no %s%s", field, mask)
		}
	}
	if !strings.Contains(text, "m=audio") {
		t.Error("the page hides the session descriptions too")
	}
}

func TestSecretsAreFoundInAnySpelling(t *testing.T) {
	for _, text := range []string{
		`AUTHORIZATION : Basic s3cret`, `cannot read Digest username="a", response = "s3cret"`, "Contact: <sip:1:s3cret@h>",
		"v=0\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:s3cret\r\n", "v=0\r\nk=clear:s3cret",
	} {
		if got := withoutSecrets(text); strings.Contains(got, "s3cret") {
			t.Errorf("%q is shown as %q", text, got)
		}
	}
	const plain = "Contact: <sip:1@127.0.0.1:5060>, <sip:127.0.0.1:5060;lr>"
	if got := withoutSecrets(plain); got != plain {
		t.Errorf("%q is shown as %q", plain, got)
	}
}

func TestTheHeadlineIsAPassOnlyIfTheRunIs(t *testing.T) {
	for _, row := range []struct {
		report Report
		has    []verdict.Verdict
		want   verdict.Verdict
	}{
		{Report{}, []verdict.Verdict{verdict.Pass, verdict.Unsupported}, verdict.Pass},
		{Report{}, []verdict.Verdict{verdict.Unsupported}, verdict.Unsupported},
		{Report{}, []verdict.Verdict{verdict.Pass, verdict.KnownFailure}, verdict.Warn},
		{Report{}, []verdict.Verdict{verdict.Pass, verdict.Fail}, verdict.Fail},
		{Report{}, []verdict.Verdict{verdict.Fail, verdict.Error}, verdict.Error},
		{Report{Interrupted: true}, []verdict.Verdict{verdict.Pass}, verdict.Error},
		{Report{Problems: []string{"a row does not hold"}}, []verdict.Verdict{verdict.Pass}, verdict.Fail},
	} {
		r := row.report
		r.Summary, r.Specs = map[verdict.Verdict]int{}, make([]Spec, len(row.has))
		for _, v := range row.has {
			r.Summary[v]++
		}
		if got, words := r.headline(); got != row.want {
			t.Errorf("%v gives %s (%s), want %s", row.has, got, words, row.want)
		}
	}
}
