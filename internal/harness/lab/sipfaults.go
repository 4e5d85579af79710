package lab

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/number"
	"github.com/sinlab/sinlab/internal/sipstack"
)

// SIPFaults is what befalls the datagrams between a phone and the proxy, both ways.
// The shares are from 0 to 1, and apply to the first transmission of each message.
type SIPFaults struct {
	// Seed decides which messages are hit. Timing plays no part in that.
	Seed uint64
	// Drop spares provisional responses, which SIP does not repeat.
	Drop      float64
	Duplicate float64
	// Reorder holds messages back, so that those just behind overtake them.
	Reorder float64
	// Delay is added to every datagram.
	Delay time.Duration
}

const (
	// holdBack is well under T1, so that it brings no retransmission by itself.
	holdBack = 100 * time.Millisecond
	// While a message is missing and nothing has happened for a lull, our own nodes skip a stride of SIP time.
	lull, stride = 2 * time.Millisecond, 500 * time.Millisecond
	// longestRepeat is T2. What has not been repeated by then is not going to be.
	longestRepeat = 4 * time.Second
	// However slow the machine, skipping must expire neither a transaction (32 s) nor a registration.
	maxSkipInTransaction = 20 * time.Second
	maxSkipInRun         = registrationSeconds * time.Second / 2
)

// sipFaults disturbs a run's SIP links. A nil one does nothing.
type sipFaults struct {
	run *Run
	// clock is that of our own proxies. With a device it is nil: time is real.
	clock *clock.Clock

	mu sync.Mutex
	// links has the faults by phone, and under "" those of all other phones.
	links map[number.Number]SIPFaults
	seen  map[datagram]bool
	// met counts the distinct messages of each kind.
	met map[datagramKind]int
	// missing says until when each message that was lost or held is waited for.
	missing map[datagram]time.Time
	// skipped is the time skipped in the run, and lately the part since the call last came to rest.
	skipped, lately time.Duration
}

type datagramKind struct {
	phone  number.Number
	sent   bool
	method sip.RequestMethod
	status int
}

// datagram is what a message and its retransmissions have in common.
type datagram struct {
	datagramKind
	callID, branch string
	sequence       uint32
}

// DisturbSIP sets the faults of the given phones' links or, with none, of all others.
// It must come before the first call, and has no effect on lines.
func (r *Run) DisturbSIP(faults SIPFaults, phones ...number.Number) {
	if r.call != nil {
		r.Abort(errors.New("SIP faults must be set before the first call"))
	}
	if r.sipFaults == nil {
		r.sipFaults = &sipFaults{
			run: r, links: map[number.Number]SIPFaults{},
			seen: map[datagram]bool{}, met: map[datagramKind]int{}, missing: map[datagram]time.Time{},
		}
		if !r.path.foreign {
			r.sipFaults.clock = r.lab.sipClock
		}
	}
	if len(phones) == 0 {
		phones = []number.Number{""}
	}
	for _, n := range phones {
		r.sipFaults.links[n] = faults
	}
}

// disturb puts the faults between a phone's stack and the wire.
func (f *sipFaults) disturb(n number.Number, stack *sipstack.Config) {
	if f == nil {
		return
	}
	faults, own := f.links[n]
	if !own {
		faults = f.links[""]
	}
	tap := stack.Tap
	stack.Clock = f.clock
	stack.Tap = func(packet sipstack.Packet) {
		packet.Time = time.Now() // as in the capture's other packets
		f.arrived(n, packet)
		tap(packet)
	}
	stack.Filter = func(packet sipstack.Packet) []sipstack.Delivery {
		if packet.Message == nil || housekeeping(packet) || packet.From.Transport != sipstack.UDP {
			return packet.Pass()
		}
		deliveries, fate := f.decide(faults, identify(n, packet), packet.Raw)
		f.run.update(func() {
			if fate != "" {
				direction := map[bool]string{true: "outgoing", false: "incoming"}[packet.Sent]
				f.run.remark(trace.Note, trace.Lane(n), fmt.Sprintf("%s %s is %s", direction, sipLabel(packet.Message), fate))
			}
		})
		return deliveries
	}
}

