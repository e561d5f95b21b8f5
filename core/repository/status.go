package repository

import (
	"context"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// StatusOptions adjust Status.
type StatusOptions struct {
	// Paths limits the files to these and what is below them.
	Paths []string
	// NoScan trusts the recorded flags, and CheckDirty looks only at the flagged paths.
	NoScan, CheckDirty bool
	// NoFiles leaves the files out, and NoRemote goes by the remote's tip as last seen.
	NoFiles, NoRemote bool
	// NeedRemote waits for the remote, and fails if it cannot be asked.
	NeedRemote bool
	// Forget first empties every stage and clears the dirty flags, for which it must wait its turn.
	Forget bool
	// Count asks for DirectoryCount and FileCount, which take a walk of the whole tree.
	Count bool
}

// Status is the state of a working tree.
type Status struct {
	Branch     storage.ID
	BranchName string
	// Current is the revision that the working tree is on, and Local and Remote are the
	// tips of its branch. Each may be the empty revision.
	Current, Local, Remote *revision.Revision
	// RemoteSeen says that Remote is as of now, and Published that the remote has the branch.
	RemoteSeen, Published bool
	// Ahead and Behind count the revisions that only the local or the remote tip has.
	Ahead, Behind int
	// Incomplete says that an update of the files was interrupted.
	Incomplete bool
	// Pending is nil unless a merge or the like is in progress.
	Pending *Pending
	// Stage is the one in use.
	Stage string
	// Files is in order of path. Where a file and a directory change places, the deletion comes first.
	Files []FileStatus
	// Mounts lists the links and layers that need a word: those that are left empty although the view
	// shows them, and the layers with revisions to push.
	Mounts []Mount
	// These count what the view shows of the tree, with what is staged.
	DirectoryCount, FileCount int
	// FilesRead counts the files whose content was compared, and FilesRecalled those that were
	// known to be unchanged by their size and times.
	FilesRead, FilesRecalled int
}

// FileStatus is a change that is not committed.
type FileStatus struct {
	Path   string
	Action revision.Action
	// From is the source of a move or copy.
	From  string
	IsDir bool
	// IsLink says that the directory is a link, which is itself what changed.
	IsLink bool
	Size   uint64
	// Stages names those that hold the change. One that is Merged was brought by the
	// operation in progress, and is committed with that.
	Stages []string
	Merged bool
	// Combined says that the operation merged both sides' edits to the file by itself.
	Combined bool
	// Dirty says that the disk differs, and MetadataChanged that new metadata is staged.
	Dirty, MetadataChanged bool
	// Conflict is nil unless the operation in progress met one here.
	Conflict *Conflict

	replaces bool
}

// IsStaged reports whether some commit would take the change.
func (f FileStatus) IsStaged() bool { return f.Merged || len(f.Stages) > 0 }

// Status describes the working tree. It never waits for another command.
func (r *Repository) Status(ctx context.Context, options StatusOptions) (*Status, error) {
	err := checkPaths(options.Paths...)
	if err == nil && options.Forget {
		err = r.change(ctx, "status --reset", func() error {
			clear(r.here.Stages)
			clear(r.here.Dirty)
			return nil
		})
	} else if err == nil {
		err = r.load(ctx)
	}
	if err == nil && options.NeedRemote {
		_, err = r.snapshot(ctx)
	}
	if err != nil {
		return nil, err
	}
	s := &Status{Branch: r.here.Branch, Stage: r.options.Stage, Incomplete: len(r.here.Partial) > 0, Pending: r.Pending()}
	if !options.NoRemote {
		s.RemoteSeen = r.glance(ctx) != nil
		r.noteRemoteChanges(ctx)
	}
	if err = r.describeTips(ctx, s); err == nil && options.Count {
		err = r.count(ctx, s, scopeOf(options.Paths))
	}
	if err == nil {
		s.Mounts, err = r.notableMounts(ctx)
	}
	if err != nil || options.NoFiles {
		return s, err
	}
	r.noteEditedView()
	recorded, base := maps.Clone(r.here.Dirty), r.base()
	if !options.NoScan || options.CheckDirty {
		if err := r.refreshFlags(ctx, options); err != nil {
			return nil, err
		}
	}
	s.FilesRead, s.FilesRecalled = int(r.disk.Reads.Load()), int(r.disk.Recalls.Load())
	s.Files, err = r.listChanges(ctx, scopeOf(options.Paths))
	if found := r.here.Dirty; err == nil && !maps.Equal(recorded, found) {
		maps.DeleteFunc(found, func(path string, _ mark) bool { return !utf8.ValidString(path) })
		r.changeIfIdle(ctx, func() error {
			if r.base() == base && maps.Equal(r.here.Dirty, recorded) {
				r.here.Dirty = found
			}
			return nil
		})
	}
	return s, err
}

func (r *Repository) describeTips(ctx context.Context, s *Status) (err error) {
	b := r.branch()
	s.BranchName, s.Published = b.name(), b.Published
	for field, signature := range map[**revision.Revision]storage.Hash{&s.Current: r.here.Revision, &s.Local: b.Tip, &s.Remote: b.Remote} {
		if *field, err = r.revision(ctx, signature); err != nil && signature == b.Remote && signature != b.Tip && isUnavailable(err) {
			*field, err = r.revision(ctx, storage.Hash{})
		}
		if err != nil {
			return err
		}
	}
	if !b.Published || b.Tip == b.Remote {
		return nil
	}
	count := func(tip, other storage.Hash) (int, error) {
		only, err := revision.Missing(ctx, r.store, []storage.Hash{tip}, []storage.Hash{other})
		if isUnavailable(err) {
			return 1, nil
		}
		return len(only), err
	}
	if s.Ahead, err = count(b.Tip, b.Remote); err == nil {
		s.Behind, err = count(b.Remote, b.Tip)
	}
	return err
}

// refreshFlags brings the dirty flags, and the actions of what is staged, up to date.
func (r *Repository) refreshFlags(ctx context.Context, options StatusOptions) error {
	paths := options.Paths
	if options.CheckDirty {
		within := scopeOf(paths)
		if paths = slices.DeleteFunc(r.here.Dirty.paths(), func(path string) bool { return !within.has(path) }); len(paths) == 0 {
			return nil
		}
	}
	found, err := r.scanWithStaged(ctx, paths)
	if err != nil {
		return err
	}
	within := scopeOf(paths)
	r.saveStats(within == nil)
	r.refreshStages(within, found)
	r.here.Dirty.replace(within, found)
	return nil
}

// scanWithStaged is a scan that also covers the ignored files that were staged by force.
func (r *Repository) scanWithStaged(ctx context.Context, paths []string) (marks, error) {
	differences, err := r.scan(ctx, paths, false)
	found, within := marksOf(differences), scopeOf(paths)
	unseen := marks{}
	for _, s := range r.here.Stages {
		for path, entry := range s.Paths {
			if !found.has(path) && within.has(path) && entry.Action != revision.Modified && entry.Action != revision.Deleted {
				unseen[path] = entry
			}
		}
	}
	if err != nil || len(unseen) == 0 {
		return found, err
	}
	differences, err = r.scan(ctx, unseen.paths(), true)
	for path, entry := range marksOf(differences) {
		if unseen.has(path) {
			found[path] = entry
		}
	}
	return found, err
}

// changeList gathers what the flags, the stages and the operation say of each path.
type changeList map[string]*FileStatus

func (l changeList) at(path string, entry mark) *FileStatus {
	if l[path] == nil {
		l[path] = &FileStatus{Path: path, Action: entry.Action, From: entry.From, IsDir: entry.IsDir, replaces: entry.Replaces}
	}
	return l[path]
}

func (r *Repository) listChanges(ctx context.Context, within scope) ([]FileStatus, error) {
	list, hidden := changeList{}, r.here.Dirty.sources()
	if err := r.listOperation(ctx, list); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(r.here.Stages)) {
		s := r.here.Stages[name]
		maps.Copy(hidden, s.Paths.sources())
		for path, entry := range s.Paths {
			f := list.at(path, entry)
			f.Stages = append(f.Stages, name)
		}
		for path := range s.FileMetadata {
			f := list.at(path, mark{})
			if f.MetadataChanged = true; !slices.Contains(f.Stages, name) {
				f.Stages = append(f.Stages, name)
			}
		}
	}
	for path, entry := range r.here.Dirty {
		list.at(path, entry).Dirty = true
	}
	var onDisk []*workdir.File
	for _, path := range slices.Sorted(maps.Keys(list)) {
		if f := list[path]; !hidden[path] && (within.has(path) || f.Action == revision.Moved && within.has(f.From)) {
			onDisk = append(onDisk, &workdir.File{Path: path})
		}
	}
	_ = r.disk.StatAll(ctx, onDisk) // A file that cannot be looked at has no size.
	files := slices.Grow([]FileStatus(nil), len(onDisk))
	for _, file := range onDisk {
		f := list[file.Path]
		if f.replaces {
			files = append(files, FileStatus{Path: f.Path, Action: revision.Deleted, IsDir: !f.IsDir, Stages: f.Stages, Merged: f.Merged, Dirty: f.Dirty})
		}
		if m := r.here.Mounts.Layout.link(f.Path); m != nil && (f.IsDir || f.Merged) {
			f.IsDir, f.IsLink, f.Merged = true, true, f.Merged || r.here.Operation.mergeIn(m) != nil
		}
		if file.IsFile() {
			f.Size = uint64(file.Info.Size())
		}
		files = append(files, *f)
	}
	return files, nil
}

