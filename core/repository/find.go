package repository

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/lorebridge/lorebridge/core/revision"
)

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
