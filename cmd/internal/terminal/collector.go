package terminal

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// The garbage that may gather, as a percentage of the live heap, is that heap's size
// in units of gcStep, within bounds. A small heap is mostly buffers with no pointers,
// which are cheap to collect often; a large one holds a whole history's graph.
const (
	gcStep       = 3 << 20
	minGCPercent = 25
	maxGCPercent = 80
	// minGarbage keeps a tiny heap from being collected all the time.
	minGarbage = 4 << 20
)

// paceCollector sets the pace of the garbage collector, now and after each collection.
func paceCollector() {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	size := max(live[0].Value.Uint64(), minGarbage)
	debug.SetGCPercent(int(max(min(size/gcStep, maxGCPercent), minGCPercent, 100*minGarbage/size)))
	runtime.AddCleanup(new(*byte), func(struct{}) { paceCollector() }, struct{}{})
}
