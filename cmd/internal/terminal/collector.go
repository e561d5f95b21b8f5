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
	minGarbage   = 6 << 20
	smallestHeap = 2 << 20
	// A collection costs what holds pointers, so there may be more garbage than that, up to this.
	maxGarbageForPointers = 64 << 20
	// A process that streams may also gather a share of all that it has allocated.
	streamDivisor, maxGarbageForStreams = 128, 24 << 20
)

// paceCollector sets the pace of the garbage collector, now and after each collection.
func paceCollector() {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(heap)
	size := max(heap[0].Value.Uint64(), smallestHeap)
	least := max(minGarbage, min(heap[1].Value.Uint64()*3/2, maxGarbageForPointers), min(heap[2].Value.Uint64()/streamDivisor, maxGarbageForStreams))
	debug.SetGCPercent(int(max(min(size/gcStep, maxGCPercent), minGCPercent, 100*least/size)))
	runtime.AddCleanup(new(*byte), func(struct{}) { paceCollector() }, struct{}{})
}
