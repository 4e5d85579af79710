package mutants

import (
	"bytes"
	"regexp"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/ssp/sin"
)

var unusualSIP = []Unusual{
	{Name: "compact-headers", Habit: "writes compact header names, others in capitals, and folds From over two lines (RFC 3261 §7.3)",
		Apply: filtering(anySent, func(p sin.Packet) []sin.Delivery { return deliver([]byte(compact.Replace(string(p.Raw)))) })},
	{Name: "no-100", Habit: "sends 100 only for an INVITE that it has not answered within 200 ms (RFC 3261 §17.2.1)",
		Apply: filtering(sentStatus(sip.StatusTrying), func(p sin.Packet) []sin.Delivery {
			return []sin.Delivery{{Raw: p.Raw, Delay: 200 * time.Millisecond}}
		})},
	{Name: "keep-alives", Habit: "sends blank lines before its messages, and every datagram twice (RFC 3261 §7.5, §17)",
		Apply: filtering(anySent, withKeepAlives)},
	{Name: "own-wording", Habit: "sends 183 before 180, has its own reason phrases, and writes callers as +number;user=phone (RFC 3261 §19.1.6, §21)",
		Apply: filtering(anySent, inOwnWords)},
}

var compact = strings.NewReplacer(
	"\r\nVia: ", "\r\nv:", "\r\nFrom: ", "\r\nf:\r\n ", "\r\nTo: ", "\r\nt:", "\r\nCall-ID: ", "\r\ni:", "\r\nContact: ", "\r\nm:",
	"\r\nContent-Type: ", "\r\nc:", "\r\nContent-Length: ", "\r\nl:", "\r\nEvent: ", "\r\no:",
	"\r\nCSeq: ", "\r\nCSEQ : ", "\r\nRecord-Route: ", "\r\nRECORD-ROUTE:\t", "\r\nDiversion: ", "\r\nDIVERSION: ", "\r\nPrivacy: ", "\r\nPRIVACY: ",
)

func withKeepAlives(p sin.Packet) []sin.Delivery {
	if p.To.Transport != sipstack.UDP {
		return []sin.Delivery{{Raw: []byte("\r\n")}, {Raw: p.Raw}}
	}
	return []sin.Delivery{{Raw: []byte("\r\n\r\n")}, {Raw: p.Raw}, {Raw: p.Raw}}
}

var (
	statusLine   = regexp.MustCompile(`^(SIP/2.0 \d+) .*\r`)
	callerNumber = regexp.MustCompile(`(?m)^((?:From|Diversion): [^<\n]*<sip:)(\d{11,}@[^>;]*)>`)
)

func inOwnWords(p sin.Packet) []sin.Delivery {
	if request(p, sip.INVITE) && sipstack.ToTag(p.Message) == "" {
		return deliver(callerNumber.ReplaceAll(p.Raw, []byte("$1+$2;user=phone>")))
	}
	raw := statusLine.ReplaceAll(p.Raw, []byte("$1 Réponse 200 OK\r"))
	if sentStatus(sip.StatusRinging)(p) {
		return []sin.Delivery{{Raw: bytes.Replace(raw, []byte("180"), []byte("183"), 1)}, {Raw: raw}}
	}
	return deliver(raw)
}
