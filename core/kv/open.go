package kv

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/lorebridge/lorebridge/core/storage"
)

// inspect opens the database for reading, and checks that it has lost nothing.
// If there is none yet, db is nil.
func (d DB) inspect() (db *pebble.DB, l *ledger, err error) {
	l = &ledger{dir: d}
	if err := l.readReceipt(); err != nil {
		return nil, nil, err
	}
	options := newOptions(briefMemTable)
	options.ReadOnly = true
	db, err = pebble.Open(string(d), options)
	if errors.Is(err, pebble.ErrDBDoesNotExist) && l.acknowledged == 0 {
		return nil, l, nil
	} else if err != nil {
		return nil, nil, d.explainOpening(err)
	}
	if err := l.audit(db); err != nil {
		_ = db.Close() // Nothing was written.
		return nil, nil, err
	}
	return db, l, nil
}

// openForUpdates inspects first, because Pebble would take a damaged database for
// one that crashed, and delete the files that it no longer knows.
func (d DB) openForUpdates(memTable uint64) (*pebble.DB, *ledger, error) {
	db, l, err := d.inspect()
	if db != nil {
		err = db.Close()
	}
	if err != nil {
		return nil, nil, err
	}
	db, err = pebble.Open(string(d), newOptions(memTable))
	return db, l, err
}

func (d DB) damaged(how string) error {
	return storage.Corruptf("the database %s %s; restore that directory from a backup", d, how)
}

func (d DB) unreadable(cause error) error {
	return d.damaged(fmt.Sprintf("has a damaged or missing file (%s)", strings.Join(strings.Fields(cause.Error()), " ")))
}

// explainOpening blames the files for whatever is not the system's fault, since
// Pebble marks only some damage as such.
func (d DB) explainOpening(err error) error {
	_, fromSystem := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, pebble.ErrDBDoesNotExist):
		return d.damaged("has lost its marker.manifest file")
	case strings.Contains(err.Error(), "unknown format major version"):
		return fmt.Errorf("%w: %w; upgrade Lorebridge", storage.ErrUnsupported, err)
	case fromSystem && !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return d.unreadable(err)
}

// explain turns Pebble's fatal conditions and corruption reports into errors.
func (d DB) explain(err *error) {
	if failure := recover(); failure != nil {
		cause, ok := failure.(error)
		if !ok {
			panic(failure)
		}
		*err = fmt.Errorf("database %s: %w", d, cause)
	} else if pebble.IsCorruptionError(*err) {
		*err = d.unreadable(*err)
	}
}

func newOptions(memTable uint64) *pebble.Options {
	return &pebble.Options{
		FS:                 sharedFS{vfs.Default},
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		MemTableSize:       memTable,
		DisableTableStats:  true,
		Logger:             quietLogger{},
		// Small updates are merged into a level of this size, not into the whole database.
		LBaseMaxBytes: 256 << 10,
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
