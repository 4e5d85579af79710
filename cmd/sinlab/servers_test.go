package main

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
)

func listenUDP(t *testing.T) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

// startSIN runs an SCP and a proxy as processes of their own, and returns the proxy's host:port.
func startSIN(t *testing.T, nextHop net.Addr) string {
	scp := interop.Serve(t, "scp", "--listen", "sctp+udp://127.0.0.1:0")
	proxy := interop.Serve(t, "proxy", "--sip", "udp://127.0.0.1:0", "--scp", scp.Addresses[0], "--next-hop", "udp://"+nextHop.String())
	t.Cleanup(func() {
		if exit := proxy.Stop(); exit.Status != exitOK {
			t.Errorf("on SIGTERM the proxy ended with %v", exit)
		}
	})
	return strings.TrimPrefix(proxy.Addresses[0], "udp://")
}

func TestSIPpCallsAFreephoneNumber(t *testing.T) {
	const calls = "20"
	sipp, dir := interop.Program(t, "sipp"), t.TempDir()
	reserved := listenUDP(t)
	proxy := startSIN(t, reserved.LocalAddr())
	_, port, _ := net.SplitHostPort(reserved.LocalAddr().String())
	reserved.Close()
	common := []string{"-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-m", calls, "-nostdin", "-timeout", "60s", "-timeout_error"}
	// An INVITE that comes before the uas listens would be refused, so wait for its port.
	uas := exec.CommandContext(t.Context(), sipp, append(common, "-sn", "uas", "-p", port, "-trace_msg", "-message_file", "uas.log")...)
	uas.Dir = dir
	if err := uas.Start(); err != nil {
		t.Fatal(err)
	}
	awaitUDPListener(t, reserved.LocalAddr())
	if uac := interop.Run(t, dir, sipp, append(common, "-sn", "uac", "-s", "18005551212", "-r", "50", proxy)...); uac.Status != 0 {
		t.Errorf("the uac failed: %v", uac)
	}
	if err := uas.Wait(); err != nil {
		t.Errorf("the uas failed: %v", err)
	}
	log := readText(t, filepath.Join(dir, "uas.log"))
	if strings.Count(log, "INVITE sip:18475551212@") < 20 || strings.Contains(log, "INVITE sip:18005551212@") {
		t.Errorf("the uas did not get %s translated INVITEs:\n%s", calls, log)
	}
}

// awaitUDPListener sends keep-alives until one is not refused.
func awaitUDPListener(t *testing.T, addr net.Addr) {
	t.Helper()
	conn, err := net.Dial("udp", addr.String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for attempt := range 3000 {
		_, _ = conn.Write([]byte("\r\n\r\n"))
		_ = conn.SetReadDeadline(time.Now().Add(20 * time.Millisecond))
		if _, err = conn.Read(make([]byte, 16)); err == nil || os.IsTimeout(err) {
			return
		}
		<-time.After(min(time.Duration(attempt), 20) * time.Millisecond)
	}
	t.Fatalf("nothing listens at %v: %v", addr, err)
}

// The RFC's text is not ours to keep, so this test needs it beside the vectors.
func TestTheFlowsOfRFC3976AsPrinted(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(os.Getenv("SINLAB_VECTORS"), "../specs/rfc3976.txt"))
	if os.Getenv("SINLAB_VECTORS") == "" || err != nil {
		t.Skip("rfc3976.txt is not in the folder specs beside SINLAB_VECTORS")
	}
	var printed []string
	for _, block := range regexp.MustCompile(`(?m)^ +INVITE sip:.*\n(?: +[\w-]+: .*\n)+`).FindAllString(string(text), -1) {
		printed = append(printed, regexp.MustCompile(`(?m)^ +(.*)\n`).ReplaceAllString(block, "$1\r\n")+"\r\n")
	}
	if len(printed) != 3 {
		t.Fatalf("found %d INVITEs in §6, want 3", len(printed))
	}
	caller, nextHop := listenUDP(t), listenUDP(t)
	proxy, err := net.ResolveUDPAddr("udp", startSIN(t, nextHop.LocalAddr()))
	if err != nil {
		t.Fatal(err)
	}
	exchange := func(invite string, at *net.UDPConn, start string) string {
		if _, err := caller.WriteTo([]byte(invite), proxy); err != nil {
			t.Fatal(err)
		}
		_ = at.SetReadDeadline(time.Now().Add(30 * time.Second))
		for buffer := make([]byte, 4096); ; {
			n, err := at.Read(buffer)
			if err != nil {
				t.Fatalf("no %q came: %v", start, err)
			}
			if got := string(buffer[:n]); strings.HasPrefix(got, start) {
				return got
			}
		}
	}
	// What the proxy sends has each printed line but the Vias, with at most brackets added.
	hasLines := func(got, want string) {
		got = strings.NewReplacer("<", "", ">", "").Replace(got)
		for line := range strings.SplitSeq(want, "\r\n") {
			if !strings.HasPrefix(line, "Via") && !strings.Contains(got, line) {
				t.Errorf("no %q in\n%s", line, got)
			}
		}
	}
	hasLines(exchange(printed[0], nextHop, "INVITE"), printed[1])
	_, headers, _ := strings.Cut(printed[2], "\r\n")
	hasLines(exchange(printed[2], caller, "SIP/2.0 403"), headers)
}
