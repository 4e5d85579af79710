package m3ua

import (
	"errors"
	"slices"
	"testing"
	"time"
)

const (
	tAck  = 2 * time.Second
	tBeat = 5 * time.Second
)

func TestAnASPAsksUntilItIsActive(t *testing.T) {
	config := Config{Role: ASP, PointCode: Some(7), Register: true, TrafficMode: Loadshare, ASPIdentifier: Some(3), Heartbeat: -1}
	onBench(t, config, false, func(b *bench) {
		up := Message{Type: ASPUP, ASPIdentifier: Some(3)}
		key := with(keyFor(7), func(m *Message) { m.RoutingKeys[0].TrafficMode = Loadshare })
		active := inMode(Loadshare, plain(ASPAC, 9))
		p := b.connect()
		p.gets(up)
		elapse(2 * tAck)
		p.gets(up)
		b.wantStatus("has not answered ASPUP")

		p.sends(plain(ASPUPAck), key)
		p.sends(plain(ASPUPAck))
		p.sends(keyResult(KeyPermissionDenied, 0))
		b.wantStatus("refused the routing key: Permission Denied")
		elapse(tAck)
		p.gets(key)
		p.sends(keyResult(Registered, 9), active)
		p.sends(refusal(RefusedManagementBlocking))
		if _, err := b.Route(1); !errors.Is(err, ErrNotActive) || !errors.Is(err, RefusedManagementBlocking) {
			t.Errorf("Route gave %v", err)
		}
		elapse(tAck)
		p.gets(active)
		b.told("sent error 0x0d")

		p.sends(data(1, 7, 9))
		b.told()
		p.sends(plain(ASPACAck, 9))
		b.told("data hello")
		must(t, b.Status())
		p.sends(plain(ASPUP), refusal(UnexpectedMessage))
		p.sends(data(1, 7, 8), refusal(InvalidRoutingContext, 8))
		elapse(10 * tAck)
		p.gets()
	})
}

func TestAnASPReturnsFromWhereThePeerPutsIt(t *testing.T) {
	onBench(t, Config{Heartbeat: -1}, true, func(b *bench) {
		p := b.connect().confirms()
		p.sends(plain(ASPIAAck))
		b.wantStatus("sent ASPIA ACK")
		elapse(tAck)
		p.gets(plain(ASPAC))
		p.sends(plain(ASPACAck))

		p.sends(plain(ASPDNAck))
		b.told("down: the ASP is not active: 192.0.2.2:2905 sent ASPDN ACK unasked")
		elapse(tAck)
		p.gets(plain(ASPUP))
		p.confirms()

		p.sends(notice(AlternateASPActive))
		b.wantStatus("made another ASP active")
		elapse(10 * tAck)
		p.sends(notice(ASPending), plain(ASPAC))
		p.sends(plain(ASPACAck))

		p.sends(plain(ASPIA), plain(ASPIAAck))
		elapse(10 * tAck)
		b.wantStatus("sent ASPIA")
		p.sends(plain(ASPAC), plain(ASPACAck), notice(ASActive))
		must(t, b.Status())
	})
}

func TestTheDoubleExchangeNeedsBothHalves(t *testing.T) {
	onBench(t, Config{Role: DoubleIPSP, RoutingContext: Some(5)}, false, func(b *bench) {
		p := b.connect()
		p.gets(plain(ASPUP))
		p.sends(plain(ASPUPAck), plain(ASPAC, 5))
		p.sends(plain(ASPACAck, 5))
		b.wantStatus("has not sent ASPUP")
		p.sends(plain(ASPUP), plain(ASPUPAck), notice(ASInactive, 5))
		p.sends(plain(ASPAC, 6), plain(ASPACAck, 6), notice(ASActive, 6))
		p.sends(data(1, 2, 5))
		must(t, b.from.Send(data(2, 1).Data))
		p.gets(data(2, 1, 6))
	})
}

