package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/explore"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/interop"
)

func TestExplore(t *testing.T) {
	sinlab, dir := interop.Sinlab(t), t.TempDir()
	exit := interop.Run(t, dir, sinlab, "explore", "--seed", "5", "--count", "40", "--json")
	for _, want := range []string{`"seed": 5`, `"count": 40`, `"divergences": []`} {
		if files, _ := os.ReadDir(dir); exit.Status != 0 || !strings.Contains(exit.Stdout, want) || len(files) > 0 {
			t.Fatalf("want %s and no files, got %v and %v", want, files, exit)
		}
	}
	if exit := interop.Run(t, dir, sinlab, "explore", "--count", "0"); exit.Status != 2 {
		t.Error(exit)
	}
}

func TestExploreFindsADevicesFaultAndRunReproducesIt(t *testing.T) {
	sinlab, dir := interop.Sinlab(t), t.TempDir()
	sip, scp := "udp://"+interop.FreeAddr(t).String(), "tcp://"+interop.FreeAddr(t).String()
	for name, text := range map[string]string{
		"faulty.yaml": strings.Replace(string(lab.BuiltInNetworkFile), `called: "1800*", key: 2`, `called: "1801*", key: 2`, 1),
		"dut.yaml": fmt.Sprintf("role: sin-proxy\nsip: %s\nscp-listen: %s\nstart: [%q, proxy, --sip, %[1]q, --scp, %[2]q, --network, faulty.yaml]\n", sip, scp, sinlab) +
			"supports: [ocs, abbreviated-dialing, cnam, call-forwarding, forwarding-chains, freephone, number-portability]\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	exit := interop.Run(t, dir, sinlab, "explore", "--dut", "dut.yaml", "--stop-after", "1", "--json")
	var report explore.Report
	if err := json.Unmarshal([]byte(exit.Stdout), &report); err != nil || exit.Status != 1 || len(report.Divergences) != 1 {
		t.Fatal(err, exit)
	}
	found := report.Divergences[0]
	if !found.Reproduced || found.Steps > 3 || !strings.Contains(found.Scenario, "18005551212") {
		t.Error(exit)
	}
	if exit := interop.Run(t, dir, sinlab, "run", "--scenarios", found.File, "--dut", "dut.yaml"); exit.Status != 1 {
		t.Error("on the device: ", exit)
	}
	if exit := interop.Run(t, dir, sinlab, "run", "--scenarios", found.File); exit.Status != 0 {
		t.Error("on the built-in proxy: ", exit)
	}
}
