package scenario

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/internal/yamlfile"
)

// maxID leaves room in a file name of 255 bytes for a capture's extension.
const maxID = 200

// Load reads a scenario file, or all those in and below a folder, as specs in the
// order of their paths. The error lists the problems of all files.
func Load(path string, base *netfile.Network) (specs []*suite.Spec, warnings yamlfile.Problems, err error) {
	root, names, err := find(path)
	if err != nil {
		return nil, nil, err
	}
	type file struct {
		path, id string
		scenario *Scenario
		report   *yamlfile.Report
	}
	var files []file
	networks := map[string]bool{}
	for _, name := range names {
		f := file{path: filepath.Join(root, name), id: idOf(name), report: new(yamlfile.Report)}
		data, err := yamlfile.ReadFile(f.path)
		if err != nil {
			return nil, nil, err
		}
		if f.path != filepath.Clean(path) && isProfileOrNetwork(f.path, data) {
			continue
		}
		f.scenario = Read(yamlfile.Parse(f.path, data, f.report), f.report, base)
		if f.scenario.networkFile != filepath.Clean(f.path) {
			networks[f.scenario.networkFile] = true
		}
		files = append(files, f)
	}
	var problems yamlfile.Problems
	captures := map[string]string{}
	for _, f := range slices.DeleteFunc(files, func(f file) bool { return networks[f.path] }) {
		// The id names a capture file, perhaps on a disk that ignores letter case.
		capture, at := strings.ToLower(strings.ReplaceAll(f.id, "/", "_")), yamlfile.Position{File: f.path}
		if other, taken := captures[capture]; taken {
			f.report.Errorf(at, "its id %s is too like that of %s: rename one of the files", f.id, other)
		} else if len(f.id) > maxID {
			f.report.Errorf(at, "its id is longer than the limit of %d bytes: shorten its name", maxID)
		}
		captures[capture] = f.path
		if found, failed := f.report.Err().(yamlfile.Problems); failed { //nolint:errorlint // Err returns Problems itself
			problems = append(problems, found...)
		}
		specs, warnings = append(specs, f.scenario.Spec(f.id)), append(warnings, f.report.Warnings()...)
	}
	switch {
	case len(problems) > 0:
		return nil, nil, problems
	case len(specs) == 0:
		return nil, nil, fmt.Errorf("%s holds no scenario file: their names end in .yaml or .yml", path)
	}
	return specs, warnings, nil
}

// isProfileOrNetwork recognises the files that lie beside scenarios, as in the folder that init writes.
// It is strict, since a scenario that was passed over for a slip would seem to have passed.
func isProfileOrNetwork(path string, data []byte) bool {
	var report yamlfile.Report
	document := yamlfile.Parse(path, data, &report)
	if document.Has("role") {
		return !document.Has("steps") && (document.Has("sip") || document.Has("scp"))
	}
	document.Document(netfile.Keys...)
	return report.Err() == nil && slices.ContainsFunc(netfile.Keys, document.Has)
}

// find returns the scenario files at a path, by their names from a root. It passes
// over hidden files, and over JSON, which in a folder is more likely a report or the schema.
func find(path string) (root string, names []string, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", nil, fmt.Errorf("reading scenarios: %w", err)
	}
	if !info.IsDir() {
		return filepath.Dir(path), []string{filepath.Base(path)}, nil
	}
	err = fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("reading the scenarios in %s: %w", path, err)
		}
		switch hidden := name != "." && strings.HasPrefix(entry.Name(), "."); {
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir() && slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(name))):
			names = append(names, name)
		}
		return nil
	})
	return path, names, err
}

// idOf derives a spec's id from a slash-separated file name. It is safe in a file name, a URL and a shell's quotes.
func idOf(name string) string {
	return "scenario/" + strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) || strings.ContainsRune("/._-", r) {
			return r
		}
		return '-'
	}, strings.TrimSuffix(name, filepath.Ext(name)))
}
