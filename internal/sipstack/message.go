package sipstack

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// MaxForwards is the value with which a request starts (RFC 3261 §8.1.1.6).
const MaxForwards = 70

// NewTag returns a random token, for a tag, a branch or a Call-ID.
func NewTag() string {
	var b [10]byte
	rand.Read(b[:])
	return string(hex.AppendEncode(make([]byte, 0, 2*len(b)), b[:]))
}

// NewRequest returns a request outside any dialog, addressed to its To, with a
// new Call-ID and From tag. The sender adds Contact where the method needs one.
func NewRequest(method sip.RequestMethod, from, to sip.Uri) *sip.Request {
	req := sip.NewRequest(method, to)
	tagged := &sip.FromHeader{Address: from, Params: sip.HeaderParams{{K: "tag", V: NewTag()}}}
	appendCore(req, tagged, &sip.ToHeader{Address: to}, NewTag()+NewTag(), 1)
	return req
}

func appendCore(req *sip.Request, from *sip.FromHeader, to *sip.ToHeader, callID string, seq uint32) {
	req.AppendHeader(new(sip.MaxForwardsHeader(MaxForwards)))
	req.AppendHeader(from)
	req.AppendHeader(to)
	req.AppendHeader(new(sip.CallIDHeader(callID)))
	req.AppendHeader(&sip.CSeqHeader{SeqNo: seq, MethodName: req.Method})
}

// newResponse follows RFC 3261 §8.2.6 and §12.1.1. The request may lack headers.
func newResponse(req *sip.Request, status int, tag string) *sip.Response {
	res := sip.NewResponse(status, cmp.Or(reasonPhrases[status], "Status"))
	makesDialog := status > 100 && status < 300 && req.Method != sip.REGISTER && !req.IsCancel()
	for _, h := range req.Headers() {
		switch h := h.(type) {
		case *sip.ViaHeader, *sip.FromHeader, *sip.CallIDHeader, *sip.CSeqHeader:
			res.AppendHeader(h)
		case *sip.RecordRouteHeader:
			if makesDialog {
				res.AppendHeader(h)
			}
		case *sip.ToHeader:
			res.AppendHeader(withTag(*h, tag))
		}
	}
	return res
}

func withTag(to sip.ToHeader, tag string) *sip.ToHeader {
	to.Params = slices.Clone(to.Params)
	if _, tagged := Param(to.Params, "tag"); !tagged && tag != "" {
		to.Params.Add("tag", tag)
	}
	return &to
}

// SetBody gives a message a body and its Content-Type.
func SetBody(m sip.Message, contentType string, body []byte) {
	m.AppendHeader(new(sip.ContentTypeHeader(contentType)))
	m.SetBody(body)
}

// Param finds a parameter in any letter case.
func Param(params sip.HeaderParams, name string) (value string, ok bool) {
	for _, p := range params {
		if strings.EqualFold(p.K, name) {
			return p.V, true
		}
	}
	return "", false
}

// FromTag returns the tag of From, or "".
func FromTag(m sip.Message) string {
	tag, _ := Param(m.From().Params, "tag")
	return tag
}

// ToTag returns the tag of To, or "".
func ToTag(m sip.Message) string {
	tag, _ := Param(m.To().Params, "tag")
	return tag
}

// Headers returns a message's headers in order.
func Headers(m sip.Message) []sip.Header {
	if req, ok := m.(*sip.Request); ok {
		return req.Headers()
	}
	return m.(*sip.Response).Headers()
}

// Header returns the value of the first header of a name, or "".
func Header(m sip.Message, name string) string {
	for _, h := range Headers(m) {
		if strings.EqualFold(h.Name(), name) {
			return h.Value()
		}
	}
	return ""
}

// List returns the comma-separated values of all the headers of a name (RFC 3261 §7.3.1).
func List(m sip.Message, name string) (values []string) {
	for _, h := range Headers(m) {
		if strings.EqualFold(h.Name(), name) {
			values = appendSplit(values, h.Value())
		}
	}
	return values
}

func appendSplit(values []string, text string) []string {
	start, quoted, bracketed := 0, false, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && (c == '<' || c == '>'):
			bracketed = c == '<'
		case !quoted && !bracketed && c == ',':
			values, start = append(values, strings.TrimSpace(text[start:i])), i+1
		}
	}
	if last := strings.TrimSpace(text[start:]); last != "" {
		values = append(values, last)
	}
	return values
}

// RecordRoutes returns the URIs of a message's Record-Route headers, topmost first.
func RecordRoutes(m sip.Message) (uris []sip.Uri) {
	for _, h := range Headers(m) {
		if rr, ok := h.(*sip.RecordRouteHeader); ok {
			uris = append(uris, rr.Address)
		}
	}
	return uris
}

// ReasonPhrase returns the usual words for a status, or "".
func ReasonPhrase(status int) string { return reasonPhrases[status] }

var reasonPhrases = map[int]string{
	100: "Trying", 180: "Ringing", 181: "Call Is Being Forwarded", 182: "Queued", 183: "Session Progress",
	200: "OK", 202: "Accepted",
	300: "Multiple Choices", 301: "Moved Permanently", 302: "Moved Temporarily", 305: "Use Proxy", 380: "Alternative Service",
	400: "Bad Request", 401: "Unauthorized", 402: "Payment Required", 403: "Forbidden", 404: "Not Found",
	405: "Method Not Allowed", 406: "Not Acceptable", 407: "Proxy Authentication Required", 408: "Request Timeout",
	410: "Gone", 413: "Request Entity Too Large", 414: "Request-URI Too Long", 415: "Unsupported Media Type",
	416: "Unsupported URI Scheme", 420: "Bad Extension", 421: "Extension Required", 423: "Interval Too Brief",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 483: "Too Many Hops",
	484: "Address Incomplete", 485: "Ambiguous", 486: "Busy Here", 487: "Request Terminated", 488: "Not Acceptable Here",
	489: "Bad Event", 491: "Request Pending", 493: "Undecipherable",
	500: "Server Internal Error", 501: "Not Implemented", 502: "Bad Gateway", 503: "Service Unavailable",
	504: "Server Time-out", 505: "Version Not Supported", 513: "Message Too Large",
	600: "Busy Everywhere", 603: "Decline", 604: "Does Not Exist Anywhere", 606: "Not Acceptable",
}
