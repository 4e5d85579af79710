package m3ua

import (
	"bytes"
	"errors"
	"testing"
)

func TestAnUnconfiguredListenerTakesAnyASP(t *testing.T) {
	onBench(t, Config{}, false, func(b *bench) {
		b.wantStatus("no association")
		p := b.connect()
		b.wantStatus("has not sent ASPUP")
		p.sends(plain(ASPAC, 7), refusal(UnexpectedMessage, 7))
		p.sends(plain(ASPUP), plain(ASPUPAck))
		p.sends(plain(ASPUP), plain(ASPUPAck))
		b.wantStatus("has not sent ASPAC")
		p.sends(data(1, 2, 7), refusal(UnexpectedMessage, 7))
		b.told("sent ASPAC, refused with error 0x06", "sent DATA, refused with error 0x06")

		p.sends(inMode(Loadshare, plain(ASPAC, 7)), inMode(Loadshare, plain(ASPACAck, 7)), notice(ASActive, 7))
		p.sends(plain(ASPAC, 7), plain(ASPACAck, 7))
		must(t, b.Status())
		p.sends(data(1, 2, 7))
		b.told("data hello")
		must(t, b.from.Send(data(2, 1).Data))
		p.gets(data(2, 1, 7))

		p.sends(plain(ASPIA, 8), refusal(InvalidRoutingContext, 8))
		p.sends(plain(ASPIA), plain(ASPIAAck), notice(ASPending, 7))
		if err := b.from.Send(data(2, 1).Data); !errors.Is(err, ErrNotActive) {
			t.Errorf("sending to an inactive ASP gave %v", err)
		}
		elapse(recoveryTime)
		p.gets(notice(ASInactive, 7))
		p.sends(plain(ASPDN), plain(ASPDNAck))
		p.sends(plain(ASPDN), plain(ASPDNAck))
		b.told("Invalid Routing Context", "down: the ASP is not active: 192.0.2.2:2905 sent ASPDN")
	})
}

func TestAConfiguredListenerRefusesWhatIsNotItsOwn(t *testing.T) {
	config := Config{Role: SGP, PointCode: Some(2), Service: ServiceSCCP, RoutingContext: Some(5), NetworkAppearance: Some(8), TrafficMode: Override}
	onBench(t, config, false, func(b *bench) {
		ours := func(m *Message) { m.NetworkAppearance = Some(8) }
		other := func(m *Message) { m.NetworkAppearance = Some(9) }
		p := b.connect()
		p.sends(plain(ASPUP), plain(ASPUPAck), notice(ASInactive, 5))
		p.sends(plain(ASPAC, 5, 6), refusal(InvalidRoutingContext, 6))
		p.sends(inMode(Loadshare, plain(ASPAC)), refusal(UnsupportedTrafficMode))
		p.sends(plain(ASPAC), plain(ASPACAck), notice(ASActive, 5))
		p.sends(data(1, 2, 6), refusal(InvalidRoutingContext, 6))
		p.sends(with(data(1, 2), other), with(refusal(InvalidNetworkAppearance), other))
		p.sends(data(1, 3), with(about(DUNA, 3, 5), ours))
		p.sends(with(data(1, 2), func(m *Message) { m.Data.SI = 5 }), with(about(DUPU, 2, 5), func(m *Message) { ours(m); m.User, m.Cause = 5, 1 }))
		for _, m := range []Message{about(DUNA, 1), notice(ASActive), plain(ASPUPAck)} {
			p.sends(m, refusal(UnexpectedMessage))
		}
		p.sends(Message{Type: DAUD, Affected: codes(2, 3)}, about(DUNA, 3), about(DAVA, 2))
		b.told("0x19", "0x05", "0x19", "0x15", "point code 3, and ours is 2", "user part 5", "0x06", "0x06", "0x06")
		p.sends(data(1, 2))
		b.told("data hello")
	})
}

func TestUnreadableMessagesGetTheirErrorAndHarmNothing(t *testing.T) {
	onBench(t, Config{}, false, func(b *bench) {
		p := b.connect().activates()
		long := append(fromHex(t, "01000701 00000040"), bytes.Repeat([]byte{1}, 56)...)
		p.inject(0, long)
		p.gets(with(refusal(UnsupportedMessageClass), func(m *Message) { m.Diagnostic = long[:40] }))
		p.inject(0, fromHex(t, "01000000 00000008")) // an ERR with no code
		p.sends(refusal(ProtocolError))
		p.inject(0, []byte{1})
		p.gets(refusal(ProtocolError))
		p.inject(0, encode(t, data(1, 2)))
		b.told("Message Class at offset 2", "Error Code at offset 8", "sent error 0x07", "Common Header", "deviation: DATA came on stream 0", "data hello")
	})
}