func (r *Repository) listOperation(ctx context.Context, list changeList) error {
	if r.here.Operation == nil {
		return nil
	}
	changes, err := r.compareShown(ctx, r.here.Revision, r.here.Operation.Result, diff.TreeOptions{})
	for _, c := range changes {
		entry := mark{Action: c.Action, IsDir: c.New.IsDirectory() || c.Old.IsDirectory() && !c.New.Exists()}
		if c.Action == revision.Moved {
			entry.From = c.From
		}
		if other := list[c.Path]; other != nil && other.IsDir != entry.IsDir {
			if other.replaces = true; other.Action == revision.Deleted {
				other.Action, other.From, other.IsDir = entry.Action, entry.From, entry.IsDir
			}
		}
		f := list.at(c.Path, entry)
		_, f.Combined = slices.BinarySearch(r.here.Operation.Combined, c.Path)
		f.Merged = true
	}
	for path, c := range r.here.Operation.Conflicts {
		f := list.at(path, mark{})
		f.Merged, f.Conflict = true, new(c.describe(path))
	}
	return err
}

// compare lists the changes from one revision to another.
func (r *Repository) compare(ctx context.Context, from, to storage.Hash, options diff.TreeOptions) ([]diff.Change, error) {
	before, err := r.tree(ctx, from)
	if err != nil {
		return nil, err
	}
	after, err := r.tree(ctx, to)
	if err != nil {
		return nil, err
	}
	return diff.Trees(ctx, before, after, options)
}
