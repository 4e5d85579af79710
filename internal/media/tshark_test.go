package media

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

// tshark knows the packets for RTP only from the SDP, so this checks that too.
func TestTsharkReadsAudioAndEvents(t *testing.T) {
	queue, played := new(serial.Queue), make(chan bool, 1)
	var records []capture.Record
	far := open(t, Config{Queue: queue})
	near := open(t, Config{Queue: queue, Tap: func(p Packet) {
		records = append(records, capture.Record{Time: p.Time, Source: p.From, Destination: p.To, Kind: capture.RTP, Payload: p.Raw})
	}})
	queue.Wait(func() {
		offer := far.SDP(SendRecv)
		invite := siptest.NewPeer(t).Request("INVITE", "1", "sip:2@a").WithBody(SDPType, strings.ReplaceAll(string(offer), "\r", ""))
		signalling := netip.AddrPortFrom(far.Addr().Addr(), 5060)
		records = append(records, capture.Record{Time: time.Now(), Source: signalling, Destination: signalling, Kind: capture.SIPOverUDP, Payload: invite.Wire()})
		_, err := near.SetRemote(offer)
		must(t, err)
		must(t, near.SendKeys("5#"))
		near.Play(1, func() { played <- true })
	})
	siptest.Await(t, played)
	var file bytes.Buffer
	must(t, capture.Write(&file, records))
	var got []string
	for _, p := range interop.Tshark(t, file.Bytes())[1:] {
		got = append(got, fmt.Sprint(p.Get("rtp.p_type"), "/", p.Get("rtpevent.event_id"), "/", p.Get("rtpevent.duration"), p.Complaints()))
	}
	siptest.Equal(t, "packets", strings.Join(slices.Compact(got), " "), "101/5/160[] 101/5/640[] 101/11/160[] 101/11/640[] 0//[]")
}
