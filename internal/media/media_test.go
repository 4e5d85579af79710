package media

import (
	"bytes"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"go.uber.org/goleak"

	"github.com/sinlab/sinlab/internal/serial"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestG711(t *testing.T) {
	// The ends of G.711's Tables 1 and 2, scaled to 16 bits.
	for l, samples := range map[law]map[byte]int16{
		muLaw: {0xff: 0, 0xfe: 8, 0x80: 32124, 0x00: -32124},
		aLaw:  {0xd5: 8, 0x55: -8, 0xaa: 32256, 0x2a: -32256},
	} {
		for code, sample := range samples {
			siptest.Equal(t, fmt.Sprint(l.name(), code), l.decode(code), sample)
		}
		for code := range 256 {
			sample := l.decode(byte(code))
			siptest.Equal(t, fmt.Sprint(l.name(), " round trip"), l.decode(l.encode(sample)), sample)
		}
		siptest.Equal(t, "the loudest sample", l.decode(l.encode(math.MinInt16)) < -32000, true)
	}
}

func recognise(audio []byte, l law) (ids []int) {
	var r recogniser
	for packet := range slices.Chunk(audio, 240) {
		r.listen(packet, l, func(id int) { ids = append(ids, id) })
	}
	return ids
}

func TestAnnouncementsAreRecognisedAtAnyAlignment(t *testing.T) {
	for _, l := range []law{muLaw, aLaw} {
		for _, id := range []int{0, 1, 9, 63, 64, 511, 70000, math.MaxInt32} {
			var audio []byte
			for _, tone := range spell(uint32(id)) {
				audio = append(audio, frame(tone, l)...)
			}
			for offset := range windowSamples {
				silence := bytes.Repeat([]byte{l.encode(0)}, offset)
				siptest.Equal(t, "heard", fmt.Sprint(recognise(slices.Concat(silence, audio, audio), l)), fmt.Sprint([]int{id, id}))
			}
			for lost := 0; lost < len(audio); lost += frameSamples {
				damaged := slices.Concat(audio[:lost], audio[lost+frameSamples:])
				siptest.Equal(t, "heard despite a lost packet", len(recognise(damaged, l)), 0)
			}
		}
	}
}

func TestEventsCountOnce(t *testing.T) {
	var keys []byte
	s := Session{cfg: Config{OnKey: func(key byte) { keys = append(keys, key) }}}
	for _, e := range []event{{1, 100, 5}, {1, 100, 5}, {1, 900, 5}, {1, 100, 5}, {1, 900 + maxSegment, 5}, {2, 900, 11}, {2, 999, 16}} {
		s.receiveEvent(rtp.Packet{Header: rtp.Header{SSRC: e.ssrc, Timestamp: e.timestamp}, Payload: []byte{e.code, 0, 0, 0}})
	}
	siptest.Equal(t, "keys", string(keys), "55#")
}

func TestEventsAreRelayedWholeOrNotAtAll(t *testing.T) {
	queue, relayed, keep := new(serial.Queue), "", false
	in := open(t, Config{Queue: queue, KeepKey: func() bool { return keep }})
	out := open(t, Config{Queue: queue, Tap: func(p Packet) { relayed += fmt.Sprint(p.Raw[12]) }})
	packet := func(code byte) {
		in.receiveEvent(rtp.Packet{Header: rtp.Header{Version: 2}, Payload: []byte{code, 0, 0, 0}})
	}
	queue.Wait(func() {
		_, err := out.SetRemote(open(t, Config{Queue: queue}).SDP(SendRecv))
		must(t, err)
		packet(1)
		in.RelayTo(out)
		packet(1)
		packet(2)
		keep = true
		packet(2)
		packet(3)
	})
	siptest.Equal(t, "the packets relayed", relayed, "22")
}

func TestInfoKey(t *testing.T) {
	for _, c := range []struct {
		contentType, body string
		want              byte
	}{
		{InfoType, string(InfoBody('#')), '#'},
		{"Application/DTMF-Relay; x=y", "Duration=1\nsignal = 10", '*'},
		{"application/dtmf", "7\r\n", '7'},
		{InfoType, "Signal=16", 0},
		{InfoType, "", 0},
		{"text/plain", "7", 0},
	} {
		key, ok := InfoKey(c.contentType, []byte(c.body))
		siptest.Equal(t, c.body, fmt.Sprint(key, ok), fmt.Sprint(c.want, c.want != 0))
	}
}

func open(t *testing.T, cfg Config) *Session {
	t.Helper()
	cfg.IP = netip.MustParseAddr("127.0.0.1")
	s, err := Open(cfg)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cfg.Queue.Wait(s.Close) })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Error(err)
	}
}

