package repository_test

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/storage"
)

// modelTree maps paths to content. That of a link starts with "->", and of an executable with "#!".
type modelTree map[string]string

// Plain files come and go, and some can be a directory instead. An asset always exists, in
// one of several places, and is known by its base name.
var (
	plainPaths  = []string{"a", "b", "c", "src/a", "src/b", "src/deep/a", "src/deep/b", "doc/a", "both", "both/a"}
	assetNames  = []string{"hero", "map"}
	assetPlaces = []string{"art", "art/old", "spare"}
)

func modelPaths() []string {
	paths := slices.Clone(plainPaths)
	for _, place := range assetPlaces {
		for _, name := range append([]string{"keep"}, assetNames...) {
			paths = append(paths, path.Join(place, name))
		}
	}
	return paths
}

func (t modelTree) set(path, content string) {
	if t[path] = content; content == "" {
		delete(t, path)
	}
}

// differing returns the keys at which two maps differ, in order.
func differing[M ~map[string]string](a, b M) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return a[key] == b[key] })
}

// overlap reports whether two paths are the same, or one is below the other.
func overlap(a, b string) bool {
	return strings.HasPrefix(a+"/", b+"/") || strings.HasPrefix(b+"/", a+"/")
}

// carried returns the disk after an update from one tree to another. It reports false if an
// edit is in the way.
func (t modelTree) carried(from, to modelTree) (modelTree, bool) {
	after := maps.Clone(t)
	for _, path := range differing(from, to) {
		if t[path] != "" && t[path] != from[path] && t[path] != to[path] {
			return nil, false
		}
		after.set(path, to[path])
	}
	return after, after["both"] == "" || after["both/a"] == ""
}

// facts are what merge one by one: a plain file's content, and an asset's content and place.
type facts map[string]string

func (t modelTree) facts() facts {
	f := facts{}
	for name, content := range t {
		if base := path.Base(name); slices.Contains(assetNames, base) {
			f[base], f[base+" place"] = content, name
		} else {
			f[name] = content
		}
	}
	return f
}

// subject returns the file that a fact or a path is about.
func subject(name string) string {
	name, _, _ = strings.Cut(name, "~from-")
	if base := strings.TrimSuffix(path.Base(name), " place"); slices.Contains(assetNames, base) {
		return base
	}
	return name
}

type modelRevision struct {
	signature storage.Hash
	tree      modelTree
	// ancestors includes the revision itself.
	ancestors map[*modelRevision]bool
}

func newModelRevision(signature storage.Hash, tree modelTree, parents ...*modelRevision) *modelRevision {
	r := &modelRevision{signature, tree, map[*modelRevision]bool{}}
	for _, parent := range parents {
		maps.Copy(r.ancestors, parent.ancestors)
	}
	r.ancestors[r] = true
	return r
}

// mergeBases returns the common ancestors that are no other's ancestor.
func mergeBases(a, b *modelRevision) []*modelRevision {
	common := slices.DeleteFunc(slices.Collect(maps.Keys(a.ancestors)), func(r *modelRevision) bool { return !b.ancestors[r] })
	return slices.DeleteFunc(slices.Clone(common), func(r *modelRevision) bool {
		return slices.ContainsFunc(common, func(other *modelRevision) bool { return other != r && other.ancestors[r] })
	})
}

// modelMerge is what a merge must come to.
type modelMerge struct {
	ours, theirs, clean facts
	// conflicts holds the facts that both sides changed, and doubts those on which the bases disagree.
	conflicts, doubts []string
	// mixesKinds says that one side has a file where the other has a directory.
	mixesKinds bool
}

func predictMerge(ours, theirs *modelRevision) modelMerge {
	m := modelMerge{ours: ours.tree.facts(), theirs: theirs.tree.facts(), clean: ours.tree.facts()}
	bases := mergeBases(ours, theirs)
	for _, key := range differing(m.ours, m.theirs) {
		base := bases[0].tree.facts()[key]
		switch {
		case slices.ContainsFunc(bases, func(other *modelRevision) bool { return other.tree.facts()[key] != base }):
			m.doubts = append(m.doubts, key)
		case m.ours[key] == base:
			m.clean[key] = m.theirs[key]
		case m.theirs[key] != base:
			m.conflicts = append(m.conflicts, key)
		}
	}
	return m
}
