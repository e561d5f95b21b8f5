package repository

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Start says where a walk through history begins. The zero value is the current revision.
type Start struct {
	// Revision is a specifier. If it is empty, Branch names one whose latest revision is taken.
	Revision, Branch string
	// Local and Remote take that side's tip of the branch, or of the current one.
	Local, Remote bool
}

func (r *Repository) start(ctx context.Context, s Start) (found resolved, err error) {
	if s.Revision != "" || s == (Start{}) {
		return r.resolve(ctx, s.Revision)
	}
	if found.branch, err = r.findBranch(ctx, s.Branch); err != nil {
		return found, err
	}
	tip := found.branch.Tip
	if s.Remote {
		if _, err = r.snapshot(ctx); err == nil && !found.branch.Published {
			err = errorf(remote.ErrNoBranch, "%s has not been pushed", found.branch.name())
		}
		tip = found.branch.Remote
	} else if !s.Local {
		tip, err = r.latest(ctx, found.branch)
	}
	if err == nil {
		found.Revision, err = r.revision(ctx, tip)
	}
	return found, err
}

// Record is a revision with its metadata.
type Record struct {
	*revision.Revision
	Metadata metadata.Metadata
}

// Message returns what the revision's author said of it.
func (r Record) Message() string { return r.Metadata.Text(revision.KeyMessage) }

// Author returns who made the revision, which may be empty.
func (r Record) Author() string {
	return cmp.Or(r.Metadata.Text(revision.KeyCreatedBy), r.Metadata.Text(revision.KeyCommittedBy))
}

// Time returns when the revision was made.
func (r Record) Time() time.Time {
	return time.UnixMilli(int64(r.Metadata.Number(revision.KeyTimestamp)))
}

func (r *Repository) readRecord(ctx context.Context, signature storage.Hash) (Record, error) {
	state, err := r.revision(ctx, signature)
	if err = cmp.Or(context.Cause(ctx), err); err != nil {
		return Record{}, err
	}
	m, err := state.Metadata(ctx)
	return Record{state, m}, err
}

// Show returns the revision that a specifier names. It fails with ErrNoRevision if nothing has
// been committed.
func (r *Repository) Show(ctx context.Context, specifier string) (Record, error) {
	state, err := r.Resolve(ctx, specifier)
	if err != nil {
		return Record{}, err
	} else if state.Signature.IsZero() {
		return Record{}, errorf(ErrNoRevision, "there is no revision yet")
	}
	return r.readRecord(ctx, state.Signature)
}

// HistoryOptions adjust History.
type HistoryOptions struct {
	Start
	// OnlyBranch ends a line with its first revision that was made on another branch.
	OnlyBranch bool
	// BothParents also lists what was merged. Each revision still comes before its parents.
	BothParents bool
	// StandsFor, if not nil, picks revisions to leave out of a walk through both parents, by
	// returning those of their parents that take their place.
	StandsFor func(Record) []storage.Hash
}

// HistoryEntry is one revision of a listing.
type HistoryEntry struct {
	Record
	// Next holds the revisions that the listing goes on to from here.
	Next []storage.Hash
	// Hidden holds the revisions that were left out in favour of this one.
	Hidden []storage.Hash
}

// History returns the branch that a listing is of, and its revisions, newest first. They are
// read, and fetched if need be, as the loop goes, so it costs what is taken. An error ends it.
func (r *Repository) History(ctx context.Context, options HistoryOptions) (storage.ID, iter.Seq2[HistoryEntry, error], error) {
	if err := r.load(ctx); err != nil {
		return storage.ID{}, nil, err
	}
	from, err := r.start(ctx, options.Start)
	if err != nil {
		return storage.ID{}, nil, err
	}
	on := cmp.Or(from.branch, r.branch()).ID
	if from.branch == nil && options.Revision != "" {
		m, err := from.Metadata(ctx)
		if on = m.ID(revision.KeyBranch); err != nil {
			return on, nil, err
		}
	}
	return on, func(yield func(HistoryEntry, error) bool) {
		w := &historyWalk{r: r, options: options, branch: on, nodes: map[storage.Hash]*historyNode{}, hidden: map[storage.Hash][]storage.Hash{}}
		if err := w.run(ctx, from.Signature, yield); err != nil {
			yield(HistoryEntry{}, err)
		}
	}, nil
}
