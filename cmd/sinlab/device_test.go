package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/interop"
)

// bench is a folder with a profile, and the addresses of its device.
type bench struct {
	*testing.T
	dir, sip, scp string
}

func newBench(t *testing.T) *bench {
	t.Parallel()
	// The folder's name needs quoting in a shell.
	dir := filepath.Join(t.TempDir(), "Joe's lab")
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	return &bench{t, dir, interop.FreeAddr(t).String(), interop.FreeAddr(t).String()}
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

// fill puts the addresses in the place of SIP and SCP.
func (b *bench) fill(text string) string {
	return strings.NewReplacer("//SIP", "//"+b.sip, "//SCP", "//"+b.scp).Replace(text)
}

func (b *bench) write(name string, lines ...string) {
	b.Helper()
	if err := os.WriteFile(b.path(name), []byte(b.fill(strings.Join(lines, "\n"))), 0o600); err != nil {
		b.Fatal(err)
	}
}

const (
	proxyProfile = "role: sin-proxy\nsip: udp://SIP\nscp-listen: tcp://SCP"
	startProxy   = "start: [sinlab, proxy, --sip, udp://SIP, --sip, tcp://SIP, --scp, tcp://SCP]"
)

func (b *bench) runArgs(args ...string) []string {
	return append([]string{"run", "--dut", b.path("dut.yaml"), "--out", b.path("report")}, args...)
}

// run runs from another folder than the profile's.
func (b *bench) run(wantStatus int, args ...string) interop.Exit {
	b.Helper()
	return sinlab(b.T, wantStatus, b.runArgs(args...)...)
}

type deviceReport struct {
	Interrupted bool
	Summary     map[verdict.Verdict]int
	Specs       []deviceResult
}

type deviceResult struct {
	ID, Reason string
	Verdict    verdict.Verdict
	Findings   []verdict.Finding
}

func (b *bench) report() deviceReport {
	b.Helper()
	return parseJSON[deviceReport](b.T, readText(b.T, b.path("report/report.json")))
}

// expect checks a spec's verdict, and that its reason or first finding has the words.
func (b *bench) expect(id string, want verdict.Verdict, words string) {
	b.Helper()
	for _, spec := range b.report().Specs {
		if spec.ID == id {
			why := fmt.Sprint(spec.Reason, spec.Findings[:min(1, len(spec.Findings))])
			if spec.Verdict != want || !strings.Contains(why, words) {
				b.Errorf("%s is %s (%s), want %s (%s)", id, spec.Verdict, why, want, words)
			}
			return
		}
	}
	b.Errorf("%s is not in the report", id)
}

func (b *bench) mentions(text string, phrases ...string) {
	b.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, b.fill(phrase)) {
			b.Errorf("%q is missing from:\n%s", b.fill(phrase), text)
		}
	}
}

func TestWhatInitWritesTestsOurB2BUA(t *testing.T) {
	b := newBench(t)
	sinlab(t, 0, "init", b.dir)
	sinlab(t, 0, "check", "--strict", b.path("dut.yaml"), b.path("network.yaml"))
	edit := strings.NewReplacer("# start: [", "start: [", "127.0.0.1:5060", b.sip, "127.0.0.1:2905", b.scp)
	b.write("dut.yaml", edit.Replace(readText(t, b.path("dut.yaml"))))
	exit := b.run(0, "--strict")
	b.mentions(exit.Stdout, "Behaviour with CMM/SS")
	b.mentions(readText(t, b.path("report/device.log")), "ready udp://SIP")
	for _, id := range []string{"card/connects", "inap/failure/silent", "rfc3976/5.2/no-answer", "sip/tcp"} {
		b.expect(id, verdict.Pass, "")
	}
	if output := exit.Stdout + exit.Stderr; strings.ContainsAny(output, "\x1b\r") {
		t.Errorf("a pipe got colour or a progress bar: %q", output)
	}
}

func TestInitOverwritesNothing(t *testing.T) {
	b := newBench(t)
	b.write("network.yaml", "mine")
	b.mentions(sinlab(t, 2, "init", b.dir).Stderr, "already has network.yaml")
	if entries, _ := os.ReadDir(b.dir); len(entries) != 1 || readText(t, b.path("network.yaml")) != "mine" {
		t.Errorf("the folder was changed: %v", entries)
	}
}

func TestOurProxyPassesAsADevice(t *testing.T) {
	b := newBench(t)
	b.write("dut.yaml", proxyProfile, startProxy)
	b.run(0, "--strict", "--label-filter", "!timers")
	b.expect("rfc3976/6/screened", verdict.Pass, "")
	b.expect("card/connects", verdict.Unsupported, "ConnectToResource")
	b.mentions(sinlab(t, 0, "table", "--dut", b.path("dut.yaml")).Stdout, "INVITE for 19005551212 gets 403")
}

