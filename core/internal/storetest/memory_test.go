package storetest

import (
	"testing"

	"github.com/lorebridge/lorebridge/core/storage"
)

func TestMemoryConforms(t *testing.T) {
	RunImmutable(t, func(*testing.T) OpenImmutable {
		store := NewMemory()
		return func() storage.Immutable { return store }
	})
}
