package repository

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Collect removes from the clone what was written here and nothing reaches any more: no branch,
// tag, stash or working tree, nor an entry of the reflog within the grace period. Older entries
// go with their revisions. Other commands may read meanwhile, and those that write wait.
func (r *Repository) Collect(ctx context.Context, options remote.Collection) (collected remote.Collected, err error) {
	if options.Grace < 0 {
		return collected, errorf(ErrInvalid, "a grace period cannot be negative")
	}
	err = r.changeAlone(ctx, "", func() error {
		roots, contents, err := r.rootsSince(time.Now().Add(-options.Grace))
		if err != nil {
			return err
		}
		isMarked := false // Nothing changes between the two calls.
		swept, err := r.store.Collect(ctx, packstore.Plan{
			Grace: options.Grace, Repack: options.Repack, DropDamaged: options.DropDamaged, Progress: r.options.Progress,
			Mark: func(ctx context.Context, survey *packstore.Survey) error {
				if isMarked {
					return nil
				}
				isMarked = true
				return r.markReached(ctx, survey, roots, contents)
			},
		})
		collected = remote.Collected{Fragments: swept.Removed, Freed: swept.Before - swept.After, Damaged: swept.Damaged}
		return err
	})
	return collected, err
}

// markReached also takes out of the reflog what will go, first, so that it never names what is not there.
func (r *Repository) markReached(ctx context.Context, survey *packstore.Survey, roots []storage.Hash, contents []revision.Part) error {
	var keep func(ctx context.Context, _ storage.Hash, part revision.Part) error
	keep = func(ctx context.Context, _ storage.Hash, part revision.Part) error {
		// A list that was fetched may name chunks that were written here, but the remote has those too.
		record, found := survey.Keep(packstore.Name{Address: part.Address}, part.Previous)
		if !found || record.IsKept || record.IsErased || record.Flags&storage.FlagList == 0 {
			return nil
		}
		list, err := r.store.Get(ctx, part.Address)
		for _, piece := range list.Children() {
			if err == nil {
				err = keep(ctx, storage.Hash{}, revision.Part{Address: storage.Address{Hash: piece.Hash, Context: part.Context}})
			}
		}
		return err
	}
	contents, err := r.unpushedFrom(ctx, roots, contents)
	// What is young stays, and must stay whole.
	for record := range survey.Records() {
		if record.IsYoung && record.Flags&storage.FlagRevisionState != 0 {
			roots = append(roots, record.Hash)
		} else if record.IsYoung && record.Flags&storage.FlagList != 0 {
			contents = append(contents, revision.Part{Address: record.Address})
		}
	}
	for _, part := range contents {
		if err == nil {
			err = keep(ctx, storage.Hash{}, part)
		}
	}
	if err != nil {
		return fmt.Errorf("nothing was removed, since not all unpushed work can be read: %w", err)
	}
	// What was pushed stays too, as far as it can be followed without fetching.
	walk := reach.Walk{Store: r.store.Local(), Content: keep, Failed: reach.IgnoreDamage, Progress: r.options.Progress}
	if err := walk.History(ctx, roots...); err != nil {
		return err
	}
	survey.Collect(storage.ID{}, true)
	return r.dropFromLog(func(signature storage.Hash) bool {
		record, isWork := survey.Find(packstore.Name{Address: storage.Address{Hash: signature}})
		return isWork && !record.IsKept && !record.IsYoung
	})
}

// dropFromLog removes the entries that name some revisions.
func (r *Repository) dropFromLog(isGone func(storage.Hash) bool) error {
	entries, err := r.readLog()
	before := len(entries)
	entries = slices.DeleteFunc(entries, func(entry LogEntry) bool { return isGone(entry.Old) || isGone(entry.New) })
	if err != nil || len(entries) == before || r.options.DryRun {
		return err
	}
	var lines bytes.Buffer
	for _, entry := range slices.Backward(entries) {
		_ = json.NewEncoder(&lines).Encode(entry) // Every field can be encoded.
	}
	return disk.WriteFile(r.storePath("reflog"), func(w io.Writer) error {
		_, err := lines.WriteTo(w)
		return err
	})
}

// StoreSize returns the bytes that the clone's fragments take: those that were written here, and
// those that were fetched.
func (r *Repository) StoreSize() (written, fetched int64) { return r.store.Sizes() }
