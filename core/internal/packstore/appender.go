package packstore

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	writeBufferSize = 256 << 10
	// writebackSize is how much may gather before the disk is set to work on it.
	writebackSize = 4 << 20
)

// appender adds records to the pack that this process has locked.
type appender struct {
	pack   uint32
	file   *os.File
	unlock disk.Unlock
	// Bytes before indexed are in an index, bytes before written are in the file,
	// and buffer holds the rest.
	indexed, written uint32
	buffer           []byte
	// Bytes before synced are durable, even if they are in no index.
	synced uint32
	// These are of the last record.
	partition storage.ID
	time      uint64
	// If the pack will be synced, bytes before started are on their way to the disk.
	willSync bool
	started  uint32
	// syncErr is kept because a system may drop the pages of a failed sync and
	// report the next one as a success.
	syncErr error
	// inSync guards fileErr, from which syncErr is set.
	inSync  sync.Mutex
	fileErr error
}

func (a *appender) end() uint32 { return a.written + uint32(len(a.buffer)) }

func (a *appender) isFull(limit uint32) bool { return a.end() >= limit && a.end() > firstRecordAt }

// add appends a record, whose base, if it has one, is at base. After an error
// nothing was added, and the call may be repeated.
func (a *appender) add(r record, base location) (location, error) {
	if len(a.buffer) >= writeBufferSize {
		if err := a.drain(); err != nil {
			return location{}, err
		}
	}
	at := location{a.pack, a.end()}
	if r.kind != kindWhole && base.pack == a.pack {
		r.baseDistance = uint64(at.offset - base.offset)
	}
	r.hasPartition = at.offset == a.indexed || r.scope.partition != a.partition
	if r.written == a.time && at.offset != a.indexed {
		r.written = 0
	} else {
		a.time = r.written
	}
	a.buffer, a.partition = r.append(a.buffer), r.scope.partition
	return at, nil
}

func (a *appender) drain() error {
	if _, err := a.file.WriteAt(a.buffer, int64(a.written)); err != nil {
		return err
	}
	a.written, a.buffer = a.end(), a.buffer[:0]
	if a.willSync && a.written-a.started >= writebackSize {
		disk.StartWriteback(a.file, int64(a.started), int64(a.written-a.started))
		a.started = a.written
	}
	return nil
}

func (a *appender) sync() error {
	if err := a.drain(); err != nil {
		return err
	}
	if a.syncErr == nil && a.synced < a.written {
		a.syncErr = a.syncFile()
	}
	return a.syncErr
}

// syncFile makes callers take turns, since a system reports a failure to only one of them.
func (a *appender) syncFile() error {
	a.inSync.Lock()
	defer a.inSync.Unlock()
	if a.fileErr == nil {
		a.fileErr = a.file.Sync()
	}
	return a.fileErr
}

func (a *appender) close() error {
	defer a.unlock()
	return a.file.Close()
}

// releasePack publishes the pending records and gives up the pack. The caller holds mu alone.
func (s *Store) releasePack(ctx context.Context) error {
	if err := s.flush(ctx); err != nil || s.appender == nil {
		return err
	}
	a := s.appender
	s.appender = nil
	return a.close()
}

// claimPack locks a pack with room in it, or a new one if there is none.
func (s *Store) claimPack(ctx context.Context) (*appender, error) {
	packs, err := s.packs.list()
	if err != nil {
		return nil, err
	}
	next := uint32(1)
	for _, pack := range packs {
		if size, err := s.packs.size(pack); err == nil && size < s.packLimit {
			if a, err := s.tryPack(ctx, pack, 0); a != nil || err != nil && !errors.Is(err, fs.ErrPermission) {
				return a, err
			}
		}
		next = pack + 1
	}
	// The number of a pack that was lost is not used again: indexes still name it.
	for _, e := range s.catalog.extents() {
		next = max(next, e.pack+1)
	}
	for ; ; next++ {
		if a, err := s.tryPack(ctx, next, os.O_CREATE); a != nil || err != nil {
			return a, err
		}
	}
}

// tryPack returns nil if a pack is in use, is of another version, or does not end
// where its index does.
func (s *Store) tryPack(ctx context.Context, pack uint32, create int) (claimed *appender, err error) {
	unlock, err := disk.TryLock(s.packs.lockPath(pack))
	if unlock == nil {
		return nil, err
	}
	file, err := os.OpenFile(s.packs.path(pack), os.O_WRONLY|create, 0o666)
	if err != nil {
		unlock()
		return nil, err
	}
	a := &appender{pack: pack, file: file, unlock: unlock, willSync: s.mode != Scratch}
	defer func() {
		if claimed == nil {
			err = errors.Join(err, a.close())
		}
	}()
	if err := s.catalog.refresh(ctx); err != nil {
		return nil, err
	}
	if a.written, err = s.packs.size(pack); err != nil {
		return nil, err
	}
	if _, err := s.packs.open(pack); errors.Is(err, storage.ErrUnsupported) {
		return nil, nil
	}
	a.indexed = firstRecordAt
	for _, e := range s.catalog.extents() {
		if e.pack == pack {
			if e.torn || e.start != firstRecordAt {
				return nil, nil
			}
			a.indexed = e.end
		}
	}
	if a.written == 0 {
		a.buffer = []byte(packHeader)
	}
	if a.end() != a.indexed {
		return nil, nil
	}
	return a, nil
}
