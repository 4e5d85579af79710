package tcap_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/clock"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// peer plays the other end in raw octets, and is the route to itself.
type peer struct {
	t     *testing.T
	stack *tcap.Stack
	clock *clock.Clock
	d     *tcap.Dialogue // the latest
	react func(*tcap.Dialogue, tcap.Indication)
	fault error // that Send returns

	sent [][]byte
	told []string
}

func newPeer(t *testing.T, config tcap.Config) *peer {
	p := &peer{t: t, clock: clock.New()}
	config.AfterFunc = func(d time.Duration, f func()) tcap.Timer { return p.clock.AfterFunc(d, f) }
	if config.Accept == nil {
		config.Accept = func(d *tcap.Dialogue) tcap.Handler {
			p.d = d
			return p.handle
		}
	}
	p.stack = tcap.NewStack(config)
	t.Cleanup(p.stack.Close)
	return p
}

func (p *peer) Send(message []byte) error {
	if p.fault == nil {
		p.sent = append(p.sent, message)
	}
	return p.fault
}

func (p *peer) handle(d *tcap.Dialogue, in tcap.Indication) {
	line := in.Event.String()
	for _, c := range in.Components {
		line += fmt.Sprintf(" %v#%d", c.Type, c.InvokeID)
	}
	for _, c := range in.Rejects {
		line += " rejected:" + c.Problem.String()
	}
	if in.Event == tcap.InvokeTimedOut {
		line += fmt.Sprint(" #", in.InvokeID)
	}
	if in.Err != nil {
		line += ": " + strings.TrimPrefix(in.Err.Error(), "tcap: ")
	}
	if p.told = append(p.told, line); p.react != nil {
		p.react(d, in)
	}
}

// wire puts the latest dialogue's id in place of ID.
func (p *peer) wire(text string) []byte {
	if p.d != nil {
		text = strings.ReplaceAll(text, "ID", p.d.LocalID().String())
	}
	return wire(text)
}

func (p *peer) says(text string) []ber.Deviation {
	deviations, _ := p.stack.Receive(p, p.wire(text))
	return deviations
}

func (p *peer) hears(messages ...string) {
	p.t.Helper()
	if !slices.EqualFunc(p.sent, messages, func(got []byte, want string) bool { return bytes.Equal(got, p.wire(want)) }) {
		p.t.Errorf("the peer got %x, want %q", p.sent, messages)
	}
	p.sent = nil
}

func (p *peer) userIsTold(lines ...string) {
	p.t.Helper()
	if !slices.Equal(p.told, lines) {
		p.t.Errorf("the user was told %q, want %q", p.told, lines)
	}
	p.told = nil
}

func (p *peer) leaves(open int) {
	p.t.Helper()
	if n := p.stack.Len(); n != open {
		p.t.Errorf("%d dialogues are open, want %d", n, open)
	}
	if _, pending := p.clock.Next(); pending && open == 0 {
		p.t.Error("a timer outlives its dialogue")
	}
}

func (p *peer) is(got, want error) {
	p.t.Helper()
	if !errors.Is(got, want) {
		p.t.Errorf("got %v, want %v", got, want)
	}
}

// begin opens a dialogue that invokes operation 55 with id 1.
func (p *peer) begin() *tcap.Dialogue {
	p.t.Helper()
	p.d = must(p.stack.Open(p, cs1, p.handle))
	p.is(p.d.Begin(p.d.Invoke(55, nil)), nil)
	p.hears("62(48(ID)" + request + "6c(" + invoke + "))")
	return p.d
}

// establish is begin, and the answer from transaction aa.
func (p *peer) establish() *tcap.Dialogue {
	p.t.Helper()
	p.begin()
	p.says("65(48(aa) 49(ID)" + response + ")")
	p.userIsTold("continued")
	return p.d
}

const (
	userAbort     = "6b(28(" + syntax + "a0(64(800100))))"
	providerAbort = "6b(28(" + syntax + "a0(64(800101))))"
)

