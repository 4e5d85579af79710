package interop

import (
	"os"
	"path/filepath"
	"testing"
)

// Document returns the path of a standard's text or schema, which is no part of the project. It
// lies in the folder "specs" beside that of the vectors, and the test is skipped without it.
func Document(t testing.TB, name string) string {
	t.Helper()
	vectors := os.Getenv("SINLAB_VECTORS")
	path := filepath.Join(vectors, "..", "specs", name)
	if _, err := os.Stat(path); vectors == "" || err != nil {
		t.Skipf("there is no $SINLAB_VECTORS/../specs/%s", name)
	}
	return path
}
