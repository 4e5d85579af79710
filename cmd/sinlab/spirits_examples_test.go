package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/icholy/digest"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// The documents' own messages, read from their text, against the binary.

const printedNetwork = `version: 1
country-code: "1"
triggers: [{point: termAttemptAuthorized, called: "16302240216", key: 1}]
service-keys: {1: [cnam]}
lines: [{number: "16302240216"}]
subscribers: [{user: vkg, password: secret, lines: ["16302240216"]}]
`

var pageFurniture = regexp.MustCompile(`(?m)^.*(\[Page \d+\]|^\f?RFC 3910 |The SPIRITS Protocol  +February).*$`)

// printed returns the message, which has a body, under the n-th heading of a kind.
func printed(t *testing.T, document, heading string, n int) (head siptest.Message, body string) {
	text := pageFurniture.ReplaceAllString(readText(t, interop.Document(t, document)), "")
	text, _, _ = strings.Cut(strings.Split(text, heading)[n], "</spirits-event>")
	headers, body, _ := strings.Cut(text, "Content-Length: ...")
	var lines []string
	for line := range strings.Lines(headers) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return siptest.Message(strings.Join(lines, "\n")), strings.TrimSpace(strings.ReplaceAll(body, "\f", "")) + "</spirits-event>"
}

func squeezed(text string) string { return strings.Join(strings.Fields(text), "") }

func reportAttach(t *testing.T, scp string) {
	vlr, err := sigtran.Dial(scp+"?ssn=7&remote-ssn=147", sigtran.Config{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(vlr.Close)
	argument, _ := (&gsmmap.NoteMMEvent{
		Event: gsmmap.IMSIAttach, IMSI: "001010000000001", Cell: gsmmap.Cell{MCC: "001", MNC: "01", LAC: 1, ID: 45987},
		MSISDN: isup.BCDNumber{Digits: "6302240216", Type: isup.TypeNational, Plan: isup.E164},
	}).AppendBinary(nil)
	if err := vlr.WaitActive(t.Context()); err != nil {
		t.Fatal(err)
	}
	d, err := vlr.Open(gsmmap.Context, func(*tcap.Dialogue, tcap.Indication) {})
	if err == nil {
		err = d.Begin(d.Invoke(gsmmap.OpNoteMMEvent, argument))
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestPrintedExamples(t *testing.T) {
	for _, example := range []struct {
		document, subscribe, notify string
		nth                         int
		caller, state               string
	}{
		{"spirits-draft-04.txt", "F1: S->G", "F12: G->S", 1, "13125675000", "terminated;reason=fired"},
		{"rfc3910.txt", "F1: S->N", "F7: N->S", 1, "13125551212", "terminated;reason=fired"},
		{"rfc3910.txt", "F1: S->N", "F7: N->S", 2, "", "active"}, // §6.2, against the example's own "fired"
	} {
		t.Run(fmt.Sprint(example.document, example.nth), func(t *testing.T) {
			head, body := printed(t, example.document, example.subscribe, example.nth)
			wantHead, wantBody := printed(t, example.document, example.notify, example.nth)
			network := filepath.Join(t.TempDir(), "network.yaml")
			if err := os.WriteFile(network, []byte(printedNetwork), 0o600); err != nil {
				t.Fatal(err)
			}
			scp, notifier := startNotifier(t, "--network", network)
			gateway, _ := sipstack.ParseURL(interop.Serve(t, "proxy", "--sip", "udp://127.0.0.1:0", "--scp", scp, "--notifier", notifier).Addresses[0])
			peer := siptest.NewPeer(t).Facing(gateway.AddrPort)

			// Only the Via is changed, so that responses find the test's port.
			head = siptest.Message(regexp.MustCompile(`UDP host\.\w+\.com`).ReplaceAllString(string(head), "UDP "+peer.Addr().String()))
			head = head.With(fmt.Sprint("Content-Length: ", len(body)+strings.Count(body, "\n")))
			peer.Send(head + siptest.Message(body))
			challenge, err := digest.ParseChallenge(peer.Expect("401").Get("WWW-Authenticate"))
			if err != nil {
				t.Fatal(err)
			}
			credentials, err := digest.Digest(challenge, digest.Options{Method: "SUBSCRIBE", URI: "sip:myprovider.com", Username: "vkg", Password: "secret"})
			if err != nil {
				t.Fatal(err)
			}
			peer.Send(head.Replace("18992", "18993").Replace("z9hG4bK", "z9hG4bK2").With("Authorization: "+credentials.String()) + siptest.Message(body))
			siptest.Equal(t, "Expires", peer.Expect("200").Get("Expires"), "3600")
			active := peer.Expect(wantHead.StartLine())
			siptest.Contains(t, active.Get("Subscription-State"), "active")
			peer.Send(peer.Response(active, "200 OK").Replace("<sip:phone@"+peer.Addr().String()+">", head.Get("Contact")))

			if example.caller == "" {
				reportAttach(t, scp)
			} else {
				placeCall(t, scp, "--network", network, example.caller, "16302240216")
			}
			got := peer.Expect(wantHead.StartLine())
			peer.Reply(got, "200 OK")
			siptest.Contains(t, got.Get("Subscription-State"), example.state)
			for _, name := range []string{"To", "Call-ID", "Event", "Allow-Events", "Content-Type"} {
				siptest.Equal(t, name, got.Get(name), wantHead.Get(name))
			}
			siptest.Equal(t, "the body", squeezed(got.Body()), squeezed(wantBody))
		})
	}
}
