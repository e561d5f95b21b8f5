package exporter

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/progress"
)

// FetchOptions adjust a fetch.
type FetchOptions struct {
	// Loose lets a few objects be stored singly rather than as a pack.
	Loose bool
	// FollowTags also brings the tags of the commits that are brought.
	FollowTags bool
	// Again brings even what Git has.
	Again bool
	// Cut makes or moves the ends of a shallow history.
	Cut bridge.Cut
	// BlobLimit, if not nil, makes a partial clone, without the blobs of that size or more.
	BlobLimit *uint64
	// Blobs are brought as well.
	Blobs []bridge.Blob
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
	// Tags holds those that followed their commits.
	Tags []bridge.Ref
	// Keep, if not empty, is a file that protects the new objects from "git gc".
	// Remove it once refs point to them.
	Keep string
}

// Fetch gives a Git repository every object of some refs that it lacks. It moves no ref.
func Fetch(ctx context.Context, source *bridge.Repository, dest *git.Repository, refs []bridge.Ref, options FetchOptions) (fetched Fetched, err error) {
	if err := source.UseFormat(dest.Format); err != nil {
		return fetched, err
	}
	if len(refs)+len(options.Blobs) == 0 {
		fetched.LFS, err = copyLFS(ctx, source, source.NewBuilder(nil), options)
		return fetched, err
	}
	slice, err := findMissing(ctx, source, dest, refs, options)
	if err != nil {
		return fetched, err
	}
	pack, err := dest.NewPack()
	if err != nil {
		return fetched, err
	}
	defer pack.Discard()
	builder := source.NewBuilder(pack)
	if pack.IsPromised = options.BlobLimit != nil; pack.IsPromised {
		builder.Omit(*options.BlobLimit)
	}
	if fetched.Bytes, err = build(ctx, builder, slice, options); err != nil {
		return fetched, err
	}
	if options.FollowTags {
		if fetched.Tags, err = followingTags(ctx, source, pack); err != nil {
			return fetched, err
		}
	}
	for _, ref := range slices.Concat(refs, fetched.Tags) {
		if err := builder.BuildTags(ctx, ref); err != nil {
			return fetched, fmt.Errorf("%s: %w", ref.Name, err)
		}
	}
	fetched.Commits = builder.Commits
	if fetched.LFS, err = copyLFS(ctx, source, builder, options); err != nil {
		return fetched, err
	}
	// Git and git-lfs may ask another process for what was just learned.
	if err := source.Checkpoint(ctx); err != nil {
		return fetched, err
	}
	fetched.Keep, err = install(ctx, dest, pack, slice.IsEnd, options.Loose)
	return fetched, err
}

// build returns the bytes of content that it read.
func build(ctx context.Context, builder *bridge.Builder, slice bridge.Slice, options FetchOptions) (int64, error) {
	meter := options.Progress.Start("Exporting revisions", len(slice.Revisions))
	builder.Watch(meter)
	builder.Bases = slice.Bases
	for signature := range builder.Ready(ctx, slice.Revisions) {
		if err := builder.Build(ctx, signature); err != nil {
			return 0, err
		}
		meter.Step()
	}
	err := builder.BuildBlobs(ctx, options.Blobs)
	return meter.Bytes(), err
}

func followingTags(ctx context.Context, source *bridge.Repository, pack *git.Pack) (tags []bridge.Ref, err error) {
	refs, err := source.Refs(ctx)
	for name, ref := range refs {
		if strings.HasPrefix(name, git.TagPrefix) && pack.Has(ref.Peeled) {
			tags = append(tags, ref)
		}
	}
	return tags, err
}

// install never leaves the history going on past a commit whose parents Git lacks.
func install(ctx context.Context, dest *git.Repository, pack *git.Pack, isEnd map[git.ID]bool, loose bool) (keep string, err error) {
	if len(isEnd) == 0 {
		return pack.Install(ctx, loose)
	}
	fresh := map[git.ID]bool{}
	for id, ends := range isEnd {
		if ends && pack.Has(id) {
			fresh[id] = true
		}
	}
	// A check of the objects follows their parents.
	if err := dest.MoveEnds(fresh); err != nil {
		return "", err
	}
	if keep, err = pack.Install(ctx, loose); err == nil {
		err = dest.MoveEnds(isEnd)
	}
	return keep, err
}
