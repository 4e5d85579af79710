package transport

import (
	"errors"
	"net"
	"net/netip"
	"sync"
)

var errPeerRestarted = errors.New("the peer restarted")

// demux shares a socket among userland associations. It routes by verification
// tag, so a restarted peer gets a new association and the other addresses of a
// multi-homed peer reach the old one.
type demux struct {
	socket socket
	// port is our SCTP port; 0 answers on any.
	port uint16
	raw  bool
	// onInit starts the association that a new path asks for, or reports that there is no room.
	onInit func(*path) bool
	done   chan struct{}

	mu        sync.Mutex
	accepting bool
	byPeer    map[peerKey]*path
	byTag     map[uint32]*path
	// users counts the paths and the listener; the last to leave closes the socket.
	users int
}

// peerKey identifies an association by what its peer chose.
type peerKey struct {
	ip   netip.Addr
	port uint16
	tag  uint32
}

func newDemux(s socket, port uint16) *demux {
	_, raw := s.(rawSocket)
	if raw {
		port = s.localAddr().Port()
	}
	return &demux{
		socket: s, port: port, raw: raw, done: make(chan struct{}), users: 1,
		byPeer: map[peerKey]*path{}, byTag: map[uint32]*path{},
	}
}

// run reads until the socket closes.
func (d *demux) run() {
	defer close(d.done)
	buffer := make([]byte, 1<<16)
	for {
		n, from, err := d.socket.read(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err == nil:
			d.route(buffer[:n], from)
		case d.onInit == nil:
			// A dialler's socket has one peer, so the error is about that peer.
			d.failWhere(cause(err), func(*path) bool { return true })
		}
	}
}

func (d *demux) route(p packet, from netip.AddrPort) {
	if !p.valid() {
		return
	}
	ours := d.port == 0 || p.destinationPort() == d.port
	if d.raw && !ours {
		return
	}
	if ours {
		if to := d.find(p, from); to != nil {
			to.deliver(p)
			return
		}
	}
	if answer := p.refusal(); answer != nil {
		_ = d.socket.write(answer, from) // the peer will ask again
	}
}

// find returns the path that a packet belongs to, which for an INIT may be new.
func (d *demux) find(p packet, from netip.AddrPort) *path {
	d.mu.Lock()
	defer d.mu.Unlock()
	first := p.first()
	if first.reflectsTag() {
		return d.byPeer[peerKey{from.Addr(), p.sourcePort(), p.tag()}]
	}
	if first.kind() == chunkInit {
		if known := d.byPeer[peerKey{from.Addr(), p.sourcePort(), first.initiateTag()}]; known != nil || !d.accepting {
			return known
		}
		fresh := newPath(d, from, p.destinationPort(), p.sourcePort())
		if !d.onInit(fresh) {
			return nil
		}
		d.users++
		d.learnPeer(fresh, first)
		return fresh
	}
	to := d.byTag[p.tag()]
	if to == nil || to.remotePort != p.sourcePort() || to.localPort != p.destinationPort() {
		return nil
	}
	if first.kind() == chunkInitAck && to.peer.tag == 0 {
		d.learnPeer(to, first)
	}
	// RFC 6951 §5.4: follow the peer's UDP port, which a NAT may change.
	if known := to.to.Load(); *known != from && known.Addr() == from.Addr() {
		to.to.Store(new(from))
	}
	return to
}

// learnPeer notes the peer's INIT or INIT ACK. The caller holds d.mu.
func (d *demux) learnPeer(p *path, init chunk) {
	p.peer.tag = init.initiateTag()
	p.streams.Store(uint32(min(outboundStreams, init.streamsIn())))
	d.byPeer[p.peer] = p
}

// learnTag notes the tag that pion chose for our end.
func (d *demux) learnTag(p *path, tag uint32) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !p.removed {
		p.tag = tag
		d.byTag[tag] = p
	}
}

func (d *demux) failWhere(err error, match func(*path) bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, p := range d.byTag {
		if match(p) {
			p.fail(err)
		}
	}
}

// supersede ends the association that a newly established one replaces, RFC 9260 §5.2.4.
func (d *demux) supersede(fresh *path) {
	d.failWhere(errPeerRestarted, func(p *path) bool {
		return p != fresh && *p.to.Load() == *fresh.to.Load() && p.remotePort == fresh.remotePort && p.localPort == fresh.localPort
	})
}

func (d *demux) remove(p *path) {
	d.mu.Lock()
	p.removed = true
	delete(d.byPeer, p.peer)
	delete(d.byTag, p.tag)
	d.mu.Unlock()
	d.release()
}

func (d *demux) release() {
	d.mu.Lock()
	d.users--
	last := d.users == 0
	d.mu.Unlock()
	if last {
		d.socket.close()
		<-d.done
	}
}
