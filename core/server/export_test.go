package server

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/host"
	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/internal/wire"
	"github.com/lorebridge/lorebridge/core/internal/wire/pb"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Patience replaces the gate's.
const Patience = 20 * time.Millisecond

func init() { patience, recheckAfter, handshakeTime = Patience, 0, 3*time.Second }

// Methods returns the full names of the gRPC methods that the server has registered.
func (s *Server) Methods() (names []string) {
	for service, info := range s.grpc.GetServiceInfo() {
		for _, method := range info.Methods {
			names = append(names, "/"+service+"/"+method.Name)
		}
	}
	return names
}

func (s *Server) Routes() []string { return slices.Collect(maps.Keys(s.routes())) }

func Opcodes() []wire.Op { return slices.Collect(maps.Keys(quicCommands)) }

// Occupy takes all of the gate's places.
func (s *Server) Occupy() (release func()) {
	for range cap(s.gate) {
		s.gate <- struct{}{}
	}
	return func() {
		for range cap(s.gate) {
			<-s.gate
		}
	}
}

// Publish sends an empty event to a repository's subscribers.
func (s *Server) Publish(id storage.ID) { s.events.publish(id, &pb.Event{}) }

// Keys flushes the fragments, and returns all mutable keys of some partitions.
func (s *Server) Keys(ctx context.Context, partitions ...storage.ID) (map[storage.Key]storage.Hash, error) {
	if err := s.host.Repository(storage.ID{}).Flush(ctx); err != nil {
		return nil, err
	}
	all := map[storage.Key]storage.Hash{}
	return all, s.host.Keys.View(ctx, func(keys storage.KeyReader) error {
		for _, id := range partitions {
			for _, keyType := range []storage.KeyType{0, 1, 2, 3, 4, 5, 6, 7, 0x80, 0x81, 0x82} {
				values, err := keys.List(id, keyType)
				if err != nil {
					return err
				}
				for name, value := range values {
					all[storage.Key{Partition: id, Type: keyType, Name: name}] = value
				}
			}
		}
		return nil
	})
}

// Faults makes a server's fragment store fail.
type Faults struct {
	host.Fragments
	Flush atomic.Pointer[error]
	// Damaged is the hash of a fragment that cannot be read.
	Damaged atomic.Pointer[storage.Hash]
}

// InjectFaults must be called before the first request.
func (s *Server) InjectFaults() *Faults {
	defer s.Occupy()() // Orders this write before the requests' reads.
	f := &Faults{Fragments: s.host.Fragments}
	s.host.Fragments = f
	return f
}

func (f *Faults) Partition(id storage.ID) packed.Store { return faulty{f.Fragments.Partition(id), f} }

type faulty struct {
	packed.Store
	faults *Faults
}

func (f faulty) Flush(ctx context.Context) error {
	if err := f.faults.Flush.Load(); err != nil {
		return *err
	}
	return f.Store.Flush(ctx)
}

func (f faulty) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if hash := f.faults.Damaged.Load(); hash != nil && *hash == address.Hash {
		return storage.Fragment{}, storage.Corruptf("/private/path is damaged")
	}
	return f.Store.Get(ctx, address)
}
