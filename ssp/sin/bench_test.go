package sin

import (
	"runtime"
	"testing"
)

// BenchmarkHeldCall reports the heap that an answered call takes, before and after its transactions are forgotten.
func BenchmarkHeldCall(b *testing.B) {
	const calls = 5000
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for b.Loop() {
		l := newLab(b, Config{})
		before := heap()
		for range calls {
			l.connect()
		}
		l.caller.Forget()
		l.callee.Forget()
		b.ReportMetric((heap()-before)/calls, "B/new-call")
		l.advance(64 * t1)
		b.ReportMetric((heap()-before)/calls, "B/held-call")
		l.Close()
	}
}
