package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// useOneThread is for a command whose events run one at a time anyway. Further threads
// would mostly wake each other, which adds a quarter to the CPU time and lowers the top rate.
func useOneThread() {
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
}

// collectLessOften lets a small heap grow to four times its live size between
// collections, and leaves a large one at Go's default of twice.
func collectLessOften() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const headroom, least, most = 192 << 20, 100, 300
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*headroom/(live[0].Value.Uint64()+1), least), most)))
	// The next collection frees this object, and so decides again.
	runtime.AddCleanup(new([64]byte), func(struct{}) { collectLessOften() }, struct{}{})
}
