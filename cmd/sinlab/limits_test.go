package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/transport"
)

// garbage is the same in every run.
func garbage(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // cannot fail
	return string(data)
}

// badPeer connects to a server's tcp://, udp:// or sctp+udp:// URL until the test ends.
func badPeer(t *testing.T, url string) net.Conn {
	t.Helper()
	network, address, _ := strings.Cut(strings.TrimPrefix(url, "sctp+"), "://")
	conn, err := net.Dial(network, address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(siptest.Patience)) // a failure shows in the next use
	return conn
}

func sendRaw(t *testing.T, conn net.Conn, data string) {
	t.Helper()
	if _, err := io.WriteString(conn, data); err != nil {
		t.Fatal(err)
	}
}

// expectDisconnection sends the start of a message and then filler, until the server hangs up.
// It may send more than any limit and the sockets' buffers hold, but far less than it claimed.
func expectDisconnection(t *testing.T, url, start, filler string) {
	t.Helper()
	conn, more := badPeer(t, url), bytes.Repeat([]byte(filler), 1+1<<16/len(filler))
	_, err := io.WriteString(conn, start)
	for sent := 0; err == nil && sent < 256<<20; sent += len(more) {
		_, err = conn.Write(more)
	}
	if err == nil || os.IsTimeout(err) {
		t.Errorf("the server kept the connection: %v", err)
	}
}

func sendBadDatagrams(t *testing.T, url string) {
	conn, data := badPeer(t, url), garbage(60_000)
	for size := 1; size < 400; size += 7 {
		sendRaw(t, conn, data[size:2*size])
	}
	sendRaw(t, conn, data)
}

// sendUnknownMessages sends well-framed M3UA of no known class, and reads an ERR for each.
func sendUnknownMessages(t *testing.T, url string) {
	const count, errSize = 5000, 28
	conn := badPeer(t, url)
	sendRaw(t, conn, strings.Repeat("\x01\x00\x63\x01\x00\x00\x00\x08", count))
	if _, err := io.CopyN(io.Discard, conn, count*errSize); err != nil {
		t.Error(err)
	}
}

// sendUnfinishedSegments begins more segmented messages than an association may hold, and waits for one to be returned.
func sendUnfinishedSegments(t *testing.T, url string) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	address, err := transport.ParseAddress(url)
	must(err)
	returned := make(chan sccp.MessageType, 1)
	asp, err := m3ua.Dial(address, m3ua.Config{Role: m3ua.ASP, OnData: func(_ m3ua.Route, data m3ua.ProtocolData) {
		message, _ := sccp.Decode(data.Payload) // the type tells
		select {
		case returned <- message.Type:
		default:
		}
	}})
	must(err)
	t.Cleanup(func() { asp.Close() })
	ctx, cancel := context.WithTimeout(t.Context(), siptest.Patience)
	defer cancel()
	must(asp.WaitActive(ctx))
	route, err := asp.Route(2)
	must(err)
	for reference := range uint32(sccp.DefaultMaxPending + 1) {
		segment, err := (&sccp.Message{
			Type: sccp.XUDT, Class: 1, ReturnOnError: true, HopCounter: 15, Data: make([]byte, 200),
			Called: sccp.Address{SSN: 241}, Calling: sccp.Address{SSN: 241},
			Segmentation: &sccp.Segmentation{First: true, Remaining: 15, Reference: reference},
		}).AppendBinary(nil)
		must(err)
		must(route.Send(m3ua.ProtocolData{OPC: 1, DPC: 2, SI: m3ua.ServiceSCCP, Payload: segment}))
	}
	siptest.Equal(t, "the answer", siptest.Await(t, returned), sccp.XUDTS)
}

// misbehaviours each leave their connection open, if the server does, while another peer is served.
type misbehaviours map[string]func(t *testing.T, url string)

func (m misbehaviours) try(t *testing.T, url string, expectService func(*testing.T)) {
	scheme, _, _ := strings.Cut(url, ":")
	for name, misbehave := range m {
		t.Run(scheme+" "+name, func(t *testing.T) {
			misbehave(t, url)
			expectService(t)
		})
	}
}

