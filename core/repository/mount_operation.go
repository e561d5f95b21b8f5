package repository

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// operateInMount merges a revision into a mount of some layout, which was entered, and leaves the
// rest alone. Unless it stops, a link's new pin is staged. With first, that revision is the first parent.
func (r *Repository) operateInMount(ctx context.Context, l layout, inner *Repository, theirs storage.Hash, first, stop bool, message string) (*Merged, error) {
	m, ours := inner.at, inner.here.Revision
	op := &operation{Kind: KindMerge, Metadata: blob{metadata.Metadata{metadata.Text(revision.KeyMessage, message)}}}
	part := &operation{Kind: KindMerge, Ours: ours, Theirs: theirs, Parents: [2]storage.Hash{ours, theirs}, Unrelated: m.IsLayer}
	if first {
		slices.Reverse(part.Parents[:])
	}
	result, err := inner.mergeMount(ctx, op, part)
	if err != nil {
		return nil, m.blame(err)
	}
	op.takeResult(result)
	merged := &Merged{Kind: KindMerge, Incoming: theirs, Bases: result.Bases, Changes: result.Changes}
	if stop || len(op.Conflicts) > 0 {
		if err := r.keepToMounts(ctx, op); err != nil {
			return nil, err
		}
		return merged, r.putInProgress(ctx, op, merged, checkoutOptions{layout: &l})
	}
	made, err := inner.revision(ctx, m.Pin.Revision)
	if err == nil {
		merged.Committed, err = inner.describeCommit(ctx, made)
	}
	if err = cmp.Or(err, inner.advanceMount(ctx, made)); err != nil {
		return nil, err
	}
	if merged.Files, err = r.checkout(ctx, r.base(), checkoutOptions{layout: &l}); err != nil {
		return nil, err
	}
	r.stageLink(m)
	return merged, nil
}

// keepToMounts makes an operation one that merges nothing of the repository's own.
func (r *Repository) keepToMounts(ctx context.Context, op *operation) error {
	editor, err := r.edit(ctx, r.here.Revision, storage.Hash{})
	if err != nil {
		return err
	}
	made, err := r.seal(ctx, editor, op.Metadata.Metadata)
	if err == nil {
		op.Ours, op.Parents, op.OnlyMounts = r.here.Revision, [2]storage.Hash{r.here.Revision}, true
		op.Theirs, op.Result, op.Original = made.Signature, made.Signature, made.Signature
	}
	return err
}

// takeInMounts is takeFrom for the paths that are merged in the mounts of a layout. It returns the others.
func (r *Repository) takeInMounts(ctx context.Context, l layout, paths []string, choose func(*mountMerge) storage.Hash) (rest []string, _ error) {
	op, shares := r.here.Operation, map[*mount][]string{}
	for _, path := range paths {
		var owner *mount
		for m := range l.all() {
			if m.isOpen() && op.mergeIn(m) != nil && m.holds(path) {
				owner = m
			}
		}
		shares[owner] = append(shares[owner], path)
	}
	for m, paths := range shares {
		if m == nil {
			continue
		}
		inner, err := r.reach(ctx, l, m)
		if err != nil {
			return nil, err
		}
		for i, path := range paths {
			paths[i] = inner.inTree(path)
		}
		result, err := inner.graft(ctx, m.Pin.Revision, choose(op.mergeIn(m)), paths, op.Metadata.Metadata)
		if err == nil {
			err = inner.repin(ctx, result)
		}
		if err != nil {
			return nil, m.blame(err)
		}
	}
	return shares[nil], nil
}

// mergeOneLink is Merge for a link alone. It takes the mirror of the source's branch as far as the
// linked repository has it, or else the source's pin.
func (r *Repository) mergeOneLink(ctx context.Context, source *revision.Revision, name string, options MergeOptions) (*Merged, error) {
	l := r.here.Mounts.Layout.clone()
	inner, err := r.enterOpenLink(ctx, l, options.Link)
	if err != nil {
		return nil, err
	}
	m := inner.at
	if !m.follows() {
		return nil, errorf(ErrInvalid, "%s does not follow branches; move it with `lore link update`", m.name())
	}
	theirs, err := r.mirroredTip(ctx, inner, source, name)
	if err != nil {
		return nil, m.blame(err)
	}
	if done, err := inner.isAncestor(ctx, theirs, m.Pin.Revision); done || err != nil {
		return &Merged{Kind: KindMerge, Incoming: theirs, UpToDate: true}, err
	}
	message := cmp.Or(options.Message, fmt.Sprintf("Merge %s into %s, in %s", name, r.branchName(), m.Path))
	merged, err := r.operateInMount(ctx, l, inner, theirs, false, options.NoCommit, message)
	if err != nil || merged.Committed == nil || r.options.DryRun {
		return merged, err
	}
	own, err := r.commit(ctx, message, CommitOptions{})
	if err == nil {
		own.Earlier, merged.Committed = append([]*Committed{merged.Committed}, own.Earlier...), own
	}
	return merged, err
}

func (r *Repository) mirroredTip(ctx context.Context, inner *Repository, source *revision.Revision, name string) (tip storage.Hash, _ error) {
	at, err := r.placement(ctx, source.Signature)
	if err != nil {
		return tip, err
	}
	if theirs := at.Layout.link(inner.at.Path); theirs != nil && theirs.Pin.Repository == inner.state.ID {
		tip = theirs.Pin.Revision
	}
	if b := r.localBranch(name); b != nil {
		inner.needAllBranches()
		snapshot, err := inner.trySnapshot(ctx)
		if err != nil {
			return tip, err
		} else if snapshot != nil && !snapshot.Branches[b.ID].Tip.IsZero() {
			if isLater, err := inner.isAncestor(ctx, tip, snapshot.Branches[b.ID].Tip); isLater || err != nil {
				return snapshot.Branches[b.ID].Tip, err
			}
		}
	}
	if tip.IsZero() {
		return tip, errorf(ErrNotFound, "%s has no such link, and the linked repository no such branch", name)
	}
	return tip, nil
}

