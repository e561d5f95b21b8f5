package repository

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/internal/lazystore"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// sparedOf is spared for a mounted repository. All that was written there stays.
func (r *Repository) sparedOf(id storage.ID) lazystore.Spared {
	return lazystore.Spared{Needed: func(store storage.Immutable) {
		ctx := context.Background()
		for m := range r.here.Mounts.Layout.all() {
			if m.Pin.Repository != id {
				continue
			}
			if pinned, err := revision.Load(ctx, store, m.Pin.Revision); err == nil {
				_, _ = pinned.Metadata(ctx)
				_ = pinned.ReadStructures(ctx, func(storage.Address) bool { return false })
			}
		}
	}}
}

// verifyWithMounts is verify for the repository that has a path, and for the mounts below that.
func (r *Repository) verifyWithMounts(ctx context.Context, options VerifyOptions) (*Verified, error) {
	l, path := r.here.Mounts.Layout, options.Path
	if len(l) == 0 {
		return r.verify(ctx, options)
	}
	var owner *mount
	if tree, err := r.mountedTree(ctx, r.placed()); err == nil { // Otherwise the damage is found below.
		owner, _ = tree.owner(ctx, path)
	}
	all := &Verified{}
	var err error
	if owner == nil {
		if f, _ := r.findAt(ctx, r.here.Revision, path); path == "" || f.node.Exists() || l.find(func(m *mount) bool { return workdir.IsWithin(m.Path, path) }) == nil {
			all, err = r.verify(ctx, options)
		}
	}
	for m := range l.all() {
		if err != nil || !m.isOpen() || m != owner && !workdir.IsWithin(m.Path, path) {
			continue
		}
		var inner *Repository
		if inner, err = r.reach(ctx, l, m); err == nil {
			err = m.blame(inner.verifyMount(ctx, options, all))
		}
	}
	if err == nil && all.Revision == nil {
		all.Revision, _ = r.revision(ctx, r.here.Revision) // Damage to it is among the faults.
	}
	return all, err
}

// verifyMount adds what is found in the mount that was entered. Its remote's history is that repository's own affair.
func (r *Repository) verifyMount(ctx context.Context, options VerifyOptions, all *Verified) error {
	options.Local, options.Path = true, cmp.Or(r.inTree(options.Path), r.at.Source)
	v, err := r.verify(ctx, options)
	if err != nil {
		return err
	}
	all.Files, all.Fragments, all.Unchecked = all.Files+v.Files, all.Fragments+v.Fragments, all.Unchecked+v.Unchecked
	for _, fault := range v.Faults {
		fault.in, fault.Path = r, cmp.Or(r.shownPath(fault.Path), r.at.Path)
		all.Faults = append(all.Faults, fault)
	}
	return nil
}

// holderOfVersion enters the mounted repository with an id or, for zero, one that has a version here
// which this one lacks. If there is none it returns this one.
func (r *Repository) holderOfVersion(ctx context.Context, address storage.Address, id storage.ID) (*Repository, error) {
	l := r.here.Mounts.Layout
	for m := range l.all() {
		if !m.isOpen() || !id.IsZero() && id != m.Pin.Repository {
			continue
		}
		if inner, err := r.reach(ctx, l, m); err != nil || !id.IsZero() || inner.store.Has(address) && !r.store.Has(address) {
			return inner, err
		}
	}
	if !id.IsZero() {
		return nil, errorf(ErrNotFound, "that version is in a link that is not on disk; obliterate it in a clone of the linked repository")
	}
	return r, nil
}
