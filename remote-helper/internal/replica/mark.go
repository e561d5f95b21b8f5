package replica

import (
	"bytes"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Source is what a Store needs to know of the Lore repositories.
type Source interface {
	// IsDeleted reports whether there is certainly no such repository.
	IsDeleted(id storage.ID) bool
	// Mark changes with each obliteration in a repository, and is zero before the first.
	Mark(id storage.ID) (storage.Hash, error)
}

func (s *Store) markFile(id storage.ID) string { return filepath.Join(s.dirOf(id), "mark") }

// isStale reports whether a replica may hold content that was obliterated.
func (s *Store) isStale(id storage.ID) bool {
	mark, err := s.source.Mark(id)
	noted, _ := os.ReadFile(s.markFile(id))
	return err != nil || !mark.IsZero() && !bytes.Equal(noted, mark[:])
}

// noteMark must come before an empty replica gets any object.
func (r *Replica) noteMark() error {
	mark, err := r.store.source.Mark(r.id)
	if err != nil || mark.IsZero() {
		return err
	}
	return writeDurably(r.store.markFile(r.id), mark[:])
}

// takesPacks reports whether a pushed pack can be free of obliterated content without a look at it.
func (r *Replica) takesPacks() bool {
	mark, err := r.store.source.Mark(r.id)
	return err == nil && mark.IsZero()
}
