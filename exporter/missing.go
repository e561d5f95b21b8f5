package exporter

import (
	"context"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

// findMissing lists what must be built.
func findMissing(ctx context.Context, source *bridge.Repository, dest *git.Repository, refs []bridge.Ref, options FetchOptions) (slice bridge.Slice, err error) {
	if len(refs) == 0 {
		return slice, nil
	}
	own, err := dest.Refs(ctx)
	if err != nil {
		return slice, err
	}
	tips := map[git.ID]bool{}
	for _, ref := range own {
		tips[ref.ID] = true
	}
	if options.Again && !dest.Shallow {
		clear(tips)
	}
	if options.Cut.IsZero() {
		slice.Revisions, err = missingRevisions(ctx, source, dest, bridge.RevisionsOf(refs), tips)
		return slice, err
	}
	return missingSlice(ctx, source, dest, bridge.RevisionsOf(refs), tips, options.Cut)
}

// missingRevisions goes back to what Git has. A commit that no ref reaches may be left
// from a transfer that broke off, so it counts only if all behind it is there.
func missingRevisions(ctx context.Context, source *bridge.Repository, dest *git.Repository, wanted []storage.Hash, tips map[git.ID]bool) ([]storage.Hash, error) {
	if len(tips) == 0 {
		gap, err := source.Gap(ctx, wanted, nil, nil)
		return gap.Revisions, err
	}
	index, err := dest.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	gap, err := source.Gap(ctx, wanted, index.Has, nil)
	unproven := slices.DeleteFunc(gap.Edge, func(id git.ID) bool { return tips[id] })
	if err != nil || len(unproven) == 0 {
		return gap.Revisions, err
	}
	if whole, err := dest.HasAllOf(ctx, unproven); whole || err != nil {
		return gap.Revisions, err
	}
	has, err := reachable(ctx, dest, tips)
	if err != nil {
		return nil, err
	}
	gap, err = source.Gap(ctx, wanted, func(id git.ID) (bool, error) { return has[id], nil }, nil)
	return gap.Revisions, err
}

// reachable returns some tips, and the commits behind them.
func reachable(ctx context.Context, dest *git.Repository, tips map[git.ID]bool) (map[git.ID]bool, error) {
	commits, err := dest.History(ctx, slices.Collect(maps.Keys(tips)), nil)
	all := maps.Clone(tips)
	for _, commit := range commits {
		all[commit.ID] = true
	}
	return all, err
}

func missingSlice(ctx context.Context, source *bridge.Repository, dest *git.Repository, wanted []storage.Hash, tips map[git.ID]bool, cut bridge.Cut) (bridge.Slice, error) {
	has, err := reachable(ctx, dest, tips)
	if err != nil {
		return bridge.Slice{}, err
	}
	ends, err := dest.Ends()
	if err != nil {
		return bridge.Slice{}, err
	}
	if cut.Depth >= bridge.Unshallow || cut.Relative && cut.Depth > 0 {
		// Every end moves, even on a branch that is not being fetched.
		found, err := source.Find(ctx, slices.Collect(maps.Keys(ends)))
		if err != nil {
			return bridge.Slice{}, err
		}
		wanted = slices.AppendSeq(wanted, maps.Values(found))
	}
	return source.Slice(ctx, wanted, cut, has, ends)
}
