package mirror

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/exporter"
)

// exchangeLateLFS carries the content whose pointers were mirrored without it, and that one
// side has got since.
func (r *round) exchangeLateLFS(ctx context.Context) error {
	if !r.missingLFSIsDue || r.options.DryRun {
		return nil
	}
	missing, err := r.lore.MissingLFS(ctx)
	if err != nil {
		return err
	}
	late, err := r.lore.LateLFS(ctx)
	if err != nil || len(missing)+len(late) == 0 {
		return err
	}
	if err := r.fetch(ctx); err != nil {
		return err
	}
	if r.policy.direction.changes(Lore) || r.policy.cutOver { // Content moves no ref.
		if _, err := r.push(ctx, nil); err != nil {
			return err
		}
	}
	if len(late) == 0 || !r.policy.direction.changes(Git) {
		return nil
	}
	return r.build(ctx, r.objects, nil)
}

// refSink takes the content for refs. An export also offers content that Git's history names
// already, and a server that fails must not hold up refs which need nothing else.
type refSink struct{ *round }

func (s refSink) Put(ctx context.Context, objects []lfs.Object) ([]lfs.File, error) {
	copied, failure := s.site.Put(ctx, objects)
	if !errors.Is(failure, lfs.ErrServer) && !errors.Is(failure, lfs.ErrRefused) {
		return copied, failure
	}
	if s.namedInGit == nil {
		files, err := lfs.Scan(ctx, s.objects, s.gitTips(), nil)
		if err != nil {
			return copied, err
		}
		s.namedInGit = map[lfs.Pointer]bool{}
		for _, file := range files {
			s.namedInGit[file.Pointer] = true
		}
	}
	needed := slices.DeleteFunc(slices.Clone(objects), func(o lfs.Object) bool { return s.namedInGit[o.Pointer] })
	if len(needed) == len(objects) {
		return copied, failure
	}
	more, err := s.site.Put(ctx, needed)
	return append(copied, more...), err
}

// completeGitLFS gives Git whatever content its history names, it lacks and Lore has.
func (r *round) completeGitLFS(ctx context.Context, sent *Transfer) error {
	if r.options.DryRun {
		return nil
	}
	if err := r.fetch(ctx); err != nil {
		return err
	}
	tips := slices.SortedFunc(maps.Values(r.sharedGitRefs()), git.ID.Compare)
	summary, err := exporter.CompleteLFS(ctx, r.lore, r.objects, tips, exporter.FetchOptions{
		LFS: r.site, AllowMissingLFS: r.options.AllowMissingLFS, Progress: r.options.Progress,
	})
	sent.add(Transfer{LFS: summary})
	return err
}
