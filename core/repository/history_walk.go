package repository

import (
	"cmp"
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// historyWalk lists revisions so that children come first and each merged line stays together.
// Numbers fall towards the root, so all children of a revision are known once everything with a
// higher number has been explored.
type historyWalk struct {
	r       *Repository
	options HistoryOptions
	branch  storage.ID
	// nodes holds what has been read and not yet listed.
	nodes map[storage.Hash]*historyNode
	// hidden gives what takes the place of each revision that is left out.
	hidden map[storage.Hash][]storage.Hash
	// unexplored is by rising number.
	unexplored []*historyNode
}

type historyNode struct {
	HistoryEntry
	// children counts those that are known and not yet listed.
	children int
}

func (w *historyWalk) run(ctx context.Context, tip storage.Hash, yield func(HistoryEntry, error) bool) error {
	if !w.options.BothParents {
		return w.firstParents(ctx, tip, yield)
	}
	// A tip that is left out may stand for several, of which one is behind another.
	next, err := w.reach(ctx, nil, tip)
	for _, signature := range next {
		w.nodes[signature].children++
	}
	for ready := []*historyNode(nil); err == nil; {
		for _, signature := range next {
			parent := w.nodes[signature]
			if err := w.exploreDownTo(ctx, parent.Number+1); err != nil {
				return err
			}
			if parent.children--; parent.children == 0 {
				ready = append(ready, parent)
			}
		}
		if len(ready) == 0 {
			break
		}
		node := ready[len(ready)-1]
		if err = w.exploreDownTo(ctx, node.Number); err != nil || !yield(node.HistoryEntry, nil) {
			break
		}
		next, ready = node.Next, ready[:len(ready)-1]
		delete(w.nodes, node.Signature)
	}
	return err
}

func (w *historyWalk) firstParents(ctx context.Context, next storage.Hash, yield func(HistoryEntry, error) bool) error {
	for !next.IsZero() {
		record, err := w.r.readRecord(ctx, next)
		if err != nil {
			return err
		}
		entry := HistoryEntry{Record: record}
		if next = w.parents(record)[0]; !next.IsZero() {
			entry.Next = []storage.Hash{next}
		}
		if !yield(entry, nil) {
			break
		}
	}
	return nil
}

func (w *historyWalk) parents(record Record) (none [2]storage.Hash) {
	if w.options.OnlyBranch && record.Metadata.ID(revision.KeyBranch) != w.branch {
		return none
	}
	return record.Parents
}

func (w *historyWalk) exploreDownTo(ctx context.Context, number uint64) (err error) {
	for last := len(w.unexplored) - 1; last >= 0 && w.unexplored[last].Number >= number; last = len(w.unexplored) - 1 {
		node := w.unexplored[last]
		w.unexplored = w.unexplored[:last]
		parents := w.parents(node.Record)
		if node.Next, err = w.reach(ctx, nil, parents[:]...); err != nil {
			return err
		}
		for _, signature := range node.Next {
			if w.nodes[signature].Number >= node.Number {
				return storage.Corruptf("revision %s is not numbered above its parent", node.Signature)
			}
			w.nodes[signature].children++
		}
	}
	return nil
}

// reach reads some revisions, and appends them, or what they stand for, to a list that lacks them.
func (w *historyWalk) reach(ctx context.Context, list []storage.Hash, signatures ...storage.Hash) (_ []storage.Hash, err error) {
	for _, signature := range signatures {
		if signature.IsZero() {
			continue
		}
		if w.nodes[signature] == nil && w.hidden[signature] == nil {
			if err := w.read(ctx, signature); err != nil {
				return nil, err
			}
		}
		if others := w.hidden[signature]; others != nil {
			if list, err = w.reach(ctx, list, others...); err != nil {
				return nil, err
			}
		} else if !slices.Contains(list, signature) {
			list = append(list, signature)
		}
	}
	return list, nil
}

func (w *historyWalk) read(ctx context.Context, signature storage.Hash) error {
	record, err := w.r.readRecord(ctx, signature)
	if err != nil {
		return err
	}
	if w.options.StandsFor != nil {
		if others, err := w.reach(ctx, nil, w.options.StandsFor(record)...); err != nil {
			return err
		} else if len(others) > 0 {
			w.hidden[signature], w.nodes[others[0]].Hidden = others, append(w.nodes[others[0]].Hidden, signature)
			return nil
		}
	}
	node := &historyNode{HistoryEntry: HistoryEntry{Record: record}}
	at, _ := slices.BinarySearchFunc(w.unexplored, node, func(a, b *historyNode) int { return cmp.Compare(a.Number, b.Number) })
	w.nodes[signature], w.unexplored = node, slices.Insert(w.unexplored, at, node)
	return nil
}
