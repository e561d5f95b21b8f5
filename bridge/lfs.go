package bridge

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"

	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// LFSSummary tells of the LFS content in a transfer.
type LFSSummary struct {
	// Objects and Bytes count what was copied.
	Objects int   `json:"objects"`
	Bytes   int64 `json:"bytes"`
	// Missing holds the pointers that went without their content.
	Missing []lfs.File `json:"missing"`
	// Unfilled says where a branch refused content that came late, and why.
	Unfilled []string `json:"unfilled,omitempty"`
}

// Add counts another transfer too.
func (s *LFSSummary) Add(other LFSSummary) {
	s.Objects, s.Bytes, s.Missing = s.Objects+other.Objects, s.Bytes+other.Bytes, append(s.Missing, other.Missing...)
	s.Unfilled = append(s.Unfilled, other.Unfilled...)
}

// unsavedLFS is what SaveLFS has yet to publish.
type unsavedLFS struct {
	stored  map[digest.Sum]storage.Address
	lacking []lfs.File
}

// UsesLFS reports whether the repository has LFS content, or its default branch an LFS
// pattern at the top.
func (r *Repository) UsesLFS(ctx context.Context) (bool, error) {
	if !r.digests.IsEmpty() || r.lfsState.Has(keyAbsences) {
		return true, nil
	}
	tip, err := r.node(ctx, r.snapshot.DefaultBranch().Tip)
	if err != nil || !tip.hasForms() {
		return false, err
	}
	tree, err := tip.Tree(ctx)
	if err != nil {
		return false, err
	}
	file, err := tree.Lookup(ctx, revision.Root, forms.RulesFile)
	if err != nil {
		return false, err
	}
	return r.forms.SetsLFS(ctx, file)
}

// HasLFS reports whether Lore has a pointer's content, or has obliterated it. It is quick, and so may overlook
// a file that was made in Lore.
func (r *Repository) HasLFS(ctx context.Context, p lfs.Pointer) (bool, error) {
	_, _, err := r.openKnown(ctx, p)
	if errors.Is(err, lfs.ErrMissing) {
		return errors.Is(err, ErrObliteratedLFS), nil
	}
	return err == nil, err
}

// OpenLFS returns a pointer's content, or fails with lfs.ErrMissing.
func (r *Repository) OpenLFS(ctx context.Context, p lfs.Pointer) (*storage.Content, error) {
	content, _, err := r.openKnown(ctx, p)
	if !errors.Is(err, lfs.ErrMissing) || errors.Is(err, ErrObliteratedLFS) || r.searchedLFS {
		return content, err
	}
	if absent, err := r.absences(ctx, r.lfsState); err != nil {
		return nil, err
	} else if absent[p].state == lacking {
		return nil, lfs.ErrMissing
	}
	if err := r.searchLFS(ctx); err != nil {
		return nil, err
	}
	content, _, err = r.openKnown(ctx, p)
	return content, err
}

// searchLFS converts the revisions made in Lore that the id map does not know, and so learns their oids.
func (r *Repository) searchLFS(ctx context.Context) error {
	defer r.ids.Release()
	tips, err := r.tips(ctx)
	if err != nil {
		return err
	}
	var natives []*node
	err = r.walk(ctx, RevisionsOf(tips), walker{visit: func(n *node) (bool, error) {
		if n.id.IsZero() {
			natives = append(natives, n)
		}
		return true, nil
	}})
	if err == nil {
		err = r.identify(ctx, natives...)
	}
	r.ids.Refresh()
	r.searchedLFS = err == nil
	return err
}

