package scp_test

import (
	"testing"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// callManager starts a call to a line that forwards on busy and on no answer.
func callManager(b *bench, v inap.Variant) (p *peer, sent []tcap.Component) {
	b.t.Helper()
	q := query(terminatingKey, inap.TermAttemptAuthorized, manager)
	q.Calling = isup.Calling(agent)
	ring := request(inap.TNoAnswer, inap.Leg2)
	ring.ApplicationTimer = 7
	p = b.peer(v).begin(q)
	sent = p.expect(tcap.Continue,
		arm(request(inap.TBusy, inap.Leg2), ring, notify(inap.TAnswer, inap.Leg2), notify(inap.TAbandon, inap.Leg1)), &inap.Continue{})
	if b.scp.Dialogues() != 1 {
		b.t.Fatalf("%d calls are open, want 1", b.scp.Dialogues())
	}
	return p, sent
}

func TestForwardingOnEvents(t *testing.T) {
	inEachVariant(t, func(_ *testing.T, b *bench, v inap.Variant) {
		p, _ := callManager(b, v)
		p.report(inap.TBusy, inap.Request, inap.Leg2)
		p.expect(tcap.End, forwarded(manager, warehouse, isup.ReasonBusy))

		p, _ = callManager(b, v)
		p.report(inap.TNoAnswer, inap.Request, 0)
		p.expect(tcap.End, forwarded(manager, agent, isup.ReasonNoReply))
	})
}

func TestFreephoneAlternative(t *testing.T) {
	inEachVariant(t, func(_ *testing.T, b *bench, v inap.Variant) {
		p := b.peer(v).begin(query(freephoneKey, inap.CollectedInfo, helpLine))
		p.expect(tcap.Continue, arm(
			notify(inap.RouteSelectFailure, inap.Leg2), request(inap.OCalledPartyBusy, inap.Leg2), notify(inap.ONoAnswer, inap.Leg2),
			notify(inap.OAnswer, inap.Leg2), notify(inap.OAbandon, inap.Leg1),
		), connect(agent))
		p.report(inap.OCalledPartyBusy, inap.Request, inap.Leg2)
		p.expect(tcap.End, connect(warehouse))
	})
}

// The bench checks that nothing is held after each of these.
func TestEveryWayThatAWatchEnds(t *testing.T) {
	notified := func(event inap.EventType) func(*peer, []tcap.Component) {
		return func(p *peer, _ []tcap.Component) {
			p.report(event, inap.Notification, 0)
			p.expect(tcap.End)
		}
	}
	for name, end := range map[string]func(*peer, []tcap.Component){
		"answer":                          notified(inap.TAnswer),
		"abandon":                         notified(inap.TAbandon),
		"a disconnect that was not armed": notified(inap.TDisconnect),
		"busy, without waiting":           notified(inap.TBusy),
		"answer, reported as a request": func(p *peer, _ []tcap.Component) {
			p.report(inap.TAnswer, inap.Request, inap.Leg2)
			p.expect(tcap.End, &inap.Continue{})
		},
		"a report in an End": func(p *peer, _ []tcap.Component) {
			p.send(tcap.End, p.invoke(&inap.EventReportBCSM{Event: inap.TAnswer, MessageType: inap.Notification}))
			p.expectNothing()
		},
		"an empty End": func(p *peer, _ []tcap.Component) { p.send(tcap.End); p.expectNothing() },
		"an abort":     func(p *peer, _ []tcap.Component) { p.send(tcap.Abort); p.expectNothing() },
		"the switch cannot arm": func(p *peer, sent []tcap.Component) {
			p.send(tcap.Continue, sent[0].ReturnError(int32(inap.UnexpectedDataValue), nil))
			p.expect(tcap.End)
		},
		"the switch rejects the instruction": func(p *peer, sent []tcap.Component) {
			p.send(tcap.Continue, sent[1].Reject(tcap.UnrecognizedOperation))
			p.next(tcap.Abort)
		},
		"the switch refuses both": func(p *peer, sent []tcap.Component) {
			p.send(tcap.Continue, sent[0].Reject(tcap.UnrecognizedOperation), sent[1].Reject(tcap.UnrecognizedOperation))
			p.next(tcap.Abort)
		},
		"the endpoint closes": func(p *peer, _ []tcap.Component) { p.stack.Close(); p.next(tcap.Abort) },
	} {
		t.Run(name, func(t *testing.T) { end(callManager(newBench(t, scp.Config{}), inap.CS2)) })
	}
}

func TestAWatchOutlastsWhatIsOutOfPlace(t *testing.T) {
	p, _ := callManager(newBench(t, scp.Config{}), inap.CS2)
	p.report(inap.CallAccepted, inap.Notification, inap.Leg2)
	p.expectNothing()
	p.report(inap.CallAccepted, inap.Request, inap.Leg2)
	p.expect(tcap.Continue, &inap.Continue{})
	p.send(tcap.Continue, p.invoke(&inap.SpecializedResourceReport{}))
	p.expectNothing()

	p.send(tcap.Continue, p.invoke(query(freephoneKey, inap.CollectedInfo, freephone)), p.invoke(&inap.ActivityTest{}))
	got := p.next(tcap.Continue).Components
	if len(got) != 2 || got[0].Code != int32(inap.UnexpectedComponentSequence) || got[1].Type != tcap.ReturnResultLast {
		t.Errorf("the answer is %+v, want unexpectedComponentSequence and a result", got)
	}
	p.report(inap.TBusy, inap.Request, inap.Leg2)
	p.expect(tcap.End, forwarded(manager, warehouse, isup.ReasonBusy))
}

func TestAServiceThatFailsLaterAbortsTheDialogue(t *testing.T) {
	p := benchWith(t, func(services.Call) services.Instruction {
		return services.Instruction{Watch: []services.Watch{{Event: services.Busy}}, Then: func(services.Report) services.Instruction { panic("oops") }}
	}).peer(inap.CS2).begin(query(originatingKey, inap.CollectedInfo, agent))
	p.next(tcap.Continue)
	p.report(inap.OCalledPartyBusy, inap.Request, inap.Leg2)
	p.next(tcap.Abort)
}

func TestAnIdleDialogueIsProbed(t *testing.T) {
	const idle = 10 * invokeTimerSlack
	b := newBench(t, scp.Config{ProbeAfter: idle})
	p, _ := callManager(b, inap.CS1)
	b.clock.Advance(idle / 2)
	p.expectNothing()

	b.clock.Advance(idle / 2)
	p.send(tcap.Continue, p.expect(tcap.Continue, &inap.ActivityTest{})[0].Result(nil))
	b.clock.Advance(idle)
	// A switch that lacks the operation has still shown that it knows the dialogue.
	p.send(tcap.Continue, p.expect(tcap.Continue, &inap.ActivityTest{})[0].Reject(tcap.UnrecognizedOperation))
	b.clock.Advance(idle)
	p.expect(tcap.Continue, &inap.ActivityTest{})

	b.clock.Advance(2 * invokeTimerSlack)
	p.next(tcap.Abort)
	if got := b.scp.Counters().Aborted; got != 1 {
		t.Errorf("%d aborts are counted, want 1", got)
	}
}
