package repository

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Mount describes a link or a layer. What cannot be found out is zero.
type Mount struct {
	MountName
	// Repository is the one that is mounted.
	Repository     storage.ID
	Name, Location string
	// Source is the path of its Directory at its Revision, which has a Number.
	Source    string
	Directory revision.NodeID
	Revision  storage.Hash
	Number    uint64
	// Branch is the one that a commit in it goes to.
	Branch     storage.ID
	BranchName string
	// Closed, unless it is empty, says why its files are not on disk. Hidden says that the view is why.
	Closed string
	Hidden bool
	// StagedFiles counts the changes that are staged in it, and in the links that it holds.
	StagedFiles int

	// These are for a link. Node is absent if it is new. Follows says that it mirrors branches.
	Node    revision.NodeID
	Follows bool
	// Changed says that it was added, updated or removed, as Action tells, and is not committed.
	Changed bool
	Action  revision.Action
	// Latest is the tip that an update would go by, if the remote was asked.
	Latest storage.Hash

	// These are for a layer. Unpushed counts the revisions of its branch that the remote was not seen to have.
	Key      string
	Unpushed int
}

// Mounts returns the links and layers, each before the links in it. It asks no remote.
func (r *Repository) Mounts(ctx context.Context) ([]Mount, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	return r.listMounts(ctx, func(*mount) bool { return true })
}

func (r *Repository) listMounts(ctx context.Context, wanted func(*mount) bool) (all []Mount, _ error) {
	l := r.here.Mounts.Layout
	for m := range l.all() {
		if !wanted(m) {
			continue
		}
		inner, err := r.enterForDescribing(ctx, l, m)
		if err != nil {
			return nil, err
		}
		all = append(all, inner.describeMount(ctx))
	}
	return all, nil
}

func (r *Repository) notableMounts(ctx context.Context) ([]Mount, error) {
	return r.listMounts(ctx, func(m *mount) bool {
		if m.IsLayer && m.Closed == "" {
			b := r.mountedState(m.Pin.Repository).Branches[m.Pin.Branch]
			return b != nil && b.Tip != b.Shared
		}
		return m.Closed != "" && m.Closed != closedByView
	})
}

// enterForDescribing takes a link that was removed as it is committed.
func (r *Repository) enterForDescribing(ctx context.Context, l layout, m *mount) (*Repository, error) {
	outer, err := r.reach(ctx, l, l.holderOf(m))
	if err != nil {
		return nil, err
	}
	was := *m
	was.Pin = cmp.Or(m.Pin, m.Committed)
	inner, err := outer.enter(ctx, &was)
	if err == nil {
		inner.at = m
	}
	return inner, err
}

// LinkInfo describes one link. Unless local is set, it asks the linked repository for its Latest.
func (r *Repository) LinkInfo(ctx context.Context, path string, local bool) (Mount, error) {
	if err := r.load(ctx); err != nil {
		return Mount{}, err
	}
	m, err := r.here.Mounts.Layout.named(MountName{Path: path})
	if err != nil {
		return Mount{}, err
	}
	inner, err := r.enterForDescribing(ctx, r.here.Mounts.Layout, m)
	if err != nil {
		return Mount{}, err
	}
	var latest storage.Hash
	if inner.needAllBranches(); !local && m.Closed == "" && inner.glance(ctx) != nil {
		if b, err := inner.followedBranch(ctx); err == nil {
			latest = b.Remote
		}
	}
	described := inner.describeMount(ctx)
	described.Latest = latest
	return described, nil
}

// name returns a mounted repository's, as far as that is known.
func (r *Repository) name() string {
	if location := r.config.Remote; location != "" && !connect.IsServer(location) {
		return strings.TrimSuffix(filepath.Base(location), ".lore")
	}
	return cmp.Or(r.state.Metadata.Text(remote.KeyName), r.state.ID.String())
}

// describeMount describes the mount that was entered, by what is here.
func (r *Repository) describeMount(ctx context.Context) Mount {
	m, p := r.at, cmp.Or(r.at.Pin, r.at.Committed)
	d := Mount{
		MountName: m.name(), Repository: p.Repository, Name: r.name(), Location: r.config.Remote, Source: m.Source, Directory: p.Directory, Revision: p.Revision,
		Branch: r.here.Branch, Closed: m.Closed, Hidden: m.Closed == closedByView, Node: revision.NoNode, Key: m.Key,
		Follows: !m.IsLayer && p.Flags&revision.LinkNoBranching == 0, Changed: m.isChanged(),
	}
	if d.BranchName = r.branchName(); d.Follows && r.branch() == nil {
		d.BranchName = r.outer.branchName()
	}
	if state, err := revision.Load(ctx, r.store.Local(), p.Revision); err == nil {
		d.Number = state.Number
	}
	if d.Changed {
		d.Action = m.change()
	}
	if b := r.branch(); m.IsLayer && b != nil && b.Tip != b.Shared {
		unpushed, _ := revision.Missing(ctx, r.store, []storage.Hash{b.Tip}, []storage.Hash{b.Shared})
		d.Unpushed = max(len(unpushed), 1)
	} else if m.Committed.exists() {
		f, _ := r.outer.findAt(ctx, r.outer.base(), r.outer.inTree(m.Path))
		d.Node = f.node.ID
	}
	d.StagedFiles = r.top.countStagedIn(ctx, m)
	return d
}

func (r *Repository) countStagedIn(ctx context.Context, m *mount) (count int) {
	staged := r.stage().Paths
	if len(staged) == 0 {
		return 0
	}
	tree, err := r.mountedTree(ctx, r.placed())
	sources := staged.sources()
	for path, entry := range staged {
		if err != nil || entry.IsDir || sources[path] || !m.holds(path) {
			continue
		}
		owner, _ := tree.owner(ctx, path)
		if slices.ContainsFunc(r.here.Mounts.Layout.trail(owner), func(step *mount) bool { return m.name().names(step) && step.Pin.Repository == m.Pin.Repository }) {
			count++
		}
	}
	return count
}
