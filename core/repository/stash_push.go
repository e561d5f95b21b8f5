package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// StashOptions adjust PushStash.
type StashOptions struct {
	// Paths limits it to these and what is below them.
	Paths   []string
	Message string
	// KeepUntracked leaves the new files that are not staged.
	KeepUntracked bool
}

// Stashed is the result of putting edits aside or taking them up.
type Stashed struct {
	Stash
	Files []FileUpdate
	// Conflicts, if there are any, are to be resolved before FinishStash, or given up with Abort.
	Conflicts []Conflict
	// Dropped says that the stash has left the list.
	Dropped bool
}

// PushStash puts aside the edits, the new files that are not ignored, and all that is staged,
// and undoes them on disk. The stash is durable before any file changes. It returns nil if
// there is nothing to put aside.
func (r *Repository) PushStash(ctx context.Context, options StashOptions) (*Stashed, error) {
	return changing(ctx, r, "stash", func() (*Stashed, error) {
		if err := cmp.Or(checkPaths(options.Paths...), r.requireWholeTree()); err != nil {
			return nil, err
		}
		s, err := r.gatherStash(ctx, options)
		if err != nil || len(s.Dirty)+len(s.Stages) == 0 {
			return nil, err
		}
		if err := r.storeStash(ctx, s, options.Message); err != nil {
			return nil, err
		}
		r.state.Stashes = slices.Insert(r.state.Stashes, 0, *s)
		files, err := r.editFiles(ctx, s.Revision, r.here.Revision, func() error { return r.save(ctx, "stash") })
		return &Stashed{Stash: s.describe(0), Files: files}, err
	})
}

// requireWholeTree fails unless the files on disk are the current revision's, and edits.
func (r *Repository) requireWholeTree() error {
	switch {
	case r.here.Operation != nil:
		return errorf(ErrPending, "a %s is in progress", r.here.Operation.Kind)
	case len(r.here.Partial) > 0:
		return errorf(ErrIncomplete, "an update of the working tree was interrupted, so its files are of two revisions")
	default:
		return nil
	}
}

// gatherStash moves the marks of some paths from the working tree to a new stash.
func (r *Repository) gatherStash(ctx context.Context, options StashOptions) (*stash, error) {
	paths, known := slices.Clone(options.Paths), maps.Clone(r.here.Dirty)
	for _, s := range r.here.Stages {
		maps.Copy(known, s.Paths)
	}
	if within := scopeOf(paths); within != nil {
		paths = append(paths, maps.Clone(known).take(within.has).paths()...) // A move goes whole.
	}
	found, err := r.scanWithStaged(ctx, paths)
	if err != nil {
		return nil, err
	}
	if err := r.requireKnown(ctx, options.Paths, found); err != nil {
		return nil, err
	}
	within := scopeOf(paths)
	known.replace(within, found) // This gives found the moves that were flagged.
	left, err := r.unstashable(ctx, found)
	if err != nil {
		return nil, err
	}
	takes := func(path string) bool { return within.has(path) && !left.has(path) }
	s := &stash{Time: time.Now(), Stages: map[string]*stage{}, Dirty: found}
	staged := marks{}
	for name, own := range r.here.Stages {
		taken := &stage{Paths: own.Paths.take(takes), FileMetadata: maps.Clone(own.FileMetadata)}
		maps.DeleteFunc(taken.FileMetadata, func(path string, _ blob) bool { return !takes(path) })
		maps.DeleteFunc(own.FileMetadata, func(path string, _ blob) bool { return takes(path) })
		if within == nil {
			taken.Metadata, own.Metadata = own.Metadata, blob{}
		}
		if maps.Copy(staged, taken.Paths); !taken.isEmpty() {
			s.Stages[name] = taken
		}
	}
	maps.DeleteFunc(found, func(path string, entry mark) bool {
		return options.KeepUntracked && entry.Action == revision.Added && !staged.has(path)
	})
	maps.DeleteFunc(r.here.Dirty, func(path string, _ mark) bool { return found.has(path) })
	return s, cmp.Or(checkPaths(found.paths()...), r.requireNoTwins(ctx, found))
}

// unstashable takes out of some changes those that no stash can hold, and warns of them: changes
// in layers, and to links themselves.
func (r *Repository) unstashable(ctx context.Context, found marks) (marks, error) {
	paths, err := r.inLayers(ctx, found.paths())
	layered, links := scope{}, scope{}
	for _, path := range paths {
		layered[revision.FoldName(path)] = true
	}
	for m := range r.here.Mounts.Layout.all() {
		if !m.IsLayer && (m.isChanged() || found.has(m.Path)) {
			links[revision.FoldName(m.Path)] = true
		}
	}
	left := found.take(func(path string) bool { return layered.has(path) || links.has(path) })
	if len(left) > 0 {
		r.warnf("%v", aboutPaths(errors.New("a stash takes no changes in layers, or in links that were added, updated or removed, so these stay"), left.paths()))
	}
	return left, err
}

// requireNoTwins fails if a new name differs from its neighbour's only in case.
func (r *Repository) requireNoTwins(ctx context.Context, found marks) error {
	added := slices.DeleteFunc(found.paths(), func(path string) bool { return found[path].Action != revision.Added })
	if len(added) == 0 {
		return nil
	}
	differences, err := r.scan(ctx, added, false)
	if err == nil {
		_, err = r.settleCase(ctx, differences, added, StageOptions{Case: CaseRename})
	}
	return err
}

func (r *Repository) storeStash(ctx context.Context, s *stash, message string) error {
	current, err := r.revision(ctx, r.base())
	if err != nil {
		return err
	}
	editor, err := current.Edit(ctx, nil)
	if err != nil {
		return err
	}
	s.Message = cmp.Or(message, fmt.Sprintf("Edits on %s@%d", r.branch().name(), current.Number))
	m := metadata.Metadata{metadata.Text(revision.KeyMessage, s.Message), metadata.Bool(keyStash, true)}
	c, err := r.newCascade(ctx, s.Dirty, nil, func(*mount) metadata.Metadata { return m })
	if err != nil {
		return err
	}
	made, _, err := c.seal(ctx, r, editor, &c.layout, m)
	if err == nil {
		s.Revision = made.Signature
	}
	return err
}

// editFiles makes on disk the changes from one revision to another, as a user would: the
// base stays what it is. See carryOut for starting.
func (r *Repository) editFiles(ctx context.Context, from, to storage.Hash, starting func() error) ([]FileUpdate, error) {
	before, err := r.side(ctx, from)
	if err != nil {
		return nil, err
	}
	after, err := r.side(ctx, to)
	if err != nil {
		return nil, err
	}
	plan := workdir.NewPlan()
	if err := plan.Move(ctx, before, after, false); err != nil {
		return nil, err
	}
	return r.carryOut(ctx, plan, checkoutOptions{}, starting)
}
