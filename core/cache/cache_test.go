package cache

import (
	"slices"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestAgreesWithModel(t *testing.T) {
	const limit = 2000
	type entry struct{ key, size int }
	rapid.Check(t, func(t *rapid.T) {
		c, keys := New[int, int](limit), rapid.IntRange(0, 7)
		var recent []entry // newest first
		find := func(key int) int { return slices.IndexFunc(recent, func(e entry) bool { return e.key == key }) }
		promote := func(e entry) {
			recent = slices.Insert(slices.DeleteFunc(recent, func(old entry) bool { return old.key == e.key }), 0, e)
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				added := entry{keys.Draw(t, "key"), rapid.IntRange(0, limit).Draw(t, "size")}
				c.Add(added.key, added.size, added.size)
				promote(added)
				total := 0
				recent = slices.DeleteFunc(recent, func(e entry) bool { total += e.size + entryOverhead; return total > limit })
			},
			"get": func(t *rapid.T) {
				key := keys.Draw(t, "key")
				size, found := c.Get(key)
				if expect.Equal(t, "found", found, find(key) >= 0); found {
					expect.Equal(t, "value", size, recent[find(key)].size)
					promote(entry{key, size})
				}
			},
		})
	})
}

// pass asks for keys from first to last, adds those that are missing, and counts them.
func pass(c *LRU[int, int], first, last int) (misses int) {
	for key := first; key <= last; key++ {
		if _, found := c.Get(key); !found {
			c.Add(key, key, 64<<10)
			misses++
		}
	}
	return misses
}

func TestGrowsOnlyForValuesThatAreNeededAgain(t *testing.T) {
	const limit = 8 << 20
	c := New[int, int](limit)
	pass(c, 1000, 2000)
	expect.AtMost(t, "bytes held after streaming", c.used(), initialSize+64<<10)

	for range 10 {
		pass(c, 0, 99)
	}
	expect.Equal(t, "misses in a working set that fits the limit", pass(c, 0, 99), 0)

	var group sync.WaitGroup
	for range 4 {
		group.Go(func() { pass(c, 0, 2000) })
	}
	group.Wait()
	expect.AtMost(t, "bytes held under a larger one", c.used(), limit)
}

func TestRetiredValuesGoFirst(t *testing.T) {
	c := New[int, int](1 << 20)
	pass(c, 0, 4)
	for key := 100; key < 1000; key++ {
		pass(c, key, key)
		c.Retire(key)
	}
	expect.Equal(t, "misses among the values that are current", pass(c, 0, 4), 0)
	expect.Equal(t, "misses among the last that were retired", pass(c, 996, 999), 0)
	expect.Equal(t, "misses among earlier ones", pass(c, 100, 101), 2)
}
