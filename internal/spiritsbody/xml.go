package spiritsbody

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// Limits of a document.
const (
	MaxSize  = 8192
	MaxDepth = 8
)

// Namespace is that of the RFC's elements.
const Namespace = "urn:ietf:params:xml:ns:spirits-1.0"

// ErrTooLarge is the error for a document of more than MaxSize bytes.
var ErrTooLarge = fmt.Errorf("the body exceeds %d bytes", MaxSize)

var payloadTypes = map[Package]string{INDPs: "INDPs", UserProf: "userprof"}

// draftElements returns draft 04's elements for an event, in order. Its one example has
// the watched line in CallingPartySubaddress although that line is called (§3.3.13).
func draftElements(name Name) (elements []string, parameters []Parameter) {
	line, other := Calling, Called
	if name.LineParameter() == Called {
		line, other = Called, Calling
	}
	return []string{"CallingPartySubaddress", "CalledPartySubaddress", string(Dialled), string(Cell), string(Cause)},
		[]Parameter{line, other, Dialled, Cell, Cause}
}

// Encode returns the document that holds the events.
func (d Dialect) Encode(events ...Event) []byte {
	var out bytes.Buffer
	line := func(depth int, format string, values ...any) {
		fmt.Fprintf(&out, strings.Repeat("  ", depth)+format+"\r\n", values...)
	}
	parameter := func(depth int, element, value string) {
		if value != "" {
			line(depth, "<%s>%s</%[1]s>", element, escape(value))
		}
	}
	modeAs := func(attribute string, e Event) string {
		if e.Mode == "" {
			return ""
		}
		return fmt.Sprintf(` %s="%s"`, attribute, escape(e.Mode))
	}
	if d == Draft {
		line(0, "<spirits-event>")
		for _, e := range events {
			title := strings.ReplaceAll(e.Name.Title(), " ", "_")
			line(1, `<DP INDPs="%s"%s>`, escape(e.Name), modeAs("Mode", e))
			line(2, "<%s>", title)
			elements, parameters := draftElements(e.Name)
			for i, element := range elements {
				parameter(3, element, e.Parameters[parameters[i]])
			}
			line(2, "</%s>", title)
			line(1, "</DP>")
		}
	} else {
		line(0, `<?xml version="1.0" encoding="UTF-8"?>`)
		line(0, `<spirits-event xmlns="%s">`, Namespace)
		for _, e := range events {
			line(1, `<Event type="%s" name="%s"%s>`, payloadTypes[e.Name.Package()], escape(e.Name), modeAs("mode", e))
			for _, p := range schemaOrder {
				parameter(2, string(p), e.Parameters[p])
			}
			line(1, "</Event>")
		}
	}
	line(0, "</spirits-event>")
	return out.Bytes()
}

func escape[T ~string](text T) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // a Builder takes everything
	return out.String()
}

// Decode returns a document's events: at least one, each of which names its line.
// It passes over elements that it does not know, and takes parameters in any order.
func (d Dialect) Decode(body []byte) ([]Event, error) {
	root, err := parse(body)
	if err != nil {
		return nil, err
	}
	element, decode := "Event", decodeEvent
	switch {
	case root.name.Local != "spirits-event":
		return nil, fmt.Errorf("the root element is %.40q, not spirits-event", root.name.Local)
	case d == Draft:
		element, decode = "DP", decodeDP
	case root.name.Space != Namespace:
		return nil, errors.New("spirits-event is not in the namespace " + Namespace)
	}
	var events []Event
	for _, child := range root.named(element) {
		e, err := decode(child)
		if err == nil {
			err = e.check()
		}
		if err != nil {
			return nil, err
		}
		events = append(events, e)
	}
	if events == nil {
		return nil, fmt.Errorf("spirits-event has no %s element", element)
	}
	return events, nil
}

func newEvent(name, mode string) (Event, error) {
	e := Event{Name: Name(name), Parameters: map[Parameter]string{}}
	switch e.Name.Package() {
	case "":
		return e, fmt.Errorf("%.40q is not a SPIRITS event", name)
	case INDPs:
		e.Mode = cmp.Or(Mode(mode), Notification) // RFC 3910 §4
	}
	if m := Mode(mode); m != "" && m != Notification && m != Request {
		return e, fmt.Errorf("the mode of %s is %.40q, not N or R", name, mode)
	}
	return e, nil
}

