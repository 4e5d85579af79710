package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/logging"
	"github.com/pion/sctp"
)

const (
	// maxHandshakes bounds the associations that are being set up or wait for Accept.
	maxHandshakes    = 256
	handshakeTimeout = 10 * time.Second
	// sendBuffer is how many unacknowledged octets a stream holds before Send waits.
	sendBuffer = 1 << 20
	// Retransmission in milliseconds: brisk, as signalling needs, but above the 200 of a delayed SACK.
	rtoMin, rtoMax = 300, 1000
)

func pionConfig(p *path) sctp.Config {
	return sctp.Config{
		NetConn:        p,
		LoggerFactory:  &logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled},
		MaxMessageSize: MaxMessageSize,
		RTOMax:         rtoMax,
	}
}

func dialUserland(ctx context.Context, a Address, open func(local, remote netip.AddrPort) (socket, error)) (Conn, error) {
	local, remote, err := a.ends(ctx)
	if err != nil {
		return nil, err
	}
	s, err := open(local, remote)
	if err != nil {
		return nil, err
	}
	d := newDemux(s, s.localAddr().Port())
	if d.raw {
		remote = netip.AddrPortFrom(remote.Addr(), 0)
	}
	p := newPath(d, remote, d.port, cmp.Or(a.SCTPPort, a.Port))
	p.probes = time.Tick(probeInterval)
	go d.run()
	defer context.AfterFunc(ctx, func() { p.fail(fmt.Errorf("no answer: %w", ctx.Err())) })()
	association, err := sctp.ClientWithOptions(pionConfig(p), sctp.WithEnableInterleaving(false), sctp.WithRTOMin(rtoMin))
	if err != nil {
		defer p.Close()
		if reason := context.Cause(p.ended); reason != nil && !errors.Is(reason, net.ErrClosed) {
			return nil, reason
		}
		if errors.Is(err, sctp.ErrAssociationClosedBeforeConn) {
			return nil, errors.New("the peer refused the association")
		}
		return nil, err
	}
	return newUserlandConn(p, association)
}

type userlandListener struct {
	demux      *demux
	address    Address
	accepted   chan Conn
	slots      chan struct{}
	handshakes sync.WaitGroup
	closed     context.Context
	close      context.CancelFunc
	closeOnce  sync.Once
}

func listenUserland(a Address, open func(netip.AddrPort) (socket, error)) (Listener, error) {
	_, at, err := a.ends(context.Background())
	if err != nil {
		return nil, err
	}
	s, err := open(at)
	if err != nil {
		return nil, err
	}
	a.Port = s.localAddr().Port()
	l := &userlandListener{demux: newDemux(s, a.SCTPPort), address: a, accepted: make(chan Conn), slots: make(chan struct{}, maxHandshakes)}
	l.closed, l.close = context.WithCancel(context.Background())
	l.demux.accepting, l.demux.onInit = true, l.admit
	go l.demux.run()
	return l, nil
}

func (l *userlandListener) admit(p *path) bool {
	select {
	case l.slots <- struct{}{}:
	default:
		return false
	}
	l.handshakes.Go(func() {
		defer func() { <-l.slots }()
		conn, err := l.handshake(p)
		if err != nil {
			return
		}
		select {
		case l.accepted <- conn:
		case <-l.closed.Done():
			conn.Abort()
		}
	})
	return true
}

func (l *userlandListener) handshake(p *path) (Conn, error) {
	ctx, cancel := context.WithTimeout(l.closed, handshakeTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { p.fail(net.ErrClosed) })()
	association, err := sctp.ServerWithOptions(pionConfig(p), sctp.WithEnableInterleaving(false), sctp.WithRTOMin(rtoMin))
	if err != nil {
		p.Close()
		return nil, err
	}
	l.demux.supersede(p)
	return newUserlandConn(p, association)
}

func (l *userlandListener) Address() Address { return l.address }

func (l *userlandListener) Accept() (Conn, error) {
	select {
	case conn := <-l.accepted:
		return conn, nil
	case <-l.closed.Done():
		return nil, net.ErrClosed
	}
}

func (l *userlandListener) Close() {
	l.closeOnce.Do(func() {
		l.demux.mu.Lock()
		l.demux.accepting = false
		l.demux.mu.Unlock()
		l.close()
		l.handshakes.Wait()
		l.demux.release()
	})
}

type userlandConn struct {
	endpoints
	path        *path
	association *sctp.Association
	outbound    []*sctp.Stream
	drained     chan struct{}
	closing     atomic.Bool
}

