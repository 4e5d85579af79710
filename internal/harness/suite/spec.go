// Package suite holds the specs that have been declared, runs them on both sides,
// and turns what the runs observed into verdicts.
package suite

import (
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/harness/lab"
	"github.com/sinlab/sinlab/internal/harness/verdict"
	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/services"
)

// Spec is one sentence of a document, as a scenario.
type Spec struct {
	// ID is stable: users list it among their known failures.
	ID     string
	Clause string
	Title  string
	Level  Level
	Needs  []Feature
	// Only is set for a spec that has no equivalent on the other side.
	Only verdict.Side
	// Layout is the SIP side that the spec needs. Any but the zero one is our own, so no device can run it.
	Layout lab.Layout
	// Oracle, if set, is a run of Body on the PSTN that our own nodes need not repeat.
	Oracle *verdict.Record
	// Network, if set, takes the place of the runner's in the lab's own nodes. It goes with BuiltInOnly.
	Network *netfile.Network
	// BuiltInOnly, if set, says why no device can run the spec.
	BuiltInOnly string
	// Survey marks a spec that states no outcome, and so needs both sides even against an SCP.
	Survey bool
	Body   func(*lab.Run)
}

// Level is how firmly the clause demands what the spec checks.
type Level string

// The levels. What falls short of a Should is a warning.
const (
	Must   Level = "must"
	Should Level = "should"
)

// Sides returns the sides on which the spec runs, the oracle first.
func (s *Spec) Sides() []verdict.Side {
	if s.Only != "" {
		return []verdict.Side{s.Only}
	}
	return []verdict.Side{verdict.PSTN, verdict.SIP}
}

// TestsNotifier reports whether the spec is about a SPIRITS notifier, rather than a proxy or an SCP's services.
func (s *Spec) TestsNotifier() bool { return slices.Contains(s.Needs, SPIRITS) }

// Labels returns what a label filter can select the spec by: the first part of
// its id, its level, its sides and its features.
func (s *Spec) Labels() []string {
	group, _, _ := strings.Cut(s.ID, "/")
	labels := []string{group, string(s.Level)}
	for _, side := range s.Sides() {
		labels = append(labels, string(side))
	}
	for _, feature := range s.Needs {
		labels = append(labels, string(feature))
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

// Feature is something that a device may decline. Its values are part of the interface.
type Feature string

// The features. FeatureInfos describes each.
const (
	OCS                Feature = "ocs"
	AbbreviatedDialing Feature = "abbreviated-dialing"
	CNAM               Feature = "cnam"
	CallForwarding     Feature = "call-forwarding"
	Freephone          Feature = "freephone"
	NumberPortability  Feature = "number-portability"
	ForwardingChains   Feature = "forwarding-chains"
	Events             Feature = "events"
	CS2Events          Feature = "cs2-events"
	SCPRelease         Feature = "scp-release"
	AnswerControl      Feature = "answer-control"
	MidCall            Feature = "mid-call"
	Timers             Feature = "timers"
	Triggers           Feature = "triggers"
	DialPlan           Feature = "dial-plan"
	Redirect           Feature = "redirect"
	CallGap            Feature = "call-gap"
	Privacy            Feature = "privacy"
	NumberForms        Feature = "number-forms"
	TCP                Feature = "tcp"
	CallerInteraction  Feature = "caller-interaction"

	SPIRITS        Feature = "spirits"
	SPIRITSDraft   Feature = "spirits-draft"
	Mobility       Feature = "mobility"
	CallWaiting    Feature = "call-waiting"
	NotifierDigest Feature = "notifier-digest"
)

// FeatureInfo says what a device with a feature does.
type FeatureInfo struct {
	Feature Feature
	Means   string
	// Service is the SCP's service behind the feature, if it has one.
	Service services.Name
}

// FeatureInfos lists every feature.
var FeatureInfos = []FeatureInfo{
	{OCS, "queries at collectedInfo, and obeys Continue and ReleaseCall", services.Screening},
	{AbbreviatedDialing, "queries at collectedInfo, and obeys Connect", services.AbbreviatedDialing},
	{CNAM, "queries at termAttemptAuthorized, and passes the SCP's name to the callee (CS-2)", services.CallingName},
	{CallForwarding, "queries at termAttemptAuthorized, and obeys Connect", services.CallForwarding},
	{Freephone, "queries at analysedInformation for 1800*, and obeys Connect", services.Freephone},
	{NumberPortability, "queries at analysedInformation for 1708*", services.NumberPortability},
	{ForwardingChains, "runs a forwarded call through its triggers again, with the redirecting party, and sends Diversion", ""},
	{Events, "arms and reports the CS-1 events, as requests and notifications, and answers ActivityTest", ""},
	{CS2Events, "also reports oTermSeized, facilitySelectedAndAvailable and callAccepted, and says which key a mid-call event is for", ""},
	{SCPRelease, "obeys a ReleaseCall that comes unasked, while the call rings or is answered", ""},
	{AnswerControl, "refuses the caller if the SCP releases the call at oAnswer, although the callee has sent 2xx", ""},
	{MidCall, "reports a key in an INFO request as oMidCall or tMidCall", ""},
	{Timers, "has Tssf with ResetTimer and a no-answer timer, and releases a call when the SCP fails", ""},
	{Triggers, "has the triggers of the lines 16305552*", ""},
	{DialPlan, "has the network file's `switch` lists: number lengths, denied and restricted lines, missing routes", ""},
	{Redirect, "follows a 3xx itself", ""},
	{CallGap, "obeys CallGap", ""},
	{Privacy, "marks the caller as withheld for `Privacy: id`, and reads P-Asserted-Identity", ""},
	{NumberForms, "reads tel: URIs, user=phone, + and visual separators", ""},
	{TCP, "also takes SIP over TCP, on the same port", ""},
	{CallerInteraction, "is a B2BUA that plays announcements and collects digits, and queries for 1877*", services.CallingCard},
	{SPIRITS, "is a SPIRITS notifier with the package spirits-INDPs; this and those below are for the role spirits-notifier", ""},
	{SPIRITSDraft, "also speaks the dialect of draft 04", ""},
	{Mobility, "has the package spirits-user-prof, and takes MAP noteMM-Event", ""},
	{CallWaiting, "has Internet Call Waiting, with REGISTER and the network file's `call-waiting`", ""},
	{NotifierDigest, "answers a subscriber's digest challenge with that subscriber's own password", ""},
}
