package tcap

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// state is that of the transaction (Q.774 §3.3.3).
type state uint8

const (
	unsent state = iota
	initiationSent
	initiationReceived
	active
	over
)

var (
	errBegun        = errors.New("tcap: the dialogue has already begun")
	errNotRefusable = errors.New("tcap: only an incoming dialogue that is not yet answered can be refused")
)

// Dialogue is one structured dialogue. Its methods may be called from any
// goroutine, and from a handler. They never call a handler themselves, so a caller
// may hold a lock that its handler takes.
type Dialogue struct {
	stack *Stack
	local TransactionID

	mu              sync.Mutex
	state           state
	remote          TransactionID
	route           Route
	context         ber.OID
	userInformation [][]byte
	invocations     invocations
	rejects         []Component // waiting for the next message

	idleTimeout time.Duration
	idleTimer   Timer
	idleEpoch   uint32 // tells a timer that fired as it was replaced

	handler    Handler
	dismissed  bool // closed by the user
	delivering bool
	backlog    []Indication
}

// LocalID returns our transaction id.
func (d *Dialogue) LocalID() TransactionID { return d.local }

// RemoteID returns the peer's transaction id, which is zero until the peer has sent it.
func (d *Dialogue) RemoteID() TransactionID {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.remote
}

// Route returns the way to the peer.
func (d *Dialogue) Route() Route {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.route
}

// Context returns the application context: the one proposed or, once the peer has
// answered our Begin, the one that it accepted. It is empty if none was proposed.
func (d *Dialogue) Context() ber.OID {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.context
}

// SetUserInformation gives EXTERNAL values to the next dialogue PDU that is sent:
// that of the Begin, of the first answer, or of an abort.
func (d *Dialogue) SetUserInformation(externals ...[]byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.userInformation = externals
}

// SetIdleTimeout aborts the dialogue, with ErrIdle, once no message has come or gone
// for so long, counting from now. Zero means never.
func (d *Dialogue) SetIdleTimeout(timeout time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.idleTimeout = timeout
	d.restartIdleTimer()
}

// Begin sends the first message of a dialogue made by Open. If that fails the
// dialogue is closed.
func (d *Dialogue) Begin(components ...Component) error {
	if !d.lockOpen() {
		return ErrClosed
	}
	defer d.mu.Unlock()
	if d.state != unsent {
		return errBegun
	}
	if err := d.transmit(&Message{Type: Begin, OTID: d.local, Dialogue: d.portion(DialogueRequest)}, components); err != nil {
		d.dismiss()
		return err
	}
	d.state = initiationSent
	d.restartIdleTimer()
	return nil
}

// Continue sends components and keeps the dialogue open, also if it fails. The end
// that sent the Begin cannot continue until the peer has: that is ErrUnanswered.
func (d *Dialogue) Continue(components ...Component) error {
	if !d.lockOpen() {
		return ErrClosed
	}
	defer d.mu.Unlock()
	return d.sendContinue(components)
}

func (d *Dialogue) sendContinue(components []Component) error {
	if d.remote.IsZero() {
		return ErrUnanswered
	}
	if err := d.transmit(&Message{Type: Continue, OTID: d.local, DTID: d.remote, Dialogue: d.response()}, components); err != nil {
		return err
	}
	d.state = active
	d.restartIdleTimer()
	return nil
}

// End sends components and closes the dialogue, also if it fails: the basic end.
// Before the peer's first answer there is nobody to send to, so it is Close, and
// ErrUnanswered if there were components.
func (d *Dialogue) End(components ...Component) error {
	if !d.lockOpen() {
		return ErrClosed
	}
	defer d.mu.Unlock()
	defer d.dismiss()
	if d.remote.IsZero() {
		if len(components) > 0 {
			return ErrUnanswered
		}
		return nil
	}
	err := d.transmit(&Message{Type: End, DTID: d.remote, Dialogue: d.response()}, components)
	if err != nil {
		// The End may have been too long or ill-formed. Do not leave the peer waiting.
		d.userInformation = nil
		_ = d.sendAbort()
	}
	return err
}

// Close ends the dialogue without a message: the prearranged end. A Continue that
// comes later gets the P-abort unrecognizedTransactionID. It is safe to call at any time.
func (d *Dialogue) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.dismiss()
}

// Abort closes the dialogue with a U-abort. Before the peer's first answer it is Close.
func (d *Dialogue) Abort() error {
	if !d.lockOpen() {
		return ErrClosed
	}
	defer d.mu.Unlock()
	defer d.dismiss()
	return d.sendAbort()
}