func TestOutgoingDialogue(t *testing.T) {
	p := newPeer(t, tcap.Config{})
	d := p.begin()
	p.is(d.Continue(), tcap.ErrUnanswered)
	if d.Begin() == nil {
		t.Error("a dialogue began twice")
	}
	p.says("65(48(aa) 49(ID)" + response + "6c(a7(020101) a2(020101) a1(020105 020137)))")
	p.userIsTold("continued returnResultNotLast#1 returnResultLast#1 invoke#5")
	p.is(d.Continue(d.Invoke(31, nil)), nil)
	p.hears("65(48(ID) 49(aa) 6c(a1(020102 02011f)))")
	p.says("64(49(ID) 6c(a3(020102 020107)))")
	p.userIsTold("ended returnError#2")
	for _, err := range []error{d.Begin(), d.Continue(), d.End(), d.Abort(), d.Refuse("")} {
		p.is(err, tcap.ErrClosed)
	}
	p.hears()
	p.leaves(0)
}

func TestOnlyTheFirstAnswerAcceptsTheContext(t *testing.T) {
	for _, otid := range []string{"00", "0001", "000001", "ffffffff"} {
		p := newPeer(t, tcap.Config{})
		p.react = func(d *tcap.Dialogue, in tcap.Indication) {
			p.is(d.Continue(), nil)
			p.is(d.End(in.Components[0].Result(nil)), nil)
		}
		p.says("62(48(" + otid + ")" + request + "6c(" + invoke + "))")
		p.userIsTold("begun invoke#1")
		p.hears("65(48(ID) 49("+otid+")"+response+")", "64(49("+otid+") 6c(a2(020101)))")
		p.leaves(0)
	}
}

func TestDialogueWithoutAPortionNeverGetsOne(t *testing.T) {
	p := newPeer(t, tcap.Config{})
	p.says("62(48(aa))")
	p.is(p.d.Continue(), nil)
	p.is(p.d.Abort(), nil)
	p.hears("65(48(ID) 49(aa))", "67(49(aa))")
}

func TestRefusingAContext(t *testing.T) {
	p := newPeer(t, tcap.Config{Accept: func(*tcap.Dialogue) tcap.Handler { return nil }})
	p.says("62(48(aa)" + request + ")")
	p.says("62(48(bb))")
	p.hears("67(49(aa)"+refusal+")", "67(49(bb))")
	p.leaves(0)

	p = newPeer(t, tcap.Config{Accept: func(d *tcap.Dialogue) tcap.Handler {
		p.is(d.Refuse(cs1), nil)
		return nil
	}})
	p.says("62(48(aa) 6b(28(" + syntax + "a0(60(a1(06(2a03)))))))")
	p.hears("67(49(aa)" + refusal + ")")
	p.leaves(0)
}

func TestThePeersAbortsSayWhy(t *testing.T) {
	for reason, want := range map[string]string{
		"":                      "the peer's user aborted the dialogue",
		userAbort:               "the peer's user aborted the dialogue",
		"6b(28(06(2a03) 8100))": "the peer's user aborted the dialogue",
		providerAbort:           "the peer aborted the dialogue as abnormal",
		"4a0104":                "the peer aborted the transaction: resourceLimitation",
		"4a017e":                "the peer aborted the transaction: 126",
		refusal:                 "the peer refused the dialogue: application-context-name-not-supported (it names context 0.4.0.1.1.1.0.0)",
	} {
		p := newPeer(t, tcap.Config{})
		p.begin()
		p.says("67(49(ID)" + reason + ")")
		p.userIsTold("aborted: " + want)
		p.hears()
		p.leaves(0)
	}
}

func TestWaysToClose(t *testing.T) {
	p := newPeer(t, tcap.Config{IdleTimeout: time.Hour})
	p.establish().Close()
	p.hears()
	d := p.establish()
	d.SetUserInformation(wire("28(06(2a03) 8100)"))
	p.is(d.Abort(), nil)
	p.hears("67(49(aa) 6b(28(" + syntax + "a0(64(800100 be(28(06(2a03) 8100)))))))")
	if d = p.establish(); d.End(d.Invoke(0, []byte{0x30})) == nil {
		t.Error("an ill-formed End was sent")
	}
	p.hears("67(49(aa)" + userAbort + ")")
	p.userIsTold()
	p.leaves(0)
}

