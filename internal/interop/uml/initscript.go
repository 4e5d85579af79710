package uml

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

// modulesPattern is where Debian's user-mode-linux keeps its modules.
const modulesPattern = "/usr/lib/uml/modules/*/modules.dep"

// writeInit writes the guest's first process, which runs the test and powers off.
func writeInit(t *testing.T, dir, testBinary string) {
	workDir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	lines := []string{
		"export " + quote(
			"PATH="+dir+":"+os.Getenv("PATH")+":/usr/sbin:/sbin", "TMPDIR="+dir,
			sideVariable+"=guest", "SINLAB_INTEROP="+os.Getenv("SINLAB_INTEROP")),
		// In a user namespace the original is set-user-ID to a stranger.
		`cp "$(command -v mount)" "$TMPDIR/mount"`,
		`"$TMPDIR/mount" -n -t proc proc /proc`,
	}
	for _, module := range sctpModules(t) {
		lines = append(lines, "insmod "+quote(module))
	}
	// Without this, listening fails for want of a hash module.
	lines = append(lines, "echo none >/proc/sys/net/sctp/cookie_hmac_alg", "ip link set lo up")
	lines = append(lines,
		"ip addr add "+GuestIP+"/24 dev vec0", "ip link set vec0 up",
		"cd "+quote(workDir),
		quote(testBinary)+" "+quote(testFlags(t, guestLimit)...)+" >"+quote(filepath.Join(dir, "output"))+" 2>&1",
		"echo $? >"+quote(filepath.Join(dir, "status")),
		"sync "+quote(filepath.Join(dir, "output"), filepath.Join(dir, "status")),
		"echo o >/proc/sysrq-trigger",
		"sleep 60", // powering off takes a moment, and the kernel panics if init ends first
	)
	script := fmt.Sprintf("#!/bin/sh\n%s\n", strings.Join(lines, "\n"))
	if err := os.WriteFile(filepath.Join(dir, "init"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
}

// sctpModules returns sctp.ko after the modules that it needs.
func sctpModules(t *testing.T) []string {
	indexes, _ := filepath.Glob(modulesPattern)
	for _, index := range indexes {
		text, err := os.ReadFile(index)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(text)) {
			if module, needs, _ := strings.Cut(line, ":"); filepath.Base(module) == "sctp.ko" {
				var paths []string
				for _, name := range slices.Backward(strings.Fields(module + needs)) {
					paths = append(paths, filepath.Join(filepath.Dir(index), name))
				}
				return paths
			}
		}
	}
	interop.Missing(t, "sctp.ko is not listed in "+modulesPattern)
	return nil
}

func quote(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}
