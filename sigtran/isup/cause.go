package isup

import "fmt"

// CauseValue says why a call was released (Q.850 §2.2.5).
type CauseValue uint8

// The causes that call control and services commonly give.
const (
	UnallocatedNumber     CauseValue = 1
	NoRouteToNetwork      CauseValue = 2
	NoRouteToDestination  CauseValue = 3
	NormalClearing        CauseValue = 16
	UserBusy              CauseValue = 17
	NoUserResponding      CauseValue = 18
	NoAnswer              CauseValue = 19
	SubscriberAbsent      CauseValue = 20
	CallRejected          CauseValue = 21
	NumberChanged         CauseValue = 22
	ExchangeRoutingError  CauseValue = 25
	DestinationOutOfOrder CauseValue = 27
	InvalidNumberFormat   CauseValue = 28
	FacilityRejected      CauseValue = 29
	NormalUnspecified     CauseValue = 31
	NoCircuitAvailable    CauseValue = 34
	NetworkOutOfOrder     CauseValue = 38
	TemporaryFailure      CauseValue = 41
	SwitchingCongestion   CauseValue = 42
	ResourceUnavailable   CauseValue = 47
	ServiceUnavailable    CauseValue = 63
	ServiceNotImplemented CauseValue = 79
	RecoveryOnTimerExpiry CauseValue = 102
	ProtocolError         CauseValue = 111
	Interworking          CauseValue = 127
)

var causeNames = map[CauseValue]string{
	1:   "unallocated number",
	2:   "no route to specified transit network",
	3:   "no route to destination",
	4:   "send special information tone",
	5:   "misdialled trunk prefix",
	6:   "channel unacceptable",
	7:   "call awarded and being delivered in an established channel",
	8:   "preemption",
	9:   "preemption, circuit reserved for reuse",
	16:  "normal call clearing",
	17:  "user busy",
	18:  "no user responding",
	19:  "no answer from user",
	20:  "subscriber absent",
	21:  "call rejected",
	22:  "number changed",
	23:  "redirection to new destination",
	25:  "exchange routing error",
	26:  "non-selected user clearing",
	27:  "destination out of order",
	28:  "invalid number format",
	29:  "facility rejected",
	30:  "response to STATUS ENQUIRY",
	31:  "normal, unspecified",
	34:  "no circuit/channel available",
	38:  "network out of order",
	41:  "temporary failure",
	42:  "switching equipment congestion",
	43:  "access information discarded",
	44:  "requested circuit/channel not available",
	46:  "precedence call blocked",
	47:  "resource unavailable, unspecified",
	49:  "quality of service not available",
	50:  "requested facility not subscribed",
	53:  "outgoing calls barred within CUG",
	55:  "incoming calls barred within CUG",
	57:  "bearer capability not authorized",
	58:  "bearer capability not presently available",
	63:  "service or option not available, unspecified",
	65:  "bearer capability not implemented",
	66:  "channel type not implemented",
	69:  "requested facility not implemented",
	70:  "only restricted digital information bearer capability is available",
	79:  "service or option not implemented, unspecified",
	81:  "invalid call reference value",
	87:  "user not member of CUG",
	88:  "incompatible destination",
	90:  "non-existent CUG",
	91:  "invalid transit network selection",
	95:  "invalid message, unspecified",
	96:  "mandatory information element is missing",
	97:  "message type non-existent or not implemented",
	99:  "information element or parameter non-existent or not implemented",
	100: "invalid information element contents",
	101: "message not compatible with call state",
	102: "recovery on timer expiry",
	103: "parameter non-existent or not implemented, passed on",
	110: "message with unrecognized parameter, discarded",
	111: "protocol error, unspecified",
	127: "interworking, unspecified",
}

// String returns the cause's name in Q.850, or its number if it has none.
func (v CauseValue) String() string { return name(causeNames, v) }

// Location says where a cause arose (Q.850 §2.2.3).
type Location uint8

// The locations, as seen from the user who receives the cause.
const (
	LocationUser               Location = 0
	LocationPrivateLocal       Location = 1
	LocationPublicLocal        Location = 2
	LocationTransit            Location = 3
	LocationPublicRemote       Location = 4
	LocationPrivateRemote      Location = 5
	LocationInternational      Location = 7
	LocationBeyondInterworking Location = 10
)

// Cause is the cause indicators parameter (Q.850 §2.1).
type Cause struct {
	Value    CauseValue `json:"value"`
	Location Location   `json:"location"`
	// CodingStandard is 0 for ITU-T.
	CodingStandard uint8 `json:"codingStandard,omitzero"`
	// Diagnostics holds the octets after the value.
	Diagnostics Diagnostics `json:"diagnostics,omitzero"`
}

// Diagnostics are octets, held in a string so that a [Cause] is comparable.
type Diagnostics string

// MarshalText returns the octets in hexadecimal.
func (d Diagnostics) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%x", string(d)), nil }

// AppendBinary appends the parameter's octets to dst.
func (c Cause) AppendBinary(dst []byte) ([]byte, error) {
	var o octets
	out := append(dst,
		0x80|o.field("coding standard", c.CodingStandard, 2, 5)|o.field("location", uint8(c.Location), 4, 0),
		0x80|o.field("cause value", uint8(c.Value), 7, 0))
	if o.err != nil {
		return nil, o.err
	}
	out = append(out, c.Diagnostics...)
	return out, checkLength("the cause", out[len(dst):], 2)
}

// Cause reads cause indicators.
func (d *Decoder) Cause(b []byte) (Cause, error) {
	if err := checkLength("the cause", b, 2); err != nil {
		return Cause{}, err
	}
	rest := b[1:]
	switch {
	case b[0]&0x80 != 0:
	case len(rest) > 1:
		rest = rest[1:] // Access signalling may put a recommendation octet here.
	default:
		d.deviate("the extension bit announces a recommendation that is absent")
	}
	return Cause{
		Value:          CauseValue(rest[0] & 0x7f),
		Location:       Location(b[0] & 0x0f),
		CodingStandard: b[0] >> 5 & 3,
		Diagnostics:    Diagnostics(rest[1:]),
	}, nil
}
