package tcap

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sinlab/sinlab/sigtran/ber"
)

// ComponentType is the number of a component's context tag.
type ComponentType uint8

// The component types (Q.773 §4.2.2).
const (
	Invoke              ComponentType = 1
	ReturnResultLast    ComponentType = 2
	ReturnError         ComponentType = 3
	Reject              ComponentType = 4
	ReturnResultNotLast ComponentType = 7
)

var componentTypes = map[ComponentType]string{
	Invoke: "invoke", ReturnResultLast: "returnResultLast", ReturnError: "returnError",
	Reject: "reject", ReturnResultNotLast: "returnResultNotLast",
}

func (t ComponentType) String() string { return nameIn(componentTypes, t) }

func (t ComponentType) known() bool    { return t >= Invoke && t <= Reject || t == ReturnResultNotLast }
func (t ComponentType) isResult() bool { return t == ReturnResultLast || t == ReturnResultNotLast }

// InvokeID tells the operations of a dialogue apart. Q.773 allows -128 to 127;
// the type is wider so that a peer that counts to 255 can still be answered.
type InvokeID int16

func (id InvokeID) legal() bool { return id >= math.MinInt8 && id <= math.MaxInt8 }

// Component is one request or reply of a remote operation.
type Component struct {
	Type       ComponentType
	NoInvokeID bool // in a Reject: the id was not derivable
	Linked     bool // in an Invoke: LinkedID is present
	InvokeID   InvokeID
	LinkedID   InvokeID
	Problem    Problem // of a Reject

	// Code is the local operation code or, in a ReturnError, the local error code.
	// A result carries one only if it has a Parameter.
	Code int32
	// GlobalCode, if not empty, stands instead of Code, which is then -1 when decoded.
	GlobalCode ber.OID
	// Parameter is the argument, result or error parameter, with its tag and
	// length, or nil.
	Parameter []byte

	timeout time.Duration // of an Invoke made by Dialogue.InvokeWithin
}

// Result returns the last result of the invoke c. The parameter may be nil.
func (c Component) Result(parameter []byte) Component {
	result := Component{Type: ReturnResultLast, InvokeID: c.InvokeID, Parameter: parameter}
	if parameter != nil {
		result.Code, result.GlobalCode = c.Code, c.GlobalCode
	}
	return result
}

// ReturnError returns the failure of the invoke c. The parameter may be nil.
func (c Component) ReturnError(code int32, parameter []byte) Component {
	return Component{Type: ReturnError, InvokeID: c.InvokeID, Code: code, Parameter: parameter}
}

// Reject returns the rejection of c.
func (c Component) Reject(problem Problem) Component {
	return Component{Type: Reject, InvokeID: c.InvokeID, NoInvokeID: c.NoInvokeID, Problem: problem}
}

const (
	tagLinkedID       = ber.Context + 0
	tagAbsentLinkedID = ber.Context + 1 // X.880's way to say that there is none
)

func (c *Component) check() error {
	switch {
	case !c.Type.known():
		return fmt.Errorf("there is no component type %v", c.Type)
	case c.Type == Invoke && !c.InvokeID.legal():
		return fmt.Errorf("invoke id %d is not between -128 and 127", c.InvokeID)
	case c.NoInvokeID && c.Type != Reject:
		return errors.New("only a reject may lack an invoke id")
	case c.Linked && c.Type != Invoke:
		return errors.New("only an invoke has a linked id")
	case c.Type == Reject && (c.Problem.Type() > ReturnErrorProblem || c.Parameter != nil):
		return errors.New("a reject has one of the four problem types and no parameter")
	case c.GlobalCode != "" && !c.GlobalCode.Valid():
		return errors.New("the global code is not an object identifier")
	case c.Parameter != nil && !ber.IsElement(c.Parameter):
		return errors.New("the parameter is not one BER element")
	}
	return nil
}