func TestUnavailableDestinationsAreRefusedAndAudited(t *testing.T) {
	onBench(t, Config{Role: ASP, RoutingContext: Some(5), Heartbeat: -1}, true, func(b *bench) {
		reachable := func(want ...uint32) {
			t.Helper()
			got := slices.DeleteFunc([]uint32{7, 8, 9, 16}, func(pc uint32) bool {
				_, err := b.Route(pc)
				return errors.Is(err, ErrUnreachable)
			})
			if !slices.Equal(got, want) {
				t.Fatalf("%v are reachable, want %v", got, want)
			}
		}
		cluster := func(m *Message) { m.Affected[0].Mask = 3 }
		p := b.connect().confirms()
		p.sends(with(about(DUNA, 8), cluster))
		elapse(tAck)
		p.gets()
		reachable(7, 16)
		elapse(tAck)
		p.gets(with(about(DAUD, 8, 5), cluster))
		p.sends(about(DRST, 9))
		reachable(7, 9, 16)
		p.sends(with(about(DAVA, 8), cluster))
		reachable(7, 8, 9, 16)

		p.sends(about(SCON, 8))
		p.sends(with(about(DUPU, 8), func(m *Message) { m.User = 3 }))
		p.inject(0, fromHex(t, "01000205 00000018 00120008 01000008 02040008 00000003"))
		p.gets(refusal(InvalidParameterValue))
		b.told("congestion towards point code 8", "user part 3 at point code 8 is unavailable", "deviation", "0x11")
	})
}

func TestHeartbeats(t *testing.T) {
	answer := func(beat Message) Message { return Message{Type: BEATAck, HeartbeatData: beat.HeartbeatData} }
	t.Run("a slow peer lives", func(t *testing.T) {
		onBench(t, Config{}, true, func(b *bench) {
			p := b.connect().confirms()
			for range 5 {
				elapse(2 * tBeat)
				beat := p.take()[0]
				elapse(2*tBeat - time.Second)
				p.take()
				p.sends(answer(beat))
				elapse(time.Second)
				p.sends(Message{Type: BEAT, HeartbeatData: []byte("odd")}, Message{Type: BEATAck, HeartbeatData: []byte("odd")})
			}
			must(t, b.Status())
		})
	})
	t.Run("a busy peer needs none", func(t *testing.T) {
		onBench(t, Config{}, true, func(b *bench) {
			p := b.connect().confirms()
			for range 10 {
				elapse(tBeat - time.Second)
				p.sends(data(1, 2))
			}
		})
	})
	t.Run("our own slowness is not the peer's silence", func(t *testing.T) {
		slow := Config{Tap: func(f Frame) {
			if !f.Outgoing && f.Stream == 1 {
				<-time.After(10 * tBeat)
			}
		}}
		onBench(t, slow, true, func(b *bench) {
			b.connect().confirms().sends(data(1, 2))
			elapse(10 * tBeat)
			b.told("data hello")
		})
	})
	t.Run("a dead peer is noticed", func(t *testing.T) {
		onBench(t, Config{}, true, func(b *bench) {
			b.connect().confirms()
			elapse(4 * tBeat)
			b.told("down: lost the association with 192.0.2.2:2905: the peer was silent for 15s")
			b.wantStatus("no association: lost the association")
		})
	})
}

func TestAPeerThatGrantsOneStreamIsServedOnIt(t *testing.T) {
	onBench(t, Config{}, false, func(b *bench) {
		p := b.connectGranting(1).activates()
		p.sends(data(1, 2))
		b.told("deviation: the peer granted only stream 0", "data hello")
		must(t, b.from.Send(data(2, 1).Data))
		p.gets(data(2, 1))
	})
}

func TestCloseDoesNotWaitForAStalledPeer(t *testing.T) {
	onBench(t, Config{}, true, func(b *bench) {
		b.connect().confirms().stall()
		start := time.Now() // of the simulated clock
		b.Close()
		if waited := time.Since(start); waited > 2*farewellTimeout {
			t.Errorf("Close took %v", waited)
		}
		b.wantStatus("closed")
	})
}
