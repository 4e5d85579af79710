// Package inap encodes and decodes the operations between a switch and a
// service control point: Core INAP CS-1 and CS-2, and CAP v2.
//
// Each operation's argument is one flat struct, shared by all three. A
// [Variant] selects the encoding, and leaves out the fields that it lacks. An
// optional field is absent when it has its zero value.
//
// # Leniency
//
// Decoding takes any legal BER. Fields that a struct does not model, whether
// the standard's, extensions or a vendor's, are kept in its Unknown list and
// written again in their place; so is an optional field that came with a zero
// value. Heeding an extension's criticality is left to the caller. An
// operation that is not modelled becomes an [UnknownOperation]. Kept bytes
// point into the input.
//
// What breaks the standard but can be read, such as a field out of order, a
// number out of range or a field of another variant, is read and reported as a
// [ber.Deviation]. What cannot be read gives a [*ber.Error] with the field and
// its offset in the parameter. A parameter has at most [MaxParameter] octets,
// and nests at most [ber.MaxDepth] deep.
//
// # Names
//
// The standard leaves the contents of genericName open. Here it holds the name
// in UTF-8 and nothing else, so quotes and accents arrive unchanged.
// DisplayInformation is an IA5String, and is sent as [IA5] spells it. Both end
// after [MaxName] octets, and only CS-2 has them.
package inap

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// value is anything that travels as the parameter of a component.
type value interface {
	encode(*encoder)
	decode(*decoder, []byte)
}

// Operation is a pointer to one of this package's argument structs.
type Operation interface {
	Opcode() Opcode
	value
}

// Result is [*ReceivedInformation] or [*ManageTriggerDataResult].
type Result interface {
	// ResultOf returns the operation that it answers.
	ResultOf() Opcode
	value
}

// Encode returns an operation's argument as one BER element, or nil if it has
// none. It fails if the variant lacks the operation or a value is out of range.
func (v Variant) Encode(op Operation) ([]byte, error) {
	if _, unknown := op.(*UnknownOperation); !unknown && inAll.has(v) && !v.Has(op.Opcode()) {
		return nil, fmt.Errorf("inap: %v does not have the operation %v", v, op.Opcode())
	}
	return encodeParameter(v, op)
}

// Decode reads the argument of an operation.
func (v Variant) Decode(code Opcode, argument []byte) (Operation, []ber.Deviation, error) {
	definition := operations[code]
	if definition.blank == nil {
		return &UnknownOperation{Code: code, Argument: argument}, nil, nil
	}
	op := definition.blank()
	deviations, err := decodeParameter(v, argument, op)
	if err != nil {
		return nil, deviations, err
	}
	return op, v.noteForeign(code, deviations), nil
}

// noteForeign adds a deviation if the variant lacks the operation.
func (v Variant) noteForeign(code Opcode, deviations []ber.Deviation) []ber.Deviation {
	if v.Has(code) {
		return deviations
	}
	return append(deviations, ber.Deviation{Layer: v.layer(), Field: "opcode", Reason: fmt.Sprintf("%v does not have %v", v, code)})
}

// EncodeResult returns a result as one BER element.
func (v Variant) EncodeResult(r Result) ([]byte, error) {
	if !v.Has(r.ResultOf()) {
		return nil, fmt.Errorf("inap: %v does not have the operation %v", v, r.ResultOf())
	}
	return encodeParameter(v, r)
}

// DecodeResult reads the result of an operation. It returns nil for an
// operation without a modelled result, such as activityTest, whose result is empty.
func (v Variant) DecodeResult(code Opcode, result []byte) (Result, []ber.Deviation, error) {
	var r Result
	switch code {
	case OpPromptAndCollect:
		r = new(ReceivedInformation)
	case OpManageTriggerData:
		r = new(ManageTriggerDataResult)
	default:
		return nil, nil, nil
	}
	deviations, err := decodeParameter(v, result, r)
	if err != nil {
		return nil, deviations, err
	}
	return r, v.noteForeign(code, deviations), nil
}

// UnknownOperation is an operation that this package does not model.
type UnknownOperation struct {
	Code Opcode `json:"opcode"`
	// Argument is one BER element, or empty.
	Argument []byte `json:"argument,omitzero"`
}

func (a *UnknownOperation) Opcode() Opcode              { return a.Code }
func (a *UnknownOperation) encode(e *encoder)           { e.Raw(a.Argument) }
func (a *UnknownOperation) decode(_ *decoder, b []byte) { a.Argument = b }
