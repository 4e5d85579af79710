package m3ua

import "fmt"

func nameOf[T ~uint32](names map[T]string, value T, kind string) string {
	if name, ok := names[value]; ok {
		return name
	}
	return fmt.Sprintf("%s %d", kind, uint32(value))
}

// TrafficMode is how an application server shares traffic among its ASPs, §3.7.1. Zero leaves it unsaid.
type TrafficMode uint32

// The traffic modes.
const (
	Override TrafficMode = 1 + iota
	Loadshare
	Broadcast
)

var trafficModeNames = map[TrafficMode]string{Override: "override", Loadshare: "loadshare", Broadcast: "broadcast"}

func (m TrafficMode) String() string { return nameOf(trafficModeNames, m, "traffic mode") }

// ErrorCode is the reason in an ERR message, §3.8.1. It is an error, so
// errors.Is finds the code with which a peer refused us.
type ErrorCode uint32

// The error codes.
const (
	InvalidVersion            ErrorCode = 0x01
	UnsupportedMessageClass   ErrorCode = 0x03
	UnsupportedMessageType    ErrorCode = 0x04
	UnsupportedTrafficMode    ErrorCode = 0x05
	UnexpectedMessage         ErrorCode = 0x06
	ProtocolError             ErrorCode = 0x07
	InvalidStreamIdentifier   ErrorCode = 0x09
	RefusedManagementBlocking ErrorCode = 0x0d
	ASPIdentifierRequired     ErrorCode = 0x0e
	InvalidASPIdentifier      ErrorCode = 0x0f
	InvalidParameterValue     ErrorCode = 0x11
	ParameterFieldError       ErrorCode = 0x12
	UnexpectedParameter       ErrorCode = 0x13
	DestinationStatusUnknown  ErrorCode = 0x14
	InvalidNetworkAppearance  ErrorCode = 0x15
	MissingParameter          ErrorCode = 0x16
	InvalidRoutingContext     ErrorCode = 0x19
	NoConfiguredASForASP      ErrorCode = 0x1a
)

var errorNames = map[ErrorCode]string{
	InvalidVersion:            "Invalid Version",
	UnsupportedMessageClass:   "Unsupported Message Class",
	UnsupportedMessageType:    "Unsupported Message Type",
	UnsupportedTrafficMode:    "Unsupported Traffic Mode Type",
	UnexpectedMessage:         "Unexpected Message",
	ProtocolError:             "Protocol Error",
	InvalidStreamIdentifier:   "Invalid Stream Identifier",
	RefusedManagementBlocking: "Refused - Management Blocking",
	ASPIdentifierRequired:     "ASP Identifier Required",
	InvalidASPIdentifier:      "Invalid ASP Identifier",
	InvalidParameterValue:     "Invalid Parameter Value",
	ParameterFieldError:       "Parameter Field Error",
	UnexpectedParameter:       "Unexpected Parameter",
	DestinationStatusUnknown:  "Destination Status Unknown",
	InvalidNetworkAppearance:  "Invalid Network Appearance",
	MissingParameter:          "Missing Parameter",
	InvalidRoutingContext:     "Invalid Routing Context",
	NoConfiguredASForASP:      "No Configured AS for ASP",
}

func (c ErrorCode) String() string { return nameOf(errorNames, c, "unassigned code") }

func (c ErrorCode) Error() string { return fmt.Sprintf("error 0x%02x (%s)", uint32(c), c.String()) }

// Notification is the status type (high half) and information (low half) of a NTFY, §3.8.2.
type Notification uint32

// The notifications.
const (
	ASInactive         Notification = 0x0001_0002
	ASActive           Notification = 0x0001_0003
	ASPending          Notification = 0x0001_0004
	InsufficientASPs   Notification = 0x0002_0001
	AlternateASPActive Notification = 0x0002_0002
	ASPFailure         Notification = 0x0002_0003
)

var notificationNames = map[Notification]string{
	ASInactive:         "AS-INACTIVE",
	ASActive:           "AS-ACTIVE",
	ASPending:          "AS-PENDING",
	InsufficientASPs:   "Insufficient ASP Resources Active in AS",
	AlternateASPActive: "Alternate ASP Active",
	ASPFailure:         "ASP Failure",
}

func (n Notification) String() string { return nameOf(notificationNames, n, "status") }

// RegistrationStatus is the outcome of registering a routing key, §3.6.2.
type RegistrationStatus uint32

// The outcomes of registration.
const (
	Registered RegistrationStatus = iota
	KeyUnknownError
	KeyInvalidDPC
	KeyInvalidNetworkAppearance
	KeyInvalid
	KeyPermissionDenied
	KeyNotUnique
	KeyNotProvisioned
	KeyInsufficientResources
	KeyUnsupportedField
	KeyUnsupportedTrafficMode
	KeyChangeRefused
	KeyAlreadyRegistered
)

var registrationNames = map[RegistrationStatus]string{
	Registered:                  "Successfully Registered",
	KeyUnknownError:             "Unknown Error",
	KeyInvalidDPC:               "Invalid DPC",
	KeyInvalidNetworkAppearance: "Invalid Network Appearance",
	KeyInvalid:                  "Invalid Routing Key",
	KeyPermissionDenied:         "Permission Denied",
	KeyNotUnique:                "Cannot Support Unique Routing",
	KeyNotProvisioned:           "Routing Key not Currently Provisioned",
	KeyInsufficientResources:    "Insufficient Resources",
	KeyUnsupportedField:         "Unsupported RK parameter Field",
	KeyUnsupportedTrafficMode:   "Unsupported/Invalid Traffic Handling Mode",
	KeyChangeRefused:            "Routing Key Change Refused",
	KeyAlreadyRegistered:        "Routing Key Already Registered",
}

func (s RegistrationStatus) String() string { return nameOf(registrationNames, s, "status") }

// DeregistrationStatus is the outcome of deregistering a routing context, §3.6.4.
type DeregistrationStatus uint32

// The outcomes of deregistration.
const (
	Deregistered DeregistrationStatus = iota
	ContextUnknownError
	ContextInvalid
	ContextPermissionDenied
	ContextNotRegistered
	ContextActive
)

var deregistrationNames = map[DeregistrationStatus]string{
	Deregistered:            "Successfully Deregistered",
	ContextUnknownError:     "Unknown Error",
	ContextInvalid:          "Invalid Routing Context",
	ContextPermissionDenied: "Permission Denied",
	ContextNotRegistered:    "Not Registered",
	ContextActive:           "ASP Currently Active for Routing Context",
}

func (s DeregistrationStatus) String() string { return nameOf(deregistrationNames, s, "status") }
