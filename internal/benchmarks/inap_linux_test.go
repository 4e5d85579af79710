package benchmarks

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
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
	"github.com/sinlab/sinlab/sigtran/m3ua"
	"github.com/sinlab/sinlab/sigtran/tcap"
	"github.com/sinlab/sinlab/sigtran/transport"
)

const (
	inFlight = 64
	// Each side of a comparison has so many rounds, by turns, and its median counts.
	rounds = 5
	round  = time.Second
)

func byTurns(sides ...func() float64) (medians []float64) {
	results := make([][]float64, len(sides))
	for range rounds {
		for i, side := range sides {
			results[i] = append(results[i], side())
		}
	}
	for _, values := range results {
		medians = append(medians, slices.Sorted(slices.Values(values))[rounds/2])
	}
	return medians
}

// rateOf returns how fast a counter rises, once it is under way.
func rateOf(count *atomic.Int64) float64 {
	time.Sleep(round / 10)
	before, start := count.Load(), time.Now()
	time.Sleep(round)
	return float64(count.Load()-before) / time.Since(start).Seconds()
}

// bounce keeps a request in flight on a bare connection, and counts the answers, which must all be alike.
func bounce(b *testing.B, client transport.Conn, request, answer []byte, prologue ...m3ua.Message) float64 {
	var receiver sync.WaitGroup
	defer receiver.Wait()
	defer client.Abort()
	message := transport.Message{Stream: uint16(max(client.Streams()-1, 0)), Data: request}
	// Each message of the prologue waits for the acknowledgement of the one before.
	proceed := func() {
		batch := slices.Repeat([]transport.Message{message}, inFlight)
		if len(prologue) > 0 {
			batch, prologue = []transport.Message{{Data: encodeM3UA(b, prologue[0])}}, prologue[1:]
		}
		_ = client.Send(batch...) // nothing is then counted
	}
	proceed()
	var count atomic.Int64
	receiver.Go(func() {
		// The abort ends it with an error.
		_ = client.Receive(func(m transport.Message) {
			var other m3ua.Message
			switch {
			case bytes.Equal(m.Data, answer):
				count.Add(1)
				_ = client.Send(message)
			case other.Decode(m.Data) != nil || other.Type == m3ua.DATA || other.Type == m3ua.ERR:
				b.Errorf("got % x", m.Data)
			case other.Type == m3ua.ASPUPAck || other.Type == m3ua.ASPACAck:
				proceed()
			}
		})
	})
	return rateOf(&count)
}

func encodeM3UA(b *testing.B, m m3ua.Message) []byte {
	raw, err := m.AppendBinary(nil)
	must(b, err)
	return raw
}

func dialBare(b *testing.B, url string) transport.Conn {
	address, err := transport.ParseAddress(url)
	must(b, err)
	client, err := transport.Dial(b.Context(), address)
	must(b, err)
	return client
}

func echoRate(b *testing.B, url string, request []byte) float64 {
	address, err := transport.ParseAddress(url)
	must(b, err)
	listener, err := transport.Listen(address)
	must(b, err)
	defer listener.Close()
	client := dialBare(b, listener.Address().String())
	server, err := listener.Accept()
	must(b, err)
	var echo sync.WaitGroup
	defer echo.Wait()
	defer server.Abort()
	echo.Go(func() { _ = server.Receive(func(m transport.Message) { _ = server.Send(m) }) }) // the abort ends it
	return bounce(b, client, request, request)
}

func scpRate(b *testing.B, url string, server *scp.SCP, request, answer []byte) float64 {
	listener, err := sigtran.Listen(url, sigtran.Config{Accept: server.Accept})
	must(b, err)
	defer listener.Close()
	return bounce(b, dialBare(b, listener.URL()), request, answer, m3ua.Message{Type: m3ua.ASPUP}, m3ua.Message{Type: m3ua.ASPAC})
}

// recordExchange returns the M3UA messages of one query and its Connect.
func recordExchange(b *testing.B, server *scp.SCP, argument []byte) (request, answer []byte) {
	listener, err := sigtran.Listen("tcp://127.0.0.1:0", sigtran.Config{Accept: server.Accept})
	must(b, err)
	defer listener.Close()
	frames := make(chan []byte, 2)
	client, err := sigtran.Dial(listener.URL(), sigtran.Config{Tap: func(f m3ua.Frame) {
		if m := new(m3ua.Message); m.Decode(f.Data) == nil && m.Type == m3ua.DATA {
			frames <- f.Data
		}
	}})
	must(b, err)
	defer client.Close()
	must(b, client.WaitActive(b.Context()))
	connected := make(chan bool)
	d, err := client.Open(inap.CS2.Context(), func(_ *tcap.Dialogue, in tcap.Indication) { connected <- isConnect(in) })
	must(b, err)
	must(b, d.Begin(d.Invoke(int32(inap.OpInitialDP), argument)))
	if !<-connected {
		b.Fatal("the answer is not the Connect")
	}
	return <-frames, <-frames
}

func isConnect(in tcap.Indication) bool {
	if len(in.Components) != 1 {
		return false
	}
	op, _, _ := inap.CS2.Operation(in.Components[0]) // an error leaves op nil
	connect, ok := op.(*inap.Connect)
	return ok && connect.Destination.Digits == "18475551212"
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
		if stopped.Load() {
			return
		}
		if !isConnect(in) {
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
	request, answer := recordExchange(b, server, arguments[0])
	for _, scheme := range []string{"sctp+udp", "tcp"} {
		url, work := scheme+"://127.0.0.1:0", "InitialDP to Connect over "+scheme
		rates := byTurns(
			func() float64 { return echoRate(b, url, request) },
			func() float64 { return scpRate(b, url, server, request, answer) },
			func() float64 { return queryRate(b, url, server, arguments) })
		compare(work+" from the echo's client", "a second", rates[1], "bare echo", rates[0], goal{least: 0.5})
		compare(work+" from sinlab's full stack", "a second", rates[2], "bare echo", rates[0], goal{})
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
			// As in a new process. Otherwise only the large load pays for its pages, and the small one reuses them.
			debug.FreeOSMemory()
			start := time.Now()
			loadSCP(b, path)
			return float64(time.Since(start).Nanoseconds()) / float64(lines)
		}
	}
	large := largeNetwork(b, 1_000_000, 100_000)
	times := byTurns(loadTime(large, 1_000_000), loadTime(largeNetwork(b, 100_000, 10_000), 100_000))
	compare("Loading a million lines and 100,000 prefixes", "ns a line", times[0], "a tenth of both", times[1], goal{most: 1.5})

	// Random callers, so that the caches help no more than in service.
	queryTime := func(path string, lines int) func() float64 {
		server, arguments := loadSCP(b, path), make([][]byte, 1<<18)
		for i := range arguments {
			arguments[i] = encode(b, initialDP(1, nthLine(rand.IntN(lines)), "18005551212"))
		}
		return func() float64 { return 1e9 / queryRate(b, "tcp://127.0.0.1:0", server, arguments) }
	}
	// Not by turns: the small network must not share a heap with the large one.
	// It is a mean, so that the rare collections of a large heap count.
	measure := func(once func() float64) (mean float64) {
		runtime.GC()
		for range 2 * rounds {
			mean += once() / (2 * rounds)
		}
		return mean
	}
	theirs := measure(queryTime(largeNetwork(b, 1000, 1000), 1000))
	compare("A query among a million lines and 100,000 prefixes", "ns", measure(queryTime(large, 1_000_000)), "a thousand of each", theirs, goal{most: 1.5})
}
