package repository

import (
	"cmp"
	"context"
	"iter"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// defaultDepth is how many revisions are searched for a file that has been deleted.
const defaultDepth = 1000

// FileHistoryOptions adjust FileHistory.
type FileHistoryOptions struct {
	Start
	// Depth is how many revisions to search for a path that the first lacks. The default is 1000.
	Depth int
	// WithCells reads each version of a notebook, to say which cells changed.
	WithCells bool
	// Cell keeps to the revisions that changed one cell, other than by running it. It is the
	// cell's id, or its number in the first revision. The error for a wrong one is ErrInvalid.
	Cell string
}

// FileChange is what one revision did to a path.
type FileChange struct {
	Record
	Action revision.Action
	// Path is as of that revision, and From is the source of a move.
	Path, From string
	// Entry is zero for a deletion.
	Entry revision.Entry
	// Cells are those that changed, if they were asked for and could be read.
	Cells []diff.Part
}

// FileHistory yields the revisions on a first-parent line that changed a file, newest first and
// through its moves. It costs what it yields, except for a directory, for which every revision
// is looked at. An error ends it, and is ErrNoFile if the path was never found.
func (r *Repository) FileHistory(ctx context.Context, path string, options FileHistoryOptions) iter.Seq2[FileChange, error] {
	return func(yield func(FileChange, error) bool) {
		if err := r.fileHistory(ctx, path, options, func(c FileChange) bool { return yield(c, nil) }); err != nil {
			yield(FileChange{}, err)
		}
	}
}

func (r *Repository) fileHistory(ctx context.Context, path string, options FileHistoryOptions, yield func(FileChange) bool) error {
	if err := r.load(ctx); err != nil {
		return err
	}
	from, err := r.start(ctx, options.Start)
	if err != nil {
		return err
	}
	if options.Start == (Start{}) {
		path = r.pathBeforeMove(path)
	}
	r, signature, err := r.holderOf(ctx, from.Signature, path)
	if err != nil {
		return err
	}
	f, deletedBy, err := r.lastSeen(ctx, signature, r.inTree(path), cmp.Or(options.Depth, r.options.SearchLimit, defaultDepth))
	if err != nil {
		return err
	}
	cells := cellTracer{r: r, wanted: options.Cell}
	report := func(signature storage.Hash, change FileChange, before fileAt, after FileVersion) (more bool) {
		if options.WithCells || options.Cell != "" {
			if change.Cells, err = cells.step(ctx, before, after); err != nil || options.Cell != "" && change.Cells == nil {
				return err == nil && !cells.ended
			}
		}
		change.Record, err = r.readRecord(ctx, signature)
		change.Path, change.From = r.shownPath(change.Path), r.shownPath(change.From)
		return err == nil && yield(change) && !cells.ended
	}
	if !deletedBy.IsZero() && !report(deletedBy, FileChange{Action: revision.Deleted, Path: f.path}, f, FileVersion{}) {
		return err
	}
	for f.node.Exists() && !f.state.Signature.IsZero() {
		step := r.stepBackFile
		if f.node.IsDirectory() {
			step = r.stepBackDirectory
		}
		at, before, changed, failure := step(ctx, f)
		if failure = cmp.Or(failure, context.Cause(ctx)); failure != nil {
			return failure
		}
		change := FileChange{Path: at.path, Entry: at.node.Entry}
		if !before.node.Exists() {
			change.Action = revision.Added
		} else if before.path != at.path {
			change.Action, change.From = revision.Moved, before.path
		}
		if f = before; (changed || change.Action != revision.Modified) && !report(at.state.Signature, change, before, storedVersion(at.path, at.node)) {
			return err
		}
	}
	if options.Cell != "" && cells.number == 0 {
		return noSuchCell(path, options.Cell)
	}
	return nil
}

// pathBeforeMove returns the source of a move to a path that is not committed yet, or the path.
func (r *Repository) pathBeforeMove(path string) string {
	if entry := r.recordedMarks()[path]; entry.Action == revision.Moved {
		return entry.From
	}
	return path
}

// lastSeen finds a path in a revision or its nearest first parent, and the child that lost it.
func (r *Repository) lastSeen(ctx context.Context, signature storage.Hash, path string, depth int) (f fileAt, child storage.Hash, err error) {
	for left := depth; !signature.IsZero(); left-- {
		if left < 0 {
			return f, child, errorf(ErrNoFile, "%s is in none of the last %d revisions; --depth searches further", path, depth)
		}
		if f, err = r.findAt(ctx, signature, path); err != nil || f.node.Exists() || ctx.Err() != nil {
			return f, child, cmp.Or(err, context.Cause(ctx))
		}
		child, signature = signature, f.state.Parents[0]
	}
	return f, child, errorf(ErrNoFile, "%s has never been committed", cmp.Or(path, "a file"))
}

// stepBackFile returns a file as of the revision that may have last changed it, and before that.
func (r *Repository) stepBackFile(ctx context.Context, f fileAt) (at, before fileAt, changed bool, err error) {
	if at, err = r.lastChange(ctx, f); err == nil {
		before, err = r.inParent(ctx, at, at.state.Parents[0])
	}
	return at, before, before.node.Entry != at.node.Entry, err
}

func (r *Repository) stepBackDirectory(ctx context.Context, f fileAt) (at, before fileAt, changed bool, err error) {
	if before, err = r.findAt(ctx, f.state.Parents[0], f.path); err != nil || !before.node.IsDirectory() {
		before.node = revision.Absent()
		return f, before, true, err
	}
	changes, err := r.compare(ctx, f.state.Parents[0], f.state.Signature, diff.TreeOptions{Paths: []string{f.path}, NoMoves: true})
	return f, before, len(changes) > 0, err
}
