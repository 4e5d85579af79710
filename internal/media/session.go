// Package media is one end of a call's audio: G.711 over RTP, announcements as
// tone patterns that the far end recognises, and key presses (RFC 4733, SIP INFO).
//
// A Session runs on a serial.Queue, as a SIP stack does: its callbacks run
// there, and its methods must be called there. Audio is paced in real time.
package media

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/serial"
)

const (
	// MaxPacket is the size in bytes above which a datagram is ignored.
	MaxPacket = 1500

	frameTime = frameSamples * time.Second / sampleRate
)

// Packet is an RTP packet on the wire. It is the receiver's to keep, but Raw must not be changed.
type Packet struct {
	Time     time.Time
	Sent     bool // by this session
	From, To netip.AddrPort
	Raw      []byte
}

// Config describes a session. IP and Queue are required.
type Config struct {
	IP netip.Addr
	// Advertise is the address to write in SDP instead of IP.
	Advertise string
	Queue     *serial.Queue
	// OnKey receives each key that the peer presses, once.
	OnKey func(key byte)
	// KeepKey is asked as each key goes down whether to keep it from the relay.
	KeepKey func() bool
	// OnAnnouncement receives the id of each announcement that is heard to its end.
	OnAnnouncement func(id int)
	// KeyInterval spaces the keys of SendKeys. Zero sends them at once.
	KeyInterval time.Duration
	// Tap sees each packet before it is sent or handled, timed by Clock.
	Tap   func(Packet)
	Clock *clock.Clock
}

// Session is an RTP socket.
type Session struct {
	cfg     Config
	conn    *net.UDPConn
	local   netip.AddrPort
	remote  description
	version uint64
	closed  bool
	flushes []func()
	relay   *Session

	ssrc      uint32
	seq       uint16
	opened    time.Time
	unclaimed uint32 // the first timestamp that nothing sent has covered

	playTimer, keyTimer *time.Timer
	unsentKeys          string
	presses             []press
	ear                 recogniser
}

// Open binds a free port.
func Open(cfg Config) (*Session, error) {
	conn, err := listenEven(cfg.IP)
	if err != nil {
		return nil, fmt.Errorf("cannot open an RTP port: %w", err)
	}
	s := &Session{
		cfg: cfg, conn: conn, local: netip.AddrPortFrom(cfg.IP, portOf(conn)),
		remote: description{events: offeredEvents},
		ssrc:   rand.Uint32(), seq: uint16(rand.Uint32()), opened: time.Now(),
	}
	go s.read()
	return s, nil
}

// listenEven tries for an even port, as RFC 3550 §11 recommends.
func listenEven(ip netip.Addr) (*net.UDPConn, error) {
	for attempt := 1; ; attempt++ {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
		if err != nil || portOf(conn)%2 == 0 || attempt == 16 {
			return conn, err
		}
		defer conn.Close() // held, so that it is not drawn again
	}
}

func portOf(conn *net.UDPConn) uint16 { return conn.LocalAddr().(*net.UDPAddr).AddrPort().Port() }

// Addr returns the socket's address.
func (s *Session) Addr() netip.AddrPort { return s.local }

// Close frees the port. No callback follows. A nil *Session is already closed.
func (s *Session) Close() {
	if s != nil && !s.closed {
		s.closed = true
		stop(&s.playTimer)
		stop(&s.keyTimer)
		s.conn.Close()
	}
}

// Flush calls done when the packets that have reached the socket by now are
// handled. It keeps signalling from overtaking the audio that was sent before it.
func (s *Session) Flush(done func()) {
	s.flushes = append(s.flushes, done)
	if _, err := s.conn.WriteToUDPAddrPort([]byte{0}, s.local); err != nil {
		s.cfg.Queue.Do(s.flushed)
	}
}

func (s *Session) flushed() {
	if len(s.flushes) > 0 && !s.closed {
		done := s.flushes[0]
		s.flushes = s.flushes[1:]
		done()
	}
}

// Play sends an announcement in place of any other, and then calls done, which may be nil.
func (s *Session) Play(id int, done func()) {
	tones := spell(uint32(id))
	timestamp := s.claim(uint32(len(tones) * frameSamples))
	var next func()
	next = func() {
		if len(tones) == 0 {
			if done != nil {
				done()
			}
			return
		}
		s.send(uint8(s.remote.law), tones[0] == startTone, timestamp, frame(tones[0], s.remote.law))
		tones, timestamp = tones[1:], timestamp+frameSamples
		s.after(&s.playTimer, frameTime, next)
	}
	next()
}

