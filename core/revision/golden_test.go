package revision

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/lorebridge/lorebridge/core/internal/expect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
	"github.com/lorebridge/lorebridge/fixtures/vectors"
)

// sharedHistory must not be changed. Decoding it is slow under the race detector.
var sharedHistory = sync.OnceValue(vectors.LoadHistory)

func goldenRepo(t *testing.T) (*repo, *vectors.History) {
	r, history := newRepo(t), sharedHistory()
	expect.OK(t, history.Store(ctx, r))
	return r, history
}

func goldenEntry(node vectors.Node) Entry {
	entry := Entry{Mode: node.Mode, Size: node.Size, Address: storage.Address{Hash: node.Hash, Context: node.FileID}}
	if node.Kind == "file" {
		entry.Type = File
	}
	return entry
}

func TestGoldenNames(t *testing.T) {
	for _, name := range vectors.Names() {
		expect.Equal(t, name.Name, []string{FoldName(name.Name), fmt.Sprintf("%016x", NameHash(name.Name))}, []string{name.Lower, name.Hash})
	}
}

func TestReadsGoldenRevisions(t *testing.T) {
	r, history := goldenRepo(t)
	for _, want := range history.Revisions {
		got := r.load(want.Signature)
		tree := r.tree(got)
		expect.OK(t, got.Check(ctx))
		expect.Equal(t, "number", got.Number, want.Number)
		expect.Equal(t, "parents", slices.DeleteFunc(slices.Clone(got.Parents[:]), storage.Hash.IsZero), want.Parents)
		expect.Equal(t, "metadata", expect.Value(got.Metadata(ctx))(t), want.Metadata.Entries())
		expect.Equal(t, "root", r.find(got, "").Entry, Entry{Size: want.RootSize, Address: storage.Address{Hash: want.RootHash}})

		var delta []vectors.Change
		for _, entry := range expect.Value(tree.Delta(ctx))(t) {
			holder := tree
			if entry.Action == Deleted {
				holder = r.tree(r.load(got.Parents[0]))
			}
			path := expect.Value(holder.Path(ctx, entry.Node))(t)
			delta = append(delta, vectors.Change{Node: uint32(entry.Node), Path: path, Action: uint16(entry.Action), Flags: uint16(entry.Flags)})
		}
		expect.Equal(t, "delta", delta, want.Delta)

		nodes := r.walk(got)
		expect.Equal(t, "nodes", len(nodes), len(want.Listing))
		for _, listed := range want.Listing {
			node := nodes[listed.Path]
			expect.Equal(t, listed.Path, []any{node.ID, node.Entry}, []any{NodeID(listed.Node), goldenEntry(listed)})
			expect.Equal(t, "found node", expect.Value(tree.Find(ctx, listed.Path))(t), node)
			expect.Equal(t, "metadata of "+listed.Path, expect.Value(tree.FileMetadata(ctx, node.ID))(t), listed.Metadata.Entries())
			if node.Type == File {
				data := expect.Value(storage.ReadAll(ctx, r, node.Address, int(node.Size)))(t)
				expect.Equal(t, "size of "+listed.Path, uint64(len(data)), listed.Size)
				expect.Equal(t, "kind of "+listed.Path, KindOf(listed.FileID), PlainFile)
				if !listed.BLAKE3.IsZero() {
					expect.Equal(t, "bytes of "+listed.Path, storage.Sum(data), listed.BLAKE3)
				}
			}
		}
	}
}

func TestReadsGoldenFileHistory(t *testing.T) {
	r, history := goldenRepo(t)
	head := r.load(history.Branches[0].Head)
	for path, want := range history.FileHistory {
		var got []vectors.Event
		for _, event := range r.history(head, r.find(head, path).ID) {
			then := expect.Value(r.tree(r.load(event.Revision)).Path(ctx, event.Node))(t)
			got = append(got, vectors.Event{Revision: event.Revision, Path: then, Action: uint16(event.Action)})
		}
		expect.Equal(t, path, got, want)
	}
}

// The last revision hides a move behind a stale directory hash.
func TestComparesGoldenRevisions(t *testing.T) {
	r, history := goldenRepo(t)
	revisions, listings := []*Revision{r.empty()}, []map[string]Node{nil}
	for _, golden := range history.Revisions {
		revisions, listings = append(revisions, r.load(golden.Signature)), append(listings, r.walk(r.load(golden.Signature)))
	}
	for i, before := range revisions {
		for _, j := range []int{max(i-1, 0), min(i+1, len(revisions)-1), len(revisions) - 1 - i} {
			expect.Equal(t, fmt.Sprintf("changes from %d to %d", i, j), r.diff(before, revisions[j]), slowDiff(listings[i], listings[j]))
		}
	}
}

