package client

import (
	"context"
	"fmt"
	"sync"

	"google.golang.org/grpc/codes"

	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Partitions is a server's storage, used without repositories.
type Partitions struct {
	server *Server
	mu     sync.Mutex
	opened map[storage.ID]*Partition
}

// Partitions returns the server's storage. Closing that closes the server.
func (s *Server) Partitions() *Partitions {
	return &Partitions{server: s, opened: map[storage.ID]*Partition{}}
}

// Partition returns one, which need not hold anything.
func (all *Partitions) Partition(id storage.ID) *Partition {
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.opened[id] == nil {
		r := all.server.attach(&pb.RepositoryReply{Repository: &pb.Repository{Id: id[:]}}, nil).(opened).r
		service := pb.NewStorageServiceClient(all.server.storage)
		all.opened[id] = &Partition{r, service, newPipe(r, service.Copy, func(m *pb.CopyReply) (*pb.Address, *pb.ItemStatus) {
			return m.GetSource(), m.GetStatus()
		})}
	}
	return all.opened[id]
}

// Close ends the connection.
func (all *Partitions) Close() error {
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, p := range all.opened {
		p.r.end()
		p.r.transport.close()
	}
	return all.server.Close()
}

// Partition is a storage.Immutable, with untyped keys. Each call is one request of the plain
// protocol, which waits for its answer. So, unlike a repository, it remembers neither
// fragments nor failures, and can stay open for long.
type Partition struct {
	r       *repository
	service pb.StorageServiceClient
	copies  *pipe[pb.CopyRequest, pb.CopyReply]
}

// Get implements storage.Immutable.
func (p *Partition) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	got, err := p.r.fetch(ctx, address, false)
	return got.checked, err
}

// Describe returns the header with which a fragment would be sent.
func (p *Partition) Describe(ctx context.Context, address storage.Address) (header storage.Header, err error) {
	err = p.r.request(ctx, address, func() (err error) {
		header, err = p.r.transport.describe(ctx, address)
		return err
	})
	return header, err
}

// Stat implements storage.Immutable.
func (p *Partition) Stat(ctx context.Context, address storage.Address) (storage.Flags, uint64, error) {
	header, err := p.Describe(ctx, address)
	return header.Flags & (storage.FlagList | storage.FlagCachePriority | storage.FlagRevisionState), header.ContentSize, err
}

// Put implements storage.Immutable.
func (p *Partition) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, _ storage.Hash) error {
	address := storage.Address{Hash: fragment.Hash(), Context: context}
	header, payload := fragment.Encode()
	return p.r.request(ctx, address, func() error { return p.r.transport.put(ctx, address, header, payload) })
}

// Copy implements storage.Immutable.
func (p *Partition) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	if _, err := p.Describe(ctx, from); err != nil {
		return err
	}
	return p.CopyFrom(ctx, p.r.id, from, to)
}

// CopyFrom is Copy from any partition that the user may read. A zero context stands for any.
func (p *Partition) CopyFrom(ctx context.Context, source storage.ID, from storage.Address, to storage.ID) error {
	return p.r.request(ctx, from, func() error {
		_, err := p.copies.ask(ctx, from, &pb.CopyRequest{SourceRepository: source[:], Source: wire.AddressMessage(from), TargetContext: to[:]})
		return err
	})
}

// Query implements storage.Immutable.
func (p *Partition) Query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	return p.r.query(ctx, addresses)
}

// Flush implements storage.Immutable. A server answers a put when it has the fragment for good.
func (*Partition) Flush(context.Context) error { return nil }

// Obliterate erases some content. It fails with storage.ErrNotFound if there never was any.
func (p *Partition) Obliterate(ctx context.Context, address storage.Address) error {
	return p.r.obliterate(ctx, address)
}

// IsRepository reports whether the partition is that of a repository which the user may read.
func (p *Partition) IsRepository(ctx context.Context) (bool, error) {
	e := p.r.server.repositories
	_, err := call(ctx, e, pb.NewRepositoryServiceClient(e).RepositoryGet, &pb.ByIdOrName{Query: &pb.ByIdOrName_Id{Id: p.r.id[:]}})
	if wire.Code(err) == codes.NotFound {
		return false, nil
	}
	return err == nil, err
}

// LoadKey returns zero for a key that is not set.
func (p *Partition) LoadKey(ctx context.Context, name storage.Hash) (storage.Hash, error) {
	reply, err := call(p.r.named(ctx), p.r.server.storage, p.service.MutableLoad, &pb.MutableLoadRequest{Key: name[:]})
	if wire.Code(err) == codes.NotFound {
		err = nil
	}
	return wire.Hash(reply.GetValue()), err
}

// StoreKey sets a key, or with zero deletes it.
func (p *Partition) StoreKey(ctx context.Context, name, value storage.Hash) error {
	_, err := call(p.r.named(ctx), p.r.server.storage, p.service.MutableStore, &pb.MutableStoreRequest{Key: name[:], Value: value[:]})
	return err
}

// SwapKey is storage.CompareAndSwap. If an answer is lost, the next attempt finds value.
func (p *Partition) SwapKey(ctx context.Context, name, expected, value storage.Hash) (storage.Hash, error) {
	request := &pb.MutableSwapRequest{Key: name[:], Expected: expected[:], Value: value[:]}
	reply, err := call(p.r.named(ctx), p.r.server.storage, p.service.MutableCompareAndSwap, request)
	return wire.Hash(reply.GetValue()), err
}

// ListKeys fails with storage.ErrUnsupported.
func (*Partition) ListKeys(context.Context) (map[storage.Hash]storage.Hash, error) {
	return nil, fmt.Errorf("%w: Lore's protocol cannot list the keys of a server", storage.ErrUnsupported)
}
