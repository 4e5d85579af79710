package decode

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// application is the components of a message, read as one variant.
type application struct {
	variant    inap.Variant // zero for MAP
	assumed    bool         // no context said so
	operations []operation  // one for each component
	deviations []ber.Deviation
	errs       []error
}

type operation struct {
	tree     Object // nil if the component means nothing to INAP
	summary  string
	modelled bool // the tree has all of the parameter
}

// customaryVariant returns the variant that a subsystem number implies, or zero.
func customaryVariant(ssn sccp.SSN) inap.Variant {
	for _, v := range []inap.Variant{inap.CS2, inap.CAP2} {
		if sccp.SSN(v.Subsystem()) == ssn {
			return v
		}
	}
	return 0
}

func isMAPSubsystem(ssn sccp.SSN) bool {
	return ssn >= 5 && ssn <= 10 || ssn == 145 || ssn >= 147 && ssn <= 150
}

// guesses returns the variants that a dialogue in no context that we know might
// speak, likeliest first. CAP's other phases mostly read as phase 2.
func (w *walk) guesses(context *ber.OID) []inap.Variant {
	var dotted string
	if context != nil {
		dotted = context.String()
	}
	under := func(arcs ...string) bool {
		return slices.ContainsFunc(arcs, func(arc string) bool { return strings.HasPrefix(dotted, "0.4.0.0.1."+arc) })
	}
	switch {
	case under("0.50.", "0.51.", "0.52.", "21.", "22.", "23."):
		return []inap.Variant{inap.CAP2}
	case under(""), dotted == "" && (isMAPSubsystem(w.called) || isMAPSubsystem(w.calling)):
		return nil // MAP
	case context != nil:
		return []inap.Variant{inap.CS1, inap.CS2}
	case w.called != 0 && w.spoken[w.called] != 0:
		return []inap.Variant{w.spoken[w.called], inap.CS2, inap.CAP2}
	}
	return []inap.Variant{inap.CS2, inap.CAP2}
}

// readApplication reads components as INAP or CAP, or returns nil if they are neither.
func (w *walk) readApplication(components []tcap.Component, context *ber.OID) *application {
	if context != nil && *context != "" {
		if v, known := inap.VariantOf(*context); known {
			w.spoken[w.called], w.spoken[w.calling] = v, v
			return readAs(v, components, false)
		}
		if *context == gsmmap.Context {
			return readMobility(components)
		}
	} else if v := cmp.Or(w.Variant, customaryVariant(w.called), customaryVariant(w.calling)); v != 0 {
		if context != nil && w.Variant == 0 && v == inap.CS2 {
			v = inap.CS1 // as the dialogue began without a context
		}
		return readAs(v, components, true)
	}
	guesses := w.guesses(context)
	if w.Variant != 0 && guesses != nil {
		return readAs(w.Variant, components, true)
	}
	// A guess must read cleanly, since a misreading is worse than plain octets.
	var best *application
	for _, v := range guesses {
		if a := readAs(v, components, true); best == nil || a.misfit() < best.misfit() {
			best = a
		}
	}
	if best != nil && best.errs != nil {
		w.note("the application context is not known, and the components do not read as %v: %v", best.variant, best.errs[0])
		return nil
	}
	if best == nil || !slices.ContainsFunc(best.operations, func(op operation) bool { return op.modelled }) {
		return nil
	}
	return best
}

func (a *application) misfit() int { return 1000*len(a.errs) + len(a.deviations) }

func readAs(v inap.Variant, components []tcap.Component, assumed bool) *application {
	a := &application{variant: v, assumed: assumed, operations: make([]operation, len(components))}
	for i, c := range components {
		if c.GlobalCode == "" && c.Type != tcap.Reject {
			a.operations[i] = a.read(c)
		}
	}
	return a
}

func (a *application) read(c tcap.Component) (op operation) {
	var (
		body       any // a pointer to one of inap's structs
		deviations []ber.Deviation
		err        error
		key        string
	)
	code := inap.Opcode(c.Code)
	op.tree = Object{{"invokeID", Number(c.InvokeID)}, {"operation", nameOf(code)}}
	switch {
	case c.Type == tcap.Invoke:
		key, op.summary = "argument", code.String()
		body, deviations, err = a.variant.Decode(code, c.Parameter)
		if _, unknown := body.(*inap.UnknownOperation); unknown {
			body = nil
		}
	case c.Type == tcap.ReturnError:
		failure := inap.ErrorCode(c.Code)
		key, op.summary, op.tree = "error", fmt.Sprintf("error(%v)", failure), op.tree[:1]
		body, deviations, err = a.variant.DecodeError(failure, c.Parameter)
	case c.Parameter != nil:
		key, op.summary = "result", code.String()+" result"
		body, deviations, err = a.variant.DecodeResult(code, c.Parameter)
	default:
		return operation{}
	}
	a.complete(&op, key, body, deviations, err)
	return op
}

// readMobility reads the one operation of MAP that we speak.
func readMobility(components []tcap.Component) *application {
	a := &application{operations: make([]operation, len(components))}
	for i, c := range components {
		if c.Type == tcap.Invoke && c.Code == gsmmap.OpNoteMMEvent {
			const name = "noteMM-Event"
			a.operations[i] = operation{tree: Object{{"invokeID", Number(c.InvokeID)}, {"operation", Text(name)}}, summary: name}
			event, deviations, err := gsmmap.DecodeNoteMMEvent(c.Parameter)
			a.complete(&a.operations[i], "argument", event, deviations, err)
		}
	}
	return a
}

// complete adds to op what came of decoding its parameter.
func (a *application) complete(op *operation, key string, body any, deviations []ber.Deviation, err error) {
	a.deviations = append(a.deviations, deviations...)
	if err != nil {
		a.errs = append(a.errs, err)
	} else if op.modelled = body != nil; op.modelled {
		fields := structTree(reflect.ValueOf(body).Elem())
		op.tree.addIf(len(fields) > 0, key, fields)
		if facts := gist(body); len(facts) > 0 {
			op.summary += "(" + strings.Join(facts, ", ") + ")"
		}
	}
}

func (w *walk) addApplication(a *application) {
	w.deviate(a.deviations)
	w.errs = append(w.errs, a.errs...)
	var operations List
	for _, op := range a.operations {
		if op.tree != nil {
			operations = append(operations, op.tree)
		}
	}
	var o Object
	o.addIf(a.variant != 0, "variant", Text(a.variant.String()))
	o.addIf(a.assumed, "assumed", Flag(true))
	layer := map[inap.Variant]string{0: "map", inap.CS1: "inap", inap.CS2: "inap", inap.CAP2: "cap"}[a.variant]
	w.tree.addIf(operations != nil, layer, append(o, Field{"operations", operations}))
}
