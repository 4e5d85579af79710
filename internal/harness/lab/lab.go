package lab

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/scp"
)

// Lab is a set of running nodes. It does one run at a time.
type Lab struct {
	config Config
	// clock drives the call-model timers of the lab's own nodes, and sipClock their SIP timers.
	clock, sipClock *clock.Clock
	scps            []*scp.SCP
	notifier        *notifierNode
	paths           map[verdict.Side]*path
	tls             *tls.Config
	// closers stop the nodes, last first.
	closers []func()
	// current is the run to which the taps report.
	current atomic.Pointer[Run]

	mu sync.Mutex
	// lanes names the SIP nodes by their addresses.
	lanes map[netip.AddrPort]trace.Lane
}

// path is the nodes that one side's calls go through.
type path struct {
	callers, callees attachment
	links            []*link
	nodes            []node
	// foreign is set if a node's timers cannot be skipped.
	foreign bool
	// preamble holds the packets that brought the links up, for the first run's capture.
	preamble []capture.Record
}

// node is a switch or proxy of our own.
type node struct {
	lane trace.Lane
	// held waits until the node has handled all that it has received.
	held func() (calls, dialogues int)
}

// Start brings up the nodes of the given sides, and waits until their links are active.
func Start(ctx context.Context, config Config, sides ...verdict.Side) (*Lab, error) {
	config.Patience = cmp.Or(config.Patience, DefaultPatience)
	if config.Now.IsZero() {
		config.Now = time.Now()
	}
	l := &Lab{config: config, clock: clock.New(), sipClock: clock.New(), paths: map[verdict.Side]*path{}, lanes: map[netip.AddrPort]trace.Lane{}}
	// Only a foreign SCP can leave a call waiting without the scenario knowing.
	if config.SCP == "" {
		l.clock = clock.Stopped()
	}
	l.clock.OnStart = func() { l.tell(func(*Run) {}) }
	ctx, cancel := context.WithTimeout(ctx, config.Patience)
	defer cancel()
	if err := l.startNotifier(); err != nil {
		l.Close()
		return nil, err
	}
	for _, side := range sides {
		p := &path{}
		l.paths[side] = p
		if err := l.build(ctx, side, p); err != nil {
			l.Close()
			return nil, err
		}
	}
	return l, nil
}

// Close stops every node.
func (l *Lab) Close() {
	for _, stop := range slices.Backward(l.closers) {
		stop()
	}
	l.closers = nil
}

// Transport says in words what carries INAP.
func (l *Lab) Transport() string {
	for _, side := range []verdict.Side{verdict.SIP, verdict.PSTN} {
		if p := l.paths[side]; p != nil {
			return p.links[0].tapped().Transport()
		}
	}
	return ""
}

// tell gives the current run, if there is one, an observation under its lock.
func (l *Lab) tell(observe func(*Run)) {
	if r := l.current.Load(); r != nil {
		r.update(func() { observe(r) })
	}
}

func (l *Lab) newSCP() (*scp.SCP, error) {
	config := scp.Config{Data: l.config.Network.Data, Now: l.timeOfDay}
	if l.notifier != nil {
		config.Monitor = l.notifier.Monitor()
	}
	server, err := scp.New(config)
	if err != nil {
		return nil, fmt.Errorf("the network's services: %w", err)
	}
	l.scps = append(l.scps, server)
	return server, nil
}

func (l *Lab) timeOfDay() time.Time {
	now := l.config.Now
	l.tell(func(r *Run) { now = r.now })
	return now
}

func (l *Lab) nameLane(addr netip.AddrPort, lane trace.Lane) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lanes[addr] = lane
}

func (l *Lab) laneOf(addr netip.AddrPort, otherwise trace.Lane) trace.Lane {
	l.mu.Lock()
	defer l.mu.Unlock()
	return cmp.Or(l.lanes[addr], otherwise)
}
