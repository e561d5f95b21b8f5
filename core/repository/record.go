package repository

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// recording makes some paths of a tree hold what is on disk.
type recording struct {
	*Repository
	editor *revision.Editor
	// files is in order of path.
	files []*recorded
	dirs  map[string]revision.NodeID
}

type recorded struct {
	workdir.File
	// node is what the tree has at the path, and origin the node that the path is to have:
	// that one, the source of a move, or none.
	node, origin revision.Node
	entry        revision.Entry
}

// record stores the content of marked paths, in parallel, and edits a tree to match. The marks
// are by the paths on disk, which in a mount are not those in the tree.
func (r *Repository) record(ctx context.Context, editor *revision.Editor, paths marks) error {
	rec := &recording{Repository: r, editor: editor, dirs: map[string]revision.NodeID{}}
	r.disk.Forget()
	for _, step := range []func(context.Context, marks) error{rec.look, rec.storeContents, rec.clear, rec.place} {
		if err := step(ctx, paths); err != nil {
			return err
		}
	}
	return nil
}

// look finds what the disk and the tree have at each path.
func (rec *recording) look(ctx context.Context, paths marks) (err error) {
	byPath := make(map[string]*recorded, len(paths))
	all, onDisk := make([]recorded, len(paths)), make([]*workdir.File, len(paths))
	for i, path := range paths.paths() {
		all[i].Path, byPath[path], onDisk[i] = path, &all[i], &all[i].File
		rec.files = append(rec.files, &all[i])
	}
	err = rec.disk.StatAll(ctx, onDisk)
	claimed := map[revision.NodeID]bool{}
	for _, f := range rec.files {
		if err == nil {
			f.node, err = rec.find(ctx, f.Path)
		}
	}
	if err != nil {
		return err
	}
	// Moves choose first, so that a new file at the source of one is a new file.
	for _, isMove := range []bool{true, false} {
		for _, f := range rec.files {
			entry := paths[f.Path]
			source := byPath[entry.From]
			if isMove {
				f.origin = revision.Absent()
			}
			candidate := f.node
			if isMove && (entry.Action != revision.Moved || source == nil) || !isMove && f.origin.Exists() {
				continue
			} else if isMove {
				candidate = source.node
			}
			if rec.continues(f.File, candidate) && !claimed[candidate.ID] {
				f.origin, claimed[candidate.ID] = candidate, true
			}
		}
	}
	return nil
}

// continues reports whether something on disk can be a new version of a node.
func (rec *recording) continues(file workdir.File, node revision.Node) bool {
	if !node.Exists() || node.Type != revision.File {
		return node.Exists() && file.IsDir()
	}
	return file.IsFile() && rec.disk.Kind(file, node.Entry) == revision.KindOf(node.Address.Context)
}

// find looks a path up in the tree as it was.
func (rec *recording) find(ctx context.Context, path string) (revision.Node, error) {
	dir, known := rec.dirs[workdir.Parent(path)]
	if !known {
		parent, err := rec.editor.Find(ctx, rec.inTree(workdir.Parent(path)))
		if err != nil {
			return parent, err
		}
		dir = parent.AsDirectory()
		rec.dirs[workdir.Parent(path)] = dir
	}
	if dir == revision.NoNode {
		return revision.Absent(), nil
	}
	return rec.editor.Lookup(ctx, dir, workdir.Base(path))
}

func (rec *recording) storeContents(ctx context.Context, _ marks) error {
	files := slices.DeleteFunc(slices.Clone(rec.files), func(f *recorded) bool { return !f.IsFile() })
	if len(files) == 0 {
		return nil
	}
	policy, problems := rec.chunkingPolicy(ctx)
	for _, problem := range problems {
		rec.warnf("%v", problem)
	}
	var counting sync.Mutex
	meter := rec.options.Progress.Start("Storing files", len(files))
	return workdir.InParallel(ctx, len(files), rec.disk.Width(), func(ctx context.Context, i int) error {
		if err := rec.storeContent(ctx, files[i], policy.For(files[i].Path), meter.Shared(&counting)); err != nil {
			return fmt.Errorf("%s: %w", files[i].Path, err)
		}
		counting.Lock()
		defer counting.Unlock()
		meter.Step()
		return nil
	})
}

