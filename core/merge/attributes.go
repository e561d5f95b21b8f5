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
	link     revision.LinkSettings
	// changed says that they differ from ours.
	changed bool
}

// trackAttributes adds the nodes of which they changed nothing but the attributes.
func (m *merger) trackAttributes(ctx context.Context, byOrigin map[string]*file) error {
	paths, err := revision.MetadataChanges(ctx, m.trees[base], m.trees[theirs])
	if err != nil {
		return err
	}
	for id := range m.links[theirs] {
		path, err := m.trees[theirs].Path(ctx, id)
		if err != nil {
			return err
		}
		paths = append(paths, path)
	}
	for _, path := range paths {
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
	var (
		hashes [3]storage.Hash
		links  [3]revision.LinkSettings
	)
	for side, v := range versions {
		if hashes[side], err = m.trees[side].FileMetadataHash(ctx, v.ID); err != nil {
			return a, false, err
		}
		// A side that lacks the node has no opinion.
		if links[side] = m.links[side][v.ID]; !v.Exists() {
			hashes[side], links[side] = hashes[base], links[base]
		}
	}
	a.link, agreed = pick(links[base], links[ours], links[theirs])
	a.changed = a.link != links[ours]
	if hash, ok := pick(hashes[base], hashes[ours], hashes[theirs]); ok {
		a.changed = a.changed || hash != hashes[ours]
		a.metadata, err = metadata.Load(ctx, m.in, hash)
		return a, agreed, err
	}
	var all [3]metadata.Metadata
	for side, hash := range hashes {
		if all[side], err = metadata.Load(ctx, m.in, hash); err != nil {
			return a, false, err
		}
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
