// Package exporter rebuilds Git history from Lore. Export fills a Git repository,
// Fetch gives one the objects of chosen refs, and Verify proves that one could be
// rebuilt.
package exporter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/progress"
)

// Options adjust an export. The zero value takes every ref and overwrites nothing.
type Options struct {
	// Refs holds patterns for the refs to take; see bridge.Selection.
	Refs []string
	// Force moves refs even where that drops commits from them.
	Force bool
	// Prune deletes the selected refs that Lore does not have.
	Prune bool
	// AllowMissingLFS goes on where Lore lacks the content of an LFS pointer. Without
	// it, only what an import went without may be missing.
	AllowMissingLFS bool
	// AllowHoles gives Git a stand-in for content that is obliterated or lost, as if the repository
	// had accepted those holes. Without it, an export that needs such content fails with a *HolesError.
	AllowHoles bool
	// DryRun converts into a temporary directory, and leaves the destination as it is.
	DryRun   bool
	Progress progress.Func
}

// Export makes the bare Git repository at dest, which it creates if needed, hold the
// refs of the Lore repository at source. It converts only what dest lacks. A ref
// that cannot be moved is reported in the summary, and holds up no other.
func Export(ctx context.Context, source, dest string, options Options) (summary bridge.Summary, err error) {
	to, err := openDestination(ctx, dest)
	if err != nil {
		return summary, err
	}
	from, err := bridge.Open(ctx, source, bridge.Options{Local: to, Progress: options.Progress})
	if err != nil {
		return summary, err
	}
	defer func() { err = cmp.Or(err, from.Close()) }()
	selection := bridge.Select(options.Refs)
	if !options.AllowHoles {
		summary, err = export(ctx, from, to, dest, nil, options)
		return summary, blameHoles(ctx, from, selection, err)
	}
	holes, err := from.FindHoles(ctx, selection)
	if err != nil {
		return summary, err
	}
	if from.Assume(ctx, holes); len(holes.Holes) == 0 {
		holes = nil
	}
	return export(ctx, from, to, dest, holes, options)
}

// export makes dest if to is nil.
func export(ctx context.Context, from *bridge.Repository, to *git.Repository, dest string, holes *bridge.Holes, options Options) (summary bridge.Summary, err error) {
	selection := bridge.Select(options.Refs)
	refs, err := from.SelectedRefs(ctx, selection)
	if err != nil {
		return summary, err
	}
	wanted := selection.Pick(bridge.Plain(refs))
	present := map[string]git.Ref{}
	if to != nil {
		if present, err = presentRefs(ctx, to); err != nil {
			return summary, err
		}
	}
	for name := range present {
		if _, kept := wanted[name]; options.Prune && !kept && name != git.Head && !bridge.IsKept(name) && selection.Matches(name) {
			wanted[name] = git.Ref{Name: name}
		}
	}
	if err := selection.Require(wanted); err != nil {
		return summary, err
	}
	fetching := FetchOptions{AllowMissingLFS: options.AllowMissingLFS, Progress: options.Progress}
	if to == nil && !options.DryRun {
		if to, err = git.Init(ctx, dest, from.Format()); err != nil {
			return summary, err
		}
	}
	var store lfs.Store
	if to != nil {
		if store, err = lfs.StoreOf(ctx, to); err != nil {
			return summary, err
		}
	}
	if fetching.LFS = store; options.DryRun {
		fetching.LFS = rehearsal{store}
		dir, remove, err := disk.NewScratch("export")
		if err != nil {
			return summary, err
		}
		defer remove()
		if to, err = standIn(ctx, dir, from.Format(), to, present); err != nil {
			return summary, err
		}
	}

	var changed []bridge.Ref
	for name, ref := range wanted {
		if !ref.ID.IsZero() && ref.ID != present[name].ID {
			changed = append(changed, refs[name])
		}
	}
	slices.SortFunc(changed, func(a, b bridge.Ref) int { return cmp.Compare(a.Name, b.Name) })
	fetched, err := Fetch(ctx, from, to, changed, fetching)
	if err != nil {
		return summary, err
	}
	if fetched.Keep != "" {
		defer func() { err = cmp.Or(err, os.Remove(fetched.Keep)) }()
	}
	summary.Commits, summary.Bytes, summary.LFS, summary.Holes = fetched.Commits, fetched.Bytes, fetched.LFS, holes
	if summary.Refs, err = judge(ctx, to, present, wanted, options.Force); err != nil || options.DryRun {
		return summary, err
	}
	if len(present) > 1 { // There is always HEAD.
		if err := completeExport(ctx, from, to, wanted, fetching, &summary.LFS); err != nil {
			return summary, err
		}
	}
	if err := saveIDMap(to.Dir, holes); err != nil {
		return summary, err
	}
	return summary, moveRefs(ctx, to, present, summary.Refs)
}

