package explore

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/mutants"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/sin"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

func exploration(count int) *Exploration {
	runner := suite.NewRunner()
	runner.Strict = true
	return &Exploration{Runner: runner, Seed: 1, Count: count, StopAfter: 1}
}

func text(r *Report) string {
	var out strings.Builder
	r.WriteText(&out, func(file string) string { return file })
	return out.String()
}

func TestOurOwnNodesDoNotDiverge(t *testing.T) {
	proxy, b2bua, limited := exploration(150), exploration(30), exploration(30)
	proxy.Faults, b2bua.Runner.Config.B2BUA = true, true
	// A scenario that needed any other feature would end the run with an error.
	limited.Faults, limited.Runner.Supports = true, []suite.Feature{suite.OCS, suite.CallForwarding, suite.Freephone}
	for name, e := range map[string]*Exploration{"proxy": proxy, "b2bua": b2bua, "few features": limited} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			report, err := e.Run(t.Context())
			if err != nil || report.Count != e.Count || len(report.Divergences) > 0 {
				t.Fatalf("%v\n%s", err, text(report))
			}
			if c := report.DPPairs[verdict.SIP]; len(c.Covered) < c.Possible/3 {
				t.Errorf("the scenarios are too much alike:\n%s", text(report))
			}
		})
	}
}

func TestScenarioDependsOnSeedAndIndexAlone(t *testing.T) {
	const count = 60
	e := exploration(count)
	e.Faults = true
	generated := func(seed uint64, backwards bool) []string {
		l, err := lab.Start(t.Context(), e.Runner.Config, verdict.PSTN)
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		texts := make([]string, count)
		for i := range count {
			if backwards {
				i = count - 1 - i
			}
			d, err := generate(t.Context(), l, e.Runner.Config.Network, e.reach(), seed, i)
			if err != nil {
				t.Fatal(err)
			}
			_, texts[i], _ = strings.Cut(string(d.text), "provision:")
		}
		return texts
	}
	first, again, other := generated(1, false), generated(1, true), generated(2, false)
	for i := range first {
		if first[i] != again[i] || slices.Contains(other, first[i]) {
			t.Fatalf("scenario %d is\n%s\nand then\n%s", i, first[i], again[i])
		}
	}
}

func TestMutantsAreCaughtAndShrunk(t *testing.T) {
	var faulty []mutants.Mutant
	for _, name := range []string{"ignores-release-call", "wrong-leg", "omits-diversion"} {
		mutant, err := mutants.Find(name)
		if err != nil {
			t.Fatal(err)
		}
		faulty = append(faulty, mutant)
	}
	hunt, err := exploration(500).Hunt(t.Context(), faulty)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range hunt.Mutants {
		if c.Divergence == nil || c.Divergence.Steps < 1 || c.Divergence.Steps > 5 {
			t.Errorf("%s: %+v", c.Name, c.Divergence)
		}
	}
}

func TestDivergenceThatDoesNotRecurIsReported(t *testing.T) {
	e := exploration(100)
	e.Workers = 1
	var started atomic.Int32
	e.Runner.Config.TuneProxy = func(config *sin.Config, _ *sigtran.Config) {
		if started.Add(1) == 1 {
			config.Layer.Provisioning.Triggers = nil
		}
	}
	report, err := e.Run(t.Context())
	if err != nil || len(report.Divergences) != 1 || report.Divergences[0].Reproduced || !strings.Contains(text(report), "NOT REPRODUCED") {
		t.Errorf("%v\n%s", err, text(report))
	}
}

func TestShrinkLeavesOnlyWhatMatters(t *testing.T) {
	const large = "version: 1\nprovision:\n  lines: [{number: 1, name: A}, {number: 2, name: B}]\nsteps:\n  - a\n  - b: {x: 1, y: 2}\n  - c\n  - d\n  - e\n"
	// c and d can go only together.
	got := shrink([]byte(large), func(text []byte) bool {
		has := func(part string) bool { return strings.Contains(string(text), part) }
		return has("name: B") && has("y: 2") && has("- e") && has("- c") == has("- d")
	})
	if want := "version: 1\nprovision:\n  lines: [{name: B}]\nsteps:\n  - b: {y: 2}\n  - e\n"; string(got) != want {
		t.Errorf("got\n%s", got)
	}
}

func TestSaveSparesOtherFiles(t *testing.T) {
	dir := t.TempDir()
	users := filepath.Join(dir, "seed-7-scenario-3.yaml")
	if err := os.WriteFile(users, []byte("edited"), 0o666); err != nil {
		t.Fatal(err)
	}
	report := &Report{Seed: 7, Divergences: []*Divergence{{Index: 3, Scenario: "found"}}}
	for range 2 {
		if err := report.Save(dir); err != nil {
			t.Fatal(err)
		}
	}
	kept, _ := os.ReadFile(users)
	saved, _ := os.ReadFile(report.Divergences[0].File)
	if files, _ := os.ReadDir(dir); string(kept) != "edited" || string(saved) != "found" || len(files) != 2 {
		t.Errorf("%q and %q in %v", kept, saved, files)
	}
}

func BenchmarkScenario(b *testing.B) {
	b.ReportAllocs()
	report, err := exploration(b.N).Run(b.Context())
	if err != nil || report.Count != b.N {
		b.Fatalf("%d scenarios ran: %v", report.Count, err)
	}
}