// mergedLinks returns a revision with the current one's tree, but for the links that a merge into
// another branch would pin. With options.Link it has that branch's tree, and only that link.
func (r *Repository) mergedLinks(ctx context.Context, target *branch, m metadata.Metadata, options MergeOptions) (storage.Hash, error) {
	if len(r.here.Mounts.Layout) == 0 && options.Link == "" {
		return r.here.Revision, nil
	}
	into := *r
	into.here = &instance{Branch: target.ID}
	into.top = r
	op := &operation{
		Kind: KindMerge, Ours: target.Remote, Theirs: r.here.Revision, Parents: [2]storage.Hash{target.Remote, r.here.Revision},
		Base: &target.Remote, Metadata: blob{m}, IgnoreLinks: options.IgnoreLinks,
	}
	if _, _, err := into.mergeTrees(ctx, op); err != nil || options.Link == "" {
		return op.Result, err
	}
	link, err := r.outermostLink(options.Link)
	if err != nil {
		return op.Result, err
	}
	return r.graft(ctx, target.Remote, op.Result, []string{link.Path}, m)
}

// outermostLink fails unless a path names a link of the repository's own.
func (r *Repository) outermostLink(path string) (*mount, error) {
	m, err := r.here.Mounts.Layout.named(MountName{Path: path})
	if trail := r.here.Mounts.Layout.trail(m); len(trail) > 1 {
		return nil, errorf(ErrInvalid, "%s is inside %s; name that", m.name(), trail[0].name())
	}
	return m, err
}

// AbortLink undoes what the merge in progress did in one link, which keeps its pin. The rest of it
// stays in progress, if there is any.
func (r *Repository) AbortLink(ctx context.Context, path string) ([]FileUpdate, error) {
	return changing(ctx, r, "abort", func() ([]FileUpdate, error) {
		op := r.here.Operation
		if op == nil || op.Kind != KindMerge {
			return nil, errorf(ErrNotPending, "no merge is in progress")
		}
		m, err := r.here.Mounts.Layout.named(MountName{Path: path})
		if err != nil {
			return nil, err
		}
		within := scopeOf([]string{m.Path}).has
		if op.OnlyMounts && !slices.ContainsFunc(op.Mounts, func(part *mountMerge) bool { return !within(part.Path) }) {
			return r.abort(ctx)
		}
		if _, err := r.outermostLink(path); err != nil {
			return nil, err
		}
		result, err := r.graft(ctx, op.Result, op.Ours, []string{m.Path}, op.Metadata.Metadata)
		if err != nil {
			return nil, err
		}
		if op.Original, err = r.graft(ctx, op.Original, op.Ours, []string{m.Path}, op.Metadata.Metadata); err != nil {
			return nil, err
		}
		return r.retreat(ctx, placement{result, r.here.Mounts.Layout}, within)
	})
}

// AbortOutsideLinks is Abort for all but the merges in links, which stay in progress.
func (r *Repository) AbortOutsideLinks(ctx context.Context) ([]FileUpdate, error) {
	return changing(ctx, r, "abort", func() ([]FileUpdate, error) {
		op := r.here.Operation
		if op == nil || op.Kind != KindMerge {
			return nil, errorf(ErrNotPending, "no merge is in progress")
		}
		l, kept := op.Before.clone(), scope{}
		for _, m := range l {
			if now := r.here.Mounts.Layout.link(m.Path); now != nil && (layout{now}).find(func(m *mount) bool { return op.mergeIn(m) != nil }) != nil {
				m.Pin, m.Inner, kept[revision.FoldName(m.Path)] = now.Pin, now.Inner, true
			}
		}
		if len(kept) == 0 {
			return r.abort(ctx)
		}
		rest := *op
		if err := r.keepToMounts(ctx, &rest); err != nil {
			return nil, err
		}
		updates, err := r.retreat(ctx, placement{rest.Result, l}, func(path string) bool { return !kept.has(path) })
		op.Ours, op.Theirs, op.Parents, op.Original, op.OnlyMounts = rest.Ours, rest.Theirs, rest.Parents, rest.Original, true
		return updates, err
	})
}

// retreat gives the operation in progress another result, which lacks what it did at some paths.
func (r *Repository) retreat(ctx context.Context, to placement, undone func(path string) bool) ([]FileUpdate, error) {
	op := r.here.Operation
	if err := r.rescueEdits(ctx, r.here.Revision, func(path string) bool { return !undone(path) || op.Conflicts[path] != nil }); err != nil {
		return nil, err
	}
	before, err := r.side(ctx, r.here.Revision)
	if err != nil {
		return nil, err
	}
	how := checkoutOptions{force: workdir.Overwrite, layout: &to.Layout, discard: undone, adjust: func(plan *workdir.Plan) (err error) {
		for path, c := range op.Conflicts {
			if undone(path) && err == nil {
				c.removeSideFiles(plan, path)
				err = overwrite(ctx, plan, before, path)
			}
		}
		return err
	}}
	updates, err := r.checkout(ctx, to.Revision, how)
	if err != nil {
		return nil, err
	}
	op.Result, op.Mounts = to.Revision, slices.DeleteFunc(op.Mounts, func(part *mountMerge) bool { return undone(part.Path) })
	maps.DeleteFunc(op.Conflicts, func(path string, _ *conflict) bool { return undone(path) })
	r.stage().Paths.take(undone)
	return updates, nil
}
