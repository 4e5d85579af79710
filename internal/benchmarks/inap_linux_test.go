package benchmarks

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/netfile"
	"github.com/sinlab/sinlab/scp"
	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/inap"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/sigtran/transport"
)

const (
	inFlight = 64
	// Each side of a comparison has so many rounds, by turns, and its median counts.
	rounds = 5
	round  = time.Second
)

func byTurns(ours, theirs func() float64) (our, their float64) {
	var a, b []float64
	for range rounds {
		a, b = append(a, ours()), append(b, theirs())
	}
	return median(a), median(b)
}

// rateOf returns how fast a counter rises, once it is under way.
func rateOf(count *atomic.Int64) float64 {
	time.Sleep(round / 10)
	before, start := count.Load(), time.Now()
	time.Sleep(round)
	return float64(count.Load()-before) / time.Since(start).Seconds()
}

// echoRate bounces messages of a query's size on the bare transport.
func echoRate(b *testing.B, url string) float64 {
	address, err := transport.ParseAddress(url)
	must(b, err)
	listener, err := transport.Listen(address)
	must(b, err)
	defer listener.Close()
	client, err := transport.Dial(b.Context(), listener.Address())
	must(b, err)
	server, err := listener.Accept()
	must(b, err)
	var ends sync.WaitGroup
	defer ends.Wait()
	defer server.Abort()
	defer client.Abort()
	const size = 128
	message := append([]byte{1, 0, 1, 1, 0, 0, 0, size}, make([]byte, size-8)...)
	must(b, client.Send(slices.Repeat([]transport.Message{{Data: message}}, inFlight)...))
	var count atomic.Int64
	// The aborts end both with an error.
	ends.Go(func() { _ = server.Receive(func(m transport.Message) { _ = server.Send(m) }) })
	ends.Go(func() { _ = client.Receive(func(m transport.Message) { count.Add(1); _ = client.Send(m) }) })
	return rateOf(&count)
}

func initialDP(key int, calling, called string) *inap.InitialDP {
	return &inap.InitialDP{
		ServiceKey: key, Event: inap.AnalysedInformation, Category: isup.OrdinarySubscriber, Calling: isup.Calling(calling), Called: isup.Called(called),
	}
}

func encode(b *testing.B, op inap.Operation) []byte {
	argument, err := inap.CS2.Encode(op)
	must(b, err)
	return argument
}

// queryRate sends the arguments in turn, through all the layers, and checks that each gets a Connect.
func queryRate(b *testing.B, url string, server *scp.SCP, arguments [][]byte) float64 {
	listener, err := sigtran.Listen(url, sigtran.Config{Accept: server.Accept})
	must(b, err)
	defer listener.Close()
	client, err := sigtran.Dial(listener.URL(), sigtran.Config{})
	must(b, err)
	defer client.Close()
	must(b, client.WaitActive(b.Context()))
	var count, turn atomic.Int64
	var stopped atomic.Bool
	defer stopped.Store(true)
	turn.Store(rand.Int64N(int64(len(arguments))))
	var answered tcap.Handler
	ask := func() {
		d, err := client.Open(inap.CS2.Context(), answered)
		if err == nil {
			err = d.Begin(d.Invoke(int32(inap.OpInitialDP), arguments[int(turn.Add(1))%len(arguments)]))
		}
		if err != nil && !stopped.Load() {
			b.Error(err)
		}
	}
	answered = func(_ *tcap.Dialogue, in tcap.Indication) {
		var op inap.Operation
		if len(in.Components) == 1 {
			op, _, _ = inap.CS2.Operation(in.Components[0]) // an error leaves op nil
		}
		if connect, ok := op.(*inap.Connect); stopped.Load() {
			return
		} else if !ok || connect.Destination.Digits != "18475551212" {
			b.Errorf("got %+v", in)
			return
		}
		count.Add(1)
		ask()
	}
	for range inFlight {
		ask()
	}
	return rateOf(&count)
}

func loadSCP(b *testing.B, path string) *scp.SCP {
	network, err := netfile.Load(path)
	must(b, err)
	server, err := scp.New(scp.Config{Data: network.Data})
	must(b, err)
	return server
}

