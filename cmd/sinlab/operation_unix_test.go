//go:build unix

package main

import (
	"bytes"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/sigtran/m3ua"
)

// watchedNetwork keeps a dialogue open for each freephone call, since the route has an alternative.
const watchedNetwork = `
triggers: [{point: analysedInformation, called: "1800*", key: 2}]
switch: {tssf: 1m}
service-keys: {2: [freephone]}
lines: [{number: "16305551212"}, {number: "16305551213"}]
freephone: [{number: "18005551212", routes: [{to: "16305551213", busy: "16305551212"}]}]
`

func startPair(t *testing.T, network string, scpArgs, proxyArgs string) (scp, proxy *interop.Server) {
	serve := func(args string) *interop.Server {
		return interop.Serve(t, append(strings.Fields(args), "--metrics", ":0", "--network", network)...)
	}
	scp = serve("scp --listen tcp://127.0.0.1:0 " + scpArgs)
	proxy = serve("proxy --sip udp://127.0.0.1:0 --sip tcp://127.0.0.1:0 --scp " + scp.Addresses[0] + " " + proxyArgs)
	proxy.AwaitMetric(t, "sinlab_signalling_up", 1)
	return scp, proxy
}

// holdCalls places two calls and holds them. The function that it returns checks that they lasted, and clears them.
func holdCalls(t *testing.T, protocol string, server *interop.Server, network string) (clearThem func()) {
	command := exec.CommandContext(t.Context(), interop.Sinlab(t),
		loadArgs(protocol, server.Addresses[0], "--network", network, "--count", "2", "--hold", "1h", "--mix", "freephone=1")...)
	var stdout bytes.Buffer
	command.Stdout = &stdout
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	server.AwaitMetric(t, map[string]string{"inap": "sinlab_dialogues", "sip": "sinlab_proxy_answered_total"}[protocol], 2)
	return func() {
		_ = command.Process.Signal(os.Interrupt)
		_ = command.Wait() // the status tells
		if got := parseJSON[printedLoad](t, stdout.String()); got.Completed != 2 || command.ProcessState.ExitCode() != exitInterrupted {
			t.Errorf("the held %s calls ended with %v: %+v", protocol, command.ProcessState, got)
		}
	}
}

func TestSIGHUPReloadsWithoutDroppingCallsAndKeepsTheOldNetworkIfTheNewIsBad(t *testing.T) {
	dir := t.TempDir()
	before, served := writeInto(t, dir, "before.yaml", watchedNetwork), writeInto(t, dir, "served.yaml", watchedNetwork)
	// Only a proxy with the new trigger asks, and only an SCP with the new number knows it.
	changed := strings.ReplaceAll(watchedNetwork, `"1800`, `"1888`)
	after := writeInto(t, dir, "after.yaml", changed)
	scp, proxy := startPair(t, served, "", "--log-json")
	ssf := interop.Serve(t, "ssf", "--http", ":0", "--scp", scp.Addresses[0], "--metrics", ":0", "--network", served)
	clearDialogues, clearCalls := holdCalls(t, "inap", scp, before), holdCalls(t, "sip", proxy, before)
	check := func(wantStatus int) {
		runLoad(t, wantStatus, "sip", proxy.Addresses[0], "--network", after, "--count", "2", "--mix", "freephone=1")
	}
	check(exitCheckFailed)
	for _, step := range []struct{ text, result string }{{changed, "ok"}, {"lines: [{numbr: 1}]", "failed"}} {
		writeInto(t, dir, "served.yaml", step.text)
		for _, server := range []*interop.Server{scp, proxy, ssf} {
			if err := server.Process.Signal(syscall.SIGHUP); err != nil {
				t.Fatal(err)
			}
			server.AwaitMetric(t, fmt.Sprintf("sinlab_reloads_total{result=%q}", step.result), 1)
		}
		check(exitOK)
	}
	clearDialogues()
	clearCalls()
	if exit := proxy.Stop(); exit.Status != exitOK || !strings.Contains(exit.Stderr, `"level":"ERROR"`) || !strings.Contains(exit.Stderr, "numbr") {
		t.Errorf("the proxy ended with %v", exit)
	}
}

func TestServersRefuseAtTheirLimitsAndRecover(t *testing.T) {
	network := writeInto(t, t.TempDir(), "network.yaml", watchedNetwork)
	scp, proxy := startPair(t, network, "--max-dialogues 2", "--max-calls 2 --max-registrations 2")
	for _, run := range []struct {
		protocol, example, refusals, held string
		server                            *interop.Server
	}{
		{"inap", "resourceLimitation", "sinlab_dialogues_overloaded_total", "sinlab_dialogues", scp},
		{"sip", "status 503", "sinlab_proxy_overloaded_total", "sinlab_proxy_calls", proxy},
	} {
		one := []string{"--network", network, "--count", "1", "--mix", "freephone=1"}
		clearThem := holdCalls(t, run.protocol, run.server, network)
		got := runLoad(t, exitCheckFailed, run.protocol, run.server.Addresses[0], one...)
		if len(got.Failures) != 1 || got.Failures[0].Failure != "refused" || !strings.Contains(got.Failures[0].Example, run.example) {
			t.Errorf("%s beyond the limit: got %+v", run.protocol, got)
		}
		run.server.AwaitMetric(t, run.refusals, 1)
		clearThem()
		run.server.AwaitMetric(t, run.held, 0)
		runLoad(t, exitOK, run.protocol, run.server.Addresses[0], one...)
	}
	// The built-in network has more callees than fit.
	if exit := sinlab(t, exitSetup, loadArgs("sip", proxy.Addresses[0])...); !strings.Contains(exit.Stderr, "with 503") {
		t.Errorf("beyond the limit of registrations: %v", exit)
	}
	runLoad(t, exitOK, "sip", proxy.Addresses[0], "--network", network, "--count", "2", "--mix", "basic=1")
	sinlab(t, exitSetup, "scp", "--listen", "tcp://127.0.0.1:0", "--max-dialogues", "0")
}

