package exporter

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// FetchOptions adjust a fetch.
type FetchOptions struct {
	// Loose lets a few objects be stored singly rather than as a pack.
	Loose    bool
	Progress progress.Func
}

// Fetched is the result of a fetch.
type Fetched struct {
	Commits int
	Bytes   int64
	// Keep, if not empty, is a file that protects the new objects from "git gc".
	// Remove it once refs point to them.
	Keep string
}

// Fetch gives a Git repository every object of some refs that it lacks. It moves no ref.
func Fetch(ctx context.Context, source *bridge.Repository, dest *git.Repository, refs []bridge.Ref, options FetchOptions) (Fetched, error) {
	if err := source.UseFormat(dest.Format); err != nil || len(refs) == 0 {
		return Fetched{}, err
	}
	revisions, err := missingRevisions(ctx, source, dest, refs)
	if err != nil {
		return Fetched{}, err
	}
	pack, err := dest.NewPack()
	if err != nil {
		return Fetched{}, err
	}
	defer pack.Discard()
	builder := source.NewBuilder(pack)
	meter := options.Progress.Start("Exporting revisions", len(revisions))
	builder.Watch(meter)
	for signature := range builder.Ready(ctx, revisions) {
		if err := builder.Build(ctx, signature); err != nil {
			return Fetched{}, err
		}
		meter.Step()
	}
	for _, ref := range refs {
		if err := builder.BuildTags(ctx, ref); err != nil {
			return Fetched{}, fmt.Errorf("%s: %w", ref.Name, err)
		}
	}
	keep, err := pack.Install(ctx, options.Loose)
	return Fetched{builder.Commits, meter.Bytes(), keep}, err
}

func revisionsOf(refs []bridge.Ref) []storage.Hash {
	tips := make([]storage.Hash, len(refs))
	for i, ref := range refs {
		tips[i] = ref.Revision
	}
	return tips
}

// missingRevisions lists what must be built. A commit that no ref reaches may be
// left from a transfer that broke off, so it counts only if all behind it is there.
func missingRevisions(ctx context.Context, source *bridge.Repository, dest *git.Repository, refs []bridge.Ref) ([]storage.Hash, error) {
	own, err := dest.Refs(ctx)
	if err == nil && len(own) == 0 {
		gap, err := source.Gap(ctx, revisionsOf(refs), nil, nil)
		return gap.Revisions, err
	}
	tips := map[git.ID]bool{}
	for _, ref := range own {
		tips[ref.ID] = true
	}
	index, err := dest.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	gap, err := source.Gap(ctx, revisionsOf(refs), index.Has, nil)
	unproven := slices.DeleteFunc(gap.Edge, func(id git.ID) bool { return tips[id] })
	if err != nil || len(unproven) == 0 {
		return gap.Revisions, err
	}
	if whole, err := dest.HasAllOf(ctx, unproven); whole || err != nil {
		return gap.Revisions, err
	}
	reachable, err := dest.History(ctx, slices.Collect(maps.Keys(tips)), nil)
	if err != nil {
		return nil, err
	}
	for _, commit := range reachable {
		tips[commit.ID] = true
	}
	gap, err = source.Gap(ctx, revisionsOf(refs), func(id git.ID) (bool, error) { return tips[id], nil }, nil)
	return gap.Revisions, err
}
