package memstore_test

import (
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/memstore"
	"github.com/lorebridge/lorebridge/core/internal/storetest"
	"github.com/lorebridge/lorebridge/core/storage"
)

func TestFragments(t *testing.T) {
	storetest.RunImmutable(t, func(*testing.T) storetest.OpenImmutable {
		fragments := memstore.NewFragments()
		return func() storage.Immutable { return fragments.Partition(storage.ID{1}) }
	})
}

func TestKeys(t *testing.T) {
	storetest.RunMutable(t, func(*testing.T) storetest.OpenMutable {
		keys := memstore.NewKeys()
		return func() storage.Mutable { return keys }
	})
}