// StopPlaying cuts the announcement short, without calling its done.
func (s *Session) StopPlaying() { stop(&s.playTimer) }

// RelayTo passes what the session receives on through another, or through none if that is nil.
func (s *Session) RelayTo(other *Session) { s.relay = other }

func (s *Session) after(timer **time.Timer, d time.Duration, f func()) {
	stop(timer)
	if s.closed {
		return
	}
	current := new(*time.Timer)
	*current = time.AfterFunc(d, func() {
		s.cfg.Queue.Do(func() {
			if *timer == *current {
				*timer = nil
				f()
			}
		})
	})
	*timer = *current
}

func stop(timer **time.Timer) {
	if *timer != nil {
		(*timer).Stop()
		*timer = nil
	}
}

// claim returns the timestamp of a sound that starts now, or after the last one.
func (s *Session) claim(samples uint32) uint32 {
	start := max(uint32(time.Since(s.opened)/(time.Second/sampleRate)), s.unclaimed)
	s.unclaimed = start + samples
	return start
}

func (s *Session) send(payloadType uint8, marker bool, timestamp uint32, payload []byte) {
	s.seq++
	header := rtp.Header{Version: 2, Marker: marker, PayloadType: payloadType, SequenceNumber: s.seq, Timestamp: timestamp, SSRC: s.ssrc}
	s.write(&rtp.Packet{Header: header, Payload: payload})
}

func (s *Session) write(p *rtp.Packet) {
	to := s.remote.addr
	// An unspecified address is hold in the style of RFC 2543.
	if s.closed || !to.IsValid() || to.Addr().IsUnspecified() || s.remote.direction == SendOnly || s.remote.direction == Inactive {
		return
	}
	if raw, err := p.Marshal(); err == nil {
		s.tap(raw, s.local, to, true)
		_, _ = s.conn.WriteToUDPAddrPort(raw, to) // as good as lost on the way
	}
}

func (s *Session) tap(raw []byte, from, to netip.AddrPort, sent bool) {
	if s.cfg.Tap != nil {
		s.cfg.Tap(Packet{Time: s.cfg.Clock.Now(), Sent: sent, From: from, To: to, Raw: raw})
	}
}

func (s *Session) read() {
	buf := make([]byte, MaxPacket+1)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || n > MaxPacket {
			continue
		}
		raw := bytes.Clone(buf[:n])
		s.cfg.Queue.Wait(func() {
			s.receive(raw, netip.AddrPortFrom(from.Addr().Unmap(), from.Port()))
		})
	}
}

func (s *Session) receive(raw []byte, from netip.AddrPort) {
	if from == s.local {
		s.flushed()
		return
	}
	// Early media can overtake the answer, and a host with several addresses may send from any.
	peer := s.remote.addr
	stranger := peer.IsValid() && from.Addr() != peer.Addr() && from.Port() != peer.Port()
	var p rtp.Packet
	if s.closed || stranger || p.Unmarshal(raw) != nil || p.Version != 2 {
		return
	}
	switch l := law(p.PayloadType); {
	case l == muLaw || l == aLaw:
		s.tap(raw, from, s.local, false)
		if s.cfg.OnAnnouncement != nil {
			s.ear.listen(p.Payload, l, s.cfg.OnAnnouncement)
		}
		s.relay.passAudio(p, l)
	// An answer may give events another type than our offer did; the peer then sends ours.
	case s.remote.events != noEvents && (int(p.PayloadType) == s.remote.events || p.PayloadType == offeredEvents):
		s.tap(raw, from, s.local, false)
		s.receiveEvent(p)
	}
}

// passAudio sends another session's packet as a translator does (RFC 3550 §7.1).
func (s *Session) passAudio(p rtp.Packet, l law) {
	if s == nil || s.playTimer != nil {
		return
	}
	if to := s.remote.law; to != l {
		p.PayloadType, p.Payload = uint8(to), bytes.Clone(p.Payload)
		for i, code := range p.Payload {
			p.Payload[i] = to.encode(l.decode(code))
		}
	}
	s.write(&p)
}

func (s *Session) passEvent(p rtp.Packet) {
	if s != nil && s.remote.events != noEvents {
		p.PayloadType = uint8(s.remote.events)
		s.write(&p)
	}
}
