package repository

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"strconv"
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

// BranchName returns the name of the branch with an id, or "" if this clone has not seen it.
// It does not ask the remote.
func (r *Repository) BranchName(id storage.ID) string {
	if b := r.state.Branches[id]; b != nil {
		return b.name()
	} else if r.link.snapshot != nil {
		return r.link.snapshot.Branches[id].Name()
	}
	return ""
}

// LabelKind says what a Label names.
type LabelKind uint8

// The kinds of label.
const (
	// CurrentLabel marks the revision that the working tree is on. It has no name.
	CurrentLabel LabelKind = iota
	BranchLabel
	// RemoteLabel is the remote's tip of a branch whose local tip is elsewhere.
	RemoteLabel
	TagLabel
)

// Label is a name that points at a revision.
type Label struct {
	Kind LabelKind
	Name string
}

// Labels returns the branch tips and tags by revision. If the remote does not answer soon, it
// goes by what was last seen there.
func (r *Repository) Labels(ctx context.Context) (map[storage.Hash][]Label, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	limited, cancel := context.WithTimeoutCause(ctx, statusPatience, errorf(remote.ErrUnreachable, "the remote did not answer in time"))
	defer cancel()
	tags, err := r.tags(limited)
	if err != nil && limited.Err() == nil {
		return nil, err
	}
	labels := map[storage.Hash][]Label{r.Revision: {{Kind: CurrentLabel}}}
	for name, tag := range tags {
		labels[tag.Revision] = append(labels[tag.Revision], Label{TagLabel, name})
	}
	if snapshot := r.link.snapshot; snapshot != nil {
		for _, theirs := range snapshot.Branches {
			r.track(theirs)
		}
	}
	for _, b := range r.state.Branches {
		if !b.Archived {
			if labels[b.Tip] = append(labels[b.Tip], Label{BranchLabel, b.name()}); b.Published && b.Remote != b.Tip {
				labels[b.Remote] = append(labels[b.Remote], Label{RemoteLabel, b.name()})
			}
		}
	}
	for _, some := range labels {
		slices.SortFunc(some, func(a, b Label) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	}
	return labels, context.Cause(ctx)
}

// FindRevision returns the newest revision behind a start, through both parents, that a
// function accepts. It fails with ErrNoRevision, and keeps to the search limit.
func (r *Repository) FindRevision(ctx context.Context, start Start, accept func(Record) bool) (Record, error) {
	if err := r.load(ctx); err != nil {
		return Record{}, err
	}
	from, err := r.start(ctx, start)
	if err != nil {
		return Record{}, err
	}
	searched := 0
	for state, err := range revision.Ancestors(ctx, r.store, from.Signature) {
		if searched++; err != nil {
			return Record{}, err
		}
		m, err := state.Metadata(ctx)
		if err != nil || accept(Record{state, m}) {
			return Record{state, m}, err
		} else if searched == r.options.SearchLimit {
			return Record{}, errorf(ErrNoRevision, "none of the newest %d revisions matches; raise --search-limit", searched)
		}
	}
	return Record{}, errorf(ErrNoRevision, "no revision matches")
}

// FindNumber returns the revision with a number on the current branch or, with nearest, the
// highest below it. Numbers skip at a merge. It fails with ErrNoRevision.
func (r *Repository) FindNumber(ctx context.Context, number uint64, nearest bool) (Record, error) {
	found, err := r.Show(ctx, "@"+strconv.FormatUint(number, 10))
	if !nearest || !errors.Is(err, ErrNoRevision) {
		return found, err
	}
	tip, failure := r.latest(ctx, r.branch())
	for failure == nil && !tip.IsZero() {
		if found, failure = r.readRecord(ctx, tip); failure == nil && found.Number <= number {
			return found, nil
		} else if failure == nil {
			tip = found.Parents[0]
		}
	}
	return Record{}, cmp.Or(failure, err)
}
