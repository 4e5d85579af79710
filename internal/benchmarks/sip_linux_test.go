package benchmarks

import (
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/interop"
)

// step is how long each rate of a ladder runs.
const step = 4 * time.Second

// runSIPp runs its uac against its uas, and returns their CPU time and whether the run was clean.
func runSIPp(b *testing.B, rate int, length time.Duration) (cpu time.Duration, clean bool) {
	sipp, dir, addr, calls := interop.Program(b, "sipp"), b.TempDir(), interop.FreeAddr(b), rate*int(length.Seconds())
	command := func(args ...string) *exec.Cmd {
		c := exec.CommandContext(b.Context(), sipp, append(args, "-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-nostdin",
			"-buff_size", "4194304", "-l", "1000000", "-timeout", fmt.Sprint(int(length.Seconds())+3, "s"), "-timeout_error")...)
		c.Dir = dir
		return c
	}
	uas := command("-sn", "uas", "-p", fmt.Sprint(addr.Port()))
	must(b, uas.Start())
	time.Sleep(300 * time.Millisecond) // it does not say when it listens
	uac := command("-sn", "uac", "-p", fmt.Sprint(interop.FreeAddr(b).Port()), "-r", strconv.Itoa(rate), "-m", strconv.Itoa(calls),
		"-trace_stat", "-stf", "uac.csv", addr.String())
	start := time.Now()
	exit := uac.Run()
	took := time.Since(start)
	_ = uas.Process.Kill() // it may have ended
	_ = uas.Wait()

	file, err := os.Open(filepath.Join(dir, "uac.csv"))
	must(b, err)
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comma, reader.FieldsPerRecord = ';', -1
	table, err := reader.ReadAll()
	must(b, err)
	last := func(column string) string { return table[len(table)-1][slices.Index(table[0], column)] }
	clean = exit == nil && last("SuccessfulCall(C)") == strconv.Itoa(calls) && last("Retransmissions(C)") == "0" && cleanShare*took.Seconds() <= length.Seconds()
	b.Logf("SIPp at %d: %s calls, %s retransmissions, %v", rate, last("SuccessfulCall(C)"), last("Retransmissions(C)"), took.Round(time.Millisecond))
	return usedBy(uac.ProcessState, uas.ProcessState), clean
}

func BenchmarkTableEndpoints(b *testing.B) {
	const rate, length = 5000, 10 * time.Second
	network := writeFile(b, b.TempDir(), "network.yaml", plainNetwork)
	direct := func(rate int, length time.Duration) (time.Duration, bool) {
		g := startLoad(b, network, rate, length, "sip", "--direct", "--timeout", "2s")
		clean := isClean(g.wait(b), rate)
		return usedBy(g.ProcessState), clean
	}
	ours, _ := direct(rate, length)
	theirs, _ := runSIPp(b, rate, length)
	calls := rate * int(length.Seconds())
	compare("Caller and callee at 5,000 calls/s", "µs of CPU a call", microsEach(ours, calls), "SIPp", microsEach(theirs, calls), goal{most: 1})

	ladder := []int{2500, 5000, 7500, 10_000, 12_500, 15_000, 20_000, 30_000}
	compare("Caller and callee", "top clean calls/s",
		topRate(ladder, func(rate int) bool { _, clean := direct(rate, step); return clean }), "SIPp",
		topRate(ladder, func(rate int) bool { _, clean := runSIPp(b, rate, step); return clean }), goal{least: 1})
}

func BenchmarkTableProxy(b *testing.B) {
	// A run outlasts the 32 s for which a proxy remembers a transaction.
	const rate, length = 1000, 40 * time.Second
	dir := b.TempDir()
	plain, freephone := writeFile(b, dir, "plain.yaml", plainNetwork), writeFile(b, dir, "freephone.yaml", freephoneNetwork)
	cpuEach := func(b *testing.B, network string, args []string, selects func(int, string) bool) float64 {
		before := usedSoFar(b, selects)
		r := startLoad(b, network, rate, length, args...).wait(b)
		if r.Failed > 0 {
			b.Fatal(r.Text())
		}
		return microsEach(usedSoFar(b, selects)-before, r.Completed)
	}
	top := func(b *testing.B, network string, args []string) float64 {
		return topRate([]int{1000, 1500, 2000, 2500, 3000, 3500, 4000, 5000, 6000, 8000}, func(rate int) bool {
			return isClean(startLoad(b, network, rate, step, append(args, "--timeout", "2s")...).wait(b), rate)
		})
	}
	var theirCPU, theirTop float64
	b.Run("kamailio", func(b *testing.B) {
		args := []string{"sip", "--target", "udp://" + interop.Kamailio(b, interop.PlainProxy, "-m", "2048", "-b", "4194304").String()}
		theirCPU = cpuEach(b, plain, args, func(_ int, name string) bool { return name == "kamailio" })
		theirTop = top(b, plain, args)
	})
	for _, scheme := range []string{"tcp", "sctp+udp"} {
		b.Run(scheme, func(b *testing.B) {
			_, proxy := serveSIN(b, freephone, scheme+"://127.0.0.1:0")
			work, args := "SIN proxy with a query over "+scheme, callsThrough(proxy.Addresses[0])
			cpu := cpuEach(b, freephone, args, func(pid int, _ string) bool { return pid == proxy.Process.Pid })
			compare(work+" at 1,000 calls/s", "µs of CPU a call", cpu, "Kamailio, no query", theirCPU, goal{most: 0.5})
			if scheme == "tcp" {
				compare(work, "top clean calls/s", top(b, freephone, args), "Kamailio, no query", theirTop, goal{})
			}
		})
	}
}

func BenchmarkTableHeldCalls(b *testing.B) {
	const calls = 100_000
	network := writeFile(b, b.TempDir(), "network.yaml", watchedNetwork)
	scp, proxy := serveSIN(b, network, "tcp://127.0.0.1:0")
	for _, row := range []struct {
		work, protocol, metric string
		server                 *interop.Server
		rate                   int
		budget                 float64
	}{
		{"100,000 open dialogues in the SCP", "inap", "sinlab_dialogues", scp, 20_000, 2048},
		{"100,000 answered calls in the proxy", "sip", "sinlab_proxy_answered_total", proxy, 2000, 8192},
	} {
		live, rss := liveMemory(b, row.server), resident(b, row.server)
		g := startLoad(b, network, row.rate, time.Duration(calls/row.rate)*time.Second,
			row.protocol, "--target", row.server.Addresses[0], "--mix", "freephone=1", "--hold", "10m")
		time.Sleep(time.Duration(calls/row.rate) * time.Second)
		row.server.AwaitMetric(b, row.metric, calls)
		rss = resident(b, row.server) - rss
		compare(row.work, "live bytes each", (liveMemory(b, row.server)-live)/calls, "budget", row.budget, goal{most: 1})
		compare(row.work, "resident bytes each", rss/calls, "budget", row.budget, goal{most: 1})
		must(b, g.Process.Kill())
		_ = g.Wait() // it was killed
	}
	must(b, proxy.Process.Kill()) // or it would send 200,000 BYEs to nobody
}