func (d *Dialogue) sendAbort() error {
	if d.remote.IsZero() {
		return nil
	}
	m := Message{Type: Abort, DTID: d.remote, Dialogue: d.portion(DialogueAbort)}
	m.Dialogue.Context = ""
	return send(d.route, &m)
}

// Refuse closes an incoming dialogue because its context is not supported, and
// names one that is. A peer that proposed no context gets a plain abort.
func (d *Dialogue) Refuse(alternative ber.OID) error {
	if !d.lockOpen() {
		return ErrClosed
	}
	defer d.mu.Unlock()
	if d.state != initiationReceived {
		return errNotRefusable
	}
	defer d.dismiss()
	m := Message{Type: Abort, DTID: d.remote, Dialogue: d.response()}
	if m.Dialogue.Type != NoDialogue {
		m.Dialogue.Rejected, m.Dialogue.Diagnostic = true, ContextNotSupported
		if alternative != "" {
			m.Dialogue.Context = alternative
		}
	}
	return send(d.route, &m)
}

// lockOpen locks the dialogue, unless it is over.
func (d *Dialogue) lockOpen() bool {
	d.mu.Lock()
	if d.state == over {
		d.mu.Unlock()
		return false
	}
	return true
}

// The methods below need d.mu held.

// portion returns a dialogue PDU, unless the dialogue began without one (Q.774 §3.2.1.2).
func (d *Dialogue) portion(t DialogueType) DialoguePortion {
	if d.context == "" {
		return DialoguePortion{}
	}
	return DialoguePortion{Type: t, Context: d.context, UserInformation: d.userInformation}
}

// response returns the acceptance that the first answer carries, and no later one.
func (d *Dialogue) response() DialoguePortion {
	if d.state != initiationReceived {
		return DialoguePortion{}
	}
	return d.portion(DialogueResponse)
}

func (d *Dialogue) transmit(m *Message, components []Component) error {
	if err := d.invocations.checkFree(components); err != nil {
		return err
	}
	if m.Components = components; len(d.rejects) > 0 {
		m.Components = slices.Concat(d.rejects, components)
	}
	if err := send(d.route, m); err != nil {
		return err
	}
	if d.rejects = nil; m.Dialogue.Type != NoDialogue {
		d.userInformation = nil
	}
	if m.Type != End {
		d.startInvocations(components)
	}
	return nil
}

func (d *Dialogue) restartIdleTimer() {
	if d.idleTimer != nil {
		d.idleTimer.Stop()
		d.idleTimer = nil
	}
	d.idleEpoch++
	if d.idleTimeout <= 0 || d.state == over {
		return
	}
	epoch := d.idleEpoch
	d.idleTimer = d.stack.config.AfterFunc(d.idleTimeout, func() {
		d.mu.Lock()
		if d.idleEpoch != epoch {
			d.mu.Unlock()
			return
		}
		d.giveUp(ErrIdle)
	})
}

// release frees the transaction id and the timers.
func (d *Dialogue) release() {
	if d.state == over {
		return
	}
	d.state, d.rejects = over, nil
	d.restartIdleTimer()
	d.invocations.stopTimers()
	d.stack.remove(d)
}

// dismiss is release at the user's request, who then hears no more.
func (d *Dialogue) dismiss() {
	d.release()
	d.dismissed, d.backlog = true, nil
}

// The methods below need d.mu held, and unlock it.

func (d *Dialogue) giveUp(reason error) {
	_ = d.sendAbort() // the reason is the news; an unreachable peer changes nothing
	d.abortLocally(reason, nil)
}

func (d *Dialogue) abortLocally(reason error, m *Message) {
	d.release()
	d.deliver(Indication{Event: Aborted, Err: reason, Message: m})
}

// deliver calls the handler, or leaves that to the goroutine that is doing so.
func (d *Dialogue) deliver(in Indication) {
	if d.delivering {
		d.backlog = append(d.backlog, in)
		d.mu.Unlock()
		return
	}
	d.delivering = true
	d.run(in)
}

func (d *Dialogue) run(in Indication) {
	for !d.dismissed {
		d.mu.Unlock()
		d.handler(d, in)
		d.mu.Lock()
		if len(d.backlog) == 0 {
			break
		}
		in, d.backlog = d.backlog[0], d.backlog[1:]
	}
	if len(d.rejects) > 0 {
		_ = d.sendContinue(nil) // the user has been told of the rejects, and can do no more about them
		d.rejects = nil
	}
	d.delivering, d.backlog = false, nil
	d.mu.Unlock()
}
