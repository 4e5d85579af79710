package scp_test

import (
	"fmt"
	"testing"

	"github.com/icholy/digest"

	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/internal/sipstack/siptest"
	"github.com/sinlab/sinlab/internal/spiritsbody"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/scp/spirits"
	"github.com/sinlab/sinlab/services"
	"github.com/sinlab/sinlab/sigtran/gsmmap"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// What a switch or a VLR other than ours can do to a notifier. The specs have the rest.

func newNotifier(t testing.TB) *spirits.Notifier {
	notifier, err := spirits.Listen(spirits.Config{
		SIP: []string{"udp://127.0.0.1:0"},
		Data: spirits.Data{
			CountryCode: "1", ISPs: []services.Pattern{"16305554100"},
			Subscribers: []spirits.Subscriber{{User: "user", Password: "secret", Lines: []services.Pattern{warehouse}}},
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(notifier.Close)
	return notifier
}

// host is a subscriber to the warehouse.
type host struct {
	*siptest.Peer
	t        testing.TB
	notifier *spirits.Notifier
}

func watchedBench(t *testing.T) (*bench, host) {
	notifier := newNotifier(t)
	addr, _ := sipstack.ParseURL(notifier.URLs()[0])
	b := newBench(t, scp.Config{Monitor: notifier.Monitor()})
	b.settle = func() { notifier.Held() }
	return b, host{siptest.NewPeer(t).Facing(addr.AddrPort), t, notifier}
}

// authorized returns a request for the warehouse with credentials, once it has been challenged for them.
func (h host) authorized(method string) siptest.Message {
	request := func() siptest.Message { return h.Request(method, "user", "sip:"+warehouse+"@127.0.0.1") }
	h.Send(request())
	challenge, _ := digest.ParseChallenge(h.Expect("401").Get("WWW-Authenticate"))
	credentials, _ := digest.Digest(challenge, digest.Options{Method: method, URI: "sip:127.0.0.1", Username: "user", Password: "secret"})
	return request().With("Authorization: " + credentials.String())
}

func (h host) askFor(mode spiritsbody.Mode, names ...spiritsbody.Name) {
	var events []spiritsbody.Event
	for _, name := range names {
		events = append(events, spiritsbody.Watching(name, mode, warehouse))
	}
	body := siptest.Message(spiritsbody.RFC.Encode(events...)).Replace("\r\n", "\n")
	h.Send(h.authorized("SUBSCRIBE").With("Event: spirits-INDPs").WithBody(string(spiritsbody.RFC), string(body)))
	h.Expect("200")
}

func (h host) subscribe(mode spiritsbody.Mode, names ...spiritsbody.Name) {
	h.askFor(mode, names...)
	h.notified("")
}

func (h host) revoke() {
	if err := h.notifier.SetData(spirits.Data{}); err != nil {
		h.t.Fatal(err)
	}
}

// notified answers the next NOTIFY, and returns once the notifier has acted on the answer.
func (h host) notified(text string) {
	h.t.Helper()
	notification := h.Expect("NOTIFY")
	siptest.Contains(h.t, notification.Body(), text)
	h.Reply(notification, "200 OK")
	h.ExpectNothing()
}

// enders are armed beside any subscription in the terminating half.
var enders = []inap.BCSMEvent{
	notify(inap.TBusy, inap.Leg2), notify(inap.TNoAnswer, inap.Leg2), notify(inap.TAnswer, inap.Leg2),
	notify(inap.TDisconnect, inap.Leg1), notify(inap.TDisconnect, inap.Leg2), notify(inap.TAbandon, inap.Leg1),
}

func callWarehouse(b *bench, h host, v inap.Variant) *peer {
	q := query(terminatingKey, inap.TermAttemptAuthorized, warehouse)
	q.Calling = isup.CallingNumber{}
	p := b.peer(v).begin(q)
	h.ExpectNothing()
	return p
}

func TestAbsentMobileIsUnreachable(t *testing.T) {
	for _, v := range []inap.Variant{inap.CS1, inap.CS2, inap.CAP2} {
		b, h := watchedBench(t)
		h.subscribe(spiritsbody.Notification, spiritsbody.TB)
		p := callWarehouse(b, h, v)
		p.expect(tcap.Continue, arm(enders...), &inap.Continue{})
		p.send(tcap.Continue, p.invoke(&inap.EventReportBCSM{Event: inap.TBusy, MessageType: inap.Notification, Cause: isup.Cause{Value: isup.SubscriberAbsent}}))
		h.notified("<CallingPartyNumber>unknown</CallingPartyNumber>\n    <Cause>Unreachable</Cause>")
		p.expect(tcap.End)
	}
}

func TestRequestThatCrossesItsDisarmingIsAnswered(t *testing.T) {
	b, h := watchedBench(t)
	h.subscribe(spiritsbody.Request, spiritsbody.TFSA, spiritsbody.TA)
	p := callWarehouse(b, h, inap.CS2)
	p.next(tcap.Continue)
	// This switch does not wait, so it may already be on its way to the next request.
	p.report(inap.FacilitySelectedAndAvailable, inap.Notification, inap.Leg2)
	h.notified("TFSA")
	disarming, _, _ := p.variant.Operation(p.next(tcap.Continue).Components[0])
	for _, event := range disarming.(*inap.RequestReportBCSMEvent).Events {
		siptest.Equal(t, fmt.Sprint("the mode of ", event.Event), event.Mode, inap.Transparent)
	}
	p.report(inap.TAnswer, inap.Request, inap.Leg2)
	h.ExpectNothing()
	p.expect(tcap.End, &inap.Continue{})
}

func TestSwitchRefusesToArm(t *testing.T) {
	b, h := watchedBench(t)
	h.subscribe(spiritsbody.Notification, spiritsbody.TB)
	p := callWarehouse(b, h, inap.CS2)
	refusal, _ := p.variant.ReturnError(p.next(tcap.Continue).Components[0], &inap.Error{Code: inap.UnexpectedDataValue})
	p.send(tcap.Continue, refusal)
	p.expect(tcap.End)
	h.ExpectNothing()
}

func TestTriggerThatDoesNotWaitIsNotified(t *testing.T) {
	b, h := watchedBench(t)
	h.subscribe(spiritsbody.Request, spiritsbody.TAA)
	q := query(terminatingKey, inap.TermAttemptAuthorized, warehouse)
	q.MessageType = inap.Notification
	p := b.peer(inap.CS2).begin(q)
	h.notified(frontDesk)
	p.expect(tcap.End)
}

func TestARevokedUserGetsNoEventThatWasQueued(t *testing.T) {
	b, h := watchedBench(t)
	h.askFor(spiritsbody.Notification, spiritsbody.TAA)
	unanswered := h.Expect("NOTIFY")
	b.peer(inap.CS2).begin(query(terminatingKey, inap.TermAttemptAuthorized, warehouse)).next(tcap.End)
	h.revoke()
	h.Reply(unanswered, "200 OK")
	last := h.Expect("NOTIFY")
	siptest.Contains(t, last.Get("Subscription-State"), "terminated")
	siptest.Equal(t, "the body", last.Body(), "")
}

func TestARevokedUserLosesTheCallThatRings(t *testing.T) {
	b, h := watchedBench(t)
	h.Send(h.authorized("REGISTER"))
	h.Expect("200")
	q := query(terminatingKey, inap.TermAttemptAuthorized, warehouse)
	q.Calling = isup.CallingNumber{}
	p := b.peer(inap.CS2).begin(q)
	h.Reply(h.Expect("INVITE"), "180 Ringing")
	p.next(tcap.Continue)
	h.revoke()
	h.Expect("CANCEL")
	p.expect(tcap.End, &inap.Continue{})
}

func TestVLRsMistakes(t *testing.T) {
	b, _ := watchedBench(t)
	packetDomain, _ := (&gsmmap.NoteMMEvent{Event: 128, IMSI: "001010000000001", MSISDN: isup.BCDNumber{Digits: warehouse}}).AppendBinary(nil)
	for _, c := range []struct {
		code      int32
		parameter []byte
		want      tcap.Component
	}{
		{2, nil, tcap.Component{}.Reject(tcap.UnrecognizedOperation)},
		{gsmmap.OpNoteMMEvent, []byte{5, 0}, tcap.Component{}.Reject(tcap.MistypedParameter)},
		{gsmmap.OpNoteMMEvent, packetDomain, tcap.Component{Type: tcap.ReturnError, Code: int32(gsmmap.MMEventNotSupported)}},
	} {
		p := b.peer(inap.CS2)
		p.context = gsmmap.Context
		p.send(tcap.Begin, tcap.Component{Type: tcap.Invoke, Code: c.code, Parameter: c.parameter})
		if got := p.next(tcap.End).Components[0]; got.Type != c.want.Type || got.Problem != c.want.Problem || got.Code != c.want.Code {
			t.Errorf("got %+v, want %+v", got, c.want)
		}
	}
}

// BenchmarkBesideNotifier is BenchmarkInitialDPToConnect for a line that nobody watches.
func BenchmarkBesideNotifier(b *testing.B) {
	server, err := scp.New(scp.Config{Data: network(), Monitor: newNotifier(b).Monitor()})
	if err != nil {
		b.Fatal(err)
	}
	stack, begin := tcap.NewStack(tcap.Config{Accept: server.Accept}), encodedBegin(b, query(freephoneKey, inap.AnalysedInformation, freephone))
	defer stack.Close()
	b.ReportAllocs()
	for b.Loop() {
		_, _ = stack.Receive(nowhere{}, begin)
	}
}