func TestHealthAndTheLogFollowTheSignalling(t *testing.T) {
	scp := interop.Serve(t, "scp", "--listen", "tcp://"+interop.FreeAddr(t).String(), "--metrics", ":0")
	expect := func(server *interop.Server, path string, want int) {
		t.Helper()
		if status, body := server.Get(t, path); status != want {
			t.Errorf("%s: got %d %s, want %d", path, status, body, want)
		}
	}
	expect(scp, "/healthz", http.StatusOK)
	expect(scp, "/debug/pprof/", http.StatusNotFound)
	proxy := interop.Serve(t, "proxy", "--sip", "udp://127.0.0.1:0", "--scp", scp.Addresses[0], "--metrics", ":0", "--pprof")
	proxy.AwaitMetric(t, "sinlab_signalling_up", 1)
	expect(proxy, "/healthz", http.StatusOK)
	expect(proxy, "/debug/pprof/heap", http.StatusOK)
	scp.Stop()
	proxy.AwaitMetric(t, "sinlab_signalling_up", 0)
	expect(proxy, "/healthz", http.StatusServiceUnavailable)
	interop.Serve(t, "scp", "--listen", scp.Addresses[0])
	proxy.AwaitMetric(t, "sinlab_signalling_up", 1)
	expect(proxy, "/healthz", http.StatusOK)
	if log := proxy.Stop().Stderr; strings.Count(log, "signalling is up") != 2 || strings.Count(log, "signalling is down") != 1 {
		t.Errorf("want up, down and up in the log:\n%s", log)
	}
}

// dialWithoutReading connects to a tcp:// URL, with little room for what comes back.
func dialWithoutReading(t *testing.T, url string) net.Conn {
	conn, err := net.Dial("tcp", strings.TrimPrefix(url, "tcp://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.(*net.TCPConn).SetReadBuffer(4096)
	_ = conn.SetDeadline(time.Now().Add(2 * time.Minute))
	return conn
}

func encodeM3UA(t *testing.T, m m3ua.Message) []byte {
	raw, err := m.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestGarbageDoesNotFloodTheLog(t *testing.T) {
	const messages = 1000
	started := time.Now()
	scp := interop.Serve(t, "scp", "--listen", "tcp://127.0.0.1:0", "--metrics", ":0")
	unknownClass := []byte{1, 0, 99, 1, 0, 0, 0, 8}
	if _, err := dialWithoutReading(t, scp.Addresses[0]).Write(bytes.Repeat(unknownClass, messages)); err != nil {
		t.Fatal(err)
	}
	scp.AwaitMetric(t, "sinlab_signalling_errors_total", messages)
	log := scp.Stop().Stderr
	allowed := maxLogLines * int(1+time.Since(started)/logPeriod)
	if lines := strings.Count(log, "signalling error"); lines == 0 || lines > allowed {
		t.Errorf("%d lines, want 1 to %d:\n%s", lines, allowed, log)
	}
}

func TestAPeerThatStopsReadingStallsNobodyElse(t *testing.T) {
	network := writeInto(t, t.TempDir(), "network.yaml", watchedNetwork)
	scp, proxy := startPair(t, network, "", "")
	// Each request has an answer as large as itself.
	const size = 30_000
	for url, request := range map[string]func(n int) []byte{
		scp.Addresses[0]: func(int) []byte {
			return encodeM3UA(t, m3ua.Message{Type: m3ua.BEAT, HeartbeatData: make([]byte, size)})
		},
		proxy.Addresses[1]: func(n int) []byte {
			return fmt.Appendf(nil, "OPTIONS sip:127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.1:%d;branch=z9hG4bK%d\r\nFrom: <sip:%s@127.0.0.1>;tag=1\r\n"+
				"To: <sip:127.0.0.1>\r\nCall-ID: deaf\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n", interop.FreeAddr(t).Port(), n, strings.Repeat("a", size))
		},
	} {
		conn := dialWithoutReading(t, url)
		// The calls go through at every stage: while the kernel's buffers fill, while the
		// server's own queue does, and when the server has given the peer up.
		var err error
		for n := 0; err == nil; n++ {
			if _, err = conn.Write(request(n)); err != nil || n%100 == 99 {
				runLoad(t, exitOK, "sip", proxy.Addresses[0], "--network", network, "--count", "2", "--mix", "freephone=1")
			}
			if n*size > 100<<20 || os.IsTimeout(err) {
				t.Fatalf("%s still keeps a peer that has not read %d bytes: %v", url, n*size, err)
			}
		}
	}
}
