package main

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

// What the example's script promises beyond the suite, which leaves a device its own policy.

type scriptedKamailio struct {
	t              *testing.T
	addr           netip.AddrPort
	ssf            *interop.Server
	caller, callee *siptest.Peer
}

const (
	scriptedCaller = "16305551212"
	scriptedCallee = "16305551213"
)

func startScriptedKamailio(t *testing.T, ssfArgs ...string) *scriptedKamailio {
	t.Helper()
	interop.Program(t, "kamailio")
	scp := interop.Serve(t, "scp", "--listen", "tcp://127.0.0.1:0")
	k := &scriptedKamailio{t: t, ssf: interop.Serve(t, append([]string{"ssf", "--http", ":0", "--scp", scp.Addresses[0]}, ssfArgs...)...)}
	siptest.Contains(t, k.ssf.Addresses[0], "http://127.0.0.1:")
	k.addr = interop.Kamailio(t, readText(t, filepath.Join(kamailioExample, "kamailio.cfg")), "-A", fmt.Sprintf(`SSF="ssf=>%s/v1"`, k.ssf.Addresses[0]))
	k.caller, k.callee = k.peer(), k.peer()
	k.callee.Send(k.callee.Request("REGISTER", scriptedCallee, k.uri(scriptedCallee)))
	k.callee.Expect("200")
	return k
}

func (k *scriptedKamailio) peer() *siptest.Peer    { return siptest.NewPeer(k.t).Facing(k.addr) }
func (k *scriptedKamailio) uri(user string) string { return fmt.Sprintf("sip:%s@%v", user, k.addr) }

func (k *scriptedKamailio) refuses(request siptest.Message, status string) {
	k.t.Helper()
	k.caller.Send(request)
	k.caller.Send(request.Ack(k.caller.Expect(status)))
}

// connect returns the messages that made the dialog, as the caller and the callee got them.
func (k *scriptedKamailio) connect(headers ...string) (ok, invite siptest.Message) {
	k.t.Helper()
	k.caller.Send(k.caller.Request("INVITE", scriptedCaller, k.uri(scriptedCallee)).With(headers...))
	invite = k.callee.Expect("INVITE")
	k.callee.Reply(invite, "200 OK")
	ok = k.caller.Expect("200")
	k.caller.Send(k.caller.InDialog("ACK", ok))
	return ok, invite
}

func TestKamailioExampleIsNoOpenRelay(t *testing.T) {
	k := startScriptedKamailio(t)
	stranger := k.peer()
	there := fmt.Sprintf("sip:18475550000@%v", stranger.Addr())
	k.refuses(k.caller.Request("INVITE", scriptedCaller, there).With("Route: <"+there+";lr>"), "404")
	k.caller.Send(k.caller.Request("MESSAGE", scriptedCaller, there))
	k.caller.Expect("405")

	ok, _ := k.connect("Route: <" + there + ";lr>")
	k.callee.Expect("ACK")
	// Neither a dialog that it does not know, nor a new target in one that it does, reaches the stranger.
	astray := func() siptest.Message {
		return k.caller.InDialog("INFO", ok).Replace(k.callee.Addr().String(), stranger.Addr().String())
	}
	k.caller.Send(astray().Replace(ok.Get("Call-ID"), "unknown").Replace(";did=", ";was="))
	k.caller.Expect("481")
	k.caller.Send(astray())
	k.callee.Expect("INFO")
	stranger.ExpectNothing()
}

func TestKamailioExamplePostsOnlyNumbers(t *testing.T) {
	k := startScriptedKamailio(t)
	for _, user := range []string{"bob", "1%22%2C%22withheld%22%3Atrue", "1%5C", strings.Repeat("1", 33)} {
		k.refuses(k.caller.Request("INVITE", scriptedCaller, k.uri(user)), "404")
	}
	k.caller.Send(k.caller.Request("INVITE", "1%22", k.uri(scriptedCallee)))
	k.callee.Expect("INVITE")
	if exit := k.ssf.Stop(); exit.Status != exitOK || strings.Contains(exit.Stderr, "refused") {
		t.Errorf("the call layer: %v", exit)
	}
	// Without the call layer, no call goes through unscreened.
	k.refuses(k.caller.Request("INVITE", scriptedCaller, k.uri(scriptedCallee)), "503")
}

func TestKamailioExampleHidesAWithheldCallerThroughout(t *testing.T) {
	k := startScriptedKamailio(t)
	ok, invite := k.connect("Privacy: id", "P-Asserted-Identity: <tel:+"+scriptedCaller+">")
	siptest.Contains(t, ok.Get("From"), scriptedCaller)
	ack := k.callee.Expect("ACK")
	k.caller.Send(k.caller.InDialog("BYE", ok))
	for _, request := range []siptest.Message{invite, ack, k.callee.Expect("BYE")} {
		if strings.Contains(string(request), scriptedCaller) {
			t.Errorf("the callee learns the number from\n%s", request)
		}
	}
}

func TestKamailioExamplePutsItsDiversionFirst(t *testing.T) {
	k := startScriptedKamailio(t)
	const earlier = "<tel:+13125551212>;reason=user-busy"
	k.caller.Send(k.caller.Request("INVITE", scriptedCaller, k.uri("16305551214")).With("Diversion: " + earlier))
	siptest.Equal(t, "Diversion", strings.Join(k.callee.Expect("INVITE").All("Diversion"), ", "),
		"<sip:16305551214@127.0.0.1>;reason=unconditional;counter=1, "+earlier)
}

func TestKamailioExampleClearsAnAnswerThatCrossesAWithdrawal(t *testing.T) {
	impatient := strings.Replace(string(lab.BuiltInNetworkFile), "no-answer: 20s", "no-answer: 1s", 1)
	k := startScriptedKamailio(t, "--network", writeInto(t, t.TempDir(), "network.yaml", impatient))
	k.caller.Send(k.caller.Request("INVITE", scriptedCaller, k.uri(scriptedCallee)))
	invite := k.callee.Expect("INVITE")
	k.callee.Reply(invite, "180 Ringing")
	k.caller.Expect("180")
	k.callee.Reply(k.callee.Expect("CANCEL"), "200 OK")
	k.callee.Reply(invite, "200 OK")
	k.caller.Send(k.caller.InDialog("ACK", k.caller.Expect("200")))
	k.caller.Reply(k.caller.Expect("BYE"), "200 OK")
	k.callee.Expect("ACK")
	k.callee.Expect("BYE")
}

func TestSSFRefusesWrongUsage(t *testing.T) {
	for want, args := range map[string][]string{
		"is not host:port": {"--http", "8080"},
		"above zero":       {"--http", ":0", "--max-calls", "0"},
	} {
		exit := sinlab(t, exitSetup, append([]string{"ssf", "--scp", "tcp://" + interop.FreeAddr(t).String()}, args...)...)
		siptest.Contains(t, exit.Stderr, want)
	}
}
