package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/importer"
)

// maxRounds is how often a pass starts over because refs moved under it.
const maxRounds = 5

// round is one look at both sides, and the moves that follow from it.
type round struct {
	*Mirror
	policy policy
	result *Result

	lore     *bridge.Repository // nil in a dry run for a repository that is yet to be made
	loreRefs map[string]bridge.Ref
	ledger   *ledger
	record   record

	gitRefs map[string]git.Ref
	// objects is the host or its copy, once that is needed.
	objects *git.Repository
	site    *lfs.Site
	// namedInGit holds the pointers in its history, once the LFS server has failed.
	namedInGit map[lfs.Pointer]bool
	// unsure names the refs that vanished between the listing and the fetch.
	unsure map[string]bool

	outcomes []*Outcome
	recalled map[string]bool
	// raced says that a ref moved between the listing and its update.
	raced  bool
	isLast bool
	// cleanups run in reverse when the round ends.
	cleanups []func()
}

// pass needs the turn.
func (m *Mirror) pass(ctx context.Context, direction Direction) (result Result, err error) {
	if err := m.clearScratch(ctx); err != nil {
		return result, err
	}
	for rounds := 1; ; rounds++ {
		result.Refs = result.filter(func(o Outcome) bool { return o.Status.IsCopied() })
		r := &round{Mirror: m, result: &result, isLast: rounds == maxRounds}
		err = r.run(ctx, direction)
		if again := errors.Is(err, errOvertaken) || err == nil && r.raced; !again || r.isLast {
			slices.SortStableFunc(result.Refs, func(a, b Outcome) int { return cmp.Compare(a.Name, b.Name) })
			return result, err
		}
		if err := sleep(ctx, time.Duration(rounds*rounds)*20*time.Millisecond); err != nil {
			return result, err
		}
	}
}

func (r *round) run(ctx context.Context, direction Direction) (err error) {
	defer func() { err = cmp.Or(err, r.close()) }()
	if err := r.open(ctx, direction); err != nil {
		return err
	}
	if err := r.plan(ctx); err != nil {
		return err
	}
	err = r.carryOut(ctx)
	for _, o := range r.outcomes {
		// After an error, a move that was not confirmed may or may not have been made.
		if err == nil || !o.Status.IsCopied() || o.isConfirmed {
			r.result.Refs = append(r.result.Refs, *o)
		}
	}
	if err != nil {
		return err
	}
	if !r.raced || r.isLast {
		r.recent.remember(r.outcomes, r.recalled, r.policy)
	}
	if err := r.followSymbolicRefs(ctx); err != nil {
		return err
	}
	if !r.options.DryRun {
		if err := r.ledger.write(ctx, &r.record, ""); err != nil { // It may have a new HEAD.
			return err
		}
	}
	if err := r.exchangeLateLFS(ctx); err != nil && ctx.Err() == nil {
		r.notice("LFS content that was missing is left for a later pass: %v", err)
	}
	return context.Cause(ctx)
}

func (r *round) close() (err error) {
	if r.lore != nil {
		err = r.lore.Close()
	}
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	return err
}

// open reads the record before the refs of either side, so that those are at least as new.
func (r *round) open(ctx context.Context, direction Direction) (err error) {
	if err := r.openLore(ctx, direction); err != nil {
		return err
	}
	var cutOver time.Time
	if r.ledger != nil {
		cutOver = r.ledger.cutOver
	}
	r.policy = policy{direction, r.options.Prune, r.options.AllowRewrites, !cutOver.IsZero(), r.lore != nil && r.lore.HasAcceptedHoles()}
	if r.policy.cutOver {
		if r.policy.direction = LoreToGit; direction == GitToLore {
			return ErrCutOver
		}
	}
	r.result.Direction, r.result.CutOver = r.policy.direction, cutOver
	if r.lore != nil {
		if r.loreRefs, err = r.lore.Refs(ctx); err != nil {
			return err
		}
	}
	r.gitRefs, err = r.host.list(ctx)
	return err
}

func (m *Mirror) bridgeOptions() bridge.Options {
	return bridge.Options{Local: m.host.local, Pushing: true, Progress: m.options.Progress}
}

func (r *round) openLore(ctx context.Context, direction Direction) (err error) {
	r.lore, err = bridge.Open(ctx, r.Mirror.lore, r.bridgeOptions())
	if errors.Is(err, remote.ErrNoRepository) && direction.changes(Lore) && !r.hasOpened && !r.needsLore {
		r.lore, err = r.createLore(ctx)
	}
	if err != nil || r.lore == nil {
		r.record.refs = map[string]agreement{}
		return err
	}
	r.hasOpened = true
	for waited := false; ; waited = true {
		underlying, snapshot := r.lore.Underlying()
		if r.ledger, r.record, err = readLedger(ctx, underlying, snapshot, r.host.identity); err != nil {
			return err
		}
		holder := parseLease(r.ledger.lease)
		if r.options.DryRun || !holder.isHeld() {
			return nil
		} else if !waited {
			r.notice("another mirror is already running on this pair (process %d on %s); waiting for its pass to end", holder.pid, holder.machine)
		}
		if err := r.ledger.awaitLease(ctx); err != nil {
			return err
		}
		if err := r.lore.Reload(ctx); err != nil {
			return err
		}
	}
}

// createLore makes no repository for a pass that is bound to fail, or in a dry run.
func (r *round) createLore(ctx context.Context) (*bridge.Repository, error) {
	refs, err := r.host.list(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.selection.Require(refs); err != nil || r.options.DryRun {
		return nil, err
	}
	for name := range refs {
		if name != git.Head && !r.selection.Matches(name) {
			delete(refs, name)
		}
	}
	created, err := importer.Create(ctx, r.Mirror.lore, refs, r.bridgeOptions())
	if err != nil {
		return nil, fmt.Errorf("creating the Lore repository: %w", err)
	}
	return created, nil
}