func BenchmarkTableSCP(b *testing.B) {
	server := loadSCP(b, writeFile(b, b.TempDir(), "network.yaml", freephoneNetwork))
	arguments := [][]byte{encode(b, initialDP(2, "16305551212", "18005551212"))}
	for _, scheme := range []string{"sctp+udp", "tcp"} {
		url := scheme + "://127.0.0.1:0"
		ours, theirs := byTurns(func() float64 { return queryRate(b, url, server, arguments) }, func() float64 { return echoRate(b, url) })
		compare("InitialDP to Connect over "+scheme, "a second", ours, "bare echo", theirs, goal{least: 0.5})
	}
}

func BenchmarkTableDecoding(b *testing.B) {
	query := initialDP(2, "16305551212", "18005551212")
	query.DialledDigits, query.OriginalCalled, query.Redirecting = isup.Called("18005551212"), isup.Redirecting("16305551213"), isup.Redirecting("16305551214")
	id, _ := tcap.NewTransactionID(1, 2, 3, 4)
	wire, err := (&tcap.Message{
		Type: tcap.Begin, OTID: id, Dialogue: tcap.DialoguePortion{Type: tcap.DialogueRequest, Context: inap.CS2.Context()},
		Components: []tcap.Component{{Type: tcap.Invoke, InvokeID: 1, Code: int32(inap.OpInitialDP), Parameter: encode(b, query)}},
	}).AppendBinary(nil)
	must(b, err)
	allocations := testing.AllocsPerRun(1000, func() {
		m, err := tcap.Decode(wire)
		must(b, err)
		_, _, err = inap.CS2.Operation(m.Components[0])
		must(b, err)
	})
	compare(fmt.Sprintf("Decoding %d octets of TCAP and INAP", len(wire)), "allocations", allocations, "budget", 8, goal{most: 1})
}

func nthLine(i int) string { return fmt.Sprintf("1630%07d", i) }

// largeNetwork has one key, whose services look the caller up three times and then among the routes by origin.
func largeNetwork(b *testing.B, lines, prefixes int) string {
	var table, text strings.Builder
	table.WriteString("number,name\n")
	for i := range lines {
		fmt.Fprintf(&table, "%s,LINE %d\n", nthLine(i), i)
	}
	text.WriteString("triggers: [{point: analysedInformation, key: 1}]\nservice-keys: {1: [abbreviated-dialing, ocs, freephone, cnam]}\n" +
		"lines: {include: lines.csv}\nfreephone:\n- number: \"18005551212\"\n  routes:\n")
	for i := range prefixes {
		fmt.Fprintf(&text, "  - {from: \"1630%06d*\", to: \"18475551212\"}\n", i)
	}
	dir := b.TempDir()
	writeFile(b, dir, "lines.csv", table.String())
	return writeFile(b, dir, "network.yaml", text.String())
}

func BenchmarkTableScale(b *testing.B) {
	loadTime := func(path string, lines int) func() float64 {
		return func() float64 {
			runtime.GC()
			start := time.Now()
			loadSCP(b, path)
			return float64(time.Since(start).Nanoseconds()) / float64(lines)
		}
	}
	large := largeNetwork(b, 1_000_000, 100_000)
	ours, theirs := byTurns(loadTime(large, 1_000_000), loadTime(largeNetwork(b, 100_000, 10_000), 100_000))
	compare("Loading a million lines and 100,000 prefixes", "ns a line", ours, "a tenth of both", theirs, goal{most: 1.5})

	// Random callers, so that the caches help no more than in service.
	queryTime := func(path string, lines int) func() float64 {
		server, arguments := loadSCP(b, path), make([][]byte, 1<<18)
		for i := range arguments {
			arguments[i] = encode(b, initialDP(1, nthLine(rand.IntN(lines)), "18005551212"))
		}
		return func() float64 { return 1e9 / queryRate(b, "tcp://127.0.0.1:0", server, arguments) }
	}
	// Not by turns: the small network must not share a heap with the large one.
	measure := func(once func() float64) float64 {
		runtime.GC()
		times := make([]float64, 2*rounds)
		for i := range times {
			times[i] = once()
		}
		var sum float64
		for _, t := range times {
			sum += t
		}
		return sum / float64(len(times)) // a mean, so that the rare collections of a large heap count
	}
	theirs = measure(queryTime(largeNetwork(b, 1000, 1000), 1000))
	compare("A query among a million lines and 100,000 prefixes", "ns", measure(queryTime(large, 1_000_000)), "a thousand of each", theirs, goal{most: 1.5})
}
