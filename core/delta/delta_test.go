package delta

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
)

func TestApply(t *testing.T) {
	for _, test := range []struct {
		name, delta, want string
		patches           bool
	}{
		{"insert", "\x05\x02\x02hi", "hi", false},
		{"copy", "\x05\x03\x91\x01\x03", "bcd", false},
		{"every field spelled out", "\x05\x01\xff\x04\x00\x00\x00\x01\x00\x00", "e", false},
		{"nothing", "\x05\x00", "", false},
		{"in place", "\x05\x05\x90\x02\x01X\x91\x03\x02", "abXde", true},
		{"same length, moved", "\x05\x05\x01X\x90\x04", "Xabcd", false},
	} {
		t.Run(test.name, func(t *testing.T) {
			base := []byte("abcde")
			expect.Equal(t, "result", string(expect.Value(Apply([]byte("old"), base, []byte(test.delta), 5))(t)), test.want)
			expect.Equal(t, "patched", Patch(base, []byte(test.delta)), test.patches)
			expect.Equal(t, "base", string(base), map[bool]string{true: test.want, false: "abcde"}[test.patches])
		})
	}
}

func TestLengthOfZeroCopies64KiB(t *testing.T) {
	base := storetest.Noise(1, 1<<16)
	expect.Bytes(t, "result", expect.Value(Apply(nil, base, []byte("\x80\x80\x04\x80\x80\x04\x80"), 1<<16))(t), base)
}

func TestInvalidDeltas(t *testing.T) {
	for name, delta := range map[string]string{
		"empty":              "",
		"half a header":      "\x05",
		"another base":       "\x04\x01\x01x",
		"over the limit":     "\x05\x0a\x90\x05\x90\x05",
		"reserved code":      "\x05\x05\x90\x05\x00",
		"insert cut short":   "\x05\x05\x05abc",
		"copy cut short":     "\x05\x05\x91\x00",
		"copy beyond base":   "\x05\x05\x91\x01\x05",
		"offset near 4 GiB":  "\x05\x05\x9f\xff\xff\xff\xff\x05",
		"result too short":   "\x05\x05\x01X",
		"result too long":    "\x05\x05\x01X\x91\x01\x04\x01Y",
		"size that overruns": "\x05\xff\xff\xff\xff\xff\xff\xff\xff\xff\x7f",
	} {
		t.Run(name, func(t *testing.T) {
			base := []byte("abcde")
			expect.Is(t, expect.Err(Apply(nil, base, []byte(delta), 9)), ErrInvalid)
			expect.Equal(t, "patched, and base", []any{Patch(base, []byte(delta)), string(base)}, []any{false, "abcde"})
		})
	}
}

func TestEditsComeBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		period := rapid.SampledFrom([]int{1, 7, 300, 20_000}).Draw(t, "period")
		base := bytes.Repeat(storetest.Noise(0, period), 20_000/period+1)[:rapid.IntRange(0, 20_000).Draw(t, "length")]
		target := base
		for i := range rapid.IntRange(0, 6).Draw(t, "edits") {
			at := rapid.IntRange(0, len(target)).Draw(t, "at")
			removed := rapid.IntRange(0, min(500, len(target)-at)).Draw(t, "removed")
			added := storetest.Noise(i+1, removed)
			switch rapid.IntRange(0, 2).Draw(t, "kind") {
			case 1:
				added = storetest.Noise(i+1, rapid.IntRange(0, 5000).Draw(t, "added"))
			case 2:
				added = base[len(base)/3 : len(base)/2]
			}
			target = slices.Concat(target[:at], added, target[at+removed:])
		}
		limit := rapid.OneOf(rapid.Just(math.MaxInt32), rapid.IntRange(0, len(target))).Draw(t, "limit")
		delta := Encode(base, target, limit)
		if delta == nil && limit < math.MaxInt32 {
			return
		}
		expect.AtMost(t, "size", len(delta), limit)
		expect.Bytes(t, "result", expect.Value(Apply(nil, base, delta, len(target)))(t), target)
		if patched := slices.Clone(base); Patch(patched, delta) {
			expect.Bytes(t, "patched base", patched, target)
		} else {
			expect.Bytes(t, "unpatched base", patched, base)
		}
	})
}

func TestDeltasAreSmall(t *testing.T) {
	base, fresh := storetest.Noise(1, 100_000), storetest.Noise(2, 100_000)
	for _, test := range []struct {
		name    string
		target  []byte
		maxSize int
	}{
		{"unchanged", base, 12},
		{"overwritten", slices.Concat(base[:500], fresh[:32], base[532:90_000], fresh[:32], base[90_032:]), 100},
		{"insertions", slices.Concat(base[:501], fresh[:10], base[501:70_003], fresh[:10], base[70_003:]), 50},
		{"halves swapped", slices.Concat(base[50_001:], base[:50_001]), 24},
		{"match after a long gap", slices.Concat(fresh[:10_001], base[3:90_000]), 10_200},
	} {
		delta := Encode(base, test.target, test.maxSize)
		expect.Bytes(t, test.name, expect.Value(Apply(nil, base, delta, len(test.target)))(t), test.target)
	}
	expect.Bytes(t, "delta of unrelated data", Encode(base, fresh, len(fresh)*3/4), nil)
}

func TestCopyLongerThanOneInstruction(t *testing.T) {
	base := storetest.Noise(1, maxCopy+1000)
	target := append([]byte("new"), base...)
	expect.Bytes(t, "result", expect.Value(Apply(nil, base, Encode(base, target, 40), len(target)))(t), target)
}
