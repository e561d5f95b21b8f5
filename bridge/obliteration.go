package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ErrObliteratedLFS is the lfs.ErrMissing of content that Lore will not take again.
var ErrObliteratedLFS = fmt.Errorf("%w, since it was obliterated", lfs.ErrMissing)

// BeforeObliteration saves what Git needs to know of a version of a file, or of all its versions,
// while they can still be read: the oids of LFS content go in the repository's index, and the ids
// of commits in this machine's id map. It does nothing unless the repository shows signs of Git.
func BeforeObliteration(ctx context.Context, location string, options connect.Options, address storage.Address, allVersions bool) (usedByGit bool, err error) {
	opened, err := options.Open(ctx, location)
	if err != nil {
		return false, err
	}
	r, err := Attach(ctx, opened, Options{})
	if err != nil {
		return false, err
	}
	defer func() { err = cmp.Or(err, r.Close()) }()
	if usedByGit, err = r.UsesLFS(ctx); !usedByGit && !r.snapshot.Metadata.Has(keyMapping) && !r.ids.Exists() {
		return false, err
	}
	revisions, err := r.history(ctx)
	if err != nil {
		return true, err
	}
	nodes, err := r.identifyDespiteHoles(ctx, revisions)
	if err != nil {
		return true, err
	}
	var derived []storage.Hash
	for _, n := range nodes {
		if n.isDerived {
			derived = append(derived, n.Signature)
		}
	}
	defer r.ids.Release()
	return true, r.eachVersion(ctx, "", derived, func(_ *node, _ string, file revision.Node) error {
		if file.Address == address || allVersions && file.Address.Context == address.Context {
			return r.keepOID(ctx, file.Address)
		}
		return nil
	})
}

// keepOID sees that the index has content that is in LFS, or that import would cut in another way
// and so not know again.
func (r *Repository) keepOID(ctx context.Context, address storage.Address) error {
	if r.digests.Lists(ctx, address.Hash) {
		return nil
	}
	if oid, known := r.ids.OID(ctx, address.Hash); known {
		r.noteLFS(lfs.Pointer{OID: oid}, address)
		return nil
	}
	content, err := storage.Open(ctx, r.remote, address)
	if err == nil {
		reader, writer := io.Pipe()
		defer func() { _ = reader.Close() }()
		go func() { writer.CloseWithError(content.WriteRange(ctx, writer, 0, content.Size())) }()
		hash, sum, failure := holes.Identify(ctx, reader)
		if err = failure; err == nil && hash != address.Hash {
			r.noteLFS(lfs.Pointer{OID: sum}, address)
		}
	}
	if errors.Is(err, storage.ErrNotFound) {
		return nil
	}
	return err
}

// history returns the revisions behind all refs, parents first, whatever holes they have.
func (r *Repository) history(ctx context.Context) ([]storage.Hash, error) {
	var tips []storage.Hash
	for _, ref := range r.listRefs() {
		tips = append(tips, ref.Revision)
	}
	gap, err := r.Gap(ctx, tips, nil, func(err error) error {
		if errors.Is(err, storage.ErrNotFound) {
			return nil // Epic's client creates a branch before it sends where that starts.
		}
		return err
	})
	return gap.Revisions, err
}

// findTwin returns the address of another file that still has the content of an LFS object, or zero.
func (r *Repository) findTwin(ctx context.Context, oid lfs.OID, hash storage.Hash) (twin storage.Address, err error) {
	found, err := r.remote.Query(ctx, []storage.Address{{Hash: hash}})
	// Epic's server may deny all of a hash's addresses once one is obliterated.
	if err != nil || found[0] != storage.InOtherContext && r.IsAtomic() {
		return twin, err
	}
	address, known := r.ids.Content(ctx, oid)
	if r.ids.Release(); known && storage.Require(ctx, r.remote, address) == nil {
		return address, nil
	}
	revisions, err := r.history(ctx)
	if err != nil {
		return twin, err
	}
	err = r.eachVersion(ctx, "Looking for LFS content", revisions, func(_ *node, _ string, file revision.Node) error {
		if file.Address.Hash != hash || storage.Require(ctx, r.remote, file.Address) != nil {
			return nil
		}
		twin = file.Address
		r.ids.AddContent(oid, twin)
		return errFoundAll
	})
	if errors.Is(err, errFoundAll) {
		err = nil
	}
	return twin, err
}
