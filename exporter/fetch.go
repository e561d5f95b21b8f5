package exporter

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// FetchOptions adjust a fetch.
type FetchOptions struct {
	// Loose lets a few objects be stored singly rather than as a pack.
	Loose bool
	// LFS, if not nil, gets the content of the pointers that are fetched, before Git gets them.
	LFS lfs.Sink
	// AllowMissingLFS goes on where Lore lacks that content. Without it, only what an
	// import went without may be missing.
	AllowMissingLFS bool
	Progress        progress.Func
}

// Fetched is the result of a fetch.
type Fetched struct {
	Commits int
	Bytes   int64
	LFS     bridge.LFSSummary
	// Keep, if not empty, is a file that protects the new objects from "git gc".
	// Remove it once refs point to them.
	Keep string
}

// Fetch gives a Git repository every object of some refs that it lacks. It moves no ref.
func Fetch(ctx context.Context, source *bridge.Repository, dest *git.Repository, refs []bridge.Ref, options FetchOptions) (Fetched, error) {
	if err := source.UseFormat(dest.Format); err != nil {
		return Fetched{}, err
	}
	if len(refs) == 0 {
		late, err := copyLFS(ctx, source, source.NewBuilder(nil), options)
		return Fetched{LFS: late}, err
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
	fetched := Fetched{Commits: builder.Commits, Bytes: meter.Bytes()}
	if fetched.LFS, err = copyLFS(ctx, source, builder, options); err != nil {
		return Fetched{}, err
	}
	// git-lfs may ask another process for what was just learned.
	if err := source.Checkpoint(ctx); err != nil {
		return Fetched{}, err
	}
	fetched.Keep, err = pack.Install(ctx, options.Loose)
	return fetched, err
}

// missingRevisions lists what must be built. A commit that no ref reaches may be
// left from a transfer that broke off, so it counts only if all behind it is there.
func missingRevisions(ctx context.Context, source *bridge.Repository, dest *git.Repository, refs []bridge.Ref) ([]storage.Hash, error) {
	own, err := dest.Refs(ctx)
	if err == nil && len(own) == 0 {
		gap, err := source.Gap(ctx, bridge.RevisionsOf(refs), nil, nil)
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
	gap, err := source.Gap(ctx, bridge.RevisionsOf(refs), index.Has, nil)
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
	gap, err = source.Gap(ctx, bridge.RevisionsOf(refs), func(id git.ID) (bool, error) { return tips[id], nil }, nil)
	return gap.Revisions, err
}
