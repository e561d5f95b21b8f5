package importer

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	// lookahead is how many commits are planned ahead of the one being written.
	lookahead = 32
	// checkpointInterval bounds the work that a kill makes the next run repeat.
	checkpointInterval = 5 * time.Second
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
	writer, err := dest.NewWriter(ctx, source, intake, meter)
	if err != nil {
		return 0, err
	}
	defer writer.Close()

	plans := make(chan bridge.Plan, lookahead)
	group.Go(func() error {
		for _, s := range h.steps {
			var parentTree git.ID
			if len(s.Parents) > 0 {
				parentTree = h.byID[s.Parents[0]].Tree
			}
			plan, err := writer.Plan(s.Node, parentTree)
			if err != nil {
				return &CommitError{s.ID, err}
			}
			select {
			case plans <- plan:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		return nil
	})
	group.Go(func() error { return h.write(ctx, dest, writer, plans, meter) })
	err = group.Wait()
	return meter.Bytes(), err
}

func (h *history) write(ctx context.Context, dest *bridge.Repository, writer *bridge.Writer, plans <-chan bridge.Plan, meter *progress.Meter) error {
	saved := time.Now()
	for _, s := range h.steps {
		var plan bridge.Plan
		select {
		case plan = <-plans:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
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
