package importer

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The reasons that Git expects for these rejections.
const (
	staleInfo    = "stale info"
	atomicFailed = "atomic push failed"
)

// Update is a new value for a ref. With neither ID nor Target, it deletes the ref.
type Update struct {
	git.Ref
	Force bool
	// Lease, if not nil, forces the update provided that the ref has this value, or
	// for the zero id does not exist.
	Lease *git.ID
}

// PushOptions adjust a push.
type PushOptions struct {
	// Atomic moves every ref or none.
	Atomic bool
	// DryRun decides what would happen, and writes nothing.
	DryRun bool
	// LFS, if not nil, is asked for the LFS content that Lore lacks.
	LFS lfs.Source
	// AllowMissingLFS keeps the pointer where its content is missing or wrong.
	AllowMissingLFS bool
	// FindMissingLFS asks again for the content that earlier pushes went without.
	FindMissingLFS bool
	Progress       progress.Func

	// exact copies refs as they are: it replaces a symbolic ref, where Git would move
	// the ref that it follows, and lets a branch hold any object.
	exact bool
}

// push is one call of Push.
type push struct {
	PushOptions
	source *git.Repository
	index  git.Index
	dest   *bridge.Repository
	intake bridge.Intake
	moves  []*move
}

// move is a change that has not been rejected, with the updates that asked for it.
type move struct {
	bridge.Change
	// old is the value against which the change was judged.
	old      git.Ref
	leased   bool
	outcomes []*bridge.Outcome
}

// Push converts the commits that some updates need and moves the refs. Each moves
// only if it still has the value that dest last showed, so no other push is lost.
// The summary has an outcome for each update, in order. If the repository has no
// branch yet, HEAD follows the first one here.
func Push(ctx context.Context, source *git.Repository, dest *bridge.Repository, updates []Update, options PushOptions) (summary bridge.Summary, err error) {
	if err := dest.UseFormat(source.Format); err != nil {
		return summary, err
	}
	p := &push{PushOptions: options, source: source, dest: dest}
	p.intake.Source, p.intake.AllowMissing = options.LFS, options.AllowMissingLFS
	defer func() { summary.LFS = p.intake.Summary }()
	if p.index, err = source.OpenIndex(ctx); err != nil {
		return summary, err
	}
	defer p.index.Close()
	summary.Refs = make([]bridge.Outcome, len(updates))
	if err := p.judge(ctx, updates, summary.Refs); err != nil {
		return summary, err
	}
	if err := p.check(ctx, summary.Refs); err != nil || p.DryRun {
		return summary, err
	}
	if p.FindMissingLFS {
		if err := dest.FindMissingLFS(ctx, &p.intake); err != nil {
			return summary, err
		}
	}
	if err = p.send(ctx, &summary); errors.Is(err, errMisremembered) {
		if err = p.catchUp(ctx); err == nil {
			err = p.send(ctx, &summary)
		}
	}
	if err != nil {
		return summary, err
	}
	p.intake.Summary.Unfilled, err = dest.FillLFS(ctx, p.FindMissingLFS)
	return summary, err
}

// errMisremembered says that a push rested on a revision from the id map that may not be whole.
var errMisremembered = errors.New("a remembered revision is gone")

// send converts and publishes the moves. It fails with errMisremembered at most once.
func (p *push) send(ctx context.Context, summary *bridge.Summary) (err error) {
	if summary.Commits, summary.Bytes, err = p.convert(ctx); p.isMisremembered(err) {
		return errMisremembered
	} else if err != nil {
		return err
	}
	return p.publish(ctx, summary.Refs)
}

func (p *push) isMisremembered(err error) bool {
	return errors.Is(err, storage.ErrNotFound) && p.dest.DoubtMemory()
}

