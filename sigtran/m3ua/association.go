package m3ua

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sinlab/sinlab/sigtran/transport"
)

// aspState is an ASP's state, §4.3.1.
type aspState uint8

const (
	aspDown aspState = iota
	aspInactive
	aspActive
)

// Association is a node's association with one peer.
type Association struct {
	node       *Node
	conn       transport.Conn
	dataStream uint16
	ended      context.Context
	cancel     context.CancelCauseFunc
	wake       chan struct{} // tells the writer of a message
	// handling is set while a callback holds up our reading, which is not the peer's silence.
	handling atomic.Bool
	incoming Message // reused by receive

	// The rest is guarded by node.mu.
	queue   queue
	aborted bool
	heard   bool
	// everActive tells a peer worth dialling again at once from one that only turns us away.
	everActive bool
	lastBeat   uint64
	pings      map[uint64]chan struct{}

	own  ownASP
	peer peerASP
	// destinations is what the peer said of point codes, latest first.
	destinations []destination
}

// RemoteAddr returns the peer's address.
func (a *Association) RemoteAddr() netip.AddrPort { return a.conn.RemoteAddr() }

// serve runs an association to its end, and reports whether it was ever active.
func (n *Node) serve(conn transport.Conn) bool {
	a := &Association{node: n, conn: conn, wake: make(chan struct{}, 1), pings: map[uint64]chan struct{}{}}
	a.ended, a.cancel = context.WithCancelCause(context.Background())
	if conn.Streams() > 1 {
		a.dataStream = 1
	}
	if !n.admit(a) {
		conn.Abort()
		return false
	}
	var helpers sync.WaitGroup
	written := make(chan struct{})
	helpers.Go(func() {
		defer close(written)
		a.write()
	})
	helpers.Go(func() {
		a.supervise()
		a.release(written)
	})
	err := conn.Receive(a.receive)

	n.mu.Lock()
	a.end(err)
	a.announceDown(a.loss())
	n.unlock()
	helpers.Wait()
	return a.everActive
}

func (n *Node) admit(a *Association) bool {
	n.mu.Lock()
	defer n.unlock()
	if n.closed.Err() != nil {
		return false
	}
	if len(n.associations) >= MaxAssociations {
		n.report(fmt.Errorf("m3ua: refused %v: there are %d associations already", a.RemoteAddr(), MaxAssociations))
		return false
	}
	n.associations = append(n.associations, a)
	if a.conn.Streams() == 1 {
		a.deviate("the peer granted only stream 0, so DATA must go on it")
	}
	a.own.context = n.config.RoutingContext
	a.advance()
	return true
}

// end takes the association out of service. What is queued is still written.
func (a *Association) end(reason error) {
	if a.ended.Err() != nil {
		return
	}
	a.cancel(reason)
	n := a.node
	n.associations = slices.DeleteFunc(n.associations, func(other *Association) bool { return other == a })
	n.absence = a.loss()
	a.own.state = aspDown
	a.peerDown(true)
}

func (a *Association) abort(reason error) {
	a.aborted = a.aborted || a.ended.Err() == nil
	a.end(reason)
}

func (a *Association) loss() error {
	return fmt.Errorf("lost the association with %v: %w", a.RemoteAddr(), context.Cause(a.ended))
}

// release closes the transport once the association has ended.
func (a *Association) release(written <-chan struct{}) {
	a.node.mu.Lock()
	aborted := a.aborted
	a.node.mu.Unlock()
	if !aborted {
		select {
		case <-written:
			a.conn.Close()
			return
		case <-time.After(farewellTimeout):
		}
	}
	a.conn.Abort()
}

func (a *Association) announceDown(reason error) {
	if onDown := a.node.config.OnDown; onDown != nil {
		a.node.afterUnlock = append(a.node.afterUnlock, func() { onDown(a, reason) })
	}
}

// active reports whether DATA may be sent.
func (a *Association) active() bool {
	if a.node.config.Role == DoubleIPSP {
		return a.own.state == aspActive && a.peer.state == aspActive
	}
	return a.own.state == aspActive || a.peer.state == aspActive
}

