package diff

import (
	"bytes"
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/storage"
)

// MaxTextSize is the most bytes that are compared by line.
const MaxTextSize = 32 << 20

const sniffLength = 8000

// The reasons why content is not compared by line.
var (
	ErrBinary   = errors.New("the content is binary")
	ErrTooLarge = errors.New("the content is too large to compare by line")
)

// IsBinary reports whether content has a NUL among its first 8000 bytes.
func IsBinary(content []byte) bool {
	return bytes.IndexByte(content[:min(len(content), sniffLength)], 0) >= 0
}

// ReadText loads content to be compared by line. It fails with ErrBinary or
// ErrTooLarge having read no more than the start.
func ReadText(ctx context.Context, content *storage.Content) ([]byte, error) {
	return ReadFor(ctx, Text{}, content)
}

// ReadFor is ReadText with the limit of some driver.
func ReadFor(ctx context.Context, driver Driver, content *storage.Content) ([]byte, error) {
	var text bytes.Buffer
	start := min(content.Size(), sniffLength)
	switch err := content.WriteRange(ctx, &text, 0, start); {
	case err != nil:
		return nil, err
	case IsBinary(text.Bytes()):
		return nil, ErrBinary
	case content.Size() > driver.MaxSize():
		return nil, ErrTooLarge
	}
	text.Grow(int(content.Size() - start))
	if err := content.WriteRange(ctx, &text, start, content.Size()-start); err != nil {
		return nil, err
	}
	return text.Bytes(), nil
}

// SameContent reports whether two addresses hold equal bytes, which have different
// hashes if they were cut differently. It reads up to the first difference. What was
// obliterated equals only itself.
func SameContent(ctx context.Context, store storage.Immutable, a, b storage.Address) (bool, error) {
	if a.Hash == b.Hash {
		return true, nil
	}
	first, err := storage.Open(ctx, store, a)
	var second *storage.Content
	if err == nil {
		second, err = storage.Open(ctx, store, b)
	}
	if errors.Is(err, storage.ErrObliterated) {
		return false, nil
	} else if err != nil || first.Size() != second.Size() {
		return false, err
	}
	var x, y bytes.Buffer
	for offset := int64(0); offset < first.Size(); {
		// Reads grow, so that an early difference is cheap and few leaves are fetched twice.
		length := min(max(offset, sniffLength), 4<<20, first.Size()-offset)
		x.Reset()
		y.Reset()
		if err := first.WriteRange(ctx, &x, offset, length); err != nil {
			return false, err
		}
		if err := second.WriteRange(ctx, &y, offset, length); err != nil || !bytes.Equal(x.Bytes(), y.Bytes()) {
			return false, err
		}
		offset += length
	}
	return true, nil
}