func TestASPUpWhileActiveIsARestart(t *testing.T) {
	onBench(t, Config{}, false, func(b *bench) {
		p := b.connect().activates()
		p.sends(plain(ASPUP), plain(ASPUPAck), refusal(UnexpectedMessage))
		b.told("restarted with ASPUP", "0x06")
		b.wantStatus("has not sent ASPAC")
	})
}

func TestOverrideAndFailOver(t *testing.T) {
	onBench(t, Config{RoutingContext: Some(5)}, false, func(b *bench) {
		named := func(id uint32, m Message) Message { return with(m, func(m *Message) { m.ASPIdentifier = Some(id) }) }
		first, second := b.connect(), b.connect()
		first.sends(named(1, plain(ASPUP)), plain(ASPUPAck), notice(ASInactive, 5))
		first.sends(inMode(Override, plain(ASPAC, 5)), inMode(Override, plain(ASPACAck, 5)), notice(ASActive, 5))
		first.sends(data(1, 2, 5))
		second.sends(named(1, plain(ASPUP)), refusal(InvalidASPIdentifier))
		second.sends(named(2, plain(ASPUP)), plain(ASPUPAck), notice(ASActive, 5))
		second.sends(inMode(Loadshare, plain(ASPAC, 5)), refusal(UnsupportedTrafficMode, 5))
		second.sends(plain(ASPAC, 5), plain(ASPACAck, 5))
		first.gets(named(2, notice(AlternateASPActive, 5)))

		must(t, b.from.Send(data(2, 1).Data))
		first.gets()
		second.gets(data(2, 1, 5))
		second.Abort()
		first.gets(named(2, notice(ASPFailure, 5)), notice(ASPending, 5))
		first.sends(plain(ASPAC), plain(ASPACAck), notice(ASActive, 5))
		elapse(recoveryTime)
		first.gets()
	})
}

func TestASPsWithNoRoutingContextDoNotOverrideEachOther(t *testing.T) {
	onBench(t, Config{}, false, func(b *bench) {
		peers := []*peer{b.connect().activates(inMode(Override, plain(ASPAC))), b.connect().activates(inMode(Override, plain(ASPAC)))}
		for range peers {
			r, err := b.Route(1)
			must(t, err)
			must(t, r.Send(data(2, 1).Data))
		}
		for _, p := range peers {
			p.gets(data(2, 1))
		}
	})
}

func TestRegistration(t *testing.T) {
	onBench(t, Config{Role: SGP, PointCode: Some(2), NetworkAppearance: Some(8)}, false, func(b *bench) {
		changed := func(change func(*RoutingKey)) Message {
			return with(keyFor(9), func(m *Message) { change(&m.RoutingKeys[0]) })
		}
		deregistered := func(results ...DeregistrationResult) Message {
			return Message{Type: DEREGRsp, DeregistrationResults: results}
		}
		p, other := b.connect(), b.connect()
		p.sends(keyFor(7), refusal(UnexpectedMessage))
		p.sends(plain(ASPUP), plain(ASPUPAck))
		other.sends(plain(ASPUP), plain(ASPUPAck))
		p.sends(keyFor(7, 3), keyResult(Registered, 1))
		p.sends(keyFor(7, 3), keyResult(KeyAlreadyRegistered, 1))
		other.sends(keyFor(7), keyResult(KeyNotUnique, 0))
		other.sends(keyFor(7, 5), keyResult(Registered, 2))
		p.sends(keyFor(2), keyResult(KeyInvalidDPC, 0))
		p.sends(changed(func(k *RoutingKey) { k.NetworkAppearance = Some(9) }), keyResult(KeyInvalidNetworkAppearance, 0))
		p.sends(changed(func(k *RoutingKey) { k.TrafficMode = 4 }), keyResult(KeyUnsupportedTrafficMode, 0))
		p.sends(changed(func(k *RoutingKey) { k.Unknown = []Parameter{{Tag: 0x020f}} }), keyResult(KeyUnsupportedField, 0))
		p.sends(changed(func(k *RoutingKey) { k.RoutingContext = Some(1) }), keyResult(KeyChangeRefused, 0))
		p.sends(changed(func(k *RoutingKey) { k.RoutingContext = Some(40) }), keyResult(Registered, 40))

		p.sends(plain(ASPAC, 1), plain(ASPACAck, 1), notice(ASActive, 1))
		p.sends(plain(DEREGReq, 1, 2, 3, 40), deregistered(
			DeregistrationResult{1, ContextActive}, DeregistrationResult{2, ContextNotRegistered},
			DeregistrationResult{3, ContextInvalid}, DeregistrationResult{40, Deregistered}))
		p.sends(plain(ASPDN), plain(ASPDNAck))
		other.sends(keyFor(7, 3, 4), keyResult(Registered, 3))
	})
}

