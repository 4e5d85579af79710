package suite

import "github.com/sinlab/sinlab/services"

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

// Features returns every feature.
func Features() (all []Feature) {
	for _, info := range FeatureInfos {
		all = append(all, info.Feature)
	}
	return all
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
