package edges

import (
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func TestFormat(t *testing.T) {
	const stored = "pedf\x01\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00" +
		"\x03\x00\x00\x00\x00\x00\x00\x00" +
		"\x00\x01\x00\x00\x02\x00\x00\x00\x03\x00art\x00\x02\x00ui"
	expect.Equal(t, "bytes", string(List{256: {"ui", "art"}, 3: nil}.encode()), stored)
	list, _ := decode([]byte(stored))
	expect.Equal(t, "list", list, List{3: nil, 256: {"art", "ui"}})
	for length := range len(stored) {
		_, ok := decode([]byte(stored[:length]))
		expect.Equal(t, "a cut list is valid", ok, false)
	}
}
