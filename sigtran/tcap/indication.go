package tcap

import (
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// Handler is told what happens to a dialogue, one indication at a time and in
// order. No lock is held, so it may call any method of the stack or of a dialogue.
// It runs on the goroutine that brought the event, and should not block.
//
// A dialogue that its user did not close gets exactly one final indication. Once
// the user has closed it no more come, but for one that another goroutine was
// already delivering.
type Handler func(*Dialogue, Indication)

// Event is the kind of an indication.
type Event uint8

// The events, with the primitives of Q.771 that they stand for.
const (
	Begun          Event = iota + 1 // TC-BEGIN
	Continued                       // TC-CONTINUE
	Ended                           // TC-END; final
	Aborted                         // TC-U-ABORT or TC-P-ABORT, from the peer or from here; final
	Undelivered                     // TC-NOTICE: the network returned a Continue
	InvokeTimedOut                  // TC-L-CANCEL
)

var events = map[Event]string{
	Begun: "begun", Continued: "continued", Ended: "ended", Aborted: "aborted",
	Undelivered: "undelivered", InvokeTimedOut: "invoke timed out",
}

func (e Event) String() string { return nameIn(events, e) }

// Final reports whether the dialogue is over.
func (e Event) Final() bool { return e == Ended || e == Aborted }

// Indication is one thing that happened to a dialogue. The handler may keep it.
type Indication struct {
	Event    Event
	InvokeID InvokeID // that timed out

	// Components are those that arrived and passed the checks of Q.774.
	Components []Component

	// Rejects are the stack's answers to components that did not (TC-L-REJECT). They
	// go with the next message, or in a Continue if the handler sends none.
	Rejects []Component

	// Err is the reason for Aborted and Undelivered: an *AbortError if the peer
	// aborted, a *ber.Error if its message was unreadable, ErrIdle, ErrStackClosed, or
	// what was given to Stack.Returned or Stack.Drop. With other events it says
	// why a component was unreadable.
	Err error

	// Message is what arrived, with its deviations, or nil for a local event.
	Message *Message
}

// Errors of the dialogue layer.
var (
	ErrClosed           = errors.New("tcap: the dialogue is over")
	ErrUnanswered       = errors.New("tcap: the peer has not answered the begin yet")
	ErrIdle             = errors.New("tcap: the dialogue was idle for too long")
	ErrTooManyDialogues = errors.New("tcap: the limit of open dialogues is reached")
	ErrStackClosed      = errors.New("tcap: the stack is closed")
)

// AbortError is the peer's abort or refusal of a dialogue.
type AbortError struct {
	// PAbort marks an abort by the peer's transaction sublayer, for Cause.
	PAbort bool
	Cause  AbortCause
	// Dialogue is the reason for any other abort, if the peer gave one.
	Dialogue DialoguePortion
}

// Refused reports whether the peer refused the dialogue, and the context that it names instead.
func (e *AbortError) Refused() (alternative ber.OID, refused bool) {
	return e.Dialogue.Context, e.Dialogue.Type == DialogueResponse && e.Dialogue.Rejected
}

func (e *AbortError) Error() string {
	context, refused := e.Refused()
	switch {
	case e.PAbort:
		return fmt.Sprintf("tcap: the peer aborted the transaction: %v", e.Cause)
	case refused:
		return fmt.Sprintf("tcap: the peer refused the dialogue: %v (it names context %v)", e.Dialogue.Diagnostic, context)
	case e.Dialogue.AbortSource == ServiceProvider:
		return "tcap: the peer aborted the dialogue as abnormal"
	}
	return "tcap: the peer's user aborted the dialogue"
}
