package harness_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

const failingSpec = `package calls_test

import "github.com/sinlab/sinlab/harness"

var _ = harness.Spec("acme/wrong", "none", "a barred call is answered", func(c *harness.Call) {
	c.Dial("16305551212", "19005551212")
	c.Expect(harness.Answered())
})
`

// Another module cannot import our internal packages, so this shows that the public API is enough.
func TestSpecsRunFromAnotherModule(t *testing.T) {
	const module = "github.com/sinlab/sinlab"
	root, err := filepath.Abs("..")
	if err != nil {
		t.Fatal(err)
	}
	read := func(path string) string {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	// With our own requirements and sums, the module cache has all that the build needs.
	requirements := strings.Replace(read("../go.mod"), "module "+module, "module example.com/calls", 1)
	dir := t.TempDir()
	for name, text := range map[string]string{
		"go.mod":        fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", requirements, module, root),
		"go.sum":        read("../go.sum"),
		"calls_test.go": read("testdata/usermodule/calls_test.go"),
		"wrong_test.go": failingSpec,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	command := interop.Go(t.Context(), "test", "-mod=mod", "-vet=off", ".", "-ginkgo.no-color")
	command.Dir, command.Env = dir, append(command.Env, "GOPROXY=off", "GOWORK=off")
	out, err := command.CombinedOutput()
	for _, want := range []string{"3 Passed | 1 Failed", "[FAIL] [It] acme/wrong", "wrong_test.go:5", "expected  answered"} {
		if err == nil || !strings.Contains(string(out), want) {
			t.Fatalf("go test: %v, and its output lacks %q:\n%s", err, want, out)
		}
	}
}
