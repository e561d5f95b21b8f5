// Package kv shares one Pebble database among processes. Pebble admits a single
// process at a time, so the database is opened for one transaction and closed
// again, under a lock that readers share and others wait for.
package kv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/storage"
)

// flushThreshold is the size of batch that is moved out of the log at once, so
// that later readers need not replay it.
const flushThreshold = 64 << 10

// DB is the directory of a database. The first update creates it.
type DB string

// Tx reads, and within Update writes, the keys of a database.
type Tx struct {
	reader pebble.Reader // nil if there is no database yet
	batch  *pebble.Batch
}

// View calls read with a consistent view. It writes nothing.
func (d DB) View(ctx context.Context, read func(*Tx) error) (err error) {
	tx, release, err := d.Begin(ctx)
	if err != nil {
		return err
	}
	defer release()
	defer d.explain(&err)
	return read(tx)
}

// Begin is View for a reader that cannot work within one call. Updates, from this
// process too, wait until it calls release.
func (d DB) Begin(ctx context.Context) (tx *Tx, release func(), err error) {
	if _, err := os.Stat(string(d)); errors.Is(err, fs.ErrNotExist) {
		return &Tx{}, func() {}, nil
	}
	unlock, err := disk.LockShared(ctx, d.lockPath())
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if err != nil {
			unlock()
		}
	}()
	defer d.explain(&err)
	db, err := d.open(true)
	if errors.Is(err, pebble.ErrDBDoesNotExist) {
		return &Tx{}, unlock, nil
	} else if err != nil {
		return nil, nil, err
	}
	return &Tx{reader: db}, func() {
		_ = db.Close() // Nothing was written.
		unlock()
	}, nil
}

// Update calls change with sole access and, if it returns nil, applies its writes
// together and durably.
func (d DB) Update(ctx context.Context, change func(*Tx) error) (err error) {
	if err := os.MkdirAll(string(d), 0o777); err != nil {
		return err
	}
	unlock, err := disk.Lock(ctx, d.lockPath())
	if err != nil {
		return err
	}
	defer unlock()
	defer d.explain(&err)
	db, err := d.open(false)
	if err != nil {
		return err
	}
	batch := db.NewIndexedBatch()
	if err = change(&Tx{batch, batch}); err == nil {
		large := batch.Len() > flushThreshold
		if err = batch.Commit(pebble.Sync); err == nil && large {
			err = db.Flush()
		}
	}
	return errors.Join(err, batch.Close(), db.Close())
}

func (d DB) lockPath() string { return filepath.Join(string(d), "access.lock") }

// explain turns Pebble's fatal conditions and corruption reports into errors.
func (d DB) explain(err *error) {
	if failure := recover(); failure != nil {
		cause, ok := failure.(error)
		if !ok {
			panic(failure)
		}
		*err = fmt.Errorf("database %s: %w", d, cause)
	} else if pebble.IsCorruptionError(*err) {
		*err = storage.Corruptf("database %s: %v", d, *err)
	}
}

// Get returns the value of a key, or nil.
func (t *Tx) Get(key []byte) ([]byte, error) {
	if t.reader == nil {
		return nil, nil
	}
	value, closer, err := t.reader.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return bytes.Clone(value), closer.Close()
}

// Scan calls visit for each key with a prefix, in order, passing the rest of the
// key. The slices are valid only during the call.
func (t *Tx) Scan(prefix []byte, visit func(rest, value []byte) error) error {
	if t.reader == nil {
		return nil
	}
	iterator, err := t.reader.NewIter(&pebble.IterOptions{LowerBound: prefix})
	if err != nil {
		return err
	}
	for iterator.First(); err == nil && iterator.Valid() && bytes.HasPrefix(iterator.Key(), prefix); iterator.Next() {
		err = visit(iterator.Key()[len(prefix):], iterator.Value())
	}
	return errors.Join(err, iterator.Close())
}

// Set stores a value.
func (t *Tx) Set(key, value []byte) error { return t.batch.Set(key, value, nil) }

// Delete removes a key.
func (t *Tx) Delete(key []byte) error { return t.batch.Delete(key, nil) }

func (d DB) open(readOnly bool) (*pebble.DB, error) {
	return pebble.Open(string(d), newOptions(readOnly))
}

func newOptions(readOnly bool) *pebble.Options {
	return &pebble.Options{
		ReadOnly:           readOnly,
		FS:                 sharedFS{vfs.Default},
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		MemTableSize:       256 << 10,
		DisableTableStats:  true,
		Logger:             quietLogger{},
		// The read that met the damage returns it as an error.
		EventListener: &pebble.EventListener{DataCorruption: func(pebble.DataCorruptionInfo) {}},
	}
}

// sharedFS drops Pebble's own lock, which would keep readers apart and needs
// write access, and its preallocation, which a one-transaction log does not use.
type sharedFS struct{ vfs.FS }

func (sharedFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (s sharedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := s.FS.Create(name, category)
	if err != nil {
		return nil, err
	}
	return compactFile{file}, nil
}

type compactFile struct{ vfs.File }

func (compactFile) Preallocate(_, _ int64) error { return nil }

type quietLogger struct{}

func (quietLogger) Infof(string, ...any)  {}
func (quietLogger) Errorf(string, ...any) {}

// Fatalf must not return. The panic ends in explain.
func (quietLogger) Fatalf(format string, args ...any) { panic(fmt.Errorf(format, args...)) }