// inactivity says why the association is not active.
func (a *Association) inactivity() error {
	switch {
	case a.ended.Err() != nil:
		return fmt.Errorf("%w: %w", ErrNoAssociation, a.loss())
	case a.own.obstacle != nil:
		return fmt.Errorf("%w: %v %w", ErrNotActive, a.RemoteAddr(), a.own.obstacle)
	case a.own.awaiting:
		return fmt.Errorf("%w: %v has not answered %v", ErrNotActive, a.RemoteAddr(), a.own.request)
	case a.peer.state == aspDown:
		return fmt.Errorf("%w: %v has not sent ASPUP", ErrNotActive, a.RemoteAddr())
	}
	return fmt.Errorf("%w: %v has not sent ASPAC", ErrNotActive, a.RemoteAddr())
}

// supervise runs T(ack) and T(beat) until the association ends.
func (a *Association) supervise() {
	config := &a.node.config
	retries, beats := time.Tick(config.AckTimeout), time.Tick(config.Heartbeat)
	for silence := 0; ; {
		select {
		case <-a.ended.Done():
			return
		case <-retries:
			a.node.mu.Lock()
			a.retry()
			a.audit()
		case <-beats:
			a.node.mu.Lock()
			if silence++; a.heard || a.handling.Load() {
				silence, a.heard = 0, false
			}
			a.checkAlive(silence)
		}
		a.node.unlock()
	}
}

// checkAlive acts on a silence of so many T(beat), §4.3.4.6. Any message ends a
// silence, so a peer is not given up for being slow to answer one BEAT.
func (a *Association) checkAlive(silence int) {
	const unansweredBeats = 2
	switch {
	case silence > unansweredBeats:
		a.abort(fmt.Errorf("the peer was silent for %v", time.Duration(silence)*a.node.config.Heartbeat))
	case silence > 0 && (a.own.state != aspDown || a.peer.state != aspDown):
		a.beat(0)
	}
}

func (a *Association) beat(stream uint16) (token uint64) {
	a.lastBeat++
	a.sendOn(stream, &Message{Type: BEAT, HeartbeatData: binary.BigEndian.AppendUint64(nil, a.lastBeat)})
	return a.lastBeat
}

func (a *Association) onBeatAck(m *Message) {
	if len(m.HeartbeatData) != 8 {
		a.deviate("BEAT ACK does not echo the Heartbeat Data")
		return
	}
	token := binary.BigEndian.Uint64(m.HeartbeatData)
	if answered := a.pings[token]; answered != nil {
		close(answered)
		delete(a.pings, token)
	}
}

func (a *Association) ping(ctx context.Context, stream uint16) error {
	answered := make(chan struct{})
	a.node.mu.Lock()
	token := a.beat(stream)
	a.pings[token] = answered
	a.node.unlock()
	defer func() {
		a.node.mu.Lock()
		defer a.node.mu.Unlock()
		delete(a.pings, token)
	}()
	select {
	case <-answered:
		return nil
	case <-a.ended.Done():
		return a.loss()
	case <-ctx.Done():
		return fmt.Errorf("%v has not answered BEAT: %w", a.RemoteAddr(), ctx.Err())
	}
}

// withdraw ends the association in order, §4.9.
func (a *Association) withdraw() {
	ctx, cancel := context.WithTimeout(a.ended, farewellTimeout)
	defer cancel()
	n := a.node
	n.mu.Lock()
	up := a.own.state != aspDown || a.peer.state != aspDown
	n.mu.Unlock()
	// The peer must have our DATA before an ASPIA on another stream overtakes it.
	if up && a.ping(ctx, a.dataStream) == nil {
		n.mu.Lock()
		down := a.goDown()
		n.unlock()
		if down == nil {
			_ = a.ping(ctx, 0) // hastens the SACK that a shutdown waits for
		} else {
			select {
			case <-down:
			case <-ctx.Done():
			}
		}
	}
	n.mu.Lock()
	a.end(ErrClosed)
	n.unlock()
}

func (a *Association) tap(outgoing bool, m transport.Message) {
	if tap := a.node.config.Tap; tap != nil {
		tap(Frame{time.Now(), outgoing, a.conn.LocalAddr(), a.conn.RemoteAddr(), m.Stream, bytes.Clone(m.Data)})
	}
}

func (a *Association) report(format string, args ...any) {
	a.node.report(fmt.Errorf("m3ua: %v %w", a.RemoteAddr(), fmt.Errorf(format, args...)))
}

func (a *Association) deviate(what string) {
	if onDeviation := a.node.config.OnDeviation; onDeviation != nil {
		a.node.afterUnlock = append(a.node.afterUnlock, func() { onDeviation(what) })
	}
}
