package chunking_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/chunking"
	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestTheLastRuleThatMatchesChoosesTheChunking(t *testing.T) {
	policy, problems := chunking.ParsePolicy("policy", []byte(
		"\ufeff# Packs\r\n*.{pak,iso}\tfixed 64K\r\n\r\n/data/  FastCDC 4096 16KiB 64k\n/data/*.wav lore\ntake 2 fixed 1K\n"))
	expect.Equal(t, "problems", len(problems), 0)
	for path, want := range map[string]string{
		"a.pak": "fixed 65536", "/deep/down/B.ISO": "fixed 64K", "data/a.pak": "fastcdc 4K 16K 64K", "data/more/a.wav": "fastcdc 4K 16K 64K",
		"data/a.wav": "lore", "other/data/a": "lore", "a.pak.txt": "lore", "": "lore", "take 2": "fixed 1024",
	} {
		if got := policy.For(path); got != expect.Value(storage.ParseChunking(want))(t) {
			t.Errorf("%q gets %v, want %s", path, got, want)
		}
	}
}

func TestABadRuleIsReportedAndLeavesTheOthers(t *testing.T) {
	for line, want := range map[string]string{
		"*.pak": "a pattern", "fixed 64K": "a pattern", "64": "a pattern", "!*.pak lore": `no "!"`, "*.pak fixed": "fixed SIZE", "*.pak rabin 4K": `"rabin 4K"`,
		"*.pak lore 4K": "fixed SIZE", "*.pak fixed 1M": `"1m" is not a size`, "*.pak fixed 257K": "must be from", "*.pak fixed 4194305K": "must be from",
		"*.pak fixed 0": "must be from", "*.pak fastcdc 8K 4K 16K": "must rise", "*.{pak lore": "not closed",
	} {
		policy, problems := chunking.ParsePolicy("policy", []byte("*.pak fixed 8K\n"+line))
		if got := fmt.Sprint(problems); len(problems) != 1 || !strings.HasPrefix(got, "[policy:2: ") || !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", line, got, want)
		}
		expect.Equal(t, "the other rule holds", policy.For("a.pak") == expect.Value(storage.ParseChunking("fixed 8K"))(t), true)
	}
}
