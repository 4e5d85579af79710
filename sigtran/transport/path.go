package transport

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// pionPort is the port that pion takes both ends to have.
	pionPort = 5000
	// pionPacketLimit is the size of pion's read buffer.
	pionPacketLimit = 8192
	// pathBacklog is how many packets may wait for pion; SCTP recovers those dropped beyond it.
	pathBacklog = 1024
	// probeInterval is how often a dialler sends HEARTBEAT. A userland peer that is killed
	// tells nobody, and without this the next call would be the one to find out.
	probeInterval = time.Second
)

var packetPool = sync.Pool{New: func() any { return new(packet) }}

// path is one association's share of a socket, as the net.Conn that pion wants.
type path struct {
	demux                 *demux
	to                    atomic.Pointer[netip.AddrPort]
	localPort, remotePort uint16
	streams               atomic.Uint32
	inbox                 chan *packet
	ended                 context.Context
	fail                  context.CancelCauseFunc
	closeOnce             sync.Once
	// probes ticks on a dialler's path, and counts once the association is established.
	probes      <-chan time.Time
	established atomic.Bool

	// Guarded by demux.mu.
	peer    peerKey
	tag     uint32
	removed bool
}

func newPath(d *demux, to netip.AddrPort, localPort, remotePort uint16) *path {
	p := &path{
		demux: d, localPort: localPort, remotePort: remotePort,
		inbox: make(chan *packet, pathBacklog), peer: peerKey{ip: to.Addr(), port: remotePort},
	}
	p.to.Store(&to)
	p.streams.Store(outboundStreams)
	p.ended, p.fail = context.WithCancelCause(context.Background())
	return p
}

// deliver queues a packet for pion. On loopback a kernel bundles more than pion
// can read at once, so such a packet goes in as several.
func (p *path) deliver(in packet) {
	if p.ended.Err() != nil {
		return
	}
	if len(in) <= pionPacketLimit {
		p.enqueue(in, nil)
		return
	}
	for c := range in.chunks() {
		if packetHeaderSize+len(c) > pionPacketLimit {
			p.fail(fmt.Errorf("the peer sent a chunk of %d octets; userland SCTP takes packets of at most %d", len(c), pionPacketLimit))
			return
		}
		p.enqueue(in[:packetHeaderSize], c)
	}
}

func (p *path) enqueue(head packet, tail chunk) {
	copied := packetPool.Get().(*packet)
	*copied = append(append((*copied)[:0], head...), tail...)
	select {
	case p.inbox <- copied:
	default:
		packetPool.Put(copied)
	}
}

func (p *path) Read(b []byte) (int, error) {
	for {
		select {
		case in := <-p.inbox:
			n := copy(b, forPion(b[:0], *in))
			packetPool.Put(in)
			return n, nil
		case <-p.probes:
			p.probe()
		case <-p.ended.Done():
			// What came before the end is still read: it may be the peer's last message.
			if len(p.inbox) == 0 {
				return 0, context.Cause(p.ended)
			}
		}
	}
}

// probe draws an ABORT from a peer that has restarted, or an error from a host where it is gone.
func (p *path) probe() {
	if p.established.Load() {
		p.demux.mu.Lock()
		tag := p.peer.tag
		p.demux.mu.Unlock()
		const infoParameter = 1
		p.send(newPacket(tag, chunkHeartbeat, 0, 0, 12, 0, infoParameter, 0, 8, 0, 0, 0, 0))
	}
}

// forPion appends to b the packet as pion can take it.
func forPion(b []byte, in packet) packet {
	out := packet(append(b, in[:packetHeaderSize]...))
	for c := range in.chunks() {
		switch {
		case c.kind() == chunkInit && len(c) >= initSize:
			// pion refuses the address parameters that a kernel sends, and we use none of the others.
			binary.BigEndian.PutUint16(c[2:], initSize)
			out = append(out, c[:initSize]...)
		case c.kind() != chunkHeartbeatAck: // for which pion would drop the chunks bundled with it
			out = append(out, c...)
		}
	}
	out.seal(pionPort, pionPort)
	return out
}

// Write changes b in place: pion marshals each packet afresh.
func (p *path) Write(b []byte) (int, error) {
	out := packet(b)
	for c := range out.chunks() {
		switch {
		case c.isInit():
			c.setStreams(uint16(p.streams.Load()), inboundStreams)
			p.demux.learnTag(p, c.initiateTag())
		case c.isDataOn(0):
			// Management is rare, and a shutdown would wait 200 ms for its delayed SACK.
			c[1] |= flagSackImmediately
		}
	}
	p.send(out)
	return len(b), nil
}

func (p *path) send(out packet) {
	out.seal(p.localPort, p.remotePort)
	// Any other error is a lost packet, which SCTP sends again.
	if err := p.demux.socket.write(out, *p.to.Load()); errors.Is(err, syscall.ECONNREFUSED) {
		p.fail(cause(err))
	}
}

func (p *path) Close() error {
	p.closeOnce.Do(func() {
		p.fail(net.ErrClosed)
		p.demux.remove(p)
	})
	return nil
}

func (p *path) LocalAddr() net.Addr  { return net.UDPAddrFromAddrPort(p.demux.socket.localAddr()) }
func (p *path) RemoteAddr() net.Addr { return net.UDPAddrFromAddrPort(*p.to.Load()) }

// SetReadDeadline ends the path: pion sets one only to stop its own reader for good.
func (p *path) SetReadDeadline(time.Time) error {
	p.fail(net.ErrClosed)
	return nil
}

// SetWriteDeadline has nothing to do, since a datagram's write does not wait for the peer.
func (p *path) SetWriteDeadline(time.Time) error { return nil }

func (p *path) SetDeadline(t time.Time) error { return p.SetReadDeadline(t) }
