package scp_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func TestTheSameServicesAnswerEveryVariant(t *testing.T) {
	inEachVariant(t, func(t *testing.T, b *bench, v inap.Variant) {
		b.peer(v).begin(query(originatingKey, inap.CollectedInfo, agent)).expect(tcap.End, &inap.Continue{})
		b.peer(v).begin(query(originatingKey, inap.CollectedInfo, "21")).expect(tcap.End, connect(warehouse))
		b.peer(v).begin(query(originatingKey, inap.CollectedInfo, "19005551212")).expect(tcap.End, release(isup.CallRejected))
		b.peer(v).begin(query(freephoneKey, inap.CollectedInfo, freephone)).expect(tcap.End, connect(agent))
		if got, want := b.scp.Counters(), (scp.Counters{Queries: 4, Continued: 1, Connected: 2, Released: 1}); got != want {
			t.Errorf("counters are %+v, want %+v", got, want)
		}
	})
}

func TestOnlyCS2CarriesTheName(t *testing.T) {
	inEachVariant(t, func(_ *testing.T, b *bench, v inap.Variant) {
		var proceed inap.Operation = &inap.Continue{}
		forward := forwarded(diverted, warehouse, isup.ReasonUnconditional)
		if v == inap.CS2 {
			proceed = &inap.ContinueWithArgument{Leg: inap.Leg1, GenericName: `Zoë "Z"`}
			forward.DisplayInformation = `Zoe "Z"`
		}
		b.peer(v).begin(query(terminatingKey, inap.TermAttemptAuthorized, warehouse)).expect(tcap.End, proceed)
		b.peer(v).begin(query(terminatingKey, inap.TermAttemptAuthorized, diverted)).expect(tcap.End, forward)
	})
}

func TestASecondForwardingKeepsTheOriginalNumberAndReason(t *testing.T) {
	q := query(terminatingKey, inap.TermAttemptAuthorized, diverted)
	first := forwarded(manager, diverted, isup.ReasonBusy)
	q.OriginalCalled, q.Redirecting, q.Redirection = first.OriginalCalled, first.Redirecting, first.Redirection
	newBench(t, scp.Config{}).peer(inap.CS1).begin(q).expect(tcap.End, &inap.Connect{
		Destination: isup.Called(warehouse), OriginalCalled: isup.Redirecting(manager), Redirecting: isup.Redirecting(diverted),
		Redirection: isup.RedirectionInformation{Indicator: isup.CallDiverted, OriginalReason: isup.ReasonBusy, Counter: 2, Reason: isup.ReasonUnconditional},
	})
}

func TestTheAnswerIsInTheProposedContext(t *testing.T) {
	b := newBench(t, scp.Config{})
	for _, v := range []inap.Variant{inap.CS1, inap.CS2, inap.CAP2} {
		got := b.peer(v).begin(query(freephoneKey, inap.CollectedInfo, freephone)).next(tcap.End).Dialogue
		if got.Type != tcap.DialogueResponse || got.Rejected || got.Context != v.Context() {
			t.Errorf("%v is answered with %+v", v, got)
		}
	}
	p := b.peer(inap.CS1)
	p.context = ""
	m := p.begin(query(terminatingKey, inap.TermAttemptAuthorized, warehouse)).next(tcap.End)
	if m.Dialogue.Type != tcap.NoDialogue || inap.Opcode(m.Components[0].Code) != inap.OpContinue {
		t.Errorf("no dialogue portion is answered with %+v, want plain CS-1", m)
	}
}

func TestUnknownContextsAreRefused(t *testing.T) {
	b := newBench(t, scp.Config{})
	for dotted, alternative := range map[string]inap.Variant{
		"0.4.0.0.1.21.3.4": inap.CAP2, // CAP v3
		"0.4.0.1.1.1.1.0":  inap.CS1,  // assist hand-off
		"1.2.3":            inap.CS2,
	} {
		p := b.peer(inap.CS1)
		p.context, _ = ber.ParseOID(dotted)
		got := p.begin(query(freephoneKey, inap.CollectedInfo, freephone)).next(tcap.Abort).Dialogue
		if !got.Rejected || got.Diagnostic != tcap.ContextNotSupported || got.Context != alternative.Context() {
			t.Errorf("%s is answered with %+v, want a refusal that names %v", dotted, got, alternative)
		}
	}
}

