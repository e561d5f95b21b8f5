package revision

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"
	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// forgery is a revision opened up, to be stored as a damaged or unusual writer would.
type forgery struct {
	Revision
	treeRecord
	block *nodeBlock
	names []byte
	nodes map[string]Node
}

func (f *forgery) at(path string) *record { return f.block.record(f.nodes[path].ID.slot()) }

// forge returns a child of parent that has a change to the root's block or the records above it.
func (r *repo) forge(parent *Revision, change func(*forgery)) *Revision {
	t, tree := r.t, r.tree(parent)
	block := *expect.Value(tree.block(ctx, 0))(t)
	f := &forgery{*parent, tree.treeRecord, &block, slices.Clone(expect.Value(tree.names(ctx, 0))(t)), r.walk(parent)}
	f.Number, f.Parents = parent.Number+1, [2]storage.Hash{parent.Signature}
	change(f)
	f.block.setNameTable(r.structure(f.names))
	first := r.structure(f.block[:])
	f.treeRecord.nodes = r.structure(append(first[:], tree.nodeList[hashSize:]...))
	f.TreeHash = r.structure(f.encode())
	expect.OK(t, f.write(ctx))
	return &f.Revision
}

func (r *repo) structure(data []byte) storage.Hash {
	return expect.Value(writeStructure(ctx, r, data, storage.Hash{}))(r.t)
}

func TestCheckRefusesDamage(t *testing.T) {
	r := newRepo(t)
	parent := r.edit(r.empty()).write("text", "dir/a", "dir/b", "top").write("", numbered("big/%d", 600)...).commit()
	corrupt, missing := storage.ErrCorrupt, storage.ErrNotFound
	rename := func(name string) func(*forgery) {
		return func(f *forgery) {
			f.at("top").setName(len(f.names), len(name))
			f.names = append(f.names, name...)
		}
	}
	for _, test := range []struct {
		name   string
		change func(*forgery)
		want   error
	}{
		{"nothing", func(*forgery) {}, nil},
		{"stale directory hash", func(f *forgery) { f.at("dir")[48]++ }, nil},
		{"wrong number", func(f *forgery) { f.Number++ }, corrupt},
		{"missing first parent", func(f *forgery) { f.Parents[0][0]++ }, missing},
		{"missing second parent", func(f *forgery) { f.Parents[1][0]++ }, missing},
		{"missing metadata", func(f *forgery) { f.MetadataHash[0]++ }, missing},
		{"missing link list", func(f *forgery) { f.links[0]++ }, missing},
		{"missing history", func(f *forgery) { f.histories = r.structure(append(make([]byte, 63), 1)) }, missing},
		{"part of a delta entry", func(f *forgery) { f.delta = r.structure(make([]byte, 13)) }, corrupt},
		{"no blocks", func(f *forgery) { f.blockCount = 0 }, corrupt},
		{"fewer blocks than are used", func(f *forgery) { f.blockCount-- }, corrupt},
		{"later block version", func(f *forgery) { f.block.set(headerVersion, 2) }, storage.ErrUnsupported},
		{"sibling loop", func(f *forgery) { f.at("dir/a").setSibling(f.nodes["dir/a"].ID) }, corrupt},
		{"directory in itself", func(f *forgery) { f.at("dir").setChild(f.nodes["dir"].ID) }, corrupt},
		{"wrong parent", func(f *forgery) { f.at("dir/a").setParent(Root) }, corrupt},
		{"child beyond the blocks", func(f *forgery) { f.at("dir").setChild(1 << 20) }, corrupt},
		{"name beyond the table", func(f *forgery) { f.at("top").setName(len(f.names), 1) }, corrupt},
		{"name that leaves the tree", rename(".."), corrupt},
		{"name with a slash", rename("a/b"), corrupt},
		{"name of an unchanged sibling", rename("big"), corrupt},
		{"name of a changed sibling", func(f *forgery) { rename("dir")(f); f.at("dir")[48]++ }, corrupt},
		{"one new name twice", func(f *forgery) { f.at("dir").setName(len(f.names), 1); rename("x")(f) }, corrupt},
		{"name of a sibling in another case", func(f *forgery) { rename("DIR")(f); f.at("top").setNameHash(NameHash("dir")) }, nil},
		{"name of a deleted sibling", func(f *forgery) { rename("dir")(f); f.at("dir").setFlags(flagStagedDelete) }, nil},
		{"wrong file size", func(f *forgery) { f.at("top")[40]++ }, corrupt},
		{"content under another file id", func(f *forgery) { f.at("top")[80]++ }, missing},
	} {
		t.Run(test.name, func(t *testing.T) { expect.Is(t, r.forge(parent, test.change).Check(ctx), test.want) })
	}
}

func TestCheckRefusesATreeThatIsTooDeep(t *testing.T) {
	r := newRepo(t)
	d := r.edit(r.empty()).write("", "outer/file", "deep/file")
	for dir, depth := d.at("deep").ID, 1; depth < MaxDepth; depth++ {
		dir = expect.Value(d.Add(ctx, dir, "d", Entry{}))(t)
	}
	parent := d.commit()
	deeper := r.forge(parent, func(f *forgery) {
		outer, deep := f.nodes["outer"].ID, f.nodes["deep"].ID
		f.block.record(Root.slot()).setChild(outer)
		f.at("outer").setSibling(Root)
		f.at("outer").setChild(deep)
		f.at("deep").setSibling(Root)
		f.at("deep").setParent(outer)
	})
	err := deeper.Check(ctx)
	expect.Is(t, err, storage.ErrCorrupt)
	expect.Equal(t, "the depth is named", strings.Contains(err.Error(), "4096 deep"), true)
}

