package mutants

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
)

var unusualSIP = []Unusual{
	{Name: "compact-headers", Habit: "writes compact header names, others in capitals, and folds From over two lines (RFC 3261 §7.3)",
		Apply: filtering(anySent, func(p sipstack.Packet) []sipstack.Delivery { return deliver([]byte(compact.Replace(string(p.Raw)))) })},
	{Name: "no-100", Habit: "sends no 100 unless the caller has had to repeat its INVITE (RFC 3261 §17.2.1)",
		Apply: onSIP(func(sipstack.Packet) bool { return true }, withholdingTrying)},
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

// withholdingTrying sends a 100 only once the INVITE has been repeated, which shows that nothing else came in time.
func withholdingTrying() sipstack.Filter {
	invites := map[string]int{}
	return func(p sipstack.Packet) []sipstack.Delivery {
		branch, _ := sipstack.Param(p.Message.Via().Params, "branch")
		if received(sip.INVITE)(p) {
			invites[branch]++
		} else if sentStatus(sip.StatusTrying)(p) && invites[branch] < 2 {
			return nil
		}
		return p.Pass()
	}
}

func withKeepAlives(p sipstack.Packet) []sipstack.Delivery {
	if p.To.Transport != sipstack.UDP {
		return []sipstack.Delivery{{Raw: []byte("\r\n")}, {Raw: p.Raw}}
	}
	return []sipstack.Delivery{{Raw: []byte("\r\n\r\n")}, {Raw: p.Raw}, {Raw: p.Raw}}
}

var (
	statusLine   = regexp.MustCompile(`^(SIP/2.0 \d+) .*\r`)
	callerNumber = regexp.MustCompile(`(?m)^((?:From|Diversion): [^<\n]*<sip:)(\d{11,}@[^>;]*)>`)
)

func inOwnWords(p sipstack.Packet) []sipstack.Delivery {
	if request(p, sip.INVITE) && sipstack.ToTag(p.Message) == "" {
		return deliver(callerNumber.ReplaceAll(p.Raw, []byte("$1+$2;user=phone>")))
	}
	raw := statusLine.ReplaceAll(p.Raw, []byte("$1 Réponse 200 OK\r"))
	if sentStatus(sip.StatusRinging)(p) {
		return []sipstack.Delivery{{Raw: bytes.Replace(raw, []byte("180"), []byte("183"), 1)}, {Raw: raw}}
	}
	return deliver(raw)
}
