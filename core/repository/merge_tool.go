package repository

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// MergeTool merges one file. It reports whether it has left the result in files.Result.
type MergeTool func(ctx context.Context, files MergeFiles) (merged bool, err error)

// MergeFiles holds the system's names of the files that a MergeTool works with.
type MergeFiles struct {
	// Path is that of the conflict.
	Path string
	// These are copies, which keep the extension. Base is empty if both sides added the file.
	Base, Mine, Theirs string
	// Result is the file in the working tree.
	Result string
}

// ResolveWithTool gives a tool each unresolved conflict at or below some paths, or all, in
// which both sides have a plain file. It returns those that the tool settled, even after an
// error. Other commands can run while the tool does. A dry run calls no tool.
func (r *Repository) ResolveWithTool(ctx context.Context, paths []string, tool MergeTool) (settled []Conflict, err error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	if _, err := r.side(ctx, r.base()); err != nil { // This opens the mounts that have the versions.
		return nil, err
	}
	conflicted, err := r.conflictsAt(paths)
	if err != nil {
		return nil, err
	}
	for _, c := range slices.DeleteFunc(r.here.Operation.describeConflicts(), func(c Conflict) bool { return !slices.Contains(conflicted, c.Path) }) {
		if file, _ := r.disk.Stat(c.Path); c.Resolution != Unresolved || c.Hidden || !c.Mine.isPlain() || !c.Theirs.isPlain() || !file.IsFile() || file.IsSymlink() {
			continue
		}
		if r.options.DryRun {
			settled = append(settled, c)
			continue
		}
		var resolved []Conflict
		merged, err := r.runTool(ctx, c, tool)
		if merged && err == nil {
			resolved, err = r.ResolveConflicts(ctx, []string{c.Path}, ResolvedOnDisk)
		}
		if err != nil {
			return settled, err
		}
		settled = append(settled, resolved...)
	}
	return settled, nil
}

func (v Version) isPlain() bool {
	return v.Type == revision.File && revision.KindOf(v.Address.Context) != revision.Symlink
}

func (r *Repository) runTool(ctx context.Context, c Conflict, tool MergeTool) (bool, error) {
	dir, err := os.MkdirTemp("", "lore-merge-")
	if err != nil {
		return false, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	extension := path.Ext(workdir.Base(c.Path))
	name := func(side string) string { return filepath.Join(dir, side+extension) }
	files := MergeFiles{c.Path, name("base"), name("mine"), name("theirs"), r.disk.Abs(c.Path)}
	for name, version := range map[string]Version{files.Base: c.Base, files.Mine: c.Mine, files.Theirs: c.Theirs} {
		if err := r.copyVersion(ctx, name, version); err != nil {
			return false, err
		}
	}
	return tool(ctx, files)
}

func (r *Repository) copyVersion(ctx context.Context, name string, version Version) error {
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	if version.Type == revision.File {
		var content *storage.Content
		if content, err = storage.Open(ctx, r.contentStore(version.node()), version.Address); err == nil {
			err = content.WriteRange(ctx, file, 0, content.Size())
		}
	}
	return errors.Join(err, file.Close())
}
