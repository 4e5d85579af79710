package mutants

import (
	"cmp"
	"regexp"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/sin"
)

// What devices are made of: filters on a proxy's two wires.

// tcapMessage is a message between a proxy and its SCP.
type tcapMessage struct {
	*tcap.Message
	toSCP   bool
	variant inap.Variant
}

// tcapEdit may change a message, and reports whether it goes on. It runs for one message at a time.
type tcapEdit func(*tcapMessage) (pass bool)

func (edit tcapEdit) install(proxy *sin.Config, link *sigtran.Config) {
	var mu sync.Mutex
	link.FilterTCAP = func(frame sigtran.TCAPFrame, pass func([]byte) error) error {
		message, err := tcap.Decode(frame.Data)
		if err != nil {
			return pass(frame.Data)
		}
		mu.Lock()
		passes := edit(&tcapMessage{message, frame.Outgoing, cmp.Or(proxy.Layer.Variant, inap.CS2)})
		mu.Unlock()
		if !passes {
			return nil
		}
		data, err := message.AppendBinary(nil)
		if err != nil {
			return err
		}
		return pass(data)
	}
}

// onTCAP gives each proxy an edit of its own.
func onTCAP(newEdit func() tcapEdit) Change {
	return onProxy(func(proxy *sin.Config, link *sigtran.Config) { newEdit().install(proxy, link) })
}

// replace puts what edit returns in the place of each operation of a type. Nil removes it.
func replace[Op inap.Operation](m *tcapMessage, edit func(Op) inap.Operation) {
	var kept []tcap.Component
	for _, component := range m.Components {
		if op, ok := operationIn[Op](m, component); ok {
			edited := edit(op)
			if edited == nil {
				continue
			}
			if argument, err := m.variant.Encode(edited); err == nil {
				component.Code, component.Parameter = int32(edited.Opcode()), argument
			}
		}
		kept = append(kept, component)
	}
	m.Components = kept
}

func operationIn[Op inap.Operation](m *tcapMessage, component tcap.Component) (op Op, ok bool) {
	if component.Type == tcap.Invoke {
		decoded, _, _ := m.variant.Operation(component)
		op, ok = decoded.(Op)
	}
	return op, ok
}

// replacing is the device that replaces each operation of a type, whichever way it goes.
func replacing[Op inap.Operation](edit func(Op) inap.Operation) Change {
	return onTCAP(func() tcapEdit {
		return func(m *tcapMessage) bool {
			replace(m, edit)
			return true
		}
	})
}

// editing is replacing for an edit in place.
func editing[Op inap.Operation](edit func(Op)) Change {
	return replacing(func(op Op) inap.Operation {
		edit(op)
		return op
	})
}

func dropping[Op inap.Operation]() Change { return replacing(func(Op) inap.Operation { return nil }) }

func takingForContinue[Op inap.Operation]() Change {
	return replacing(func(Op) inap.Operation { return &inap.Continue{} })
}

// sipMatch selects SIP messages at a proxy.
type sipMatch func(sipstack.Packet) bool

func anySent(p sipstack.Packet) bool { return p.Sent }

func request(p sipstack.Packet, method sip.RequestMethod) bool {
	req, ok := p.Message.(*sip.Request)
	return ok && req.Method == method
}

func sent(method sip.RequestMethod) sipMatch {
	return func(p sipstack.Packet) bool { return p.Sent && request(p, method) }
}

func received(method sip.RequestMethod) sipMatch {
	return func(p sipstack.Packet) bool { return !p.Sent && request(p, method) }
}

// sentStatus selects the responses to INVITE with a status.
func sentStatus(status int) sipMatch {
	return func(p sipstack.Packet) bool {
		res, ok := p.Message.(*sip.Response)
		return p.Sent && ok && res.StatusCode == status && res.CSeq().MethodName == sip.INVITE
	}
}

// onSIP gives each proxy a filter of its own, for the messages that match.
func onSIP(matches sipMatch, newFilter func() sipstack.Filter) Change {
	return onProxy(func(proxy *sin.Config, _ *sigtran.Config) {
		filter := newFilter()
		hidden.Of(proxy).Filter = func(p sipstack.Packet) []sipstack.Delivery {
			if p.Message == nil || !matches(p) {
				return p.Pass()
			}
			return filter(p)
		}
	})
}

func filtering(matches sipMatch, filter sipstack.Filter) Change {
	return onSIP(matches, func() sipstack.Filter { return filter })
}

func losing(matches sipMatch) Change {
	return filtering(matches, func(sipstack.Packet) []sipstack.Delivery { return nil })
}

func deliver(raw []byte) []sipstack.Delivery { return []sipstack.Delivery{{Raw: raw}} }

// rewriting replaces a pattern in the text of the messages that match.
func rewriting(matches sipMatch, pattern, replacement string) Change {
	compiled := regexp.MustCompile(pattern)
	return filtering(matches, func(p sipstack.Packet) []sipstack.Delivery {
		return deliver(compiled.ReplaceAll(p.Raw, []byte(replacement)))
	})
}

func withoutHeader(matches sipMatch, name string) Change {
	return rewriting(matches, `(?im)^`+name+`:.*\n`, "")
}

// recomposing changes the parsed form of the messages that match.
func recomposing(matches sipMatch, edit func(sip.Message)) Change {
	return filtering(matches, func(p sipstack.Packet) []sipstack.Delivery {
		edit(p.Message)
		return deliver([]byte(p.Message.String()))
	})
}

// repeats tells a retransmission from the first copy of a message.
type repeats map[string]bool

func (seen repeats) isRepeat(p sipstack.Packet) bool {
	repeat := seen[string(p.Raw)]
	seen[string(p.Raw)] = true
	return repeat
}
