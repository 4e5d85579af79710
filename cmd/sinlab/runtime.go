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

// paceCollector lets a small heap grow to four times its live size between collections,
// which saves CPU time, and a large one by a quarter, which saves memory.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const headroom, least, most = 128 << 20, 25, 300
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*headroom/(live[0].Value.Uint64()+1), least), most)))
	// The next collection frees this object, and so decides again.
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{})
}
