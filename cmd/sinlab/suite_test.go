package main

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

func TestTheWholeSuiteFromTheBinary(t *testing.T) {
	out := t.TempDir()
	exit := sinlab(t, exitOK, "run", "--strict", "--out", out, "--seed", "7")
	if !strings.Contains(exit.Stdout, "Behaviour with CMM/SS") || !strings.Contains(exit.Stderr, "SCTP") {
		t.Errorf("want Table I and the transport, got %v", exit)
	}
	report := parseJSON[struct {
		Version  int
		Specs    []struct{ ID, Clause, Verdict, Pcap string }
		Coverage map[string]struct {
			PICs []string
			DPs  []int
		}
	}](t, readText(t, filepath.Join(out, "report.json")))
	listed := parseJSON[struct{ Specs []struct{ ID string } }](t, sinlab(t, exitOK, "list", "--json").Stdout).Specs
	var junit struct {
		Cases []struct{} `xml:"testsuite>testcase"`
	}
	if err := xml.Unmarshal([]byte(readText(t, filepath.Join(out, "junit.xml"))), &junit); err != nil {
		t.Fatal(err)
	}
	if report.Version != 1 || len(report.Specs) != len(listed) || len(junit.Cases) != len(listed) {
		t.Fatalf("version %d with %d specs, and %d in JUnit; %d are listed", report.Version, len(report.Specs), len(junit.Cases), len(listed))
	}
	for _, side := range []string{"pstn", "sip"} {
		if covered := report.Coverage[side]; len(covered.PICs) != 19 || len(covered.DPs) != 35 {
			t.Errorf("the %s side covers only %v", side, covered)
		}
	}
	// A pcapng file may hold many sections, so one run of tshark reads every capture.
	var captures []byte
	for i, spec := range report.Specs {
		if spec.ID != listed[i].ID || spec.Verdict != "pass" || spec.Clause == "" {
			t.Errorf("%+v in place of a passing %s", spec, listed[i].ID)
		}
		capture, err := os.ReadFile(filepath.Join(out, spec.Pcap))
		if err != nil {
			t.Fatal(err)
		}
		captures = append(captures, capture...)
	}

	t.Run("tshark reads every capture", func(t *testing.T) {
		all := filepath.Join(t.TempDir(), "all.pcapng")
		if err := os.WriteFile(all, captures, 0o600); err != nil {
			t.Fatal(err)
		}
		unread := `_ws.malformed || _ws.expert.severity == error || !(sip || rtp || m3ua || tcp.len == 0) || ` +
			`(tcap.components && !(inap || camel || gsm_map))`
		if exit := interop.Run(t, "", interop.Program(t, "tshark"), "-n", "-r", all, "-Y", unread); exit.Status != 0 || exit.Stdout != "" {
			t.Errorf("tshark could not read these: %v", exit)
		}
	})

	t.Run("tshark reads a call", func(t *testing.T) {
		seen := map[string]bool{}
		for _, packet := range interop.Tshark(t, []byte(readText(t, filepath.Join(out, "pcap/rfc3976_6_freephone.pcapng")))) {
			for _, field := range []string{"m3ua.message_class", "inap.serviceKey", "e164.called_party_number.digits", "sip.r-uri.user"} {
				seen[field+"="+packet.Get(field)] = true
			}
		}
		for _, want := range []string{"m3ua.message_class=3", "inap.serviceKey=2", "e164.called_party_number.digits=18475551212", "sip.r-uri.user=18475551212"} {
			if !seen[want] {
				t.Errorf("no packet has %s", want)
			}
		}
	})

	t.Run("tshark reads a card call", func(t *testing.T) {
		var keys string
		var prompts int
		for _, packet := range interop.Tshark(t, []byte(readText(t, filepath.Join(out, "pcap/card_connects.pcapng")))) {
			if packet.Get("rtp.marker") == "1" && packet.Get("rtpevent.event_id") != "" {
				keys += strings.Replace(packet.Get("rtpevent.event_id"), "11", "#", 1)
			}
			prompts += len(packet["inap.elementaryMessageID"])
		}
		if keys != "5550001111#4921#18475551212#" || prompts != 6 {
			t.Errorf("tshark found the keys %q and %d prompts", keys, prompts)
		}
	})
}
