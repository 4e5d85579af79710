package sccp

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// ManagementType is the SCMG format identifier (Q.713 §5.1.1).
type ManagementType uint8

// The management messages.
const (
	SSA ManagementType = iota + 1 // subsystem allowed
	SSP                           // subsystem prohibited
	SST                           // subsystem status test
	SOR                           // subsystem out-of-service request
	SOG                           // subsystem out-of-service grant
	SSC                           // SCCP or subsystem congested
)

func (t ManagementType) String() string {
	if t < SSA || t > SSC {
		return fmt.Sprintf("type %02x", uint8(t))
	}
	return [...]string{"SSA", "SSP", "SST", "SOR", "SOG", "SSC"}[t-SSA]
}

// Management is the data of a message to ManagementSSN (Q.713 §5.3).
type Management struct {
	Type            ManagementType
	SSN             SSN // that is affected
	PointCode       PointCode
	Multiplicity    uint8
	CongestionLevel uint8 // only in SSC
}

// DecodeManagement reads a management message. An error is a *ber.Error.
func DecodeManagement(data []byte) (Management, error) {
	r := reader{Decoder: ber.Decoder{Layer: "scmg"}, data: data}
	m := Management{Type: ManagementType(r.number("formatIdentifier", 0, 1))}
	if m.Type < SSA || m.Type > SSC {
		r.Fail("formatIdentifier", 0, "%02x is not an ITU management message", uint8(m.Type))
	}
	m.SSN = SSN(r.number("affectedSSN", 1, 1))
	m.PointCode = PointCode(r.number("affectedPC", 2, 2)) & MaxPointCode
	m.Multiplicity = uint8(r.number("subsystemMultiplicityIndicator", 4, 1)) & 3
	if m.Type == SSC {
		m.CongestionLevel = uint8(r.number("congestionLevel", 5, 1)) & 0xf
	}
	return m, r.Err()
}

// Message returns the UDT that carries m from one node's management to another's.
func (m Management) Message() Message {
	data := append((m.PointCode & MaxPointCode).append([]byte{byte(m.Type), byte(m.SSN)}), m.Multiplicity)
	if m.Type == SSC {
		data = append(data, m.CongestionLevel)
	}
	return Message{Type: UDT, Called: Address{SSN: ManagementSSN}, Calling: Address{SSN: ManagementSSN}, Data: data}
}
