package exporter

import (
	"context"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// standIn makes a repository in an empty directory that has the objects and refs of another,
// which may be nil, so that a dry run can fetch into it.
func standIn(ctx context.Context, dir string, format git.Format, original *git.Repository, refs map[string]git.Ref) (*git.Repository, error) {
	if original == nil {
		return git.Init(ctx, dir, format)
	}
	scratch, err := git.Init(ctx, dir, original.Format)
	if err != nil {
		return nil, err
	}
	borrowed := filepath.Join(original.Dir, "objects") + "\n"
	if err := os.WriteFile(filepath.Join(scratch.Dir, "objects", "info", "alternates"), []byte(borrowed), 0o666); err != nil {
		return nil, err
	}
	var copies []git.RefChange
	for name, ref := range refs {
		if name != git.Head && ref.Target == "" {
			copies = append(copies, git.RefChange{Name: name, New: ref.ID})
		}
	}
	return scratch, scratch.UpdateRefs(ctx, copies)
}
