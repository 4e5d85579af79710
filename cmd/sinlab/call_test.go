package main

import (
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func TestCallThroughARunningSCP(t *testing.T) {
	scp := interop.Serve(t, "scp", "--listen", "sctp+udp://127.0.0.1:0")
	for args, want := range map[string]printedOutcome{
		"16305551212 21":                        {Result: "answered", Reached: "16305551213", Name: "FRONT DESK", Cause: 16},
		"--via sip +1-630-555-1212 19005551212": {Result: "rejected", Cause: 21, Status: 403},
		"--variant cs1 16305551212 16305551214": {Result: "answered", Reached: "16305551213", Cause: 16},
		"16305551212 16305551212":               {Result: "busy", Cause: 17, Tone: "busy"},
		"--via sip 13125551212 18475550000":     {Result: "unreachable", Cause: 1, Status: 404},
	} {
		exit := sinlab(t, exitOK, append([]string{"call", "--json", "--scp", scp.Addresses[0]}, strings.Fields(args)...)...)
		if got := parseJSON[printedOutcome](t, exit.Stdout); got != want {
			t.Errorf("%s: got %+v, want %+v", args, got, want)
		}
	}
	if exit := scp.Stop(); exit.Status != exitOK {
		t.Errorf("on SIGTERM the SCP ended with %v", exit)
	}
}

func TestCallGetsTheDefaultHandlingAndNamesTheReason(t *testing.T) {
	silent, err := sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler {
		return func(*tcap.Dialogue, tcap.Indication) {}
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	stopped := interop.Serve(t, "scp", "--listen", "sctp+udp://127.0.0.1:0")
	stopped.Stop()
	for scp, reason := range map[string]string{silent.URL(): "no instruction within Tssf (500ms)", stopped.Addresses[0]: "the SCP cannot be reached"} {
		for handling, want := range map[string]struct {
			status int
			result string
		}{"release": {exitCheckFailed, "failed"}, "continue": {exitOK, "answered"}} {
			network := editedNetwork(t, "lines:", "switch: {tssf: 500ms, default-handling: "+handling+"}\nlines:")
			for _, via := range []string{"pstn", "sip"} {
				exit := sinlab(t, want.status, "call", "--network", network, "--scp", scp, "--via", via, "442079460001", "441134960003")
				if !strings.Contains(exit.Stdout, reason) || !strings.Contains(exit.Stdout, "\n"+want.result+",") {
					t.Errorf("%s, %s, %s: want %s and %q in\n%s", scp, handling, via, want.result, reason, exit.Stdout)
				}
			}
		}
	}
}

func TestWrongUsageIsExplained(t *testing.T) {
	for args, want := range map[string]string{
		"dial":                          "unknown command",
		"call 1":                        "Usage: sinlab call FROM TO",
		"run dut.yaml":                  `got 1 ["dut.yaml"]`,
		"help dial":                     "unknown command",
		"table --network=":              "needs the name",
		"call alice 2":                  "not a telephone number",
		"call --via fax 1 2":            "neither pstn nor sip",
		"call --scp http://x 1 2":       "http",
		"table --format pdf":            "not a format",
		"table --network missing.yaml":  "missing.yaml",
		"run --focus nothing-has-this":  "no spec is selected",
		"run --focus (":                 "--focus",
		"run --label-filter &&":         "--label-filter",
		"run --shard 3/2":               "--shard",
		"run --transport udp":           "not a transport",
		"scp":                           "Usage: sinlab scp --listen URL",
		"proxy --sip udp://127.0.0.1:0": "scp",
		"mapping --mapping h323":        "not a mapping",
	} {
		if exit := sinlab(t, exitSetup, strings.Fields(args)...); !strings.Contains(exit.Stderr, want) || exit.Stdout != "" {
			t.Errorf("%s: want %q on standard error only, got %v", args, want, exit)
		}
	}
}
