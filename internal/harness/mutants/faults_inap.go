package mutants

import (
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/sin"
	"github.com/sinlab/sinlab/ssp/ssf"
)

// instructionFaults misread what the SCP says.
var instructionFaults = []Mutant{
	{"ignores-release-call", "puts a call through that the SCP released",
		ids("rfc3976/6/screened"), takingForContinue[*inap.ReleaseCall]()},
	{"routes-untranslated", "routes to the dialled number in spite of Connect",
		ids("rfc3976/6/freephone", "ad/expands", "cf/always"), takingForContinue[*inap.Connect]()},
	{"drops-name", "does not pass on the name in ContinueWithArgument",
		ids("cnam/shown"), takingForContinue[*inap.ContinueWithArgument]()},
	{"drops-name-in-connect", "does not pass on the name in Connect",
		ids("cnam/by-connect"), editing(func(op *inap.Connect) { op.DisplayInformation = "" })},
	{"folds-name-to-ascii", "takes the accents off a name",
		ids("cnam/accents"), editing(func(op *inap.ContinueWithArgument) { op.GenericName = inap.IA5(op.GenericName) })},
	{"reads-filler-as-digit", "routes a number of odd length with its filler as a last 0",
		ids("ad/number-lengths"), editing(func(op *inap.Connect) { op.Destination.Digits = padded(op.Destination.Digits) })},
	{"does-not-wait", "reports a request point as a request, and goes on without the answer",
		ids("inap/event/request-waits"), onTCAP(notWaiting)},
	{"waits-at-notifications", "takes every armed event for a request",
		ids("rfc3976/5.1/answer"), arming(func(e *inap.BCSMEvent) { e.Mode = inap.Interrupted })},
	{"cannot-disarm", "takes the mode transparent for notifyAndContinue",
		ids("inap/event/disarmed"), arming(func(e *inap.BCSMEvent) { e.Mode = min(e.Mode, inap.NotifyAndContinue) })},
	{"ignores-application-timer", "rings for its own time and not the SCP's",
		ids("cf/on-no-answer", "rfc3976/5.1/no-answer"), arming(func(e *inap.BCSMEvent) { e.ApplicationTimer = 0 })},
	{"ignores-reset-timer", "lets Tssf expire in spite of ResetTimer",
		ids("inap/failure/reset-timer"), dropping[*inap.ResetTimer]()},
	{"ignores-call-gap", "goes on querying for gapped numbers",
		ids("inap/call-gap/holds-back"), dropping[*inap.CallGap]()},
	{"ignores-maximum-digits", "goes on collecting keys after the most that the SCP asked for",
		ids("prompt/maximum"), editing(func(op *inap.PromptAndCollect) { op.MaxDigits++ })},
	{"plays-wrong-announcement", "plays the announcement after the one that the SCP named",
		ids("announcement/out-of-hours"), editing(func(op *inap.PlayAnnouncement) { op.Information.Message++ })},
	{"ignores-activity-test", "does not answer ActivityTest",
		ids("inap/activity-test"), dropping[*inap.ActivityTest]()},
}

// reportFaults misinform the SCP.
var reportFaults = []Mutant{
	{"swaps-calling-and-called", "swaps the two numbers in InitialDP",
		ids("rfc3976/6/screened", "ocs/not-listed"),
		editing(func(op *inap.InitialDP) { op.Calling.Digits, op.Called.Digits = op.Called.Digits, op.Calling.Digits })},
	{"wrong-service-key", "sends service key 1 for every trigger",
		ids("rfc3976/6/freephone", "lnp/not-ported"), editing(func(op *inap.InitialDP) { op.ServiceKey = 1 })},
	{"wrong-detection-point", "calls the trigger at collectedInfo analysedInformation",
		ids("ocs/not-listed"), editing(func(op *inap.InitialDP) { op.Event = renamed(op.Event, inap.CollectedInfo, inap.AnalysedInformation) })},
	{"omits-calling-number", "leaves the caller out of InitialDP",
		ids("rfc3976/6/screened", "freephone/by-origin"), editing(func(op *inap.InitialDP) { op.Calling = isup.CallingNumber{} })},
	{"omits-presentation", "does not tell the SCP that a number is withheld",
		ids("cnam/withheld"), editing(func(op *inap.InitialDP) { op.Calling.Presentation = isup.PresentationAllowed })},
	{"omits-redirecting-party", "does not tell the SCP who forwarded a call",
		ids("cf/chain", "interaction/forward-to-barred"), editing(func(op *inap.InitialDP) { op.Redirecting = isup.RedirectingNumber{} })},
	{"mangles-odd-numbers", "marks a called number of odd length as even, so that it gains a 0",
		ids("ad/number-lengths"), editing(func(op *inap.InitialDP) { op.Called.Digits = padded(op.Called.Digits) })},
	{"strips-leading-zeros", "treats the dialled digits as an integer",
		ids("ad/number-lengths"), editing(func(op *inap.InitialDP) { op.Called.Digits = strings.TrimLeft(op.Called.Digits, "0") })},
	{"wrong-leg", "blames a disconnect on the other party",
		ids("rfc3976/5.1/callee-disconnect", "rfc3976/5.2/caller-disconnect"), editing(func(op *inap.EventReportBCSM) {
			if isDisconnect(op.Event) {
				op.Leg = inap.Leg1 + inap.Leg2 - op.Leg
			}
		})},
	{"never-reports-disconnect", "ends the dialogue without reporting the disconnect",
		ids("rfc3976/5.1/caller-disconnect", "rfc3976/5.2/callee-disconnect"), replacing(func(op *inap.EventReportBCSM) inap.Operation {
			if isDisconnect(op.Event) {
				return nil
			}
			return op
		})},
	{"reports-busy-as-abandon", "sends a 486 to DP 21 like any other refusal",
		ids("rfc3976/5.1/busy-reported"), editing(func(op *inap.EventReportBCSM) { op.Event = renamed(op.Event, inap.OCalledPartyBusy, inap.OAbandon) })},
	{"reports-ringing-as-answer", "reports a 180 as oAnswer",
		ids("rfc3976/5.1/ringing"), editing(func(op *inap.EventReportBCSM) { op.Event = renamed(op.Event, inap.OTermSeized, inap.OAnswer) })},
	{"omits-mid-call-key", "reports a mid-call event without its key",
		ids("card/other-key"), editing(func(op *inap.EventReportBCSM) { op.Digits = isup.GenericDigits{} })},
	{"leaks-dialogue-on-cancel", "forgets its dialogue after a CANCEL, and tells the SCP nothing",
		ids("rfc3976/5.1/abandon", "rfc3976/5.2/abandon"), onProxy(leakOnCancel)},
	{"queries-twice", "queries the SCP again for a retransmitted INVITE",
		ids("sip/retransmitted-invite"), onProxy(queryOnRepeat)},
}

