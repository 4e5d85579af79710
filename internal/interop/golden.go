package interop

import (
	"os"
	"testing"
)

// Generated fails the test if a file that is made from the code is stale. With
// SINLAB_UPDATE=1 it writes the file instead.
func Generated(t testing.TB, path, content string) {
	t.Helper()
	if os.Getenv("SINLAB_UPDATE") == "1" {
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	if current, err := os.ReadFile(path); err != nil || string(current) != content {
		t.Errorf("%s is stale: run this test with SINLAB_UPDATE=1", path)
	}
}
