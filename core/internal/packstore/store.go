package packstore

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/lorebridge/lorebridge/core/internal/packed"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	defaultPackLimit = 1 << 30
	// batchLimit bounds the index entries that wait in memory for a flush.
	batchLimit = 1 << 17
)

// Mode says who else uses a store, and what must survive.
type Mode int

// The modes of a store.
const (
	// Shared stores are used by any number of processes.
	Shared Mode = iota
	// Sole stores have one user, who need not tell others what it wrote. Flush only
	// syncs the pack, and leaves the index to a later publication or to recovery.
	Sole
	// Scratch stores have one user and are thrown away afterwards. Packed fragments
	// are checked when they are read, not when they are put.
	Scratch
)

// Store is a directory of packs and indexes. It is safe for concurrent use.
type Store struct {
	mode      Mode
	packs     packFiles
	packLimit uint32
	decoded   decodedCache

	// now gives the time of a record.
	now   func() uint64
	turns turns

	// syncing is held, before mu, by the one caller that waits for the disk.
	syncing sync.Mutex
	// mu guards the rest, and keeps mapped indexes alive while they are read. Readers hold it
	// for long, so adding a record only shares it, and holds tail as well to change pending
	// and the appender's bytes.
	mu       sync.RWMutex
	tail     sync.Mutex
	catalog  catalog
	pending  batch
	appender *appender // nil until the first write
	// salvaged holds entries that recovery found but could not publish.
	salvaged batch
	era      uint64
	// standIns remembers what findStandIn found.
	standIns sync.Map
	// audited is set once the indexes have been checked in full.
	audited bool
	// watch is nil unless the store is only for measuring.
	watch func(Appended)
}

// Open opens the store in a directory, creating it if needed, and indexes
// whatever a crash left behind.
func Open(ctx context.Context, dir string) (*Store, error) { return Shared.Open(ctx, dir) }

