package repository

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// FileInfoOptions adjust FileInfo.
type FileInfoOptions struct {
	// Revision is a specifier, if it is not the current one.
	Revision string
	// Local also adds up the files on disk below a directory, and Filtered those that the view shows.
	Local, Filtered bool
}

// FileInfo is what a revision and the disk have at a path.
type FileInfo struct {
	// Stored and Local may each be absent. The address of Local has the file's hash.
	Stored, Local FileVersion
	// Modified says that both exist and differ, and InConflict that a merge is unresolved there.
	Modified, InConflict bool
	// Hidden says that the view keeps it off the disk.
	Hidden       bool
	FilteredSize uint64
}

// FileInfo describes a path. It fails with ErrNoFile if neither the revision nor the disk has it.
func (r *Repository) FileInfo(ctx context.Context, path string, options FileInfoOptions) (info FileInfo, err error) {
	state, err := r.Resolve(ctx, options.Revision)
	if err = cmp.Or(checkPaths(path), err); err != nil {
		return info, err
	}
	f, err := r.findShown(ctx, state, path)
	if err != nil {
		return info, err
	}
	file, err := r.disk.Stat(f.path)
	if err != nil {
		return info, err
	}
	file.Path = cmp.Or(file.Path, ".")
	info.Stored, info.Local = storedVersion(file.Path, f.node), r.diskVersion(file, f.node)
	info.Hidden = f.path != "" && !file.Exists() && r.view().ExcludesPath(f.path, f.node.IsDirectory())
	if op := r.here.Operation; op != nil && op.Conflicts[f.path] != nil {
		info.InConflict = op.Conflicts[f.path].Resolution == Unresolved
	}
	switch {
	case !info.Stored.Exists() && !info.Local.Exists():
		return info, &PathsError{ErrNoFile, []string{path}}
	case info.Stored.Exists() && file.IsDir() && !f.node.IsDirectory():
		info.Modified = true
	case file.IsFile():
		err = r.compareFile(ctx, &info, file)
	case file.IsDir():
		err = r.compareDirectory(ctx, &info, f, options.Local)
	}
	if err == nil && options.Filtered {
		info.FilteredSize, err = r.sizeInView(ctx, f)
	}
	return info, err
}

// findShown is findAt for a revision with the mounts that are on disk.
func (r *Repository) findShown(ctx context.Context, state *revision.Revision, path string) (f fileAt, err error) {
	side, err := r.side(ctx, state.Signature)
	if err != nil {
		return f, err
	}
	if f.node, err = side.Tree.Find(ctx, path); err == nil && f.node.Exists() {
		path, err = side.Tree.Path(ctx, f.node.ID)
	}
	return fileAt{state, path, f.node}, err
}

func (r *Repository) compareFile(ctx context.Context, info *FileInfo, file workdir.File) error {
	same, err := r.disk.Holds(ctx, file, info.Stored.Entry)
	info.Modified = info.Stored.Exists() && (!same || info.Stored.Mode != info.Local.Mode)
	if info.Local.Address.Hash = info.Stored.Address.Hash; !same && err == nil {
		info.Local.Address.Hash, err = r.disk.Hash(ctx, file)
	}
	return err
}

func (r *Repository) compareDirectory(ctx context.Context, info *FileInfo, f fileAt, withSize bool) error {
	side, err := r.side(ctx, f.state.Signature)
	if err != nil {
		return err
	}
	found, err := r.scanAgainst(ctx, side, []string{f.path}, false)
	if info.Modified = info.Stored.Exists() && len(found) > 0; err != nil || !withSize {
		return err
	}
	size, err := r.sizeInView(ctx, f)
	for _, d := range found {
		if d.Node.Type == revision.File {
			size -= d.Node.Size
		}
		size += r.diskVersion(d.File, d.Node).Size
	}
	info.Local.Size = size
	return err
}

func (r *Repository) sizeInView(ctx context.Context, f fileAt) (size uint64, err error) {
	side, err := r.side(ctx, f.state.Signature)
	if err != nil {
		return 0, err
	}
	err = walkTree(ctx, side.Tree, f.path, f.node, func(path string, node revision.Node) (bool, error) {
		shown := path == "" || !side.View.ExcludesPath(path, node.IsDirectory())
		if shown && node.Type == revision.File {
			size += node.Size
		}
		return shown, nil
	})
	return size, err
}

// HashFile returns the size of a file on disk, and the hash that it would be stored under.
func (r *Repository) HashFile(ctx context.Context, path string) (storage.Hash, uint64, error) {
	file, err := r.disk.Stat(path)
	if err = cmp.Or(checkPaths(path), err); err != nil || !file.IsFile() {
		return storage.Hash{}, 0, cmp.Or(err, errorf(ErrNoFile, "there is no file %s on disk", cmp.Or(path, ".")))
	}
	hash, err := r.disk.Hash(ctx, file)
	return hash, uint64(file.Info.Size()), err
}
