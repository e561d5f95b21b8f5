package merge

import (
	"bytes"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// attributes is what a revision keeps about a node outside its entry.
type attributes struct {
	metadata metadata.Metadata
	// edges holds the lists of dependencies that are still to go into metadata, by key.
	edges map[string]edgeSet
	link  revision.LinkSettings
	// changed says that they differ from ours.
	changed bool
}

// findDescribed returns the paths whose attributes a side may have changed.
func (m *merger) findDescribed(ctx context.Context, side int) ([]string, error) {
	paths, err := revision.MetadataChanges(ctx, m.trees[base], m.trees[side])
	if err != nil {
		return nil, err
	}
	for id := range m.links[side] {
		path, err := m.trees[side].Path(ctx, id)
		if err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}

// trackAttributes adds the nodes of which they changed nothing but the attributes.
func (m *merger) trackAttributes(ctx context.Context, byOrigin map[string]*file) error {
	for _, path := range m.described[theirs] {
		s, err := m.slotAt(ctx, path)
		if err != nil {
			return err
		}
		if b := s.versions[base]; b.Exists() && !b.IsDirectory() {
			fileAt(byOrigin, b.Path, b)
		}
	}
	return nil
}

// mergeAttributes merges those of a node's versions. It keeps ours where the sides disagree.
func (m *merger) mergeAttributes(ctx context.Context, versions [3]Version) (a attributes, agreed bool, err error) {
	// Where one side lacks the node, the other's attributes are taken whole.
	if !versions[ours].Exists() || !versions[theirs].Exists() {
		versions[base] = absent()
	}
	var (
		hashes [3]storage.Hash
		links  [3]revision.LinkSettings
	)
	for side, v := range versions {
		if hashes[side], err = m.trees[side].FileMetadataHash(ctx, v.ID); err != nil {
			return a, false, err
		}
		links[side] = m.links[side][v.ID]
	}
	a.link, agreed = pick(links[base], links[ours], links[theirs])
	a.changed = a.link != links[ours]
	if hashes == [3]storage.Hash{} {
		return a, agreed, nil
	}
	var all [3]metadata.Metadata
	for side, hash := range hashes {
		if all[side], err = metadata.Load(ctx, m.in, hash); err != nil {
			return a, false, err
		}
	}
	if err := m.mergeDependencies(ctx, &all, &a); err != nil {
		return a, false, err
	}
	merged, keysAgree := mergeKeys(all)
	a.metadata, a.changed = merged, a.changed || !bytes.Equal(merged.Encode(), all[ours].Encode())
	return a, agreed && keysAgree, nil
}

// mergeKeys merges metadata key by key.
func mergeKeys(all [3]metadata.Metadata) (merged metadata.Metadata, agreed bool) {
	type value struct {
		present bool
		kind    metadata.Type
		bytes   string
	}
	var values [3]map[string]value
	for side, entries := range all {
		values[side] = map[string]value{}
		for _, e := range entries {
			values[side][e.Key] = value{true, e.Type, string(e.Value)}
		}
	}
	agreed = true
	done := map[string]bool{}
	for _, e := range slices.Concat(all[ours], all[theirs]) {
		v, ok := pick(values[base][e.Key], values[ours][e.Key], values[theirs][e.Key])
		if v.present && !done[e.Key] {
			merged = append(merged, metadata.Entry{Key: e.Key, Type: v.kind, Value: []byte(v.bytes)})
		}
		done[e.Key], agreed = true, agreed && ok
	}
	return merged, agreed
}
