package tcap

import (
	"errors"
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// Receive takes over a message that arrived, and runs its dialogue's handler. The
// route leads back to the sender. By the time it returns, a faulty message has had
// the refusal that Q.774 prescribes; the results are only for the log.
func (s *Stack) Receive(route Route, data []byte) ([]ber.Deviation, error) {
	m := read(data)
	var err error
	switch m.Type {
	case Unidirectional:
		if m.faulty != transactionPortion && len(m.Components) > 0 && s.config.Unidirectional != nil {
			s.config.Unidirectional(route, &m.Message)
		}
	case Begin:
		err = s.receiveBegin(route, m)
	default:
		err = s.receiveInDialogue(route, m)
	}
	if m.err != nil {
		err = m.err
	}
	return m.Deviations, err
}

// refuse answers m with an abort, if it says where to (Q.774 §3.3.4). Nothing more
// can be done for a peer that cannot be reached, so that is not an error.
func refuse(route Route, m *reading, abort Message) {
	if !m.OTID.IsZero() {
		abort.Type, abort.DTID = Abort, m.OTID
		_ = send(route, &abort)
	}
}

// abnormalDialogue is the abort for a faulty dialogue portion (Q.774 §3.2.2.1).
var abnormalDialogue = Message{Dialogue: DialoguePortion{Type: DialogueAbort, AbortSource: ServiceProvider}}

// refusal returns the abort for a message that cannot be delivered at all.
func (m *reading) refusal() (abort Message, needed bool) {
	switch m.faulty {
	case transactionPortion:
		return Message{PAbort: true, Cause: m.cause}, true
	case dialoguePortion:
		return abnormalDialogue, true
	}
	return Message{}, false
}

func (m *reading) deviate(reason string) {
	m.Deviations = append(m.Deviations, ber.Deviation{Layer: layer, Field: "dialoguePortion", Reason: reason})
}

func (s *Stack) receiveBegin(route Route, m *reading) error {
	if abort, needed := m.refusal(); needed {
		refuse(route, m, abort)
		return m.err
	}
	if !m.Dialogue.Type.fits(Begin) {
		refuse(route, m, abnormalDialogue)
		return fmt.Errorf("tcap: begin %v has %v for a dialogue portion", m.OTID, m.Dialogue.Type)
	}
	if m.Dialogue.otherVersion { // Q.774 §3.2.3
		refuse(route, m, Message{Dialogue: DialoguePortion{
			Type: DialogueResponse, Context: m.Dialogue.Context, Rejected: true, Diagnostic: NoCommonDialoguePortion,
		}})
		return fmt.Errorf("tcap: begin %v does not offer protocol version 1", m.OTID)
	}
	d := &Dialogue{
		stack: s, route: route, remote: m.OTID, context: m.Dialogue.Context, state: initiationReceived,
		idleTimeout: s.config.IdleTimeout,
		delivering:  true, // holds back whatever happens before there is a handler
	}
	in := d.indicate(Begun, m)
	if err := s.add(d); err != nil {
		refuse(route, m, Message{PAbort: true, Cause: ResourceLimitation})
		return err
	}
	var handler Handler
	if s.config.Accept != nil {
		handler = s.config.Accept(d)
	}
	if handler == nil {
		if err := d.Refuse(m.Dialogue.Context); errors.Is(err, errNotRefusable) {
			_ = d.Abort() // Accept answered the peer, but left nobody to hear more.
		}
		return fmt.Errorf("tcap: begin %v is refused: application context %q", m.OTID, m.Dialogue.Context)
	}
	d.mu.Lock()
	d.handler = handler
	d.restartIdleTimer()
	d.run(in)
	return nil
}

// lockAddressee returns the dialogue that m belongs to, locked, or nil.
func (s *Stack) lockAddressee(m *reading) *Dialogue {
	d := s.find(m.DTID)
	if d == nil {
		return nil
	}
	d.mu.Lock()
	// A message from some other transaction must not harm this one.
	if d.state == initiationSent || d.state == active && (m.OTID.IsZero() || m.OTID == d.remote) {
		return d
	}
	d.mu.Unlock()
	return nil
}

func (s *Stack) receiveInDialogue(route Route, m *reading) error {
	d := s.lockAddressee(m)
	if d == nil {
		cause := UnrecognizedTransactionID
		if !m.Type.known() {
			cause = UnrecognizedMessageType
		}
		refuse(route, m, Message{PAbort: true, Cause: cause})
		if m.Type == Continue {
			return fmt.Errorf("tcap: continue from %v for the unknown transaction %v", m.OTID, m.DTID)
		}
		return nil // both ends may close at once
	}
	if abort, needed := m.refusal(); needed {
		if m.OTID.IsZero() && m.Type != End && m.Type != Abort {
			d.mu.Unlock() // Q.774 §3.3.4: discarded, and the transaction goes on
			return m.err
		}
		refuse(route, m, abort)
		d.abortLocally(m.err, &m.Message)
		return m.err
	}
	if m.Type == Abort || m.Dialogue.Rejected || m.Dialogue.Type == DialogueAbort {
		if m.Type != Abort {
			m.deviate("only an abort may refuse or abort a dialogue")
			refuse(route, m, abnormalDialogue)
		}
		d.abortLocally(&AbortError{PAbort: m.PAbort, Cause: m.Cause, Dialogue: m.Dialogue}, &m.Message)
		return nil
	}
	d.negotiate(m)
	if m.Type == End {
		in := d.indicate(Ended, m)
		d.release()
		d.deliver(in)
		return nil
	}
	if d.state == initiationSent {
		// The first answer may come from another address, which then holds (Q.771 §3.1.2.2.2.2).
		d.state, d.remote, d.route = active, m.OTID, route
	}
	d.restartIdleTimer()
	d.deliver(d.indicate(Continued, m))
	return nil
}

// negotiate checks a Continue's or an End's dialogue portion against the state.
// Q.774 §3.2.2.1 would abort where this reports a deviation, but real peers do these things.
func (d *Dialogue) negotiate(m *reading) {
	expected := d.state == initiationSent && d.context != ""
	switch responds := m.Dialogue.Type == DialogueResponse; {
	case responds && expected:
		d.context = m.Dialogue.Context
	case responds:
		m.deviate("a dialogueResponse came when no request was outstanding")
	case expected:
		m.deviate("the first answer to a dialogueRequest has no dialogueResponse")
	}
}
