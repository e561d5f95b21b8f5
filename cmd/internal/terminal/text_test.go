package terminal

import (
	"math"
	"testing"
	"time"
)

func TestText(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Size(1023), "1023 B"},
		{Size(1024), "1.0 KiB"},
		{Size(1<<20 - 1), "1.0 MiB"},
		{Size(3 << 29), "1.5 GiB"},
		{Size(math.MaxInt64), "8.0 EiB"},
		{Duration(1240 * time.Millisecond), "1.2s"},
		{Duration(61400 * time.Millisecond), "1m1s"},
		{Count(0, "ref"), "0 refs"},
		{Count(1, "ref"), "1 ref"},
		{Printable("größe \ufffd\n\t"), "größe \ufffd\n\t"},
		{Printable("caf\xe9 \x1b[A\r\u009b"), `caf\xe9 \x1b[A\x0d\xc2\x9b`},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
