package inap

import (
	"testing"

	"github.com/sinlab/sinlab/sigtran/ber"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// begin returns a TCAP Begin with an InitialDP that has five numbers and a dozen fields to keep.
func begin(t testing.TB) []byte {
	query := &InitialDP{
		ServiceKey: 2, Event: AnalysedInformation, Category: isup.OrdinarySubscriber,
		DialledDigits: isup.Called("21"), Called: isup.Called("18005551212"), Calling: isup.Calling("16305551212"),
		OriginalCalled: isup.Redirecting("16305551213"), Redirecting: isup.Redirecting("16305551214"),
	}
	for range 12 {
		query.Unknown = append(query.Unknown, Field{Within: "InitialDPArg", Tag: ber.Private + 1, Encoding: []byte{0xc1, 1, 7}})
	}
	argument, err := CS2.Encode(query)
	if err != nil {
		t.Fatal(err)
	}
	id, _ := tcap.NewTransactionID(1, 2, 3, 4)
	wire, err := (&tcap.Message{
		Type: tcap.Begin, OTID: id, Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: CS2.Context()},
		Components: []tcap.Component{{Type: tcap.Invoke, InvokeID: 1, Code: int32(OpInitialDP), Parameter: argument}},
	}).AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

func decodeBegin(t testing.TB, wire []byte) {
	m, err := tcap.Decode(wire)
	if err != nil {
		t.Fatal(err)
	}
	v, _ := VariantOf(m.Dialogue.Context)
	if _, _, err := v.Operation(m.Components[0]); err != nil {
		t.Fatal(err)
	}
}

func TestDecodingTakesAtMostEightAllocations(t *testing.T) {
	wire := begin(t)
	if got := testing.AllocsPerRun(1000, func() { decodeBegin(t, wire) }); got > 8 {
		t.Errorf("it takes %v", got)
	}
}

func BenchmarkDecodeTCAPWithInitialDP(b *testing.B) {
	wire := begin(b)
	b.ReportAllocs()
	b.SetBytes(int64(len(wire)))
	for b.Loop() {
		decodeBegin(b, wire)
	}
}
