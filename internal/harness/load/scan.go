package load

import (
	"bytes"
	"strconv"
)

// message is the parts of a SIP message that the generator needs. They point into
// the receive buffer, so that scanning allocates nothing.
type message struct {
	// method and uri are a request's, and status is a response's.
	method, uri []byte
	status      int

	vias, recordRoutes                      [][]byte
	from, to, callID, cseq, contact, reason []byte
	subject, assertedIdentity, expires      []byte
	length                                  int
}

var (
	lineEnd = []byte("\r\n")
	headEnd = []byte("\r\n\r\n")
)

// scan reads a start line and headers, without the empty line. It unfolds headers in place.
func (m *message) scan(head []byte) (ok bool) {
	*m = message{vias: m.vias[:0], recordRoutes: m.recordRoutes[:0]}
	line, rest := nextLine(head)
	first, after, _ := bytes.Cut(line, []byte(" "))
	second, _, _ := bytes.Cut(after, []byte(" "))
	if string(first) == "SIP/2.0" {
		m.status = integer(second)
	} else {
		m.method, m.uri = first, second
	}
	for len(rest) > 0 {
		line, rest = nextLine(rest)
		name, value, _ := bytes.Cut(line, []byte(":"))
		m.keep(bytes.TrimSpace(name), bytes.TrimSpace(value))
	}
	return len(m.vias) > 0 && m.from != nil && m.to != nil && m.callID != nil && m.cseq != nil && (m.status >= 100 || len(m.uri) > 0)
}

func nextLine(text []byte) (line, rest []byte) {
	for from := 0; ; {
		end := bytes.IndexByte(text[from:], '\n') + from
		if end < from {
			return text, nil
		}
		if end+1 == len(text) || text[end+1] != ' ' && text[end+1] != '\t' {
			return text[:end], text[end+1:]
		}
		if text[end] = ' '; end > 0 && text[end-1] == '\r' {
			text[end-1] = ' '
		}
		from = end + 1
	}
}

func (m *message) keep(name, value []byte) {
	var lower [len("p-asserted-identity")]byte
	if len(name) > len(lower) {
		return
	}
	for i, c := range name {
		lower[i] = c | 0x20 // leaves "-" as it is
	}
	switch string(lower[:len(name)]) {
	case "via", "v":
		m.vias = append(m.vias, value)
	case "record-route":
		m.recordRoutes = appendValues(m.recordRoutes, value)
	case "from", "f":
		m.from = value
	case "to", "t":
		m.to = value
	case "call-id", "i":
		m.callID = value
	case "cseq":
		m.cseq = value
	case "contact", "m":
		m.contact = value
	case "reason":
		m.reason = value
	case "subject", "s":
		m.subject = value
	case "p-asserted-identity":
		if m.assertedIdentity == nil || displayName(value) != "" {
			m.assertedIdentity = value
		}
	case "expires":
		m.expires = value
	case "content-length", "l":
		m.length = integer(value)
	}
}

// integer reads the digits with which text starts; 0 if there are none or too many.
func integer(text []byte) int {
	end := 0
	for end < len(text) && text[end] >= '0' && text[end] <= '9' {
		end++
	}
	if end == 0 || end > 18 {
		return 0
	}
	n, _ := strconv.Atoi(string(text[:end]))
	return n
}

// unquoted returns the index of the first c outside a quoted string and, unless c is
// a bracket, outside angle brackets; or -1.
func unquoted(text []byte, c byte) int {
	quoted, bracketed := false, false
	for i := 0; i < len(text); i++ {
		switch t := text[i]; {
		case quoted && t == '\\':
			i++
		case t == '"' && !bracketed:
			quoted = !quoted
		case quoted:
		case t == c && (!bracketed || c == '>'):
			return i
		case t == '<' || t == '>':
			bracketed = t == '<'
		}
	}
	return -1
}

func appendValues(values [][]byte, list []byte) [][]byte {
	for comma := unquoted(list, ','); comma >= 0; comma = unquoted(list, ',') {
		values, list = append(values, bytes.TrimSpace(list[:comma])), list[comma+1:]
	}
	return append(values, bytes.TrimSpace(list))
}

// uriOf returns the URI of a name-addr or an addr-spec.
func uriOf(address []byte) []byte {
	if open, end := unquoted(address, '<'), unquoted(address, '>'); open >= 0 && end > open {
		return address[open+1 : end]
	}
	uri, _, _ := bytes.Cut(address, []byte(";"))
	return bytes.TrimSpace(uri)
}

// parameter returns the value of a header's parameter, or nil.
func parameter(header []byte, name string) []byte {
	for at := unquoted(header, ';'); at >= 0; at = unquoted(header, ';') {
		header = header[at+1:]
		pair, _, _ := bytes.Cut(header, []byte(";"))
		if key, value, _ := bytes.Cut(pair, []byte("=")); bytes.EqualFold(bytes.TrimSpace(key), []byte(name)) {
			return bytes.TrimSpace(value)
		}
	}
	return nil
}

// userOf returns the user part of a SIP URI, without parameters.
func userOf(uri []byte) []byte {
	_, user, _ := bytes.Cut(uri, []byte(":"))
	if end := bytes.IndexAny(user, "@;"); end >= 0 {
		user = user[:end]
	}
	return bytes.TrimPrefix(user, []byte("+"))
}

// displayName returns the name of a name-addr, without its quotes but still escaped.
func displayName(address []byte) string {
	name := bytes.TrimSpace(address[:max(unquoted(address, '<'), 0)])
	if len(name) >= 2 && name[0] == '"' {
		name = name[1 : len(name)-1]
	}
	return string(name)
}
