// Package transport carries whole SIGTRAN messages between two nodes.
//
//	sctp://      the kernel's SCTP, with multi-homing; else SCTP in userland on a raw socket
//	sctp+udp://  SCTP in userland, inside UDP (RFC 6951); needs no privileges
//	tcp://       TCP, framed by the length in each message's common header
//
// SCTP messages go out with the payload protocol identifier of M3UA; any is accepted.
package transport

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"
)

// MaxMessageSize is the length in octets of the longest message. A longer one ends the association.
const MaxMessageSize = 65536

const (
	ppidM3UA = 3
	// Stream 0 and one other: a single stream of traffic keeps everything sent in order.
	outboundStreams = 2
	inboundStreams  = 256
	// closeTimeout bounds an orderly shutdown, after which the association is aborted.
	closeTimeout = 500 * time.Millisecond
)

var (
	errPeerClosed  = errors.New("the peer closed the association")
	errPeerAborted = errors.New("the peer aborted the association")
	errTooLong     = fmt.Errorf("the peer sent a message of more than %d octets", MaxMessageSize)
)

// Message is one message and the SCTP stream that carries it, which is 0 on TCP.
type Message struct {
	Stream uint16
	Data   []byte
}

// Conn is an association. Close or Abort must be called to release it.
type Conn interface {
	// Receive calls handle with each message, one at a time and in order within
	// a stream, and returns why the association ended. The message's data is
	// valid only during the call. Receive is called once.
	Receive(handle func(Message)) error
	// Send writes messages in order, and blocks while the peer does not read.
	// It refuses a stream that the peer did not grant. Calls must not overlap.
	Send(batch ...Message) error
	// Streams returns how many streams Send may use: 1 or 2, and 0 on TCP, which has none.
	Streams() int
	// LocalAddr and RemoteAddr return the primary addresses; for SCTP in UDP, with the UDP ports.
	LocalAddr() netip.AddrPort
	RemoteAddr() netip.AddrPort
	// Close ends the association in order, which takes at most half a second.
	Close()
	// Abort ends the association at once, and tells the peer.
	Abort()
}

// Listener accepts associations.
type Listener interface {
	// Accept waits for an association. After Close it returns net.ErrClosed.
	Accept() (Conn, error)
	// Address returns the address listened on, with the real port.
	Address() Address
	// Close stops accepting. Associations already accepted live on.
	Close()
}

// Listen listens on an address. Port 0 picks a free port.
func Listen(a Address) (Listener, error) {
	l, err := listen(a)
	if err != nil {
		return nil, fmt.Errorf("listen on %v: %w", a, err)
	}
	return l, nil
}

func listen(a Address) (Listener, error) {
	if a.hasLocal() {
		return nil, errors.New(`"local" applies only to dialling`)
	}
	if err := a.check(); err != nil {
		return nil, err
	}
	switch {
	case a.Scheme == TCP:
		return listenTCP(a)
	case a.Scheme == SCTPOverUDP:
		return listenUserland(a, listenUDP)
	case KernelSCTP():
		return listenKernel(a)
	}
	return listenUserland(a, listenRaw)
}

// Dial makes one attempt to set up an association.
func Dial(ctx context.Context, a Address) (Conn, error) {
	c, err := dial(ctx, a)
	if err != nil {
		return nil, fmt.Errorf("dial %v: %w", a, err)
	}
	return c, nil
}

func dial(ctx context.Context, a Address) (Conn, error) {
	if err := a.checkDial(); err != nil {
		return nil, err
	}
	switch {
	case a.Scheme == TCP:
		return dialTCP(ctx, a)
	case a.Scheme == SCTPOverUDP:
		return dialUserland(ctx, a, dialUDP)
	case KernelSCTP():
		return dialKernel(ctx, a)
	}
	return dialUserland(ctx, a, dialRaw)
}

// CanDial reports what would make every Dial of an address fail on this host,
// whatever the peer does. It sends nothing.
func CanDial(a Address) error {
	err := a.checkDial()
	if err == nil && a.Scheme == SCTP && !KernelSCTP() {
		err = probeRaw()
	}
	if err != nil {
		return fmt.Errorf("dial %v: %w", a, err)
	}
	return nil
}

// Describe says in words how this host carries the scheme.
func (s Scheme) Describe() string {
	switch {
	case s == TCP:
		return "TCP"
	case s == SCTPOverUDP:
		return "userland SCTP over UDP (RFC 6951)"
	case s != SCTP:
		return "an unknown transport"
	case KernelSCTP():
		return "kernel SCTP"
	}
	return "userland SCTP on a raw socket"
}

func checkStream(m Message, streams int) error {
	if int(m.Stream) >= streams {
		return fmt.Errorf("stream %d was not granted: the association has %d", m.Stream, streams)
	}
	return nil
}
