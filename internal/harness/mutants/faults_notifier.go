package mutants

import (
	"regexp"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/media"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/scp/spirits"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/ssp/sin"
)

// notifierFaults are those of a SPIRITS notifier.
var notifierFaults = []Mutant{
	{"notifier-omits-caller", "leaves CallingPartyNumber out of a notification",
		ids("rfc3910/5.2.2/taa", "rfc3910/5.3.13/caller-id"), notifierBody(sent(sip.NOTIFY), `<CallingPartyNumber>\d+</CallingPartyNumber>`, "")},
	{"notifier-omits-cause", "leaves Cause out of TB",
		ids("rfc3910/5.2.2/tb"), notifierBody(sent(sip.NOTIFY), `<Cause>\w+</Cause>`, "")},
	{"notifier-omits-cell", "leaves Cell-ID out of a location update",
		ids("rfc3910/6.1/lusv"), notifierBody(sent(sip.NOTIFY), `<Cell-ID>\d+</Cell-ID>`, "")},
	{"notifier-omits-namespace", "sends documents outside the SPIRITS namespace",
		ids("rfc3910/5.3.13/caller-id"), notifierBody(sent(sip.NOTIFY), ` xmlns="[^"]*"`, "")},
	{"notifier-confuses-events", "notifies TD as TAB",
		ids("rfc3910/5.2.2/td"), notifierBody(sent(sip.NOTIFY), `name="TD"`, `name="TAB"`)},
	{"notifier-ignores-mode", "takes mode R for mode N",
		ids("rfc3910/5.2.2/ta"), notifierBody(received(sip.SUBSCRIBE), `mode="R"`, `mode="N"`)},
	{"notifier-arms-first-event-only", "overlooks all but the first event of a SUBSCRIBE",
		ids("rfc3910/6.2/lasts"), notifierBody(received(sip.SUBSCRIBE), `(?s)(</Event>).*</Event>`, "$1")},
	{"notifier-swaps-draft-numbers", "puts the draft's two numbers where common sense would",
		ids("spirits-04/3.3.13/caller-id"), notifierBody(sent(sip.NOTIFY), `(?s)(<CallingPartySubaddress>)(\d+)(.*<CalledPartySubaddress>)(\d+)`, "$1$4$3$2")},
	{"notifier-stays-active", "says active in the NOTIFY of an event that has fired",
		ids("rfc3910/5.3.1/fires-once"), atNotifier(rewriting(sent(sip.NOTIFY), `terminated;reason=fired`, "active;expires=600"))},
	{"notifier-wrong-reason", "gives noresource as the reason when an event has fired",
		ids("rfc3910/5.2.2/taa"), atNotifier(rewriting(sent(sip.NOTIFY), `reason=fired`, "reason=noresource"))},
	{"notifier-skips-pending", "says active while it is still arming",
		ids("rfc3910/5.3.8/pending"), atNotifier(rewriting(sent(sip.NOTIFY), `State: pending`, "State: active"))},
	{"notifier-omits-allow-events", "sends no Allow-Events",
		ids("rfc3910/5.3.2/headers", "rfc3910/6.3/headers"), atNotifier(withoutHeader(anySent, "Allow-Events"))},
	{"notifier-takes-any-package", "serves a SUBSCRIBE for presence",
		ids("rfc3910/5.3.2/wrong-package"), atNotifier(rewriting(received(sip.SUBSCRIBE), `\nEvent: presence`, "\nEvent: spirits-INDPs"))},
	{"notifier-ignores-accept", "notifies in a type that the subscriber does not accept",
		ids("rfc3910/5.3.4/wrong-accept"), atNotifier(withoutHeader(received(sip.SUBSCRIBE), "Accept"))},
	{"notifier-ignores-unsubscribe", "goes on notifying after a SUBSCRIBE with Expires 0",
		ids("rfc3910/6.6/duration"), atNotifier(rewriting(received(sip.SUBSCRIBE), `Expires: 0\b`, "Expires: 600"))},
	{"notifier-ignores-481", "keeps a subscription that the subscriber has lost",
		ids("rfc3265/3.2.2/subscriber-gone"), atNotifier(rewriting(receivedResponse, `^SIP/2.0 481`, "SIP/2.0 200"))},
	{"notifier-authorises-everyone", "lets any user watch any line",
		ids("rfc3910/5.3.7/anothers-line", "rfc3910/6.8/access", "rfc3910/8/register"), onNotifier(func(config *spirits.Config) {
			for i := range config.Data.Subscribers {
				config.Data.Subscribers[i].Lines = []services.Pattern{"*"}
			}
		})},
	{"notifier-ignores-certificate", "takes and sends plain bodies for a user who has a certificate",
		ids("rfc3910/8/smime-unsigned"), onNotifier(func(config *spirits.Config) {
			for i := range config.Data.Subscribers {
				config.Data.Subscribers[i].Certificate = nil
			}
		})},
	{"notifier-trusts-to", "authorises the line in To, and never looks at that in the body",
		ids("rfc3910/5.3.7/body-names-anothers-line"), atNotifier(recomposing(received(sip.SUBSCRIBE), func(m sip.Message) {
			m.SetBody(regexp.MustCompile(`\d{10}`).ReplaceAll(m.Body(), []byte(m.To().Address.User)))
		}))},
	{"notifier-throttles-too-little", "sends a location update within 15 s of the last",
		ids("rfc3910/6.12/fifteen-seconds"), onNotifier(hurrying)},
	{"notifier-throttles-for-ever", "never sends a second location update",
		ids("rfc3910/6.12/fifteen-seconds"), onNotifier(func(config *spirits.Config) { hidden.Of(config).Clock = clock.New() })},
	{"notifier-invites-without-event", "offers a call with SDP alone",
		ids("rfc3910/5.4/invitation"), notifierBody(sent(sip.INVITE), `(?s)--[\w-]+\r\nContent-Type: application/spirits.*</spirits-event>\s*`, "")},
	{"notifier-ignores-redirection", "takes a 3xx for a refusal",
		ids("rfc3910/5.4.2/6-forward"), atNotifier(rewriting(receivedResponse, `^SIP/2.0 302`, "SIP/2.0 486"))},
	{"notifier-mixes-up-ports", "connects the caller to another gateway port than the one in its SDP",
		ids("rfc3910/5.4.3/2-voip"), onNotifier(func(config *spirits.Config) {
			open, ports := hidden.Of(config).OpenPort, config.Data.GatewayPorts
			hidden.Of(config).OpenPort = func(port services.Number, audio media.Config) (*media.Session, error) {
				return open(ports[(slices.Index(ports, port)+1)%len(ports)], audio)
			}
		})},
}

