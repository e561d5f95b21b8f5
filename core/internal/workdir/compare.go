package workdir

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var leafBuffers = sync.Pool{New: func() any { return new([storage.MaxFragmentSize]byte) }}

// compare reads a file. One that has just gone differs.
func (d *Dir) compare(ctx context.Context, f File, entry revision.Entry) (same bool, err error) {
	if entry.Size > storage.MaxFragmentSize {
		same, err = d.compareLarge(ctx, f, entry.Address)
	} else {
		err = d.Read(ctx, f, func(source io.Reader) (err error) {
			same, err = d.compareSmall(ctx, source, entry)
			return err
		})
	}
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return same, err
}

// compareSmall is for content that fits in one fragment, though another client may have cut it.
func (d *Dir) compareSmall(ctx context.Context, source io.Reader, entry revision.Entry) (bool, error) {
	buffer := leafBuffers.Get().(*[storage.MaxFragmentSize]byte)
	defer leafBuffers.Put(buffer)
	n, err := io.ReadFull(source, buffer[:])
	if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, io.EOF) {
		return false, err
	}
	if uint64(n) != entry.Size || storage.Sum(buffer[:n]) == entry.Address.Hash {
		return uint64(n) == entry.Size, nil
	}
	stored, err := storage.ReadAll(ctx, d.Store, entry.Address, n)
	return err == nil && string(stored) == string(buffer[:n]), nil
}

// compareLarge cuts where the stored list does, since equal bytes have another hash if they were
// cut differently. If that is not at hand, it tries the likely ways to cut before it fetches it.
func (d *Dir) compareLarge(ctx context.Context, f File, stored storage.Address) (same bool, err error) {
	leaves, err := storage.Leaves(ctx, d.Store, stored)
	if err != nil {
		for _, chunking := range slices.Compact([]storage.Chunking{d.chunking(ctx, f), storage.LoreChunking()}) {
			if hash, err := d.hash(ctx, f, chunking); hash == stored.Hash || err != nil {
				return err == nil, err
			}
		}
		if leaves, err = storage.Leaves(ctx, cmp.Or(d.Remote, d.Store), stored); err != nil {
			return false, context.Cause(ctx)
		}
	}
	err = d.Read(ctx, f, func(source io.Reader) (err error) {
		same, err = hasLeaves(ctx, source, leaves)
		return err
	})
	return same, err
}

// hasLeaves stops at the first difference.
func hasLeaves(ctx context.Context, source io.Reader, leaves []storage.Piece) (bool, error) {
	buffer := leafBuffers.Get().(*[storage.MaxFragmentSize]byte)
	defer leafBuffers.Put(buffer)
	for _, leaf := range leaves {
		data := buffer[:min(leaf.Size, storage.MaxFragmentSize)]
		if _, err := io.ReadFull(source, data); errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil || ctx.Err() != nil {
			return false, errors.Join(err, context.Cause(ctx))
		}
		if storage.Sum(data) != leaf.Hash {
			return false, nil
		}
	}
	return true, nil
}

// Hash returns the hash that a file would be stored under.
func (d *Dir) Hash(ctx context.Context, f File) (storage.Hash, error) {
	return d.hash(ctx, f, d.chunking(ctx, f))
}

func (d *Dir) hash(ctx context.Context, f File, chunking storage.Chunking) (hash storage.Hash, err error) {
	err = d.Read(ctx, f, func(source io.Reader) (err error) {
		hash, err = chunking.HashOf(ctx, source)
		return err
	})
	return hash, err
}

func (d *Dir) chunking(ctx context.Context, f File) storage.Chunking {
	if d.Chunking == nil || f.Info.Size() <= storage.MaxFragmentSize {
		return storage.LoreChunking()
	}
	return d.Chunking(ctx, f.Path)
}
