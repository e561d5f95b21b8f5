package blobstore

import (
	"context"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/storage"
)

// site is a place that holds partitions: memory, a directory or a server.
type site interface {
	partition(id storage.ID) side
	Close() error
}

// side is one partition at one site.
type side interface {
	storage.Immutable
	// Describe returns the header with which a fragment travels.
	Describe(ctx context.Context, address storage.Address) (storage.Header, error)
	// CopyFrom is Copy from any partition of the site. A zero context may stand for any.
	CopyFrom(ctx context.Context, source storage.ID, from storage.Address, to storage.ID) error
	// Obliterate may fail with storage.ErrNotFound if there is no such content.
	Obliterate(ctx context.Context, address storage.Address) error
	IsRepository(ctx context.Context) (bool, error)

	LoadKey(ctx context.Context, name storage.Hash) (storage.Hash, error)
	StoreKey(ctx context.Context, name, value storage.Hash) error
	SwapKey(ctx context.Context, name, expected, value storage.Hash) (previous storage.Hash, err error)
	ListKeys(ctx context.Context) (map[storage.Hash]storage.Hash, error)
}

type server struct{ *client.Partitions }

func (s server) partition(id storage.ID) side { return s.Partition(id) }

func openRemote(ctx context.Context, options Options) (site, error) {
	if !connect.IsServer(options.Remote) {
		return openRemoteDirectory(ctx, options.Remote)
	}
	partitions, err := options.Connect.Partitions(ctx, options.Remote)
	if err != nil {
		return nil, err
	}
	return server{partitions}, nil
}
