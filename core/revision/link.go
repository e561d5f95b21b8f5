package revision

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	linkSize = 76
	maxLinks = 1 << 20
)

// link is an entry of the link list in its stored form.
type link [linkSize]byte

func (l *link) node() NodeID { return NodeID(le.Uint32(l[64:])) }

func (r *Revision) readLinks(ctx context.Context) ([]link, error) {
	data, err := readArray(ctx, r.store, r.links, linkSize, maxLinks)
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