func TestUnreadableRecords(t *testing.T) {
	r := newRepo(t)
	sound := r.edit(r.empty()).write("", "file").commit()
	patched := func(hash storage.Hash, at int) storage.Hash {
		data := slices.Clone(expect.Value(r.Get(ctx, storage.Address{Hash: hash}))(t).Data())
		data[at]++
		return r.structure(data)
	}
	const magic, format = 0, 4
	for at, want := range map[int]error{magic: storage.ErrCorrupt, format: storage.ErrUnsupported} {
		expect.Is(t, expect.Err(Load(ctx, r, patched(sound.Signature, at))), want)
		expect.Is(t, expect.Err((&Revision{store: r, TreeHash: patched(sound.TreeHash, at)}).Tree(ctx)), want)
	}
	for size, want := range map[int]error{nodeBlockSize - 1: storage.ErrCorrupt, 45184: storage.ErrUnsupported, 65440: storage.ErrUnsupported} {
		tree, hash := r.tree(sound), r.structure(make([]byte, size))
		tree.nodeList = hash[:]
		expect.Is(t, expect.Err(tree.Children(ctx, Root)), want)
	}
}

// Whatever passes Check is published, so it must be readable in full.
func TestCheckedTreesAreReadable(t *testing.T) {
	sound := newRepo(t)
	signature := sound.edit(sound.empty()).write("text", "a/b/c", "a/d", "e/f", "g").commit().Signature
	rapid.Check(t, func(t *rapid.T) {
		r := &repo{t: t, Memory: sound.Without()}
		parent := r.load(signature)
		forged := r.forge(parent, func(f *forgery) {
			for range rapid.IntRange(1, 3).Draw(t, "changes") {
				field := rapid.SampledFrom([]int{0, 8, 9, 12, 16, 32, 40}).Draw(t, "field")
				f.block.record(rapid.IntRange(0, 8).Draw(t, "slot"))[field] = rapid.OneOf(rapid.ByteMax(8), rapid.Byte()).Draw(t, "value")
			}
		})
		if forged.Check(ctx) != nil {
			return
		}
		listing := r.walk(forged)
		expect.Equal(t, "changes", r.diff(parent, forged), slowDiff(r.walk(parent), listing))
		for _, node := range listing {
			if node.Type == File {
				expect.Equal(t, "size", expect.Value(storage.RequireContent(ctx, r, node.Address))(t), int64(node.Size))
			}
		}
	})
}

// Epic's server stores its own merges with staging flags on, deleted nodes still
// chained, and no new directory hashes.
func TestServerMergeIsReadAndTidied(t *testing.T) {
	const staged = 0x10
	r := newRepo(t)
	parent := r.edit(r.empty()).write("text", "dir/kept", "dir/gone/file", "top").commit()
	merged := r.forge(parent, func(f *forgery) {
		f.MetadataHash = expect.Value(metadata.Metadata{metadata.Number(KeyServerMerge, 1)}.Store(ctx, r))(t)
		f.at("dir").setFlags(staged)
		f.at("dir/kept").setFlags(flagFile | staged)
		f.at("dir/gone").setFlags(flagStagedDelete)
	})
	expect.OK(t, merged.Check(ctx))
	expect.Equal(t, "deleted node", r.find(merged, "dir/gone"), Absent())
	expect.Equal(t, "changes", slices.Sorted(maps.Keys(r.diff(parent, merged))), []string{"dir/gone", "dir/gone/file"})

	next := r.edit(merged).commit()
	r.requireSound(next)
	expect.Equal(t, "root", r.find(next, ""), r.find(r.edit(parent).remove("dir/gone").commit(), ""))
}

func TestFirstStateFormatIsReadAndUpgraded(t *testing.T) {
	r := newRepo(t)
	parent := r.edit(r.empty()).write("text", "Dir/File", "Top").commit()
	old := r.forge(parent, func(f *forgery) {
		f.format = 1
		for path, node := range f.nodes {
			f.at(path).setNameHash(xxh3.HashString(node.Name))
		}
	})
	old = r.load(old.Signature)
	expect.Equal(t, "node", r.find(old, "dir/FILE"), r.find(parent, "Dir/File"))
	next := r.edit(old).commit()
	r.requireSound(next)
	expect.Equal(t, "root", r.find(next, ""), r.find(parent, ""))
}

// Epic's client can push a block on the chain of those with free slots twice.
func TestBlockChainThatLoops(t *testing.T) {
	r := newRepo(t)
	parent := r.edit(r.empty()).write("", numbered("%d", filesInRootBlock-1)...).commit()
	looped := r.forge(parent, func(f *forgery) { f.block.set(headerNextBlock, 0) })
	grown := r.edit(looped).write("", numbered("dir%d/file", slotsPerBlock)...).commit()
	r.requireSound(grown)
	expect.Equal(t, "new nodes", len(r.diff(parent, grown)), 2*slotsPerBlock)
}
