package sigtran

import (
	"cmp"
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
)

const (
	diallerPointCode  sccp.PointCode = 1
	listenerPointCode sccp.PointCode = 2
	// linkSelections is how many values ITU's 4-bit SLS has.
	linkSelections = 16
	// sequenced is the SCCP protocol class that keeps a dialogue's messages in order.
	sequenced = 1
)

// route is a tcap.Route: everything below TCAP that a dialogue's messages carry.
type route struct {
	endpoint      *Endpoint
	via           m3ua.Route
	opc, dpc      sccp.PointCode
	ni, mp, sls   uint8
	local, remote sccp.Address
}

func (e *Endpoint) outboundRoute(applicationContext ber.OID) (*route, error) {
	local, remote := e.config.Local, e.config.Remote
	own, other := diallerPointCode, listenerPointCode
	if e.listens {
		own, other = other, own
	}
	local.PointCode, remote.PointCode = cmp.Or(local.PointCode, own), cmp.Or(remote.PointCode, other)
	variant, known := inap.VariantOf(applicationContext)
	if !known {
		variant = inap.CS1
	}
	remote.Subsystem = cmp.Or(remote.Subsystem, local.Subsystem, sccp.SSN(variant.Subsystem()))
	local.Subsystem = cmp.Or(local.Subsystem, remote.Subsystem)

	via, err := e.node.Route(uint32(remote.PointCode))
	if err != nil {
		return nil, err
	}
	r := &route{
		endpoint: e, via: via, opc: local.PointCode, dpc: remote.PointCode,
		ni: e.config.NetworkIndicator, local: local.address(), remote: remote.address(),
	}
	if e.config.Remote == (Party{}) && !e.keepsDefaults.Load() {
		if caller := e.lastCaller(via.Association()); caller != nil {
			*r = *caller
		} else {
			e.keepsDefaults.Store(!e.listens)
		}
	}
	r.sls = uint8(e.opened.Add(1) % linkSelections)
	return r, nil
}

// Send implements tcap.Route.
func (r *route) Send(message []byte) error {
	if filter := r.endpoint.config.FilterTCAP; filter != nil {
		return filter(r.outgoing(message), r.transmit)
	}
	return r.transmit(message)
}

func (r *route) outgoing(message []byte) TCAPFrame {
	return TCAPFrame{
		Time: time.Now(), Outgoing: true, Peer: r.via.Association().RemoteAddr(),
		OPC: r.opc, DPC: r.dpc, Called: r.remote, Calling: r.local, Data: message,
	}
}

func (r *route) transmit(message []byte) error {
	segments, err := sccp.Encode(&sccp.Message{Class: sequenced, ReturnOnError: true, Called: r.remote, Calling: r.local, Data: message})
	if err != nil {
		return err
	}
	if tap := r.endpoint.config.TapTCAP; tap != nil {
		tap(r.outgoing(message))
	}
	for _, segment := range segments {
		if err := r.sendSCCP(segment); err != nil {
			return err
		}
	}
	return nil
}

func (r *route) sendSCCP(message []byte) error {
	return r.via.Send(m3ua.ProtocolData{
		OPC: uint32(r.opc), DPC: uint32(r.dpc), SI: m3ua.ServiceSCCP, NI: r.ni, MP: r.mp, SLS: r.sls, Payload: message,
	})
}
