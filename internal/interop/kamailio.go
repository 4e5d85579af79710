package interop

import (
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// PlainProxy is a Kamailio script for a registrar and record-routing proxy without
// IN. Defining NEXT_HOP as a quoted SIP URI sends it the requests for unregistered users.
//
//go:embed plain.cfg
var PlainProxy string

// Kamailio runs a script until the test ends, and returns once it answers OPTIONS.
// The script must listen on 127.0.0.1 at SIP_PORT, which is defined as a port that
// is free for UDP and TCP. The arguments go to Kamailio: "-A", "NAME=value" defines more.
func Kamailio(t testing.TB, script string, args ...string) netip.AddrPort {
	t.Helper()
	program, dir := Program(t, "kamailio"), t.TempDir()
	path := filepath.Join(dir, "kamailio.cfg")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	addr := FreeAddr(t)
	ctx, stop := context.WithCancel(context.Background())
	args = append([]string{"-DD", "-E", "-f", path, "-Y", dir, "-w", dir, "-A", fmt.Sprint("SIP_PORT=", addr.Port())}, args...)
	command := exec.CommandContext(ctx, program, args...)
	// The workers share the pipe to this buffer, so Wait waits for them too.
	var log bytes.Buffer
	command.Stdout, command.Stderr = &log, &log
	// A Kamailio that is still forking can miss SIGTERM, and then takes a minute to end.
	cancelAsGroup(command)
	command.WaitDelay = kamailioPatience
	if err := command.Start(); err != nil {
		stop()
		t.Fatal(err)
	}
	running, exited := context.WithTimeout(context.Background(), kamailioPatience)
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer exited()
		_ = command.Wait() // the log says more than the status
	}()
	t.Cleanup(func() {
		stop()
		<-done
		if t.Failed() {
			t.Logf("Kamailio's log:\n%s", &log)
		}
	})
	if err := awaitOptions(running, addr); err != nil {
		t.Fatalf("Kamailio does not answer at %v: %v", addr, err)
	}
	return addr
}

const kamailioPatience = time.Minute

func awaitOptions(ctx context.Context, addr netip.AddrPort) error {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	defer conn.Close()
	request := fmt.Appendf(nil, "OPTIONS sip:%[1]v SIP/2.0\r\nVia: SIP/2.0/UDP %[2]v;branch=z9hG4bKready\r\nMax-Forwards: 70\r\n"+
		"From: <sip:test@%[2]v>;tag=ready\r\nTo: <sip:%[1]v>\r\nCall-ID: ready\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n", addr, conn.LocalAddr())
	for response := make([]byte, 2048); ctx.Err() == nil; {
		if _, err := conn.WriteTo(request, net.UDPAddrFromAddrPort(addr)); err != nil {
			return err
		}
		if err := conn.SetReadDeadline(time.Now().Add(50 * time.Millisecond)); err != nil {
			return err
		}
		if _, _, err := conn.ReadFrom(response); err == nil {
			return nil
		}
	}
	return fmt.Errorf("it has exited, or %v have passed", kamailioPatience)
}
