package scp_test

import (
	"runtime"
	"testing"

	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

type nowhere struct{}

func (nowhere) Send([]byte) error { return nil }

// plainSCP returns an SCP with real timers and no log.
func plainSCP(t testing.TB) (*scp.SCP, *tcap.Stack) {
	server, err := scp.New(scp.Config{Data: network()})
	if err != nil {
		t.Fatal(err)
	}
	stack := tcap.NewStack(tcap.Config{Accept: server.Accept})
	t.Cleanup(stack.Close)
	return server, stack
}

func encodedBegin(t testing.TB, op inap.Operation) []byte {
	id, _ := tcap.NewTransactionID(1, 2, 3, 4)
	p := &peer{bench: &bench{t: t}, variant: inap.CS2}
	encoded, err := (&tcap.Message{
		Type: tcap.Begin, OTID: id, Components: []tcap.Component{p.invoke(op)},
		Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: inap.CS2.Context()},
	}).AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func BenchmarkInitialDPToConnect(b *testing.B) {
	server, stack := plainSCP(b)
	begin := encodedBegin(b, query(freephoneKey, inap.AnalysedInformation, freephone))
	b.ReportAllocs()
	for b.Loop() {
		_, _ = stack.Receive(nowhere{}, begin)
	}
	if got := server.Counters().Connected; got != uint64(b.N) {
		b.Fatalf("%d of %d calls were connected", got, b.N)
	}
}

// BenchmarkOpenDialogue reports what a watched call holds, in the SCP and in TCAP together.
func BenchmarkOpenDialogue(b *testing.B) {
	const calls = 100_000
	begin := encodedBegin(b, query(terminatingKey, inap.TermAttemptAuthorized, manager))
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	var worst float64
	for b.Loop() {
		server, stack := plainSCP(b)
		before := heap()
		for range calls {
			_, _ = stack.Receive(nowhere{}, append([]byte(nil), begin...))
		}
		worst = max(worst, (heap()-before)/calls)
		if server.Dialogues() != calls {
			b.Fatalf("%d calls are open, want %d", server.Dialogues(), calls)
		}
		stack.Close()
	}
	b.ReportMetric(worst, "B/dialogue")
}
