// Package interop lets tests use programs that we did not write.
package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Program returns the path of an outside program, or calls Missing.
func Program(t testing.TB, name string) string {
	t.Helper()
	// Debian installs daemons in /usr/sbin, which is on root's PATH only.
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, name+" is not installed")
	return ""
}

// Missing skips the test with a notice, or fails it under SINLAB_INTEROP=1.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("SINLAB_INTEROP") == "1" {
		t.Fatalf("%s, and SINLAB_INTEROP=1 requires it", what)
	}
	t.Skipf("%s; set SINLAB_INTEROP=1 to make this a failure", what)
}
