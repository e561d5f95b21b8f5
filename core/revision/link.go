package revision

import (
	"context"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	linkSize = 76
	maxLinks = 1 << 20
)

// link is an entry of the link list in its stored form.
type link [linkSize]byte

func (l *link) node() NodeID { return NodeID(le.Uint32(l[64:])) }

func (l *link) settings() LinkSettings { return LinkSettings{storage.ID(l[16:]), le.Uint32(l[68:])} }

// LinkSettings is what a revision records about a link beside its entry.
type LinkSettings struct {
	// Branch is the branch that the link follows. Zero is that of the revision itself.
	Branch storage.ID
	Flags  uint32
}

// LinkNoBranching is the flag of a link whose repository gets no branches from the one that holds it.
const LinkNoBranching = 1

// LinkSettings returns the settings of the revision's links, by node.
func (r *Revision) LinkSettings(ctx context.Context) (map[NodeID]LinkSettings, error) {
	links, err := r.readLinks(ctx)
	settings := make(map[NodeID]LinkSettings, len(links))
	for _, l := range links {
		settings[l.node()] = l.settings()
	}
	return settings, err
}

// SetLinkSettings replaces the settings of a link node.
func (e *Editor) SetLinkSettings(id NodeID, settings LinkSettings) {
	var l link
	copy(l[16:], settings.Branch[:])
	le.PutUint32(l[64:], uint32(id))
	le.PutUint32(l[68:], settings.Flags)
	e.links = append(e.links, l)
}

// PlacedLink is a link with its path and its settings.
type PlacedLink struct {
	Path string
	Node
	LinkSettings
}

// HasLinks reports whether the revision's tree has any, and reads nothing.
func (r *Revision) HasLinks() bool { return !r.links.IsZero() }

// Links returns those of the tree, in order of path. An entry of the list that names no link is left out.
func (t *Tree) Links(ctx context.Context) (placed []PlacedLink, _ error) {
	links, err := readLinks(ctx, t.store, t.links)
	if err != nil {
		return nil, err
	}
	for _, l := range links {
		r, err := t.record(ctx, l.node())
		if err != nil {
			return nil, err
		} else if r.flags()&flagLink == 0 || r.isDeleted() {
			continue
		}
		path, err := t.Path(ctx, l.node())
		if err != nil {
			return nil, err
		}
		node, _ := t.Node(ctx, l.node()) // Its path has been read.
		placed = append(placed, PlacedLink{path, node, l.settings()})
	}
	slices.SortFunc(placed, func(a, b PlacedLink) int { return strings.Compare(a.Path, b.Path) })
	return slices.CompactFunc(placed, func(a, b PlacedLink) bool { return a.ID == b.ID }), nil
}

// PutLink puts a link at a slash-separated path, in place of whatever is there. A link to the
// same repository keeps its node. The entry names the revision, the repository and the directory.
func (e *Editor) PutLink(ctx context.Context, path string, entry Entry, settings LinkSettings) (NodeID, error) {
	cut := strings.LastIndexByte(path, '/') + 1
	dir, err := e.MakeDirectories(ctx, path[:cut])
	if err != nil {
		return NoNode, err
	}
	node, err := e.Lookup(ctx, dir, path[cut:])
	switch entry.Type = Link; {
	case err != nil:
	case node.Type == Link && node.Address.Context == entry.Address.Context:
		e.SetLinkSettings(node.ID, settings)
		return node.ID, e.Set(ctx, node.ID, entry)
	case node.Exists():
		err = e.Remove(ctx, node.ID)
	}
	if err != nil {
		return NoNode, err
	}
	id, err := e.Add(ctx, dir, path[cut:], entry)
	if err == nil {
		e.SetLinkSettings(id, settings)
	}
	return id, err
}

// copyLinkSettings gives a link the settings of one in another tree.
func (e *Editor) copyLinkSettings(ctx context.Context, id NodeID, source *Tree, from NodeID) error {
	links, err := readLinks(ctx, source.store, source.links)
	if i := slices.IndexFunc(links, func(l link) bool { return l.node() == from }); i >= 0 {
		e.SetLinkSettings(id, links[i].settings())
	}
	return err
}

func (r *Revision) readLinks(ctx context.Context) ([]link, error) {
	return readLinks(ctx, r.store, r.links)
}

func readLinks(ctx context.Context, store storage.Immutable, list storage.Hash) ([]link, error) {
	data, err := readArray(ctx, store, list, linkSize, maxLinks)
	var links []link
	for entry := range slices.Chunk(data, linkSize) {
		links = append(links, link(entry))
	}
	return links, err
}

// writeLinks stores an entry for each link node. An existing one keeps its
// settings; a new one follows the branch of the revision that holds it.
func (e *Editor) writeLinks(ctx context.Context) (storage.Hash, error) {
	entries := map[NodeID]link{}
	for id := range e.changed {
		if r, err := e.tree.record(ctx, id); err != nil {
			return storage.Hash{}, err
		} else if r.flags()&flagLink != 0 {
			entries[id] = link{}
		}
	}
	for _, entry := range e.links {
		entries[entry.node()] = entry
	}
	var data []byte
	for _, id := range sortedKeys(entries) {
		r, err := e.tree.record(ctx, id)
		if err != nil {
			return storage.Hash{}, err
		}
		if entry, target := entries[id], r.entry(); target.Type == Link {
			copy(entry[0:], target.Address.Context[:])
			copy(entry[32:], target.Address.Hash[:])
			le.PutUint32(entry[64:], uint32(id))
			data = append(data, entry[:]...)
		}
	}
	return writeStructure(ctx, e.tree.store, data, e.first.links)
}
