package workdir

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var leafBuffers = sync.Pool{New: func() any { return new([storage.MaxFragmentSize]byte) }}

// compare reads a file. One that has just gone differs.
func (d *Dir) compare(ctx context.Context, f File, entry revision.Entry) (same bool, err error) {
	err = d.Read(ctx, f, func(source io.Reader) (err error) {
		same, err = d.compareContent(ctx, source, entry)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return same, err
}

// compareContent stops at the first difference. Equal bytes have another hash if they were
// cut differently, so it cuts where the stored list does if that is at hand.
func (d *Dir) compareContent(ctx context.Context, source io.Reader, entry revision.Entry) (bool, error) {
	buffer := leafBuffers.Get().(*[storage.MaxFragmentSize]byte)
	defer leafBuffers.Put(buffer)

	if entry.Size <= storage.MaxFragmentSize {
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

	leaves, err := storage.Leaves(ctx, d.Store, entry.Address)
	if err != nil {
		hash, err := storage.HashOf(ctx, source)
		return hash == entry.Address.Hash, err
	}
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
func (d *Dir) Hash(ctx context.Context, f File) (hash storage.Hash, err error) {
	err = d.Read(ctx, f, func(source io.Reader) (err error) {
		hash, err = storage.HashOf(ctx, source)
		return err
	})
	return hash, err
}
