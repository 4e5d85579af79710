package m3ua

import "fmt"

// MaxMessageSize is the length in octets of the longest message sent or accepted.
const MaxMessageSize = 65536

// Type is a message's class (high octet) and type (low octet), §3.1.2.
type Type uint16

// The messages of RFC 4666, by its abbreviations.
const (
	ERR      Type = 0x0000
	NTFY     Type = 0x0001
	DATA     Type = 0x0101
	DUNA     Type = 0x0201
	DAVA     Type = 0x0202
	DAUD     Type = 0x0203
	SCON     Type = 0x0204
	DUPU     Type = 0x0205
	DRST     Type = 0x0206
	ASPUP    Type = 0x0301
	ASPDN    Type = 0x0302
	BEAT     Type = 0x0303
	ASPUPAck Type = 0x0304
	ASPDNAck Type = 0x0305
	BEATAck  Type = 0x0306
	ASPAC    Type = 0x0401
	ASPIA    Type = 0x0402
	ASPACAck Type = 0x0403
	ASPIAAck Type = 0x0404
	REGReq   Type = 0x0901
	REGRsp   Type = 0x0902
	DEREGReq Type = 0x0903
	DEREGRsp Type = 0x0904
)

// Class returns the message class.
func (t Type) Class() uint8 { return uint8(t >> 8) }

// String returns the RFC's abbreviation, such as "ASPUP ACK".
func (t Type) String() string {
	if f := formatOf(t); f != nil {
		return f.name
	}
	return fmt.Sprintf("class %d type %d", t.Class(), uint8(t))
}

// Message is any M3UA message. Section 3 says which fields each type carries;
// AppendBinary leaves the others out.
type Message struct {
	Type Type

	NetworkAppearance Optional
	RoutingContexts   []uint32
	Data              ProtocolData
	CorrelationID     Optional

	Affected             []PointCodeRange
	ConcernedDestination Optional
	CongestionLevel      Optional
	// User is the service indicator of the user part that a DUPU reports, and Cause why it is unavailable.
	User, Cause uint16

	ASPIdentifier Optional
	TrafficMode   TrafficMode
	HeartbeatData []byte
	Info          string

	ErrorCode  ErrorCode
	Diagnostic []byte
	Status     Notification

	RoutingKeys           []RoutingKey
	RegistrationResults   []RegistrationResult
	DeregistrationResults []DeregistrationResult

	// Unknown keeps the parameters that the RFC does not list for this type.
	Unknown []Parameter
	// Deviations describes what Decode read although the RFC forbids it.
	Deviations []string
}

// Optional is a 32-bit parameter that may be absent.
type Optional struct {
	Value   uint32
	Present bool
}

// Some returns a parameter that is present.
func Some(value uint32) Optional { return Optional{Value: value, Present: true} }

// list returns the value as a list of none or one.
func (o Optional) list() []uint32 {
	if !o.Present {
		return nil
	}
	return []uint32{o.Value}
}

// Parameter is an uninterpreted parameter, §3.2.
type Parameter struct {
	Tag   uint16
	Value []byte
}

// ServiceSCCP is the service indicator of SCCP.
const ServiceSCCP = 3

// ProtocolData is an MTP3 message: its routing label, service information and payload, §3.3.1.
type ProtocolData struct {
	OPC, DPC uint32
	// The service indicator, network indicator, message priority and signalling link selection.
	SI, NI, MP, SLS uint8
	Payload         []byte
}

// PointCodeRange is a 24-bit point code whose lowest Mask bits are wildcards, §3.4.1.
type PointCodeRange struct {
	Mask      uint8
	PointCode uint32
}

// Contains reports whether the range covers a point code.
func (r PointCodeRange) Contains(pointCode uint32) bool {
	return r.PointCode>>r.Mask == pointCode>>r.Mask
}

// RoutingKey describes the traffic that an application server wants, §3.6.1.
type RoutingKey struct {
	LocalID           uint32
	RoutingContext    Optional
	TrafficMode       TrafficMode
	NetworkAppearance Optional
	Destinations      []KeyDestination
	Unknown           []Parameter
}

// KeyDestination is one group of a routing key. An empty list matches everything.
type KeyDestination struct {
	DPC               PointCodeRange
	ServiceIndicators []uint8
	OPCs              []PointCodeRange
}

// RegistrationResult answers one routing key, §3.6.2.
type RegistrationResult struct {
	LocalID        uint32
	Status         RegistrationStatus
	RoutingContext uint32
}

// DeregistrationResult answers one routing context of a DEREG REQ, §3.6.4.
type DeregistrationResult struct {
	RoutingContext uint32
	Status         DeregistrationStatus
}

// DecodeError says why a message cannot be read, and which ERR refuses it.
type DecodeError struct {
	Code   ErrorCode
	Field  string
	Offset int
	Reason string
}

func (e *DecodeError) Error() string {
	return fmt.Sprintf("m3ua: %s at offset %d: %s", e.Field, e.Offset, e.Reason)
}
