package repository

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// common is a copy of the part of a state that all working trees on a store may change.
type common struct {
	metadata blob
	branches map[storage.ID]branch
	tags     map[string]pendingTag
	stashes  []stash
	// versions is by instance.
	versions map[storage.ID]storage.ID
}

func (s *state) common() common {
	c := common{
		metadata: s.Metadata, stashes: slices.Clone(s.Stashes),
		branches: map[storage.ID]branch{}, tags: map[string]pendingTag{}, versions: map[storage.ID]storage.ID{},
	}
	for id, b := range s.Branches {
		c.branches[id] = *b
	}
	for name, tag := range s.Tags {
		c.tags[name] = *tag
	}
	for id, i := range s.Instances {
		c.versions[id] = i.Version
	}
	return c
}

func (b blob) equal(other blob) bool { return bytes.Equal(b.Encode(), other.Encode()) }

func (t *pendingTag) equal(other *pendingTag) bool {
	return t == other || t != nil && other != nil && t.Revision == other.Revision && t.Force == other.Force && t.Details.equal(other.Details)
}

// reconcile makes to the stored state the changes that ours has had since it was read. It
// fails if that would undo the work of another working tree. The working tree is then left as a
// kill would leave it.
func (r *Repository) reconcile(ctx context.Context, ours, stored *state) error {
	if stored.ID = ours.ID; !ours.Metadata.equal(ours.read.metadata) {
		stored.Metadata = ours.Metadata
	}
	for id, version := range ours.read.versions {
		if i := stored.Instances[id]; ours.Instances[id] == nil && i != nil && i.Version == version {
			delete(stored.Instances, id)
		}
	}
	stored.Instances[r.id] = ours.Instances[r.id]
	reconcileStashes(ours, stored, r.id)
	return cmp.Or(r.reconcileBranches(ctx, ours, stored), reconcileTags(ours, stored))
}

func (r *Repository) reconcileBranches(ctx context.Context, ours, stored *state) error {
	var named []*branch
	for id, b := range ours.Branches {
		before, wasKnown := ours.read.branches[id]
		if stored.Branches[id] == nil {
			stored.Branches[id] = new(*b)
		} else if err := r.reconcileBranch(ctx, before, b, stored.Branches[id]); err != nil {
			return err
		}
		if !b.Archived && !b.Published && (!wasKnown || before.Archived) {
			named = append(named, b)
		}
	}
	for _, b := range named {
		for id, other := range stored.Branches {
			if ours.Branches[id] == nil && !other.Archived && sameFold(other.name(), b.name()) {
				return errorf(ErrBranchExists, "another working tree has just made a branch %s", b.name())
			}
		}
	}
	return nil
}

func (r *Repository) reconcileBranch(ctx context.Context, before branch, ours, stored *branch) error {
	// Where both have news of the remote, that counts which goes with the tip.
	takesTip := ours.Tip != before.Tip && ours.Tip != stored.Tip
	if takesTip && stored.Tip != before.Tip {
		if ours.Tip != ours.Shared {
			return errorf(ErrBehind, "another working tree has just moved %s", ours.name())
		}
		// This one only followed the remote, so to give way loses nothing.
		if takesTip = stored.Tip == stored.Shared && r.leadsTo(ctx, stored.Tip, ours.Tip); !takesTip {
			r.logged[ours.ID] = ours.Tip
			r.warnf("another working tree has just moved %s; `lore sync` follows it", ours.name())
			return nil
		}
	}
	if takesTip {
		stored.Tip = ours.Tip
	}
	if ours.Shared != before.Shared && (takesTip || stored.Shared == before.Shared) {
		stored.Shared = ours.Shared
	}
	if !ours.sawSame(&before) && (takesTip || stored.sawSame(&before)) {
		stored.Published, stored.Remote = ours.Published, ours.Remote
	}
	if ours.Archived != before.Archived {
		stored.Archived = ours.Archived
	}
	if !ours.Metadata.equal(before.Metadata) {
		stored.Metadata = ours.Metadata
	}
	return nil
}

func (b *branch) sawSame(other *branch) bool {
	return b.Published == other.Published && b.Remote == other.Remote
}

// leadsTo is isAncestor for a caller that others are waiting for, and that can do with a no.
func (r *Repository) leadsTo(ctx context.Context, older, newer storage.Hash) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	leads, _ := r.isAncestor(ctx, older, newer)
	return leads
}

func reconcileTags(ours, stored *state) error {
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(ours.Tags)), maps.Keys(ours.read.tags)) {
		var before *pendingTag
		if tag, found := ours.read.tags[name]; found {
			before = &tag
		}
		switch tag := ours.Tags[name]; {
		case tag.equal(before) || tag.equal(stored.Tags[name]):
		case !stored.Tags[name].equal(before):
			if tag != nil {
				return errorf(ErrTagExists, "another working tree has just changed the tag %s", name)
			}
		case tag == nil:
			delete(stored.Tags, name)
		default:
			stored.Tags[name] = tag
		}
	}
	return nil
}

func reconcileStashes(ours, stored *state, owner storage.ID) {
	among := func(stashes []stash, s stash) bool {
		return slices.ContainsFunc(stashes, func(other stash) bool { return other.Revision == s.Revision })
	}
	stored.Stashes = slices.DeleteFunc(stored.Stashes, func(s stash) bool { return among(ours.read.stashes, s) && !among(ours.Stashes, s) })
	for _, s := range slices.Backward(ours.Stashes) {
		if !among(ours.read.stashes, s) {
			s.Instance = owner
			stored.Stashes = slices.Insert(stored.Stashes, 0, s)
		}
	}
}

// requireUnmoved fails if an operation that has waited for the user would take off the
// branch what another working tree has put there since.
func (r *Repository) requireUnmoved() error {
	before, now := r.state.read.branches[r.here.Branch].Tip, r.branch().Tip
	if began := r.here.OperationTip; began == nil || r.abandoned != nil || *began == before || now == before {
		return nil
	}
	return errorf(ErrBehind, "another working tree has moved %s since this was begun; the result is kept as revision %s", r.branch().name(), now)
}

// noteOperationTip keeps what requireUnmoved needs.
func (r *Repository) noteOperationTip() {
	if r.here.Operation == nil || !r.isShared() {
		r.here.OperationTip = nil
	} else if r.here.OperationTip == nil || r.abandoned != nil {
		r.here.OperationTip = new(r.branch().Tip)
	}
}

// observeLate is observe for a snapshot that was taken before the state was loaded, when that
// was still as in before. It keeps what others have seen since, except of one branch.
func (r *Repository) observeLate(snapshot *remote.Snapshot, before common, pushed storage.ID) {
	since := r.state.common()
	if r.observe(snapshot); r.state.Metadata.equal(before.metadata) {
		r.state.Metadata = since.metadata
	}
	for id, seen := range since.branches {
		if old, wasKnown := before.branches[id]; id != pushed && (!wasKnown || !seen.sawSame(&old)) {
			*r.state.Branches[id] = seen
		}
	}
}
