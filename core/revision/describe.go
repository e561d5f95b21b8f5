package revision

import "context"

// describeChanges returns the delta entries of the nodes that stay in the tree.
// Unlike Epic's client it leaves out the directories above a change: no reader
// needs them, and each would cost the next revision a history block.
func (e *Editor) describeChanges(ctx context.Context) ([]DeltaEntry, error) {
	entries := map[NodeID]DeltaEntry{}
	var moved []NodeID
	for id := range e.changed {
		if e.added[id] {
			entries[id] = DeltaEntry{Node: id, Action: Added}
			continue
		}
		before, err := e.base.Node(ctx, id)
		if err != nil {
			return nil, err
		}
		after, err := e.tree.Node(ctx, id)
		if err != nil {
			return nil, err
		}
		if before.Parent != after.Parent || before.Name != after.Name {
			if moved, err = e.descendants(ctx, moved, id); err != nil {
				return nil, err
			}
			// The last descendant is the deepest, and has no path if it is now too deep.
			if deepest := moved[len(moved)-1]; deepest != id {
				if _, err := e.tree.Path(ctx, deepest); err != nil {
					return nil, err
				}
			}
		} else if !after.IsDirectory() && before.Entry != after.Entry {
			entries[id] = DeltaEntry{id, Modified, ContentChanged}
		}
	}
	for _, id := range moved {
		if !e.added[id] {
			entries[id] = DeltaEntry{Node: id, Action: Moved}
		}
	}
	delta := make([]DeltaEntry, 0, len(entries))
	for _, id := range sortedKeys(entries) {
		delta = append(delta, entries[id])
	}
	return delta, nil
}

// recordHistory enters the first parent's changes into the history blocks. In a
// merge it also flags the entries of delta that came from the other side.
func (e *Editor) recordHistory(ctx context.Context, delta []DeltaEntry) error {
	parentDelta, err := e.base.Delta(ctx)
	if err != nil {
		return err
	}
	for _, entry := range parentDelta {
		if entry.Action == Deleted || entry.Node.block() >= len(e.base.blocks) || e.added[entry.Node] {
			continue
		}
		err := e.updateHistory(ctx, entry.Node, func(r *historyRecord) {
			r.setEvent(lastChange, Event{e.first.Signature, entry})
			r.setEvent(lastMerged, Event{})
		})
		if err != nil {
			return err
		}
	}
	if e.second.Signature.IsZero() {
		return nil
	}
	theirs, err := e.second.Tree(ctx)
	if err != nil {
		return err
	}
	if err := e.recordMergedPaths(ctx, theirs, delta); err != nil {
		return err
	}
	return e.recordMergedTip(ctx, theirs)
}

// recordMergedPaths notes, for each changed path that the other side has, the
// change that the other side's history holds for it.
func (e *Editor) recordMergedPaths(ctx context.Context, theirs *Tree, delta []DeltaEntry) error {
	paths := newCounterparts(e.tree, theirs)
	for i := range delta {
		entry := &delta[i]
		if entry.Action == Deleted {
			entry.Flags = FromMerge
			continue
		}
		id, err := paths.of(ctx, entry.Node)
		if err != nil {
			return err
		} else if id == NoNode {
			continue
		}
		entry.Flags = FromMerge
		source, err := theirs.historyRecord(ctx, id)
		if err != nil {
			return err
		}
		event := source.event(lastChange)
		event.Node, event.Flags = id, event.Flags|FromMerge
		err = e.updateHistory(ctx, entry.Node, func(r *historyRecord) {
			r.setEvent(lastMerged, event)
			if hash := source.metadata(); !hash.IsZero() && !e.described[entry.Node] {
				copy(r[:], hash[:])
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// recordMergedTip notes the second parent's own changes, which its history lacks.
func (e *Editor) recordMergedTip(ctx context.Context, theirs *Tree) error {
	delta, err := theirs.Delta(ctx)
	if err != nil {
		return err
	}
	paths := newCounterparts(theirs, e.tree)
	for _, entry := range delta {
		if entry.Action == Deleted {
			continue
		}
		id, err := paths.of(ctx, entry.Node)
		if entry.Flags |= FromMerge; err == nil && id != NoNode {
			err = e.updateHistory(ctx, id, func(r *historyRecord) { r.setEvent(lastMerged, Event{e.second.Signature, entry}) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}
