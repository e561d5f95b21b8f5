package workdir

import (
	"io/fs"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// listing stands for the claim that a directory holds exactly the names of some nodes. The
// stat cache remembers it as the directory's content, which saves listing that again.
type listing struct {
	path  string
	info  fs.FileInfo
	names storage.Hash
}

// listingOf returns nil unless any change to the directory would show in its status.
func (s *scanner) listingOf(p place, info fs.FileInfo, nodes []revision.Node) *listing {
	if p.wanted != nil || !s.vouchesForNames(info) {
		return nil
	}
	var room [1024]byte
	names := room[:0]
	for _, node := range nodes {
		names = append(append(names, node.Name...), '/')
	}
	l, digest := &listing{path: p.path, info: info}, xxh3.Hash128(names).Bytes()
	copy(l.names[:], digest[:])
	return l
}

// pairs matches the names in a directory with its nodes, unless it cannot be listed.
func (s *scanner) pairs(p place, info fs.FileInfo, nodes []revision.Node) (pairs []pair, err error) {
	l := s.listingOf(p, info, nodes)
	if l != nil && s.Stats.Holds(l.path, l.info, l.names) {
		pairs = make([]pair, len(nodes))
		for i, node := range nodes {
			pairs[i] = pair{onDisk: node.Name, node: node}
		}
		return pairs, nil
	}
	names, readable, err := s.list(p)
	if !readable {
		return nil, err
	}
	pairs = pairUp(slices.DeleteFunc(names, func(name string) bool { return IsControl(name) || !p.wanted.has(name) }), nodes)
	if l != nil && !slices.ContainsFunc(pairs, func(e pair) bool { return e.onDisk != e.node.Name }) {
		s.Stats.Add(l.path, l.info, l.names)
	}
	return pairs, nil
}
