// Package uml runs a test on a Linux kernel that has SCTP, by booting User-Mode
// Linux over the host's files and starting the test binary again inside it.
package uml

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
)

// The addresses of the two sides, on a link that nothing else can reach.
const (
	HostIP  = "192.0.2.1"
	GuestIP = "192.0.2.2"
)

const (
	sideVariable = "SINLAB_UML_SIDE"
	dirVariable  = "SINLAB_UML_DIR"
	guestLimit   = 3 * time.Minute
)

// Test is the work of one boot.
type Test struct {
	// Guest runs in the guest, where loopback is up.
	Guest func(*testing.T)
	// Host, if given, runs meanwhile on the host's kernel, in a network namespace
	// that is linked to the guest. It starts before the guest has booted.
	Host func(*testing.T)
	// Commands are Go packages to build and put on the guest's PATH.
	Commands []string
	// Programs are outside programs that the guest needs.
	Programs []string
}

// Run runs the test and fails t if either side fails. It must be all that a
// top-level test does, since that test is started again on each side.
func Run(t *testing.T, test Test) {
	t.Helper()
	switch dir := os.Getenv(dirVariable); os.Getenv(sideVariable) {
	case "guest":
		test.Guest(t)
	case "host":
		runBeside(t, dir, test.Host)
	default:
		launch(t, test)
	}
}

func launch(t *testing.T, test Test) {
	for _, program := range append(test.Programs, "linux.uml", "insmod", "ip") {
		interop.Program(t, program)
	}
	tun, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	if err != nil {
		interop.Missing(t, fmt.Sprintf("a tap device cannot be made (%v)", err))
	}
	tun.Close()
	dir := t.TempDir()
	for _, pkg := range test.Commands {
		goTool(t, "build", "-o", dir+string(filepath.Separator), pkg)
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	guest := self
	if raceDetector() {
		// It cannot map its shadow memory in the guest.
		guest = filepath.Join(dir, "guest.test")
		goTool(t, "test", "-c", "-vet=off", "-o", guest, ".")
	}
	writeInit(t, dir, guest)
	host := exec.CommandContext(t.Context(), self, testFlags(t, guestLimit+time.Minute)...)
	host.Env = append(os.Environ(), sideVariable+"=host", dirVariable+"="+dir)
	isolate(host)
	out, err := host.CombinedOutput()
	if host.Process == nil {
		interop.Missing(t, fmt.Sprintf("namespaces cannot be made (%v)", err))
	}
	judge(t, "host", out, err)
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func goTool(t *testing.T, args ...string) {
	if out, err := interop.Go(t.Context(), args...).CombinedOutput(); err != nil {
		t.Fatalf("go %s: %v\n%s", strings.Join(args, " "), err, out)
	}
}

// runBeside is the host's side. It is the first process of its namespaces, so
// when it ends, for whatever reason, no part of the guest is left behind.
func runBeside(t *testing.T, dir string, host func(*testing.T)) {
	Shell(t, "ip link set lo up; ip tuntap add tap0 mode tap; ip addr add "+HostIP+"/24 dev tap0; ip link set tap0 up")
	var guest sync.WaitGroup
	defer guest.Wait()
	guest.Go(func() {
		if !t.Run("guest", func(t *testing.T) { boot(t, dir) }) {
			os.Exit(1) // rather than let the host's side wait for a guest that is gone
		}
	})
	if host != nil {
		t.Run("host", host)
	}
}

// Shell runs shell commands on the side that calls it, and stops the test if one fails.
func Shell(t testing.TB, script string) {
	t.Helper()
	cmd := exec.Command("sh", "-ec", script)
	cmd.Env = append(os.Environ(), "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

func boot(t *testing.T, dir string) {
	kernel := exec.Command(interop.Program(t, "linux.uml"),
		"mem=1G", "rootfstype=hostfs", "rw", "init="+filepath.Join(dir, "init"), "uml_dir="+dir,
		"vec0:transport=tap,ifname=tap0", "quiet", "con=null", "con0=null,fd:1")
	ownGroup(kernel)
	console, kernelErr := kernel.CombinedOutput()
	out, _ := os.ReadFile(filepath.Join(dir, "output"))
	status, _ := os.ReadFile(filepath.Join(dir, "status"))
	var err error
	if code := strings.TrimSpace(string(status)); code != "0" {
		err = fmt.Errorf("exit status %q; the kernel (%v) said:\n%s", code, kernelErr, console) //nolint:errorlint // kernelErr may be nil
	}
	judge(t, "guest", out, err)
}

// judge also fails a side that exited well without having run the test.
func judge(t *testing.T, side string, out []byte, err error) {
	t.Helper()
	t.Logf("the %s's output:\n%s", side, out)
	if err != nil {
		t.Errorf("the %s failed: %v", side, err)
	} else if !strings.Contains(string(out), "--- PASS: "+topLevel(t)+" (") {
		t.Errorf("the %s did not pass %s", side, topLevel(t))
	}
}

func topLevel(t *testing.T) string {
	name, _, _ := strings.Cut(t.Name(), "/")
	return name
}

func testFlags(t *testing.T, limit time.Duration) []string {
	return []string{"-test.v", "-test.run=^" + regexp.QuoteMeta(topLevel(t)) + "$", fmt.Sprint("-test.timeout=", limit)}
}
