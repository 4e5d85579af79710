package sipstack

import (
	"bytes"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// plainParser reads a message in the spelling that nearly all traffic has, with a
// handful of allocations where sipgo needs dozens. It gives up at anything else, such
// as folding, compact names, lists or IPv6, and sipgo reads that. A fuzz test holds the two equal.
type plainParser struct {
	odd bool
	// The headers that most messages have share an allocation, and so do all parameters.
	common *commonHeaders
	params sip.HeaderParams
}

type commonHeaders struct {
	via         sip.ViaHeader
	from        sip.FromHeader
	to          sip.ToHeader
	callID      sip.CallIDHeader
	cseq        sip.CSeqHeader
	maxForwards sip.MaxForwardsHeader
	length      sip.ContentLengthHeader
}

const maxPlainParams = 64

// parsePlain returns nil unless raw is a plain message. All its strings share one copy of the head.
func parsePlain(raw []byte) sip.Message {
	end := bytes.Index(raw, []byte("\r\n\r\n"))
	if end < 0 || len(raw) > MaxMessage {
		return nil
	}
	head, body := string(raw[:end+2]), raw[end+4:]
	params := strings.Count(head, ";")
	if params > maxPlainParams {
		return nil
	}
	p := plainParser{common: new(commonHeaders), params: make(sip.HeaderParams, 0, params+1)}
	line, head := p.line(head)
	msg := p.startLine(line)
	for head != "" && !p.odd {
		line, head = p.line(head)
		name, value, spaced := strings.Cut(line, ": ")
		p.need(spaced && len(name) > 1 && value != "" && isVisible(value[0]) && isVisible(value[len(value)-1]))
		msg.AppendHeader(p.header(msg, p.word(name), value))
	}
	if p.odd || int(p.common.length) != len(body) || p.common.via.Host == "" {
		return nil
	}
	if len(body) > 0 {
		msg.SetBody(bytes.Clone(body))
	}
	return msg
}

func (p *plainParser) need(plain bool) { p.odd = p.odd || !plain }

func isVisible(c byte) bool { return c > ' ' && c <= '~' }

func (p *plainParser) line(text string) (line, rest string) {
	line, rest, _ = strings.Cut(text, "\n")
	p.need(line != "" && strings.IndexByte(line, '\r') == len(line)-1)
	return strings.TrimSuffix(line, "\r"), rest
}

// tokenChars are those of a token in RFC 3261 §25.1.
var tokenChars = func() (set [256]bool) {
	for _, c := range []byte("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-.!%*_+`'~") {
		set[c] = true
	}
	return set
}()

func (p *plainParser) word(text string) string {
	plain := text != ""
	for i := range len(text) {
		plain = plain && tokenChars[text[i]]
	}
	p.need(plain)
	return text
}

func (p *plainParser) number(text string) (n int) {
	p.need(text != "" && len(text) <= 9)
	for i := range len(text) {
		p.need(text[i] >= '0' && text[i] <= '9')
		n = 10*n + int(text[i]-'0')
	}
	return n
}

// method returns a constant, since a finished transaction keeps its method and must not keep the head.
func (p *plainParser) method(text string) sip.RequestMethod {
	for _, m := range [...]sip.RequestMethod{sip.INVITE, sip.ACK, sip.BYE, sip.CANCEL, sip.REGISTER, sip.OPTIONS, sip.INFO, sip.SUBSCRIBE, sip.NOTIFY} {
		if text == string(m) {
			return m
		}
	}
	p.odd = true
	return ""
}

func (p *plainParser) startLine(line string) sip.Message {
	first, rest, _ := strings.Cut(line, " ")
	second, third, complete := strings.Cut(rest, " ")
	if first == "SIP/2.0" {
		p.need(complete && !strings.EqualFold(third[:min(len(third), 3)], "SIP")) // sipgo takes that for a request
		return sip.NewResponse(p.number(second), third)
	}
	p.need(third == "SIP/2.0")
	req := sip.NewRequest(p.method(first), sip.Uri{})
	p.uri(second, &req.Recipient)
	return req
}

func (p *plainParser) header(msg sip.Message, name, value string) sip.Header {
	c := p.common
	switch name {
	case "Via":
		via := &c.via
		if via.Host != "" {
			via = new(sip.ViaHeader)
		}
		p.via(value, via)
		return via
	case "From":
		p.need(c.from.Address.Host == "")
		c.from.DisplayName, c.from.Params = p.address(value, &c.from.Address)
		return &c.from
	case "To":
		p.need(c.to.Address.Host == "")
		c.to.DisplayName, c.to.Params = p.address(value, &c.to.Address)
		return &c.to
	case "Call-ID":
		p.need(c.callID == "")
		c.callID = sip.CallIDHeader(value)
		return &c.callID
	case "CSeq":
		p.need(c.cseq.MethodName == "")
		seq, method, _ := strings.Cut(value, " ")
		c.cseq = sip.CSeqHeader{SeqNo: uint32(p.number(seq)), MethodName: p.method(method)}
		return &c.cseq
	case "Max-Forwards":
		p.need(c.maxForwards == 0)
		c.maxForwards = sip.MaxForwardsHeader(p.number(value))
		p.need(c.maxForwards > 0)
		return &c.maxForwards
	case "Content-Length":
		for _, earlier := range Headers(msg) {
			p.need(earlier != sip.Header(&c.length))
		}
		c.length = sip.ContentLengthHeader(p.number(value))
		return &c.length
	case "Content-Type":
		return new(sip.ContentTypeHeader(value))
	case "Contact":
		h := new(sip.ContactHeader)
		h.DisplayName, h.Params = p.address(value, &h.Address)
		return h
	case "Route":
		h := new(sip.RouteHeader)
		p.address(value, &h.Address)
		return h
	case "Record-Route":
		h := new(sip.RecordRouteHeader)
		p.address(value, &h.Address)
		return h
	}
	for _, typed := range typedNames {
		p.need(len(name) != len(typed) || !strings.EqualFold(name, typed))
	}
	return sip.NewHeader(name, value)
}

func (p *plainParser) via(text string, via *sip.ViaHeader) {
	text, plain := strings.CutPrefix(text, "SIP/2.0/")
	p.need(plain)
	transport, text, _ := strings.Cut(text, " ")
	via.ProtocolName, via.ProtocolVersion, via.Transport = "SIP", "2.0", p.word(transport)
	via.Host, via.Port, text = p.hostPort(text)
	top := via == &p.common.via
	via.Params = p.parameters(text, top) // the top Via gains "received"
}

// hostPort also returns the rest, from its ";".
func (p *plainParser) hostPort(text string) (host string, port int, rest string) {
	if i := strings.IndexByte(text, ';'); i >= 0 {
		text, rest = text[:i], text[i:]
	}
	host, digits, hasPort := strings.Cut(text, ":")
	if hasPort {
		port = p.number(digits)
	}
	p.need(host != "*")
	return p.word(host), port, rest
}

func (p *plainParser) parameters(text string, spare bool) sip.HeaderParams {
	if text == "" {
		return nil
	}
	p.need(text[0] == ';')
	params := p.params
	for more := !p.odd; more; {
		var pair string
		pair, text, more = strings.Cut(strings.TrimPrefix(text, ";"), ";")
		key, value, hasValue := strings.Cut(pair, "=")
		if p.need(!strings.HasPrefix(text, ";") && !params.Has(key)); hasValue {
			p.word(value)
		}
		params = append(params, sip.HeaderKV{K: p.word(key), V: value})
	}
	end := len(params)
	if spare {
		end = min(end+1, cap(params))
	}
	p.params = params[end:end]
	return params[:len(params):end]
}

func (p *plainParser) uri(text string, uri *sip.Uri) {
	text, plain := strings.CutPrefix(text, "sip:")
	p.need(plain)
	if user, rest, hasUser := strings.Cut(text, "@"); hasUser {
		uri.User, text = p.word(user), rest
	}
	uri.Scheme = "sip"
	uri.Host, uri.Port, text = p.hostPort(text)
	uri.UriParams = p.parameters(text, false)
}

func (p *plainParser) address(text string, uri *sip.Uri) (name string, params sip.HeaderParams) {
	name, text, _ = strings.Cut(text, "<")
	if name = strings.TrimSuffix(name, " "); len(name) > 2 && name[0] == '"' && name[len(name)-1] == '"' {
		name = name[1 : len(name)-1]
		p.need(!strings.ContainsAny(name, `"\>`))
	} else if name != "" {
		p.word(name)
	}
	inner, text, closed := strings.Cut(text, ">")
	p.need(closed)
	p.uri(inner, uri)
	return name, p.parameters(text, false)
}
