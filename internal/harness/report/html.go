package report

import (
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"maps"
	"slices"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string
)

// page is what index.html shows.
type page struct {
	*Report
	Style  template.CSS
	Script template.JS
	// Policy lets the browser run the page's own style and script, and fetch nothing.
	Policy string

	Overall  verdict.Verdict
	Headline string
	Total    tally
	Clauses  []tally
	// Entries has the worst verdicts first.
	Entries, TableCalls []entry
	Differences         []verdict.Difference
	PICs, DPs           int
}

// entry is a spec, or a call of Table I.
type entry struct {
	Spec
	Documented []verdict.Difference
	Divergence *divergence
	Ladders    string
}

// tally counts the verdicts of a clause, or of the run.
type tally struct {
	Name          string
	Specs, Passed int
	Worst         verdict.Verdict
	Shares        []share
}

// share is one verdict's part of a bar.
type share struct {
	Verdict      verdict.Verdict
	Start, Count int
}

var worstFirst = []verdict.Verdict{verdict.Fail, verdict.Error, verdict.Warn, verdict.KnownFailure, verdict.Pass, verdict.Unsupported}

func severity(v verdict.Verdict) int { return slices.Index(worstFirst, v) }

func (r *Report) writeHTML(w io.Writer) error {
	layout, err := template.New(htmlName).Funcs(template.FuncMap{"shown": shown}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	p := page{
		Report: r, Style: template.CSS(pageStyle), Script: template.JS(pageScript),
		Policy: fmt.Sprintf("default-src 'none'; img-src data:; style-src %s; script-src %s", hashSource(pageStyle), hashSource(pageScript)),
		Total:  newTally("", r.Specs), Clauses: tallyClauses(r.Specs),
		Differences: verdict.Differences(), PICs: len(bcsm.PICs()), DPs: len(bcsm.DPs()),
	}
	p.Overall, p.Headline = r.headline()
	packing := packer{gzip.NewWriter(nil)}
	for _, spec := range slices.SortedStableFunc(slices.Values(r.Specs), func(a, b Spec) int { return severity(a.Verdict) - severity(b.Verdict) }) {
		if p.Entries, err = appendEntry(p.Entries, spec, packing); err != nil {
			return err
		}
	}
	for _, result := range r.tableResults() {
		if p.TableCalls, err = appendEntry(p.TableCalls, newSpec(result), packing); err != nil {
			return err
		}
	}
	return layout.Execute(w, p)
}

func (r *Report) tableResults() (results []*suite.Result) {
	if r.Table != nil {
		for _, row := range r.Table.Rows {
			results = append(results, row.Result)
		}
	}
	return results
}

func appendEntry(entries []entry, spec Spec, p packer) (_ []entry, err error) {
	e := entry{Spec: spec, Documented: spec.result.Differences}
	if len(spec.result.Records) > 0 {
		var drawn ladders
		drawn, e.Divergence = drawLadders(spec.result)
		e.Ladders, err = p.pack(drawn)
	}
	return append(entries, e), err
}

func hashSource(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// headline sums the run up. It is a pass only where the exit status is 0.
func (r *Report) headline() (verdict.Verdict, string) {
	ran := len(r.Specs) - r.Summary[verdict.Unsupported]
	switch count := r.Summary; {
	case r.Interrupted:
		return verdict.Error, "Interrupted: the results are incomplete"
	case count[verdict.Error] > 0:
		return verdict.Error, fmt.Sprintf("%d of %d specs could not be run", count[verdict.Error], ran)
	case count[verdict.Fail] > 0:
		return verdict.Fail, fmt.Sprintf("%d of %d specs failed", count[verdict.Fail], ran)
	case len(r.Problems) > 0:
		return verdict.Fail, "The run failed, though no spec did"
	case ran == 0:
		return verdict.Unsupported, "No spec applies to the device"
	case count[verdict.Pass] < ran:
		return verdict.Warn, fmt.Sprintf("%d of %d specs passed, and none failed unexpectedly", count[verdict.Pass], ran)
	case ran < len(r.Specs):
		return verdict.Pass, "Every spec that applies passed"
	}
	return verdict.Pass, "Every spec passed"
}

func tallyClauses(specs []Spec) (tallies []tally) {
	byClause := map[string][]Spec{}
	for _, spec := range specs {
		byClause[spec.Clause] = append(byClause[spec.Clause], spec)
	}
	// So that §9 comes before §17.
	natural := collate.New(language.English, collate.Numeric)
	for _, clause := range slices.SortedFunc(maps.Keys(byClause), natural.CompareString) {
		tallies = append(tallies, newTally(clause, byClause[clause]))
	}
	return tallies
}

func newTally(name string, specs []Spec) tally {
	counts := map[verdict.Verdict]int{}
	for _, spec := range specs {
		counts[spec.Verdict]++
	}
	t := tally{Name: name, Passed: counts[verdict.Pass]}
	for _, v := range worstFirst {
		if counts[v] > 0 {
			t.Shares = append(t.Shares, share{v, t.Specs, counts[v]})
			t.Worst, t.Specs = cmp.Or(t.Worst, v), t.Specs+counts[v]
		}
	}
	return t
}
