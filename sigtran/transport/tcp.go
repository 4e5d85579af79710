package transport

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"github.com/sinlab/sinlab/internal/fastio"
)

// commonHeaderSize is the length of the header that all SIGTRAN adaptation layers share.
const commonHeaderSize = 8

type tcpListener struct {
	listener *net.TCPListener
	address  Address
}

func listenTCP(a Address) (Listener, error) {
	_, at, err := a.ends(context.Background())
	if err != nil {
		return nil, err
	}
	l, err := net.ListenTCP(network("tcp", at.Addr()), net.TCPAddrFromAddrPort(at))
	if err != nil {
		return nil, cause(err)
	}
	a.Port = l.Addr().(*net.TCPAddr).AddrPort().Port()
	return &tcpListener{l, a}, nil
}

func (l *tcpListener) Address() Address { return l.address }
func (l *tcpListener) Close()           { l.listener.Close() }

func (l *tcpListener) Accept() (Conn, error) {
	c, err := l.listener.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return newTCPConn(c), nil
}

func dialTCP(ctx context.Context, a Address) (Conn, error) {
	local, remote, err := a.ends(ctx)
	if err != nil {
		return nil, err
	}
	var dialer net.Dialer
	if a.hasLocal() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(local)
		dialer.Control = func(_, _ string, c syscall.RawConn) error {
			// Without the option a dial still works, only later.
			return c.Control(func(fd uintptr) { _ = reuseAddress(syscall.SetsockoptInt, fd) })
		}
	}
	c, err := dialer.DialContext(ctx, "tcp", remote.String())
	if err != nil {
		return nil, cause(err)
	}
	return newTCPConn(c.(*net.TCPConn)), nil
}

// reuseAddress lets a fixed port dial again while its last connection is in TIME-WAIT.
// It is generic because Windows has a type of its own for sockets.
func reuseAddress[Socket ~int | ~uintptr](set func(Socket, int, int, int) error, fd uintptr) error {
	return set(Socket(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
}

// cause drops the operation and addresses from a socket error; ours already name them.
func cause(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}

type tcpConn struct {
	endpoints
	conn   *net.TCPConn
	stream io.ReadWriter
	out    []byte
}

func newTCPConn(c *net.TCPConn) *tcpConn {
	local, remote := c.LocalAddr().(*net.TCPAddr), c.RemoteAddr().(*net.TCPAddr)
	return &tcpConn{endpoints: endpoints{unmapped(local.AddrPort()), unmapped(remote.AddrPort())}, conn: c, stream: fastio.StreamOf(c)}
}

func (c *tcpConn) Streams() int { return 0 }
func (c *tcpConn) Close()       { c.conn.Close() }

func (c *tcpConn) Abort() {
	_ = c.conn.SetLinger(0) // fails only if already closed
	c.conn.Close()
}

func (c *tcpConn) Send(batch ...Message) error {
	c.out = c.out[:0]
	for _, m := range batch {
		c.out = append(c.out, m.Data...)
	}
	_, err := c.stream.Write(c.out)
	return cause(err)
}

func (c *tcpConn) Receive(handle func(Message)) error { return cause(reframe(c.stream, handle)) }

// reframe cuts a byte stream into messages by the length in each common header.
func reframe(stream io.Reader, handle func(Message)) error {
	in := bufio.NewReaderSize(stream, MaxMessageSize)
	padding := 0
	for {
		// A length may leave out the final padding (RFC 4666 §3.1.4), which may
		// or may not follow. No message starts with a zero, so that tells.
		for ; padding > 0; padding-- {
			if next, err := in.Peek(1); err != nil || next[0] != 0 {
				break
			}
			_, _ = in.Discard(1)
		}
		header, err := in.Peek(commonHeaderSize)
		if err != nil {
			return endOfStream(err, len(header))
		}
		length := binary.BigEndian.Uint32(header[4:])
		if length < commonHeaderSize || length > MaxMessageSize {
			handle(Message{Data: header}) // so that the layer above can refuse it in its own words
			return fmt.Errorf("cannot frame the TCP stream: header % x gives a length of %d, outside %d to %d",
				header, length, commonHeaderSize, MaxMessageSize)
		}
		message, err := in.Peek(int(length))
		if err != nil {
			return endOfStream(err, len(message))
		}
		handle(Message{Data: message})
		_, _ = in.Discard(len(message))
		padding = -len(message) & 3
	}
}

func endOfStream(err error, pending int) error {
	switch {
	case !errors.Is(err, io.EOF):
		return err
	case pending > 0:
		return fmt.Errorf("%w %d octets into a message", errPeerClosed, pending)
	}
	return errPeerClosed
}