// Open is the package's Open for a mode.
func (mode Mode) Open(ctx context.Context, dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	s := &Store{
		mode:      mode,
		packs:     packFiles{dir: dir, files: map[uint32]*os.File{}},
		packLimit: defaultPackLimit,
		decoded:   newDecodedCache(),
		now:       func() uint64 { return uint64(max(time.Now().Unix(), 1)) },
		turns:     turns{slots: semaphore.NewWeighted(allSlots)},
		catalog:   catalog{dir: dir, damaged: map[string]bool{}},
	}
	if err := s.recover(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.era = s.findEra()
	return s, nil
}

// Dir returns the directory that the store was opened in.
func (s *Store) Dir() string { return s.packs.dir }

// Partition returns the part of the store that belongs to one repository.
func (s *Store) Partition(id storage.ID) packed.Store { return partition{s, id} }

// Close flushes the store and releases its files.
func (s *Store) Close() error {
	defer s.turns.endLease()
	s.mu.Lock()
	defer s.mu.Unlock()
	var err error
	if s.mode != Scratch {
		err = s.flush(context.Background())
	}
	if s.appender != nil {
		err = errors.Join(err, s.appender.close())
		s.appender, s.pending = nil, batch{}
	}
	return errors.Join(err, s.catalog.close(), s.packs.close())
}

// find returns the closest record for a key. The caller holds mu.
func (s *Store) find(k key) match {
	var m match
	s.tail.Lock()
	s.pending.find(&k, &m)
	s.tail.Unlock()
	s.salvaged.find(&k, &m)
	s.catalog.find(&k, &m)
	return m
}

// eachEntry visits every entry. Of those with one key, the last is the one that find gives.
// The caller holds mu.
func (s *Store) eachEntry(visit func(key, location)) {
	for _, p := range s.catalog.indexes {
		for i := p.count() - 1; i >= 0; i-- {
			visit(p.key(i), p.location(i))
		}
	}
	s.tail.Lock()
	defer s.tail.Unlock()
	for _, b := range []*batch{&s.salvaged, &s.pending} {
		for _, e := range b.entries {
			visit(e.key, e.location)
		}
	}
}

// Has reports whether a partition holds an address, as far as this process has seen.
// Unlike a query, it never looks at the directory; see Refresh.
func (s *Store) Has(id storage.ID, address storage.Address) bool {
	return s.Presence(id, address) == storage.Present
}

// Presence is Has with the whole answer.
func (s *Store) Presence(id storage.ID, address storage.Address) storage.Presence {
	found, _ := partition{s, id}.query([]storage.Address{address})
	return found[0]
}

// Refresh takes up what other processes have flushed.
func (s *Store) Refresh(ctx context.Context) error {
	if s.mode != Shared {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forgetReplacedSalvage()
	return s.catalog.refresh(ctx)
}

// flush publishes the pending records. The caller holds mu alone.
func (s *Store) flush(ctx context.Context) error {
	a := s.appender
	if a == nil || a.end() == a.indexed {
		return nil
	}
	settle := a.sync
	if s.mode == Scratch {
		settle = a.drain
	}
	if err := settle(); err != nil {
		return err
	}
	s.pending.extents = []extent{{pack: a.pack, start: a.indexed, end: a.end()}}
	if err := s.catalog.publish(ctx, s.pending.index()); err != nil {
		return err
	}
	s.pending, a.indexed = batch{}, a.end()
	return nil
}

// partition implements packed.Store.
type partition struct {
	store *Store
	id    storage.ID
}

func (p partition) key(address storage.Address) key {
	return key{address.Hash, scope{p.id, address.Context}}
}

func (p partition) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	var found decoded
	err := p.store.read(ctx, p.key(address), func(at location) (err error) {
		found, err = p.store.load(at, address.Hash)
		return err
	})
	return found.Fragment, err
}

func (p partition) Stat(ctx context.Context, address storage.Address) (flags storage.Flags, size uint64, err error) {
	err = p.store.read(ctx, p.key(address), func(at location) error {
		r, err := p.store.header(at)
		flags, size = r.flags, r.contentSize
		return err
	})
	return flags, size, err
}

func (p partition) Put(ctx context.Context, fragment storage.Fragment, context storage.ID, similar storage.Hash) error {
	leave, err := p.enter(ctx)
	if err != nil {
		return err
	}
	defer leave()
	return p.store.put(ctx, fragment, scope{p.id, context}, similar)
}

func (p partition) enter(ctx context.Context) (leave func(), err error) {
	if p.id == ownPartition {
		return nil, fmt.Errorf("%w: the partition %s is reserved", storage.ErrUnsupported, p.id)
	}
	return p.store.enter(ctx)
}

func (p partition) Copy(ctx context.Context, from storage.Address, to storage.ID) error {
	fragment, err := p.Get(ctx, from)
	if err != nil {
		return err
	}
	return p.Put(ctx, fragment, to, storage.Hash{})
}

func (p partition) Query(ctx context.Context, addresses []storage.Address) ([]storage.Presence, error) {
	found, all := p.query(addresses)
	if !all && p.store.mode == Shared {
		if err := p.store.Refresh(ctx); err != nil {
			return nil, err
		}
		found, _ = p.query(addresses)
	}
	return found, nil
}

func (p partition) query(addresses []storage.Address) (found []storage.Presence, all bool) {
	p.store.mu.RLock()
	defer p.store.mu.RUnlock()
	found, all = make([]storage.Presence, len(addresses)), true
	for i, address := range addresses {
		switch closeness := p.store.find(p.key(address)).closeness; {
		case p.store.isErased(p.key(address)):
			found[i] = storage.Obliterated
		case closeness == exactMatch:
			found[i] = storage.Present
		case closeness == samePartition:
			found[i], all = storage.InOtherContext, false
		default:
			all = false
		}
	}
	return found, all
}

func (p partition) Flush(ctx context.Context) error {
	if p.store.mode != Shared {
		return p.store.sync()
	}
	// Readers go on during this wait for the disk, which leaves little for the next.
	if err := p.store.sync(); err != nil {
		return err
	}
	p.store.mu.Lock()
	defer p.store.mu.Unlock()
	return p.store.flush(ctx)
}
