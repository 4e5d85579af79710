package benchmarks

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/harness/load"
	"github.com/sinlab/sinlab/internal/interop"
)

// footprint is what a server holds at rest.
type footprint struct{ live, goroutines float64 }

func footprintOf(b *testing.B, server *interop.Server) footprint {
	return footprint{liveMemory(b, server), server.Metric(b, "go_goroutines")}
}

// BenchmarkSoak kills the SCP half-way through ten minutes of calls, and starts it again five seconds later.
func BenchmarkSoak(b *testing.B) {
	const outage, resumption = 5 * time.Second, 2 * time.Second
	rate, err := strconv.Atoi(cmp.Or(os.Getenv("SOAK_RATE"), "1500"))
	must(b, err)
	length, err := time.ParseDuration(cmp.Or(os.Getenv("SOAK_LENGTH"), "10m"))
	must(b, err)
	network := writeFile(b, b.TempDir(), "network.yaml", freephoneNetwork)
	scp, proxy := serveSIN(b, network, "tcp://"+interop.FreeAddr(b).String())
	calls := callsThrough(proxy.Addresses[0])
	startLoad(b, network, 10, time.Second, calls...).wait(b)
	before := map[string]footprint{"SCP": footprintOf(b, scp), "proxy": footprintOf(b, proxy)}

	g := startLoad(b, network, rate, length, append(calls, "--hold", "2s", "--max-failed", "2", "--out", cmp.Or(os.Getenv("SOAK_OUT"), b.TempDir()))...)
	time.Sleep(length / 2)
	killed := time.Now()
	must(b, scp.Process.Kill())
	scp.Stop()
	time.Sleep(outage)
	restarted := time.Now()
	scp = serve(b, network, "scp", "--listen", scp.Addresses[0])
	r := g.wait(b)
	fmt.Printf("\n%s", r.Text())

	if len(r.Failures) != 1 || r.Failures[0].Failure != load.Defaulted {
		b.Fatal("calls should fail, and only by the default handling")
	}
	at := func(seconds float64) time.Time { return r.Started.Add(time.Duration(seconds * float64(time.Second))) }
	first, last := at(r.Failures[0].First).Sub(killed), at(r.Failures[0].Last).Sub(restarted)
	fmt.Printf("the first failed call began %v after the kill, and the last %v after the restart\n", first.Round(time.Millisecond), last.Round(time.Millisecond))
	if first < -time.Second || last > resumption {
		b.Error("calls failed outside the outage")
	}
	proxy.AwaitMetric(b, "sinlab_proxy_finished_transactions", 0)
	for name, server := range map[string]*interop.Server{"SCP": scp, "proxy": proxy} {
		// The slack is for the runtime's own caches, and for the goroutines that serve the metrics.
		const moreBytes, moreGoroutines = 1 << 20, 2
		was, is := before[name], footprintOf(b, server)
		fmt.Printf("%s: live memory %.2f MB before and %.2f MB after; goroutines %.0f and %.0f\n", name, was.live/1e6, is.live/1e6, was.goroutines, is.goroutines)
		if is.live > was.live+moreBytes || is.goroutines > was.goroutines+moreGoroutines || server.Metric(b, "sinlab_dialogues") > 0 {
			b.Errorf("the %s has not returned to its baseline", name)
		}
	}
	if calls := proxy.Metric(b, "sinlab_proxy_calls"); calls > 0 {
		b.Errorf("the proxy still holds %v calls", calls)
	}
}