func TestLateContinueIsAborted(t *testing.T) {
	for _, closeEarly := range []func(*tcap.Dialogue) error{
		(*tcap.Dialogue).Abort,
		func(d *tcap.Dialogue) error { return d.End() },
		func(d *tcap.Dialogue) error { d.Close(); return nil },
	} {
		p := newPeer(t, tcap.Config{})
		p.is(closeEarly(p.begin()), nil)
		p.hears()
		p.says("65(48(aa) 49(ID)" + response + ")")
		p.says("64(49(ID))")
		p.hears("67(49(aa) 4a0101)")
		p.userIsTold()
		p.leaves(0)
	}
}

func TestFaultyMessagesGetTheirRefusalAndHarmNoOtherDialogue(t *testing.T) {
	const noVersion1 = "6b(28(" + syntax + "a0(61(80(0780)" + context + "a2(020101) a3(a2(020102))))))"
	for _, c := range []struct{ name, message, answer, told string }{
		{"empty", "", "", ""},
		{"unknown type", "63(48(bb))", "67(49(bb) 4a0100)", ""},
		{"unknown type without an id", "e2(c7(bb))", "", ""},
		{"begin cut short", "62 7f 48(bb) 6c", "67(49(bb) 4a0102)", ""},
		{"begin cut short, long form", "62 820100 48(bb)", "67(49(bb) 4a0102)", ""},
		{"begin with a dtid", "62(48(bb) 49(ID))", "67(49(bb) 4a0103)", ""},
		{"id of five octets", "62(48(0102030405))", "", ""},
		{"faulty dialogue portion", "62(48(bb) 6b(0500))", "67(49(bb)" + providerAbort + ")", ""},
		{"response in a begin", "62(48(bb)" + response + ")", "67(49(bb)" + providerAbort + ")", ""},
		{"only version 2", "62(48(bb) 6b(28(" + syntax + "a0(60(80(0640)" + context + ")))))", "67(49(bb)" + noVersion1 + ")", ""},
		{"unknown transaction", "65(48(bb) 49(01))", "67(49(bb) 4a0101)", ""},
		{"our id from another transaction", "65(48(bb) 49(ID))", "67(49(bb) 4a0101)", ""},
		{"end of an unknown transaction", "64(49(01))", "", ""},
		{"continue without an otid", "65(49(ID))", "", ""},
		{"continue cut short", "65 7f 48(aa) 49(ID)", "67(49(aa) 4a0102)",
			"aborted: message at offset 0: [APPLICATION 5] has length 127 but only 9 octets remain"},
		{"unknown type in a dialogue", "66(48(aa) 49(ID))", "67(49(aa) 4a0100)", "aborted: messageType at offset 0: 66 is not an ITU message type"},
		{"faulty portion in a dialogue", "65(48(aa) 49(ID) 6b(28(" + syntax + "a0(6500))))", "67(49(aa)" + providerAbort + ")",
			"aborted: dialoguePDU at offset 26: [APPLICATION 5] is not a dialogue PDU"},
		{"faulty end", "64(49(ID) 4a0100)", "", "aborted: message at offset 8: [APPLICATION 10] is repeated or has no place in end"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := newPeer(t, tcap.Config{})
			p.establish() // a bystander
			p.establish()
			p.says(c.message)
			p.hears(slices.DeleteFunc([]string{c.answer}, func(s string) bool { return s == "" })...)
			if c.told == "" {
				p.userIsTold()
				p.leaves(2)
			} else {
				p.userIsTold(c.told)
				p.leaves(1)
			}
		})
	}
}