// completeExport sees to the LFS content of the commits that Git already had.
func completeExport(ctx context.Context, from *bridge.Repository, to *git.Repository, wanted map[string]git.Ref, options FetchOptions, summary *bridge.LFSSummary) error {
	if uses, err := from.UsesLFS(ctx); !uses {
		return err
	}
	var tips []git.ID
	for _, ref := range wanted {
		if !ref.ID.IsZero() {
			tips = append(tips, ref.ID)
		}
	}
	added, err := CompleteLFS(ctx, from, to, tips, options)
	added.Missing = nil // Those of new commits are listed already, and the others were before.
	summary.Add(added)
	return err
}

// openDestination returns nil if a repository can be made at dest.
func openDestination(ctx context.Context, dest string) (*git.Repository, error) {
	to, err := git.Open(ctx, dest)
	if !errors.Is(err, git.ErrNoRepository) {
		if err == nil && !to.Bare {
			return nil, fmt.Errorf("%s has a working tree; export to a bare repository, or run `git fetch lore::LOCATION` there", dest)
		}
		return to, err
	}
	if !git.CanInit(dest) {
		return nil, fmt.Errorf("%s is not empty and not a Git repository; choose a new or empty directory", dest)
	}
	return nil, nil
}

func presentRefs(ctx context.Context, repository *git.Repository) (map[string]git.Ref, error) {
	refs, err := repository.RefsAndHead(ctx)
	return bridge.Select(nil).Pick(refs), err
}

func judge(ctx context.Context, to *git.Repository, present, wanted map[string]git.Ref, force bool) ([]bridge.Outcome, error) {
	index, err := to.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	var outcomes []bridge.Outcome
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		outcome, err := bridge.Judge(ctx, to, index, present[name], wanted[name], force)
		if err == nil {
			err = outcome.RequireCommit(index)
		}
		if err != nil {
			return nil, err
		}
		outcomes = append(outcomes, outcome)
	}
	remaining := git.NewRefSet()
	for name := range present {
		if next, listed := wanted[name]; !listed || next.Exists() {
			remaining.Add(name)
		}
	}
	for i, outcome := range outcomes {
		if obstacle := remaining.Obstacle(outcome.Name); outcome.Status == bridge.Created && obstacle != "" {
			outcomes[i].Reject(obstacle + " is in the way; --prune deletes refs that Lore no longer has")
		}
	}
	return outcomes, nil
}

// moveRefs works in rounds. A ref stops following another before that one changes,
// and a deleted ref makes way for a new one. Git will not change HEAD together with
// its branch.
func moveRefs(ctx context.Context, to *git.Repository, present map[string]git.Ref, outcomes []bridge.Outcome) error {
	var (
		head, followers, deletions, moves []git.RefChange
		symbolic                          []bridge.Outcome
	)
	for _, o := range outcomes {
		switch change := (git.RefChange{Name: o.Name, Old: o.Old, New: o.New}); {
		case o.Status == bridge.Unchanged || o.Status == bridge.Rejected:
		case o.Target != "":
			symbolic = append(symbolic, o)
		case o.Name == git.Head:
			head = append(head, change)
		case present[o.Name].Target != "":
			followers = append(followers, change)
		case o.Status == bridge.Deleted:
			deletions = append(deletions, change)
		default:
			moves = append(moves, change)
		}
	}
	for _, changes := range [][]git.RefChange{head, followers, deletions, moves} {
		if err := to.UpdateRefs(ctx, changes); err != nil {
			return err
		}
	}
	for _, o := range symbolic {
		if err := to.SetSymbolicRef(ctx, o.Name, o.Target); err != nil {
			return err
		}
	}
	if len(moves) == 0 {
		return nil
	}
	return to.PackRefs(ctx)
}
