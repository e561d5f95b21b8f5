package workdir

import (
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestSafeNames(t *testing.T) {
	for _, name := range []string{
		"", ".", "..", "a/b", `a\b`, "a\x00", "\xff", strings.Repeat("a", 256),
		".lore", ".LoRe", ".urc", ".git", ".git.", ".git ", ".git:stream", "GIT~1", "lore~2", "\u200c.git", ".gi\ufefft",
	} {
		expect.Equal(t, name, IsSafe(name), false)
	}
	for _, name := range []string{"git", "lore", ".gitignore", ".loreignore", ".github", "git~one", "a.git", "..a", strings.Repeat("a", 255)} {
		expect.Equal(t, name, IsSafe(name), true)
	}
}
