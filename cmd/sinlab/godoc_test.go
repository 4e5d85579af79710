package main

import (
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

func TestEveryExportedPackageHasADocCommentAndAnExample(t *testing.T) {
	exit := interop.Run(t, "../..", "go", "list", "-find", "-f", "{{.ImportPath}}\t{{.Name}}\t{{.Dir}}\t{{.Doc}}", "./...")
	if exit.Status != 0 || exit.Stdout == "" {
		t.Fatal(exit)
	}
	for line := range strings.Lines(exit.Stdout) {
		fields := strings.SplitN(line, "\t", 4)
		path, name, dir, synopsis := fields[0], fields[1], fields[2], fields[3]
		if name == "main" || slices.Contains(strings.Split(path, "/"), "internal") {
			continue
		}
		if !strings.HasPrefix(synopsis, "Package "+name+" ") {
			t.Errorf("%s has no doc comment that starts with its name", path)
		}
		tests, err := filepath.Glob(filepath.Join(dir, "*_test.go"))
		if err != nil {
			t.Fatal(err)
		}
		var files []*ast.File
		for _, test := range tests {
			file, err := parser.ParseFile(token.NewFileSet(), test, nil, parser.ParseComments)
			if err != nil {
				t.Fatal(err)
			}
			files = append(files, file)
		}
		// Ginkgo runs once in a process, and in features that is for the suite itself.
		checked := func(example *doc.Example) bool { return example.Output != "" || name == "features" }
		if !slices.ContainsFunc(doc.Examples(files...), checked) {
			t.Errorf("%s has no Example whose output go test checks", path)
		}
	}
}
