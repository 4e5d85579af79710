package verdict

import (
	"fmt"
	"slices"
)

// Scope is what a device claims, and so what can be held against the switch.
// The zero value compares everything.
type Scope struct {
	// NoNames is set for a device without calling name.
	NoNames bool
	// NoChains is set for a device that routes a forwarded call without further triggers.
	NoChains bool
	// SkipKeys lists the service keys whose triggers the device does not have.
	SkipKeys []int
}

// Compare holds the SIP side's calls against the PSTN's. It returns how they
// differ, and which documented differences it allowed.
func Compare(pstn, sip *Record, scope Scope) ([]Finding, []Difference) {
	c := comparison{scope: scope}
	c.expect(len(pstn.Calls) == len(sip.Calls), "the number of calls", len(pstn.Calls), len(sip.Calls))
	for i := range min(len(pstn.Calls), len(sip.Calls)) {
		c.calls(pstn.Calls[i], sip.Calls[i])
	}
	return c.findings, c.allowed
}

type comparison struct {
	scope    Scope
	findings []Finding
	allowed  []Difference
}

func (c *comparison) expect(same bool, subject string, pstn, sip any) {
	if !same {
		c.findings = append(c.findings, Finding{
			Side: SIP, Subject: subject, Expected: fmt.Sprintf("as in the PSTN: %v", pstn), Observed: fmt.Sprint(sip),
		})
	}
}

func (c *comparison) allow(difference Difference) {
	if !slices.Contains(c.allowed, difference) {
		c.allowed = append(c.allowed, difference)
	}
}

func (c *comparison) calls(pstn, sip *Call) {
	if !c.dialogues(pstn, sip) {
		return
	}
	switch want, got := pstn.Outcome, sip.Outcome; {
	case want.Result == got.Result:
	case want.Result.Refusal() && got.Result.Refusal() && sip.CallerSide == SIP:
		c.allow(CodeIsOpen)
		if !sip.StatusJudged {
			c.expect(false, "the kind of refusal", want, got)
			c.findings[len(c.findings)-1].Warning = true
		}
	default:
		c.expect(false, "the call's result", want, got)
	}
	wantRings, gotRings := c.rings(pstn), c.rings(sip)
	c.expect(slices.Equal(wantRings, gotRings), "the phones that rang", List(wantRings), List(gotRings))
	c.expect(slices.Equal(pstn.Announcements, sip.Announcements), "the announcements heard", List(pstn.Announcements), List(sip.Announcements))
}

func (c *comparison) rings(call *Call) []string {
	var rings []string
	for _, ring := range call.Rings {
		text := fmt.Sprintf("%s from %s", ring.Number, orNobody(ring.Calling))
		if ring.Name != "" && !c.scope.NoNames {
			text += fmt.Sprintf(" showing %q", ring.Name)
		}
		if ring.Original != "" && !c.scope.NoChains {
			text += ", first for " + string(ring.Original)
		}
		rings = append(rings, text)
	}
	return rings
}

func (c *comparison) inScope(call *Call) (dialogues []*Dialogue, queries []Query) {
	for _, d := range call.Dialogues {
		if slices.Contains(c.scope.SkipKeys, d.Key) {
			continue
		}
		dialogues, queries = append(dialogues, d), append(queries, d.Query)
		if d.Forwarded && c.scope.NoChains {
			break
		}
	}
	return dialogues, queries
}

// dialogues compares what the SCP was told. It reports false if a documented
// difference took the two calls different ways, so that nothing later is alike.
func (c *comparison) dialogues(pstn, sip *Call) (comparable bool) {
	want, wantQueries := c.inScope(pstn)
	got, gotQueries := c.inScope(sip)
	shared := 0
	for shared < min(len(want), len(got)) && wantQueries[shared] == gotQueries[shared] {
		shared++
	}
	for i := range shared {
		wantReports, gotReports := sinceRerouting(want[i], got[i])
		at := calledSideFailure(wantReports, sip.Outcome.Status)
		if at >= 0 && wantReports[at].Request && want[i].Rerouted && abandonsInstead(wantReports, gotReports, pstn.Outcome.Result, sip.Outcome.Status) {
			c.allow(FailureIsAbandon)
			c.expect(sip.Outcome.Result.Refusal(), "the result of a call that failed at DP 21", "not answered", sip.Outcome)
			return false
		}
	}
	c.expect(slices.Equal(wantQueries, gotQueries), "the queries to the SCP", List(wantQueries), List(gotQueries))
	for i := range shared {
		if pstn.Watched {
			// A notification may cross the message that disarms it, so only requests are alike.
			want[i], got[i] = requestsOf(want[i]), requestsOf(got[i])
		}
		c.dialogue(want[i], got[i], pstn.Outcome.Result, sip.Outcome.Status)
	}
	return true
}

func (c *comparison) dialogue(pstn, sip *Dialogue, result Result, status int) {
	switch want, got := sinceRerouting(pstn, sip); {
	case slices.Equal(pstn.Reports, sip.Reports):
	case abandonsInstead(want, got, result, status):
		c.allow(FailureIsAbandon)
	case presentsBeforeBusy(pstn.Reports, sip.Reports, result == Busy):
		c.allow(BusyIsKnownLate)
	default:
		c.expect(false, fmt.Sprintf("the events reported for key %d", pstn.Key), List(pstn.Reports), List(sip.Reports))
	}
	// Entries may be PINs, so the message gives no digits.
	c.expect(slices.Equal(pstn.Entries, sip.Entries), "the keys collected",
		fmt.Sprintf("%d entries", len(pstn.Entries)), fmt.Sprintf("%d entries that are not the same", len(sip.Entries)))
}

func requestsOf(d *Dialogue) *Dialogue {
	kept := *d
	kept.Reports = slices.DeleteFunc(slices.Clone(d.Reports), func(r Report) bool { return !r.Request })
	return &kept
}
