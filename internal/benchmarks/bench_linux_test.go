package benchmarks

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sinlab/sinlab/internal/harness/load"
	"github.com/sinlab/sinlab/internal/interop"
)

// rows are printed together at the end.
var rows []string

func TestMain(m *testing.M) {
	status := m.Run()
	if len(rows) > 0 {
		fmt.Printf("\n| Work | sinlab | Peer | Ratio | Goal | |\n|---|---|---|---|---|---|\n%s", strings.Join(rows, ""))
	}
	os.Exit(status)
}

// goal bounds a ratio. The zero value is for a figure that is only reported.
type goal struct{ least, most float64 }

// compare adds a row. A missed goal is a result, not a failure.
func compare(work, unit string, ours float64, peer string, theirs float64, g goal) {
	ratio, wanted, verdict := ours/theirs, "", ""
	if g.least > 0 {
		wanted, verdict = fmt.Sprint("≥ ", g.least), verdicts[ratio >= g.least]
	} else if g.most > 0 {
		wanted, verdict = fmt.Sprint("≤ ", g.most), verdicts[ratio <= g.most]
	}
	rows = append(rows, fmt.Sprintf("| %s, %s | %.0f | %s: %.0f | %.2f | %s | %s |\n", work, unit, ours, peer, theirs, ratio, wanted, verdict))
}

var verdicts = map[bool]string{true: "holds", false: "MISSED"}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func writeFile(b *testing.B, dir, name, text string) string {
	path := filepath.Join(dir, name)
	must(b, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// The networks. A freephone call takes one query, and a watched one keeps its dialogue open.
const (
	plainNetwork     = `lines: [{number: "16305551212"}, {number: "18475551212"}]` + "\n"
	triggeredNetwork = plainNetwork + `triggers: [{point: analysedInformation, called: "1800*", key: 2}]` + "\nservice-keys: {2: [freephone]}\n"
	freephoneNetwork = triggeredNetwork + `freephone: [{number: "18005551212", routes: [{to: "18475551212"}]}]`
	watchedNetwork   = triggeredNetwork + `freephone: [{number: "18005551212", routes: [{to: "18475551212", busy: "16305551212"}]}]`
)

func serve(b *testing.B, network string, args ...string) *interop.Server {
	return interop.Serve(b, append(args, "--network", network, "--metrics", ":0", "--pprof")...)
}

func serveSIN(b *testing.B, network, scpURL string) (scp, proxy *interop.Server) {
	scp = serve(b, network, "scp", "--listen", scpURL)
	return scp, serve(b, network, "proxy", "--sip", "udp://127.0.0.1:0", "--scp", scp.Addresses[0])
}

// generator is a run of sinlab load.
type generator struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func startLoad(b *testing.B, network string, rate int, length time.Duration, args ...string) *generator {
	args = slices.Concat([]string{"load"}, args, []string{"--json", "--network", network, "--rate", strconv.Itoa(rate), "--duration", length.String()})
	g := &generator{Cmd: exec.CommandContext(b.Context(), interop.Sinlab(b), args...)}
	g.Stdout, g.Stderr = &g.stdout, &g.stderr
	must(b, g.Start())
	return g
}

func (g *generator) wait(b *testing.B) *load.Report {
	exit, report := g.Wait(), new(load.Report)
	if err := json.Unmarshal(g.stdout.Bytes(), report); err != nil {
		b.Fatalf("%v: %v\n%s", g, exit, &g.stderr)
	}
	return report
}

func callsThrough(target string) []string {
	return []string{"sip", "--target", target, "--mix", "freephone=1"}
}

// cleanShare is how much of the asked rate a clean run reaches. It also has no failure and no retransmission.
const cleanShare = 0.95

func isClean(r *load.Report, rate int) bool {
	return r.Failed == 0 && r.Retransmissions == 0 && r.Rate >= cleanShare*float64(rate)
}

// topRate climbs until a rate is not clean, and returns the last that was.
func topRate(rates []int, clean func(rate int) bool) (top float64) {
	for _, rate := range rates {
		if !clean(rate) {
			break
		}
		top = float64(rate)
	}
	return top
}

func usedBy(processes ...*os.ProcessState) (cpu time.Duration) {
	for _, p := range processes {
		cpu += p.UserTime() + p.SystemTime()
	}
	return cpu
}

// usedSoFar returns the CPU time of the running processes that a condition selects.
func usedSoFar(b *testing.B, selects func(pid int, name string) bool) (cpu time.Duration) {
	paths, err := filepath.Glob("/proc/[0-9]*/stat")
	must(b, err)
	type process struct {
		name          string
		parent, ticks int
	}
	all := map[int]process{}
	for _, path := range paths {
		text, _ := os.ReadFile(path) // it may have ended
		open, end := bytes.IndexByte(text, '('), bytes.LastIndexByte(text, ')')
		if open < 1 {
			continue
		}
		// The fields of proc_pid_stat(5), from the third.
		fields := strings.Fields(string(text[end+1:]))
		number := func(text string) int { n, _ := strconv.Atoi(text); return n }
		all[number(string(text[:open-1]))] = process{string(text[open+1 : end]), number(fields[1]), number(fields[11]) + number(fields[12])}
	}
	for pid, p := range all {
		ancestor := p.parent
		for ancestor > 1 && ancestor != os.Getpid() {
			ancestor = all[ancestor].parent
		}
		if ancestor == os.Getpid() && selects(pid, p.name) {
			cpu += time.Duration(p.ticks) * time.Second / 100
		}
	}
	return cpu
}

func microsEach(cpu time.Duration, calls int) float64 { return cpu.Seconds() * 1e6 / float64(calls) }

// liveMemory is the heap and the stacks that a server has in use after a collection.
func liveMemory(b *testing.B, server *interop.Server) float64 {
	for range 2 { // pools are emptied by the second
		server.Get(b, "/debug/pprof/heap?gc=1")
	}
	return server.Metric(b, "go_memstats_heap_alloc_bytes") + server.Metric(b, "go_memstats_stack_inuse_bytes")
}

func resident(b *testing.B, server *interop.Server) float64 {
	return server.Metric(b, "process_resident_memory_bytes")
}