const offer = "v=0\no=- 1 1 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\nm=video 9 RTP/AVP 31\n" +
	"m=audio 9 RTP/AVP 18 8 0 96\na=rtpmap:96 telephone-event/8000\na=sendonly"

func TestAnswerFollowsTheOffer(t *testing.T) {
	s := open(t, Config{Queue: new(serial.Queue)})
	direction, err := s.SetRemote([]byte(offer))
	must(t, err)
	siptest.Contains(t, string(s.SDP(direction.Reverse())), fmt.Sprintf("m=video 0 RTP/AVP 31\r\nm=audio %d RTP/AVP 8 96\r\n"+
		"a=rtpmap:8 PCMA/8000\r\na=rtpmap:96 telephone-event/8000\r\na=fmtp:96 0-15\r\na=recvonly\r\n", s.Addr().Port()))
	for old, with := range map[string]string{" 8 0": "", "c=IN IP4 127.0.0.1": "c=IN IP4 a.invalid", "AVP 18": "SAVP 18", "v=0": "?"} {
		if Check([]byte(strings.Replace(offer, old, with, 1))) == nil {
			t.Errorf("an offer with %q for %q is accepted", with, old)
		}
	}
}

func TestRelayBetweenLaws(t *testing.T) {
	queue, heard, done := new(serial.Queue), make(chan int, 9), make(chan string, 9)
	keys := ""
	caller := open(t, Config{Queue: queue, KeyInterval: time.Millisecond})
	in, out := open(t, Config{Queue: queue}), open(t, Config{Queue: queue})
	callee := open(t, Config{Queue: queue, OnKey: func(key byte) { keys += string(key) }, OnAnnouncement: func(id int) { heard <- id }})
	agree := func(offerer, answerer *Session, formats string) {
		_, err := answerer.SetRemote(bytes.Replace(offerer.SDP(SendRecv), []byte("AVP 0 8"), []byte(formats), 1))
		must(t, err)
		_, err = offerer.SetRemote(answerer.SDP(SendRecv))
		must(t, err)
	}
	queue.Wait(func() {
		agree(caller, in, "AVP 8")
		agree(out, callee, "AVP 0")
		in.RelayTo(out)
		caller.Play(7, func() { t.Error("an announcement that was cut short ended") })
		caller.Play(42, func() { done <- "played" })
		must(t, caller.SendKeys("11*#"))
	})
	siptest.Equal(t, "announcement", siptest.Await(t, heard), 42)
	siptest.Await(t, done)
	queue.Wait(func() {
		caller.cfg.KeyInterval = 0
		stop(&caller.keyTimer)
		must(t, caller.SendKeys("90"))
		in.Flush(func() { callee.Flush(func() { done <- keys }) })
	})
	siptest.Equal(t, "keys", siptest.Await(t, done), "11*#90")
}

func FuzzSetRemote(f *testing.F) {
	f.Add([]byte(offer))
	f.Fuzz(func(t *testing.T, body []byte) {
		s := &Session{local: netip.MustParseAddrPort("127.0.0.1:9")}
		if _, err := s.SetRemote(body); err == nil && !bytes.Contains(s.SDP(SendRecv), []byte("m=audio 9 ")) {
			t.Error("the answer has no audio")
		}
	})
}
