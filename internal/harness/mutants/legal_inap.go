package mutants

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sinlab/sinlab/internal/harness/suite"
	"github.com/sinlab/sinlab/internal/hidden"
	"github.com/sinlab/sinlab/internal/sipstack"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/ssp/sin"
)

var unusualINAP = []Unusual{
	{Name: "prearranged-end", Habit: "sends its last report in a Continue, and no End where the SCP knows that nothing is armed (Q.774, prearranged end)",
		Apply: onTCAP(endingByPrearrangement)},
	{Name: "indefinite-lengths", Habit: "gives every constructed element the indefinite length (X.690 §8.1.3.6)",
		Apply: onProxy(func(_ *sin.Config, link *sigtran.Config) {
			link.FilterTCAP = func(frame sigtran.TCAPFrame, pass func([]byte) error) error {
				if frame.Outgoing {
					return pass(indefinite(nil, new(ber.Decoder).Parse("message", frame.Data)))
				}
				return pass(frame.Data)
			}
		})},
	{Name: "slow-answers", Habit: "is slow in SIP and slower in INAP, so that its reports come after the phones have moved on",
		Apply: slow(inapDelay)},
	{Name: "national-numbers", Habit: "gives the SCP national numbers, and ends the called one with ST (Q.763 §3.9)",
		Apply: editing(nationalNumbers)},
	{Name: "extra-parameters", Habit: "adds optional parameters and an extension to InitialDP (Q.1218, InitialDP)",
		Apply: editing(func(op *inap.InitialDP) { op.Unknown = append(op.Unknown, optionalParameters...) })},
	{Name: "no-dialogue-portion", Habit: "speaks CS-1 over the TCAP of 1988, which has no application context (Q.773)",
		Lacks: []suite.Feature{suite.CNAM, suite.CS2Events}, Apply: onProxy(withoutDialoguePortion)},
}

// knownToSCP is what the SCP can tell of a dialogue from its messages.
type knownToSCP struct {
	proxyID tcap.TransactionID
	armed   []inap.BCSMEvent
	// instructed is set while the latest message is an instruction that lets the call go on or ends it.
	instructed bool
}

func endingByPrearrangement() tcapEdit {
	dialogues := map[tcap.TransactionID]*knownToSCP{}
	return func(m *tcapMessage) bool {
		if !m.toSCP && m.Type == tcap.Continue {
			if dialogues[m.OTID] == nil {
				dialogues[m.OTID] = &knownToSCP{proxyID: m.DTID}
			}
			dialogues[m.OTID].follow(m)
		}
		d := dialogues[m.DTID]
		if !m.toSCP || d == nil {
			return true
		}
		d.follow(m)
		if m.Type != tcap.End || len(d.armed) > 0 {
			return true
		}
		if len(m.Components) == 0 {
			return !d.instructed
		}
		m.Type, m.OTID = tcap.Continue, d.proxyID
		return true
	}
}

func (d *knownToSCP) follow(m *tcapMessage) {
	for _, component := range m.Components {
		op, _ := operationIn[inap.Operation](m, component)
		d.instructed = false
		switch op := op.(type) {
		case *inap.RequestReportBCSMEvent:
			d.armed = append(d.armed, op.Events...)
		case *inap.EventReportBCSM:
			d.armed = slices.DeleteFunc(d.armed, func(e inap.BCSMEvent) bool {
				outlastsAnswer := isDisconnect(e.Event) || e.Event == inap.OMidCall || e.Event == inap.TMidCall
				return e.Event == op.Event || isDisconnect(op.Event) || (op.Event == inap.OAnswer || op.Event == inap.TAnswer) && !outlastsAnswer
			})
		case *inap.ReleaseCall:
			d.armed, d.instructed = nil, true
		case *inap.Continue, *inap.ContinueWithArgument, *inap.Connect:
			d.instructed = true
		}
	}
}

