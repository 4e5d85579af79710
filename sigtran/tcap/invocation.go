package tcap

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// Invoke returns a component that invokes an operation, with a fresh invoke id, to
// be passed to Begin, Continue or End. The parameter may be nil. A reply is
// welcome for as long as the dialogue lasts.
func (d *Dialogue) Invoke(operation int32, parameter []byte) Component {
	return d.InvokeWithin(0, operation, parameter)
}

// InvokeWithin is Invoke with a timer that starts when the component is sent. If no
// last result, error or reject comes in time, the handler gets InvokeTimedOut and a
// later reply is rejected.
func (d *Dialogue) InvokeWithin(timeout time.Duration, operation int32, parameter []byte) Component {
	d.mu.Lock()
	defer d.mu.Unlock()
	return Component{Type: Invoke, InvokeID: d.invocations.allocate(), Code: operation, Parameter: parameter, timeout: timeout}
}

// Cancel forgets an invocation and stops its timer: TC-U-CANCEL. Nothing is sent.
func (d *Dialogue) Cancel(id InvokeID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.invocations.finish(id)
}

// invocations are the operations that we invoked and that may still get a reply
// (Q.774 §3.2.1.1.3).
type invocations struct {
	outstanding [4]uint64 // a bit for each legal id
	timed       []*timedInvocation
	last        InvokeID
}

type timedInvocation struct {
	id    InvokeID
	timer Timer
}

func (v *invocations) has(id InvokeID) bool {
	return id.legal() && v.outstanding[uint8(id)/64]>>(uint8(id)%64)&1 != 0
}

func (v *invocations) timerOf(id InvokeID) int {
	return slices.IndexFunc(v.timed, func(t *timedInvocation) bool { return t.id == id })
}

// allocate counts 1 to 127 and round again, as every peer can take those. Most
// operations never get a reply, so only a running timer keeps an id from reuse.
func (v *invocations) allocate() InvokeID {
	for range math.MaxInt8 {
		if v.last = v.last%math.MaxInt8 + 1; v.timerOf(v.last) < 0 {
			break
		}
	}
	return v.last
}

func (v *invocations) checkFree(components []Component) error {
	for i := range components {
		if c := &components[i]; c.Type == Invoke && v.timerOf(c.InvokeID) >= 0 {
			return fmt.Errorf("tcap: invoke id %d is still waiting for its reply", c.InvokeID)
		}
	}
	return nil
}

func (v *invocations) finish(id InvokeID) {
	if !v.has(id) {
		return
	}
	v.outstanding[uint8(id)/64] &^= 1 << (uint8(id) % 64)
	if i := v.timerOf(id); i >= 0 {
		v.timed[i].timer.Stop()
		v.timed = slices.Delete(v.timed, i, i+1)
	}
}

func (v *invocations) stopTimers() {
	for _, t := range v.timed {
		t.timer.Stop()
	}
	v.timed = nil
}

func (d *Dialogue) startInvocations(components []Component) {
	v := &d.invocations
	for i := range components {
		c := &components[i]
		if c.Type != Invoke {
			continue
		}
		v.outstanding[uint8(c.InvokeID)/64] |= 1 << (uint8(c.InvokeID) % 64)
		if c.timeout > 0 {
			t := &timedInvocation{id: c.InvokeID}
			t.timer = d.stack.config.AfterFunc(c.timeout, func() { d.expire(t) })
			v.timed = append(v.timed, t)
		}
	}
}

func (d *Dialogue) expire(t *timedInvocation) {
	d.mu.Lock()
	if !slices.Contains(d.invocations.timed, t) {
		d.mu.Unlock()
		return
	}
	d.invocations.finish(t.id)
	d.deliver(Indication{Event: InvokeTimedOut, InvokeID: t.id})
}

// admit matches a component with our invocations, or says why it is to be
// rejected (Q.774 §3.2.2.2).
func (v *invocations) admit(c *Component) (problem Problem, ok bool) {
	switch {
	case c.Type == Invoke:
		return UnrecognizedLinkedID, !c.Linked || v.has(c.LinkedID)
	case c.Type == Reject:
		// The other problem types are about our replies, whose ids are the peer's.
		if !c.NoInvokeID && c.Problem.Type() <= InvokeProblem {
			v.finish(c.InvokeID)
		}
	case !v.has(c.InvokeID) && c.Type == ReturnError:
		return ErrorUnrecognizedInvokeID, false
	case !v.has(c.InvokeID):
		return ResultUnrecognizedInvokeID, false
	case c.Type != ReturnResultNotLast:
		v.finish(c.InvokeID)
	}
	return 0, true
}

// indicate sorts the components of m into those for the user and those to reject.
func (d *Dialogue) indicate(event Event, m *reading) Indication {
	in := Indication{Event: event, Components: m.Components, Err: m.err, Message: &m.Message}
	for i := range m.Components {
		c := &m.Components[i]
		if problem, ok := d.invocations.admit(c); !ok {
			if in.Rejects == nil {
				in.Components = slices.Clone(m.Components[:i])
			}
			in.Rejects = append(in.Rejects, c.Reject(problem))
		} else if in.Rejects != nil {
			in.Components = append(in.Components, *c)
		}
	}
	if m.reject != nil {
		in.Rejects = append(in.Rejects, *m.reject)
	}
	// More would crowd the user's own components out of the next message.
	const maxRejects = 16
	d.rejects = append(d.rejects, in.Rejects[:min(len(in.Rejects), maxRejects-len(d.rejects))]...)
	return in
}
