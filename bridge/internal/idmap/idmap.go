// Package idmap remembers which revisions and commits belong together. It is only
// a cache: it may be deleted at any time, and when it fails it is ignored.
//
// # Format
//
// A Pebble database, in a directory whose name holds the version of the mapping, and the start
// of the hash of any list of holes. 'c' and a commit id give a revision. 'n' and the signature of
// a revision whose ids are derived by conversion, such as a native one,
// give its commit id and tree id, sized, and the hash of its LFS exceptions. For the
// LFS files that were made in Lore, 'o' and an oid give an address, 'h' and the hash
// of the content give the oid, and 'o' alone says that there are any. 'b' and the id of
// a blob that a partial clone left out give its address.
package idmap

import (
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/kv"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// worthSaving is the number of commits that take longer to find again than to save.
	worthSaving = 64
	// patience bounds the wait for another process.
	patience = 3 * time.Second
)

// Map is the cache of one repository. It is not safe for concurrent use.
type Map struct {
	db      kv.DB
	reading *kv.Tx
	release func()

	unsaved map[string][]byte
	// isPrecious says that what is unsaved would take long to find again.
	isPrecious bool
	// hasContents is nil until it has been looked up.
	hasContents *bool
}

// New returns the cache in a directory. With no directory, nothing outlives the Map.
func New(dir string) *Map { return &Map{db: kv.DB(dir), unsaved: map[string][]byte{}} }

// Dir returns where the cache is kept.
func (m *Map) Dir() string { return string(m.db) }

// Exists reports whether anything was ever saved.
func (m *Map) Exists() bool {
	_, err := os.Stat(m.Dir())
	return err == nil
}

func commitKey(id git.ID) string                { return "c" + string(id.Bytes()) }
func revisionKey(signature storage.Hash) string { return "n" + string(signature[:]) }

// Revision returns a revision that mapped to a commit, or zero. It may since have
// left the repository.
func (m *Map) Revision(ctx context.Context, commit git.ID) (signature storage.Hash) {
	copy(signature[:], m.get(ctx, commitKey(commit)))
	return signature
}

// Derived returns what AddDerived noted, or zeros.
func (m *Map) Derived(ctx context.Context, signature storage.Hash) (commit, tree git.ID, forms storage.Hash) {
	value := fields.NewReader(m.get(ctx, revisionKey(signature)))
	return git.IDFrom(value.Sized()), git.IDFrom(value.Sized()), storage.Hash(value.Fixed(len(forms)))
}

// Add notes that a revision maps to a commit.
func (m *Map) Add(commit git.ID, signature storage.Hash) { m.unsaved[commitKey(commit)] = signature[:] }

// AddDerived notes the commit, tree and LFS exceptions that a revision converts to.
func (m *Map) AddDerived(signature storage.Hash, commit, tree git.ID, forms storage.Hash) {
	value := fields.AppendSized(fields.AppendSized(nil, commit.Bytes()), tree.Bytes())
	m.unsaved[revisionKey(signature)], m.isPrecious = append(value, forms[:]...), true
}

func (m *Map) get(ctx context.Context, key string) []byte {
	if value, ok := m.unsaved[key]; ok || m.db == "" {
		return value
	}
	if m.reading == nil {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		var err error
		if m.reading, m.release, err = m.db.Begin(ctx); err != nil {
			m.giveUp(err)
			return nil
		}
	}
	value, err := m.reading.Get([]byte(key))
	if err != nil {
		m.giveUp(err)
	}
	return value
}

// Release lets other processes save. Call it after a run of lookups.
func (m *Map) Release() {
	if m.reading != nil {
		m.release()
		m.reading = nil
	}
}

// Save writes what was added, if that is worth the time. The revisions must be durable.
func (m *Map) Save(ctx context.Context) {
	if m.Release(); m.db == "" || len(m.unsaved) < worthSaving && !m.isPrecious {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := m.db.Update(ctx, func(tx *kv.Tx) error {
		for _, key := range slices.Sorted(maps.Keys(m.unsaved)) {
			if err := tx.Set([]byte(key), m.unsaved[key]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		m.giveUp(err)
		return
	}
	m.unsaved, m.isPrecious = map[string][]byte{}, false
}

// giveUp goes on without the database, and removes one that is not merely busy so
// that the next run starts afresh.
func (m *Map) giveUp(err error) {
	m.Release()
	if !errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, context.Canceled) {
		_ = os.RemoveAll(string(m.db))
	}
	m.db = ""
}
