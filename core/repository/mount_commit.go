package repository

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/diff"
	"github.com/lorebridge/lorebridge/core/internal/workdir"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// cascade records changes in the repositories that they belong to, from the innermost mount
// out, and pins what it made.
type cascade struct {
	// layout is a copy of the one on disk, and is brought up to date.
	layout layout
	// shares holds each mount's changes, and under nil the repository's own.
	shares map[*mount]*stage
	// taken holds the links whose own change is recorded, and gone those of them whose directory was deleted.
	taken, gone map[*mount]bool
	// op is the operation that is being committed, or nil.
	op *operation
	// describe returns the metadata for a mount's revision.
	describe func(*mount) metadata.Metadata
	force    bool

	made []*Committed
}

// newCascade shares out some changes, and the file metadata of a stage.
func (r *Repository) newCascade(ctx context.Context, paths marks, files map[string]blob, describe func(*mount) metadata.Metadata) (*cascade, error) {
	c := &cascade{layout: r.here.Mounts.Layout.clone(), shares: map[*mount]*stage{}, taken: map[*mount]bool{}, gone: map[*mount]bool{}, describe: describe}
	if len(c.layout) == 0 {
		c.shares[nil] = &stage{Paths: paths, FileMetadata: files}
		return c, nil
	}
	tree, err := r.mountedTree(ctx, placement{r.base(), c.layout})
	if err != nil {
		return nil, err
	}
	paths = maps.Clone(paths)
	for m := range c.layout.all() {
		c.takeLink(r, m, paths)
	}
	for path, entry := range paths {
		owner, err := tree.owner(ctx, path)
		if err != nil {
			return nil, err
		}
		// A file cannot take its history to another repository.
		if source, _ := tree.owner(ctx, entry.From); entry.From != "" && source != owner {
			entry = mark{Action: revision.Added}
		}
		if owner == nil || !sameFold(path, owner.Path) {
			c.share(owner).Paths[path] = entry
		}
	}
	for path, described := range files {
		owner, err := tree.owner(ctx, path)
		if err != nil {
			return nil, err
		}
		c.share(owner).FileMetadata[path] = described
	}
	return c, nil
}

func (c *cascade) share(m *mount) *stage {
	if c.shares[m] == nil {
		c.shares[m] = &stage{Paths: marks{}, FileMetadata: map[string]blob{}}
	}
	return c.shares[m]
}

// takeLink takes out of some marks those that are about a link itself, or that it makes void.
func (c *cascade) takeLink(r *Repository, m *mount, paths marks) {
	if m.IsLayer {
		return
	}
	file, _ := r.disk.Stat(m.Path)
	for path, entry := range paths {
		if !sameFold(path, m.Path) {
			c.taken[m] = c.taken[m] || !m.Pin.exists() && m.holds(path)
			continue
		}
		delete(paths, path)
		if c.taken[m] = true; file.IsFile() && !entry.IsDir {
			c.share(c.layout.holderOf(m)).Paths[path] = mark{Action: revision.Added}
		}
	}
	if c.gone[m] = c.taken[m] && m.isOpen() && !file.IsDir(); c.gone[m] || m.Closed != "" {
		maps.DeleteFunc(paths, func(path string, _ mark) bool { return m.holds(path) })
	}
}

// seal gives an editor of some repository its share and the pins of the mounts in it, and stores the
// revision. It also reports whether that changes nothing.
func (c *cascade) seal(ctx context.Context, r *Repository, editor *revision.Editor, mounts *layout, m metadata.Metadata) (_ *Committed, isEmpty bool, _ error) {
	repinned, err := c.commitMounts(ctx, r, editor, mounts)
	if err != nil {
		return nil, false, err
	}
	own := c.share(r.at)
	if err := r.record(ctx, editor, own.Paths); err != nil {
		return nil, false, err
	}
	if err := r.recordFileMetadata(ctx, editor, r.stageInTree(own)); err != nil {
		return nil, false, err
	}
	made, err := r.seal(ctx, editor, m)
	if err != nil {
		return nil, false, err
	}
	committed, err := r.describeCommit(ctx, made)
	return committed, len(committed.Changes)+len(own.FileMetadata) == 0 && !repinned, err
}

func (c *cascade) commitMounts(ctx context.Context, r *Repository, editor *revision.Editor, mounts *layout) (repinned bool, _ error) {
	for _, m := range *mounts {
		if c.gone[m] {
			m.Pin, m.Inner = pin{}, nil
		}
		made, err := c.commit(ctx, r, m)
		if err == nil && m.isChanged() && (made || c.taken[m]) {
			err = r.recordLink(ctx, editor, m)
			m.Committed, m.Covers, repinned = m.Pin, storage.Hash{}, true
		}
		if err != nil {
			return false, m.blame(err)
		}
	}
	*mounts = slices.DeleteFunc(*mounts, func(m *mount) bool { return !m.Pin.exists() && !m.Committed.exists() })
	return repinned, nil
}

