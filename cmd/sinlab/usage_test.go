package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFileOfTheWrongKindIsNamedAsSuch(t *testing.T) {
	dir := t.TempDir()
	sinlab(t, exitOK, "init", dir)
	if err := os.WriteFile(filepath.Join(dir, "slip.yaml"), []byte("name: x\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ command, flag, file, want string }{
		{"table", "--network", "dut.yaml", "is a profile, not a network: it goes with --dut"},
		{"run", "--dut", "network.yaml", "is a network, not a profile: it goes with --network"},
		{"run", "--dut", "scenario.yaml", "is a scenario, not a profile: it goes with --scenarios"},
		{"run", "--scenarios", "network.yaml", "is a network, not a scenario"},
		{"table", "--network", "slip.yaml", `did you mean "names"?`},
	} {
		got := sinlab(t, exitSetup, c.command, c.flag, filepath.Join(dir, c.file)).Stderr
		if !strings.Contains(got, c.want) || strings.Count(got, "\n") != 1 {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestTheFolderFromInitRunsAsScenarios(t *testing.T) {
	dir := t.TempDir()
	sinlab(t, exitOK, "init", dir)
	if got := sinlab(t, exitOK, "run", "--scenarios", dir).Stdout; !strings.Contains(got, " 1 pass") {
		t.Errorf("got %q", got)
	}
	if err := os.WriteFile(filepath.Join(dir, "slip.yaml"), []byte("lines: []\nstep: [answer]\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := sinlab(t, exitSetup, "run", "--scenarios", dir).Stderr; !strings.Contains(got, "slip.yaml") {
		t.Errorf("a scenario with slips was passed over: %q", got)
	}
}

func TestHelpCommand(t *testing.T) {
	if got, want := sinlab(t, exitOK, "help", "scp").Stdout, sinlab(t, exitOK, "scp", "--help").Stdout; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestADeviceThatIsNotProvisionedGetsAHint(t *testing.T) {
	b := newBench(t)
	network := readText(t, "../../internal/harness/lab/network.yaml")
	b.write("network.yaml", strings.Replace(network, `called: "1708*"`, `called: "1709*"`, 1))
	start := strings.Replace(startProxy, "proxy,", "proxy, --network, network.yaml,", 1)
	b.write("dut.yaml", proxyProfile, start)
	b.mentions(b.run(exitCheckFailed, "--focus", "^(lnp/ported|rfc3976/6/freephone)$").Stderr, "The failed specs need: number-portability.")
	b.write("dut.yaml", proxyProfile, start, "supports: [number-portability]")
	if got := b.run(exitCheckFailed, "--focus", "^lnp/ported$").Stderr; strings.Contains(got, "supports") {
		t.Errorf("a profile that lists its features got the hint: %s", got)
	}
}