func (c *Component) encode(b *ber.Builder) {
	component := b.Open(ber.Context + ber.Tag(c.Type))
	if c.NoInvokeID {
		b.Null(ber.Null)
	} else {
		b.Int(ber.Integer, int64(c.InvokeID))
	}
	if c.Linked {
		b.Int(tagLinkedID, int64(c.LinkedID))
	}
	switch {
	case c.Type == Reject:
		b.Int(ber.Context+ber.Tag(c.Problem.Type()), int64(c.Problem.Code()))
	case !c.Type.isResult():
		c.encodeCodeAndParameter(b)
	case c.Parameter != nil:
		result := b.Open(ber.Sequence)
		c.encodeCodeAndParameter(b)
		b.Close(result)
	}
	b.Close(component)
}

func (c *Component) encodeCodeAndParameter(b *ber.Builder) {
	if c.GlobalCode != "" {
		b.OID(ber.ObjectIdentifier, c.GlobalCode)
	} else {
		b.Int(ber.Integer, int64(c.Code))
	}
	b.Raw(c.Parameter)
}

// decode reads e into c. If that fails, it returns the general problem to reject
// it with, and c holds the invoke id if that was derivable.
func (c *Component) decode(e *ber.Element) Problem {
	if n := e.Tag.Number(); e.Tag.Class() == ber.Context && n <= int(ReturnResultNotLast) {
		c.Type = ComponentType(n)
	}
	c.NoInvokeID = true
	if !c.Type.known() {
		e.Fail("component", "%v is not a component type", e.Tag)
		return UnrecognizedComponent
	}
	fields := e.Open("component")
	if c.Type == Reject && fields.Take(ber.Null) {
		fields.Null("invokeID")
	} else if fields.Need("invokeID", ber.Integer) {
		c.InvokeID = readInvokeID(&fields.Element, "invokeID")
		c.NoInvokeID = fields.Failed()
	}
	switch c.Type {
	case Invoke:
		if c.Linked = fields.Take(tagLinkedID); c.Linked {
			c.LinkedID = readInvokeID(&fields.Element, "linkedID")
		} else if fields.Take(tagAbsentLinkedID) {
			fields.Null("linkedID")
		}
		c.decodeCodeAndParameter(&fields, "opCode")
	case ReturnError:
		c.decodeCodeAndParameter(&fields, "errorCode")
	case Reject:
		c.decodeProblem(e, &fields)
	default:
		if fields.Take(ber.Sequence) {
			c.decodeResult(&fields.Element)
		}
	}
	skipRest(&fields, "component")
	if e.Failed() && !ber.IsSeries(e.Content) {
		return BadlyStructuredComponent
	}
	return MistypedComponent
}

func readInvokeID(e *ber.Element, field string) InvokeID {
	id := InvokeID(readInt(e, field, math.MinInt16, math.MaxInt16))
	if !id.legal() {
		e.Deviate(field, "%d is not between -128 and 127", id)
	}
	return id
}

func (c *Component) decodeCodeAndParameter(fields *ber.Cursor, field string) {
	if fields.Take(ber.ObjectIdentifier) {
		c.Code, c.GlobalCode = -1, fields.OID(field)
	} else if fields.Need(field, ber.Integer) {
		c.Code = int32(readInt(&fields.Element, field, math.MinInt32, math.MaxInt32))
	}
	if fields.Next() {
		c.Parameter = fields.Raw
	}
}

func (c *Component) decodeResult(result *ber.Element) {
	if fields := result.Open("result"); len(result.Content) > 0 {
		c.decodeCodeAndParameter(&fields, "opCode")
		skipRest(&fields, "result")
	}
	if c.Parameter == nil {
		result.Deviate("result", "the sequence has no parameter and should have been left out")
	}
}

func (c *Component) decodeProblem(reject *ber.Element, fields *ber.Cursor) {
	if !fields.Next() || fields.Tag < ber.Context || fields.Tag > ber.Context+ber.Tag(ReturnErrorProblem) {
		reject.Fail("problem", "none of the four problem types is there")
		return
	}
	c.Problem = Problem(fields.Tag.Number())<<8 | Problem(readInt(&fields.Element, "problem", 0, math.MaxUint8))
}

// skipRest steps over fields that the standard does not have.
func skipRest(fields *ber.Cursor, field string) {
	for fields.Next() {
		fields.Deviate(field, "%v is not one of its fields", fields.Tag)
	}
}
