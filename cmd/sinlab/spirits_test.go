package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
)

// startNotifier runs `sinlab scp --spirits`, and returns its two URLs.
func startNotifier(t *testing.T, args ...string) (scp, notifier string) {
	server := interop.Serve(t, append([]string{"scp", "--listen", "tcp://127.0.0.1:0", "--spirits", "udp://127.0.0.1:0"}, args...)...)
	return server.Addresses[0], server.Addresses[1]
}

func placeCall(t *testing.T, scp string, args ...string) {
	t.Helper()
	if exit := interop.Run(t, "", interop.Sinlab(t), append([]string{"call", "--json", "--scp", scp}, args...)...); !strings.Contains(exit.Stdout, "answered") {
		t.Fatal(exit)
	}
}

func TestSIPpSubscribesThroughKamailio(t *testing.T) {
	sipp, dir := interop.Program(t, "sipp"), t.TempDir()
	scp, notifier := startNotifier(t)
	gateway := interop.Kamailio(t, readText(t, "../../testdata/spirits/gateway.cfg"), "-A", `NOTIFIER="sip:`+strings.TrimPrefix(notifier, "udp://")+`"`)
	scenario, err := filepath.Abs("../../testdata/spirits/subscriber.xml")
	if err != nil {
		t.Fatal(err)
	}
	subscriber := exec.CommandContext(t.Context(), sipp, "-sf", scenario, "-m", "1", "-au", "warehouse", "-ap", "change-me",
		"-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-p", fmt.Sprint(interop.FreeAddr(t).Port()),
		"-nostdin", "-timeout", "60s", "-timeout_error", "-trace_logs", "-log_file", "log", gateway.String())
	var output bytes.Buffer
	subscriber.Dir, subscriber.Stdout, subscriber.Stderr = dir, &output, &output
	if err := subscriber.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- subscriber.Wait() }()
	logged := func(text string) bool {
		log, _ := os.ReadFile(filepath.Join(dir, "log"))
		return bytes.Contains(log, []byte(text))
	}
	for poll := time.Tick(10 * time.Millisecond); !logged("active"); {
		select {
		case <-poll:
		case err := <-ended:
			t.Fatalf("SIPp ended before it was subscribed: %v\n%s", err, &output)
		}
	}
	placeCall(t, scp, "13125551212", "16305551213")
	if err := <-ended; err != nil || !logged("caller 3125551212") {
		t.Errorf("SIPp did not get the caller's number: %v\n%s", err, &output)
	}
}

// awaitWatching returns once the line is watched, with the rest of the standard error and then the status.
func awaitWatching(t *testing.T, stdout io.Writer, args ...string) (*bufio.Reader, <-chan int) {
	progress, stderr := io.Pipe()
	status := make(chan int, 1)
	go func() {
		defer stderr.Close()
		status <- execute(t.Context(), append([]string{"watch"}, args...), nil, stdout, stderr)
	}()
	reader := bufio.NewReader(progress)
	if first, _ := reader.ReadString('\n'); !strings.HasPrefix(first, "watching") {
		t.Fatalf("watch says %q", first)
	}
	return reader, status
}

// startWatch returns once the line is watched. The function waits for the command to end, and returns its output.
func startWatch(t *testing.T, args ...string) func() string {
	var stdout bytes.Buffer
	reader, status := awaitWatching(t, &stdout, args...)
	return func() string {
		if rest, _ := io.ReadAll(reader); <-status != exitOK {
			t.Errorf("watch failed: %s", rest)
		}
		return stdout.String()
	}
}

func TestWatchPrintsEveryEventThatTheUsualTriggersReach(t *testing.T) {
	const network = "../../internal/netfile/testdata/example.yaml"
	scp, notifier := startNotifier(t, "--network", network)
	finish := startWatch(t, "--notifier", notifier, "--network", network, "--json", "--request", "--count", "10", "16305551213")
	placeCall(t, scp, "--network", network, "16305551212", "21")
	placeCall(t, scp, "--network", network, "--via", "sip", "16305551213", "18475551212")
	var events []string
	for line := range strings.Lines(finish()) {
		var printed struct{ Event, CallingPartyNumber string }
		if err := json.Unmarshal([]byte(line), &printed); err != nil {
			t.Fatal(err)
		}
		if events = append(events, printed.Event); printed.Event == "TAA" && printed.CallingPartyNumber != "16305551212" {
			t.Errorf("the caller is wrong in %s", line)
		}
	}
	slices.Sort(events)
	if got, want := strings.Join(events, " "), "OA OAA OAI OCI OD OTS TA TAA TD TFSA"; got != want {
		t.Errorf("the events are %s, not %s", got, want)
	}
}

func TestWatchSaysWhatIsWrong(t *testing.T) {
	_, notifier := startNotifier(t)
	for complaint, args := range map[string][]string{
		"403 Forbidden":       {"--user", "clerk", "16305551213"},
		"no such subscriber":  {"18475551212"},
		"not a SPIRITS event": {"--events", "TAA,RING", "16305551213"},
	} {
		var stderr bytes.Buffer
		status := execute(t.Context(), append([]string{"watch", "--notifier", notifier}, args...), nil, io.Discard, &stderr)
		if status != exitSetup || !strings.Contains(stderr.String(), complaint) {
			t.Errorf("%v: status %d, %s", args, status, &stderr)
		}
	}
}

func TestOurNotifierPassesAsADevice(t *testing.T) {
	scp, notifier := startNotifier(t)
	dir := t.TempDir()
	run := func(profile string, args ...string) interop.Exit {
		if err := os.WriteFile(filepath.Join(dir, "dut.yaml"), []byte("version: 1\nrole: spirits-notifier\n"+profile), 0o600); err != nil {
			t.Fatal(err)
		}
		return interop.Run(t, dir, interop.Sinlab(t), append([]string{"run", "--dut", "dut.yaml"}, args...)...)
	}
	// These specs wait out no timer of the device's.
	const quick = `^rfc3910/(5\.2\.2/t[abd]|5\.3\.7/.*|6\.1/reg|5\.4\.[23]/[236]-.*)$|^spirits-04/3\.3\.13/`
	if exit := run(fmt.Sprintf("sip: %s\nscp: %s\n", notifier, scp), "--focus", quick); exit.Status != exitOK || !strings.Contains(exit.Stdout, "13 pass, 0 fail") {
		t.Error(exit)
	}
	// A notifier that is not this SCP's takes subscriptions, and never hears of the calls.
	_, deaf := startNotifier(t)
	if exit := run(fmt.Sprintf("sip: %s\nscp: %s\npatience: 3s\n", deaf, scp), "--focus", "^rfc3910/5.2.2/taa$"); exit.Status != exitCheckFailed {
		t.Error(exit)
	}
}