func TestAnSGPRelaysBetweenRegisteredASPs(t *testing.T) {
	onBench(t, Config{Role: SGP, PointCode: Some(2)}, false, func(b *bench) {
		left := b.connect().activates(keyFor(10))
		right := b.connect().activates(with(keyFor(20), func(m *Message) { m.RoutingKeys[0].TrafficMode = Broadcast }))
		twin := b.connect().activates(keyFor(20))
		left.gets(about(DAVA, 20, 1))
		for _, correlation := range []Optional{Some(1), {}} {
			left.sends(data(10, 20, 1))
			for _, p := range []*peer{right, twin} {
				p.gets(with(data(10, 20, 2), func(m *Message) { m.CorrelationID = correlation }))
			}
		}
		right.sends(data(20, 10, 2))
		left.gets(data(20, 10, 1))
		right.sends(about(DAUD, 10), about(DAVA, 10))
		b.told()

		left.sends(plain(ASPIA), plain(ASPIAAck), notice(ASPending, 1))
		right.gets(about(DUNA, 10, 2))
		right.sends(data(20, 10, 2), about(DUNA, 10, 2))
		if _, err := b.Route(10); !errors.Is(err, ErrUnreachable) {
			t.Errorf("routing to the inactive ASP gave %v", err)
		}

		left.activates().stall()
		right.take()
		big := encode(t, with(data(20, 10, 2), func(m *Message) { m.Data.Payload = make([]byte, 60000) }))
		for range maxQueuedData/60000 + 2 {
			right.inject(1, big)
		}
		right.take()
		right.sends(data(20, 10, 2), about(SCON, 10, 2))
	})
}

func TestLimitsOfAListener(t *testing.T) {
	onBench(t, Config{}, false, func(b *bench) {
		p := b.connect()
		p.sends(plain(ASPUP), plain(ASPUPAck))
		contexts := make([]uint32, maxServers+1)
		for i := range contexts {
			contexts[i] = uint32(i)
		}
		p.sends(plain(ASPAC, contexts...), refusal(RefusedManagementBlocking, contexts...))
		b.told("0x0d")

		p.stall()
		beat := encode(t, Message{Type: BEAT, HeartbeatData: make([]byte, 60000)})
		for range maxQueued/60000 + 3 {
			p.inject(0, beat)
		}
		b.told("down: lost the association with 192.0.2.2:2905: the peer is not reading")

		for range MaxAssociations + 1 {
			b.connect()
		}
		b.told("there are 1024 associations already")
	})
}

// FuzzProcedures feeds two associations of a node in any role. Whatever comes,
// the node sends only what is well formed, and keeps nothing once they are gone.
func FuzzProcedures(f *testing.F) {
	for role := range uint8(SGP + 1) {
		for _, c := range everyMessage {
			f.Add(role, encode(f, keyFor(7)), encode(f, plain(ASPAC, 5)), encode(f, c.message))
		}
	}
	f.Fuzz(func(t *testing.T, mode uint8, first, second, third []byte) {
		config := Config{Role: Role(mode % 4), RoutingContext: Optional{5, mode&8 != 0}, PointCode: Optional{2, mode&16 != 0}}
		onBench(t, config, mode&4 != 0, func(b *bench) {
			peers := []*peer{b.connect().confirms(), b.connect().activates()}
			for i, message := range [][]byte{encode(t, plain(ASPUP)), first, second, third, first, second, third} {
				peers[(i/4+int(mode>>5))%2].inject(0, message)
			}
			elapse(b.config.AckTimeout * 2)
			for _, p := range peers {
				p.take()
				p.Abort()
				p.take()
			}
			if b.Close(); len(b.associations)+len(b.servers) != 0 {
				t.Fatalf("%d associations and %d servers are left", len(b.associations), len(b.servers))
			}
		})
	})
}
