package revision

import (
	"context"
	"math"
	"slices"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Action is what a revision did to a node.
type Action uint16

// The actions of a delta.
const (
	Modified Action = iota
	Added
	Deleted
	Moved
	Copied
)

// DeltaFlags qualify an Action.
type DeltaFlags uint16

// The flags of a delta.
const (
	ContentChanged DeltaFlags = 1
	FromMerge      DeltaFlags = 2
)

// DeltaEntry records one change against the first parent. Entries are hints that
// other writers may leave incomplete; Compare tells what really changed.
type DeltaEntry struct {
	// Node is an id in the revision's tree or, for Deleted, in its first parent's.
	Node   NodeID
	Action Action
	Flags  DeltaFlags
}

const deltaEntrySize = 12

// Delta returns the changes that the tree's revision recorded.
func (t *Tree) Delta(ctx context.Context) ([]DeltaEntry, error) {
	data, err := readArray(ctx, t.store, t.delta, deltaEntrySize, math.MaxInt32/deltaEntrySize)
	entries := make([]DeltaEntry, 0, len(data)/deltaEntrySize)
	for entry := range slices.Chunk(data, deltaEntrySize) {
		entries = append(entries, DeltaEntry{NodeID(le.Uint32(entry)), Action(le.Uint16(entry[8:])), DeltaFlags(le.Uint16(entry[10:]))})
	}
	return entries, err
}

func encodeDelta(entries []DeltaEntry) []byte {
	data := make([]byte, 0, len(entries)*deltaEntrySize)
	for _, e := range entries {
		data = le.AppendUint16(le.AppendUint16(le.AppendUint64(data, uint64(e.Node)), uint16(e.Action)), uint16(e.Flags))
	}
	return data
}

// Event is one change in the history of a file.
type Event struct {
	Revision storage.Hash
	DeltaEntry
}

const (
	historyHeaderSize = 32
	historyRecordSize = 128
	historyBlockSize  = historyHeaderSize + slotsPerBlock*historyRecordSize
)

// The two events in a history record.
const (
	lastChange = 0
	lastMerged = 1
)

type (
	historyBlock  [historyBlockSize]byte
	historyRecord [historyRecordSize]byte
)

var emptyHistory historyBlock

func (b *historyBlock) record(slot int) *historyRecord {
	return (*historyRecord)(b[historyHeaderSize+slot*historyRecordSize:])
}

func (r *historyRecord) metadata() storage.Hash { return storage.Hash(r[:]) }

func (r *historyRecord) hasMetadata() bool {
	return le.Uint64(r[0:])|le.Uint64(r[8:])|le.Uint64(r[16:])|le.Uint64(r[24:]) != 0
}

func (r *historyRecord) event(which int) Event {
	return Event{storage.Hash(r[48+32*which:]), DeltaEntry{
		NodeID(le.Uint32(r[112+4*which:])), Action(le.Uint16(r[120+2*which:])), DeltaFlags(le.Uint16(r[124+2*which:])),
	}}
}

func (r *historyRecord) setEvent(which int, e Event) {
	copy(r[48+32*which:], e.Revision[:])
	le.PutUint32(r[112+4*which:], uint32(e.Node))
	le.PutUint16(r[120+2*which:], uint16(e.Action))
	le.PutUint16(r[124+2*which:], uint16(e.Flags))
}

// historyBlocks is the part of a tree's history that has been fetched.
type historyBlocks struct {
	list   blockList
	blocks map[int]*historyBlock // nil until list is loaded
}

func (t *Tree) historyList(ctx context.Context) (blockList, error) {
	if t.history.blocks == nil {
		list, err := readArray(ctx, t.store, t.histories, hashSize, maxBlocks)
		if err != nil {
			return nil, err
		}
		t.history = historyBlocks{list, map[int]*historyBlock{}}
	}
	return t.history.list, nil
}

func (t *Tree) historyBlock(ctx context.Context, number int) (*historyBlock, error) {
	list, err := t.historyList(ctx)
	if err != nil {
		return nil, err
	}
	if block := t.history.blocks[number]; block != nil {
		return block, nil
	}
	if list.hash(number).IsZero() {
		return &emptyHistory, nil
	}
	data, err := readFixed(ctx, t.store, list.hash(number), historyBlockSize, "history block")
	if err != nil {
		return nil, err
	}
	t.history.blocks[number] = (*historyBlock)(data)
	return t.history.blocks[number], nil
}

func (t *Tree) historyRecord(ctx context.Context, id NodeID) (*historyRecord, error) {
	block, err := t.historyBlock(ctx, id.block())
	if err != nil {
		return nil, err
	}
	return block.record(id.slot()), nil
}

// FileMetadata returns the metadata that is attached to a node.
func (t *Tree) FileMetadata(ctx context.Context, id NodeID) (metadata.Metadata, error) {
	if t.union != nil {
		p := t.union.partOf(id)
		return p.tree.FileMetadata(ctx, id-p.first)
	}
	r, err := t.historyRecord(ctx, id)
	if err != nil {
		return nil, err
	}
	return metadata.Load(ctx, t.store, r.metadata())
}

// FileHistory calls visit for each change to a node, newest first and through
// moves, back to the revision that added it or until visit returns false.
func (r *Revision) FileHistory(ctx context.Context, id NodeID, visit func(Event) bool) error {
	tree, err := r.Tree(ctx)
	if err != nil {
		return err
	}
	delta, err := tree.Delta(ctx)
	if err != nil {
		return err
	}
	// A revision cannot hold its own signature, so its history starts one revision back.
	if i := slices.IndexFunc(delta, func(e DeltaEntry) bool { return e.Node == id && e.Action != Deleted }); i >= 0 {
		if !visit(Event{r.Signature, delta[i]}) || delta[i].Action == Added {
			return nil
		}
	}
	for {
		record, err := tree.historyRecord(ctx, id)
		if err != nil {
			return err
		}
		event := record.event(lastChange)
		if event.Revision.IsZero() || !visit(event) || event.Action == Added {
			return nil
		}
		if r, err = Load(ctx, r.store, event.Revision); err != nil {
			return err
		}
		if tree, err = r.Tree(ctx); err != nil {
			return err
		}
		id = event.Node
	}
}
