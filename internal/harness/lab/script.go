package lab

import (
	"slices"

	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// Reply is what a scripted SCP does when it is asked. The zero value is silence.
type Reply struct {
	// Operations go in one message. Without one that moves the call, the call goes on waiting.
	Operations []inap.Operation
	Fault      ReplyFault
	// Code is the error of ReturnError.
	Code inap.ErrorCode
}

// ReplyFault is a reply that gives no instruction.
type ReplyFault uint8

// The faulty replies.
const (
	Abort ReplyFault = iota + 1
	ReturnError
	Reject
)

// scripted is a dialogue that the run answers in place of the SCP.
type scripted struct {
	dialogue *tcap.Dialogue
	watch    *watch
}

// Script makes the SCP give these replies, in turn, to the requests of a service
// key. When they run out, open dialogues get Continue, and new ones the services.
func (r *Run) Script(key int, replies ...Reply) {
	r.needOwnSCP()
	r.update(func() { r.scripts[key] = append(r.scripts[key], replies...) })
}

// accept hands a dialogue to the SCP, unless its InitialDP has a scripted key.
func (l *Lab) accept(k *link, server *scp.SCP, d *tcap.Dialogue) tcap.Handler {
	var run *Run
	var s *scripted
	l.tell(func(r *Run) {
		i := slices.IndexFunc(r.watches, func(w *watch) bool { return w.link == k && w.nodeID == d.RemoteID() && !w.over })
		if i >= 0 && len(r.scripts[r.watches[i].Key]) > 0 {
			run, s = r, &scripted{d, r.watches[i]}
			r.scripted = append(r.scripted, s)
		}
	})
	if s == nil {
		return server.Accept(d)
	}
	return func(_ *tcap.Dialogue, indication tcap.Indication) { run.replyByScript(s, indication) }
}

func (r *Run) replyByScript(s *scripted, indication tcap.Indication) {
	reply := Reply{Operations: []inap.Operation{&inap.Continue{}}}
	var asked bool
	r.update(func() {
		w := s.watch
		asked = w.asking && !w.held && w.prompt == nil && len(indication.Components) > 0
		if script := r.scripts[w.Key]; asked && len(script) > 0 {
			reply, r.scripts[w.Key] = script[0], script[1:]
		}
	})
	if !asked {
		return
	}
	// Sending fails only if the node has ended the dialogue, which the watch sees for itself.
	switch question := indication.Components[0]; reply.Fault {
	case Abort:
		_ = s.dialogue.Abort()
	case ReturnError:
		if failure, err := s.watch.variant.ReturnError(question, &inap.Error{Code: reply.Code}); err == nil {
			_ = s.dialogue.End(failure)
		}
	case Reject:
		_ = s.dialogue.End(question.Reject(tcap.MistypedParameter))
	default:
		r.sendByScript(s, reply.Operations)
	}
}

func (r *Run) sendByScript(s *scripted, operations []inap.Operation) {
	w := s.watch
	components, err := w.variant.Invoke(s.dialogue, operations...)
	if err != nil {
		r.update(func() { r.err = err })
		return
	}
	// A lone instruction in answer to the InitialDP is the whole dialogue. Any
	// other reply leaves it open, for the node's errors and reports.
	var first bool
	r.update(func() { first = w.scpID.IsZero() })
	switch {
	case first && len(operations) == 1 && movesCall(operations[0]):
		_ = s.dialogue.End(components...)
	case len(operations) > 0:
		_ = s.dialogue.Continue(components...)
	}
	if !slices.ContainsFunc(operations, func(op inap.Operation) bool { return movesCall(op) || talksToCaller(op) }) {
		r.update(func() {
			if w.held = w.asking; w.held {
				r.remark(trace.Note, w.link.scp, "gives no instruction")
			}
		})
	}
}

func talksToCaller(op inap.Operation) bool {
	return op.Opcode() == inap.OpPlayAnnouncement || op.Opcode() == inap.OpPromptAndCollect
}

// SCPSends makes the SCP send operations of its own accord, in the latest scripted dialogue.
func (r *Run) SCPSends(operations ...inap.Operation) {
	r.drainINAP()
	var s *scripted
	var replies int
	r.update(func() {
		if n := len(r.scripted); n > 0 && !r.scripted[n-1].watch.over {
			s = r.scripted[n-1]
			replies = len(s.watch.Results) + len(s.watch.Errors)
		}
	})
	if s == nil {
		r.Fail("the SCP's dialogue", "one that is still open", "none")
	}
	r.sendByScript(s, operations)
	if slices.ContainsFunc(operations, func(op inap.Operation) bool { return op.Opcode() == inap.OpActivityTest }) {
		r.Await("activityTest", "a reply", func() bool { return s.watch.over || len(s.watch.Results)+len(s.watch.Errors) > replies })
	}
	r.flush()
	r.settle("the call to follow the SCP's instruction", 0)
}
