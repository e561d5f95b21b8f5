// Package kv shares one Pebble database among processes. Pebble admits a single
// process at a time, so the database is opened for one transaction and closed
// again, under a lock that readers share and others wait for.
//
// # Format
//
// Pebble takes a damaged end of its log or manifest for a crash, and drops it. Two
// additions tell them apart. Keys that start with a zero byte are kept for them.
//
// Updates are numbered from 1. Each sets the key "\x00update" followed by its number
// (8 bytes, big-endian) and deletes that of the update before; the first sets the
// key for 0 instead. So any keys other than 0 and the last number show a gap. These
// keys also make all tables overlap, without which Pebble would never merge them.
//
// The receipt is an empty file "acknowledged.N", renamed once update N is durable
// and before success is reported. After a crash it may lag behind the database, or
// be absent. If it is ahead, updates were lost.
package kv

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2"

	"github.com/lorebridge/lorebridge/core/disk"
)

// flushThreshold is the size of batch that is moved out of the log at once, so
// that later readers need not replay it.
const flushThreshold = 64 << 10

// briefMemTable suits a database that is open for one transaction.
const briefMemTable = 256 << 10

// DB is the directory of a database. The first update creates it. Once it has lost
// an update that had succeeded, every use fails with storage.ErrCorrupt.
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
	db, _, err := d.inspect()
	if err != nil {
		return nil, nil, err
	} else if db == nil {
		return &Tx{}, unlock, nil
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
	db, ledger, err := d.openForUpdates(briefMemTable)
	if err != nil {
		return err
	}
	batch := db.NewIndexedBatch()
	if err = change(&Tx{batch, batch}); err == nil {
		large := batch.Len() > flushThreshold
		if err = ledger.commit(batch); err == nil && large {
			err = db.Flush()
		}
	}
	return errors.Join(err, batch.Close(), db.Close())
}

// Exists reports whether an update, successful or not, has created the database.
func (d DB) Exists(ctx context.Context) (exists bool, err error) {
	err = d.View(ctx, func(tx *Tx) error {
		exists = tx.reader != nil
		return nil
	})
	return exists, err
}

func (d DB) lockPath() string { return filepath.Join(string(d), "access.lock") }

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
	return scanKeys(t.reader, prefix, []byte(max(string(prefix), "\x01")), visit)
}

func scanKeys(reader pebble.Reader, prefix, from []byte, visit func(rest, value []byte) error) error {
	iterator, err := reader.NewIter(&pebble.IterOptions{LowerBound: from})
	if err != nil {
		return err
	}
	for iterator.First(); err == nil && iterator.Valid() && bytes.HasPrefix(iterator.Key(), prefix); iterator.Next() {
		err = visit(iterator.Key()[len(prefix):], iterator.Value())
	}
	return errors.Join(err, iterator.Close())
}

// Set stores a value. The key must start with a byte other than zero.
func (t *Tx) Set(key, value []byte) error { return t.batch.Set(key, value, nil) }

// Delete removes a key.
func (t *Tx) Delete(key []byte) error { return t.batch.Delete(key, nil) }
