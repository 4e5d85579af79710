//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
)

func networkWith(subscribers ...string) string {
	return `
triggers: [{point: termAttemptAuthorized, called: "1630*", key: 3}]
service-keys: {3: [cnam]}
lines: [{number: "16305551212"}, {number: "16305551213"}]
subscribers: [` + strings.Join(subscribers, ", ") + "]\n"
}

func subscriberEntry(user, password, line string) string {
	return fmt.Sprintf("{user: %s, password: %s, lines: [%q]}", user, password, line)
}

func TestSIGHUPRevokesAndAddsSubscribers(t *testing.T) {
	const line = "16305551213"
	dir := t.TempDir()
	kept := subscriberEntry("kept", "a", line)
	before := networkWith(kept, subscriberEntry("removed", "b", line), subscriberEntry("moved", "c", line), subscriberEntry("rekeyed", "d", line))
	after := networkWith(kept, subscriberEntry("added", "e", line), subscriberEntry("moved", "c", "16305551212"), subscriberEntry("rekeyed", "f", line))
	served := writeInto(t, dir, "served.yaml", before)
	server := interop.Serve(t, "scp", "--listen", "tcp://127.0.0.1:0", "--spirits", "udp://127.0.0.1:0", "--metrics", ":0", "--network", served)
	watchArgs := func(user string) []string {
		return []string{"--notifier", server.Addresses[1], "--network", served, "--user", user, "--events", "TAA", "--count", "1", line}
	}
	reload := func(text, result string) {
		writeInto(t, dir, "served.yaml", text)
		if err := server.Process.Signal(syscall.SIGHUP); err != nil {
			t.Fatal(err)
		}
		server.AwaitMetric(t, fmt.Sprintf("sinlab_reloads_total{result=%q}", result), 1)
	}
	keptEvents := startWatch(t, watchArgs("kept")...)
	complaints := map[string]*bufio.Reader{}
	for _, user := range []string{"removed", "moved", "rekeyed"} {
		complaints[user], _ = awaitWatching(t, io.Discard, watchArgs(user)...)
	}

	reload(networkWith(`{user: kept, password: a, lines: ["1*"], host: nowhere}`), "failed")
	server.AwaitMetric(t, "sinlab_spirits_subscriptions", 4)
	reload(after, "ok")
	for user, want := range map[string]string{"removed": "reason=rejected", "moved": "reason=rejected", "rekeyed": "401"} {
		if got, _ := io.ReadAll(complaints[user]); !strings.Contains(string(got), want) {
			t.Errorf("the watch of %s ends with %q", user, got)
		}
	}
	addedEvents := startWatch(t, watchArgs("added")...)
	placeCall(t, server.Addresses[0], "--network", served, "16305551212", line)
	if kept, added := keptEvents(), addedEvents(); !strings.Contains(kept, "TAA") || !strings.Contains(added, "TAA") {
		t.Errorf("the events are %q and %q", kept, added)
	}
}

func TestWatchAndNotifierHaveSMIMEWithOpenSSLsKeys(t *testing.T) {
	openssl, dir := interop.Program(t, "openssl"), t.TempDir()
	for _, name := range []string{"notifier", "host"} {
		args := fmt.Sprintf("req -x509 -newkey rsa:2048 -nodes -subj /CN=%s -keyout %[1]s.key -out %[1]s.pem", name)
		if exit := interop.Run(t, dir, openssl, strings.Fields(args)...); exit.Status != 0 {
			t.Fatal(exit)
		}
	}
	keysOf := func(name string) []string {
		return []string{"--smime-cert", filepath.Join(dir, name+".pem"), "--smime-key", filepath.Join(dir, name+".key")}
	}
	network := writeInto(t, dir, "network.yaml", networkWith(`{user: host, password: a, lines: ["1630*"], certificate: host.pem}`))
	scp, notifier := startNotifier(t, append(keysOf("notifier"), "--network", network)...)
	watch := []string{"--notifier", notifier, "--network", network, "--events", "TAA", "--count", "1", "16305551213"}

	events := startWatch(t, append(append(keysOf("host"), "--smime-notifier", filepath.Join(dir, "notifier.pem")), watch...)...)
	placeCall(t, scp, "--network", network, "16305551212", "16305551213")
	if got := events(); !strings.Contains(got, "CallingPartyNumber=16305551212") {
		t.Errorf("watch prints %q", got)
	}
	for complaint, args := range map[string][]string{
		"403 Forbidden":      append([]string{"watch"}, watch...),
		"493 Undecipherable": append(append(append([]string{"watch"}, keysOf("host")...), "--smime-notifier", "host.pem"), watch...),
		"no S/MIME key":      {"scp", "--listen", "tcp://127.0.0.1:0", "--spirits", "udp://127.0.0.1:0", "--network", network},
		"no PEM certificate": {"call", "--network", writeInto(t, dir, "bad.yaml", networkWith(`{user: a, password: a, lines: ["1*"], certificate: host.key}`)), "1", "2"},
	} {
		if exit := interop.Run(t, dir, interop.Sinlab(t), args...); exit.Status != exitSetup || !strings.Contains(exit.Stderr, complaint) {
			t.Errorf("%v: %v", args, exit)
		}
	}
}
