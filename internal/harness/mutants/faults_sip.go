package mutants

import (
	"bytes"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/sipstack"
)

// sipFaults wrong the phones.
var sipFaults = []Mutant{
	{"leaks-withheld-name", "overlooks the Privacy header, and so shows a withheld name",
		ids("cnam/withheld", "interaction/withheld-survives-forwarding"), withoutHeader(received(sip.INVITE), "Privacy")},
	{"leaks-asserted-identity", "gives the callee a withheld caller's P-Asserted-Identity",
		ids("sip/asserted-identity"), onSIP(func(p sipstack.Packet) bool { return request(p, sip.INVITE) }, keepingAssertedIdentity)},
	{"does-not-escape-name", "writes a name into From without its backslashes",
		ids("cnam/quotes"), rewriting(sent(sip.INVITE), `\\(["\\])`, "$1")},
	{"omits-record-route", "does not stay in the path of the dialog",
		ids("rfc3976/3.1/stays-in-path"), withoutHeader(anySent, "Record-Route")},
	{"omits-diversion", "does not tell the callee that a call was forwarded",
		ids("cf/original-number"), withoutHeader(sent(sip.INVITE), "Diversion")},
	{"shows-forwarder-as-caller", "puts the line that forwarded a call into From",
		ids("cf/always"), rewriting(sent(sip.INVITE), `(?s)(Diversion: <sip:(\d+)@.*\nFrom: [^<]*<sip:)\d+`, "$1$2")},
	{"drops-offer", "forwards an INVITE without its session description",
		ids("sip/offer-and-answer"), recomposing(sent(sip.INVITE), func(m sip.Message) { m.SetBody(nil) })},
	{"drops-answer", "forwards a 200 without its session description",
		ids("sip/offer-and-answer"), recomposing(sentStatus(sip.StatusOK), func(m sip.Message) { m.SetBody(nil) })},
	{"swallows-ringing", "does not pass on a 180",
		ids("rfc3976/5.1/answered"), losing(sentStatus(sip.StatusRinging))},
	{"swallows-ack", "does not pass on the ACK for a 200",
		ids("rfc3976/5.1/answered"), losing(sent(sip.ACK))},
	{"swallows-cancel", "leaves the callee ringing after a CANCEL",
		ids("rfc3976/5.1/cancel"), losing(sent(sip.CANCEL))},
	{"swallows-bye", "does not pass on a BYE",
		ids("rfc3976/5.1/callee-clears"), losing(sent(sip.BYE))},
	{"hides-busy", "turns a 486 into a 480",
		ids("rfc3976/5.1/busy"), rewriting(sentStatus(sip.StatusBusyHere), `^SIP/2.0 .*\r`, "SIP/2.0 480 Temporarily Unavailable\r")},
	{"never-retransmits", "sends an INVITE over UDP only once",
		ids("sip/lost-invite"), onSIP(sent(sip.INVITE), losingRepeats)},
	{"absorbs-repeated-answer", "takes a repeated 200 for a duplicate, and drops it",
		ids("sip/lost-answer"), onSIP(sentStatus(sip.StatusOK), losingRepeats)},
	{"ignores-max-forwards", "forwards an INVITE that may go no further",
		ids("sip/max-forwards"), rewriting(received(sip.INVITE), `Max-Forwards: \d+`, "Max-Forwards: 70")},
	{"cannot-read-compact-headers", "drops an INVITE whose Via is written as v",
		ids("sip/compact-headers"), losing(func(p sipstack.Packet) bool { return received(sip.INVITE)(p) && bytes.Contains(p.Raw, []byte("\nv:")) })},
	{"small-receive-buffer", "drops a message of over 1,500 bytes",
		ids("sip/large-message"), losing(func(p sipstack.Packet) bool { return !p.Sent && len(p.Raw) > 1500 })},
	{"ignores-unregistration", "keeps a binding that the phone has removed",
		ids("sip/unregister"), rewriting(received(sip.REGISTER), `(?i)(expires(: |=))0\b`, "${1}600")},
}

func losingRepeats() sipstack.Filter {
	seen := repeats{}
	return func(p sipstack.Packet) []sipstack.Delivery {
		if seen.isRepeat(p) {
			return nil
		}
		return p.Pass()
	}
}

func keepingAssertedIdentity() sipstack.Filter {
	const name = "P-Asserted-Identity"
	var asserted string
	return func(p sipstack.Packet) []sipstack.Delivery {
		if !p.Sent {
			asserted = sipstack.Header(p.Message, name)
		} else if asserted != "" {
			p.Message.AppendHeader(sip.NewHeader(name, asserted))
			return deliver([]byte(p.Message.String()))
		}
		return p.Pass()
	}
}
