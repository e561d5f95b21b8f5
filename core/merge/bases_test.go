package merge

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/internal/treetest"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// child commits a revision that is like no other and changes no file.
func (r repository) child(first, second *revision.Revision) *revision.Revision {
	unique := metadata.Metadata{metadata.Number("serial", uint64(len(r.store.Addresses())))}
	return expect.Value(expect.Value(first.Edit(ctx, second))(r).Commit(ctx, unique))(r)
}

func (r repository) line(from *revision.Revision, length int) *revision.Revision {
	for range length {
		from = r.child(from, nil)
	}
	return from
}

type signatures = map[storage.Hash]bool

func (r repository) bases(a, b *revision.Revision) signatures {
	found := signatures{}
	for _, base := range expect.Value(Bases(ctx, r.store, a, b))(r) {
		found[base.Signature] = true
	}
	return found
}

func TestBasesAreTheHighestCommonAncestors(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRepository(t)
		all, below := []*revision.Revision{treetest.Empty(t, r.store)}, map[storage.Hash]signatures{}
		recent := func() *revision.Revision {
			return all[len(all)-1-rapid.IntRange(0, min(len(all)-1, 6)).Draw(t, "age")]
		}
		for range rapid.IntRange(1, 30).Draw(t, "size") {
			next := r.child(recent(), recent())
			all, below[next.Signature] = append(all, next), signatures{}
			for _, parent := range next.Parents {
				if maps.Copy(below[next.Signature], below[parent]); !parent.IsZero() {
					below[next.Signature][parent] = true
				}
			}
		}
		a, b := recent(), recent()
		common := signatures{}
		for s := range below {
			if (s == a.Signature || below[a.Signature][s]) && (s == b.Signature || below[b.Signature][s]) {
				common[s] = true
			}
		}
		for _, s := range slices.Collect(maps.Keys(common)) {
			maps.DeleteFunc(common, func(other storage.Hash, _ bool) bool { return below[s][other] })
		}
		expect.Equal(t, "bases", r.bases(a, b), common)
	})
}

func TestBasesReadOnlyWhatIsAboveThem(t *testing.T) {
	r := newRepository(t)
	early := r.line(treetest.Empty(t, r.store), 5)
	fork := r.line(early, 100)
	// Main has also merged a branch that started long before the fork.
	main, topic := r.child(r.line(fork, 3), r.line(early, 50)), r.line(fork, 4)
	r.store.TakeWork()
	expect.Equal(t, "bases", r.bases(main, topic), signatures{fork.Signature: true})
	expect.AtMost(t, "revisions read", r.store.TakeWork().Gets, 3+3+2)
}

func TestBasesRefuseWrongNumbers(t *testing.T) {
	r := newRepository(t)
	early := r.line(treetest.Empty(t, r.store), 2)
	parent := r.line(early, 3)
	state := slices.Clone(expect.Value(r.store.Get(ctx, storage.Address{Hash: r.child(parent, nil).Signature}))(t).Data())
	binary.LittleEndian.PutUint64(state[24:], 4)
	wrong := expect.Value(revision.Load(ctx, r.store, expect.Value(storage.WriteBytes(ctx, r.store, state, storage.WriteOptions{}))(t)))(t)
	for _, other := range []*revision.Revision{early, r.child(parent, nil)} {
		expect.Is(t, expect.Err(Bases(ctx, r.store, wrong, other)), storage.ErrCorrupt)
	}
}

func TestUnrelatedHistories(t *testing.T) {
	r := newRepository(t)
	empty, sides := treetest.Empty(t, r.store), Sides{Ours: r.commit(files{"a": "1"}), Theirs: r.commit(files{"b": "2"})}
	expect.Is(t, expect.Err(Preview(ctx, r.store, sides, Options{})), ErrUnrelated)
	sides.Base = empty
	expect.Equal(t, "files", r.merge(sides, Options{}).files, files{"a": "1", "b": "2"})
	expect.Equal(t, "files of an empty branch", r.merge(Sides{Ours: empty, Theirs: sides.Theirs}, Options{}).files, files{"b": "2"})
}

// cross makes two revisions that each merge the same two bases.
func (r repository) cross(root, one, another, ours, theirs files) Sides {
	bases := r.fork(root, one, another)
	return Sides{Ours: r.commit(ours, bases.Ours, bases.Theirs), Theirs: r.commit(theirs, bases.Theirs, bases.Ours)}
}

