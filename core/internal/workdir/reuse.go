package workdir

import (
	"context"
	"os"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

// earlierFile is a store that takes what it can from a version of a large file that is on
// disk, so that an update fetches only the leaves that changed.
type earlierFile struct {
	storage.Immutable
	file   *os.File
	leaves map[storage.Hash]storage.Piece
}

// earlierVersions returns, by file id, the steps at whose paths a large file is on disk.
func (p *Plan) earlierVersions() map[storage.ID]*step {
	versions := map[storage.ID]*step{}
	for _, s := range p.steps {
		if isFile(s.was) && s.was.Size > storage.MaxFragmentSize && s.IsFile() && !s.IsSymlink() {
			versions[s.was.Address.Context] = s
		}
	}
	return versions
}

// reusing returns the store as it is if a step, which may be nil, has nothing to offer.
func (w Writer) reusing(ctx context.Context, store storage.Immutable, s *step) (_ storage.Immutable, release func()) {
	if s == nil {
		return store, func() {}
	}
	leaves, _ := storage.Leaves(ctx, store, s.was.Address)
	file, err := w.open(s.Path)
	if err != nil {
		return store, func() {}
	}
	earlier := earlierFile{store, file, make(map[storage.Hash]storage.Piece, len(leaves))}
	for _, leaf := range leaves {
		earlier.leaves[leaf.Hash] = leaf
	}
	return earlier, func() { _ = file.Close() }
}

func (e earlierFile) Get(ctx context.Context, address storage.Address) (storage.Fragment, error) {
	if leaf, known := e.leaves[address.Hash]; known && leaf.Size <= storage.MaxFragmentSize {
		data := make([]byte, leaf.Size)
		if _, err := e.file.ReadAt(data, int64(leaf.Offset)); err == nil {
			if fragment, err := storage.NewFragment(data, 0, leaf.Size); err == nil && fragment.Hash() == address.Hash {
				return fragment, nil
			}
		}
		// The file was edited, so from here on the leaves are fetched ahead as usual.
		clear(e.leaves)
	}
	return e.Immutable.Get(ctx, address)
}

func (e earlierFile) Prefetch(ctx context.Context, addresses ...storage.Address) {
	storage.Prefetch(ctx, e.Immutable, slices.DeleteFunc(slices.Clone(addresses), func(address storage.Address) bool {
		_, known := e.leaves[address.Hash]
		return known
	})...)
}