// showChanges converts the paths of a mounted repository's changes, and leaves out those that are not mounted.
func (r *Repository) showChanges(changes []diff.Change) (shown []diff.Change) {
	for _, c := range changes {
		c.From = r.shownPath(c.From)
		if c.Path, _ = r.onDisk(c.Path); r.at.holds(c.Path) {
			shown = append(shown, c)
		}
	}
	return shown
}

// stageInTree converts the paths of a stage that has file metadata.
func (r *Repository) stageInTree(s *stage) *stage {
	if r.at == nil || len(s.FileMetadata) == 0 {
		return s
	}
	converted := &stage{Paths: marks{}, FileMetadata: map[string]blob{}}
	for path, entry := range s.Paths {
		entry.From = r.inTree(entry.From)
		converted.Paths[r.inTree(path)] = entry
	}
	for path, described := range s.FileMetadata {
		converted.FileMetadata[r.inTree(path)] = described
	}
	return converted
}

// recordLink gives an editor a link's pin, or takes the link out.
func (r *Repository) recordLink(ctx context.Context, editor *revision.Editor, m *mount) error {
	if !m.Pin.exists() {
		node, err := editor.Find(ctx, r.inTree(m.Path))
		if err != nil || node.Type != revision.Link {
			return err
		}
		return editor.Remove(ctx, node.ID)
	}
	id, err := editor.PutLink(ctx, r.inTree(m.Path), m.Pin.entry(), revision.LinkSettings{Branch: m.Pin.Branch, Flags: m.Pin.Flags})
	if err != nil || m.Hint == "" || m.Pin.Repository == m.Committed.Repository {
		return err
	}
	return editor.SetFileMetadata(ctx, id, metadata.Metadata{metadata.Text(keyLocation, m.Hint)})
}

func (c *cascade) concerns(m *mount) bool {
	return !c.shares[m].isEmpty() || c.op.mergeIn(m) != nil || slices.ContainsFunc(m.Inner, func(inner *mount) bool { return c.taken[inner] || c.concerns(inner) })
}

// commit makes a revision in one of a repository's mounts, unless nothing there has changed.
func (c *cascade) commit(ctx context.Context, outer *Repository, m *mount) (made bool, _ error) {
	if !m.isOpen() || !c.concerns(m) {
		return false, nil
	}
	r, err := outer.enter(ctx, m)
	if err != nil {
		return false, err
	}
	merged := c.op.mergeIn(m)
	var editor *revision.Editor
	switch {
	case merged != nil:
		editor, err = r.editTowards(ctx, merged.Parents[0], merged.Parents[1], m.Pin.Revision)
	case m.IsLayer && slices.ContainsFunc(c.made, func(made *Committed) bool { return made.Signature == r.branch().Tip }):
		if tip := r.branch().Tip; r.showsSameFiles(ctx, tip) {
			editor, err = r.edit(ctx, tip, storage.Hash{})
		} else {
			err = errorf(ErrInvalid, "another layer changes its directory in this commit; unstage its paths, commit, sync, and then commit them")
		}
	case m.IsLayer && r.branch().Tip != m.Pin.Revision && !c.force:
		err = errorf(ErrBehind, "it is not at the tip of %s", r.branchName())
	default:
		r.noteForeignPin(ctx)
		editor, err = r.edit(ctx, c.parentFor(ctx, r), storage.Hash{})
	}
	if err != nil {
		return false, err
	}
	committed, isEmpty, err := c.seal(ctx, r, editor, &m.Inner, c.describe(m))
	if err != nil || isEmpty && merged == nil {
		return false, err
	}
	c.made = append(c.made, committed)
	return true, r.advanceMount(ctx, committed.Revision)
}

// advanceMount makes a revision the pin of the mount that was entered, and a layer's tip.
func (r *Repository) advanceMount(ctx context.Context, state *revision.Revision) error {
	if b := r.branch(); r.at.IsLayer {
		if b.Tip = state.Signature; state.Parents[0] == b.Remote {
			b.Shared = b.Remote
		}
	}
	return r.repin(ctx, state.Signature)
}

// parentFor returns a link's pin, or a later one of the same repository that shows the same files
// there. Two links to one branch would otherwise make it diverge.
func (c *cascade) parentFor(ctx context.Context, r *Repository) storage.Hash {
	parent := r.here.Revision
	for other := range c.layout.all() {
		later := other.Pin.Revision
		if r.at.IsLayer || other.IsLayer || other.Pin.Repository != r.state.ID || later == parent || !other.isOpen() {
			continue
		}
		// A failure only means that the pin is used.
		if named, _ := r.branchOf(ctx, later); named != r.here.Branch {
			continue
		}
		if follows, _ := r.follows(ctx, parent, later); follows && r.showsSameFiles(ctx, later) {
			parent = later
		}
	}
	return parent
}

