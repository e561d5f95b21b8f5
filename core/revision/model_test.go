package revision

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/storage"
)

// model is a tree kept in the plainest way. A removed node has no parent.
type model map[NodeID]Node

func (m model) children(dir NodeID) (nodes []Node) {
	for _, node := range m {
		if node.Parent == dir {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

func (m model) holder(dir NodeID, name string) NodeID {
	for _, node := range m.children(dir) {
		if strings.EqualFold(node.Name, name) {
			return node.ID
		}
	}
	return NoNode
}

func (m model) isWithin(id, top NodeID) bool {
	for id != top && id != Root && id != NoNode {
		id = m[id].Parent
	}
	return id == top
}

// list adds the nodes below a directory to a listing, and returns the directory's entry.
func (m model) list(listing map[string]Node, path string, dir NodeID) (total Entry) {
	children := m.children(dir)
	slices.SortFunc(children, func(a, b Node) int { return cmp.Compare(NameHash(a.Name), NameHash(b.Name)) })
	var records []byte
	for _, node := range children {
		if node.Type == Directory {
			node.Entry = m.list(listing, JoinPath(path, node.Name), node.ID)
		}
		listing[JoinPath(path, node.Name)] = node
		records = le.AppendUint32(le.AppendUint64(records, NameHash(node.Name)), uint32(node.Mode))
		records = le.AppendUint64(le.AppendUint32(node.Address.Append(records), 0), node.Size)
		total.Size += node.Size
	}
	total.Address.Hash = storage.Sum(records)
	return total
}

// version is a revision with what the model says of it.
type version struct {
	*Revision
	listing map[string]Node
	history map[NodeID][]Event
}

// machine makes the same random edits to an Editor and to a model.
type machine struct {
	*repo
	versions []version
	parent   version
	draft    draft
	model    model
	// fixed nodes only take up slots, and are never picked.
	fixed map[NodeID]bool
}

var modelNames = rapid.SampledFrom([]string{"a", "A", "b", "c", "é", "É", "name.txt", strings.Repeat("n", MaxNameLength)})

func (m *machine) start(parent version, second *Revision) {
	m.parent, m.draft, m.model = parent, m.merge(parent.Revision, second), model{}
	for _, node := range parent.listing {
		m.model[node.ID] = node
	}
}

// pick draws a node of some types, removed ones included.
func (m *machine) pick(t *rapid.T, ids []NodeID, types ...NodeType) NodeID {
	for _, id := range sortedKeys(m.model) {
		if !m.fixed[id] && slices.Contains(types, m.model[id].Type) {
			ids = append(ids, id)
		}
	}
	if len(ids) == 0 {
		t.Skip("no such node")
	}
	return rapid.SampledFrom(ids).Draw(t, "node")
}

func (m *machine) place(t *rapid.T) (NodeID, string) {
	return m.pick(t, []NodeID{Root}, Directory), modelNames.Draw(t, "name")
}

func (m *machine) add(t *rapid.T) {
	dir, name := m.place(t)
	entry := Entry{Type: rapid.SampledFrom([]NodeType{Directory, Directory, File, File, Link}).Draw(t, "type")}
	switch entry.Type {
	case File:
		entry = m.newFile(rapid.SampledFrom([]string{"", "text"}).Draw(t, "text"))
	case Link:
		entry.Address, entry.Target = storage.Address{Hash: storage.Hash{1}, Context: storage.ID{2}}, 3
	}
	id, err := m.draft.Add(ctx, dir, name, entry)
	if m.model.holder(dir, name) != NoNode {
		expect.Is(t, err, ErrNameTaken)
		return
	}
	expect.OK(t, err)
	expect.Equal(t, "earlier holder of the id", m.model[id], Node{})
	m.model[id] = Node{ID: id, Parent: dir, Name: name, Entry: entry}
}

func (m *machine) set(t *rapid.T) {
	node := m.model[m.pick(t, nil, File)]
	node.Entry = m.content(node.Address.Context, rapid.SampledFrom([]string{"", "text", "other text"}).Draw(t, "text"))
	node.Mode = rapid.Uint16Range(0, ModeExecutable).Draw(t, "mode")
	expect.OK(t, m.draft.Set(ctx, node.ID, node.Entry))
	m.model[node.ID] = node
}

func (m *machine) remove(t *rapid.T) {
	node := m.model[m.pick(t, nil, Directory, File, Link)]
	expect.OK(t, m.draft.Remove(ctx, node.ID))
	node.Parent = NoNode
	m.model[node.ID] = node
}

func (m *machine) move(t *rapid.T) {
	node := m.model[m.pick(t, nil, Directory, File, Link)]
	dir, name := m.place(t)
	err := m.draft.Move(ctx, node.ID, dir, name)
	switch holder := m.model.holder(dir, name); {
	case m.model.isWithin(dir, node.ID):
		expect.Fails(t, "moving a directory into itself", err)
	case holder != NoNode && holder != node.ID:
		expect.Is(t, err, ErrNameTaken)
	default:
		expect.OK(t, err)
		node.Parent, node.Name = dir, name
		m.model[node.ID] = node
	}
}

func (m *machine) lookup(t *rapid.T) {
	dir, name := m.place(t)
	expect.Equal(t, "node", expect.Value(m.draft.Lookup(ctx, dir, name))(t).ID, m.model.holder(dir, name))
	var names []string
	for _, node := range m.model.children(dir) {
		names = append(names, node.Name)
	}
	expect.Equal(t, "names", slices.Sorted(slices.Values(expect.Value(m.draft.Names(ctx, dir))(t))), slices.Sorted(slices.Values(names)))
}

// expectedDelta compares two listings node by node.
func expectedDelta(before, after map[string]Node) map[NodeID]DeltaEntry {
	delta, old, moved := map[NodeID]DeltaEntry{}, model{}, map[NodeID]bool{}
	for _, node := range before {
		old[node.ID], delta[node.ID] = node, DeltaEntry{Node: node.ID, Action: Deleted}
	}
	for _, path := range slices.Sorted(maps.Keys(after)) {
		node := after[path]
		was, existed := old[node.ID]
		moved[node.ID] = moved[node.Parent] || existed && (was.Parent != node.Parent || was.Name != node.Name)
		switch {
		case !existed:
			delta[node.ID] = DeltaEntry{Node: node.ID, Action: Added}
		case moved[node.ID]:
			delta[node.ID] = DeltaEntry{Node: node.ID, Action: Moved}
		case node.Type != Directory && was.Entry != node.Entry:
			delta[node.ID] = DeltaEntry{node.ID, Modified, ContentChanged}
		default:
			delete(delta, node.ID)
		}
	}
	return delta
}

// finish commits the draft, and checks all that can be read from it against the model.
func (m *machine) finish(t *rapid.T) version {
	v := version{m.draft.commit(), map[string]Node{}, maps.Clone(m.parent.history)}
	expect.Equal(t, "root", m.find(v.Revision, "").Entry, m.model.list(v.listing, "", Root))
	expect.Equal(t, "listing", m.walk(v.Revision), v.listing)
	m.requireSound(v.Revision)

	want, got := expectedDelta(m.parent.listing, v.listing), expect.Value(m.tree(v.Revision).Delta(ctx))(t)
	expect.Equal(t, "length of the delta", len(got), len(want))
	for _, entry := range got {
		expected := want[entry.Node]
		if !v.Parents[1].IsZero() {
			expected.Flags = entry.Flags // Which side a change came from is not modelled.
		}
		expect.Equal(t, "delta entry", entry, expected)
		if entry.Action == Deleted {
			delete(v.history, entry.Node)
		} else {
			v.history[entry.Node] = append([]Event{{v.Signature, entry}}, v.history[entry.Node]...)
		}
	}
	for id, events := range v.history {
		if !m.fixed[id] {
			expect.Equal(t, "file history", m.history(v.Revision, id), events)
		}
	}
	m.versions = append(m.versions, v)
	return v
}

func (m *machine) anyVersion(t *rapid.T) version {
	return m.versions[len(m.versions)-1-rapid.IntRange(0, len(m.versions)-1).Draw(t, "versions back")]
}

func (m *machine) commit(t *rapid.T) {
	committed, other := m.finish(t), m.anyVersion(t)
	expect.Equal(t, "changes", m.diff(other.Revision, committed.Revision), slowDiff(other.listing, committed.listing))
	expect.Equal(t, "changes back", m.diff(committed.Revision, other.Revision), slowDiff(committed.listing, other.listing))
	if rapid.Bool().Draw(t, "merge next") {
		m.start(m.anyVersion(t), m.anyVersion(t).Revision)
	} else {
		m.start(m.anyVersion(t), nil)
	}
}

func (m *machine) adopt(t *rapid.T) {
	base, source := m.anyVersion(t), m.anyVersion(t)
	d := m.merge(base.Revision, source.Revision)
	expect.OK(t, d.Adopt(ctx, source.Revision))
	adopted := d.commit()
	m.requireSound(adopted)
	expect.Equal(t, "root", m.find(adopted, "").Entry, m.find(source.Revision, "").Entry)
	listing, kept := m.walk(adopted), map[storage.ID]NodeID{}
	expect.Equal(t, "differences from the source", slowDiff(source.listing, listing), nil)
	for _, node := range base.listing {
		kept[node.Address.Context] = node.ID
	}
	for path, node := range listing {
		if id, shared := kept[node.Address.Context]; shared && node.Type == File {
			expect.Equal(t, "node of "+path, node.ID, id)
		}
	}
}

func TestEditorAgreesWithModel(t *testing.T) {
	// The padding leaves few slots for files in the root's block, so that edits span blocks.
	padded := newRepo(t)
	paddedRoot := padded.edit(padded.empty()).write("", numbered("padding/%d", filesInRootBlock-4)...).commit()
	rapid.Check(t, func(t *rapid.T) {
		m := &machine{repo: &repo{t, padded.Without(), padded.files}, fixed: map[NodeID]bool{}}
		first := version{m.empty(), nil, map[NodeID][]Event{}}
		if rapid.Bool().Draw(t, "padded") {
			first.Revision = m.load(paddedRoot.Signature)
			first.listing = m.walk(first.Revision)
			for _, node := range first.listing {
				m.fixed[node.ID] = true
			}
		}
		m.versions = []version{first}
		m.start(first, nil)
		t.Repeat(map[string]func(*rapid.T){
			"add": m.add, "add too": m.add, "add more": m.add, "set": m.set, "remove": m.remove, "move": m.move, "move too": m.move,
			"lookup": m.lookup, "commit": m.commit, "adopt": m.adopt,
		})
		m.commit(t)
	})
}