func (rec *recording) storeContent(ctx context.Context, f *recorded, chunking storage.Chunking, watcher io.Writer) error {
	was := f.origin.Entry
	f.entry = revision.Entry{Type: revision.File, Mode: rec.disk.Mode(f.File, was), Size: was.Size, Address: was.Address}
	if !f.origin.Exists() {
		seed := newID()
		f.entry.Address.Context = revision.NewFileID(rec.disk.Kind(f.File, was), seed[:])
	} else if same, err := rec.disk.Holds(ctx, f.File, was); same || err != nil {
		return err
	}
	var size counter
	err := rec.disk.Read(ctx, f.File, func(source io.Reader) (err error) {
		f.entry.Address.Hash, err = storage.Write(ctx, rec.store.Local(), io.TeeReader(source, io.MultiWriter(&size, watcher)), storage.WriteOptions{
			Context: f.entry.Address.Context, Chunking: chunking,
			Previous: was.Address, PreviousIsWhole: !rec.store.IsWork(was.Address) && rec.canRefetch(),
		})
		return err
	})
	if f.entry.Size = uint64(size); err == nil {
		rec.disk.Remember(f.File, f.entry.Address.Hash)
	}
	return err
}

// canRefetch reports whether what was not written here is to be had from a remote.
func (r *Repository) canRefetch() bool {
	return r.config.Remote != "" || len(r.config.EarlierRemotes) > 0
}

type counter uint64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}

// clear removes the nodes that do not stay where they are, children first. A directory
// that still holds something, such as files outside the view, stays.
func (rec *recording) clear(ctx context.Context, _ marks) error {
	stays := map[revision.NodeID]bool{}
	for _, f := range rec.files {
		if f.origin.ID == f.node.ID {
			stays[f.node.ID] = true
		}
	}
	for _, f := range slices.Backward(rec.files) {
		if !f.node.Exists() || stays[f.node.ID] || f.node.Type == revision.Link {
			continue
		}
		if f.node.IsDirectory() {
			left, err := rec.editor.Names(ctx, f.node.ID)
			if err != nil || len(left) > 0 && f.IsFile() {
				return cmp.Or(err, errorf(ErrBadPath, "%s is now a file, but the directory still holds %s, which is not staged or not in the view", f.Path, left[0]))
			} else if len(left) > 0 {
				continue
			}
		}
		if err := rec.editor.Remove(ctx, f.node.ID); err != nil {
			return err
		}
		stays[f.node.ID] = true // Two spellings may name it.
	}
	return nil
}

// place puts what is on disk in the tree, directories first.
func (rec *recording) place(ctx context.Context, paths marks) error {
	clear(rec.dirs)
	for _, f := range rec.files {
		if !f.IsFile() && !f.IsDir() || f.origin.Type == revision.Link {
			continue
		}
		dir, err := rec.makeDir(ctx, workdir.Parent(f.Path))
		name := workdir.Base(f.Path)
		switch {
		case err != nil:
		case !f.origin.Exists() && f.IsDir():
			_, err = rec.makeDir(ctx, f.Path)
		case !f.origin.Exists():
			_, err = rec.editor.Add(ctx, dir, name, f.entry)
		default:
			if f.origin.ID != f.node.ID || name != f.origin.Name && paths[f.Path].Action == revision.Moved {
				err = rec.editor.Move(ctx, f.origin.ID, dir, name)
			}
			if err == nil && f.IsFile() && f.entry != f.origin.Entry {
				err = rec.editor.Set(ctx, f.origin.ID, f.entry)
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", f.Path, err)
		}
	}
	return nil
}

func (rec *recording) makeDir(ctx context.Context, path string) (id revision.NodeID, err error) {
	id, known := rec.dirs[path]
	if !known {
		id, err = rec.editor.MakeDirectories(ctx, rec.inTree(path))
		rec.dirs[path] = id
	}
	return id, err
}