func TestPartsAreAllThatAGoldenRevisionNeeds(t *testing.T) {
	r, history := goldenRepo(t)
	clone := newRepo(t)
	for _, golden := range history.Revisions {
		expect.OK(t, r.load(golden.Signature).Parts(ctx, AllParts, func(part Part) error {
			return expect.Value(storage.Open(ctx, r, part.Address))(t).Pieces(ctx, func(piece storage.Piece, _ bool) error {
				fragment := expect.Value(r.Get(ctx, storage.Address{Hash: piece.Hash, Context: part.Context}))(t)
				return clone.Put(ctx, fragment, part.Context, storage.Hash{})
			})
		}))
		expect.OK(t, clone.load(golden.Signature).Check(ctx))
	}
}

func TestWritesGoldenHashes(t *testing.T) {
	golden, history := goldenRepo(t)
	for _, want := range history.Revisions {
		r := newRepo(t)
		d := r.edit(r.empty())
		for _, listed := range want.Listing {
			var entry Entry
			if listed.Kind == "file" {
				data := expect.Value(storage.ReadAll(ctx, golden, goldenEntry(listed).Address, int(listed.Size)))(t)
				entry = r.content(listed.FileID, string(data))
				entry.Mode = listed.Mode
			}
			d.add(listed.Path, entry)
		}
		got := expect.Value(d.Commit(ctx, want.Metadata.Entries()))(t)
		expect.Equal(t, "metadata hash", got.MetadataHash, golden.load(want.Signature).MetadataHash)

		nodes, stale := r.walk(got), []string(nil)
		for _, listed := range want.Listing {
			if nodes[listed.Path].Entry != goldenEntry(listed) {
				stale = append(stale, listed.Path)
			}
		}
		expect.Equal(t, "entries that differ", stale, want.StaleDirectories)
		root := Entry{Size: want.RootSize, Address: storage.Address{Hash: want.RootHash}}
		expect.Equal(t, "the roots agree", r.find(got, "").Entry == root, len(stale) == 0)
	}
}

// Redoing each revision on top of Epic's parents must give the same delta and history
// for files, since Epic's merge loses changes that they do not record.
func TestRedoesGoldenRevisions(t *testing.T) {
	r, history := goldenRepo(t)
	for _, golden := range history.Revisions {
		want := r.load(golden.Signature)
		d := r.merge(r.load(want.Parents[0]), r.load(want.Parents[1]))
		expect.OK(t, d.Adopt(ctx, want))
		got := d.commit()
		expect.Equal(t, "number", got.Number, want.Number)
		expect.Equal(t, "changes", r.diff(got, want), nil)
		expect.Equal(t, "the roots agree", r.find(got, "").Entry == r.find(want, "").Entry, len(golden.StaleDirectories) == 0)

		// Outside a merge, Epic's client also flags what a cherry-pick or revert brings.
		isMerge := len(golden.Parents) == 2
		describe := func(in *Revision) map[string][]any {
			tree, files := r.tree(in), map[string][]any{}
			delta := map[NodeID]DeltaEntry{}
			for _, entry := range expect.Value(tree.Delta(ctx))(t) {
				if !isMerge {
					entry.Flags = 0
				}
				if entry.Action != Deleted {
					delta[entry.Node] = entry
				}
			}
			for path, node := range r.walk(in) {
				if entry, listed := delta[node.ID]; node.Type == File {
					files[path] = []any{listed, entry.Action, entry.Flags}
					if record := expect.Value(tree.historyRecord(ctx, node.ID))(t); entry.Action != Added || isMerge {
						files[path] = append(files[path], record.event(lastChange), record.event(lastMerged))
					}
				}
			}
			return files
		}
		expect.Equal(t, "files after "+golden.Metadata.Entries().Text(KeyMessage), describe(got), describe(want))
	}
}

// Records that hold no choice of the writer's must come out byte for byte.
func TestWritesGoldenRecords(t *testing.T) {
	r, history := goldenRepo(t)
	for _, golden := range history.Revisions {
		state := r.load(golden.Signature)
		expect.OK(t, state.write(ctx))
		expect.Equal(t, "signature", state.Signature, golden.Signature)

		tree := r.tree(state)
		record := tree.encode()
		record[8] = 1 // Epic's client leaves a dirty bit that no reader heeds.
		expect.Equal(t, "tree record", storage.Sum(record), state.TreeHash)
		expect.Equal(t, "delta", storage.Sum(encodeDelta(expect.Value(tree.Delta(ctx))(t))), tree.delta)
	}
}

func TestStructuresCarryEpicsFlags(t *testing.T) {
	r := newRepo(t)
	first := r.edit(r.empty()).write("text", "dir/file").commit(metadata.Text(KeyMessage, "first"))
	second := r.edit(first).commit()
	for _, address := range r.Addresses() {
		want := storage.FlagCachePriority
		if !address.Context.IsZero() {
			want = 0
		} else if address.Hash == first.Signature || address.Hash == second.Signature {
			want |= storage.FlagRevisionState
		}
		expect.Equal(t, "flags", expect.Value(r.Get(ctx, address))(t).Flags(), want)
	}
}