func decodeEvent(n *node) (Event, error) {
	e, err := newEvent(n.attribute("name"), n.attribute("mode"))
	if want, got := payloadTypes[e.Name.Package()], n.attribute("type"); err == nil && got != want {
		err = fmt.Errorf("the type of %s is %.40q, not %s", e.Name, got, want)
	}
	for _, p := range schemaOrder {
		err = cmp.Or(err, e.take(n, string(p), p))
	}
	return e, err
}

func decodeDP(n *node) (Event, error) {
	e, err := newEvent(n.attribute("INDPs"), n.attribute("Mode"))
	elements, parameters := draftElements(e.Name)
	// The draft shows the inner element's name for one DP only, so any name will do.
	for _, inner := range n.children {
		for i, element := range elements {
			err = cmp.Or(err, e.take(inner, element, parameters[i]))
		}
	}
	// A lone number is the line, also in the element that common sense suggests.
	if line, other := parameters[0], parameters[1]; e.Parameters[line] == "" {
		e.Parameters[line] = e.Parameters[other]
		delete(e.Parameters, other)
	}
	return e, err
}

func (e Event) take(parent *node, element string, p Parameter) error {
	for _, n := range parent.named(element) {
		if _, twice := e.Parameters[p]; twice {
			return fmt.Errorf("%s has %s twice", e.Name, element)
		}
		if len(n.children)+len(n.attributes) > 0 {
			return fmt.Errorf("%s of %s has attributes or child elements", element, e.Name)
		}
		e.Parameters[p] = strings.Join(strings.Fields(string(n.text)), " ")
	}
	return nil
}

func (e Event) check() error {
	if e.Line() == "" {
		return fmt.Errorf("%s lacks %s", e.Name, e.Name.LineParameter())
	}
	if cause, has := e.Parameters[Cause]; has && cause != Busy && cause != Unreachable {
		return fmt.Errorf("the Cause of %s is %.40q, not %s or %s", e.Name, cause, Busy, Unreachable)
	}
	return nil
}

type node struct {
	name       xml.Name
	attributes []xml.Attr
	children   []*node
	text       []byte
}

// named returns the children of a name in the node's own namespace.
func (n *node) named(local string) []*node {
	return slices.DeleteFunc(slices.Clone(n.children), func(c *node) bool { return c.name != xml.Name{Space: n.name.Space, Local: local} })
}

func (n *node) attribute(local string) string {
	for _, a := range n.attributes {
		if a.Name == (xml.Name{Local: local}) {
			return a.Value
		}
	}
	return ""
}

func declaresNamespace(a xml.Attr) bool { return a.Name.Space == "xmlns" || a.Name.Local == "xmlns" }

func parse(body []byte) (*node, error) {
	if len(body) > MaxSize {
		return nil, ErrTooLarge
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\ufeff"))))
	decoder.CharsetReader = func(charset string, input io.Reader) (io.Reader, error) {
		if !strings.EqualFold(charset, "ISO-8859-1") && !strings.EqualFold(charset, "US-ASCII") {
			return nil, errors.New("only UTF-8, US-ASCII and ISO-8859-1 are read")
		}
		return charmap.ISO8859_1.NewDecoder().Reader(input), nil
	}
	document := &node{}
	for open := []*node{document}; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		switch parent := open[len(open)-1]; t := token.(type) {
		case xml.StartElement:
			if len(open) > MaxDepth {
				return nil, fmt.Errorf("elements nest more than %d deep", MaxDepth)
			}
			child := &node{name: t.Name, attributes: slices.DeleteFunc(t.Attr, declaresNamespace)}
			parent.children, open = append(parent.children, child), append(open, child)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, t...)
		case xml.Directive:
			return nil, errors.New("a document type declaration is not allowed")
		}
	}
	if len(document.children) != 1 || len(bytes.TrimSpace(document.text)) > 0 {
		return nil, errors.New("the body is not one XML element")
	}
	return document.children[0], nil
}
