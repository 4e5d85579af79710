package sipstack

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"
)

const (
	// streamPatience bounds connecting, a TLS handshake, and the rest of a message that has begun.
	streamPatience = 32 * time.Second
	// silencePatience is how long a connection may stay open without its first message.
	silencePatience = 3 * time.Minute
	// closePatience is how long a closing connection may take to write what it holds.
	closePatience = time.Second
)

var (
	errTooLarge     = fmt.Errorf("the message is longer than %d bytes", MaxMessage)
	errBadLength    = errors.New("the Content-Length is not a number")
	errTooManyConns = fmt.Errorf("%d SIP connections are open already", MaxConnections)
)

// conn is a TCP or TLS connection. It has a goroutine for each direction, but
// its fields belong to the queue.
type conn struct {
	peer, local Addr
	socket      net.Conn // nil while dialling
	waiting     [][]byte // for the dialling to end
	out         outbox
}

// Connected reports whether a connection to or from a peer is open.
func (s *Stack) Connected(peer Addr) bool { return s.conns[peer] != nil }

func (s *Stack) accept(l *listener) {
	for {
		tcp, err := l.tcp.AcceptTCP()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			s.cfg.Logger.Warn("cannot accept a SIP connection", "error", err)
			time.Sleep(50 * time.Millisecond) // until descriptors are freed
			continue
		}
		socket := net.Conn(tcp)
		if l.addr.Transport == TLS {
			socket = tls.Server(tcp, s.cfg.TLS)
		}
		c := &conn{peer: addrOf(l.addr.Transport, tcp.RemoteAddr().(*net.TCPAddr).AddrPort())}
		s.cfg.Queue.Do(func() {
			if s.closed || len(s.conns) >= MaxConnections || s.conns[c.peer] != nil {
				tcp.Close()
				return
			}
			s.conns[c.peer] = c
			s.open(c, socket)
		})
	}
}

func (s *Stack) writeStream(raw []byte, peer Addr) error {
	c := s.conns[peer]
	if c == nil {
		if len(s.conns) >= MaxConnections {
			return errTooManyConns
		}
		c = &conn{peer: peer}
		s.conns[peer] = c
		s.workers.Go(func() { s.dial(c) })
	}
	if !c.out.reserve(len(raw)) {
		err := fmt.Errorf("%s has stopped reading", peer)
		s.later(func() { s.drop(c, err) })
		return nil
	}
	if c.socket == nil {
		c.waiting = append(c.waiting, raw)
	} else {
		s.write(c, raw)
	}
	return nil
}

func (s *Stack) write(c *conn, raw []byte) {
	s.tapSent(raw, s.flowTo(c.peer))
	c.out.put(raw)
}

func (s *Stack) dial(c *conn) {
	ctx, cancel := context.WithTimeout(s.stopping, streamPatience)
	defer cancel()
	dial := new(net.Dialer).DialContext
	if c.peer.Transport == TLS {
		dial = (&tls.Dialer{Config: s.clientTLS(c.peer)}).DialContext
	}
	socket, err := dial(ctx, "tcp", c.peer.AddrPort.String())
	s.cfg.Queue.Do(func() {
		switch {
		case err != nil:
			s.drop(c, err)
		case s.conns[c.peer] != c:
			socket.Close()
		default:
			s.open(c, socket)
		}
	})
}

// clientTLS expects a trusted host's certificate to bear its name, and any other its address.
func (s *Stack) clientTLS(peer Addr) *tls.Config {
	cfg := cmp.Or(s.cfg.TLS.Clone(), &tls.Config{})
	for _, name := range s.cfg.TrustedHosts {
		if cfg.ServerName == "" && s.hosts[strings.ToLower(name)] == peer.AddrPort.Addr() {
			cfg.ServerName = name
		}
	}
	return cfg
}

func (s *Stack) open(c *conn, socket net.Conn) {
	c.socket = socket
	c.local = addrOf(c.peer.Transport, socket.LocalAddr().(*net.TCPAddr).AddrPort())
	c.out.ready = make(chan struct{}, 1)
	for _, raw := range c.waiting {
		s.write(c, raw)
	}
	c.waiting = nil
	s.workers.Go(func() {
		defer socket.Close() // which ends the reader, and the reader reports
		c.out.writeTo(socket)
	})
	s.workers.Go(func() {
		err := s.readStream(c, socket)
		s.later(func() { s.drop(c, fmt.Errorf("the connection with %s ended: %w", c.peer, err)) })
	})
}

func (s *Stack) drop(c *conn, err error) {
	if s.conns[c.peer] == c {
		delete(s.conns, c.peer)
		c.finish()
		s.unreachable(c.peer, err)
	}
}

// finish closes the connection once what it holds is written, or patience ends.
func (c *conn) finish() {
	if c.socket != nil {
		_ = c.socket.SetDeadline(time.Now().Add(closePatience)) // fails only if it is closed already
		close(c.out.ready)
	}
}

func (s *Stack) readStream(c *conn, socket net.Conn) error {
	if secure, ok := socket.(*tls.Conn); ok {
		ctx, cancel := context.WithTimeout(s.stopping, streamPatience)
		defer cancel()
		if err := secure.HandshakeContext(ctx); err != nil {
			return err
		}
	}
	f, r := s.flowTo(c.peer), bufio.NewReader(socket)
	_ = socket.SetReadDeadline(time.Now().Add(silencePatience)) // a failure shows in the read
	for blankLines := 0; ; {
		next, err := r.Peek(1)
		if err != nil {
			return err
		}
		if first := next[0]; first == '\r' || first == '\n' {
			_, _ = r.Discard(1) // it is buffered
			if first == '\n' {
				if blankLines++; blankLines%2 == 0 {
					s.arrive(nil, f)
				}
			}
			continue
		}
		blankLines = 0
		_ = socket.SetReadDeadline(time.Now().Add(streamPatience)) // a failure shows in the read
		raw, err := readMessage(r)
		_ = socket.SetReadDeadline(time.Time{})
		if err == nil || errors.Is(err, errTooLarge) || errors.Is(err, errBadLength) {
			s.arrive(raw, f) // even unframed, so that it is tapped and refused
		}
		if err != nil {
			return err
		}
	}
}

// readMessage frames one message (RFC 3261 §18.3). Without Content-Length it has no body.
func readMessage(r *bufio.Reader) ([]byte, error) {
	raw := make([]byte, 0, 1024)
	var length uint64
	var lengthErr error
	for start := 0; ; {
		part, err := r.ReadSlice('\n')
		if raw = append(raw, part...); len(raw) > MaxMessage {
			return raw, errTooLarge
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil {
			return raw, err
		}
		line := bytes.TrimRight(raw[start:], "\r\n")
		if len(line) == 0 {
			break
		}
		start = len(raw)
		name, value, _ := bytes.Cut(line, []byte(":"))
		name = bytes.TrimRight(name, " \t")
		if bytes.EqualFold(name, []byte("Content-Length")) || bytes.EqualFold(name, []byte("l")) {
			length, lengthErr = strconv.ParseUint(string(bytes.TrimSpace(value)), 10, 63)
		}
	}
	if lengthErr != nil {
		return raw, errBadLength
	}
	head := len(raw)
	if length > uint64(MaxMessage-head) {
		return raw, errTooLarge
	}
	raw = append(raw, make([]byte, length)...)
	_, err := io.ReadFull(r, raw[head:])
	return raw, err
}
