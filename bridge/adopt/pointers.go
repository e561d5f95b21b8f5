package adopt

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
)

// fillPointers puts content in place of the LFS pointers that were never smudged, from
// git-lfs's store. It returns the paths whose content only Lore has.
func (a *adoption) fillPointers(ctx context.Context, l *layout, suspects []*suspect) (wanted []string, err error) {
	store, err := lfs.StoreOf(ctx, a.source)
	if err != nil || len(suspects) == 0 {
		return nil, err
	}
	blobs := a.source.OpenReader(ctx)
	defer blobs.Close()
	index, err := a.source.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	var lacking []string
	for _, s := range suspects {
		staged, isLFS := readPointer(index, blobs, a.indexed[s.path].ID)
		if isLFS && s.cleaned != a.committed[s.path].ID {
			s.cleaned = s.raw // git-lfs takes the content before any conversion.
		}
		if isLFS && !s.isAsStaged && a.indexed[s.path].ID != a.committed[s.path].ID {
			s.isAsStaged = s.info.Size() == staged.Size && a.holds(s, staged)
		}
		pointer, isPointer := readPointer(index, blobs, a.committed[s.path].ID)
		switch inLore := int64(l.nodes[s.path].Size) == pointer.Size; {
		case !isPointer:
		case inLore && s.cleaned == a.committed[s.path].ID:
			a.Filled++
			if s.raw = s.cleaned; !store.Has(pointer) || !a.options.DryRun && a.fill(ctx, s, store, pointer) != nil {
				wanted = append(wanted, s.path)
			}
		case s.info.Size() == pointer.Size && a.holds(s, pointer):
			if s.isUnchanged = inLore && l.toLore(s.path) != s.path; !inLore {
				lacking = append(lacking, s.path)
			}
		}
	}
	if len(lacking) > 0 {
		a.warnf("Lore has only the LFS pointers of %s, so their content shows as edits; commit it, or import again with it", some(lacking))
	}
	return wanted, cmp.Or(context.Cause(ctx), a.fillNewPointers(ctx, store, suspects))
}

// readPointer takes a blob that cannot be read, as in a partial clone, for no pointer.
func readPointer(index git.Index, blobs git.Reader, id git.ID) (lfs.Pointer, bool) {
	if id.IsZero() {
		return lfs.Pointer{}, false
	}
	if headers, err := index.Lookup(id.String()); err != nil || headers[0].Type != git.Blob || headers[0].Size > lfs.MaxPointerSize {
		return lfs.Pointer{}, false
	}
	_, blob, _ := blobs.Read(id)
	return lfs.Parse(blob)
}

func (a *adoption) fill(ctx context.Context, s *suspect, store lfs.Store, pointer lfs.Pointer) error {
	content, err := store.Open(ctx, pointer)
	if err != nil {
		return err
	}
	return errors.Join(a.replace(s, content), content.Close())
}

// holds reports whether a file has a pointer's content.
func (a *adoption) holds(s *suspect, pointer lfs.Pointer) bool {
	hash := sha256.New()
	return copyFile(hash, a.abs(s.path)) == nil && lfs.OID(hash.Sum(nil)) == pointer.OID
}
