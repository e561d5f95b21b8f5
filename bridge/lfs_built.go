package bridge

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// builtPointers learns the oids of files for a Builder, and lists the pointers that it made.
type builtPointers struct {
	builder *Builder
	// hashed holds the oids of the content that this builder has read.
	hashed map[storage.Hash]lfs.OID
	files  []lfs.File
	// contents has the address of each listed pointer's content, or zero if the file had none.
	contents map[lfs.Pointer]storage.Address
	isNeeded map[lfs.Pointer]bool
}

// Pointer reads the content only if neither the repository's index nor the id map has its oid.
func (b *builtPointers) Pointer(ctx context.Context, node revision.Node) (p lfs.Pointer, err error) {
	r, hash := b.builder.r, node.Address.Hash
	p.Size = int64(node.Size)
	var known bool
	if p.OID, known = b.hashed[hash]; known {
		return p, nil
	}
	listed, known, err := r.digests.SumOf(ctx, hash)
	if p.OID = listed; err != nil || known && (!b.builder.Thorough || r.holes.Has(node.Address)) {
		return p, err
	}
	if !b.builder.Thorough {
		if p.OID, known = r.ids.OID(ctx, hash); known {
			return p, nil
		}
	}
	r.ids.Release()
	if p.OID, err = b.hash(ctx, node.Address); err != nil {
		return p, err
	}
	if known && p.OID != listed {
		return p, storage.Corruptf("its content has the SHA-256 %s, but the index has %x", p.OID, listed)
	}
	if !known {
		r.ids.AddContent(p.OID, node.Address)
	}
	return p, nil
}

func (b *builtPointers) hash(ctx context.Context, address storage.Address) (lfs.OID, error) {
	content, err := storage.Open(ctx, b.builder.r.remote, address)
	if err != nil {
		return lfs.OID{}, err
	}
	hash := sha256.New()
	if err := content.WriteRange(ctx, io.MultiWriter(hash, b.builder.trees.Watcher), 0, content.Size()); err != nil {
		return lfs.OID{}, err
	}
	b.hashed[address.Hash] = lfs.OID(hash.Sum(nil))
	return b.hashed[address.Hash], nil
}

func (b *builtPointers) Met(file lfs.File, content *revision.Node, isText bool) {
	if file.Size == 0 {
		return
	}
	if _, listed := b.contents[file.Pointer]; !listed {
		b.files, b.contents[file.Pointer] = append(b.files, file), storage.Address{}
	}
	if content != nil && b.builder.r.holes.Has(content.Address) {
		return
	}
	if b.isNeeded[file.Pointer] = b.isNeeded[file.Pointer] || !isText; content != nil {
		b.contents[file.Pointer] = content.Address
	}
}

// Pointers lists the distinct LFS pointers that were built, except those of empty files.
func (b *Builder) Pointers() []lfs.File { return b.pointers.files }

// Needs reports whether git-lfs would ask for a pointer that was built, rather than leave it as text.
// That of an accepted hole does not count.
func (b *Builder) Needs(p lfs.Pointer) bool { return b.pointers.isNeeded[p] }

// Object returns the content of a pointer, built or not. It fails with lfs.ErrMissing.
func (b *Builder) Object(ctx context.Context, file lfs.File) (lfs.Object, error) {
	address, store := b.pointers.contents[file.Pointer], b.r.remote
	if address.Hash.IsZero() {
		var err error
		if _, address, err = b.r.openKnown(ctx, file.Pointer); err != nil {
			return lfs.Object{}, fmt.Errorf("%s: %w", file, err)
		}
	}
	return lfs.Object{File: file, Copy: func(w io.Writer) error {
		content, err := storage.Open(ctx, store, address)
		if err == nil {
			err = content.WriteRange(ctx, w, 0, content.Size())
		}
		return holes.Mark(err)
	}}, nil
}

// CheckLFS fails unless git-lfs, asking for a pointer that a thorough builder made, would
// get its content. The error is lfs.ErrMissing if there never was any.
func (b *Builder) CheckLFS(ctx context.Context, file lfs.File) error {
	_, address, err := b.r.openKnown(ctx, file.Pointer)
	if own := b.pointers.contents[file.Pointer]; errors.Is(err, lfs.ErrMissing) && !errors.Is(err, ErrObliteratedLFS) && !own.Hash.IsZero() {
		return storage.Corruptf("the index of LFS content lacks it")
	}
	if err != nil {
		return err
	}
	oid, hashed := b.pointers.hashed[address.Hash]
	if hashed {
		_, err = storage.RequireContent(ctx, b.r.remote, address)
	} else {
		oid, err = b.pointers.hash(ctx, address)
	}
	if err == nil && oid != file.OID {
		return storage.Corruptf("the index of LFS content gives content with the SHA-256 %s", oid)
	}
	return err
}