func receivedResponse(p sipstack.Packet) bool {
	_, ok := p.Message.(*sip.Response)
	return ok && !p.Sent
}

func onNotifier(tune func(*spirits.Config)) Change {
	return func(config *lab.Config) { config.TuneNotifier = tune }
}

// atNotifier moves a filter from the proxy's SIP wire to the notifier's.
func atNotifier(change Change) Change {
	return onNotifier(func(config *spirits.Config) {
		var changed lab.Config
		var proxy sin.Config
		change(&changed)
		changed.TuneProxy(&proxy, &sigtran.Config{})
		hidden.Of(config).Filter = hidden.Of(&proxy).Filter
	})
}

// notifierBody replaces a pattern in the bodies of the messages that match.
func notifierBody(matches sipMatch, pattern, replacement string) Change {
	compiled := regexp.MustCompile(pattern)
	return atNotifier(recomposing(matches, func(m sip.Message) { m.SetBody(compiled.ReplaceAll(m.Body(), []byte(replacement))) }))
}

// hurrying makes the notifier's clock jump ahead whenever a notification of an event has been answered.
func hurrying(config *spirits.Config) {
	var event *sip.CSeqHeader
	hidden.Of(config).Filter = func(p sipstack.Packet) []sipstack.Delivery {
		switch {
		case sent(sip.NOTIFY)(p) && len(p.Message.Body()) > 0:
			event = p.Message.CSeq()
		case receivedResponse(p) && event != nil && *p.Message.CSeq() == *event:
			hidden.Of(config).Clock.Advance(15 * time.Second)
		}
		return p.Pass()
	}
}
