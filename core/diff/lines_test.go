package diff

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

// spell makes a line of each character.
func spell(letters string) []byte {
	var text []byte
	for _, letter := range []byte(letters) {
		text = append(text, letter, '\n')
	}
	return text
}

func unified(t *testing.T, p *Patch, options UnifiedOptions) string {
	t.Helper()
	var out strings.Builder
	expect.OK(t, p.WriteUnified(&out, options))
	return out.String()
}

func TestUnified(t *testing.T) {
	for name, c := range map[string]struct {
		before, after []byte
		context       int
		want          string
	}{
		"equal":            {spell("abc"), spell("abc"), 3, ""},
		"new file":         {nil, spell("ab"), 3, "@@ -0,0 +1,2 @@\n+a\n+b\n"},
		"emptied":          {spell("a"), nil, 3, "@@ -1 +0,0 @@\n-a\n"},
		"no context":       {spell("abc"), spell("abXc"), 0, "@@ -2,0 +3 @@\n+X\n"},
		"negative context": {spell("abc"), spell("ac"), -1, "@@ -2 +1,0 @@\n-b\n"},
		"endless context":  {spell("abc"), spell("XbY"), int(^uint(0) >> 1), "@@ -1,3 +1,3 @@\n-a\n+X\n b\n-c\n+Y\n"},
		"contexts touch":   {spell("abcd"), spell("XbcY"), 1, "@@ -1,4 +1,4 @@\n-a\n+X\n b\n c\n-d\n+Y\n"},
		"contexts apart":   {spell("abcde"), spell("XbcdY"), 1, "@@ -1,2 +1,2 @@\n-a\n+X\n b\n@@ -4,2 +4,2 @@\n d\n-e\n+Y\n"},
		"newline added":    {[]byte("a"), []byte("a\n"), 3, "@@ -1 +1 @@\n-a\n\\ No newline at end of file\n+a\n"},
		"open context":     {[]byte("a\nb"), []byte("X\nb"), 3, "@@ -1,2 +1,2 @@\n-a\n+X\n b\n\\ No newline at end of file\n"},
		"whole function": {
			[]byte("x\n\n/*\n * b\n */\nb\n"), []byte("x\n\n/*\n * a\n */\na\n\n/*\n * b\n */\nb\n"), 0,
			"@@ -2,0 +3,5 @@\n+/*\n+ * a\n+ */\n+a\n+\n",
		},
		"whole block": {
			[]byte("[\n  {\n    b\n  },\n]\n"), []byte("[\n  {\n    a\n  },\n  {\n    b\n  },\n]\n"), 0,
			"@@ -1,0 +2,3 @@\n+  {\n+    a\n+  },\n",
		},
	} {
		t.Run(name, func(t *testing.T) {
			expect.Equal(t, "patch", unified(t, Lines(c.before, c.after, LineOptions{}), UnifiedOptions{Context: c.context}), c.want)
		})
	}
}

func TestUnifiedHeader(t *testing.T) {
	options := UnifiedOptions{OldName: "a b", NewName: "c\n\"d"}
	expect.Equal(t, "patch", unified(t, Lines(nil, spell("a"), LineOptions{}), options), "--- a b\t\n+++ \"c\\012\\042d\"\n@@ -0,0 +1 @@\n+a\n")
	expect.Equal(t, "empty patch", unified(t, Lines(nil, nil, LineOptions{}), options), "")
}

type brokenWriter struct{ err error }

func (w brokenWriter) Write([]byte) (int, error) { return 0, w.err }

func TestUnifiedReportsAFailedWrite(t *testing.T) {
	full := errors.New("full")
	expect.Is(t, Lines(nil, spell("a"), LineOptions{}).WriteUnified(brokenWriter{full}, UnifiedOptions{}), full)
}

func TestWhitespace(t *testing.T) {
	// Each text first counts as equal to the original under the option that it is listed at.
	for first, text := range []string{KeepSpace: "a b\n", IgnoreSpaceAtEOL: "a b \r\n", IgnoreSpaceChange: "a \t b", IgnoreAllSpace: " ab\n", 4: "a c\n"} {
		for option := KeepSpace; option <= IgnoreAllSpace; option++ {
			equal := len(Lines([]byte("a b\n"), []byte(text), LineOptions{Whitespace: option}).Edits) == 0
			if equal != (int(option) >= first) {
				t.Errorf("%q under option %d: equal is %v", text, option, equal)
			}
		}
	}
}