// openKnown looks in what is unsaved, in the repository's index, and in the id map.
func (r *Repository) openKnown(ctx context.Context, p lfs.Pointer) (*storage.Content, storage.Address, error) {
	address, found := r.unsaved.stored[p.OID]
	if found = found || p == lfs.Empty; !found {
		var err error
		if address, found, err = r.digests.Find(ctx, p.OID); err != nil {
			return nil, address, err
		}
	}
	if !found {
		address, found = r.ids.Content(ctx, p.OID)
		r.ids.Release()
	}
	if !found {
		return nil, address, lfs.ErrMissing
	}
	content, err := storage.Open(ctx, r.remote, address)
	if errors.Is(err, storage.ErrNotFound) {
		isObliterated := errors.Is(err, storage.ErrObliterated) || r.screen.Knows(address.Hash)
		switch twin, failure := r.findTwin(ctx, p.OID, address.Hash); {
		case failure != nil:
			return nil, address, failure
		case !twin.Hash.IsZero():
			address = twin
			content, err = storage.Open(ctx, r.remote, twin)
		case isObliterated:
			return nil, address, ErrObliteratedLFS
		}
	}
	if errors.Is(err, storage.ErrNotFound) || err == nil && content.Size() != p.Size {
		return nil, address, lfs.ErrMissing
	}
	return content, address, err
}

// AddLFS stores a pointer's content, which it checks, unless that was obliterated. Others can
// find it after SaveLFS.
func (r *Repository) AddLFS(ctx context.Context, p lfs.Pointer, content io.Reader) error {
	if r.isObliteratedLFS(ctx, p) {
		_, err := io.Copy(io.Discard, p.Check(content))
		return err
	}
	_, err := r.addLFS(ctx, p, p.Check(content), storage.WriteOptions{Context: digest.OwnContext(p.OID)})
	return err
}

func (r *Repository) isObliteratedLFS(ctx context.Context, p lfs.Pointer) bool {
	_, _, err := r.openKnown(ctx, p)
	return errors.Is(err, ErrObliteratedLFS)
}

func (r *Repository) addLFS(ctx context.Context, p lfs.Pointer, checked io.Reader, options storage.WriteOptions) (storage.Hash, error) {
	hash, err := r.screen.Write(ctx, checked, p.Size, options)
	if err == nil && p.Size > 0 {
		r.noteLFS(p, storage.Address{Hash: hash, Context: options.Context})
	}
	return hash, err
}

func (r *Repository) noteLFS(p lfs.Pointer, address storage.Address) {
	if r.unsaved.stored == nil {
		r.unsaved.stored = map[digest.Sum]storage.Address{}
	}
	r.unsaved.stored[p.OID] = address
}

// SaveLFS publishes the content that was stored, and the list of what was missing.
// It takes up no one else's refs.
func (r *Repository) SaveLFS(ctx context.Context) error {
	if len(r.unsaved.stored)+len(r.unsaved.lacking) == 0 {
		return nil
	}
	err := r.changeLFS(ctx, r.unsaved.stored, func(index *digest.Index, absent absences) error {
		touched := map[lfs.OID]bool{}
		for _, file := range r.unsaved.lacking {
			absent[file.Pointer], touched[file.OID] = absence{file.Path, lacking}, true
		}
		for p, was := range absent {
			address, present := r.unsaved.stored[p.OID]
			var err error
			if !present && touched[p.OID] {
				address, present, err = index.Find(ctx, p.OID) // Someone else may have brought it.
			}
			if present {
				var size int64
				if size, err = storage.RequireContent(ctx, r.remote, address); size == p.Size && err == nil {
					absent[p] = absence{was.path, arrived}
				}
			}
			if err != nil && !IsDamage(err) {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("saving the index of LFS content: %w", err)
	}
	r.unsaved = unsavedLFS{}
	return nil
}

func (r *Repository) useLFSState(m metadata.Metadata) {
	r.lfsState, r.digests = m, digest.Open(r.remote, m)
}

// changeLFS adds to the index, and lets change edit the absences, in one swap of the metadata.
func (r *Repository) changeLFS(ctx context.Context, added map[digest.Sum]storage.Address, change func(*digest.Index, absences) error) error {
	return r.changeMetadata(ctx, func(m metadata.Metadata) (metadata.Metadata, error) {
		index := digest.Open(r.remote, m)
		before, err := r.absences(ctx, m)
		if err != nil {
			return nil, err
		}
		after := maps.Clone(before)
		if err = change(index, after); err == nil && !maps.Equal(before, after) {
			m, err = after.store(ctx, r.remote, m)
		}
		if err != nil || len(added) == 0 {
			return m, err
		}
		entry, err := index.With(ctx, added)
		return m.With(entry), err
	})
}
