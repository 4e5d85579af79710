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

// keyFilter counts each event once, although its packets repeat and may be reordered.
type keyFilter struct{ recent []event }

func (f *keyFilter) press(p *rtp.Packet) (key byte, ok bool) {
	const remembered = 64
	if len(p.Payload) < 4 || int(p.Payload[0]) >= len(keypad) {
		return 0, false
	}
	e := event{p.SSRC, p.Timestamp, p.Payload[0]}
	if slices.Contains(f.recent, e) {
		return 0, false
	}
	continues := slices.Contains(f.recent, event{e.ssrc, e.timestamp - maxSegment, e.code})
	f.recent = append(f.recent[max(len(f.recent)-remembered, 0):], e)
	return keypad[e.code], !continues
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
