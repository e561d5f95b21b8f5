package revision

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

// Mount shows a directory of another repository's tree at a path.
type Mount struct {
	Path string
	// Tree is nil to show nothing there.
	Tree       *Tree
	Directory  NodeID
	Repository storage.ID
	// Overlay keeps what is there already, but for the files that the directory has too. Only
	// an overlay can be at the top.
	Overlay bool
}

// Unmounted is the Owner of a path that no mount has.
const Unmounted = -1

// union is some trees that read as one. Each has a range of its node ids.
type union struct {
	parts []part
	// listings holds, by name hash, the entries of each directory that a mount changes, and
	// placed holds the same by id.
	listings map[NodeID]map[uint64]Node
	placed   map[NodeID]Node
	// claimed holds the owners of the directories that an overlay has taken over.
	claimed map[NodeID]int
}

type part struct {
	tree       *Tree
	first      NodeID
	repository storage.ID
	owner      int
}

// Mounted returns the tree with some mounts applied in order, for reading and for Compare.
// Directories that lead to a mount are made up if need be, and their sizes and hashes leave it out.
func (t *Tree) Mounted(ctx context.Context, mounts []Mount) (*Tree, error) {
	if len(mounts) == 0 {
		return t, nil
	}
	mounted := *t
	mounted.union = t.asUnion()
	for owner, m := range mounts {
		if err := mounted.union.mount(ctx, m, owner); err != nil {
			return nil, err
		}
	}
	return &mounted, nil
}

func (t *Tree) asUnion() *union {
	if t.union != nil {
		return t.union
	}
	return &union{[]part{{tree: t, owner: Unmounted}}, map[NodeID]map[uint64]Node{}, map[NodeID]Node{}, map[NodeID]int{}}
}

// Owner returns the index of the mount that has a path, or that would get it. A directory that an
// overlay shares is the overlay's, unless that is at the top.
func (t *Tree) Owner(ctx context.Context, path string) (int, error) {
	if t.union == nil {
		return Unmounted, nil
	}
	deepest := Root
	for name := range strings.SplitSeq(path, "/") {
		node, err := t.Lookup(ctx, deepest, name)
		if err != nil || !node.Exists() {
			return t.union.owner(deepest), err
		}
		if deepest = node.ID; !node.IsDirectory() {
			break
		}
	}
	return t.union.owner(deepest), nil
}

func (u *union) owner(id NodeID) int {
	if owner, isClaimed := u.claimed[id]; isClaimed {
		return owner
	}
	return u.partOf(id).owner
}

func (u *union) mount(ctx context.Context, m Mount, owner int) error {
	dir, there := NoNode, Node{ID: Root}
	names := strings.FieldsFunc(m.Path, func(r rune) bool { return r == '/' })
	for i, name := range names {
		dir = there.ID
		listing, err := u.listing(ctx, dir)
		if err != nil {
			return err
		}
		var found bool
		if there, found = listing[NameHash(name)]; !found {
			there = Absent()
		}
		if there.Name = cmp.Or(there.Name, name); there.IsDirectory() || i == len(names)-1 {
			continue
		} else if m.Tree == nil {
			return nil
		}
		empty, _ := new(Revision).Tree(ctx) // It reads nothing.
		made, err := u.add(ctx, part{tree: empty, repository: u.partOf(dir).repository, owner: u.owner(dir)}, Root)
		if err != nil {
			return err
		}
		there = u.place(dir, there.Name, made)
	}
	if m.Tree == nil {
		delete(u.listings[dir], NameHash(there.Name))
		return nil
	}
	top, err := u.add(ctx, part{tree: m.Tree, repository: m.Repository, owner: owner}, m.Directory)
	switch {
	case err != nil:
		return err
	case m.Overlay && there.IsDirectory():
		return u.overlay(ctx, there.ID, top.ID, len(names) > 0, len(names))
	case len(names) == 0:
		return errors.New("only an overlay can be mounted at the top")
	}
	u.place(dir, there.Name, top)
	return nil
}

// add gives a part its range of ids, and returns one of its nodes.
func (u *union) add(ctx context.Context, p part, id NodeID) (Node, error) {
	last := u.parts[len(u.parts)-1]
	p.first = last.first + NodeID(len(last.tree.blocks)*slotsPerBlock)
	if uint64(p.first)+uint64(len(p.tree.blocks)*slotsPerBlock) >= uint64(NoNode) {
		return Absent(), errors.New("the mounted trees have too many files and directories")
	}
	u.parts = append(u.parts, p)
	node, err := p.tree.Node(ctx, id)
	return p.lift(node), err
}

// overlay puts the entries of one directory in another.
func (u *union) overlay(ctx context.Context, dir, from NodeID, claims bool, depth int) error {
	if depth >= MaxDepth {
		return errTooDeep
	}
	if claims {
		u.claimed[dir] = u.owner(from)
	}
	listing, err := u.listing(ctx, dir)
	if err != nil {
		return err
	}
	nodes, err := u.children(ctx, from)
	for _, node := range nodes {
		if under, found := listing[NameHash(node.Name)]; !found || !under.IsDirectory() || !node.IsDirectory() {
			u.place(dir, node.Name, node)
		} else if err == nil {
			err = u.overlay(ctx, under.ID, node.ID, claims, depth+1)
		}
	}
	return err
}

// listing returns the entries of a directory, for changing.
func (u *union) listing(ctx context.Context, dir NodeID) (map[uint64]Node, error) {
	if u.listings[dir] == nil {
		nodes, err := u.children(ctx, dir)
		if err != nil {
			return nil, err
		}
		u.listings[dir] = make(map[uint64]Node, len(nodes))
		for _, node := range slices.Backward(nodes) {
			u.listings[dir][NameHash(node.Name)] = node
		}
	}
	return u.listings[dir], nil
}

func (u *union) place(dir NodeID, name string, node Node) Node {
	node.Parent, node.Name = dir, name
	u.listings[dir][NameHash(name)], u.placed[node.ID] = node, node
	return node
}

func (u *union) partOf(id NodeID) part {
	i, isFirst := slices.BinarySearchFunc(u.parts, id, func(p part, id NodeID) int { return cmp.Compare(p.first, id) })
	if !isFirst {
		i--
	}
	return u.parts[i]
}

// lift gives a node of the part's own tree its ids in the union.
func (p part) lift(node Node) Node {
	if node.Exists() {
		node.ID, node.Repository = node.ID+p.first, p.repository
	}
	if node.Parent != NoNode {
		node.Parent += p.first
	}
	return node
}

func (u *union) node(ctx context.Context, id NodeID) (Node, error) {
	if node, isPlaced := u.placed[id]; isPlaced {
		return node, nil
	}
	p := u.partOf(id)
	node, err := p.tree.Node(ctx, id-p.first)
	return p.lift(node), err
}

func (u *union) children(ctx context.Context, dir NodeID) ([]Node, error) {
	if listing := u.listings[dir]; listing != nil || dir == NoNode {
		return slices.SortedFunc(maps.Values(listing), byName), nil
	}
	p := u.partOf(dir)
	nodes, err := p.tree.Children(ctx, dir-p.first)
	for i := range nodes {
		nodes[i] = p.lift(nodes[i])
	}
	return nodes, err
}

func (u *union) lookup(ctx context.Context, dir NodeID, name string) (Node, error) {
	if listing := u.listings[dir]; listing != nil || dir == NoNode {
		if node, found := listing[NameHash(name)]; found {
			return node, nil
		}
		return Absent(), nil
	}
	p := u.partOf(dir)
	node, err := p.tree.Lookup(ctx, dir-p.first, name)
	return p.lift(node), err
}
