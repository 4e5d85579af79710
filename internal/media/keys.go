package media

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/rtp"
)

// keypad holds the keys in the order of their event codes (RFC 4733 §3.2).
const keypad = "0123456789*#ABCD"

const (
	endBit     = 0x80
	keyVolume  = 10               // in -dBm0
	keySamples = 4 * frameSamples // 80 ms
	maxSegment = 0xffff           // of a long event (RFC 4733 §2.5.1.3)
)

// event identifies one key press among the packets that report it.
type event struct {
	ssrc, timestamp uint32
	code            byte
}

// press is an event that was received.
type press struct {
	event
	relay *Session // that gets its packets, if any
}

// receiveEvent counts each event once, although its packets repeat and may be
// reordered. An event is relayed whole or not at all.
func (s *Session) receiveEvent(p rtp.Packet) {
	const remembered = 64
	if len(p.Payload) < 4 || int(p.Payload[0]) >= len(keypad) {
		return
	}
	e := event{p.SSRC, p.Timestamp, p.Payload[0]}
	earlier := event{e.ssrc, e.timestamp - maxSegment, e.code}
	i := slices.IndexFunc(s.presses, func(known press) bool { return known.event == e })
	if i >= 0 {
		s.presses[i].relay.passEvent(p)
		return
	}
	next := press{event: e}
	if i = slices.IndexFunc(s.presses, func(known press) bool { return known.event == earlier }); i >= 0 {
		next.relay = s.presses[i].relay
	} else if s.cfg.KeepKey == nil || !s.cfg.KeepKey() {
		next.relay = s.relay
	}
	s.presses = append(s.presses[max(len(s.presses)-remembered, 0):], next)
	next.relay.passEvent(p)
	if i < 0 && s.cfg.OnKey != nil {
		s.cfg.OnKey(keypad[e.code])
	}
}

// SendKeys presses keys as RFC 4733 events, after any that are still being sent.
func (s *Session) SendKeys(keys string) error {
	if s.remote.events == noEvents || !s.remote.addr.IsValid() {
		return errors.New("the peer has not agreed to telephone events")
	}
	if strings.Trim(keys, keypad) != "" {
		return fmt.Errorf("only the keys %s can be pressed", keypad)
	}
	if s.unsentKeys += keys; s.keyTimer == nil {
		s.sendNextKey()
	}
	return nil
}

func (s *Session) sendNextKey() {
	for s.unsentKeys != "" {
		code := byte(strings.IndexByte(keypad, s.unsentKeys[0]))
		s.unsentKeys = s.unsentKeys[1:]
		start := s.claim(2 * keySamples)
		s.send(uint8(s.remote.events), true, start, binary.BigEndian.AppendUint16([]byte{code, keyVolume}, frameSamples))
		for range 3 { // RFC 4733 §2.5.1.4
			s.send(uint8(s.remote.events), false, start, binary.BigEndian.AppendUint16([]byte{code, endBit | keyVolume}, keySamples))
		}
		if s.cfg.KeyInterval > 0 {
			s.after(&s.keyTimer, s.cfg.KeyInterval, s.sendNextKey)
			return
		}
	}
}

// InfoType is the Content-Type of InfoBody.
const InfoType = "application/dtmf-relay"

// InfoBody returns the body of a SIP INFO that presses a key.
func InfoBody(key byte) []byte {
	return fmt.Appendf(nil, "Signal=%c\r\nDuration=%d\r\n", key, (keySamples * time.Second / sampleRate).Milliseconds())
}

// InfoKey reads the key in a SIP INFO of type application/dtmf-relay or application/dtmf.
func InfoKey(contentType string, body []byte) (key byte, ok bool) {
	signal := ""
	switch name, _, _ := strings.Cut(strings.ToLower(contentType), ";"); strings.TrimSpace(name) {
	case "application/dtmf":
		signal = string(body)
	case InfoType:
		for line := range strings.Lines(string(body)) {
			if name, value, _ := strings.Cut(line, "="); strings.EqualFold(strings.TrimSpace(name), "Signal") {
				signal = value
			}
		}
	}
	signal = strings.ToUpper(strings.TrimSpace(signal))
	// Some phones send the event code.
	if code, err := strconv.ParseUint(signal, 10, 4); err == nil {
		return keypad[code], true
	}
	if len(signal) == 1 && strings.Contains(keypad, signal) {
		return signal[0], true
	}
	return 0, false
}
