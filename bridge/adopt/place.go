package adopt

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// place finds the revision and the branch of Git's HEAD.
func (a *adoption) place(ctx context.Context, lore *bridge.Repository, store storage.Immutable) (spec repository.InPlaceOptions, err error) {
	ours, err := a.source.Refs(ctx)
	if err != nil {
		return spec, err
	}
	head, err := a.source.Head(ctx)
	if err != nil {
		return spec, err
	}
	if i := slices.IndexFunc(ours, func(ref git.Ref) bool { return ref.Name == head.Target }); i >= 0 {
		head.ID = ours[i].ID
	}
	if lore.UseFormat(a.source.Format) != nil {
		return spec, a.unrelated()
	}
	theirs, err := lore.Refs(ctx)
	if a.Commit = head.ID; err != nil || head.ID.IsZero() {
		return spec, cmp.Or(err, requireEmpty(theirs))
	}
	shared, err := a.shared(ctx, lore, slices.Collect(maps.Values(theirs))...)
	if err != nil {
		return spec, err
	}
	if a.source.Shallow {
		// Git may not see that those commits reach HEAD.
		found, err := lore.Find(ctx, []git.ID{head.ID})
		if err != nil {
			return spec, err
		}
		shared = slices.AppendSeq(shared, maps.Keys(found))
	}
	if err := a.requirePushed(ctx, head, shared, len(theirs) > 1); err != nil {
		return spec, err
	}
	if spec, err = a.placeOnBranch(ctx, lore, store, head, theirs[head.Target]); err != nil {
		return spec, err
	}
	return spec, a.noteLeftBehind(ctx, ours, shared)
}

func requireEmpty(theirs map[string]bridge.Ref) error {
	if len(theirs) == 1 && theirs[git.Head].ID.IsZero() {
		return nil
	}
	return &Refusal{repository.ErrNoRevision, "Git's branch has no commit yet, so these files belong to no revision",
		"Switch to a branch that Lore has, or get a new working tree with `lore clone`."}
}

// shared returns commits of Git's that between them reach all that it has in common with some refs.
func (a *adoption) shared(ctx context.Context, lore *bridge.Repository, refs ...bridge.Ref) ([]git.ID, error) {
	index, err := a.source.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	var tips []storage.Hash
	for _, ref := range refs {
		if !ref.Revision.IsZero() {
			tips = append(tips, ref.Revision)
		}
	}
	gap, err := lore.Gap(ctx, tips, index.Has, nil)
	return gap.Edge, err
}

func (a *adoption) unrelated() error {
	return &Refusal{repository.ErrNoRevision, fmt.Sprintf("%s has no history in common with %s", a.Path, git.Redact(a.Remote)),
		"Check the location. `lore git import` brings this history into a new repository."}
}

// requirePushed fails if HEAD has commits that some others do not reach.
func (a *adoption) requirePushed(ctx context.Context, head git.Ref, shared []git.ID, hasHistory bool) error {
	unpushed, err := a.source.History(ctx, []git.ID{head.ID}, shared)
	if err != nil || len(unpushed) == 0 {
		return err
	}
	if len(shared) == 0 && hasHistory {
		return a.unrelated()
	}
	name, refspec := "HEAD", "HEAD:refs/heads/NAME"
	if head.Target != "" {
		name = strings.TrimPrefix(head.Target, git.BranchPrefix)
		refspec = name
	}
	count := "1 commit"
	if len(unpushed) > 1 {
		count = fmt.Sprintf("%d commits", len(unpushed))
	}
	return &Refusal{repository.ErrDiverged, fmt.Sprintf("Git's %s has %s that Lore's lacks", name, count),
		fmt.Sprintf("Run `git push lore::%s %s`, after a pull if Git asks for one, and adopt again.\n"+
			"If a mirror brings your pushes to Lore, push as usual and wait for it.", git.Redact(a.Remote), refspec)}
}

// placeOnBranch is for a HEAD that Lore has. namesake is zero if Lore has no such branch.
func (a *adoption) placeOnBranch(ctx context.Context, lore *bridge.Repository, store storage.Immutable, head git.Ref, namesake bridge.Ref) (spec repository.InPlaceOptions, err error) {
	if spec.Revision = namesake.Revision; namesake.ID != head.ID {
		found, err := lore.Find(ctx, []git.ID{head.ID})
		if spec.Revision = found[head.ID]; spec.Revision.IsZero() {
			return spec, cmp.Or(err, a.requirePushed(ctx, head, nil, false))
		}
	}
	line, isBranch := lore.BranchFor(bridge.Change{Ref: bridge.Ref{Ref: git.Ref{Name: head.Target, ID: head.ID}}, Type: git.Commit})
	switch {
	case !isBranch:
		return spec, nil
	case line.Tip.IsZero() && !line.IsDefault:
		spec.NewBranch = strings.TrimPrefix(head.Target, git.BranchPrefix)
		return spec, nil
	}
	beyond, err := revision.Missing(ctx, store, []storage.Hash{spec.Revision}, []storage.Hash{line.Tip})
	if spec.Branch = line.ID; err != nil || len(beyond) == 0 {
		return spec, err
	}
	// The commits are in Lore, but not on this branch.
	shared, err := a.shared(ctx, lore, namesake)
	if err == nil {
		err = a.requirePushed(ctx, head, shared, false)
	}
	return spec, err
}

// noteLeftBehind warns of the work that only Git has.
func (a *adoption) noteLeftBehind(ctx context.Context, refs []git.Ref, shared []git.ID) error {
	var tips []git.ID
	for _, ref := range refs {
		if strings.HasPrefix(ref.Name, git.BranchPrefix) {
			tips = append(tips, ref.ID)
		} else if ref.Name == "refs/stash" {
			a.warnf("Git's stashes stay in Git; `git stash pop` brings one back as edits, which `lore stash` can take")
		}
	}
	commits, err := a.source.History(ctx, tips, shared)
	unpushed := map[git.ID]bool{}
	for _, commit := range commits {
		unpushed[commit.ID] = true
	}
	var names []string
	for _, ref := range refs {
		if name, isBranch := strings.CutPrefix(ref.Name, git.BranchPrefix); isBranch && unpushed[ref.ID] {
			names = append(names, name)
		}
	}
	if len(names) > 0 {
		a.warnf("only Git has some commits of %s; `git push lore::%s BRANCH` brings them to Lore, now or later", some(names), git.Redact(a.Remote))
	}
	return err
}
