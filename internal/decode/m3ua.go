package decode

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/sccp"
)

func (w *walk) m3ua(data []byte) {
	var m m3ua.Message
	if err := m.Decode(data); err != nil {
		w.fail(err)
		return
	}
	for _, deviation := range m.Deviations {
		w.deviations = append(w.deviations, Text("m3ua: "+deviation))
	}
	o := Object{{"type", Text(m.Type.String())}, {"messageClass", Number(m.Type.Class())}, {"messageType", Number(uint8(m.Type))}}
	w.summary = m.Type.String()
	switch m.Type {
	case m3ua.ERR:
		o.add("errorCode", codeOf(m.ErrorCode))
		w.summary += fmt.Sprintf("(%s)", m.ErrorCode.String())
	case m3ua.NTFY:
		o.add("statusType", Number(m.Status>>16))
		o.add("statusInformation", Code{int64(uint16(m.Status)), m.Status.String()})
		w.summary += fmt.Sprintf("(%v)", m.Status)
	case m3ua.DUPU:
		o.add("userIdentity", Number(m.User))
		o.add("unavailabilityCause", Number(m.Cause))
	}
	o.addOptional("networkAppearance", m.NetworkAppearance)
	o.addList("routingContext", numbers(m.RoutingContexts))
	o.addIf(m.Type == m3ua.DATA, "protocolData", append(labelTree(m.Data), Field{"mp", Number(m.Data.MP)}))
	o.addOptional("correlationID", m.CorrelationID)
	o.addList("affectedPointCode", listOf(m.Affected, rangeTree))
	o.addOptional("concernedDestination", m.ConcernedDestination)
	o.addOptional("congestionLevel", m.CongestionLevel)
	o.addOptional("aspIdentifier", m.ASPIdentifier)
	o.addIf(m.TrafficMode != 0, "trafficModeType", codeOf(m.TrafficMode))
	o.addIf(m.HeartbeatData != nil, "heartbeatData", octets(m.HeartbeatData))
	o.addIf(m.Diagnostic != nil, "diagnosticInformation", octets(m.Diagnostic))
	o.addIf(m.Info != "", "infoString", Text(m.Info))
	o.addList("routingKey", listOf(m.RoutingKeys, routingKeyTree))
	o.addList("registrationResult", listOf(m.RegistrationResults, func(r m3ua.RegistrationResult) Value {
		return Object{{"localRKIdentifier", Number(r.LocalID)}, {"registrationStatus", codeOf(r.Status)}, {"routingContext", Number(r.RoutingContext)}}
	}))
	o.addList("deregistrationResult", listOf(m.DeregistrationResults, func(r m3ua.DeregistrationResult) Value {
		return Object{{"routingContext", Number(r.RoutingContext)}, {"deregistrationStatus", codeOf(r.Status)}}
	}))
	o.addList("unknown", listOf(m.Unknown, parameterTree))
	w.tree.add("m3ua", o)
	if m.Type == m3ua.DATA {
		w.userPart(m.Data)
	}
}

func (o *Object) addOptional(name string, v m3ua.Optional) { o.addIf(v.Present, name, Number(v.Value)) }

func labelTree(d m3ua.ProtocolData) Object {
	return Object{
		{"opc", codeOf(sccp.PointCode(d.OPC))}, {"dpc", codeOf(sccp.PointCode(d.DPC))},
		{"si", Number(d.SI)}, {"ni", Number(d.NI)}, {"sls", Number(d.SLS)},
	}
}

func rangeTree(r m3ua.PointCodeRange) Value {
	return Object{{"mask", Number(r.Mask)}, {"pointCode", codeOf(sccp.PointCode(r.PointCode))}}
}

func parameterTree(p m3ua.Parameter) Value {
	return Object{{"tag", Number(p.Tag)}, {"value", octets(p.Value)}}
}

func routingKeyTree(k m3ua.RoutingKey) Value {
	o := Object{{"localRKIdentifier", Number(k.LocalID)}}
	o.addOptional("routingContext", k.RoutingContext)
	o.addIf(k.TrafficMode != 0, "trafficModeType", codeOf(k.TrafficMode))
	o.addOptional("networkAppearance", k.NetworkAppearance)
	o.addList("destinations", listOf(k.Destinations, func(d m3ua.KeyDestination) Value {
		group := Object{{"destinationPointCode", rangeTree(d.DPC)}}
		group.addList("serviceIndicators", numbers(d.ServiceIndicators))
		group.addList("originatingPointCodes", listOf(d.OPCs, rangeTree))
		return group
	}))
	o.addList("unknown", listOf(k.Unknown, parameterTree))
	return o
}

// userPart reads what MTP3 carries. Traffic that is not ours is no error.
func (w *walk) userPart(d m3ua.ProtocolData) {
	const lastConnectionOriented = 0x10
	switch {
	case d.SI != m3ua.ServiceSCCP:
		w.note("service indicator %d is not SCCP", d.SI)
	case len(d.Payload) > 0 && d.Payload[0] > 0 && d.Payload[0] <= lastConnectionOriented && !isConnectionless(d.Payload):
		w.note("SCCP message type %02x is connection-oriented", d.Payload[0])
	default:
		w.origin = sccp.PointCode(d.OPC)
		w.sccp(d.Payload)
		return
	}
	w.tree.add("data", octets(d.Payload))
}