func TestHistogramHoldsOnToRareLines(t *testing.T) {
	before, after := spell("U}}}"), spell("}}}U")
	_, kept := Lines(before, after, LineOptions{}).Origin(3)
	expect.Equal(t, "kept by Myers", kept, false)
	_, kept = Lines(before, after, LineOptions{Algorithm: Histogram}).Origin(3)
	expect.Equal(t, "kept by Histogram", kept, true)
}

func commonLength(a, b string) int {
	row := make([]int, len(b)+1)
	for i := range a {
		above := slices.Clone(row)
		for j := range b {
			if row[j+1] = max(row[j], above[j+1]); a[i] == b[j] {
				row[j+1] = above[j] + 1
			}
		}
	}
	return row[len(b)]
}

func TestPatchesAreSoundAndMyersIsShortest(t *testing.T) {
	letters := rapid.StringMatching(`[a-c]{0,30}[a-h]{0,30}`)
	rapid.Check(t, func(t *rapid.T) {
		before, after := letters.Draw(t, "before"), letters.Draw(t, "after")
		for _, algorithm := range []Algorithm{Myers, Histogram} {
			p := Lines(spell(before), spell(after), LineOptions{Algorithm: algorithm})
			patched := slices.Clone(p.Old)
			for i, edit := range slices.Backward(p.Edits) {
				expect.Equal(t, "edits are apart", i == 0 || p.Edits[i-1].Old.End < edit.Old.Start, true)
				patched = slices.Replace(patched, edit.Old.Start, edit.Old.End, p.New[edit.New.Start:edit.New.End]...)
			}
			expect.Bytes(t, "patched text", bytes.Join(patched, nil), spell(after))

			kept, last := 0, -1
			for line := range after {
				if old, ok := p.Origin(line); ok {
					expect.Equal(t, "origin is later and equal", old > last && before[old] == after[line], true)
					kept, last = kept+1, old
				}
			}
			if algorithm == Myers {
				expect.Equal(t, "lines kept", kept, commonLength(before, after))
			}
		}
	})
}

func unchangedSymbols(s sequence) (kept []symbol) {
	for i, line := range s.symbols {
		if !s.changed[i] {
			kept = append(kept, line)
		}
	}
	return kept
}

func TestAlignmentIsSoundWithNoBudget(t *testing.T) {
	symbols := rapid.Custom(func(t *rapid.T) []symbol {
		length := rapid.IntRange(0, 400).Draw(t, "length")
		return rapid.SliceOfN(rapid.Int32Range(0, 9), length, length).Draw(t, "symbols")
	})
	rapid.Check(t, func(t *rapid.T) {
		a := alignWithin(symbols.Draw(t, "before"), symbols.Draw(t, "after"), Myers, 0)
		expect.Equal(t, "unchanged lines", unchangedSymbols(a.old), unchangedSymbols(a.new))
	})
}

func TestWorkIsLinearOnHardInputs(t *testing.T) {
	const lines, budget = 40_000, 1 << 20
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		before, after func(i symbol) symbol
		minKept       int
	}{
		"noise":        {func(symbol) symbol { return random.Int32N(2) }, func(symbol) symbol { return random.Int32N(2) }, lines * 3 / 4},
		"reversed":     {func(i symbol) symbol { return i }, func(i symbol) symbol { return lines - i }, 0},
		"swapped":      {func(i symbol) symbol { return i }, func(i symbol) symbol { return i ^ 1 }, lines * 49 / 100},
		"every second": {func(i symbol) symbol { return i }, func(i symbol) symbol { return i + i%2*lines }, lines / 2},
		"periods":      {func(i symbol) symbol { return i % 700 }, func(i symbol) symbol { return i % 701 }, lines * 9 / 10},
		"long runs":    {func(i symbol) symbol { return i / 100 % 2 }, func(i symbol) symbol { return i / 99 % 2 }, lines * 9 / 10},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after []symbol
			for i := range symbol(lines) {
				before, after = append(before, c.before(i)), append(after, c.after(i))
			}
			for _, algorithm := range []Algorithm{Myers, Histogram} {
				a := alignWithin(before, after, algorithm, budget)
				expect.AtMost(t, "steps", a.steps, budget+4*minDistance*2*lines)
				expect.Equal(t, "unchanged lines", unchangedSymbols(a.old), unchangedSymbols(a.new))
				expect.AtMost(t, "lines changed", lines-len(unchangedSymbols(a.old)), lines-c.minKept)
			}
		})
	}
}
