package explore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/outdir"
	"github.com/sinlab/sinlab/ssp/bcsm"
)

// Report is what an exploration found. Its JSON form is part of the interface.
type Report struct {
	Seed uint64 `json:"seed"`
	// Count is how many scenarios ran, and Seconds how long that took without the shrinking.
	Count   int     `json:"count"`
	Seconds float64 `json:"seconds"`
	// Warnings counts the scenarios that fell short only of what a document suggests.
	Warnings    int                       `json:"warnings"`
	DPPairs     map[verdict.Side]Coverage `json:"dp_pairs"`
	Divergences []*Divergence             `json:"divergences"`
}

// Coverage tells which of the pairs of detection points that the call model has in a row were met.
type Coverage struct {
	Covered  []verdict.DPPair `json:"covered"`
	Possible int              `json:"possible"`
}

// coverage leaves out a side that is not our call model.
func coverage(met map[verdict.Side]map[verdict.DPPair]bool) map[verdict.Side]Coverage {
	bySide := map[verdict.Side]Coverage{}
	for side, pairs := range met {
		var c Coverage
		for _, first := range bcsm.DPs() {
			for _, second := range bcsm.DPs() {
				// A half that is back in its null state is over.
				if pic := first.To(); second.Leaves(pic) && pic != bcsm.ONull && pic != bcsm.TNull {
					c.Possible++
					if pair := (verdict.DPPair{first, second}); pairs[pair] {
						c.Covered = append(c.Covered, pair)
					}
				}
			}
		}
		if len(c.Covered) > 0 {
			bySide[side] = c
		}
	}
	return bySide
}

// Save writes each divergence's scenario into a folder, and never over another file.
func (r *Report) Save(dir string) error {
	for _, d := range r.Divergences {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return err
		}
		var err error
		if d.File, err = saveAsNew(filepath.Join(dir, fmt.Sprintf("seed-%d-scenario-%d", r.Seed, d.Index)), d.Scenario); err != nil {
			return err
		}
	}
	return nil
}

// saveAsNew returns the first of a name's numbered forms that is free, or that holds the text already.
func saveAsNew(name, text string) (string, error) {
	path := name + ".yaml"
	for copies := 2; ; copies++ {
		if err := outdir.WriteNew(path, []byte(text)); err == nil {
			return path, nil
		} else if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		if there, _ := os.ReadFile(path); string(there) == text {
			return path, nil
		}
		path = fmt.Sprintf("%s-%d.yaml", name, copies)
	}
}

// WriteText explains each divergence, with the command that rerun gives for its file, and then sums up.
func (r *Report) WriteText(w io.Writer, rerun func(file string) string) {
	diverged := 0
	for _, d := range r.Divergences {
		diverged += 1 + len(d.Alike)
		fmt.Fprintf(w, "DIVERGENCE in scenario %d", d.Index)
		if len(d.Alike) > 0 {
			fmt.Fprintf(w, ", and of the same kind in %s", strings.Trim(fmt.Sprint(d.Alike), "[]"))
		}
		if !d.Reproduced {
			fmt.Fprint(w, "\nIt was NOT REPRODUCED, and so not shrunk: it may depend on timing or on earlier calls")
		}
		fmt.Fprint(w, "\n\n")
		for line := range strings.Lines(d.Scenario) {
			fmt.Fprint(w, "    ", line)
		}
		fmt.Fprintf(w, "\n%s\n", d.result.Explain())
		if d.File != "" {
			fmt.Fprintf(w, "  rerun     %s\n\n", rerun(d.File))
		}
	}
	fmt.Fprintf(w, "%d scenarios of seed %d in %.1f s (%.0f a second): %d diverged", r.Count, r.Seed, r.Seconds, float64(r.Count)/r.Seconds, diverged)
	if r.Warnings > 0 {
		fmt.Fprintf(w, ", %d with warnings that --strict would show", r.Warnings)
	}
	fmt.Fprintln(w)
	for _, side := range []verdict.Side{verdict.PSTN, verdict.SIP} {
		if c, ours := r.DPPairs[side]; ours {
			fmt.Fprintf(w, "Our call model on the %v side: %d of %d pairs of detection points\n", side, len(c.Covered), c.Possible)
		}
	}
}
