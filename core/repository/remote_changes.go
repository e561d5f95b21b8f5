package repository

import "context"

// noteRemoteChanges warns of what others did to the current branch on the remote, other
// than adding to it. A sync or push that follows would otherwise undo that unseen, or
// drop revisions unseen. It goes by the snapshot that the method has, if any.
func (r *Repository) noteRemoteChanges(ctx context.Context) {
	b, snapshot := r.branch(), r.uplink.snapshot
	if snapshot == nil || !b.Published {
		return
	}
	_, isReplaced := remoteBranch(snapshot, b.name())
	switch isArchived := snapshot.Branches[b.ID].Archived; {
	case isArchived && isReplaced:
		r.warnf("%s was archived on the remote, where another branch now has its name; a sync goes on with that one", b.name())
	case isArchived:
		r.warnf("%s was archived on the remote; a push brings it back", b.name())
	case !r.wasRewritten(ctx, b):
	case b.Tip == b.Shared:
		r.warnf("the remote's %s was rewritten, and no longer has %.12s; a sync follows it, after which `lore merge %.12[2]s` brings that back",
			b.name(), b.Shared.String())
	default:
		r.warnf("the remote's %s was rewritten, and no longer has %.12s; a sync or push brings that back, unless "+
			"`lore rebase %.12[2]s --onto %.12s` keeps only what was committed here since", b.name(), b.Shared.String(), b.Remote.String())
	}
}

// wasRewritten reports whether the remote's branch is known to have lost revisions that
// this one got from it or gave to it.
func (r *Repository) wasRewritten(ctx context.Context, b *branch) bool {
	if !b.Published || b.Tip == b.Remote {
		return false
	}
	kept, err := r.isAncestor(ctx, b.Shared, b.Remote)
	return !kept && err == nil
}
