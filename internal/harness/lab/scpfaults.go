package lab

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// SlowSCP makes the SCP take this long over each instruction from now on. Our own nodes skip the time.
func (r *Run) SlowSCP(delay time.Duration) {
	r.needOwnSCP()
	r.update(func() { r.scpDelay = delay })
}

// delayInstruction holds up a message of a slow SCP for which a call waits.
func (l *Lab) delayInstruction(k *link, frame sigtran.TCAPFrame, pass func([]byte) error) error {
	r := l.current.Load()
	var delay time.Duration
	if r != nil && frame.Outgoing {
		r.update(func() { delay = r.lateness(k, frame.Data) })
	}
	switch {
	case delay == 0:
	case r.path.foreign:
		// The association must go on reading meanwhile. By then it may be gone, as for any slow SCP.
		time.AfterFunc(delay, func() { _ = pass(frame.Data) })
		return nil
	default:
		l.clock.Advance(delay)
	}
	return pass(frame.Data)
}

// lateness returns how long the SCP takes over a message. An instruction that
// comes after Tssf moves nothing, so its dialogue is watched no further.
func (r *Run) lateness(k *link, data []byte) time.Duration {
	if r.scpDelay == 0 {
		return 0
	}
	message, err := tcap.Decode(data)
	if err != nil {
		return 0
	}
	i := slices.IndexFunc(r.watches, func(w *watch) bool { return w.link == k && w.nodeID == message.DTID && w.asking && !w.held })
	if i < 0 {
		return 0
	}
	note := fmt.Sprint("takes ", r.scpDelay)
	if tssf, _ := r.Timers(); r.scpDelay >= tssf {
		note += ", which is too long"
		r.watches[i].over = true
		r.watches = slices.Delete(r.watches, i, i+1)
	}
	r.remark(trace.Note, k.scp, note)
	return r.scpDelay
}

// DropAssociation aborts the associations with the SCP, and their dialogues with
// them. It returns once the switch or proxy has connected again.
func (r *Run) DropAssociation() {
	r.needOwnSCP()
	r.flush()
	r.update(func() {
		r.remark(trace.Note, "SCP", "loses its association")
		for _, w := range r.watches {
			w.over, w.asking, w.held, w.prompt, w.armed = true, false, false, nil, nil
		}
	})
	ctx, cancel := context.WithTimeout(r.ctx, r.lab.config.Patience)
	defer cancel()
	for _, k := range r.path.links {
		if err := k.restart(ctx); err != nil {
			r.Fail("the association with the SCP", "the "+string(k.node)+" to restore it", err.Error())
		}
	}
	r.flush()
	if r.call != nil {
		r.settle("the call to go on without its dialogues", 0)
	}
}

func (k *link) restart(ctx context.Context) error {
	k.server.DropAssociations()
	// The SCP's end is the first to know of the loss, and the node's the last to know of the recovery.
	if err := k.server.WaitActive(ctx); err != nil || k.client == nil {
		return err
	}
	return k.client.WaitActive(ctx)
}

// StopSCP takes the SCP off the network for the rest of the run. The lab is of no use afterwards.
func (r *Run) StopSCP() {
	r.needOwnSCP()
	for _, k := range r.path.links {
		k.server.Close()
	}
	r.update(func() {
		r.remark(trace.Note, "SCP", "goes down")
		for _, w := range r.watches {
			w.over, w.asking, w.held, w.prompt = true, false, false, nil
		}
	})
}