// showsSameFiles reports whether the mounted directory is in some revision as it is at the pin.
func (r *Repository) showsSameFiles(ctx context.Context, signature storage.Hash) bool {
	if r.at.Source == "" {
		return false
	}
	changes, err := r.compare(ctx, r.here.Revision, signature, diff.TreeOptions{Paths: []string{r.at.Source}, NoMoves: true})
	return err == nil && len(changes) == 0
}

// noteForeignPin warns if a commit in a link will take another branch's revisions to the link's own.
func (r *Repository) noteForeignPin(ctx context.Context) {
	b := r.branch()
	if named, err := r.branchOf(ctx, r.here.Revision); err != nil || named == r.here.Branch || !r.at.follows() || b == nil || !b.Published {
		return
	}
	if isThere, err := r.isAncestor(ctx, r.here.Revision, b.Remote); err == nil && !isThere {
		r.warnf("%s is pinned to another branch, whose revisions a push will add to %s there; a link with --disable-branching stays on its pin's branch", r.at.name(), b.name())
	}
}

// describeMounts returns how a commit with some metadata describes its revisions in mounts. A layer
// that is matched by a key gets the value that the repository's own revision has.
func (r *Repository) describeMounts(ctx context.Context, own metadata.Metadata, messages map[MountName]string) func(*mount) metadata.Metadata {
	return func(m *mount) metadata.Metadata {
		message := own.Text(revision.KeyMessage)
		for name, text := range messages {
			if name.names(m) {
				message = text
			}
		}
		described := metadata.Metadata{metadata.Text(revision.KeyMessage, message)}
		if m.Key == "" {
			return described
		}
		current, _ := r.readRecord(ctx, r.here.Revision) // It was read to match the layer.
		return slices.DeleteFunc(current.Metadata.With(own...), func(entry metadata.Entry) bool { return entry.Key != m.Key }).With(described...)
	}
}

// commitOnly commits what is staged in one link, or in the layers at a path. A link's new pin is staged.
func (r *Repository) commitOnly(ctx context.Context, name MountName, message string, options CommitOptions) (*Committed, error) {
	s := r.stage()
	own := s.Metadata.With(metadata.Text(revision.KeyMessage, cmp.Or(message, options.Messages[name])))
	if _, err := r.here.Mounts.Layout.named(name); err != nil {
		return nil, err
	} else if err := r.requireWholeTree(); err != nil {
		return nil, err
	} else if strings.TrimSpace(own.Text(revision.KeyMessage)) == "" {
		return nil, ErrNoMessage
	}
	c, err := r.newCascade(ctx, s.Paths, s.FileMetadata, r.describeMounts(ctx, own, options.Messages))
	if err != nil {
		return nil, err
	}
	c.force = options.Force
	for m := range c.layout.all() {
		if !name.names(m) || !m.isOpen() {
			continue
		}
		inner, err := r.reach(ctx, c.layout, m)
		if err != nil {
			return nil, err
		}
		if _, err := c.commit(ctx, inner.outer, m); err != nil {
			return nil, m.blame(err)
		}
		for done := range (layout{m}).all() {
			r.unmark(c.share(done))
			if done != m && c.taken[done] {
				r.unmark(&stage{Paths: marks{done.Path: {}}})
			}
		}
		r.stageLink(m)
	}
	if len(c.made) == 0 {
		return nil, errorf(ErrNothingStaged, "nothing is staged in %s", name)
	}
	return c.result(nil), r.adoptCascade(ctx, c)
}

// unmark takes some committed changes out of the stage in use, and clears their flags.
func (r *Repository) unmark(done *stage) {
	s := r.stage()
	maps.DeleteFunc(s.Paths, func(path string, _ mark) bool { return done.Paths.has(path) })
	maps.DeleteFunc(r.here.Dirty, func(path string, _ mark) bool { return done.Paths.has(path) })
	for path := range done.FileMetadata {
		delete(s.FileMetadata, path)
	}
}

// result returns the last revision that was made, which is the repository's own unless that is nil.
func (c *cascade) result(own *Committed) *Committed {
	made := c.made
	if own == nil {
		own, made = made[len(made)-1], made[:len(made)-1]
	}
	own.Earlier = made
	return own
}

// adoptCascade takes up the new pins. Where a layer gave up a path, it writes what lay under that.
func (r *Repository) adoptCascade(ctx context.Context, c *cascade) error {
	r.here.Mounts.Layout = c.layout
	var freed []string
	for _, made := range c.made {
		for _, change := range made.Changes {
			if made.Mount.IsLayer && change.From != "" && change.Action != revision.Modified && !r.isOnDisk(change.From) {
				freed = append(freed, change.From)
			}
		}
	}
	if len(freed) == 0 {
		return nil
	}
	base, err := r.side(ctx, r.base())
	plan := workdir.NewPlan()
	for _, path := range freed {
		if err == nil {
			err = overwrite(ctx, plan, base, path)
		}
	}
	if err == nil {
		_, err = r.carryOut(ctx, plan, checkoutOptions{}, nil)
	}
	return err
}