func TestSeveralBasesAreMerged(t *testing.T) {
	r := newRepository(t)
	// Each side undoes the other base's edit, which either base alone would hide.
	o := r.merge(r.cross(files{"f": original}, files{"f": headEdited}, files{"f": tailEdited}, files{"f": headEdited}, files{"f": tailEdited}), Options{})
	expect.Equal(t, "bases", len(o.Bases), 2)
	expect.Equal(t, "files", o.files, files{"f": original})
	expect.Equal(t, "conflicts", o.Conflicts, nil)

	// A base that was handed out writes to the real store.
	expect.Value(revision.Load(ctx, r.store, r.child(o.Bases[0], nil).Signature))(t)
}

func TestConflictsBetweenBasesStayOpen(t *testing.T) {
	for name, c := range map[string]struct{ root, one, another files }{
		"text":             {files{"f": "0\n"}, files{"f": "1\n"}, files{"f": "2\n"}},
		"binary":           {files{"f": "\x000"}, files{"f": "\x001"}, files{"f": "\x002"}},
		"binary additions": {nil, files{"f": "\x001"}, files{"f": "\x002"}},
		"kinds":            {files{"f": "0"}, files{"f": "1"}, files{"f": "symlink 2"}},
		"edit and delete":  {files{"f": "0"}, files{"f": "1"}, nil},
		"move and delete":  {files{"f": "0"}, files{"g": "0"}, nil},
		"two moves":        {files{"f": "0"}, files{"g": "0"}, files{"h": "0"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRepository(t)
			expect.Equal(t, "conflicts if settled differently", len(r.merge(r.cross(c.root, c.one, c.another, c.one, c.another), Options{}).Conflicts), 1)
			o := r.merge(r.cross(c.root, c.one, c.another, c.another, c.another), Options{})
			expect.Equal(t, "conflicts if settled alike", o.Conflicts, nil)
			expect.Equal(t, "files", o.files, c.another)
		})
	}
}

func TestTheVirtualBaseOfAConflictIsStored(t *testing.T) {
	r := newRepository(t)
	one, another := files{"f": "1\n"}, files{"f": "2\n"}
	o := r.merge(r.cross(files{"f": "0\n"}, one, another, one, another), Options{})
	expect.Equal(t, "long markers", strings.HasPrefix(r.show(o.Conflicts[0].Base), "f:<<<<<<<<< one base\n"), true)

	// Here the virtual base has one base's content under the other's file id.
	o = r.merge(r.cross(files{"f": "0"}, files{"f": "#new exec 0"}, files{"f": "1"}, files{"f": "2"}, files{"f": "3"}), Options{})
	expect.Equal(t, "base", r.show(o.Conflicts[0].Base), "f:exec 1")
}

func TestBasesOfBases(t *testing.T) {
	r := newRepository(t)
	sides := r.cross(files{"f": text("abcdefg")}, files{"f": text("1bcdefg")}, files{"f": text("abcdef2")}, files{"f": text("3bcdef2")}, files{"f": text("1bcdef4")})
	sides = Sides{
		Ours:   r.commit(files{"f": text("5bcdef4")}, sides.Ours, sides.Theirs),
		Theirs: r.commit(files{"f": text("3bcdef6")}, sides.Theirs, sides.Ours),
	}
	expect.Equal(t, "files", r.merge(sides, Options{}).files, files{"f": text("5bcdef6")})
}

func TestBasesAreMergedOldestFirst(t *testing.T) {
	r := newRepository(t)
	root := r.commit(files{"f": "0\n"})
	at := func(parent *revision.Revision, time uint64) *revision.Revision {
		return expect.Value(expect.Value(parent.Edit(ctx, nil))(t).Commit(ctx, metadata.Metadata{metadata.Number(revision.KeyTimestamp, time)}))(t)
	}
	older, newer := at(r.line(r.commit(files{"f": "older\n"}, root), 3), 1), at(r.commit(files{"f": "newer\n"}, root), 2)
	o := r.merge(Sides{Ours: r.commit(files{"f": "1\n"}, older, newer), Theirs: r.commit(files{"f": "2\n"}, newer, older)}, Options{})
	expect.Equal(t, "the first version in the base", strings.Split(r.show(o.Conflicts[0].Base), "\n")[1], "older")
}

func TestATangleOfBasesCostsItsSize(t *testing.T) {
	const levels = 12
	r := newRepository(t)
	root := r.commit(files{"f": "1"})
	// Each revision of a level merges all three of the level below.
	level := []*revision.Revision{r.child(root, nil), r.child(root, nil), r.child(root, nil)}
	for range levels {
		below := level
		for level = nil; len(level) < 3; {
			level = append(level, r.child(r.child(below[0], below[1]), below[2]))
		}
	}
	r.store.TakeWork()
	result := expect.Value(Preview(ctx, r.store, Sides{Ours: level[0], Theirs: level[1]}, Options{}))(t)
	expect.Equal(t, "bases", len(result.Bases), 3)
	expect.AtMost(t, "fragments read", r.store.TakeWork().Gets, 100*levels)
}