// provisioningFaults disregard a part of the static data.
var provisioningFaults = []Mutant{
	{"ignores-trigger-criteria", "fires the screening trigger for every line",
		ids("ocs/no-trigger"), triggering(func(t *ssf.Trigger) { t.Calling = "" })},
	{"waits-at-notification-trigger", "asks for instructions where it should only notify",
		ids("inap/trigger/notification"), triggering(func(t *ssf.Trigger) { t.Notify = false })},
	{"fails-open", "lets a call through when the SCP fails",
		ids("inap/failure/abort", "inap/failure/silent"), provisioned(func(p *ssf.Provisioning) { p.DefaultHandling = ssf.ContinueCall })},
	{"has-no-tssf", "waits for a silent SCP without end",
		ids("inap/failure/silent"), provisioned(func(p *ssf.Provisioning) { p.Tssf = forever })},
	{"rings-for-ever", "has no no-answer timer",
		ids("rfc3976/5.2/no-answer"), provisioned(func(p *ssf.Provisioning) { p.NoAnswer = forever })},
	{"skips-authorisation", "lets a denied line make calls",
		ids("rfc3976/5.1/origination-denied"), provisioned(func(p *ssf.Provisioning) { p.DeniedOrigination = nil })},
}

const forever = 24 * time.Hour

func padded(digits string) string { return digits + strings.Repeat("0", len(digits)%2) }

func renamed(event, from, to inap.EventType) inap.EventType {
	if event == from {
		return to
	}
	return event
}

func isDisconnect(event inap.EventType) bool {
	return event == inap.ODisconnect || event == inap.TDisconnect
}

func arming(edit func(*inap.BCSMEvent)) Change {
	return editing(func(op *inap.RequestReportBCSMEvent) {
		for i := range op.Events {
			edit(&op.Events[i])
		}
	})
}

func provisioned(edit func(*ssf.Provisioning)) Change {
	return onProxy(func(proxy *sin.Config, _ *sigtran.Config) { edit(&proxy.Layer.Provisioning) })
}

func triggering(edit func(*ssf.Trigger)) Change {
	return provisioned(func(p *ssf.Provisioning) {
		p.Triggers = slices.Clone(p.Triggers)
		for i := range p.Triggers {
			edit(&p.Triggers[i])
		}
	})
}

// notWaiting arms requests as notifications and reports them as requests, so
// that only the course of the call gives the fault away.
func notWaiting() tcapEdit {
	requested := map[inap.EventType]bool{}
	return func(m *tcapMessage) bool {
		replace(m, func(op *inap.RequestReportBCSMEvent) inap.Operation {
			for i, event := range op.Events {
				if requested[event.Event] = event.Mode == inap.Interrupted; requested[event.Event] {
					op.Events[i].Mode = inap.NotifyAndContinue
				}
			}
			return op
		})
		replace(m, func(op *inap.EventReportBCSM) inap.Operation {
			if requested[op.Event] {
				op.MessageType = inap.Request
			}
			return op
		})
		return true
	}
}

func leakOnCancel(proxy *sin.Config, link *sigtran.Config) {
	var cancelled atomic.Bool
	hidden.Of(proxy).Filter = func(p sipstack.Packet) []sipstack.Delivery {
		if received(sip.CANCEL)(p) || received(sip.INVITE)(p) {
			cancelled.Store(request(p, sip.CANCEL))
		}
		return p.Pass()
	}
	tcapEdit(func(m *tcapMessage) bool { return !m.toSCP || !cancelled.Load() }).install(proxy, link)
}

// queryOnRepeat sends its latest Begin again under a new transaction id, and disregards the answer.
func queryOnRepeat(proxy *sin.Config, link *sigtran.Config) {
	var again atomic.Pointer[func()]
	link.FilterTCAP = func(frame sigtran.TCAPFrame, pass func([]byte) error) error {
		if begin, err := tcap.Decode(frame.Data); err == nil && frame.Outgoing && begin.Type == tcap.Begin {
			begin.OTID, _ = tcap.NewTransactionID(begin.OTID.Bytes()[1:]...)
			if second, err := begin.AppendBinary(nil); err == nil {
				again.Store(new(func() { _ = pass(second) })) // the first Begin reports a lost association
			}
		}
		return pass(frame.Data)
	}
	seen := repeats{}
	hidden.Of(proxy).Filter = func(p sipstack.Packet) []sipstack.Delivery {
		if query := again.Load(); received(sip.INVITE)(p) && seen.isRepeat(p) && query != nil {
			(*query)()
		}
		return p.Pass()
	}
}
