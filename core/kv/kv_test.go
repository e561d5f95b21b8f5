package kv

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/expect"
)

func set(t *testing.T, db DB, pairs ...string) {
	t.Helper()
	expect.OK(t, db.Update(t.Context(), func(tx *Tx) (err error) {
		for pair := range slices.Chunk(pairs, 2) {
			err = errors.Join(err, tx.Set([]byte(pair[0]), []byte(pair[1])))
		}
		return err
	}))
}

func scan(ctx context.Context, db DB, prefix string) (pairs []string, err error) {
	err = db.View(ctx, func(tx *Tx) error {
		return tx.Scan([]byte(prefix), func(rest, value []byte) error {
			pairs = append(pairs, string(rest), string(value))
			return nil
		})
	})
	return pairs, err
}

func listing(t *testing.T, db DB) map[string]int64 {
	sizes := map[string]int64{}
	for _, entry := range expect.Value(os.ReadDir(string(db)))(t) {
		sizes[entry.Name()] = expect.Value(entry.Info())(t).Size()
	}
	return sizes
}

func TestViewWritesNothing(t *testing.T) {
	db := DB(filepath.Join(t.TempDir(), "db"))
	expect.Equal(t, "pairs without a directory", expect.Value(scan(t.Context(), db, ""))(t), nil)
	expect.Is(t, expect.Err(os.Stat(string(db))), fs.ErrNotExist)
	expect.OK(t, os.Mkdir(string(db), 0o777))
	expect.Equal(t, "pairs without a database", expect.Value(scan(t.Context(), db, ""))(t), nil)

	set(t, db, "key", "value")
	before := listing(t, db)
	expect.Equal(t, "pairs", expect.Value(scan(t.Context(), db, ""))(t), []string{"key", "value"})
	expect.Equal(t, "files", listing(t, db), before)
}

func TestScan(t *testing.T) {
	db := DB(t.TempDir())
	set(t, db, "b2", "x", "a", "x", "b", "y", "c", "x", "\xff\xff", "z")
	set(t, db, "b1", "z", "b2", "")
	for prefix, want := range map[string][]string{"b": {"", "y", "1", "z", "2", ""}, "\xff": {"\xff", "z"}, "bb": nil} {
		expect.Equal(t, "pairs under "+prefix, expect.Value(scan(t.Context(), db, prefix))(t), want)
	}
	visits, stop := 0, errors.New("stop")
	expect.Is(t, db.View(t.Context(), func(tx *Tx) error {
		return tx.Scan(nil, func(_, _ []byte) error { visits++; return stop })
	}), stop)
	expect.Equal(t, "visits", visits, 1)
}

func TestEmptyValueIsNotAbsent(t *testing.T) {
	db := DB(t.TempDir())
	check := func(tx *Tx) error {
		empty, emptyErr := tx.Get([]byte("empty"))
		absent, absentErr := tx.Get([]byte("absent"))
		expect.Equal(t, "found", [2]bool{empty != nil, absent != nil}, [2]bool{true, false})
		return errors.Join(emptyErr, absentErr)
	}
	expect.OK(t, db.Update(t.Context(), func(tx *Tx) error { return errors.Join(tx.Set([]byte("empty"), nil), check(tx)) }))
	expect.OK(t, db.View(t.Context(), check))
	set(t, db, "other", "moves the first to a table")
	expect.OK(t, db.View(t.Context(), check))
}

func TestReadersShareAndKeepWritersOut(t *testing.T) {
	db := DB(t.TempDir())
	set(t, db, "key", "old")
	tx, release, err := db.Begin(t.Context())
	expect.OK(t, err)
	expect.Equal(t, "pairs for a second reader", expect.Value(scan(t.Context(), db, ""))(t), []string{"key", "old"})
	expect.Equal(t, "writers are kept out", expect.Value(disk.TryLock(db.lockPath()))(t) == nil, true)
	expect.Equal(t, "value", string(expect.Value(tx.Get([]byte("key")))(t)), "old")
	release()
	set(t, db, "key", "new")
	expect.Equal(t, "pairs", expect.Value(scan(t.Context(), db, ""))(t), []string{"key", "new"})
}

func TestHeldDatabaseKeepsOthersOut(t *testing.T) {
	db := DB(t.TempDir())
	held := expect.Value(db.Hold())(t)
	expect.Is(t, expect.Err(db.Hold()), ErrBusy)
	expect.OK(t, held.Update(t.Context(), func(tx *Tx) error { return tx.Set([]byte("key"), []byte("value")) }))
	expect.OK(t, held.Close())
	expect.Equal(t, "pairs", expect.Value(scan(t.Context(), db, ""))(t), []string{"key", "value"})
}

// Each update leaves a table, and Pebble merges tables only if their keys overlap.
func TestManyUpdatesLeaveFewFiles(t *testing.T) {
	db, refused := DB(t.TempDir()), errors.New("refused")
	for i := range 60 {
		set(t, db, fmt.Sprintf("%03d", i), "value")
		if i%3 == 0 {
			expect.Is(t, db.Update(t.Context(), func(*Tx) error { return refused }), refused)
		}
		expect.AtMost(t, "files", len(listing(t, db)), 20)
	}
}
