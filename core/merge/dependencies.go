package merge

import (
	"context"
	"errors"
	"maps"

	"github.com/lorebridge/lorebridge/core/internal/edges"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// dependencyKeys are the keys of file metadata that name other files by node id.
// Ids differ between the sides, so their values cannot be carried over as bytes.
var dependencyKeys = []string{edges.Dependencies, edges.Dependents}

// target is a file on all sides: one that is tracked, or else a node of ours.
type target struct {
	file *file
	node revision.NodeID
}

// edge says that a target is listed or, if tagged, that it has a tag.
type edge struct {
	target
	tagged bool
	tag    string
}

type edgeSet map[edge]bool

// mergeDependencies merges the lists in a node's metadata as sets, which never
// conflict, and leaves their keys in ours alone for the rest of the merge.
func (m *merger) mergeDependencies(ctx context.Context, all *[3]metadata.Metadata, a *attributes) error {
	for _, key := range dependencyKeys {
		if !all[ours].Has(key) && !all[theirs].Has(key) {
			continue
		}
		sets, ok, err := m.loadEdges(ctx, *all, key)
		if err != nil {
			return err
		} else if !ok {
			continue
		}
		stays := func(e edge) bool {
			present, _ := pick(sets[base][e], sets[ours][e], sets[theirs][e])
			return present
		}
		merged := edgeSet{}
		for _, set := range sets[ours:] {
			for e := range set {
				if stays(e) && stays(edge{target: e.target}) && (e.file == nil || e.file.path != "") {
					merged[e] = true
				}
			}
		}
		if a.edges == nil {
			a.edges = map[string]edgeSet{}
		}
		a.edges[key], a.changed = merged, a.changed || !maps.Equal(merged, sets[ours])
		all[base], all[theirs] = all[base].Without(key), all[theirs].Without(key)
	}
	return nil
}

func (m *merger) loadEdges(ctx context.Context, all [3]metadata.Metadata, key string) (sets [3]edgeSet, ok bool, err error) {
	for side := range sets {
		list, ok, err := edges.Load(ctx, m.in, all[side], key)
		if !ok {
			return sets, false, err
		}
		sets[side] = edgeSet{}
		for id, tags := range list {
			to, found, err := m.targetOf(ctx, side, id)
			if err != nil {
				return sets, false, err
			} else if !found {
				continue
			}
			sets[side][edge{target: to}] = true
			for _, tag := range tags {
				sets[side][edge{to, true, tag}] = true
			}
		}
	}
	return sets, true, nil
}

// targetOf identifies a node of one side. A list may outlive the nodes in it.
func (m *merger) targetOf(ctx context.Context, side int, id revision.NodeID) (to target, found bool, err error) {
	if m.byNode[side] == nil {
		m.byNode[side] = map[revision.NodeID]*file{}
		for _, f := range m.files {
			if v := f.versions[side]; v.Exists() {
				m.byNode[side][v.ID] = f
			}
		}
	}
	if f := m.byNode[side][id]; f != nil {
		return target{file: f}, true, nil
	}
	path, err := m.trees[side].Path(ctx, id)
	if errors.Is(err, storage.ErrCorrupt) {
		return to, false, nil
	} else if err != nil {
		return to, false, err
	}
	if live, err := m.trees[side].Find(ctx, path); err != nil || live.ID != id {
		return to, false, err
	}
	node, err := m.trees[ours].Find(ctx, path)
	return target{node: node.ID}, node.Exists(), err
}

// list returns the set by the node ids of the merged tree, once it has them.
func (s edgeSet) list() edges.List {
	list := edges.List{}
	for e := range s {
		id := e.node
		if e.file != nil {
			id = e.file.node
		}
		tags := list[id]
		if e.tagged {
			tags = append(tags, e.tag)
		}
		list[id] = tags
	}
	return list
}
