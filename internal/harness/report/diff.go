package report

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sinlab/sinlab/internal/harness/table"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

// Verdicts is what a comparison needs of a report.
type Verdicts struct {
	// ByID has the specs and the rows of Table I.
	ByID        map[string]verdict.Verdict
	Interrupted bool
}

// ReadVerdicts reads a report.json, given the file or its folder.
func ReadVerdicts(path string) (*Verdicts, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "report.json")
	}
	data, err := yamlfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	verdicts, err := parseVerdicts(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return verdicts, nil
}

func parseVerdicts(data []byte) (*Verdicts, error) {
	// PowerShell and some editors save a copy with a byte-order mark, or as UTF-16.
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, err
	}
	// The version comes first, since another may give the other fields other types.
	var header struct{ Version json.RawMessage }
	switch err := json.Unmarshal(data, &header); {
	case err != nil:
		return nil, fmt.Errorf("it is not the report.json of 'sinlab run': %w", err)
	case header.Version == nil:
		return nil, errors.New("it has no version, so it is not the report.json of 'sinlab run'")
	case string(header.Version) != fmt.Sprint(Version):
		return nil, fmt.Errorf("its version is %.20q, and this sinlab reads version %d only", header.Version, Version)
	}
	var file struct {
		Interrupted bool
		Specs       []struct {
			ID      string
			Verdict verdict.Verdict
		}
		Table struct {
			Rows []struct {
				Service    string
				Equivalent bool
			}
		}
	}
	if err := json.Unmarshal(data, &file); err != nil {
		return nil, err
	}
	verdicts := &Verdicts{ByID: map[string]verdict.Verdict{}, Interrupted: file.Interrupted}
	for i, spec := range file.Specs {
		switch {
		case spec.ID == "":
			return nil, fmt.Errorf("spec number %d has no id", i+1)
		case verdicts.ByID[spec.ID] != "":
			return nil, fmt.Errorf("the spec %q is listed twice", spec.ID)
		case !slices.Contains(verdict.Verdicts(), spec.Verdict):
			return nil, fmt.Errorf("the spec %q has the unknown verdict %q", spec.ID, spec.Verdict)
		}
		verdicts.ByID[spec.ID] = spec.Verdict
	}
	for _, row := range file.Table.Rows {
		verdicts.ByID[table.ID(row.Service)] = map[bool]verdict.Verdict{true: verdict.Pass, false: verdict.Fail}[row.Equivalent]
	}
	return verdicts, nil
}

// Change is a spec whose verdict differs between two reports. A report that lacks the spec has no verdict.
type Change struct {
	ID  string          `json:"id"`
	Old verdict.Verdict `json:"old,omitempty"`
	New verdict.Verdict `json:"new,omitempty"`
}

// Diff sorts the changes between two reports. Its JSON form is part of the interface.
type Diff struct {
	// Regressions passed and no longer do, or only warned and now do not even that.
	Regressions  []Change `json:"regressions"`
	Improvements []Change `json:"improvements"`
	// Changed passed in neither report.
	Changed   []Change `json:"changed"`
	Added     []Change `json:"added"`
	Removed   []Change `json:"removed"`
	Unchanged int      `json:"unchanged"`
}

// merit ranks verdicts by what they show of a device. The rest show nothing in its favour.
var merit = map[verdict.Verdict]int{verdict.Pass: 2, verdict.Warn: 1}

// Compare fails where finding no regression would mean nothing.
func Compare(before, after *Verdicts) (*Diff, error) {
	if after.Interrupted {
		return nil, errors.New("the new run was interrupted, so it cannot show that nothing regressed")
	}
	d := &Diff{Regressions: []Change{}, Improvements: []Change{}, Changed: []Change{}, Added: []Change{}, Removed: []Change{}}
	all := maps.Clone(before.ByID)
	maps.Copy(all, after.ByID)
	for _, id := range slices.Sorted(maps.Keys(all)) {
		change := Change{id, before.ByID[id], after.ByID[id]}
		switch gain := cmp.Compare(merit[change.New], merit[change.Old]); {
		case change.Old == change.New:
			d.Unchanged++
		case change.Old == "":
			d.Added = append(d.Added, change)
		case change.New == "":
			d.Removed = append(d.Removed, change)
		case gain < 0:
			d.Regressions = append(d.Regressions, change)
		case gain > 0:
			d.Improvements = append(d.Improvements, change)
		default:
			d.Changed = append(d.Changed, change)
		}
	}
	if len(d.Added)+len(d.Removed) == len(all) {
		return nil, errors.New("the two reports have no spec in common")
	}
	return d, nil
}
