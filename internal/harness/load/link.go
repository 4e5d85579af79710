package load

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"time"

	"github.com/sinlab/sinlab/internal/sipstack"
)

// link is the one socket that the callers and the callees share. It sends only to
// the target's host and to itself.
type link struct {
	local, target sipstack.Addr
	datagrams     *net.UDPConn
	stream        net.Conn
	patience      time.Duration // for a write to the stream
	// audio is where the SDP points. Nobody reads it.
	audio *net.UDPConn
}

// openLink makes the link its own target if the given one is not valid.
func openLink(ctx context.Context, target sipstack.Addr, roots *tls.Config, patience time.Duration) (_ *link, err error) {
	l, ip := &link{target: target, patience: patience}, netip.AddrFrom4([4]byte{127, 0, 0, 1})
	if target.IsValid() {
		ip = sipstack.InterfaceTowards(target)
	}
	anyPort := net.UDPAddrFromAddrPort(netip.AddrPortFrom(ip, 0))
	if l.audio, err = net.ListenUDP("udp", anyPort); err != nil {
		return nil, err
	}
	dialer := &net.Dialer{Timeout: patience}
	switch target.Transport {
	case sipstack.UDP:
		l.datagrams, err = net.ListenUDP("udp", anyPort)
	case sipstack.TCP:
		l.stream, err = dialer.DialContext(ctx, "tcp", target.AddrPort.String())
	case sipstack.TLS:
		l.stream, err = (&tls.Dialer{NetDialer: dialer, Config: roots}).DialContext(ctx, "tcp", target.AddrPort.String())
	}
	if err != nil {
		l.audio.Close()
		return nil, fmt.Errorf("cannot reach %v: %w", target, err)
	}
	var port int
	if l.stream != nil {
		port = l.stream.LocalAddr().(*net.TCPAddr).Port
	} else {
		port = l.datagrams.LocalAddr().(*net.UDPAddr).Port
		_ = l.datagrams.SetReadBuffer(8 << 20) // for bursts; the host may grant less
	}
	if l.local = (sipstack.Addr{Transport: target.Transport, AddrPort: netip.AddrPortFrom(ip, uint16(port))}); !target.IsValid() {
		l.target = l.local
	}
	return l, nil
}

func (l *link) reliable() bool { return l.stream != nil }

func (l *link) close() {
	l.audio.Close()
	if l.reliable() {
		l.stream.Close()
	} else {
		l.datagrams.Close()
	}
}

// send fails only on a stream: a datagram that is not sent is as one that is lost.
func (l *link) send(raw []byte, to netip.AddrPort) error {
	if !l.reliable() {
		_, _ = l.datagrams.WriteToUDPAddrPort(raw, to)
		return nil
	}
	_ = l.stream.SetWriteDeadline(time.Now().Add(l.patience)) // the write fails too
	_, err := l.stream.Write(raw)
	if err != nil {
		l.stream.Close() // part of a message may have gone
	}
	return err
}

// receive hands over each well-formed message until the link ends. The message is good only during the call.
func (l *link) receive(handle func(m *message, source netip.AddrPort)) error {
	if l.reliable() {
		return l.receiveStream(handle)
	}
	var m message
	for count, buffer := 1, make([]byte, sipstack.MaxMessage); ; count++ {
		if count%burst == 0 {
			runtime.Gosched() // on one thread, a reader that always has more would delay the schedule
		}
		n, source, err := l.datagrams.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		source = netip.AddrPortFrom(source.Addr().Unmap(), source.Port())
		head, _, _ := bytes.Cut(bytes.TrimLeft(buffer[:n], "\r\n"), headEnd)
		if (source.Addr() == l.target.AddrPort.Addr() || source == l.local.AddrPort) && m.scan(head) {
			handle(&m, source)
		}
	}
}

func (l *link) receiveStream(handle func(*message, netip.AddrPort)) error {
	var m message
	var wellFormed bool
	scanner := bufio.NewScanner(l.stream)
	scanner.Buffer(make([]byte, sipstack.MaxMessage), sipstack.MaxMessage)
	scanner.Split(func(data []byte, _ bool) (advance int, token []byte, err error) {
		text := bytes.TrimLeft(data, "\r\n")
		keepAlives := len(data) - len(text)
		head, body, complete := bytes.Cut(text, headEnd)
		if !complete {
			return keepAlives, nil, nil
		}
		if wellFormed = m.scan(head); len(body) < m.length {
			return keepAlives, nil, nil
		}
		return len(data) - len(body) + m.length, head, nil
	})
	for scanner.Scan() {
		if wellFormed {
			handle(&m, l.target.AddrPort)
		}
	}
	l.stream.Close()
	return errors.Join(errors.New("the connection has ended"), scanner.Err())
}
