package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// CommitOptions adjust Commit.
type CommitOptions struct {
	// Force commits although nothing changed, or although the working tree is not at its
	// branch's tip. The revisions beyond it then leave the branch, and stay in the reflog.
	Force bool
	// Only, if not nil, commits only what is staged in that mount.
	Only *MountName
	// Messages holds those of the mounts that are not to get the commit's own.
	Messages map[MountName]string
}

// Committed is a new revision on a branch.
type Committed struct {
	*revision.Revision
	Branch     storage.ID
	BranchName string
	// Changes is against the first parent.
	Changes []diff.Change
	// Mount is nil unless the Repository is a mounted one.
	Repository storage.ID
	Mount      *MountName
	// Earlier lists the revisions that the same commit made in mounts before this one.
	Earlier []*Committed
}

// Commit makes a revision of what is staged, as it is on disk now, and of the operation in
// progress. That, or the stage's metadata, supplies the message if it is empty. The revision is durable on return.
// Each link and layer with changes gets a revision first. If only layers have any, the last of those is returned.
func (r *Repository) Commit(ctx context.Context, message string, options CommitOptions) (*Committed, error) {
	return changing(ctx, r, "commit", func() (*Committed, error) {
		if r.here.Operation != nil && r.here.Operation.Rebase != nil {
			return nil, errorf(ErrPending, "a rebase is in progress, and `lore rebase continue` commits for it")
		}
		for name := range options.Messages {
			if _, err := r.here.Mounts.Layout.named(name); err != nil {
				return nil, err
			}
		}
		if options.Only != nil {
			return r.commitOnly(ctx, *options.Only, message, options)
		}
		return r.commit(ctx, message, options)
	})
}

func (r *Repository) commit(ctx context.Context, message string, options CommitOptions) (*Committed, error) {
	op, s := r.here.Operation, r.stage()
	switch {
	case len(r.here.Partial) > 0 && (!options.Force || r.here.Cloning):
		return nil, errorf(ErrIncomplete, "an update of the working tree was interrupted, so its files are of two revisions")
	case op == nil && r.here.Revision != r.branch().Tip && !options.Force:
		return nil, errorf(ErrBehind, "the working tree is not at the tip of %s", r.branch().name())
	case op == nil && s.isEmpty() && !options.Force:
		return nil, ErrNothingStaged
	case op == nil && strings.TrimSpace(cmp.Or(message, s.Metadata.Text(revision.KeyMessage))) == "":
		return nil, ErrNoMessage
	}
	editor, paths, err := r.startCommit(ctx)
	if err != nil {
		return nil, err
	}
	maps.Copy(paths, s.Paths)
	m := s.Metadata.Metadata
	if op != nil {
		m = op.Metadata.With(m...)
	}
	if message != "" {
		m = m.With(metadata.Text(revision.KeyMessage, message))
	}
	c, err := r.newCascade(ctx, paths, s.FileMetadata, r.describeMounts(ctx, m, options.Messages))
	if err != nil {
		return nil, err
	}
	c.op, c.force = op, options.Force
	committed, isEmpty, err := c.seal(ctx, r, editor, &c.layout, m)
	if err != nil {
		return nil, err
	}
	switch isOwn := !isEmpty || len(s.Metadata.Metadata) > 0 || op != nil && !op.OnlyMounts || options.Force; {
	case !isOwn && len(c.made) == 0:
		return nil, errorf(ErrNothingStaged, "nothing is staged that differs from the current revision")
	case !isOwn:
		committed = nil
	case op != nil && op.OnlyMounts && r.here.Revision != r.branch().Tip && !options.Force:
		return nil, errorf(ErrBehind, "the working tree is not at the tip of %s", r.branch().name())
	case op == nil:
		tip := r.branch().Tip
		if r.advance(committed.Signature); tip != committed.Parents[0] {
			r.noteAbandoned(ctx, tip)
		}
	}
	delete(r.here.Stages, r.options.Stage)
	maps.DeleteFunc(r.here.Dirty, func(path string, _ mark) bool { return paths.has(path) })
	if r.here.Partial, r.here.Mounts.Partial = nil, nil; op != nil {
		r.conclude(ctx, committed)
	}
	return c.result(committed), r.adoptCascade(ctx, c)
}

// advance makes a revision the current one and its branch's tip.
func (r *Repository) advance(signature storage.Hash) {
	r.here.Revision, r.branch().Tip = signature, signature
}

