package repository

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/storage"
)

// LogEntry records that a branch's tip, or the working tree, went from one revision to
// another. The revisions that it names are never evicted unless the remote has them.
type LogEntry struct {
	Time   time.Time `json:"time"`
	Action string    `json:"action"`
	// Branch is the one that moved or, for a move of the working tree, that it is now on.
	Branch storage.ID `json:"branch"`
	// Instance is the working tree that moved, or zero for a move of the tip.
	Instance storage.ID   `json:"instance,omitzero"`
	Old      storage.Hash `json:"old"`
	New      storage.Hash `json:"new"`
}

// positions returns the tips by branch, and the current revision under this instance's id.
func (r *Repository) positions() map[storage.ID]storage.Hash {
	positions := map[storage.ID]storage.Hash{r.id: r.here.Revision}
	if r.here.Operation != nil && r.here.Operation.Rebase != nil {
		positions[r.id] = r.branch().Tip // However often it stops, a rebase is one move.
	}
	for id, b := range r.state.Branches {
		positions[id] = b.Tip
	}
	return positions
}

// appendLog records whatever has moved since the state was loaded or saved.
func (r *Repository) appendLog(action string) error {
	var lines bytes.Buffer
	now := r.positions()
	for id, at := range now {
		entry := LogEntry{Time: time.Now(), Action: action, Branch: id, Old: r.logged[id], New: at}
		if id == r.id {
			entry.Branch, entry.Instance = r.here.Branch, id
		}
		if entry.Old != entry.New {
			_ = json.NewEncoder(&lines).Encode(entry) // Every field can be encoded.
		}
	}
	if r.logged = now; lines.Len() == 0 {
		return nil
	}
	file, err := os.OpenFile(r.storePath("reflog"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	// The first line break ends a line that a crash cut short.
	_, err = file.Write(append([]byte{'\n'}, bytes.TrimSpace(lines.Bytes())...))
	return errors.Join(err, file.Close())
}

// appendTipsToLog is appendLog for a new working tree, which can have moved only the tips of a shared store.
func (r *Repository) appendTipsToLog(action string) error {
	for id, at := range r.positions() {
		if _, wasKnown := r.state.read.branches[id]; !wasKnown {
			r.logged[id] = at
		}
	}
	return r.appendLog(action)
}

// readLog returns every entry that can be read, newest first.
func (r *Repository) readLog() (entries []LogEntry, err error) {
	data, err := os.ReadFile(r.storePath("reflog"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for line := range bytes.Lines(data) {
		if entry := (LogEntry{}); json.Unmarshal(line, &entry) == nil {
			entries = append(entries, entry)
		}
	}
	slices.Reverse(entries)
	return entries, err
}

// Reflog returns the moves of a branch's tip or, given no branch, of the working tree,
// newest first. The specifier BRANCH@{n} names the New of entry n. The last entry may
// be the action "start", with no time, for where it was before any move.
func (r *Repository) Reflog(ctx context.Context, branch string) ([]LogEntry, error) {
	if err := r.load(ctx); err != nil {
		return nil, err
	}
	return r.reflog(ctx, branch)
}

func (r *Repository) reflog(ctx context.Context, name string) ([]LogEntry, error) {
	wanted := func(entry LogEntry) bool { return entry.Instance == r.id }
	start := LogEntry{Action: "start", Branch: r.here.Branch, Instance: r.id, New: r.here.Revision}
	if name != "" {
		b, err := r.findBranch(ctx, name)
		if err != nil {
			return nil, err
		}
		start = LogEntry{Action: start.Action, Branch: b.ID, New: b.Tip}
		wanted = func(entry LogEntry) bool { return entry.Instance.IsZero() && entry.Branch == b.ID }
	}
	entries, err := r.readLog()
	if entries = slices.DeleteFunc(entries, func(entry LogEntry) bool { return !wanted(entry) }); len(entries) > 0 {
		first := entries[len(entries)-1]
		start.Branch, start.New = first.Branch, first.Old
	}
	if !start.New.IsZero() {
		entries = append(entries, start)
	}
	return entries, err
}