func TestFaultyComponentsAreRejected(t *testing.T) {
	for _, c := range []struct{ components, reject, told string }{
		{"a2(020109)" + invoke, "a4(020109 820100)", "invoke#1 rejected:unrecognizedInvokeID"},
		{"a2(020101) a3(020101 020100)", "a4(020101 830100)", "returnResultLast#1 rejected:unrecognizedInvokeID"},
		{"a1(020107 800109 020131) a1(020108 800101 020131)", "a4(020107 810105)", "invoke#8 rejected:unrecognizedLinkedID"},
		{invoke + "a9(020107)" + invoke, "a4(0500 800100)", "invoke#1 rejected:unrecognizedComponent: component at offset 21: [9] is not a component type"},
		{"a1(020107)", "a4(020107 800101)", "rejected:mistypedComponent: opCode at offset 18: the mandatory field [UNIVERSAL 2] is missing"},
		{"a1(040107 020100)", "a4(0500 800101)", "rejected:mistypedComponent: invokeID at offset 15: the mandatory field [UNIVERSAL 2] is missing"},
		{"a1(020107 020100 3005)", "a4(020107 800102)",
			"rejected:badlyStructuredComponent: component at offset 21: [UNIVERSAL 16] has length 5 but only 0 octets remain"},
		{"a109", "a4(0500 800102)", "rejected:badlyStructuredComponent: components at offset 13: [1] has length 9 but only 0 octets remain"},
	} {
		p := newPeer(t, tcap.Config{})
		p.establish()
		p.says("65(48(aa) 49(ID) 6c(" + c.components + "))")
		p.userIsTold("continued " + c.told)
		p.hears("65(48(ID) 49(aa) 6c(" + c.reject + "))")
		p.leaves(1)
	}
}

func TestRejectsGoWithTheUsersAnswerAndNeverAnswerAReject(t *testing.T) {
	p := newPeer(t, tcap.Config{})
	p.establish()
	p.says("65(48(aa) 49(ID) 6c(a4(020101)))")
	p.userIsTold("continued: problem at offset 13: none of the four problem types is there")
	p.hears()
	p.d.Close()

	p.react = func(d *tcap.Dialogue, _ tcap.Indication) { p.is(d.End(d.Invoke(55, nil)), nil) }
	p.says("62(48(bb) 6c(a2(020109)))")
	p.hears("64(49(bb) 6c(a4(020109 820100)" + invoke + "))")
}

func TestNegotiationFaultsAreDeviations(t *testing.T) {
	p := newPeer(t, tcap.Config{})
	p.begin()
	got := fmt.Sprint(p.says("65(48(aa) 49(ID))"), p.says("65(48(aa) 49(ID)"+response+")"))
	if !strings.Contains(got, "has no dialogueResponse") || !strings.Contains(got, "no request was outstanding") {
		t.Errorf("got %s", got)
	}
	p.userIsTold("continued", "continued")
}

func TestInvokeTimer(t *testing.T) {
	p := newPeer(t, tcap.Config{})
	d := p.establish()
	answered, rejected, cancelled, ignored := d.InvokeWithin(time.Hour, 55, nil), d.InvokeWithin(time.Hour, 55, nil),
		d.InvokeWithin(time.Hour, 55, nil), d.InvokeWithin(time.Hour, 55, nil)
	p.is(d.Continue(answered, rejected, cancelled, ignored), nil)
	if d.Continue(ignored) == nil {
		t.Error("an id was used again while its timer ran")
	}
	for range 300 {
		if id := d.Invoke(55, nil).InvokeID; id < 1 || id > 127 || id >= answered.InvokeID && id <= ignored.InvokeID {
			t.Fatalf("id %d was allocated", id)
		}
	}
	p.sent = nil
	d.Cancel(cancelled.InvokeID)
	p.says("65(48(aa) 49(ID) 6c(a2(020102) a4(020103 810101) a7(020105) a4(020105 820100)))")
	p.clock.Advance(time.Hour)
	p.says("65(48(aa) 49(ID) 6c(a2(020105)))")
	p.userIsTold("continued returnResultLast#2 reject#3 returnResultNotLast#5 reject#5", "invoke timed out #5", "continued rejected:unrecognizedInvokeID")
	p.hears("65(48(ID) 49(aa) 6c(a4(020105 820100)))")

	p.is(d.Continue(d.InvokeWithin(time.Hour, 55, nil)), nil)
	d.Close()
	p.leaves(0)
}

