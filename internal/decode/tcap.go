package decode

import (
	"fmt"
	"strings"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func isTCAPMessage(data []byte) bool { return strings.IndexByte("\x61\x62\x64\x65\x67", data[0]) >= 0 }
func isComponent(data []byte) bool   { return strings.IndexByte("\xa1\xa2\xa3\xa4\xa7", data[0]) >= 0 }

func (w *walk) tcap(data []byte) {
	if len(data) == 0 || !isComponent(data) {
		w.tcapMessage(data)
		return
	}
	c, deviations, err := tcap.DecodeComponent(data)
	w.deviate(deviations)
	if w.fail(err); err == nil {
		w.summary = w.components(nil, []tcap.Component{c}, nil)
	}
}

func (w *walk) tcapMessage(data []byte) {
	m, err := tcap.Decode(data)
	w.deviate(m.Deviations)
	if w.fail(err); m.Type == 0 {
		return
	}
	o := Object{{"type", Text(m.Type.String())}}
	o.addIf(!m.OTID.IsZero(), "otid", Text(m.OTID.String()))
	o.addIf(!m.DTID.IsZero(), "dtid", Text(m.DTID.String()))
	o.addIf(m.PAbort, "p-abortCause", nameOf(m.Cause))
	// After a fault with no component before it, the dialogue portion may be half read.
	o.addIf(m.Dialogue.Type != tcap.NoDialogue && (err == nil || m.Dialogue.Context != ""), "dialoguePortion", dialogueTree(m.Dialogue))

	name := m.Type.String()
	w.summary = strings.ToUpper(name[:1]) + name[1:]
	switch {
	case m.PAbort:
		w.summary = fmt.Sprintf("P-Abort(%v)", m.Cause)
	case m.Dialogue.Rejected:
		w.summary += fmt.Sprintf("(%v)", m.Dialogue.Diagnostic)
	}
	if operations := w.components(o, m.Components, w.contextOf(m)); operations != "" {
		w.summary += " " + operations
	}
}

func dialogueTree(p tcap.DialoguePortion) Object {
	o := Object{{"type", Text(p.Type.String())}}
	o.addIf(p.Context != "", "application-context-name", Text(p.Context.String()))
	if p.Type == tcap.DialogueResponse {
		result := Text("accepted")
		if p.Rejected {
			result = "reject-permanent"
		}
		o.add("result", result)
		o.add("result-source-diagnostic", Object{{p.Diagnostic.Source().String(), nameOf(p.Diagnostic)}})
	}
	o.addIf(p.Type == tcap.DialogueAbort, "abort-source", nameOf(p.AbortSource))
	o.addList("user-information", listOf(p.UserInformation, func(b []byte) Value { return octets(b) }))
	return o
}

// transaction is an id and the subsystem that chose it.
type transaction struct {
	id    tcap.TransactionID
	owner sccp.SSN
}

// contextOf returns the context of m's dialogue: empty if it began without one, and
// nil if its beginning was not seen.
func (w *walk) contextOf(m *tcap.Message) *ber.OID {
	origin, destination := transaction{m.OTID, w.calling}, transaction{m.DTID, w.called}
	context, seen := m.Dialogue.Context, true
	if context == "" && m.Type != tcap.Begin {
		if context, seen = w.contexts[destination]; !seen {
			context, seen = w.contexts[origin]
		}
	}
	if !seen {
		return nil
	}
	if w.contexts == nil || len(w.contexts) >= maxRemembered {
		w.contexts = map[transaction]ber.OID{}
	}
	// An End removes nothing, because a capture at an STP sees every message twice.
	for _, t := range []transaction{origin, destination} {
		if !t.id.IsZero() {
			w.contexts[t] = context
		}
	}
	return &context
}

// components completes the layer o, adds that of the operations, and returns their summary.
func (w *walk) components(o Object, components []tcap.Component, context *ber.OID) string {
	application := w.readApplication(components, context)
	var trees List
	var summaries []string
	for i, c := range components {
		tree, summary := componentTree(c)
		if application != nil && application.operations[i].tree != nil {
			summary = application.operations[i].summary
		}
		tree.addIf(c.Parameter != nil && (application == nil || !application.operations[i].modelled), "parameter", octets(c.Parameter))
		trees, summaries = append(trees, tree), append(summaries, summary)
	}
	o.addList("components", trees)
	w.tree.add("tcap", o)
	if application != nil {
		w.addApplication(application)
	}
	return strings.Join(summaries, ", ")
}

func componentTree(c tcap.Component) (o Object, summary string) {
	o.add("type", Text(c.Type.String()))
	o.addIf(!c.NoInvokeID, "invokeID", Number(c.InvokeID))
	o.addIf(c.Linked, "linkedID", Number(c.LinkedID))
	var code Value = Number(c.Code)
	if c.GlobalCode != "" {
		code = Text(c.GlobalCode.String())
	}
	switch {
	case c.Type == tcap.Reject:
		o.add("problem", Object{{c.Problem.Type().String(), nameOf(c.Problem)}})
		return o, fmt.Sprintf("reject(%v)", c.Problem)
	case c.Type == tcap.ReturnError:
		o.add("errorCode", code)
	case c.Type == tcap.Invoke || c.Parameter != nil || c.Code != 0:
		o.add("opCode", code)
	default:
		return o, c.Type.String()
	}
	return o, fmt.Sprintf("%v(%v)", c.Type, code)
}
