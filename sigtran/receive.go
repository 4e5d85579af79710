package sigtran

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// tagBegin is the first octet of a TCAP Begin, Q.773 §4.2.1.2.
const tagBegin = 0x62

// peer is what an endpoint keeps for each association.
type peer struct {
	sccp sccp.Endpoint
	// lastCaller leads back to whoever last began a dialogue.
	lastCaller atomic.Pointer[route]
}

func (e *Endpoint) peerOn(a *m3ua.Association) *peer {
	if known, ok := e.peers.Load(a); ok {
		return known.(*peer)
	}
	p := new(peer)
	if ours := e.config.Local.Subsystem; ours != 0 {
		p.sccp.Serves = func(ssn sccp.SSN) bool { return ssn == ours }
	}
	e.peers.Store(a, p)
	return p
}

func (e *Endpoint) lastCaller(a *m3ua.Association) *route {
	if known, ok := e.peers.Load(a); ok {
		return known.(*peer).lastCaller.Load()
	}
	return nil
}

func (e *Endpoint) lose(a *m3ua.Association, reason error) {
	e.peers.Delete(a)
	e.stack.Drop(func(r tcap.Route) bool { return r.(*route).via.Association() == a }, reason)
}

func (e *Endpoint) receive(from m3ua.Route, data m3ua.ProtocolData) {
	p := e.peerOn(from.Association())
	// The decoders point into the payload, and handlers keep what they decode.
	delivery, err := p.sccp.Receive(sccp.PointCode(data.OPC), bytes.Clone(data.Payload))
	m := &delivery.Message
	e.report(err)
	e.deviate(m.Deviations...)
	back := e.routeBack(from, data, m)
	if delivery.Reply != nil {
		e.report(back.sendSCCP(delivery.Reply))
	}
	switch delivery.Kind {
	case sccp.Unitdata:
		if len(m.Data) > 0 && m.Data[0] == tagBegin {
			p.lastCaller.Store(back)
		}
		e.deliver(back, data, m)
	case sccp.Notice:
		e.report(fmt.Errorf("sccp: a message for %v came back: %w", m.Calling, m.Cause))
		e.stack.Returned(m.Data, m.Cause)
	case sccp.State:
		if state := delivery.Management; state.Type == sccp.SSP || state.Type == sccp.SSC {
			e.report(fmt.Errorf("sccp: %v for subsystem %d at %v", state.Type, state.SSN, state.PointCode))
		}
	}
}

// routeBack answers from the address that was called, by the way that the message came.
func (e *Endpoint) routeBack(from m3ua.Route, data m3ua.ProtocolData, m *sccp.Message) *route {
	back := &route{
		endpoint: e, via: from, opc: sccp.PointCode(data.DPC), dpc: sccp.PointCode(data.OPC),
		ni: data.NI, mp: data.MP, sls: data.SLS, local: m.Called, remote: m.Calling,
	}
	// Q.714 §2.2.2: behind a relay, the label names the relay and the address names the origin.
	if !m.Calling.RouteOnGT && m.Calling.HasPointCode {
		back.dpc = m.Calling.PointCode
	}
	if own := e.config.Local; own.GlobalTitle.Indicator != 0 {
		own.Subsystem = m.Called.SSN
		back.local = own.address()
	}
	return back
}

func (e *Endpoint) deliver(back *route, data m3ua.ProtocolData, m *sccp.Message) {
	tap, filter := e.config.TapTCAP, e.config.FilterTCAP
	if tap != nil || filter != nil {
		frame := TCAPFrame{
			Time: time.Now(), Peer: back.via.Association().RemoteAddr(),
			OPC: sccp.PointCode(data.OPC), DPC: sccp.PointCode(data.DPC), Called: m.Called, Calling: m.Calling, Data: m.Data,
		}
		if tap != nil {
			tap(frame)
		}
		if filter != nil {
			e.report(filter(frame, back.accept))
			return
		}
	}
	_ = back.accept(m.Data)
}

// accept hands a message to TCAP. What TCAP makes of it is reported, not returned.
func (r *route) accept(message []byte) error {
	deviations, err := r.endpoint.stack.Receive(r, message)
	r.endpoint.deviate(deviations...)
	r.endpoint.report(err)
	return nil
}