func newUserlandConn(p *path, association *sctp.Association) (Conn, error) {
	p.established.Store(true)
	c := &userlandConn{path: p, association: association, drained: make(chan struct{}, 1)}
	c.local, c.remote = p.demux.socket.localAddr(), *p.to.Load()
	if p.demux.raw {
		c.remote = netip.AddrPortFrom(c.remote.Addr(), p.remotePort)
	}
	for id := range uint16(p.streams.Load()) {
		stream, err := association.OpenStream(id, ppidM3UA)
		if err != nil {
			c.Abort()
			return nil, errPeerClosed
		}
		stream.SetBufferedAmountLowThreshold(sendBuffer / 2)
		stream.OnBufferedAmountLow(func() {
			select {
			case c.drained <- struct{}{}:
			default:
			}
		})
		c.outbound = append(c.outbound, stream)
	}
	return c, nil
}

func (c *userlandConn) Streams() int { return len(c.outbound) }

func (c *userlandConn) Send(batch ...Message) error {
	for _, m := range batch {
		if err := checkStream(m, len(c.outbound)); err != nil {
			return err
		}
		stream := c.outbound[m.Stream]
		for stream.BufferedAmount() > sendBuffer {
			select {
			case <-c.drained:
			case <-c.path.ended.Done():
				return c.explain(context.Cause(c.path.ended))
			}
		}
		if _, err := stream.WriteSCTP(m.Data, ppidM3UA); err != nil {
			return err
		}
	}
	return nil
}

// Receive needs a goroutine for each stream, because that is how pion delivers.
func (c *userlandConn) Receive(handle func(Message)) error {
	var (
		readers sync.WaitGroup
		mu      sync.Mutex
		ended   error
	)
	deliver := func(m Message) {
		mu.Lock()
		defer mu.Unlock()
		handle(m)
	}
	start := func(stream *sctp.Stream) {
		readers.Go(func() {
			err := c.readStream(stream, deliver)
			mu.Lock()
			defer mu.Unlock()
			ended = cmp.Or(ended, err)
		})
	}
	for _, stream := range c.outbound {
		start(stream)
	}
	for {
		stream, err := c.association.AcceptStream()
		if err != nil {
			break
		}
		if id := stream.StreamIdentifier(); id >= inboundStreams {
			c.path.fail(fmt.Errorf("the peer sent on stream %d, but was granted %d", id, inboundStreams))
		} else if int(id) >= len(c.outbound) {
			start(stream)
		}
	}
	readers.Wait()
	c.path.fail(c.explain(ended))
	return c.explain(context.Cause(c.path.ended), ended)
}

func (c *userlandConn) readStream(stream *sctp.Stream, deliver func(Message)) error {
	buffer := make([]byte, 2048)
	for {
		n, _, err := stream.ReadSCTP(buffer)
		switch {
		case err == nil:
			deliver(Message{stream.StreamIdentifier(), buffer[:n]})
		case errors.Is(err, io.EOF):
			c.path.fail(fmt.Errorf("the peer reset stream %d", stream.StreamIdentifier()))
			return err
		case !errors.Is(err, io.ErrShortBuffer):
			return err
		case len(buffer) < MaxMessageSize:
			buffer = make([]byte, MaxMessageSize)
		default:
			c.path.fail(errTooLong)
			return err
		}
	}
}

// explain picks the first error that says more than "closed", and puts it in SCTP's terms.
func (c *userlandConn) explain(errs ...error) error {
	for _, err := range errs {
		if errors.Is(err, sctp.ErrChunk) {
			return errPeerAborted
		}
		if err != nil && !errors.Is(err, net.ErrClosed) {
			return err
		}
	}
	if c.closing.Load() {
		return net.ErrClosed
	}
	return errPeerClosed
}

func (c *userlandConn) Close() {
	c.closing.Store(true)
	ctx, cancel := context.WithTimeout(c.path.ended, closeTimeout)
	defer cancel()
	if err := c.association.Shutdown(ctx); errors.Is(err, sctp.ErrShutdownNonEstablished) {
		<-ctx.Done() // the peer is shutting down too, or has gone
	}
	c.Abort()
}

// Abort sends nothing once the association has ended.
func (c *userlandConn) Abort() {
	c.closing.Store(true)
	if c.path.ended.Err() == nil {
		c.association.Abort("")
	}
	c.association.Close()
}