func TestIdleTimer(t *testing.T) {
	p := newPeer(t, tcap.Config{IdleTimeout: 3 * time.Hour})
	p.establish().SetIdleTimeout(0) // a call that is held for ever
	d := p.establish()
	p.clock.Advance(2 * time.Hour)
	p.is(d.Continue(), nil)
	p.clock.Advance(2 * time.Hour)
	p.says("65(48(aa) 49(ID))")
	p.clock.Advance(2 * time.Hour)
	p.leaves(2)
	p.clock.Advance(time.Hour)
	p.userIsTold("continued", "aborted: the dialogue was idle for too long")
	p.hears("65(48(ID) 49(aa))", "67(49(aa)"+userAbort+")")
	p.leaves(1)
}

func TestLimitOfDialogues(t *testing.T) {
	p := newPeer(t, tcap.Config{MaxDialogues: 1})
	d := p.establish()
	p.says("62(48(bb))")
	p.hears("67(49(bb) 4a0104)")
	_, err := p.stack.Open(p, cs1, p.handle)
	p.is(err, tcap.ErrTooManyDialogues)
	d.Close()
	p.says("62(48(bb))")
	p.userIsTold("begun")
}

func TestReturnedMessages(t *testing.T) {
	p, reason := newPeer(t, tcap.Config{}), errors.New("unequipped user")
	p.begin()
	p.stack.Returned(p.wire("62 820300 48(ID) 6b"), reason) // a first segment
	p.userIsTold("aborted: unequipped user")
	p.establish()
	p.stack.Returned(p.wire("65(48(ID) 49(aa))"), reason)
	p.stack.Returned(p.wire("62(48(ID))"), reason)
	p.stack.Returned(nil, reason)
	p.userIsTold("undelivered: unequipped user")
	p.leaves(1)
}

func TestLostRouteAndClose(t *testing.T) {
	p, down := newPeer(t, tcap.Config{}), errors.New("the association is down")
	other := &peer{t: t, stack: p.stack}
	p.establish()
	// The first answer's route replaces the Begin's.
	other.d = p.begin()
	other.says("65(48(bb) 49(ID)" + response + ")")
	p.stack.Drop(func(r tcap.Route) bool { return r == p }, down)
	p.userIsTold("continued", "aborted: the association is down")
	p.hears()

	p.fault = down
	p.is(must(p.stack.Open(p, cs1, p.handle)).Begin(), down)
	p.leaves(1)

	p.stack.Close()
	p.userIsTold("aborted: the stack is closed")
	other.says("62(48(cc))")
	other.hears("67(49(bb)"+userAbort+")", "67(49(cc) 4a0104)")
	p.leaves(0)
}

func TestUnidirectional(t *testing.T) {
	var codes []int32
	p := newPeer(t, tcap.Config{Unidirectional: func(_ tcap.Route, m *tcap.Message) { codes = append(codes, m.Components[0].Code) }})
	p.says("61(6c(" + invoke + "))")
	p.says("61()")
	if p.hears(); !slices.Equal(codes, []int32{55}) {
		t.Errorf("got %v", codes)
	}
}

func TestIndicationsWaitForTheHandlerAndStopAtClose(t *testing.T) {
	p := newPeer(t, tcap.Config{})
	p.establish()
	p.react = func(d *tcap.Dialogue, in tcap.Indication) {
		if in.Components[0].InvokeID == 2 {
			d.Close()
			return
		}
		var wg sync.WaitGroup
		wg.Go(func() {
			p.says("65(48(aa) 49(ID) 6c(a1(020102 020137)))")
			p.says("64(49(ID))")
		})
		wg.Wait()
		p.told = append(p.told, "the handler returns")
	}
	p.says("65(48(aa) 49(ID) 6c(" + invoke + "))")
	p.userIsTold("continued invoke#1", "the handler returns", "continued invoke#2")
}