func TestADeviceMayHaveOneTransport(t *testing.T) {
	b := newBench(t)
	run := func(transport, supports string, wantStatus int) {
		profile := proxyProfile + "\nstart: [sinlab, proxy, --sip, udp://SIP, --scp, tcp://SCP]"
		b.write("dut.yaml", strings.ReplaceAll(profile, "udp", transport), supports)
		b.run(wantStatus, "--focus", "^sip/(tcp|lost-invite)$")
	}
	run("udp", "", 0)
	b.expect("sip/tcp", verdict.Unsupported, "no SIP over TCP")
	b.expect("sip/lost-invite", verdict.Pass, "")
	run("udp", "supports: [freephone, tcp]", 1)
	b.expect("sip/tcp", verdict.Fail, "a REGISTER over TCP")
	run("tcp", "", 0)
	b.expect("sip/tcp", verdict.Pass, "")
	b.expect("sip/lost-invite", verdict.Unsupported, "only over UDP")
}

func TestPhonesUseTheProfilesDomainAndCredentials(t *testing.T) {
	b := newBench(t)
	b.write("network.yaml", "triggers: [{point: collectedInfo, key: 1}]", "service-keys: {1: [abbreviated-dialing]}",
		"lines: [{number: 100, abbreviations: {2: 200}}, {number: 200}]")
	b.write("passwords.yaml", "passwords: {100: pw-100, 200: pw-200}")
	profile := []string{proxyProfile, "network: network.yaml", "domain: lab.invalid", "phones: {listen: 127.0.0.1, advertise: localhost}",
		"start: [sinlab, proxy, --sip, udp://SIP, --scp, tcp://SCP, --network, network.yaml, --passwords, passwords.yaml]"}
	b.write("dut.yaml", append(profile, "credentials: {password: pw-$NUMBER}")...)
	sinlab(t, 0, "table", "--dut", b.path("dut.yaml"), "--out", b.path("report"))
	b.mentions(readText(t, b.path("report/pcap/table_ad.pcapng")), "INVITE sip:2@lab.invalid", "sip:100@localhost:", `username="100"`)

	b.write("dut.yaml", append(profile, "credentials: {password: wrong}")...)
	b.mentions(sinlab(t, 2, "table", "--dut", b.path("dut.yaml")).Stderr, "cannot register at udp://SIP: it answered 401", "credentials")
}

func TestFeaturesAndKnownFailures(t *testing.T) {
	b := newBench(t)
	// CS-1 cannot carry a name.
	profile := []string{proxyProfile, "supports: [ocs, cnam]", "start: [sinlab, proxy, --variant, cs1, --sip, udp://SIP, --scp, tcp://SCP]"}
	run := func(known string, wantStatus int, args ...string) string {
		b.write("dut.yaml", append(profile, "known-failures: ["+known+"]")...)
		return b.run(wantStatus, append(args, "--focus", "^(cnam/shown|ocs/not-listed|cf/always)$")...).Stdout
	}
	b.mentions(run("", 1), "FAIL cnam/shown", `expected  "FRONT DESK"`, "clause    CMM/SS", "INVITE")
	b.expect("cf/always", verdict.Unsupported, "call-forwarding")
	if err := os.Rename(b.path("report"), b.path("failing")); err != nil {
		t.Fatal(err)
	}

	// The other patterns match specs that the focus and the shard leave out.
	run("cnam/sh*, cnam/quotes, table/cnam", 0, "--shard", "2/2")
	b.expect("cnam/shown", verdict.KnownFailure, "")

	b.mentions(run("cnam/shown, cnam/showm", 1), `"cnam/showm" matches no spec`)

	run("cnam/shown, ocs/*", 1)
	b.expect("ocs/not-listed", verdict.Fail, "it passes, but")
	b.mentions(sinlab(t, 1, "diff", b.path("failing"), b.path("report/report.json")).Stdout, "regressed  ocs/not-listed  pass -> fail")
	b.mentions(sinlab(t, 0, "diff", "--json", b.path("report"), b.path("failing")).Stdout, `"regressions": []`)
}

func TestAnUnreachableDeviceIsASetUpError(t *testing.T) {
	for name, profile := range map[string]string{
		"udp://SIP": proxyProfile,
		"tcp://SIP": strings.Replace(proxyProfile, "udp", "tcp", 1),
		"tcp://SCP": "role: scp\nscp: tcp://SCP",
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t)
			b.write("dut.yaml", profile, "start-timeout: 200ms")
			b.mentions(b.run(2).Stderr, name, "Check that the device runs")
		})
	}
}

func TestADeviceThatCannotStartShowsItsLog(t *testing.T) {
	b := newBench(t)
	b.write("dut.yaml", proxyProfile, "start-timeout: 1h", "start: [sinlab, proxy, --no-such-flag]")
	b.mentions(b.run(2).Stderr, "process ended (exit status 2)", "  | sinlab: unknown flag: --no-such-flag")
	b.write("dut.yaml", proxyProfile, "start: [./missing]")
	b.mentions(b.run(2).Stderr, "starting the device", b.path("missing"))
	b.mentions(sinlab(t, 2, "run", "--dut", "").Stderr, "needs the name of a profile")
}
