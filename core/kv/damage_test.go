package kv

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

func (d DB) path(name string) string { return filepath.Join(string(d), name) }

func clone(t *testing.T, db DB) DB {
	dir := t.TempDir()
	expect.OK(t, os.CopyFS(dir, os.DirFS(string(db))))
	return DB(dir)
}

// newest returns the last file with a pattern.
func newest(t *testing.T, db DB, pattern string) string {
	paths := expect.Value(filepath.Glob(db.path(pattern)))(t)
	return paths[len(paths)-1]
}

// filled returns a database and its pairs. The last updates are held ones, which share a log.
func filled(t *testing.T, brief, held int) (db DB, pairs []string) {
	db = DB(t.TempDir())
	for i := range brief + held {
		pairs = append(pairs, fmt.Sprint("key", i), "value")
	}
	for i := range brief {
		set(t, db, pairs[2*i], "value")
	}
	if held > 0 {
		h := expect.Value(db.Hold())(t)
		for i := range held {
			expect.OK(t, h.Update(t.Context(), func(tx *Tx) error { return tx.Set([]byte(pairs[2*(brief+i)]), []byte("value")) }))
		}
		expect.OK(t, h.Close())
	}
	return db, pairs
}

// harms returns damaged forms of a file, in which nil stands for its removal.
func harms(content []byte) map[string][]byte {
	const places = 8
	forms := map[string][]byte{"removed": nil}
	for i := range min(places, len(content)) {
		at := len(content) * i / places
		forms[fmt.Sprint("cut at ", at)] = content[:at]
		garbled := append([]byte{}, content...)
		garbled[at] ^= 0x55
		forms[fmt.Sprint("garbled at ", at)] = garbled
	}
	return forms
}

func TestDamageIsHarmlessOrReported(t *testing.T) {
	for _, updates := range [][2]int{{1, 0}, {2, 0}, {3, 0}, {5, 0}, {1, 3}} {
		sound, want := filled(t, updates[0], updates[1])
		db := clone(t, sound)
		for name := range listing(t, sound) {
			content := expect.Value(os.ReadFile(sound.path(name)))(t)
			for harm, form := range harms(content) {
				if expect.OK(t, os.Remove(db.path(name))); form != nil {
					expect.OK(t, os.WriteFile(db.path(name), form, 0o666))
				}
				what := fmt.Sprintf("after %v updates, with %s %s", updates, name, harm)
				if got, err := scan(t.Context(), db, ""); err == nil {
					expect.Equal(t, "pairs "+what, got, want)
				} else if !errors.Is(err, storage.ErrCorrupt) || !strings.Contains(err.Error(), "from a backup") {
					t.Errorf("%s: %v", what, err)
				}
				expect.OK(t, os.WriteFile(db.path(name), content, 0o666))
			}
		}
	}
}

func TestWritersLeaveDamageAsItIs(t *testing.T) {
	sound, _ := filled(t, 2, 0)
	for _, pattern := range []string{"*.log", "*.sst", "MANIFEST-*", "marker.manifest.*"} {
		db := clone(t, sound)
		expect.OK(t, os.Remove(newest(t, db, pattern)))
		before := listing(t, db)
		expect.Is(t, db.Update(t.Context(), func(*Tx) error { return nil }), storage.ErrCorrupt)
		expect.Is(t, expect.Err(db.Hold()), storage.ErrCorrupt)
		expect.Equal(t, "files without "+pattern, listing(t, db), before)
	}
}

func TestLossCanBeAccepted(t *testing.T) {
	db, pairs := filled(t, 3, 0)
	expect.OK(t, os.Remove(newest(t, db, "*.log")))
	_, err := scan(t.Context(), db, "")
	for _, want := range []string{"only 2 of its 3 updates", "delete " + db.path("acknowledged.3")} {
		expect.Equal(t, fmt.Sprintf("%q in %q", want, err), strings.Contains(fmt.Sprint(err), want), true)
	}
	expect.OK(t, os.Remove(db.path("acknowledged.3")))
	set(t, db, "later", "value")
	expect.Equal(t, "pairs", expect.Value(scan(t.Context(), db, ""))(t), append(pairs[:4], "later", "value"))
	expect.OK(t, expect.Err(os.Stat(db.path("acknowledged.3"))))
}

// A crash leaves the old receipt, and any part of the update's log.
func TestCrashInAnUpdateIsNoDamage(t *testing.T) {
	crashed, pairs := filled(t, 3, 0)
	expect.OK(t, os.Rename(crashed.path("acknowledged.3"), crashed.path("acknowledged.2")))
	log := filepath.Base(newest(t, crashed, "*.log"))
	size := listing(t, crashed)[log]
	for length, want := range map[int64][]string{0: pairs[:4], 5: pairs[:4], size / 2: pairs[:4], size: pairs} {
		db := clone(t, crashed)
		expect.OK(t, os.Truncate(db.path(log), length))
		expect.Equal(t, "pairs", expect.Value(scan(t.Context(), db, ""))(t), want)
		set(t, db, "later", "value")
		expect.Equal(t, "later pairs", expect.Value(scan(t.Context(), db, "key"))(t)[len(want)-2], fmt.Sprint(len(want)/2-1))
		files := listing(t, db)
		maps.DeleteFunc(files, func(name string, _ int64) bool { return !strings.HasPrefix(name, receiptPrefix) })
		expect.Equal(t, "receipts", files, map[string]int64{fmt.Sprint(receiptPrefix, len(want)/2+1): 0})
	}
}
