package repository

import (
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// addTags puts the pending tags in the remote's table. One that would replace another's is
// passed over with a warning. A new remote also gets the repository's own metadata.
func (p *publication) addTags(ctx context.Context, snapshot *remote.Snapshot) error {
	m := snapshot.Metadata
	if p.local.Number(remote.KeyCreated) != m.Number(remote.KeyCreated) {
		m = m.With(slices.DeleteFunc(custom(p.local), func(entry metadata.Entry) bool { return m.Has(entry.Key) })...)
	}
	if len(p.state.Tags) == 0 && len(m) == len(snapshot.Metadata) {
		return nil
	}
	table, err := remote.LoadRefs(ctx, p.store, m)
	if err != nil {
		return err
	}
	p.sentTags = map[string]*pendingTag{}
	for name, tag := range p.state.Tags {
		if tag.Revision.IsZero() {
			delete(table, remote.TagPrefix+name) // This comes first, for it may make way for another.
		}
	}
	for _, name := range slices.Sorted(maps.Keys(p.state.Tags)) {
		tag, full := p.state.Tags[name], remote.TagPrefix+name
		theirs, exists := table[full]
		switch {
		case tag.Revision.IsZero():
		case !exists && nestedWith(table, full) != "":
			p.warnf("the remote has %s, so your tag %s is not pushed; delete one of them", nestedWith(table, full), name)
			continue
		case !exists || tag.Force:
			table[full] = tag.ref()
		case theirs.Revision != tag.Revision:
			p.warnf("the remote has another tag %s, so yours is not pushed; delete it, or make it again with --force", name)
			continue
		}
		p.sentTags[name], p.Tags = tag, append(p.Tags, name)
		if err := p.sendContent(ctx, tag.Details.Addresses()...); err != nil {
			return err
		}
	}
	if m, err = table.Store(ctx, p.store, m); err != nil {
		return err
	}
	p.changes.Metadata, err = p.swap(ctx, snapshot.MetadataHash, m)
	return err
}

// swap sends metadata, and all that it names, and returns the change to it.
func (u *uploader) swap(ctx context.Context, old storage.Hash, m metadata.Metadata) (remote.Swap, error) {
	hash, err := m.Store(ctx, u.store)
	if err != nil || hash == old {
		return remote.Swap{}, err
	}
	return remote.Swap{Old: old, New: hash}, u.sendContent(ctx, append(m.Addresses(), storage.Address{Hash: hash})...)
}

// unsentBranchKeys returns the custom keys of the branches that the remote has not been seen to have.
func (r *Repository) unsentBranchKeys() map[storage.ID]metadata.Metadata {
	unsent := map[storage.ID]metadata.Metadata{}
	for id, b := range r.state.Branches {
		if own := custom(b.Metadata.Metadata); !b.Published && len(own) > 0 {
			unsent[id] = own
		}
	}
	return unsent
}

// sendBranchKeys gives those keys to the branches that it has now. A new remote has the default
// branch whichever was pushed.
func (r *Repository) sendBranchKeys(ctx context.Context, unsent map[storage.ID]metadata.Metadata) error {
	return r.updateAgainOnRace(ctx, func(u *uploader, snapshot *remote.Snapshot) (update remote.Update, _ error) {
		for id, own := range unsent {
			if theirs, published := snapshot.Branches[id]; published {
				swap, err := u.swap(ctx, theirs.MetadataHash, theirs.Metadata.With(own...))
				if err != nil {
					return update, err
				} else if !swap.IsZero() {
					update.Branches = append(update.Branches, remote.BranchUpdate{ID: id, Metadata: swap})
				}
			}
		}
		return update, nil
	})
}

// custom returns the entries of a repository's or branch's metadata that users chose.
func custom(m metadata.Metadata) metadata.Metadata {
	return slices.DeleteFunc(slices.Clone(m), func(entry metadata.Entry) bool { return remote.IsStandardKey(entry.Key) })
}
