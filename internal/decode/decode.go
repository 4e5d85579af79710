// Package decode turns SIP and SS7 messages into trees that print as text or JSON,
// and into one-line summaries.
//
// A tree has a member for each layer, with the standard's field names. Digits are
// strings, ids and octets are hexadecimal, ASN.1 values go by their identifiers, and
// other codes are numbers.
package decode

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
)

// Layer is the outermost protocol of a message.
type Layer string

// The layers.
const (
	Detect Layer = "" // tell by the first octets
	M3UA   Layer = "m3ua"
	M2UA   Layer = "m2ua"
	SCCP   Layer = "sccp"
	TCAP   Layer = "tcap" // a message, or one component
	SIP    Layer = "sip"
)

// ParseLayer reads a layer's name.
func ParseLayer(name string) (Layer, error) {
	if !slices.Contains([]Layer{Detect, M3UA, M2UA, SCCP, TCAP, SIP}, Layer(name)) {
		return "", fmt.Errorf("%q is not a layer: choose m3ua, m2ua, sccp, tcap or sip", name)
	}
	return Layer(name), nil
}

func detect(data []byte) Layer {
	switch {
	case capture.IsSIP(data):
		return SIP
	case len(data) == 0:
	case data[0] == 1 && len(data) > 2 && data[2] == classMAUP:
		return M2UA
	case data[0] == 1:
		return M3UA
	case isConnectionless(data):
		return SCCP
	case isTCAPMessage(data) || isComponent(data):
		return TCAP
	}
	return Detect
}

// Message is what could be read of one message, with all the layers inside it.
type Message struct {
	// Summary is one printable line about the innermost layer, such as
	// "Begin initialDP(key 110, called 18005551212)".
	Summary string
	// Frame places a message from a capture: its number, time, source and destination.
	Frame string
	// Tree has the layers, then any "notes", "deviations" and "errors".
	Tree Object
	// Err joins the errors.
	Err error
}

// Decoder decodes messages in the order in which they were sent, since it joins SCCP
// segments and remembers each transaction's application context. The zero value is
// ready to use. It is not safe for concurrent use.
type Decoder struct {
	// Variant, if set, is taken for every dialogue whose context was not seen or is not known.
	Variant inap.Variant

	contexts     map[transaction]ber.OID
	spoken       [256]inap.Variant // by subsystem, in its latest known context
	reassemblers map[link]*sccp.Reassembler
	now          time.Time // in the capture
}

type link struct{ source, destination netip.AddrPort }

// maxRemembered bounds a decoder's transactions and links. Beyond it they are forgotten.
const maxRemembered = 1 << 20

// Decode reads a message that starts at the given layer.
func (d *Decoder) Decode(layer Layer, data []byte) Message {
	w := walk{Decoder: d}
	w.layer(layer, data)
	return w.message()
}

// walk is the way down through one message.
type walk struct {
	*Decoder
	link            link
	origin          sccp.PointCode
	called, calling sccp.SSN

	summary    string
	tree       Object
	notes      List
	deviations List
	errs       []error
}

func (w *walk) layer(layer Layer, data []byte) {
	if layer == Detect {
		layer = detect(data)
	}
	switch layer {
	case M3UA:
		w.m3ua(data)
	case M2UA:
		w.m2ua(data)
	case SCCP:
		w.sccp(data)
	case TCAP:
		w.tcap(data)
	case SIP:
		w.sip(data)
	default:
		w.fail(fmt.Errorf("a message that starts with %q is not M3UA, M2UA, SCCP, TCAP or SIP", octets(data[:min(len(data), 4)])))
	}
}

func (w *walk) fail(err error) {
	if err != nil {
		w.errs = append(w.errs, err)
	}
}

func (w *walk) note(format string, args ...any) {
	w.notes = append(w.notes, Text(fmt.Sprintf(format, args...)))
}

func (w *walk) deviate(deviations []ber.Deviation) {
	for _, d := range deviations {
		w.deviations = append(w.deviations, Text(d.String()))
	}
}

func (w *walk) message() Message {
	w.tree.addList("notes", w.notes)
	w.tree.addList("deviations", w.deviations)
	w.tree.addList("errors", listOf(w.errs, errorTree))
	if len(w.errs) > 0 && w.summary == "" {
		w.summary = "unreadable"
	} else if len(w.errs) > 0 {
		w.summary += " [unreadable]"
	}
	return Message{Summary: Printable(w.summary), Tree: w.tree, Err: errors.Join(w.errs...)}
}

func errorTree(err error) Value {
	at, ok := errors.AsType[*ber.Error](err)
	if e, isM3UA := errors.AsType[*m3ua.DecodeError](err); isM3UA {
		at, ok = &ber.Error{Layer: string(M3UA), Field: e.Field, Offset: e.Offset, Reason: e.Reason}, true
	}
	if !ok {
		return Object{{"reason", Text(err.Error())}}
	}
	return Object{{"layer", Text(at.Layer)}, {"field", Text(at.Field)}, {"offset", Number(at.Offset)}, {"reason", Text(at.Reason)}}
}
