package sipstack

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// compactNames are the compact forms in IANA's registry that sipgo does not expand.
var compactNames = map[string]string{
	"a": "Accept-Contact", "b": "Referred-By", "d": "Request-Disposition", "e": "Content-Encoding",
	"j": "Reject-Contact", "k": "Supported", "o": "Event", "r": "Refer-To", "s": "Subject",
	"u": "Allow-Events", "x": "Session-Expires", "y": "Identity",
}

// typedNames are the headers that sipgo reads into types of its own.
var typedNames = slices.Collect(maps.Keys(sip.DefaultHeadersParser()))

var parser = func() *sip.Parser {
	parsers := maps.Clone(sip.DefaultHeadersParser())
	// sipgo's types for these lose parameters, which a proxy must pass on.
	delete(parsers, "refer-to")
	delete(parsers, "referred-by")
	for compact, name := range compactNames {
		parsers[compact] = func(_ []byte, value string) (sip.Header, error) { return sip.NewHeader(name, value), nil }
	}
	return sip.NewParser(sip.WithHeadersParsers(parsers))
}()

// Parse reads one whole message. If it succeeds, Via, From, To, Call-ID and CSeq
// are present and compact names are expanded. If it fails, the message holds
// what could be read, or is nil. It keeps no part of raw.
func Parse(raw []byte) (sip.Message, error) {
	raw = bytes.TrimLeft(raw, "\r\n")
	msg := parsePlain(raw)
	if msg == nil {
		var err error
		if msg, err = parser.ParseSIP(raw); err != nil {
			return msg, err
		}
		tidyParams(Headers(msg))
	}
	head, _, _ := bytes.Cut(raw, []byte("\r\n\r\n"))
	lines := bytes.Count(head, []byte("\n"))
	switch {
	case lines > MaxHeaders:
		return msg, fmt.Errorf("the message has more than %d header lines", MaxHeaders)
	case lines != bytes.Count(head, []byte("\r")):
		return msg, errors.New("a header line ends without CR")
	case msg.Via() == nil || msg.From() == nil || msg.To() == nil || msg.CallID() == nil || msg.CSeq() == nil:
		return msg, errors.New("one of Via, From, To, Call-ID and CSeq is missing")
	case msg.Via().Host == "":
		return msg, errors.New("the Via has no valid host and port")
	}
	cseq := msg.CSeq()
	cseq.MethodName = sip.RequestMethod(strings.TrimSpace(string(cseq.MethodName)))
	switch m := msg.(type) {
	case *sip.Request:
		if !strings.EqualFold(string(m.Method), string(cseq.MethodName)) {
			return msg, fmt.Errorf("the CSeq of a %s names %s", m.Method, cseq.MethodName)
		}
	case *sip.Response:
		if m.StatusCode < 100 || m.StatusCode > 699 {
			return msg, fmt.Errorf("%d is not a status code", m.StatusCode)
		}
	}
	return msg, nil
}

// tidyParams removes the white space that RFC 3261 §25.1 allows around ";" and
// "=", and the quotes that sipgo would write a second time.
func tidyParams(headers []sip.Header) {
	for _, h := range headers {
		var params *sip.HeaderParams
		switch h := h.(type) {
		case *sip.ViaHeader:
			params = &h.Params
		case *sip.FromHeader:
			params = &h.Params
		case *sip.ToHeader:
			params = &h.Params
		case *sip.ContactHeader:
			params = &h.Params
		default:
			continue
		}
		tidy := (*params)[:0]
		for _, p := range *params {
			p.K, p.V = strings.TrimSpace(p.K), strings.TrimSpace(p.V)
			if strings.ContainsAny(p.V, " \t") {
				p.V = strings.Trim(p.V, `"`)
			}
			if p.K != "" {
				tidy = append(tidy, p)
			}
		}
		*params = tidy
	}
}
