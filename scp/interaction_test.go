package scp_test

import (
	"strings"
	"testing"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func play(announcement services.Announcement) *inap.PlayAnnouncement {
	return &inap.PlayAnnouncement{
		Information: inap.InformationToSend{Message: int(announcement)}, DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true,
	}
}

func (p *peer) prompt(announcement services.Announcement) *inap.PromptAndCollect {
	op := &inap.PromptAndCollect{
		MinDigits: 2, MaxDigits: 33, EndDigits: "#", FirstDigitTimeout: 10, InterDigitTimeout: 5,
		Interruptible: true, DisconnectFromIPForbidden: true, Information: inap.InformationToSend{Message: int(announcement)},
	}
	if p.variant == inap.CAP2 {
		op.MaxDigits = 30
	}
	return op
}

// press answers the last of the components with keys.
func (p *peer) press(sent []tcap.Component, keys string) {
	p.t.Helper()
	result, err := p.variant.ReturnResult(sent[len(sent)-1], &inap.ReceivedInformation{Digits: isup.GenericDigits{Digits: keys}})
	if err != nil {
		p.t.Fatal(err)
	}
	p.send(tcap.Continue, result)
}

// hear reports the end of the announcement in the last of the components.
func (p *peer) hear(sent []tcap.Component) {
	p.t.Helper()
	report := p.invoke(&inap.SpecializedResourceReport{})
	report.Linked, report.LinkedID = true, sent[len(sent)-1].InvokeID
	p.send(tcap.Continue, report)
}

func dialAccess(b *bench, v inap.Variant) (*peer, []tcap.Component) {
	b.t.Helper()
	p := b.peer(v).begin(query(freephoneKey, inap.CollectedInfo, access))
	return p, p.expect(tcap.Continue, &inap.ConnectToResource{}, p.prompt(services.EnterCard))
}

// cardCall enters card, PIN and destination.
func cardCall(b *bench, v inap.Variant) *peer {
	b.t.Helper()
	p, sent := dialAccess(b, v)
	p.press(sent, "777#")
	p.press(p.expect(tcap.Continue, p.prompt(services.EnterPIN)), pin+"#")
	p.press(p.expect(tcap.Continue, p.prompt(services.EnterDestination)), agent+"#")
	return p
}

var followOn = arm(
	notify(inap.RouteSelectFailure, inap.Leg2), notify(inap.OCalledPartyBusy, inap.Leg2), notify(inap.ONoAnswer, inap.Leg2),
	request(inap.OMidCall, inap.Leg1), notify(inap.ODisconnect, inap.Leg1), notify(inap.ODisconnect, inap.Leg2), notify(inap.OAbandon, inap.Leg1),
)

func TestCardCallWithFollowOn(t *testing.T) {
	b := newBench(t, scp.Config{})
	p := cardCall(b, inap.CS2)
	p.expect(tcap.Continue, &inap.DisconnectForwardConnection{}, followOn, connect(agent))
	midCall := func(key string) {
		p.send(tcap.Continue, p.invoke(&inap.EventReportBCSM{Event: inap.OMidCall, Leg: inap.Leg1, Digits: isup.GenericDigits{Digits: key}}))
	}
	midCall("5")
	p.expect(tcap.Continue, arm(request(inap.OMidCall, inap.Leg1)), &inap.Continue{})
	midCall("#")
	sent := p.expect(tcap.Continue, &inap.ConnectToResource{}, p.prompt(services.EnterDestination))
	p.report(inap.ODisconnect, inap.Notification, inap.Leg2) // of the party that was let go
	p.expectNothing()
	p.press(sent, warehouse)
	p.expect(tcap.Continue, &inap.DisconnectForwardConnection{}, followOn, connect(warehouse))
	p.report(inap.ODisconnect, inap.Notification, inap.Leg2)
	p.expect(tcap.End)

	if log := b.log.String(); log == "" || strings.Contains(log, pin) {
		t.Errorf("the log is empty or shows the PIN: %q", log)
	}
}

func TestCS1FollowsOnAtAnyKeyUntilTheCallerHangsUp(t *testing.T) {
	p := cardCall(newBench(t, scp.Config{}), inap.CS1)
	p.next(tcap.Continue)
	p.report(inap.OMidCall, inap.Request, inap.Leg1)
	p.expect(tcap.Continue, &inap.ConnectToResource{}, p.prompt(services.EnterDestination))
	p.report(inap.ODisconnect, inap.Notification, inap.Leg1)
	p.expect(tcap.End)
}

func TestCAPHasNoFollowOn(t *testing.T) {
	cardCall(newBench(t, scp.Config{}), inap.CAP2).expect(tcap.End, &inap.DisconnectForwardConnection{}, connect(agent))
}

func TestThreeBadEntriesRefuseTheCard(t *testing.T) {
	inEachVariant(t, func(_ *testing.T, b *bench, v inap.Variant) {
		p, sent := dialAccess(b, v)
		p.press(sent, "777#")
		p.press(p.expect(tcap.Continue, p.prompt(services.EnterPIN)), "1#")
		for _, next := range []services.Announcement{services.TryAgain, services.TryAgain} {
			p.hear(p.expect(tcap.Continue, play(next)))
			p.send(tcap.Continue, p.expect(tcap.Continue, p.prompt(services.EnterCard))[0].ReturnError(int32(inap.ImproperCallerResponse), nil))
		}
		p.hear(p.expect(tcap.Continue, play(services.CardRefused)))
		p.expect(tcap.End, &inap.DisconnectForwardConnection{}, release(isup.CallRejected))
	})
}

func TestAnUnreadableResultIsRejectedAndNotLogged(t *testing.T) {
	b := newBench(t, scp.Config{})
	p, sent := dialAccess(b, inap.CS2)
	p.send(tcap.Continue, sent[1].Result(append([]byte{0x80, 6, 0xe0}, pin...)))
	got := p.next(tcap.Continue).Components
	if len(got) != 2 || got[0].Problem != tcap.ResultMistypedParameter || inap.Opcode(got[1].Code) != inap.OpPlayAnnouncement {
		t.Errorf("the answer is %+v, want a reject and an announcement", got)
	}
	if strings.Contains(b.log.String(), pin) {
		t.Errorf("the log shows the PIN: %q", &b.log)
	}
	p.send(tcap.Abort)
}

func TestASwitchWithoutAResource(t *testing.T) {
	unavailable := func(c tcap.Component) tcap.Component { return c.ReturnError(int32(inap.UnavailableResource), nil) }
	b := newBench(t, scp.Config{})

	p, sent := dialAccess(b, inap.CS2)
	p.send(tcap.Continue, unavailable(sent[0]), unavailable(sent[1]))
	p.expect(tcap.End, release(isup.ResourceUnavailable))

	p, sent = dialAccess(b, inap.CS2)
	p.send(tcap.Continue, sent[0].Reject(tcap.UnrecognizedOperation))
	p.expect(tcap.End, release(isup.ResourceUnavailable))

	p = b.peer(inap.CS2).begin(query(freephoneKey, inap.AnalysedInformation, closed))
	p.send(tcap.Continue, unavailable(p.expect(tcap.Continue, &inap.ConnectToResource{}, play(9))[1]))
	p.expect(tcap.End, &inap.DisconnectForwardConnection{}, release(isup.NormalUnspecified))
}

func TestALateErrorDoesNotUndoTheFallBack(t *testing.T) {
	p := benchWith(t, func(services.Call) services.Instruction {
		return services.Instruction{Action: services.Play, Announcement: 9, Then: func(services.Report) services.Instruction {
			return services.Instruction{Watch: []services.Watch{{Event: services.Busy}}}
		}}
	}).peer(inap.CS2).begin(query(originatingKey, inap.CollectedInfo, agent))
	sent := p.expect(tcap.Continue, &inap.ConnectToResource{}, play(9))
	p.send(tcap.Continue, sent[0].ReturnError(int32(inap.UnavailableResource), nil))
	p.next(tcap.Continue)
	p.send(tcap.Continue, sent[1].ReturnError(int32(inap.UnexpectedComponentSequence), nil))
	p.expectNothing()
	p.report(inap.OAnswer, inap.Notification, inap.Leg2)
	p.expect(tcap.End)
}
