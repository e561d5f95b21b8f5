package importer

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// Plans are handed over in batches, each a share of the commits, within bounds.
	minBatch, maxBatch = 8, 96
	batchDivisor       = 512
	batchesAhead       = 2
	// checkpointInterval bounds the work that a kill makes the next run repeat.
	checkpointInterval = 15 * time.Second
)

// CommitError names the commit that could not be converted.
type CommitError struct {
	Commit git.ID
	Err    error
}

func (e *CommitError) Error() string { return fmt.Sprintf("commit %s: %v", e.Commit, e.Err) }
func (e *CommitError) Unwrap() error { return e.Err }

// replay writes the new commits, and returns the bytes of content that it read.
// While one is written, later ones are planned and Git unpacks their blobs.
func (h *history) replay(ctx context.Context, source *git.Repository, dest *bridge.Repository, intake *bridge.Intake, report progress.Func) (int64, error) {
	if len(h.steps) == 0 {
		return 0, nil
	}
	group, ctx := errgroup.WithContext(ctx)
	meter := report.Start("Importing commits", len(h.steps))
	writer := dest.NewWriter(ctx, source, intake, meter)
	defer writer.Close()

	plans := make(chan []bridge.Plan, batchesAhead)
	group.Go(func() error { return h.plan(ctx, writer, plans) })
	group.Go(func() error { return h.write(ctx, dest, writer, plans, meter) })
	err := group.Wait()
	return meter.Bytes(), err
}

func (h *history) plan(ctx context.Context, writer *bridge.Writer, plans chan<- []bridge.Plan) (err error) {
	for steps := range slices.Chunk(h.steps, min(minBatch+len(h.steps)/batchDivisor, maxBatch)) {
		batch := make([]bridge.Plan, len(steps))
		for i, s := range steps {
			var parentTree git.ID
			if len(s.Parents) > 0 {
				parentTree = h.byID[s.Parents[0]].Tree
			}
			if batch[i], err = writer.Plan(s.Node, parentTree); err != nil {
				return &CommitError{s.ID, err}
			}
		}
		select {
		case plans <- batch:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

func (h *history) write(ctx context.Context, dest *bridge.Repository, writer *bridge.Writer, plans <-chan []bridge.Plan, meter *progress.Meter) error {
	var batch []bridge.Plan
	saved := time.Now()
	for _, s := range h.steps {
		if len(batch) == 0 {
			select {
			case batch = <-plans:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		if len(s.Parents) > 0 && !h.byID[s.Parents[0]].isNew {
			writer.Preload(ctx, h.parentRevision(s.branch, s.Parents[0]), batch)
		}
		plan := batch[0]
		batch[0], batch = bridge.Plan{}, batch[1:]
		written, err := writer.Write(ctx, plan, s.branch, func(parent git.ID) storage.Hash { return h.parentRevision(s.branch, parent) })
		if err != nil {
			return &CommitError{s.ID, err}
		}
		h.revisions[s.ID] = written
		if meter.Step(); time.Since(saved) > checkpointInterval {
			if err := dest.Checkpoint(ctx); err != nil {
				return err
			}
			saved = time.Now()
		}
	}
	return nil
}