func indefinite(out []byte, element ber.Element) []byte {
	if !element.Constructed {
		return append(out, element.Raw...)
	}
	const highTagNumber, more, indefiniteLength = 0x1f, 0x80, 0x80
	tagLength := 1
	if element.Raw[0]&highTagNumber == highTagNumber {
		tagLength = 2 + slices.IndexFunc(element.Raw[1:], func(octet byte) bool { return octet&more == 0 })
	}
	out = append(append(out, element.Raw[:tagLength]...), indefiniteLength)
	for members := element.Open("member"); members.Next(); {
		out = indefinite(out, members.Element)
	}
	return append(out, 0, 0)
}

// The delays are short, since they only have to change the order of the two wires.
const (
	sipDelay  = 5 * time.Millisecond
	inapDelay = 60 * time.Millisecond
)

func slow(delay time.Duration) Change {
	return onProxy(func(proxy *sin.Config, link *sigtran.Config) { slowDown(proxy, link, delay) })
}

func slowDown(proxy *sin.Config, link *sigtran.Config, delay time.Duration) {
	hidden.Of(proxy).Filter = func(p sipstack.Packet) []sipstack.Delivery {
		if p.Sent {
			return []sipstack.Delivery{{Raw: p.Raw, Delay: sipDelay}}
		}
		return p.Pass()
	}
	var mu sync.Mutex
	var waiting []func()
	link.FilterTCAP = func(frame sigtran.TCAPFrame, pass func([]byte) error) error {
		if !frame.Outgoing {
			return pass(frame.Data)
		}
		// A proxy whose association is gone learns so when it opens a dialogue, or from the abort.
		send := func() { _ = pass(frame.Data) }
		mu.Lock()
		defer mu.Unlock()
		waiting = append(waiting, send)
		// Timers may fire in any order, so each sends the oldest message.
		time.AfterFunc(delay, func() {
			mu.Lock()
			defer mu.Unlock()
			waiting[0]()
			waiting = waiting[1:]
		})
		return nil
	}
}

func nationalNumbers(op *inap.InitialDP) {
	shorten := func(digits *string, nature *isup.Nature) {
		const countryCode, nationalLength = "1", 10
		if national, ok := strings.CutPrefix(*digits, countryCode); ok && len(national) == nationalLength {
			*digits, *nature = national, isup.National
		}
	}
	shorten(&op.Called.Digits, &op.Called.Nature)
	shorten(&op.Calling.Digits, &op.Calling.Nature)
	shorten(&op.Redirecting.Digits, &op.Redirecting.Nature)
	shorten(&op.OriginalCalled.Digits, &op.OriginalCalled.Nature)
	op.Called.EndOfPulsing = op.Called.Digits != ""
}

var optionalParameters = []inap.Field{
	optional(10, 0x8a, 4, 0x03, 0x13, 0x36, 0x00), // locationNumber
	// extensions: one of type 1, whose criticality is the default, ignore.
	optional(15, 0xaf, 9, 0x30, 7, 0x02, 1, 1, 0xa1, 2, 0x05, 0),
	optional(23, 0x97, 2, 0x91, 0x81),                // highLayerCompatibility: telephony
	optional(27, 0xbb, 5, 0x80, 3, 0x80, 0x90, 0xa3), // bearerCapability: speech
}

func optional(tag ber.Tag, encoding ...byte) inap.Field {
	return inap.Field{Within: "InitialDPArg", Tag: ber.Context + tag, Encoding: encoding}
}

// withoutDialoguePortion takes the request out of each Begin, and puts into the
// first answer the response that the proxy's own TCAP waits for.
func withoutDialoguePortion(proxy *sin.Config, link *sigtran.Config) {
	proxy.Layer.Variant = inap.CS1
	unanswered := map[tcap.TransactionID]bool{}
	tcapEdit(func(m *tcapMessage) bool {
		switch {
		case m.toSCP && m.Type == tcap.Begin:
			m.Dialogue, unanswered[m.OTID] = tcap.DialoguePortion{}, true
		case m.toSCP && m.Dialogue.Type == tcap.DialogueAbort:
			m.Dialogue = tcap.DialoguePortion{}
		case !m.toSCP && m.Type != tcap.Abort && unanswered[m.DTID]:
			delete(unanswered, m.DTID)
			m.Dialogue = tcap.DialoguePortion{Type: tcap.DialogueResponse, Context: inap.CS1.Context()}
		}
		return true
	}).install(proxy, link)
}
