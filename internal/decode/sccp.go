package decode

import (
	"fmt"
	"time"

	"github.com/sinlab/sinlab/sigtran/sccp"
)

func isConnectionless(data []byte) bool {
	t := sccp.MessageType(data[0])
	return t == sccp.UDT || t == sccp.UDTS || t.Extended()
}

func (w *walk) sccp(data []byte) {
	m, err := sccp.Decode(data)
	if err != nil {
		w.fail(err)
		return
	}
	w.deviate(m.Deviations)
	w.summary, w.called, w.calling = m.Type.String(), m.Called.SSN, m.Calling.SSN
	o, user := sccpTree(&m), m.Data
	if s := m.Segmentation; s != nil {
		user = w.reassemble(m)
		o.addIf(user != nil && !s.First, "reassembledLength", Number(len(user)))
	}
	switch {
	case user == nil:
		w.tree.add("sccp", append(o, Field{"data", octets(m.Data)}))
		w.summary += fmt.Sprintf(" segment, %d to come", m.Segmentation.Remaining)
	case m.Called.SSN == sccp.ManagementSSN:
		w.tree.add("sccp", o)
		w.management(user)
	case isTCAPMessage(user) || customaryVariant(w.called) != 0:
		w.tree.add("sccp", o)
		w.tcapMessage(user)
	default:
		w.tree.add("sccp", append(o, Field{"data", octets(user)}))
		w.note("the data is not ITU TCAP")
	}
	if m.Type.Service() {
		// Returned data may have been cut short, or returned for being faulty.
		for _, err := range w.errs {
			w.note("in the returned data: %v", err)
		}
		w.errs = nil
		w.summary = fmt.Sprintf("returned (%s): %s", m.Cause.String(), w.summary)
	}
}

// reassemble returns the data that a segment completes, or nil.
func (w *walk) reassemble(segment sccp.Message) []byte {
	if s := segment.Segmentation; segment.Type.Service() && (!s.First || s.Remaining > 0) {
		return nil // segments come back singly
	}
	d := w.Decoder
	r := d.reassemblers[w.link]
	if r == nil {
		if d.reassemblers == nil || len(d.reassemblers) >= maxRemembered {
			d.reassemblers = map[link]*sccp.Reassembler{}
		}
		r = &sccp.Reassembler{Timeout: time.Minute, Now: func() time.Time { return d.now }}
		d.reassemblers[w.link] = r
	}
	whole, err := r.Add(w.origin, segment)
	if err != nil {
		w.note("%v", err) // the other segments may just not have been captured
	}
	if whole == nil {
		return nil
	}
	return whole.Data
}

func sccpTree(m *sccp.Message) Object {
	o := Object{{"type", Text(m.Type.String())}, {"messageType", Number(m.Type)}}
	if m.Type.Service() {
		o.add("returnCause", codeOf(m.Cause))
	} else {
		o.add("protocolClass", Number(m.Class))
		o.add("returnOnError", Flag(m.ReturnOnError))
	}
	o.addIf(m.Type.Extended(), "hopCounter", Number(m.HopCounter))
	o.add("calledPartyAddress", addressTree(m.Called))
	o.add("callingPartyAddress", addressTree(m.Calling))
	if s := m.Segmentation; s != nil {
		o.add("segmentation", Object{
			{"firstSegment", Flag(s.First)}, {"class", Number(s.Class)},
			{"remainingSegments", Number(s.Remaining)}, {"localReference", Text(fmt.Sprintf("%06x", s.Reference))},
		})
	}
	o.addIf(m.HasImportance, "importance", Number(m.Importance))
	o.addList("unknown", listOf(m.Unknown, func(p sccp.Parameter) Value {
		return Object{{"name", Number(p.Name)}, {"value", octets(p.Value)}}
	}))
	return o
}

func addressTree(a sccp.Address) Object {
	o := Object{{"routingIndicator", Code{1, "route on SSN"}}}
	if a.RouteOnGT {
		o[0].Value = Code{0, "route on GT"}
	}
	o.addIf(a.National, "national", Flag(true))
	o.addIf(a.HasPointCode, "pointCode", codeOf(a.PointCode))
	o.addIf(!a.NoSSN, "ssn", Number(a.SSN))
	if g := a.GlobalTitle; g.Indicator != 0 {
		title := Object{{"indicator", Number(g.Indicator)}}
		title.addIf(g.HasTranslationType(), "translationType", Number(g.TranslationType))
		title.addIf(g.HasNumberingPlan(), "numberingPlan", Number(g.NumberingPlan))
		title.addIf(g.HasNumberingPlan(), "encodingScheme", Number(g.EncodingScheme()))
		title.addIf(g.HasNatureOfAddress(), "natureOfAddress", Number(g.NatureOfAddress))
		o.add("globalTitle", append(title, Field{"digits", Text(g.Digits)}))
	}
	return o
}

func (w *walk) management(data []byte) {
	m, err := sccp.DecodeManagement(data)
	if err != nil {
		w.fail(err)
		return
	}
	o := Object{
		{"type", Text(m.Type.String())}, {"formatIdentifier", Number(m.Type)}, {"affectedSSN", Number(m.SSN)},
		{"affectedPC", codeOf(m.PointCode)}, {"subsystemMultiplicityIndicator", Number(m.Multiplicity)},
	}
	o.addIf(m.Type == sccp.SSC, "congestionLevel", Number(m.CongestionLevel))
	w.tree.add("scmg", o)
	w.summary = fmt.Sprintf("%v(pc %v, ssn %d)", m.Type, m.PointCode, m.SSN)
}
