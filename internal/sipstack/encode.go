package sipstack

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// encoder writes what sipgo's StringWrite does, without its allocations. A fuzz test holds the two equal.
type encoder struct{ out []byte }

func (s *Stack) encode(m sip.Message) []byte {
	m.SetBody(m.Body()) // sets Content-Length
	if req, ok := m.(*sip.Request); ok && req.CompactHeaders {
		return []byte(req.String()) // the encoder knows only the full names
	}
	s.encoder.message(m)
	return bytes.Clone(s.encoder.out)
}

func (e *encoder) write(parts ...string) {
	for _, part := range parts {
		e.out = append(e.out, part...)
	}
}

func (e *encoder) number(n int) { e.out = strconv.AppendInt(e.out, int64(n), 10) }

func (e *encoder) message(m sip.Message) {
	e.out = e.out[:0]
	switch m := m.(type) {
	case *sip.Request:
		e.write(string(m.Method), " ")
		e.uri(&m.Recipient)
		e.write(" ", m.SipVersion)
	case *sip.Response:
		e.write(m.SipVersion, " ")
		e.number(m.StatusCode)
		e.write(" ", m.Reason)
	}
	for _, h := range Headers(m) {
		e.write("\r\n", h.Name(), ": ")
		e.value(h)
	}
	e.out = append(append(e.out, "\r\n\r\n"...), m.Body()...)
}

func (e *encoder) value(h sip.Header) {
	switch h := h.(type) {
	case *sip.ViaHeader:
		if strings.Contains(h.Host, ":") {
			break
		}
		e.write(h.ProtocolName, "/", h.ProtocolVersion, "/", h.Transport, " ")
		e.hostPort(h.Host, h.Port)
		e.params(h.Params)
		return
	case *sip.FromHeader:
		e.address(h.DisplayName, &h.Address, h.Params)
		return
	case *sip.ToHeader:
		e.address(h.DisplayName, &h.Address, h.Params)
		return
	case *sip.ContactHeader:
		if h.Address.Wildcard {
			break
		}
		e.address(h.DisplayName, &h.Address, h.Params)
		return
	case *sip.RouteHeader:
		e.address("", &h.Address, nil)
		return
	case *sip.RecordRouteHeader:
		e.address("", &h.Address, nil)
		return
	case *sip.CSeqHeader:
		e.number(int(h.SeqNo))
		e.write(" ", string(h.MethodName))
		return
	}
	e.write(h.Value())
}

func (e *encoder) address(name string, uri *sip.Uri, params sip.HeaderParams) {
	if name != "" {
		e.write(`"`, name, `" `)
	}
	e.write("<")
	e.uri(uri)
	e.write(">")
	e.params(params)
}

func (e *encoder) uri(uri *sip.Uri) {
	if uri.Scheme != "sip" || uri.Raw() != "" || uri.HierarhicalSlashes || uri.Password != "" || len(uri.Headers) > 0 || strings.Contains(uri.Host, ":") {
		e.write(uri.String())
		return
	}
	if e.write("sip:"); uri.User != "" {
		e.write(uri.User, "@")
	}
	e.hostPort(uri.Host, uri.Port)
	e.params(uri.UriParams)
}

func (e *encoder) hostPort(host string, port int) {
	if e.write(host); port > 0 {
		e.write(":")
		e.number(port)
	}
}

func (e *encoder) params(params sip.HeaderParams) {
	for _, p := range params {
		switch e.write(";", p.K); {
		case p.V == "":
		case strings.Contains(p.V, " ") || strings.Contains(p.V, "\t"):
			e.write(`="`, p.V, `"`)
		default:
			e.write("=", p.V)
		}
	}
}
