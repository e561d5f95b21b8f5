package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// FastForward says whether a merge may do without a merge revision.
type FastForward uint8

// The choices about fast-forwards.
const (
	// AlwaysMerge makes a revision with two parents, as Epic's client does.
	AlwaysMerge FastForward = iota
	// PreferFastForward continues this branch with the other's revisions, if it has not moved.
	// A revision names its branch, so they are copies, with the same authors, times and trees.
	PreferFastForward
	// OnlyFastForward fails with ErrDiverged if it has.
	OnlyFastForward
)

// MergeOptions adjust Merge, CherryPick and Revert.
type MergeOptions struct {
	// Message replaces the usual one.
	Message string
	// NoCommit leaves the operation in progress, even if there is no conflict.
	NoCommit bool
	// InheritMetadata names the keys to copy from the other revision.
	InheritMetadata []string
	// These apply only to Merge. AllowUnrelated merges histories that have nothing in common.
	FastForward    FastForward
	AllowUnrelated bool
	// These also apply to MergeInto. Link, if not empty, is the path of the one link in which to
	// merge. IgnoreLinks leaves the links that follow branches at the pins that they have.
	Link        string
	IgnoreLinks bool
}

// Merge brings a branch, or any revision, into the current branch. If there are conflicts it
// succeeds, and stays in progress until they are resolved and committed, or it is aborted.
func (r *Repository) Merge(ctx context.Context, source string, options MergeOptions) (*Merged, error) {
	return changing(ctx, r, "merge", func() (*Merged, error) {
		theirs, name, err := r.startOperation(ctx, source, true)
		if err != nil {
			return nil, err
		}
		merge := r.merge
		if options.Link != "" {
			merge = r.mergeOneLink
		}
		merged, err := merge(ctx, theirs, name, options)
		return r.attribute(ctx, merged, theirs), err
	})
}

func (r *Repository) merge(ctx context.Context, theirs *revision.Revision, name string, options MergeOptions) (*Merged, error) {
	if done, err := r.isAncestor(ctx, theirs.Signature, r.here.Revision); done || err != nil {
		return &Merged{Kind: KindMerge, Incoming: theirs.Signature, UpToDate: true}, err
	}
	copies, err := r.lastCopies(ctx, theirs)
	if err != nil {
		return nil, err
	}
	if options.FastForward != AlwaysMerge || r.here.Revision.IsZero() {
		if merged, err := r.fastForward(ctx, theirs, copies); merged != nil || err != nil {
			return merged, err
		} else if options.FastForward == OnlyFastForward {
			return nil, r.refuseFastForward(ctx, theirs, name)
		}
	}
	m, err := describeOperation(ctx, theirs, options, fmt.Sprintf("Merge %s into %s", name, r.branch().name()))
	if err != nil {
		return nil, err
	}
	if identity := r.identity(); identity != "" {
		m = m.With(metadata.Text(revision.KeyMergedBy, identity))
	}
	return r.operate(ctx, &operation{
		Kind: KindMerge, Ours: r.here.Revision, Theirs: theirs.Signature, Parents: [2]storage.Hash{r.here.Revision, theirs.Signature},
		Base: copies.base(), Unrelated: options.AllowUnrelated, Metadata: blob{m}, IgnoreLinks: options.IgnoreLinks,
	}, options.NoCommit, checkoutOptions{})
}

// startOperation fails unless the working tree is ready to take a revision. It returns that, and
// a name for it in messages. With preferBranch, a branch comes before a tag of the same name.
func (r *Repository) startOperation(ctx context.Context, specifier string, preferBranch bool) (*revision.Revision, string, error) {
	if err := r.requireSettled(ctx, false); err != nil {
		return nil, "", err
	}
	if r.here.Revision != r.branch().Tip {
		return nil, "", errorf(ErrBehind, "the working tree is not at the tip of %s", r.branch().name())
	}
	from := Start{Revision: specifier}
	if preferBranch && specifier != "" {
		if b, err := r.findBranch(ctx, specifier); err == nil {
			from = Start{Branch: b.ID.String()}
		} else if !errors.Is(err, remote.ErrNoBranch) {
			return nil, "", err
		} else if _, unknown := r.resolve(ctx, specifier); errors.Is(unknown, ErrNoRevision) {
			return nil, "", err
		}
	}
	found, err := r.start(ctx, from)
	switch {
	case err != nil:
		return nil, "", err
	case found.Signature.IsZero():
		return nil, "", errorf(ErrNoRevision, "there is no revision there yet")
	case found.branch != nil:
		return found.Revision, found.branch.name(), nil
	default:
		return found.Revision, specifier, nil
	}
}

func describeOperation(ctx context.Context, source *revision.Revision, options MergeOptions, usual string) (metadata.Metadata, error) {
	m, err := source.Metadata(ctx)
	m = slices.DeleteFunc(inherited(m), func(entry metadata.Entry) bool { return !slices.Contains(options.InheritMetadata, entry.Key) })
	return m.With(metadata.Text(revision.KeyMessage, cmp.Or(options.Message, usual))), err
}

// CherryPick applies what a revision changed from its first parent, under its message and author.
func (r *Repository) CherryPick(ctx context.Context, specifier string, options MergeOptions) (*Merged, error) {
	return changing(ctx, r, "cherry-pick", func() (*Merged, error) {
		picked, m, err := r.startPick(ctx, specifier)
		if err != nil {
			return nil, err
		}
		described, err := describeOperation(ctx, picked, options, m.Text(revision.KeyMessage))
		if err != nil {
			return nil, err
		}
		if m.Has(revision.KeyCreatedBy) {
			described = described.With(metadata.Text(revision.KeyCreatedBy, m.Text(revision.KeyCreatedBy)))
		}
		return r.pick(ctx, picked, &operation{
			Kind: KindCherryPick, Base: &picked.Parents[0], Theirs: picked.Signature,
			Metadata: blob{described.With(metadata.Hash(revision.KeyPickedFrom, picked.Signature))},
		}, options)
	})
}

// Revert applies the opposite of what a revision changed from its first parent.
func (r *Repository) Revert(ctx context.Context, specifier string, options MergeOptions) (*Merged, error) {
	return changing(ctx, r, "revert", func() (*Merged, error) {
		undone, m, err := r.startPick(ctx, specifier)
		if err != nil {
			return nil, err
		}
		subject, _, _ := strings.Cut(m.Text(revision.KeyMessage), "\n")
		described, err := describeOperation(ctx, undone, options, fmt.Sprintf("Revert \"%s\"", subject))
		if err != nil {
			return nil, err
		}
		return r.pick(ctx, undone, &operation{
			Kind: KindRevert, Base: &undone.Signature, Theirs: undone.Parents[0],
			Metadata: blob{described.With(metadata.Hash(revision.KeyRevertedFrom, undone.Signature))},
		}, options)
	})
}

func (r *Repository) startPick(ctx context.Context, specifier string) (*revision.Revision, metadata.Metadata, error) {
	picked, _, err := r.startOperation(ctx, specifier, false)
	if err != nil {
		return nil, nil, err
	}
	m, err := picked.Metadata(ctx)
	return picked, m, err
}

// pick is operate for a revision with one parent, which is not made if it would change nothing.
func (r *Repository) pick(ctx context.Context, source *revision.Revision, op *operation, options MergeOptions) (*Merged, error) {
	op.Ours, op.Parents[0], op.SkipEmpty = r.here.Revision, r.here.Revision, true
	merged, err := r.operate(ctx, op, options.NoCommit, checkoutOptions{})
	return r.attribute(ctx, merged, source), err
}
