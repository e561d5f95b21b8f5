// Package importer brings Git history into Lore. Import takes a whole repository;
// Push moves chosen refs, as "git push" does.
package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Options adjust an import. The zero value takes every ref and overwrites nothing.
type Options struct {
	// Refs holds patterns for the refs to take; see bridge.Selection.
	Refs []string
	// Force moves refs even where that drops commits from them.
	Force bool
	// Prune deletes the selected refs that the source does not have.
	Prune bool
	// AllowMissingLFS keeps an LFS pointer where its content is missing or wrong. Each
	// later import looks for that content again.
	AllowMissingLFS bool
	// DryRun decides what would become of each ref, and converts and writes nothing.
	DryRun   bool
	Progress progress.Func
}

// Import makes the Lore repository at dest, which it creates if needed, hold the
// refs of the Git repository at source: a bare one, a working tree, a bundle or a
// URL. It converts only what dest lacks, so a run that was interrupted is resumed
// by running it again. A ref that cannot be moved is reported in the summary, and
// holds up no other.
func Import(ctx context.Context, source, dest string, options Options) (summary bridge.Summary, err error) {
	from, release, err := bridge.OpenSource(ctx, source, options.Progress)
	if err != nil {
		return summary, err
	}
	defer release()
	all, err := from.RefsAndHead(ctx)
	if err != nil {
		return summary, err
	}
	selection := bridge.Select(options.Refs)
	wanted := selection.Pick(all)

	settings := bridge.Options{Local: from, Pushing: true, Progress: options.Progress}
	to, err := bridge.Open(ctx, dest, settings)
	if errors.Is(err, remote.ErrNoRepository) {
		if err := requireFirstImport(from, selection, wanted); err != nil {
			return summary, err
		} else if options.DryRun {
			return allCreated(wanted), nil
		}
		to, err = create(ctx, dest, wanted, settings)
	}
	if err != nil {
		return summary, err
	}
	defer func() { err = cmp.Or(err, to.Close()) }()
	if err := to.UseFormat(from.Format); err != nil {
		return summary, err
	}
	if options.Prune {
		if err := addDeletions(ctx, to, selection, wanted); err != nil {
			return summary, err
		}
	}
	if err := selection.Require(wanted); err != nil {
		return summary, err
	}
	var updates []Update
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		updates = append(updates, Update{Ref: wanted[name], Force: options.Force})
	}
	site, err := lfs.Locate(ctx, from, source)
	if err != nil {
		return summary, err
	}
	defer func() { err = cmp.Or(err, site.Close()) }()
	return Push(ctx, from, to, updates, PushOptions{
		DryRun: options.DryRun, LFS: site, AllowMissingLFS: options.AllowMissingLFS, FindMissingLFS: true, Progress: options.Progress, exact: true,
	})
}

// requireFirstImport keeps a destination from being made for an import that is bound to fail.
func requireFirstImport(from *git.Repository, selection bridge.Selection, wanted map[string]git.Ref) error {
	if from.Shallow {
		return fmt.Errorf("%s: %w", from.Dir, bridge.ErrShallow)
	}
	return selection.Require(wanted)
}

func allCreated(refs map[string]git.Ref) (summary bridge.Summary) {
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		summary.Refs = append(summary.Refs, bridge.Outcome{Name: name, New: refs[name].ID, Target: refs[name].Target, Status: bridge.Created})
	}
	return summary
}

func create(ctx context.Context, dest string, wanted map[string]git.Ref, settings bridge.Options) (*bridge.Repository, error) {
	to, err := bridge.Create(ctx, dest, remote.NewRepository{DefaultBranch: defaultBranch(wanted)}, settings)
	if errors.Is(err, remote.ErrExists) {
		return bridge.Open(ctx, dest, settings) // Another import was quicker.
	}
	return to, err
}

// defaultBranch picks Lore's default branch, which can never change: HEAD's if that
// exists, so that a Lore clone starts where a Git clone does.
func defaultBranch(refs map[string]git.Ref) string {
	head := refs[git.Head].Target
	candidates := append([]string{head, git.BranchPrefix + "main", git.BranchPrefix + "master"}, slices.Sorted(maps.Keys(refs))...)
	candidates = slices.DeleteFunc(candidates, func(name string) bool { return refs[name].ID.IsZero() || refs[name].Target != "" })
	for _, name := range append(candidates, head) {
		if short, isBranch := strings.CutPrefix(name, git.BranchPrefix); isBranch && remote.CheckBranchName(short) == nil {
			return short
		}
	}
	return remote.DefaultBranchName
}

func addDeletions(ctx context.Context, to *bridge.Repository, selection bridge.Selection, wanted map[string]git.Ref) error {
	present, err := to.Refs(ctx)
	for name := range present {
		if _, kept := wanted[name]; !kept && name != git.Head && !bridge.IsKept(name) && selection.Matches(name) {
			wanted[name] = git.Ref{Name: name}
		}
	}
	return err
}