func TestTheSCPServesOthersWhileOnePeerMisbehaves(t *testing.T) {
	const aspUp = "\x01\x00\x03\x01"
	for listen, peers := range map[string]misbehaviours{
		"tcp://127.0.0.1:0": {
			"garbage":             func(t *testing.T, url string) { expectDisconnection(t, url, "", garbage(999)) },
			"a 4 GB length":       func(t *testing.T, url string) { expectDisconnection(t, url, aspUp+"\xff\xff\xff\xfc", "\x00") },
			"unknown messages":    sendUnknownMessages,
			"half a message":      func(t *testing.T, url string) { sendRaw(t, badPeer(t, url), aspUp+"\x00\x00\x01\x00half") },
			"unfinished segments": sendUnfinishedSegments,
		},
		"sctp+udp://127.0.0.1:0": {"garbage": sendBadDatagrams, "unfinished segments": sendUnfinishedSegments},
	} {
		scp := interop.Serve(t, "scp", "--listen", listen)
		peers.try(t, scp.Addresses[0], func(t *testing.T) {
			exit := sinlab(t, exitOK, "call", "--json", "--scp", scp.Addresses[0], "16305551212", "21")
			siptest.Equal(t, "the phone reached", parseJSON[printedOutcome](t, exit.Stdout).Reached, "16305551213")
		})
		exit := scp.Stop()
		if lines := strings.Count(exit.Stderr, "\n"); exit.Status != exitOK || lines > 10*maxLogLines {
			t.Errorf("the SCP ended with status %d, and logged %d lines", exit.Status, lines)
		}
	}
}

func TestTheProxyServesOthersWhileOnePeerMisbehaves(t *testing.T) {
	scp := interop.Serve(t, "scp", "--listen", "tcp://127.0.0.1:0")
	proxy := interop.Serve(t, "proxy", "--sip", "udp://127.0.0.1:0", "--sip", "tcp://127.0.0.1:0", "--scp", scp.Addresses[0])
	udp, tcp := proxy.Addresses[0], proxy.Addresses[1]
	// Only the SCP knows that this call is barred.
	expectService := func(t *testing.T) {
		caller := siptest.NewPeer(t).Facing(netip.MustParseAddrPort(strings.TrimPrefix(udp, "udp://")))
		invite := caller.Send(caller.Request("INVITE", "16305551212", "sip:19005551212@127.0.0.1"))
		caller.Send(invite.Ack(caller.Expect("403")))
	}
	const start = "OPTIONS sip:127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/TCP 127.0.0.1;rport;branch=z9hG4bK1\r\n" +
		"From: <sip:1@127.0.0.1>;tag=1\r\nTo: <sip:127.0.0.1>\r\nCall-ID: 1\r\nCSeq: 1 OPTIONS\r\n"
	hugeBody := fmt.Sprintf("%sContent-Length: %d\r\n\r\n", start, 4<<30)
	expect400 := func(message string) func(*testing.T, string) {
		return func(t *testing.T, url string) {
			conn, response := badPeer(t, url), make([]byte, 1<<16)
			sendRaw(t, conn, message)
			if n, err := conn.Read(response); !bytes.HasPrefix(response, []byte("SIP/2.0 400")) {
				t.Errorf("got %.200q, %v", response[:n], err)
			}
		}
	}
	misbehaviours{
		"garbage":          func(t *testing.T, url string) { expectDisconnection(t, url, "", garbage(999)) },
		"a 4 GB length":    expect400(hugeBody),
		"a 4 GB body":      func(t *testing.T, url string) { expectDisconnection(t, url, hugeBody, "x") },
		"endless headers":  func(t *testing.T, url string) { expectDisconnection(t, url, start, "Subject: more\r\n") },
		"one endless line": func(t *testing.T, url string) { expectDisconnection(t, url, start+"Subject: ", "x") },
		"half a message":   func(t *testing.T, url string) { sendRaw(t, badPeer(t, url), start) },
	}.try(t, tcp, expectService)
	misbehaviours{
		"garbage":          sendBadDatagrams,
		"a 4 GB length":    expect400(hugeBody),
		"too many headers": expect400(start + strings.Repeat("Subject: more\r\n", 1000) + "\r\n"),
	}.try(t, udp, expectService)
	siptest.Equal(t, "the proxy's exit status", proxy.Stop().Status, exitOK)
}
