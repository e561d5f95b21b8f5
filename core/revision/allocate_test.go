package revision

import (
	"fmt"
	"strings"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
)

// requireSound checks what Epic's client relies on but no reader here looks at:
// flags, name hashes, free lists and the link list.
func (r *repo) requireSound(in *Revision) {
	t, tree, live, links := r.t, r.tree(in), map[NodeID]bool{Root: true}, map[NodeID]Entry{}
	for path, node := range r.walk(in) {
		record := expect.Value(tree.record(ctx, node.ID))(t)
		if record.flags()&pendingFlags != 0 || record.nameHash() != NameHash(node.Name) {
			t.Fatalf("%s has flags %#x and name hash %x", path, record.flags(), record.nameHash())
		}
		if live[node.ID] = true; node.Type == Link {
			links[node.ID] = node.Entry
		}
	}
	root := *expect.Value(tree.record(ctx, Root))(t)
	root.setChild(0)
	expect.Equal(t, "root record", root, record{})

	inUse := 0
	for number := range tree.blocks {
		block := expect.Value(tree.block(ctx, number))(t)
		if next := block.get(headerNextBlock); next != noBlock && int(next) >= len(tree.blocks) {
			t.Fatalf("block %d is followed by the missing block %d", number, next)
		}
		slot, free := int(block.get(headerFirstFree)), map[int]bool{}
		for range block.get(headerFreeCount) {
			if slot >= block.handedOut() || free[slot] || live[NodeID(number*slotsPerBlock+slot)] {
				t.Fatalf("the free list of block %d offers slot %d", number, slot)
			}
			free[slot], slot = true, int(block.record(slot).sibling())
		}
		inUse += block.inUse()
	}
	expect.Equal(t, "slots in use", inUse, len(live))

	listed := expect.Value(in.readLinks(ctx))(t)
	expect.Equal(t, "links", len(listed), len(links))
	for _, entry := range listed {
		target := links[entry.node()].Address
		expect.Equal(t, "link", [][]byte{entry[:16], entry[32:64]}, [][]byte{target.Context[:], target.Hash[:]})
	}
}

func TestFreedSlotsAreUsedAgain(t *testing.T) {
	const files = 4 * slotsPerBlock
	for name, stride := range map[string]int{"whole blocks": 1, "scattered": 5} {
		t.Run(name, func(t *testing.T) {
			r, paths := newRepo(t), numbered("dir/%d", files)
			tip := r.edit(r.empty()).write("", paths...).commit()
			blocks := len(r.tree(tip).blocks)
			for round := range 4 {
				var some []string
				for i := round * 300; i < files/2+round*300; i += stride {
					some = append(some, paths[i])
				}
				tip = r.edit(r.edit(tip).remove(some...).commit()).write("", some...).commit()
				r.requireSound(tip)
			}
			expect.Equal(t, "nodes", len(r.walk(tip)), files+1)
			expect.Equal(t, "blocks", len(r.tree(tip).blocks), blocks)
		})
	}
}

func TestDirectoriesStayTogether(t *testing.T) {
	r := newRepo(t)
	tip := r.edit(r.empty()).write("", numbered("%d/a", 1000)...).write("", numbered("%d/b", 1000)...).commit()
	r.requireSound(tip)
	blocks := map[int]bool{}
	for _, node := range r.walk(tip) {
		if node.IsDirectory() {
			blocks[node.ID.block()] = true
		}
	}
	expect.AtMost(t, "blocks with directories", len(blocks), 3)
}

func TestNameTablesShedDeadNames(t *testing.T) {
	r, name := newRepo(t), func(i int) string { return fmt.Sprint(strings.Repeat("n", 900), i) }
	tip := r.edit(r.empty()).write("", "kept", "dropped", name(0)).commit()
	tip = r.edit(tip).remove("dropped").commit()
	for i := range 20 {
		before := tip
		tip = r.edit(tip).move(name(i), name(i+1)).commit()
		expect.Equal(t, "changes", r.diff(before, tip), slowDiff(r.walk(before), r.walk(tip)))
		expect.AtMost(t, "bytes of names", len(expect.Value(r.tree(tip).names(ctx, 0))(t)), 6000)
	}
	r.requireSound(tip)
	expect.Equal(t, "kept file", r.find(tip, "kept").Name, "kept")
}

func TestEditsEpicsBlocks(t *testing.T) {
	r, history := goldenRepo(t)
	head := r.load(history.Branches[0].Head)
	thinned := r.edit(head).remove("many/f001.txt", "many/f500.txt", "data").move("README.md", "src/README.md").commit()
	grown := r.edit(thinned).write("", numbered("many/new-%d", 600)...).commit()
	for _, tip := range []*Revision{thinned, grown} {
		r.requireSound(tip)
		expect.Equal(t, "changes", r.diff(head, tip), slowDiff(r.walk(head), r.walk(tip)))
	}
	moved := r.find(grown, "src/README.md").ID
	expect.Equal(t, "owner", expect.Value(r.tree(grown).FileMetadata(ctx, moved))(t).Text("owner"), "ada")
	expect.Equal(t, "events", len(r.history(grown, moved)), len(history.FileHistory["README.md"])+1)
}
