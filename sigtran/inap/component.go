package inap

import (
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// Invoke returns the components that invoke operations in a dialogue, to be
// passed to its Begin, Continue or End.
func (v Variant) Invoke(d *tcap.Dialogue, ops ...Operation) ([]tcap.Component, error) {
	components := make([]tcap.Component, len(ops))
	for i, op := range ops {
		argument, err := v.Encode(op)
		if err != nil {
			return nil, err
		}
		components[i] = d.Invoke(int32(op.Opcode()), argument)
	}
	return components, nil
}

// InvokeWithin returns the component that invokes an operation whose reply is due within a time.
func (v Variant) InvokeWithin(d *tcap.Dialogue, timeout time.Duration, op Operation) (tcap.Component, error) {
	argument, err := v.Encode(op)
	if err != nil {
		return tcap.Component{}, err
	}
	return d.InvokeWithin(timeout, int32(op.Opcode()), argument), nil
}

// Operation reads the operation of an Invoke component. The protocol's answer
// to an error is the reject [tcap.MistypedParameter], and to an
// [UnknownOperation] it is [tcap.UnrecognizedOperation].
func (v Variant) Operation(invoke tcap.Component) (Operation, []ber.Deviation, error) {
	return v.Decode(Opcode(invoke.Code), invoke.Parameter)
}

// ReturnResult returns the component that answers an Invoke with a result.
func (v Variant) ReturnResult(invoke tcap.Component, r Result) (tcap.Component, error) {
	parameter, err := v.EncodeResult(r)
	return invoke.Result(parameter), err
}

// ReturnError returns the component that answers an Invoke with an error.
func (v Variant) ReturnError(invoke tcap.Component, e *Error) (tcap.Component, error) {
	parameter, err := v.EncodeError(e)
	return invoke.ReturnError(int32(e.Code), parameter), err
}
