package inap

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// ErrorCode is the local code of an error.
type ErrorCode int32

// The errors between a switch and an SCP.
const (
	Canceled                    ErrorCode = 0
	CancelFailed                ErrorCode = 1
	ETCFailed                   ErrorCode = 3
	ImproperCallerResponse      ErrorCode = 4
	MissingCustomerRecord       ErrorCode = 6
	MissingParameter            ErrorCode = 7
	ParameterOutOfRange         ErrorCode = 8
	RequestedInfoError          ErrorCode = 10
	SystemFailure               ErrorCode = 11
	TaskRefused                 ErrorCode = 12
	UnavailableResource         ErrorCode = 13
	UnexpectedComponentSequence ErrorCode = 14
	UnexpectedDataValue         ErrorCode = 15
	UnexpectedParameter         ErrorCode = 16
	UnknownLegID                ErrorCode = 17
	UnknownResource             ErrorCode = 18
)

var errorCodes = map[ErrorCode]string{
	Canceled:                    "canceled",
	CancelFailed:                "cancelFailed",
	ETCFailed:                   "eTCFailed",
	ImproperCallerResponse:      "improperCallerResponse",
	MissingCustomerRecord:       "missingCustomerRecord",
	MissingParameter:            "missingParameter",
	ParameterOutOfRange:         "parameterOutOfRange",
	RequestedInfoError:          "requestedInfoError",
	SystemFailure:               "systemFailure",
	TaskRefused:                 "taskRefused",
	UnavailableResource:         "unavailableResource",
	UnexpectedComponentSequence: "unexpectedComponentSequence",
	UnexpectedDataValue:         "unexpectedDataValue",
	UnexpectedParameter:         "unexpectedParameter",
	UnknownLegID:                "unknownLegID",
	UnknownResource:             "unknownResource",
}

func (v ErrorCode) String() string { return nameOf(errorCodes, v) }

// Failure is the parameter of [SystemFailure].
type Failure int32

// The values of UnavailableNetworkResource.
const (
	UnavailableResources         Failure = 0
	ComponentFailure             Failure = 1
	BasicCallProcessingException Failure = 2
	ResourceStatusFailure        Failure = 3
	EndUserFailure               Failure = 4
)

var failures = map[Failure]string{
	UnavailableResources:         "unavailableResources",
	ComponentFailure:             "componentFailure",
	BasicCallProcessingException: "basicCallProcessingException",
	ResourceStatusFailure:        "resourceStatusFailure",
	EndUserFailure:               "endUserFailure",
}

func (v Failure) String() string { return nameOf(failures, v) }

// Refusal is the parameter of [TaskRefused].
type Refusal int32

// The reasons for refusing a task.
const (
	RefusalGeneric      Refusal = 0
	RefusalUnobtainable Refusal = 1
	RefusalCongestion   Refusal = 2
)

var refusals = map[Refusal]string{
	RefusalGeneric:      "generic",
	RefusalUnobtainable: "unobtainable",
	RefusalCongestion:   "congestion",
}

func (v Refusal) String() string { return nameOf(refusals, v) }

// InfoProblem is the parameter of [RequestedInfoError].
type InfoProblem int32

// The reasons for not giving information.
const (
	UnknownRequestedInfo      InfoProblem = 1
	RequestedInfoNotAvailable InfoProblem = 2
)

var infoProblems = map[InfoProblem]string{
	UnknownRequestedInfo:      "unknownRequestedInfo",
	RequestedInfoNotAvailable: "requestedInfoNotAvailable",
}

func (v InfoProblem) String() string { return nameOf(infoProblems, v) }

// CancelProblem is part of the parameter of [CancelFailed].
type CancelProblem int32

// The reasons for not cancelling an operation.
const (
	CancelUnknownOperation        CancelProblem = 0
	CancelTooLate                 CancelProblem = 1
	CancelOperationNotCancellable CancelProblem = 2
)

var cancelProblems = map[CancelProblem]string{
	CancelUnknownOperation:        "unknownOperation",
	CancelTooLate:                 "tooLate",
	CancelOperationNotCancellable: "operationNotCancellable",
}

func (v CancelProblem) String() string { return nameOf(cancelProblems, v) }

// Error is the failure of an operation. Only the parameter that belongs to Code is sent.
type Error struct {
	Code          ErrorCode     `json:"errorCode"`
	Failure       Failure       `json:"unavailableNetworkResource,omitzero"` // of SystemFailure
	Refusal       Refusal       `json:"taskRefused,omitzero"`                // of TaskRefused
	InfoProblem   InfoProblem   `json:"requestedInfoError,omitzero"`         // of RequestedInfoError
	CancelProblem CancelProblem `json:"problem,omitzero"`                    // of CancelFailed
	InvokeID      int           `json:"operation,omitzero"`                  // of CancelFailed
	Unknown       []Field       `json:"unknown,omitzero"`
}

func (a *Error) Error() string {
	var detail fmt.Stringer
	switch a.Code {
	case SystemFailure:
		detail = a.Failure
	case TaskRefused:
		detail = a.Refusal
	case RequestedInfoError:
		detail = a.InfoProblem
	case CancelFailed:
		detail = a.CancelProblem
	default:
		return a.Code.String()
	}
	return fmt.Sprintf("%v (%v)", a.Code, detail)
}

var errorParameter = parameter(
	parameterOf(SystemFailure, tagged(ber.Enumerated, "unavailableNetworkResource", enumerated(failures), func(a *Error) *Failure { return &a.Failure })),
	parameterOf(TaskRefused, tagged(ber.Enumerated, "taskRefused", enumerated(refusals), func(a *Error) *Refusal { return &a.Refusal })),
	parameterOf(RequestedInfoError, tagged(ber.Enumerated, "requestedInfoError", enumerated(infoProblems), func(a *Error) *InfoProblem { return &a.InfoProblem })),
	parameterOf(CancelFailed, sequence(ber.Sequence, "cancelFailed",
		field(0, "problem", enumerated(cancelProblems), func(a *Error) *CancelProblem { return &a.CancelProblem }).required(),
		field(1, "operation", integer(-128, 127), func(a *Error) *int { return &a.InvokeID }).required(),
	)),
)

func parameterOf(code ErrorCode, r row[Error]) row[Error] {
	return r.expected().when(func(a *Error) bool { return a.Code == code })
}

func (a *Error) encode(e *encoder)           { errorParameter.encode(e, a, a.Unknown) }
func (a *Error) decode(d *decoder, b []byte) { a.Unknown = errorParameter.decode(d, b, a) }

// EncodeError returns an error's parameter as one BER element, or nil if it has none.
func (v Variant) EncodeError(e *Error) ([]byte, error) { return encodeParameter(v, e) }

// DecodeError reads an error and its parameter.
func (v Variant) DecodeError(code ErrorCode, parameter []byte) (*Error, []ber.Deviation, error) {
	e := &Error{Code: code}
	deviations, err := decodeParameter(v, parameter, e)
	if err != nil {
		return nil, deviations, err
	}
	return e, deviations, nil
}