// startCommit returns an editor that has the base's tree, and the paths of the operation
// in progress that are to be read from disk again.
func (r *Repository) startCommit(ctx context.Context) (*revision.Editor, marks, error) {
	op := r.here.Operation
	if op == nil {
		editor, err := r.edit(ctx, r.here.Revision, storage.Hash{})
		return editor, marks{}, err
	}
	paths, err := r.checkResolved(ctx)
	if err != nil {
		return nil, nil, err
	}
	editor, err := r.editTowards(ctx, op.Parents[0], op.Parents[1], op.Result)
	return editor, paths, err
}

// edit starts a revision with some parents, of which the second may be zero.
func (r *Repository) edit(ctx context.Context, first, second storage.Hash) (*revision.Editor, error) {
	parent, err := r.revision(ctx, first)
	if err != nil {
		return nil, err
	}
	if second.IsZero() {
		return parent.Edit(ctx, nil)
	}
	other, err := r.revision(ctx, second)
	if err != nil {
		return nil, err
	}
	return parent.Edit(ctx, other)
}

// editTowards is edit for a revision that starts with the tree of a third, with its file
// ids, file metadata and dependencies.
func (r *Repository) editTowards(ctx context.Context, first, second, source storage.Hash) (*revision.Editor, error) {
	editor, err := r.edit(ctx, first, second)
	if err != nil {
		return nil, err
	}
	sides, err := r.sides(ctx, first, first, source)
	if err != nil {
		return nil, err
	}
	_, err = merge.Apply(ctx, r.store, editor, sides, merge.Options{Driver: merge.NoContent})
	return editor, err
}

func (r *Repository) sides(ctx context.Context, base, ours, theirs storage.Hash) (sides merge.Sides, err error) {
	for field, signature := range map[**revision.Revision]storage.Hash{&sides.Base: base, &sides.Ours: ours, &sides.Theirs: theirs} {
		if *field, err = r.revision(ctx, signature); err != nil {
			break
		}
	}
	return sides, err
}

// seal stores a revision for the current branch. It keeps the author and the time that the
// metadata gives, if any.
func (r *Repository) seal(ctx context.Context, editor *revision.Editor, m metadata.Metadata) (*revision.Revision, error) {
	return r.sealOn(ctx, r.here.Branch, editor, m)
}

func (r *Repository) sealOn(ctx context.Context, branch storage.ID, editor *revision.Editor, m metadata.Metadata) (*revision.Revision, error) {
	if err := r.requireIdentity(ctx); err != nil {
		return nil, err
	}
	standard := metadata.Metadata{metadata.Number(revision.KeyTimestamp, uint64(time.Now().UnixMilli()))}
	if identity := r.identity(); identity != "" {
		standard = append(standard, metadata.Text(revision.KeyCreatedBy, identity))
		m = m.With(metadata.Text(revision.KeyCommittedBy, identity))
	}
	return editor.Commit(ctx, standard.With(m...).With(metadata.ID(revision.KeyBranch, branch)))
}

func (r *Repository) describeCommit(ctx context.Context, made *revision.Revision) (*Committed, error) {
	changes, err := r.compare(ctx, made.Parents[0], made.Signature, diff.TreeOptions{})
	committed := &Committed{Revision: made, Branch: r.here.Branch, BranchName: r.branchName(), Changes: changes, Repository: r.state.ID}
	if r.at != nil {
		committed.Mount, committed.Changes = new(r.at.name()), r.showChanges(changes)
	}
	return committed, err
}

// inherited returns what a copy of a revision keeps of its metadata: all but what ties it
// to its place in history.
func inherited(m metadata.Metadata) metadata.Metadata {
	return slices.DeleteFunc(slices.Clone(m), func(entry metadata.Entry) bool {
		return entry.Key == revision.KeyBranch || entry.Key == revision.KeyServerMerge
	})
}

// copyOnto stores a revision for the current branch that has another's tree, second parent
// and metadata, with some entries replaced, on a first parent of its own.
func (r *Repository) copyOnto(ctx context.Context, first storage.Hash, source *revision.Revision, changed ...metadata.Entry) (*revision.Revision, error) {
	m, err := source.Metadata(ctx)
	if err != nil {
		return nil, err
	}
	editor, err := r.editTowards(ctx, first, source.Parents[1], source.Signature)
	if err != nil {
		return nil, err
	}
	return r.seal(ctx, editor, inherited(m).With(changed...))
}