func (p *push) judge(ctx context.Context, updates []Update, outcomes []bridge.Outcome) error {
	refs, err := p.dest.Refs(ctx)
	if err != nil {
		return err
	}
	byName := map[string]*move{}
	for i, update := range updates {
		next, outcome := update.Ref, &outcomes[i]
		for !p.exact && !next.ID.IsZero() && refs[next.Name].Target != "" {
			next.Name = refs[next.Name].Target
		}
		old := refs[next.Name].Ref
		if *outcome, err = bridge.Judge(ctx, p.source, p.index, old, next, update.Force || update.Lease != nil); err != nil {
			return err
		}
		if !p.exact {
			if err := outcome.RequireCommit(p.index); err != nil {
				return err
			}
		}
		outcome.Name = update.Name
		switch twin := byName[next.Name]; {
		case update.Lease != nil && *update.Lease != old.ID && !update.Force:
			outcome.Reject(staleInfo)
		case outcome.Status == bridge.Rejected, outcome.Status == bridge.Unchanged && next.Name != git.Head:
		case twin == nil:
			byName[next.Name] = &move{bridge.Change{Ref: bridge.Ref{Ref: next}}, old, update.Lease != nil, []*bridge.Outcome{outcome}}
			p.moves = append(p.moves, byName[next.Name])
		case twin.ID == next.ID:
			twin.outcomes = append(twin.outcomes, outcome)
		default:
			outcome.Reject("another value was given for " + next.Name)
		}
	}
	return nil
}

func (p *push) changes() []bridge.Change {
	changes := make([]bridge.Change, len(p.moves))
	for i, m := range p.moves {
		changes[i] = m.Change
	}
	return changes
}

// reject drops the moves for which why gives a reason.
func (p *push) reject(why func(*move) string) {
	p.moves = slices.DeleteFunc(p.moves, func(m *move) bool {
		reason := why(m)
		for _, outcome := range m.outcomes {
			if reason != "" && outcome.Status != bridge.Unchanged {
				outcome.Reject(reason)
			}
		}
		return reason != ""
	})
}

// check drops the moves that the repository would refuse.
func (p *push) check(ctx context.Context, outcomes []bridge.Outcome) error {
	refused, err := p.dest.Check(ctx, p.changes())
	p.reject(func(m *move) string {
		if reason := refused[m.Name]; reason != nil {
			return reason.Error()
		}
		return ""
	})
	if p.Atomic && len(p.moves) > 1 && !p.dest.IsAtomic() {
		p.reject(func(*move) string { return "this server cannot update several refs atomically; push without --atomic" })
	}
	if p.Atomic && slices.ContainsFunc(outcomes, func(o bridge.Outcome) bool { return o.Status == bridge.Rejected }) {
		p.reject(func(*move) string { return atomicFailed })
	}
	return err
}

// publish tries until each move has been made or rejected.
func (p *push) publish(ctx context.Context, outcomes []bridge.Outcome) error {
	for conflicts := 0; len(p.moves) > 0; {
		var refused *bridge.RefusedError
		switch err := p.dest.Publish(ctx, p.changes()); {
		case p.isMisremembered(err):
			return errMisremembered
		case errors.As(err, &refused):
			p.reject(func(m *move) string {
				if m.Name == refused.Name {
					return refused.Reason.Error()
				}
				return ""
			})
		case errors.Is(err, remote.ErrDeclined):
			p.reject(func(*move) string { return err.Error() })
			return nil
		case errors.Is(err, remote.ErrConflict) && conflicts < bridge.MaxConflicts:
			conflicts++
			time.Sleep(rand.N(time.Duration(conflicts) * time.Millisecond))
		default:
			return err
		}
		if err := p.catchUp(ctx); err != nil {
			return err
		}
		if err := p.check(ctx, outcomes); err != nil {
			return err
		}
	}
	return nil
}

// catchUp drops the moves of refs that someone else has changed meanwhile, unless they
// still only go forward. On Epic's server, a branch passes through such values on its way.
func (p *push) catchUp(ctx context.Context) error {
	if err := p.dest.Reload(ctx); err != nil {
		return err
	}
	if err := p.dest.UseFormat(p.source.Format); err != nil {
		return err
	}
	refs, err := p.dest.Refs(ctx)
	if err != nil {
		return err
	}
	p.moves = slices.DeleteFunc(p.moves, func(m *move) bool { return refs[m.Name].Same(m.Ref.Ref) })
	p.reject(func(m *move) string {
		now := refs[m.Name].Ref
		switch {
		case now.Same(m.old):
			return ""
		case m.leased:
			return staleInfo
		case now.ID.IsZero() || m.ID.IsZero() || now.Target != "" || m.Target != "" || m.Name == git.Head:
			return bridge.FetchFirst
		}
		outcome, failure := bridge.Judge(ctx, p.source, p.index, now, m.Ref.Ref, false)
		if err = cmp.Or(err, failure); outcome.Status != bridge.Updated {
			return bridge.FetchFirst
		}
		m.old = now
		return ""
	})
	return err
}
