package tcap

// ProblemType says what kind of component a Reject is about.
type ProblemType uint8

// The problem types (Q.773 §4.2.2).
const (
	GeneralProblem ProblemType = iota
	InvokeProblem
	ReturnResultProblem
	ReturnErrorProblem
)

var problemTypes = map[ProblemType]string{
	GeneralProblem: "generalProblem", InvokeProblem: "invokeProblem",
	ReturnResultProblem: "returnResultProblem", ReturnErrorProblem: "returnErrorProblem",
}

func (t ProblemType) String() string { return nameIn(problemTypes, t) }

// Problem is why a component was rejected: a type in the high octet and a code in the low one.
type Problem uint16

// The general problems.
const (
	UnrecognizedComponent Problem = Problem(GeneralProblem)<<8 + iota
	MistypedComponent
	BadlyStructuredComponent
)

// The problems with an Invoke.
const (
	DuplicateInvokeID Problem = Problem(InvokeProblem)<<8 + iota
	UnrecognizedOperation
	MistypedParameter
	InvokeResourceLimitation
	InitiatingRelease
	UnrecognizedLinkedID
	LinkedResponseUnexpected
	UnexpectedLinkedOperation
)

// The problems with a result.
const (
	ResultUnrecognizedInvokeID Problem = Problem(ReturnResultProblem)<<8 + iota
	ReturnResultUnexpected
	ResultMistypedParameter
)

// The problems with a ReturnError.
const (
	ErrorUnrecognizedInvokeID Problem = Problem(ReturnErrorProblem)<<8 + iota
	ReturnErrorUnexpected
	UnrecognizedError
	UnexpectedError
	ErrorMistypedParameter
)

var problems = map[Problem]string{
	UnrecognizedComponent:      "unrecognizedComponent",
	MistypedComponent:          "mistypedComponent",
	BadlyStructuredComponent:   "badlyStructuredComponent",
	DuplicateInvokeID:          "duplicateInvokeID",
	UnrecognizedOperation:      "unrecognizedOperation",
	MistypedParameter:          "mistypedParameter",
	InvokeResourceLimitation:   "resourceLimitation",
	InitiatingRelease:          "initiatingRelease",
	UnrecognizedLinkedID:       "unrecognizedLinkedID",
	LinkedResponseUnexpected:   "linkedResponseUnexpected",
	UnexpectedLinkedOperation:  "unexpectedLinkedOperation",
	ResultUnrecognizedInvokeID: "unrecognizedInvokeID",
	ReturnResultUnexpected:     "returnResultUnexpected",
	ResultMistypedParameter:    "mistypedParameter",
	ErrorUnrecognizedInvokeID:  "unrecognizedInvokeID",
	ReturnErrorUnexpected:      "returnErrorUnexpected",
	UnrecognizedError:          "unrecognizedError",
	UnexpectedError:            "unexpectedError",
	ErrorMistypedParameter:     "mistypedParameter",
}

// Type returns the kind of component that has the problem.
func (p Problem) Type() ProblemType { return ProblemType(p >> 8) }

// Code returns the problem's number within its type.
func (p Problem) Code() uint8 { return uint8(p) }

// String returns the standard's name for the code, without the type.
func (p Problem) String() string {
	if name, ok := problems[p]; ok {
		return name
	}
	return nameIn(nil, p.Code())
}
