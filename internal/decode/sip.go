package decode

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
)

func (w *walk) sip(data []byte) {
	var o Object
	m, err := sipstack.Parse(data)
	switch m := m.(type) {
	case *sip.Request:
		o = Object{{"method", Text(m.Method)}}
	case *sip.Response:
		o = Object{{"statusCode", Number(m.StatusCode)}, {"reasonPhrase", Text(m.Reason)}}
	}
	if err != nil {
		w.fail(fmt.Errorf("sip: %w", err))
	}
	if o == nil {
		return
	}

	// The rest is shown as it was sent: the parser's own spelling would hide faults.
	startLine, headers, body := splitSIP(string(data))
	w.summary = strings.TrimPrefix(strings.TrimSuffix(startLine, " SIP/2.0"), "SIP/2.0 ")
	_, isRequest := m.(*sip.Request)
	if parts := strings.Fields(startLine); isRequest && len(parts) > 1 {
		o.add("requestURI", Text(parts[1]))
	}
	if id := m.CallID(); id != nil {
		o.add("callID", Text(id.Value()))
	}
	if cseq := m.CSeq(); cseq != nil {
		o.add("cseq", Text(cseq.Value()))
		if !isRequest {
			w.summary += fmt.Sprintf(" (%s)", cseq.MethodName)
		}
	}
	o.addList("headers", listOf(headers, func(line string) Value { return Text(line) }))
	if utf8.ValidString(body) {
		o.addIf(body != "", "body", Text(body))
	} else {
		o.add("bodyOctets", octets([]byte(body)))
	}
	w.tree.add("sip", o)
}

// splitSIP joins folded header lines (RFC 3261 §7.3.1).
func splitSIP(message string) (startLine string, headers []string, body string) {
	startLine, body, _ = strings.Cut(strings.TrimLeft(message, "\r\n"), "\n")
	for body != "" {
		var line string
		line, body, _ = strings.Cut(body, "\n")
		if line = strings.TrimSuffix(line, "\r"); line == "" {
			break
		}
		if folded := strings.TrimLeft(line, " \t"); folded != line && headers != nil {
			headers[len(headers)-1] += " " + folded
		} else {
			headers = append(headers, line)
		}
	}
	return strings.TrimSuffix(startLine, "\r"), headers, body
}
