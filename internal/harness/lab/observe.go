package lab

import (
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/capture"
	"github.com/sinlab/sinlab/internal/harness/trace"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// The methods here put observations into the trace. All need the run's lock.

// arrow adds a message from a to b or, unless forward, from b to a.
func (r *Run) arrow(kind trace.Kind, a, b trace.Lane, forward bool, label string, raw []byte) {
	if !forward {
		a, b = b, a
	}
	r.record.Trace.Events = append(r.record.Trace.Events, trace.Event{Time: time.Now(), Kind: kind, From: a, To: b, Label: label, Raw: raw})
}

func (r *Run) remark(kind trace.Kind, lane trace.Lane, label string) {
	r.arrow(kind, lane, "", true, label, nil)
}

func (r *Run) sawStep(lane trace.Lane, kind verdict.Side, step ssf.Step, sipState string) {
	if step.Note != "" {
		r.remark(trace.Note, lane, step.Note)
		return
	}
	r.remark(trace.State, lane, stepLabel(step, sipState))
	// Behind a gateway, a switch takes part in the SIP side's run without being what that side covers.
	if kind != r.record.Side {
		return
	}
	if !slices.Contains(r.record.PICs, step.PIC) {
		r.record.PICs = append(r.record.PICs, step.PIC)
	}
	if step.DP != 0 && !slices.Contains(r.record.DPs, step.DP) {
		r.record.DPs = append(r.record.DPs, step.DP)
	}
	if !step.Suspended {
		if pair := (verdict.DPPair{r.lastDP[step.Half], step.DP}); pair[0] != 0 && pair[1] != 0 && !slices.Contains(r.record.DPPairs, pair) {
			r.record.DPPairs = append(r.record.DPPairs, pair)
		}
		r.lastDP[step.Half] = step.DP
	}
}

func sipRecord(packet sipstack.Packet) capture.Record {
	kind := capture.SIPOverTCP
	if packet.From.Transport == sipstack.UDP {
		kind = capture.SIPOverUDP
	}
	return capture.Record{Time: packet.Time, Source: packet.From.AddrPort, Destination: packet.To.AddrPort, Kind: kind, Payload: packet.Raw}
}

func (r *Run) sawSIP(lane trace.Lane, packet sipstack.Packet) {
	r.sawSIPWith(lane, r.path.callers.lane, packet)
}

// sawSIPWith takes a packet at a lane whose peer, if its address is not known, is usualPeer.
func (r *Run) sawSIPWith(lane, usualPeer trace.Lane, packet sipstack.Packet) {
	r.record.Trace.Packets = append(r.record.Trace.Packets, sipRecord(packet))
	r.arrow(trace.SIP, lane, r.lab.laneOf(packet.Peer().AddrPort, usualPeer), packet.Sent, sipLabel(packet.Message), packet.Raw)
	if packet.Err != nil && !packet.Sent {
		r.find("a SIP message to "+string(lane), "one that can be read", packet.Err.Error())
	}
}

// housekeeping reports whether a packet only registers a phone or serves as a barrier.
func housekeeping(packet sipstack.Packet) bool {
	if packet.Message == nil {
		return false
	}
	method := packet.Message.CSeq().MethodName
	return method == sip.REGISTER || method == sip.OPTIONS
}

func (r *Run) sawRTP(packet media.Packet) {
	record := capture.Record{Time: packet.Time, Source: packet.From, Destination: packet.To, Kind: capture.RTP, Payload: packet.Raw}
	r.record.Trace.Packets = append(r.record.Trace.Packets, record)
}

func (r *Run) sawAnnouncement(c *call, id int) {
	r.arrow(trace.Media, r.path.callers.lane, phoneLane(c.From), true, fmt.Sprint("announcement ", id), nil)
}

// States returns the steps that our own call model has taken so far. Unlike the rest of this file it takes the lock.
func (r *Run) States() (labels []string) {
	r.flush()
	r.update(func() {
		for _, event := range r.record.Trace.Events {
			if event.Kind == trace.State {
				labels = append(labels, event.Label)
			}
		}
	})
	return labels
}
