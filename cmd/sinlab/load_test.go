package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

// printedLoad has the fields that scripts rely on.
type printedLoad struct {
	Attempted int     `json:"attempted"`
	Completed int     `json:"completed"`
	Failed    int     `json:"failed"`
	Rate      float64 `json:"rate"`
	P50       float64 `json:"p50_ms"`
	P99       float64 `json:"p99_ms"`
	Failures  []struct {
		Failure string `json:"failure"`
		Example string `json:"example"`
	} `json:"failures"`
}

func loadArgs(protocol, target string, args ...string) []string {
	return append([]string{"load", protocol, "--target", target, "--json", "--rate", "200", "--timeout", "1m"}, args...)
}

func runLoad(t *testing.T, wantStatus int, protocol, target string, args ...string) printedLoad {
	t.Helper()
	return parseJSON[printedLoad](t, sinlab(t, wantStatus, loadArgs(protocol, target, args...)...).Stdout)
}

func TestLoadChecksTheServersAndAgreesWithTheirMetrics(t *testing.T) {
	scp := interop.Serve(t, "scp", "--listen", "sctp+udp://127.0.0.1:0", "--metrics", ":0")
	proxy := interop.Serve(t, "proxy", "--sip", "udp://127.0.0.1:0", "--scp", scp.Addresses[0], "--metrics", ":0")
	proxy.AwaitMetric(t, "sinlab_signalling_up", 1)
	out := t.TempDir()
	other := writeInto(t, t.TempDir(), "other.yaml", strings.Replace(readText(t, "../../internal/harness/lab/network.yaml"), "FRONT DESK", "BACK DOOR", 1))
	for _, run := range []struct {
		protocol, metric string
		server           *interop.Server
	}{{"inap", "sinlab_scp_queries_total", scp}, {"sip", "sinlab_proxy_admitted_total", proxy}} {
		got := runLoad(t, exitOK, run.protocol, run.server.Addresses[0], "--duration", "300ms", "--ramp", "100ms", "--out", out)
		if got.Attempted != 50 || got.Completed != 50 || got.Failed != 0 || got.Rate <= 0 || got.P50 <= 0 || got.P99 < got.P50 {
			t.Errorf("%s: got %+v", run.protocol, got)
		}
		if counted := run.server.Metric(t, run.metric); counted != 50 {
			t.Errorf("%s is %v", run.metric, counted)
		}
		if page := readText(t, filepath.Join(out, loadPage)); !strings.Contains(page, "50 of 50 calls completed") || strings.Count(page, "<svg") != 3 ||
			parseJSON[printedLoad](t, readText(t, filepath.Join(out, loadJSON))).P99 != got.P99 {
			t.Errorf("%s: the files are not this run's:\n%s", run.protocol, page)
		}
		runLoad(t, exitCheckFailed, run.protocol, run.server.Addresses[0], "--count", "5", "--max-p99", "1ns")
		got = runLoad(t, exitCheckFailed, run.protocol, run.server.Addresses[0], "--count", "1", "--mix", "cnam=1", "--max-failed", "100", "--network", other)
		if len(got.Failures) != 1 || got.Failures[0].Failure != "wrong" {
			t.Errorf("%s with another network: got %+v", run.protocol, got)
		}
	}
}

func TestLoadRefusesABadSetUp(t *testing.T) {
	silent := "udp://" + listenUDP(t).LocalAddr().String()
	stopped := interop.Serve(t, "scp", "--listen", "tcp://127.0.0.1:0")
	stopped.Stop()
	for args, want := range map[string]string{
		"":                                      "say which",
		"sip":                                   "either --target",
		"sip --direct --rate 0":                 "the rate must be",
		"sip --direct --rate NaN":               "the rate must be",
		"sip --direct --duration 0":             "a duration or a count",
		"sip --direct --count 9 --rate 1e-9":    "at most",
		"sip --direct --mix freefone=1":         `"freefone"`,
		"sip --direct --mix basic=0":            "the weight",
		"sip --direct --mix freephone=1":        "no such call",
		"sip --direct --max-failed 101":         "--max-failed",
		"sip --timeout 50ms --target " + silent: "did not answer REGISTER",
		"inap --timeout 50ms --target " + stopped.Addresses[0]: "was not reached",
	} {
		if exit := sinlab(t, exitSetup, append([]string{"load"}, strings.Fields(args)...)...); !strings.Contains(exit.Stderr, want) || exit.Stdout != "" {
			t.Errorf("load %s: want %q, got %v", args, want, exit)
		}
	}
}
