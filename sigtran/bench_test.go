package sigtran_test

import (
	"strings"
	"testing"

	"github.com/sinlab/sinlab/sigtran"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

func benchmarkEachTransport(b *testing.B, run func(b *testing.B, url string)) {
	for _, url := range []string{"tcp://:0", "sctp+udp://:0"} {
		scheme, _, _ := strings.Cut(url, ":")
		b.Run(scheme, func(b *testing.B) { run(b, url) })
	}
}

// BenchmarkDialogue is a Begin and its End, 64 in flight, with both ends in this process.
func BenchmarkDialogue(b *testing.B) {
	benchmarkEachTransport(b, func(b *testing.B, url string) {
		const inFlight = 64
		argument := octetString(60, 1)
		answer := func(d *tcap.Dialogue, _ tcap.Indication) { _ = d.End(d.Invoke(20, argument)) }
		client := dial(b, listen(b, url, sigtran.Config{Accept: func(*tcap.Dialogue) tcap.Handler { return answer }}).URL(), sigtran.Config{})
		slots := make(chan struct{}, inFlight)
		done := func(*tcap.Dialogue, tcap.Indication) { <-slots }
		b.ReportAllocs()
		for b.Loop() {
			slots <- struct{}{}
			d, err := client.Open(core, done)
			if err == nil {
				err = d.Begin(d.Invoke(0, argument))
			}
			if err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "exchanges/s")
	})
}

func BenchmarkSetUpAndTearDown(b *testing.B) {
	benchmarkEachTransport(b, func(b *testing.B, url string) {
		for serverFirst := false; b.Loop(); serverFirst = !serverFirst {
			server := listen(b, url, sigtran.Config{})
			client := dial(b, server.URL(), sigtran.Config{})
			if serverFirst {
				server.Close()
			}
			client.Close()
			server.Close()
		}
	})
}
