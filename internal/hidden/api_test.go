package hidden_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// aliased are the internal types, all of them strings, to which the API gives a name of its own.
var aliased = []string{"number.Number", "number.Pattern", "suite.Feature", "verdict.Side"}

// An internal type in the API would be a promise, and one that users cannot even write down.
func TestTheAPINamesNoInternalType(t *testing.T) {
	files := 0
	err := filepath.WalkDir("../..", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{"internal", "cmd", "testdata", ".git"}, entry.Name()):
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			files++
			for _, leak := range leaks(t, name, nil) {
				t.Errorf("%s exports %s", name, leak)
			}
		}
		return nil
	})
	if err != nil || files == 0 {
		t.Fatalf("%d files were read: %v", files, err)
	}
}

func TestALeakIsSeen(t *testing.T) {
	got := leaks(t, "leaky.go", `package leaky
import "example.com/internal/clock"
type Config struct { Clock *clock.Clock; timer clock.Timer }
type hooks struct { Clock *clock.Clock }
func (hooks) Get() *clock.Clock { return nil }
func New() *clock.Timer { return new(clock.Timer) }`)
	if want := []string{"clock.Clock", "clock.Timer"}; !slices.Equal(got, want) {
		t.Errorf("the leaks are %v, want %v", got, want)
	}
}

// leaks lists the internal types in a file's exported declarations. With a nil source it reads the file.
func leaks(t *testing.T, name string, source any) (found []string) {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), name, source, 0)
	if err != nil {
		t.Fatal(err)
	}
	internal := map[string]bool{}
	for _, imported := range file.Imports {
		from := strings.Trim(imported.Path.Value, `"`)
		local := path.Base(from)
		if imported.Name != nil {
			local = imported.Name.Name
		}
		internal[local] = strings.Contains(from, "/internal/")
	}
	ast.FileExports(file)
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncDecl:
			return node.Recv == nil || hasExportedType(node.Recv.List[0])
		case *ast.ValueSpec:
			node.Values = nil
		case *ast.BlockStmt:
			return false
		case *ast.SelectorExpr:
			if from, ok := node.X.(*ast.Ident); ok && internal[from.Name] && !slices.Contains(aliased, from.Name+"."+node.Sel.Name) {
				found = append(found, from.Name+"."+node.Sel.Name)
			}
		}
		return true
	})
	return found
}

func hasExportedType(receiver *ast.Field) bool {
	for node := range ast.Preorder(receiver.Type) {
		if name, ok := node.(*ast.Ident); ok {
			return name.IsExported()
		}
	}
	return false
}
