package m3ua

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sinlab/sinlab/sigtran/transport"
)

// Why a node cannot send. Errors wrap these and say more.
var (
	ErrNoAssociation = errors.New("no association")
	ErrNotActive     = errors.New("the ASP is not active")
	ErrUnreachable   = errors.New("the destination is unavailable")
	ErrCongested     = errors.New("the peer is not reading fast enough")
	ErrClosed        = errors.New("the node is closed")
)

const (
	minBackOff  = 10 * time.Millisecond
	maxBackOff  = 500 * time.Millisecond
	dialTimeout = 3 * time.Second
	// farewellTimeout bounds each wait for the peer while an association is closed.
	farewellTimeout = 500 * time.Millisecond
)

// Node is a signalling process with its associations. Its methods are safe for concurrent use.
type Node struct {
	config    Config
	address   transport.Address
	listener  transport.Listener // nil if the node dials
	initiates bool
	closed    context.Context
	stop      context.CancelFunc
	closeOnce sync.Once
	running   sync.WaitGroup

	// mu guards the rest, and the state of every association and server.
	mu           sync.Mutex
	associations []*Association
	servers      []*server
	lastContext  uint32
	turn         uint  // spreads new traffic over the associations
	absence      error // why there is no association
	status       error
	changed      chan struct{} // closed when status changes
	unreported   []error       // statuses that OnStatus has yet to get
	reporting    bool
	afterUnlock  []func()
}

// Listen returns a node that accepts associations.
func Listen(address transport.Address, config Config) (*Node, error) {
	n, err := newNode(address, config, false)
	if err != nil {
		return nil, err
	}
	if n.listener, err = transport.Listen(address); err != nil {
		return nil, err
	}
	n.address = n.listener.Address()
	n.start(fmt.Errorf("no peer has connected to %v", n.address), n.accept)
	return n, nil
}

// Dial returns at once a node that keeps one association up, trying again at most
// half a second after each failure. It fails only if no attempt could succeed.
func Dial(address transport.Address, config Config) (*Node, error) {
	n, err := newNode(address, config, true)
	if err != nil {
		return nil, err
	}
	if err := transport.CanDial(address); err != nil {
		return nil, err
	}
	n.start(fmt.Errorf("%v has not answered yet", address), n.redial)
	return n, nil
}

func newNode(address transport.Address, config Config, dials bool) (*Node, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	n := &Node{config: config, address: address, changed: make(chan struct{})}
	n.initiates = config.Role == ASP || config.Role == DoubleIPSP || config.Role == IPSP && dials
	if config.Register && !n.initiates {
		return nil, errors.New("m3ua: only an ASP, or an IPSP that asks to become active, registers a routing key")
	}
	return n, nil
}

func (n *Node) start(absence error, connect func()) {
	n.closed, n.stop = context.WithCancel(context.Background())
	n.absence = absence
	n.status = n.currentStatus()
	n.running.Go(connect)
}

func (n *Node) accept() {
	for n.closed.Err() == nil {
		conn, err := n.listener.Accept()
		if err == nil {
			n.running.Go(func() { n.serve(conn) })
		} else if n.closed.Err() == nil {
			n.mu.Lock()
			n.report(fmt.Errorf("m3ua: accept on %v: %w", n.address, err))
			n.unlock()
			n.pause(maxBackOff)
		}
	}
}

func (n *Node) redial() {
	for backOff := minBackOff; n.closed.Err() == nil; backOff = min(2*backOff, maxBackOff) {
		ctx, cancel := context.WithTimeout(n.closed, dialTimeout)
		conn, err := transport.Dial(ctx, n.address)
		cancel()
		if err != nil {
			n.mu.Lock()
			n.absence = err
			n.unlock()
		} else if n.serve(conn) {
			backOff = minBackOff
		}
		n.pause(backOff)
	}
}

func (n *Node) pause(d time.Duration) {
	select {
	case <-time.After(d):
	case <-n.closed.Done():
	}
}

// Address returns the address dialled, or the one listened on with its real port.
func (n *Node) Address() transport.Address { return n.address }

// Status returns nil if an ASP is active, and otherwise why none is.
func (n *Node) Status() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.status
}

// WaitActive waits until an ASP is active. If ctx ends first, the error wraps both its error and the status.
func (n *Node) WaitActive(ctx context.Context) error {
	for {
		n.mu.Lock()
		status, changed := n.status, n.changed
		n.mu.Unlock()
		if status == nil || errors.Is(status, ErrClosed) {
			return status
		}
		if ctx.Err() != nil {
			return fmt.Errorf("%w (%w)", status, ctx.Err())
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

func (n *Node) currentStatus() error {
	switch {
	case n.closed.Err() != nil:
		return ErrClosed
	case len(n.associations) == 0:
		return fmt.Errorf("%w: %w", ErrNoAssociation, n.absence)
	case slices.ContainsFunc(n.associations, (*Association).active):
		return nil
	}
	return n.associations[0].inactivity()
}

// unlock ends a section that may have changed a state, and runs the callbacks
// that it caused. They run unlocked, so that they may send.
func (n *Node) unlock() {
	if status := n.currentStatus(); status != n.status && fmt.Sprint(status) != fmt.Sprint(n.status) { //nolint:errorlint // a short cut for two nils
		n.status = status
		close(n.changed)
		n.changed = make(chan struct{})
		if n.config.OnStatus != nil {
			n.unreported = append(n.unreported, status)
		}
	}
	callbacks, mustReport := n.afterUnlock, len(n.unreported) > 0 && !n.reporting
	n.afterUnlock, n.reporting = nil, n.reporting || mustReport
	n.mu.Unlock()
	for _, f := range callbacks {
		f()
	}
	for mustReport {
		n.mu.Lock()
		statuses := n.unreported
		mustReport = len(statuses) > 0
		n.unreported, n.reporting = nil, mustReport
		n.mu.Unlock()
		for _, status := range statuses {
			n.config.OnStatus(status)
		}
	}
}

func (n *Node) report(err error) {
	if n.config.OnError != nil {
		n.afterUnlock = append(n.afterUnlock, func() { n.config.OnError(err) })
	}
}

// Ping sends BEAT behind the DATA on every active association and waits for the
// answers. A peer of this package has by then handled all that was sent before,
// and what its OnData sent back has been handled here. Do not call it from a callback.
func (n *Node) Ping(ctx context.Context) error {
	n.mu.Lock()
	status := n.status
	active := slices.DeleteFunc(slices.Clone(n.associations), func(a *Association) bool { return !a.active() })
	n.mu.Unlock()
	errs := []error{status}
	for _, a := range active {
		errs = append(errs, a.ping(ctx, a.dataStream))
	}
	return errors.Join(errs...)
}

// DropAssociations aborts every association, as a fault would. Peers may connect again, and a node that dials does.
func (n *Node) DropAssociations() {
	n.mu.Lock()
	defer n.unlock()
	for _, a := range slices.Clone(n.associations) {
		a.abort(errors.New("dropped on request"))
	}
}

// Close delivers what is queued, takes the ASPs down and ends every association and
// goroutine. A peer that does not answer delays it by at most a second and a half.
func (n *Node) Close() {
	n.closeOnce.Do(func() {
		n.mu.Lock()
		n.stop()
		for _, a := range n.associations {
			n.running.Go(a.withdraw)
		}
		n.unlock()
		if n.listener != nil {
			n.listener.Close()
		}
		n.running.Wait()
	})
}
