package decode

import (
	"fmt"

	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// gist returns what a reader of a ladder wants to know of an argument or a result.
func gist(body any) (facts []string) {
	say := func(present bool, format string, value any) {
		if present {
			facts = append(facts, fmt.Sprintf(format, value))
		}
	}
	text := func(format, value string) { say(value != "", format, value) }
	information := func(i inap.InformationToSend) {
		say(i.Message != 0, "message %d", i.Message)
		say(i.Tone != 0, "tone %d", i.Tone)
	}
	switch a := body.(type) {
	case *inap.InitialDP:
		say(a.ServiceKey != inap.NoServiceKey, "key %d", a.ServiceKey)
		say(a.Event != 0, "%v", a.Event)
		text("called %s", a.Destination().Digits)
		text("calling %s", a.Calling.Digits)
	case *inap.Connect:
		text("%s", a.Destination.Digits)
		text("name %q", a.DisplayInformation)
	case *inap.ContinueWithArgument:
		text("name %q", a.GenericName)
	case *inap.ReleaseCall:
		say(a.Cause.Value != 0, "cause %d", a.Cause.Value)
	case *inap.RequestReportBCSMEvent:
		for _, e := range a.Events {
			say(true, "%v", e.Event)
		}
	case *inap.EventReportBCSM:
		say(true, "%v", a.Event)
		say(a.Leg != 0, "leg %d", a.Leg)
		say(a.Cause.Value != 0, "cause %d", a.Cause.Value)
		text("called %s", a.Called.Digits)
		text("digits %s", a.Digits.Digits)
	case *inap.PlayAnnouncement:
		information(a.Information)
	case *inap.PromptAndCollect:
		information(a.Information)
	case *inap.ReceivedInformation:
		// Not the digits themselves: they may be a card's PIN.
		say(true, "%d digits", len(a.Digits.Digits))
	case *inap.ResetTimer:
		say(true, "%d s", a.Value)
	case *inap.CallGap:
		text("called %s", a.Called.Digits)
		say(true, "%d ms", a.Interval)
	case *inap.ManageTriggerData:
		say(true, "%v", a.Action)
		say(true, "%v", a.Trigger)
		text("%s", a.Access.Digits)
	case *gsmmap.NoteMMEvent:
		say(true, "%v", a.Event)
		text("%s", a.MSISDN.Digits)
	case *inap.ManageTriggerDataResult:
		say(true, "%v", a.Performed)
	}
	return facts
}
