package m3ua

import "fmt"

const (
	version         = 1
	headerSize      = 8
	paramHeaderSize = 4
	labelSize       = 12 // the fixed part of Protocol Data
	maxInfoSize     = 255
	maxPointCode    = 1<<24 - 1
)

// tag identifies a parameter, §3.2.
type tag uint16

const (
	tagInfo                 tag = 0x0004
	tagRoutingContext       tag = 0x0006
	tagDiagnostic           tag = 0x0007
	tagHeartbeatData        tag = 0x0009
	tagTrafficMode          tag = 0x000b
	tagErrorCode            tag = 0x000c
	tagStatus               tag = 0x000d
	tagASPIdentifier        tag = 0x0011
	tagAffected             tag = 0x0012
	tagCorrelationID        tag = 0x0013
	tagNetworkAppearance    tag = 0x0200
	tagUserCause            tag = 0x0204
	tagCongestion           tag = 0x0205
	tagConcernedDestination tag = 0x0206
	tagRoutingKey           tag = 0x0207
	tagRegistrationResult   tag = 0x0208
	tagDeregistrationResult tag = 0x0209
	tagLocalKeyID           tag = 0x020a
	tagDPC                  tag = 0x020b
	tagServiceIndicators    tag = 0x020c
	tagOPCList              tag = 0x020e
	tagProtocolData         tag = 0x0210
	tagRegistrationStatus   tag = 0x0212
	tagDeregistrationStatus tag = 0x0213
)

var tagNames = map[tag]string{
	tagInfo:                 "INFO String",
	tagRoutingContext:       "Routing Context",
	tagDiagnostic:           "Diagnostic Information",
	tagHeartbeatData:        "Heartbeat Data",
	tagTrafficMode:          "Traffic Mode Type",
	tagErrorCode:            "Error Code",
	tagStatus:               "Status",
	tagASPIdentifier:        "ASP Identifier",
	tagAffected:             "Affected Point Code",
	tagCorrelationID:        "Correlation Id",
	tagNetworkAppearance:    "Network Appearance",
	tagUserCause:            "User/Cause",
	tagCongestion:           "Congestion Indications",
	tagConcernedDestination: "Concerned Destination",
	tagRoutingKey:           "Routing Key",
	tagRegistrationResult:   "Registration Result",
	tagDeregistrationResult: "Deregistration Result",
	tagLocalKeyID:           "Local-RK-Identifier",
	tagDPC:                  "Destination Point Code",
	tagServiceIndicators:    "Service Indicators",
	tagOPCList:              "Originating Point Code List",
	tagProtocolData:         "Protocol Data",
	tagRegistrationStatus:   "Registration Status",
	tagDeregistrationStatus: "Deregistration Status",
}

func (t tag) String() string {
	if name, ok := tagNames[t]; ok {
		return name
	}
	return fmt.Sprintf("parameter 0x%04x", uint16(t))
}

func (t tag) repeats() bool {
	return t == tagRoutingKey || t == tagRegistrationResult || t == tagDeregistrationResult
}

// format lists a message's parameters in the order of its figure in section 3.
type format struct {
	of        Type
	name      string
	params    []tag
	mandatory []tag
}

var (
	destinationParams = []tag{tagNetworkAppearance, tagRoutingContext, tagAffected, tagInfo}
	affected          = []tag{tagAffected}
)

// DATA comes first because formatOf searches from the top.
var formats = []format{
	{DATA, "DATA", []tag{tagNetworkAppearance, tagRoutingContext, tagProtocolData, tagCorrelationID}, []tag{tagProtocolData}},
	{ERR, "ERR", []tag{tagErrorCode, tagRoutingContext, tagAffected, tagNetworkAppearance, tagDiagnostic}, []tag{tagErrorCode}},
	{NTFY, "NTFY", []tag{tagStatus, tagASPIdentifier, tagRoutingContext, tagInfo}, []tag{tagStatus}},
	{DUNA, "DUNA", destinationParams, affected},
	{DAVA, "DAVA", destinationParams, affected},
	{DAUD, "DAUD", destinationParams, affected},
	{SCON, "SCON", []tag{tagNetworkAppearance, tagRoutingContext, tagAffected, tagConcernedDestination, tagCongestion, tagInfo}, affected},
	{DUPU, "DUPU", []tag{tagNetworkAppearance, tagRoutingContext, tagAffected, tagUserCause, tagInfo}, []tag{tagAffected, tagUserCause}},
	{DRST, "DRST", destinationParams, affected},
	{ASPUP, "ASPUP", []tag{tagASPIdentifier, tagInfo}, nil},
	{ASPDN, "ASPDN", []tag{tagInfo}, nil},
	{BEAT, "BEAT", []tag{tagHeartbeatData}, nil},
	{ASPUPAck, "ASPUP ACK", []tag{tagASPIdentifier, tagInfo}, nil},
	{ASPDNAck, "ASPDN ACK", []tag{tagInfo}, nil},
	{BEATAck, "BEAT ACK", []tag{tagHeartbeatData}, nil},
	{ASPAC, "ASPAC", []tag{tagTrafficMode, tagRoutingContext, tagInfo}, nil},
	{ASPIA, "ASPIA", []tag{tagRoutingContext, tagInfo}, nil},
	{ASPACAck, "ASPAC ACK", []tag{tagTrafficMode, tagRoutingContext, tagInfo}, nil},
	{ASPIAAck, "ASPIA ACK", []tag{tagRoutingContext, tagInfo}, nil},
	{REGReq, "REG REQ", []tag{tagRoutingKey}, []tag{tagRoutingKey}},
	{REGRsp, "REG RSP", []tag{tagRegistrationResult}, []tag{tagRegistrationResult}},
	{DEREGReq, "DEREG REQ", []tag{tagRoutingContext}, []tag{tagRoutingContext}},
	{DEREGRsp, "DEREG RSP", []tag{tagDeregistrationResult}, []tag{tagDeregistrationResult}},
}

func formatOf(t Type) *format {
	for i := range formats {
		if formats[i].of == t {
			return &formats[i]
		}
	}
	return nil
}

func padded(length int) int { return (length + 3) &^ 3 }
