package sigtran_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const frontDesk = "16305551212"

// outcome is the part of sinlab's JSON that the switch and the proxy share.
type outcome struct{ Result, Reached, Name string }

var secondLineAnswers = []outcome{{"answered", "16305551213", "FRONT DESK"}}

// tableI has the paper's calls from the front desk of the built-in network, and how each may end.
var tableI = []struct {
	service, to string
	outcomes    []outcome
}{
	{"OCS", "19005551212", []outcome{{Result: "rejected"}}},
	{"AD", "21", secondLineAnswers},
	{"CNAM", "16305551213", secondLineAnswers},
	{"CF", "16305551214", secondLineAnswers},
	{"Freephone", "18005551212", []outcome{secondLineAnswers[0], {Result: "answered", Reached: "18475551212"}}}, // by the time of day
}

// sinlab runs a command that must use the kernel's SCTP, and reads its JSON.
func sinlab[T any](t *testing.T, args ...string) (result T) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sinlab", args...)
	var log bytes.Buffer
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil || !strings.Contains(log.String(), "kernel SCTP") {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &log)
	}
	must(t, json.Unmarshal(out, &result))
	return result
}

func testTableOverKernel(t *testing.T) {
	type row struct {
		Service   string
		PSTN, SIP outcome
	}
	rows := sinlab[struct{ Rows []row }](t, "table", "--transport", "sctp", "--format", "json").Rows
	if len(rows) != len(tableI) {
		t.Fatalf("the table is %+v", rows)
	}
	for i, want := range tableI {
		if got := rows[i]; got.Service != want.service || got.PSTN != got.SIP || !slices.Contains(want.outcomes, got.PSTN) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func testTableBehindSTP(t *testing.T) {
	scp := exec.Command("sinlab", "scp", "--connect", stp+"?role=asp&register=true&opc=20")
	out, err := scp.StdoutPipe()
	must(t, err)
	spawn(t, scp)
	firstLine := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(out).ReadString('\n')
		firstLine <- line
	}()
	if line := next(t, firstLine); !strings.HasPrefix(line, "ready") {
		t.Fatalf("the SCP said %q", line)
	}
	for _, want := range tableI {
		for _, via := range []string{"pstn", "sip"} {
			got := sinlab[outcome](t, "call", "--json", "--via", via, "--scp", stp+"?role=asp&register=true&opc=10&dpc=20", frontDesk, want.to)
			if !slices.Contains(want.outcomes, got) {
				t.Errorf("%s via %s: got %+v, want one of %+v", want.service, via, got, want.outcomes)
			}
		}
	}
}
