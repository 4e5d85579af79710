package harness

import (
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// Reply is what a scripted SCP does when it is asked for an instruction.
type Reply struct{ reply lab.Reply }

// Script makes the SCP give these replies, in turn, to the requests for a service
// key, in place of its services. When they run out, it lets the call continue.
func (c *Call) Script(key int, replies ...Reply) {
	for _, reply := range replies {
		c.run().Script(key, reply.reply)
	}
}

// SCPSends makes the SCP send operations of its own accord, in the latest scripted dialogue.
func (c *Call) SCPSends(operations ...inap.Operation) { c.run().SCPSends(operations...) }

// Send replies with operations in one message. Unless one of them moves the call,
// it goes on waiting, so Send with none is an SCP that stays silent.
func Send(operations ...inap.Operation) Reply { return Reply{lab.Reply{Operations: operations}} }

// Abort replies by aborting the dialogue.
func Abort() Reply { return Reply{lab.Reply{Fault: lab.Abort}} }

// ReturnError replies with an error.
func ReturnError(code inap.ErrorCode) Reply {
	return Reply{lab.Reply{Fault: lab.ReturnError, Code: code}}
}

// RejectInvoke replies by rejecting the request as mistyped.
func RejectInvoke() Reply { return Reply{lab.Reply{Fault: lab.Reject}} }
