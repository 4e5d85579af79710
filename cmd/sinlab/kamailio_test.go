package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/device"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/interop"
)

var kamailioExample, _ = filepath.Abs("../../docs/kamailio")

// exampleProfile writes the shipped profile with free ports in place of the usual ones.
func exampleProfile(t *testing.T) string {
	t.Helper()
	sip, scp := interop.FreeAddr(t), interop.FreeAddr(t)
	start := fmt.Sprintf("[env, SIP_PORT=%d, 'SCP_URL=tcp://%v', %q]", sip.Port(), scp, filepath.Join(kamailioExample, "start.sh"))
	moved := strings.NewReplacer("127.0.0.1:5060", sip.String(), "127.0.0.1:2905", scp.String(), "[./start.sh]", start)
	return writeInto(t, t.TempDir(), "dut.yaml", moved.Replace(readText(t, filepath.Join(kamailioExample, "dut.yaml"))))
}

type reportedSpec struct {
	ID, Reason string
	Verdict    verdict.Verdict
}

// runOnDevice returns the report's specs by id, and shows the device's log if the test fails.
func runOnDevice(t *testing.T, wantStatus int, profile string, args ...string) map[string]reportedSpec {
	t.Helper()
	out := t.TempDir()
	t.Cleanup(func() {
		if logs, _ := filepath.Glob(filepath.Join(out, device.LogName)); t.Failed() && len(logs) > 0 {
			t.Log(readText(t, logs[0]))
		}
	})
	sinlab(t, wantStatus, append([]string{"run", "--dut", profile, "--out", out}, args...)...)
	specs := map[string]reportedSpec{}
	for _, spec := range parseJSON[struct{ Specs []reportedSpec }](t, readText(t, filepath.Join(out, "report.json"))).Specs {
		specs[spec.ID] = spec
	}
	return specs
}

// suitsAProxy reports whether a proxy with these features has to pass a spec.
func suitsAProxy(spec *suite.Spec, features []suite.Feature) bool {
	return spec.BuiltInOnly == "" && spec.Layout == lab.Layout{} && spec.Only != verdict.PSTN &&
		!slices.ContainsFunc(spec.Needs, func(f suite.Feature) bool { return !slices.Contains(features, f) })
}

func TestKamailioPassesWhatItDeclares(t *testing.T) {
	interop.Program(t, "kamailio")
	t.Parallel()
	profile, err := device.Load(filepath.Join(kamailioExample, "dut.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	// The parts mostly wait for the device's timers, so they run at once however few the cores.
	var parts sync.WaitGroup
	defer parts.Wait()
	part := func(name string, test func(*testing.T)) { parts.Go(func() { t.Run(name, test) }) }

	const shards = 4
	for i := range shards {
		selection := suite.Selection{Shard: fmt.Sprintf("%d/%d", i+1, shards)}
		part(fmt.Sprint("shard ", i+1), func(t *testing.T) {
			specs, err := selection.Pick(suite.Declared())
			if err != nil {
				t.Fatal(err)
			}
			reported := runOnDevice(t, exitOK, exampleProfile(t), "--strict", "--shard", selection.Shard)
			for _, spec := range specs {
				if got := reported[spec.ID]; suitsAProxy(spec, profile.Supports) && got.Verdict != verdict.Pass {
					t.Errorf("%s: %q %s", spec.ID, got.Verdict, got.Reason)
				}
			}
		})
	}
	part("table", func(t *testing.T) {
		exit := sinlab(t, exitOK, "table", "--dut", exampleProfile(t), "--format", "json")
		rows := parseJSON[struct {
			Rows []struct{ Acted, Equivalent bool }
		}](t, exit.Stdout).Rows
		if len(rows) != 5 {
			t.Errorf("want five rows, got %v", exit)
		}
		for i, row := range rows {
			if !row.Acted || !row.Equivalent {
				t.Errorf("row %d does not hold: %v", i+1, exit)
			}
		}
	})
}

func TestKamailioWithoutINFailsOnlyTheServices(t *testing.T) {
	interop.Program(t, "kamailio")
	t.Parallel()
	services := []suite.Feature{suite.OCS, suite.AbbreviatedDialing, suite.CNAM, suite.CallForwarding, suite.Freephone}
	profile := fmt.Sprintf("version: 1\nrole: sin-proxy\nsip: udp://%v\nscp-listen: tcp://%v\nsupports: %s\n",
		interop.Kamailio(t, interop.PlainProxy), interop.FreeAddr(t), strings.ReplaceAll(fmt.Sprint(services), " ", ", "))
	reported := runOnDevice(t, exitCheckFailed, writeInto(t, t.TempDir(), "dut.yaml", profile), "--strict")
	count := map[verdict.Verdict]int{}
	for _, spec := range suite.Declared() {
		if !suitsAProxy(spec, services) {
			continue
		}
		got, want := reported[spec.ID], verdict.Fail
		// That one calls a line with a terminating trigger, which the profile claims to have.
		if len(spec.Needs) == 0 && spec.ID != "rfc3976/5.2/unregistered" {
			want = verdict.Pass
		}
		if count[want]++; got.Verdict != want || want == verdict.Fail && !strings.Contains(got.Reason, "no association") {
			t.Errorf("%s: want %s, got %q %s", spec.ID, want, got.Verdict, got.Reason)
		}
	}
	if count[verdict.Pass] < 10 || count[verdict.Fail] < 40 {
		t.Errorf("too few specs were tried: %v", count)
	}
}
