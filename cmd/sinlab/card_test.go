package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

const cardNetwork = `
triggers: [{point: analysedInformation, called: 18005550000, key: 1}]
service-keys: {1: [calling-card]}
calling-card:
  access: 18005550000
  first-digit-timeout: 60s
  inter-digit-timeout: 60s
  cards: [{number: 4001, pin: 0042}]
`

// baresip keys in a card, its PIN and a number as RFC 4733 events during early
// media, and is connected.
func TestBaresipMakesACardCall(t *testing.T) {
	program, dir := interop.Program(t, "baresip"), t.TempDir()
	network := writeInto(t, dir, "network.yaml", cardNetwork)
	callee := siptest.NewPeer(t)
	scp := interop.Serve(t, "scp", "--listen", "tcp://127.0.0.1:0", "--network", network).Addresses[0]
	proxy := strings.TrimPrefix(interop.Serve(t, "proxy", "--b2bua", "--sip", "udp://127.0.0.1:0", "--scp", scp,
		"--network", network, "--next-hop", "udp://"+callee.Addr().String()).Addresses[0], "udp://")
	callee.Facing(netip.MustParseAddrPort(proxy))

	phone := startBaresip(t, program, dir)
	phone.command("dial", "sip:18005550000@"+proxy)
	for _, entry := range []string{"4001#", "0042#", "18475551212#"} {
		phone.await("CALL_PROGRESS") // each prompt begins with a 183
		phone.command("sndcode", entry)
	}
	invite := callee.Expect("INVITE sip:18475551212@")

	queue, keys := new(serial.Queue), make(chan byte, 9)
	audio, err := media.Open(media.Config{IP: callee.Addr().Addr(), Queue: queue, OnKey: func(key byte) { keys <- key }})
	if err != nil {
		t.Fatal(err)
	}
	defer queue.Wait(audio.Close)
	queue.Wait(func() {
		_, err = audio.SetRemote([]byte(invite.Body()))
		callee.Send(callee.Response(invite, "200 OK").WithBody(media.SDPType, strings.ReplaceAll(string(audio.SDP(media.SendRecv)), "\r", "")))
	})
	if err != nil {
		t.Fatal(err)
	}
	callee.Expect("ACK")
	phone.await("CALL_ESTABLISHED")
	phone.command("sndcode", "7")
	siptest.Equal(t, "the key that the callee hears", siptest.Await(t, keys), '7')
	phone.command("hangup", "")
	callee.Reply(callee.Expect("BYE"), "200 OK")
}

func writeInto(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// baresip is a phone driven through its ctrl_tcp module, which speaks JSON in netstrings.
type baresip struct {
	t      *testing.T
	conn   net.Conn
	events *bufio.Reader
}

func startBaresip(t *testing.T, program, dir string) *baresip {
	t.Helper()
	control := interop.FreeAddr(t)
	writeInto(t, dir, "accounts", "<sip:16305551212@127.0.0.1>;regint=0\n")
	writeInto(t, dir, "config", fmt.Sprintf(`
module_path %s
net_interface 127.0.0.1
sip_listen 127.0.0.1:0
sip_transports udp
dns_server 127.0.0.1:%[3]d
ctrl_tcp_listen %[2]s
audio_source aubridge,loop
audio_player aubridge,loop
audio_alert aubridge,alert
rtcp_mux yes
module g711.so
module aubridge.so
module_tmp account.so
module_app menu.so
module_app ctrl_tcp.so
`, filepath.Join(filepath.Dir(program), "../lib/baresip/modules"), control, siptest.NewPeer(t).Addr().Port()))
	cmd := exec.CommandContext(t.Context(), program, "-4", "-f", dir)
	cmd.Stderr = t.Output()
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	ready, done := make(chan bool, 1), make(chan bool)
	go func() {
		defer close(done)
		for lines := bufio.NewScanner(out); lines.Scan(); {
			if t.Log(lines.Text()); strings.Contains(lines.Text(), "baresip is ready") {
				ready <- true
			}
		}
	}()
	t.Cleanup(func() {
		<-done
		_ = cmd.Wait() // it was killed
	})
	siptest.Await(t, ready)
	conn, err := net.Dial("tcp", control.String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return &baresip{t, conn, bufio.NewReader(conn)}
}

func (b *baresip) command(name, params string) {
	b.t.Helper()
	text := fmt.Sprintf(`{"command":%q,"params":%q}`, name, params)
	if _, err := fmt.Fprintf(b.conn, "%d:%s,", len(text), text); err != nil {
		b.t.Fatal(err)
	}
}

func (b *baresip) await(event string) {
	b.t.Helper()
	_ = b.conn.SetReadDeadline(time.Now().Add(siptest.Patience)) // a failure shows in the read
	for {
		var length int
		_, err := fmt.Fscanf(b.events, "%d:", &length)
		text := make([]byte, length+1)
		if err == nil {
			_, err = io.ReadFull(b.events, text)
		}
		var got struct{ Type string }
		if err != nil || json.Unmarshal(text[:length], &got) != nil || got.Type == "CALL_CLOSED" {
			b.t.Fatalf("waiting for baresip's %s, got %s (%v)", event, text, err)
		}
		if got.Type == event {
			return
		}
	}
}