func TestWhatAServiceIsTold(t *testing.T) {
	national := func(digits string) isup.CalledNumber { return isup.CalledNumber{Digits: digits, Nature: isup.National} }
	for name, test := range map[string]struct {
		query inap.InitialDP
		want  services.Call
	}{
		"national numbers are completed": {
			inap.InitialDP{
				Called:         national("201"),
				Calling:        isup.CallingNumber{Digits: "202", Nature: isup.National},
				Redirecting:    isup.RedirectingNumber{Digits: "203", Nature: isup.National},
				OriginalCalled: isup.RedirectingNumber{Digits: "204", Nature: isup.National},
				Redirection:    isup.RedirectionInformation{Counter: 2, Reason: isup.ReasonNoReply},
			},
			services.Call{Called: "44201", Calling: "44202", Redirection: services.Redirection{By: "44203", Original: "44204", Count: 2, Reason: services.ReasonNoReply}},
		},
		"other natures are left alone, without end of pulsing": {
			inap.InitialDP{Called: isup.CalledNumber{Digits: "*21#", Nature: isup.UnknownNature, EndOfPulsing: true}},
			services.Call{Called: "*21#"},
		},
		"a mobile's BCD number": {
			inap.InitialDP{CalledBCD: isup.BCDNumber{Digits: "201", Type: isup.TypeNational}},
			services.Call{Called: "44201"},
		},
		"dialled digits stand in":      {inap.InitialDP{DialledDigits: national("201")}, services.Call{Called: "44201"}},
		"the called number goes first": {inap.InitialDP{DialledDigits: national("21"), Called: national("201")}, services.Call{Called: "44201"}},
		"a withheld caller": {
			inap.InitialDP{Calling: isup.CallingNumber{Digits: "1", Presentation: isup.PresentationRestricted}},
			services.Call{Calling: "1", Withheld: true},
		},
		"an unknown caller": {inap.InitialDP{Calling: isup.CallingNumber{Nature: isup.National, Presentation: isup.AddressNotAvailable}}, services.Call{}},
		"a redirection without a counter": {
			inap.InitialDP{Redirecting: isup.Redirecting("1")},
			services.Call{Redirection: services.Redirection{By: "1", Count: 1}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var got services.Call
			b := benchWith(t, func(call services.Call) services.Instruction { got = call; return services.Instruction{} })
			test.query.ServiceKey, test.want.Time = originatingKey, noon
			b.peer(inap.CS2).begin(&test.query).expect(tcap.End, &inap.Continue{})
			if got != test.want {
				t.Errorf("the service got %+v, want %+v", got, test.want)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	raw := func(code inap.Opcode, argument ...byte) inap.Operation {
		return &inap.UnknownOperation{Code: code, Argument: argument}
	}
	failure := func(code inap.ErrorCode) tcap.Component {
		return tcap.Component{Type: tcap.ReturnError, Code: int32(code)}
	}
	reject := func(problem tcap.Problem) tcap.Component { return tcap.Component{Type: tcap.Reject, Problem: problem} }
	for name, test := range map[string]struct {
		op     inap.Operation
		want   tcap.Component
		logged string
	}{
		"unknown key":       {query(99, inap.CollectedInfo, agent), failure(inap.MissingCustomerRecord), "key=99"},
		"no key":            {raw(inap.OpInitialDP, 0x30, 0), failure(inap.MissingParameter), "serviceKey"},
		"no called number":  {query(originatingKey, inap.CollectedInfo, ""), failure(inap.MissingParameter), "calledPartyNumber"},
		"no argument":       {raw(inap.OpInitialDP), reject(tcap.MistypedParameter), "InitialDPArg"},
		"a short number":    {raw(inap.OpInitialDP, 0x30, 6, 0x80, 1, 1, 0x82, 1, 4), reject(tcap.MistypedParameter), "calledPartyNumber at offset 5"},
		"unknown operation": {raw(36, 4, 0), reject(tcap.UnrecognizedOperation), "applyChargingReport"},
		"an SCP's own":      {connect(agent), reject(tcap.UnrecognizedOperation), "connect"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, scp.Config{})
			got := b.peer(inap.CS2).begin(test.op).next(tcap.End).Components
			if len(got) != 1 || got[0].InvokeID != 1 || got[0].Type != test.want.Type || got[0].Code != test.want.Code || got[0].Problem != test.want.Problem {
				t.Errorf("the answer is %+v, want %+v", got, test.want)
			}
			if b.scp.Counters().Refused != 1 || !strings.Contains(b.log.String(), test.logged) {
				t.Errorf("counters %+v and log %q, want one refusal and %q", b.scp.Counters(), &b.log, test.logged)
			}
		})
	}
}

func TestAFailingServiceIsASystemFailure(t *testing.T) {
	for name, service := range map[string]serviceFunc{
		"panic":     func(services.Call) services.Instruction { panic("oops") },
		"no number": func(services.Call) services.Instruction { return services.Instruction{Action: services.Connect} },
		"not a number": func(services.Call) services.Instruction {
			return services.Instruction{Action: services.Connect, To: "x"}
		},
		"no digits": func(services.Call) services.Instruction { return services.Instruction{Action: services.Collect} },
	} {
		t.Run(name, func(t *testing.T) {
			got := benchWith(t, service).peer(inap.CS2).begin(query(originatingKey, inap.CollectedInfo, agent)).next(tcap.End).Components
			if len(got) != 1 || got[0].Type != tcap.ReturnError || got[0].Code != int32(inap.SystemFailure) || !bytes.Equal(got[0].Parameter, []byte{0x0a, 1, 1}) {
				t.Errorf("the answer is %+v, want systemFailure (componentFailure)", got)
			}
		})
	}
}

func TestAnUnknownOperationDoesNotHarmTheQueryBesideIt(t *testing.T) {
	p := newBench(t, scp.Config{}).peer(inap.CS1)
	p.send(tcap.Begin, p.invoke(&inap.UnknownOperation{Code: 200}), p.invoke(query(freephoneKey, inap.AnalysedInformation, freephone)))
	got := p.next(tcap.End).Components
	if len(got) != 2 || got[0].Problem != tcap.UnrecognizedOperation || inap.Opcode(got[1].Code) != inap.OpConnect {
		t.Errorf("the answer is %+v, want a reject and connect", got)
	}
}

func TestADeviationIsServedAndCounted(t *testing.T) {
	b := newBench(t, scp.Config{})
	b.peer(inap.CS1).begin(query(freephoneKey, -3, freephone)).expect(tcap.End, connect(agent))
	if b.scp.Counters().Deviations != 1 || !strings.Contains(b.log.String(), "eventTypeBCSM") {
		t.Errorf("counters %+v, log %q", b.scp.Counters(), &b.log)
	}
}

func TestANotificationGetsNoInstruction(t *testing.T) {
	q := query(freephoneKey, inap.AnalysedInformation, freephone)
	q.MessageType = inap.Notification
	newBench(t, scp.Config{}).peer(inap.CS2).begin(q).expect(tcap.End)
}

func TestTheQueryMayFollowAnEmptyBegin(t *testing.T) {
	p := newBench(t, scp.Config{}).peer(inap.CAP2)
	p.send(tcap.Begin)
	p.expect(tcap.Continue)
	p.send(tcap.Continue, p.invoke(query(freephoneKey, inap.CollectedInfo, freephone)))
	p.expect(tcap.End, connect(agent))

	p = p.peer(inap.CAP2)
	p.send(tcap.Begin)
	p.expect(tcap.Continue)
	p.clock.Advance(scp.DefaultProbeAfter)
	p.next(tcap.Abort)
}

func TestNothingIsHeldForAnUnreachableSwitch(t *testing.T) {
	b := newBench(t, scp.Config{})
	for _, called := range []string{freephone, helpLine} {
		p := b.peer(inap.CS2)
		p.sendError = errors.New("link down")
		p.begin(query(freephoneKey, inap.AnalysedInformation, called))
	}
	if strings.Count(b.log.String(), "link down") != 2 {
		t.Errorf("the log is %q, want the reason twice", &b.log)
	}
}

func TestSetData(t *testing.T) {
	b := newBench(t, scp.Config{})
	open := b.peer(inap.CS2).begin(query(freephoneKey, inap.AnalysedInformation, helpLine))
	open.next(tcap.Continue)

	changed := network()
	changed.Freephone[1].Routes[0] = services.Route{To: manager}
	if err := b.scp.SetData(changed); err != nil {
		t.Fatal(err)
	}
	for _, bad := range []*services.Data{nil, {Keys: map[services.Key][]services.Name{1: {"nonesuch"}}}} {
		if b.scp.SetData(bad) == nil {
			t.Errorf("%+v is accepted", bad)
		}
	}
	b.peer(inap.CS2).begin(query(freephoneKey, inap.AnalysedInformation, helpLine)).expect(tcap.End, connect(manager))
	open.report(inap.OCalledPartyBusy, inap.Request, inap.Leg2)
	open.expect(tcap.End, connect(warehouse))
}

func TestExtraServicesOutliveTheData(t *testing.T) {
	b := benchWith(t, func(services.Call) services.Instruction { return services.Instruction{Action: services.Release} })
	if err := b.scp.SetData(&services.Data{Keys: map[services.Key][]services.Name{7: {"mine"}}}); err != nil {
		t.Fatal(err)
	}
	b.peer(inap.CS2).begin(query(7, inap.CollectedInfo, agent)).expect(tcap.End, release(isup.NormalUnspecified))
}