func identify(n number.Number, packet sipstack.Packet) datagram {
	m := packet.Message
	d := datagram{datagramKind: datagramKind{n, packet.Sent, m.CSeq().MethodName, 0}, callID: m.CallID().Value(), sequence: m.CSeq().SeqNo}
	if res, isResponse := m.(*sip.Response); isResponse {
		d.status = res.StatusCode
	}
	// The ACK of a 2xx may have a new branch each time.
	if d.method != sip.ACK {
		d.branch, _ = sipstack.Param(m.Via().Params, "branch")
	}
	return d
}

func (f *sipFaults) decide(faults SIPFaults, d datagram, raw []byte) (deliveries []sipstack.Delivery, fate string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delivery := sipstack.Delivery{Raw: raw, Delay: faults.Delay}
	if f.seen[d] {
		return []sipstack.Delivery{delivery}, ""
	}
	f.seen[d] = true
	f.met[d.datagramKind]++
	dice := sha256.Sum256(fmt.Append(nil, faults.Seed, d.datagramKind, f.met[d.datagramKind]))
	hits := func(die int, share float64) bool {
		return float64(binary.BigEndian.Uint32(dice[4*die:])) < share*(math.MaxUint32+1)
	}
	switch provisional := d.status/100 == 1; {
	case hits(0, faults.Drop) && !provisional:
		fate = "lost"
	case hits(1, faults.Reorder):
		delivery.Delay += holdBack
		deliveries, fate = []sipstack.Delivery{delivery}, "held back"
	case hits(2, faults.Duplicate):
		deliveries, fate = []sipstack.Delivery{delivery, delivery}, "duplicated"
	default:
		deliveries = []sipstack.Delivery{delivery}
	}
	if deliveries == nil || delivery.Delay > 0 {
		f.missing[d] = f.clock.Now().Add(delivery.Delay + longestRepeat)
	}
	return deliveries, fate
}

func (f *sipFaults) arrived(n number.Number, packet sipstack.Packet) {
	if packet.Message != nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.missing, identify(n, packet))
	}
}

func (f *sipFaults) anyMissing() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := f.clock.Now()
	maps.DeleteFunc(f.missing, func(_ datagram, until time.Time) bool { return !now.Before(until) })
	return len(f.missing) > 0
}

// stalled fires after a lull, if a message is missing.
func (f *sipFaults) stalled() <-chan time.Time {
	if f == nil || !f.anyMissing() {
		return nil
	}
	return time.After(lull)
}

// skip brings on the timers that make up for a missing message. Past the limits, real time does.
func (f *sipFaults) skip() {
	if f.clock != nil && f.lately < maxSkipInTransaction && f.skipped < maxSkipInRun {
		f.skipped, f.lately = f.skipped+stride, f.lately+stride
		f.clock.Advance(stride)
	}
}

// awaitDelayedSIP waits for what the faults have held up, since no barrier would come after it.
func (r *Run) awaitDelayedSIP() {
	if f := r.sipFaults; f != nil {
		r.wait(r.lab.config.Patience+r.faultAllowance(), func() bool { return !f.anyMissing() })
		f.lately = 0
	}
}

// faultAllowance is the real time that faults may add to a device's step.
func (r *Run) faultAllowance() (allowance time.Duration) {
	// A call that is forwarded five times puts up to this many questions in one step.
	const maxQuestions = 18
	if !r.path.foreign {
		return 0
	}
	allowance = maxQuestions * r.scpDelay
	if r.sipFaults != nil && slices.ContainsFunc(slices.Collect(maps.Values(r.sipFaults.links)), func(f SIPFaults) bool { return f.Drop > 0 || f.Delay > 0 }) {
		allowance += maxSkipInTransaction
	}
	return allowance
}
