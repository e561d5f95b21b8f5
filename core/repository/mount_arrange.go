package repository

import (
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Some reasons for a mount to be closed.
const (
	closedByView    = "it is outside the view"
	closedUntilSync = "its files have not been written; `lore sync` does that"
)

// errClosed reports a mount that cannot be descended, which trying again would not change.
var errClosed = errors.New("the mount cannot be opened")

// linksOf returns the links that a revision has in the mounted directory. They are not open yet.
func (r *Repository) linksOf(ctx context.Context, signature storage.Hash) (links layout, _ error) {
	state, err := r.revision(ctx, signature)
	if err != nil || !state.HasLinks() {
		return nil, err
	}
	tree, err := state.Tree(ctx)
	if err != nil {
		return nil, err
	}
	placed, err := tree.Links(ctx)
	for _, l := range placed {
		if path, shown := r.onDisk(l.Path); shown && !l.Address.Context.IsZero() {
			m := &mount{Path: path, Pin: pin{l.Address.Context, l.Address.Hash, l.Target, l.Branch, l.Flags}, Closed: closedUntilSync}
			if m.Committed = m.Pin; !connect.IsServer(r.config.Remote) {
				described, _ := tree.FileMetadata(ctx, l.ID) // Without it, the repository is searched for.
				m.Hint = described.Text(keyLocation)
			}
			links = append(links, m)
		}
	}
	return links, err
}

// descend enters a mount and finds its directory. It fails with errClosed if the user may not
// read it, or if there is nothing to read.
func (r *Repository) descend(ctx context.Context, m *mount) (*Repository, error) {
	if r.isWithinRepository(m.Pin.Repository) {
		return nil, errorf(errClosed, "it leads back to a repository that holds it")
	}
	inner, err := r.enter(ctx, m)
	if err != nil {
		return nil, err
	}
	if m.IsLayer {
		err = inner.repin(ctx, m.Pin.Revision)
	} else {
		m.Source, err = inner.directoryPath(ctx, m.Pin)
	}
	switch isMissing := errors.Is(err, storage.ErrNotFound); {
	case isMissing && inner.config.Remote == "" && connect.IsServer(m.Hint):
		return nil, errorf(errClosed, "it names a server; if you trust that, run `lore link update %s --location %s`", m.Path, m.Hint)
	case isMissing && inner.config.Remote == "":
		return nil, errorf(errClosed, "its repository was not found; say where it is with `lore link update %s --location LOCATION`", m.Path)
	case isMissing:
		return nil, errorf(errClosed, "its repository lacks revision %.12s", m.Pin.Revision.String())
	case errors.Is(err, remote.ErrNoRepository), errors.Is(err, remote.ErrDenied):
		return nil, errorf(errClosed, "you may not read its repository, or that is gone")
	case errors.Is(err, ErrNoFile):
		return nil, errorf(errClosed, "%v", err)
	}
	return inner, m.blame(err)
}

// directoryPath fails with ErrNoFile unless a pin names a directory.
func (r *Repository) directoryPath(ctx context.Context, p pin) (string, error) {
	tree, err := r.tree(ctx, p.Revision)
	if err != nil {
		return "", err
	}
	var dir revision.Node
	path, err := tree.Path(ctx, p.Directory)
	if err == nil {
		dir, err = tree.Find(ctx, path)
	}
	if errors.Is(err, storage.ErrCorrupt) || err == nil && (dir.ID != p.Directory || !dir.IsDirectory()) {
		return "", errorf(ErrNoFile, "it names no directory of revision %.12s", p.Revision.String())
	}
	return path, err
}

// arranging says how a layout is carried over to another revision.
type arranging struct {
	view filter.Dir
	// discard, if not nil, chooses by path the changes to links that are given up.
	discard func(path string) bool
	// look is for a layout that is only compared with. It opens no mount that is closed, and a change
	// to a link gives way to the revision's.
	look bool
}

func (how arranging) keeps(m *mount) bool {
	return m.isChanged() && (how.discard == nil || !how.discard(m.Path))
}

// requireExpendable fails if a mount, or one in it, has a change that would be lost.
func (how arranging) requireExpendable(m *mount) error {
	if changed := (layout{m}).find(how.keeps); changed != nil && !how.look {
		return &PathsError{ErrLocalChanges, []string{changed.Path}}
	}
	return nil
}

// arrange returns the layout for a revision: its links, with the layers and the changes to links
// that another layout has. It fails with ErrLocalChanges if such a change cannot be kept.
func (r *Repository) arrange(ctx context.Context, signature storage.Hash, from layout, how arranging) (layout, error) {
	arranged, err := r.linksOf(ctx, signature)
	if err != nil {
		return nil, err
	}
	earlier := map[*mount]*mount{}
	for _, old := range from {
		m := arranged.link(old.Path)
		switch {
		case old.IsLayer || m == nil && how.keeps(old) && !old.Committed.exists() && r.covers(ctx, signature, old.Path) == old.Covers:
			m = new(*old)
			arranged = append(arranged, m)
		case m == nil && !old.Pin.exists():
			continue
		case m != nil && how.keeps(old) && m.Committed == old.Committed:
			*m = *old
		case m != nil && m.Pin.Repository == old.Pin.Repository && (!how.keeps(old) || m.Pin == old.Pin || how.look):
		default:
			if err := how.requireExpendable(old); err != nil {
				return nil, err
			}
			continue
		}
		earlier[m] = old
	}
	for _, m := range arranged {
		if err := r.openMount(ctx, m, earlier[m], how); err != nil {
			return nil, err
		}
	}
	return arranged.sorted(), nil
}

// covers returns the hash of what a revision has at a path of the working tree, or zero.
func (r *Repository) covers(ctx context.Context, signature storage.Hash, path string) storage.Hash {
	f, _ := r.findAt(ctx, signature, r.inTree(path)) // What cannot be read stops the checkout.
	return f.node.Address.Hash
}

// openMount arranges the links in a mount, or says why it is closed. old is nil if it is new.
func (r *Repository) openMount(ctx context.Context, m, old *mount, how arranging) (err error) {
	wasClosed := old != nil && old.Closed != ""
	if m.Inner = nil; !m.Pin.exists() {
		return nil
	}
	var inner *Repository
	switch {
	case how.look && (old == nil || wasClosed):
		err = errorf(errClosed, closedUntilSync)
	case m.Path != "" && how.view.ExcludesPath(m.Path, true):
		err = errorf(errClosed, closedByView)
	default:
		inner, err = r.descend(ctx, m)
	}
	var within layout
	if old != nil {
		within = old.Inner
	}
	switch {
	case err == nil:
		m.Closed = ""
		if m.Inner, err = inner.arrange(ctx, m.Pin.Revision, within, how); err == nil && !how.look {
			inner.keepPinForEditing(ctx)
		}
		return err
	case wasClosed && old.Closed != closedByView && old.Closed != closedUntilSync && isUnavailable(err):
		m.Closed = old.Closed
		return nil
	case !errors.Is(err, errClosed):
		return err
	}
	if m.Closed = err.Error(); !how.look && m.Closed != closedByView && (old == nil || old.Closed != m.Closed) {
		r.warnf("%s is left empty: %s", m.name(), m.Closed)
	}
	return how.requireExpendable(&mount{Inner: within})
}

// keepPinForEditing fetches what describes a mount, and what a commit in it needs.
func (r *Repository) keepPinForEditing(ctx context.Context) {
	if r.state.Metadata.IsZero() {
		snapshot, _ := r.snapshot(ctx) // Without it, ids stand for names.
		if snapshot != nil {
			if r.track(snapshot.DefaultBranch()); !r.at.follows() {
				_, _ = r.findBranch(ctx, r.here.Branch.String())
			}
		}
	}
	if state, err := r.revision(ctx, r.here.Revision); err == nil {
		_, _ = state.Metadata(ctx)
		r.keepForEditing(ctx, state)
	}
}

// rebaseLayout is for a base that changed while the files stayed. Wherever its links differ from
// those on disk, that becomes a change to the link.
func (r *Repository) rebaseLayout(ctx context.Context) error {
	links, err := r.linksOf(ctx, r.base())
	if err != nil {
		return err
	}
	for _, m := range r.here.Mounts.Layout {
		switch i := slices.IndexFunc(links, MountName{Path: m.Path}.names); {
		case m.IsLayer:
			links = append(links, m)
		case i >= 0 && (m.isOpen() || m.isChanged()):
			m.Committed, links[i] = links[i].Committed, m
		case i >= 0 && m.Pin.Repository == links[i].Pin.Repository:
			links[i].Closed = m.Closed
		case m.isOpen():
			m.Committed, m.Covers = pin{}, r.covers(ctx, r.base(), m.Path)
			links = append(links, m)
		}
	}
	r.here.Mounts.Layout = links.sorted()
	return nil
}

// noteDroppedPins warns of revisions in links that only the layout on disk names, if the next one does not.
func (r *Repository) noteDroppedPins(next layout) {
	for m := range r.here.Mounts.Layout.all() {
		if other := r.others[m.Pin.Repository]; m.isChanged() && other != nil && other.isWork(m.Pin.Revision) && r.here.Operation == nil && r.abandoned == nil {
			if now := next.link(m.Path); now == nil || !now.isChanged() || !now.Pin.exists() {
				r.warnf("%s leaves revision %s, which no revision here pins", m.name(), m.Pin.Revision)
			}
		}
	}
}
