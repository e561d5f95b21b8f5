package diff

import (
	"bytes"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func write(t *testing.T, store storage.Immutable, data []byte, leafSize int) storage.Address {
	t.Helper()
	options := storage.WriteOptions{Chunking: expect.Value(storage.FixedChunking(leafSize))(t)}
	return storage.Address{Hash: expect.Value(storage.WriteBytes(ctx, store, data, options))(t)}
}

func TestReadText(t *testing.T) {
	const leafSize = 16 << 10
	filler := func(n int) []byte { return bytes.Repeat([]byte("x"), n) }
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"empty":     {nil, nil},
		"not UTF-8": {[]byte("gr\xFCn"), nil},
		"early NUL": {append(append(filler(7999), 0), filler(1<<20)...), ErrBinary},
		"late NUL":  {append(append(filler(8000), 0), filler(1<<20)...), nil},
		"too large": {filler(MaxTextSize + 1), ErrTooLarge},
	} {
		t.Run(name, func(t *testing.T) {
			store := storetest.NewMemory()
			content := expect.Value(storage.Open(ctx, store, write(t, store, c.data, leafSize)))(t)
			store.TakeWork()
			text, err := ReadText(ctx, content)
			if expect.Is(t, err, c.want); err == nil {
				expect.Bytes(t, "text", text, c.data)
			} else {
				expect.AtMost(t, "bytes read", store.TakeWork().GetBytes, leafSize)
			}
		})
	}
}

func TestSameContentSeesThroughChunking(t *testing.T) {
	store, data := storetest.NewMemory(), bytes.Repeat([]byte("0123456"), 20_000)
	original := write(t, store, data, 4096)
	same := func(other []byte) bool {
		return expect.Value(SameContent(ctx, store, original, write(t, store, other, 5000)))(t)
	}
	expect.Equal(t, "the same bytes", same(data), true)
	expect.Equal(t, "a prefix", same(data[:len(data)-1]), false)
	expect.Equal(t, "another last byte", same(append(bytes.Clone(data[:len(data)-1]), 'x')), false)
	store.TakeWork()
	expect.Equal(t, "another first byte", same(append([]byte("x"), data[1:]...)), false)
	expect.AtMost(t, "bytes read", store.TakeWork().GetBytes, len(data)/4)
}
