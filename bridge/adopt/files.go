package adopt

import (
	"context"
	"errors"
	"os"
	"path"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
)

// takeOver brings the files to the form in which Lore would have written them, with the user's edits.
func (a *adoption) takeOver(ctx context.Context, t *repository.Takeover) error {
	l := &layout{nodes: map[string]revision.Node{}, escaped: map[string]string{}}
	if _, _, err := a.survey(ctx, l, t.Tree, revision.Root, ""); err != nil {
		return err
	}
	if err := a.clearLinks(ctx, l, t.Tree); err != nil {
		return err
	}
	renames, err := a.renames(l)
	if err != nil {
		return err
	}
	if err := errors.Join(a.hideFromGit(), t.Hide(l.allToLore(l.hidden))); err != nil {
		return err
	}
	a.noteHidden(l)
	changes, err := t.Changes(ctx)
	if err != nil {
		return err
	}
	changes = append(changes, a.unseen(l, changes)...)
	suspects, err := a.examine(ctx, changes)
	if err != nil {
		return err
	}
	wanted, err := a.fillPointers(ctx, l, suspects)
	if err != nil {
		return err
	}
	if err := a.convert(ctx, suspects); err != nil {
		return err
	}
	a.countEdits(l, changes, suspects)
	staged := a.staged(l, suspects)
	for _, dir := range l.hollow {
		// A directory that the user has deleted stays so.
		if parent := path.Dir(dir); !a.exists(dir) && (a.isRealDirectory(parent) || slices.Contains(l.hollow, parent) && !a.exists(parent)) {
			wanted = append(wanted, dir)
		}
	}
	if err := a.rename(l, renames); err != nil || a.options.DryRun {
		return err
	}
	if err := t.Restore(ctx, l.allToLore(wanted)); err != nil {
		return err
	}
	if err := t.Stage(ctx, l.allToLore(staged)); errors.Is(err, repository.ErrCase) || errors.Is(err, repository.ErrBadPath) {
		a.warnf("what is staged in Git is left unstaged: %v", err)
	} else if err != nil {
		return err
	}
	return nil
}

// unseen returns the files in Git's index that a scan passed over: those that are new but
// ignored, and those whose names are reserved until they are escaped.
func (a *adoption) unseen(l *layout, seen []repository.FileStatus) (changes []repository.FileStatus) {
	isSeen := map[string]bool{}
	for _, change := range seen {
		isSeen[change.Path] = true
	}
	for at, file := range a.indexed {
		if isSeen[at] || file.Mode == git.ModeSubmodule || isInControlDir(at) || !a.committed[at].ID.IsZero() && l.toLore(at) == at {
			continue
		}
		if a.exists(at) && a.isRealDirectory(path.Dir(at)) && !slices.Contains(l.hidden, at) {
			changes = append(changes, repository.FileStatus{Path: at, Action: revision.Added})
		}
	}
	return changes
}

// hideFromGit needs nothing in .git, and goes when .lore does.
func (a *adoption) hideFromGit() error {
	if a.options.DryRun {
		return nil
	}
	return os.WriteFile(a.abs(controlDir+"/.gitignore"), []byte("*\n"), 0o666)
}

func (a *adoption) noteHidden(l *layout) {
	a.Hidden = len(l.hidden)
	submodules := slices.DeleteFunc(slices.Clone(l.hidden), func(at string) bool { return a.committed[at].Mode != git.ModeSubmodule })
	if len(submodules) > 0 {
		a.warnf("submodules stay with Git, outside Lore's view, and so do changes to them: %s", some(submodules))
	}
}

// countEdits goes by the scan from before any file changed, so that a dry run counts alike.
func (a *adoption) countEdits(l *layout, changes []repository.FileStatus, suspects []*suspect) {
	edited := map[string]bool{}
	for _, change := range changes {
		if !change.IsDir {
			edited[l.toLore(change.Path)] = true
		}
	}
	for _, s := range suspects {
		if s.isUnchanged {
			delete(edited, l.toLore(s.path))
		}
	}
	a.Edits = len(edited)
}
