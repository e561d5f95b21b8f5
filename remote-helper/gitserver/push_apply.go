package gitserver

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/importer"
)

const (
	allowMissingLFS = "allow-missing-lfs"
	atomicFailed    = "atomic push failed"
	// staleInfo is the importer's reason for a lease that does not hold.
	staleInfo = "stale info"
)

// apply moves each ref, provided that it still has the value against which the client judged it.
func (p *push) apply(ctx context.Context) (err error) {
	if err := p.screen(ctx); err != nil {
		return err
	}
	if p.asks("atomic") && len(p.open()) < len(p.commands) {
		p.refuseRest(atomicFailed)
	}
	commands := p.open()
	if len(commands) == 0 {
		return nil
	}
	// Git does not say what its HEAD is. That of a new repository follows Lore's default
	// branch if it is here, and else the first.
	if i := slices.IndexFunc(commands, func(c *command) bool { return c.name == git.BranchPrefix+"master" }); i > 0 {
		commands[0], commands[i] = commands[i], commands[0]
	}
	updates := make([]importer.Update, len(commands))
	for i, c := range commands {
		updates[i] = importer.Update{Ref: git.Ref{Name: c.name, ID: c.new}, Lease: &c.old}
	}
	summary, err := p.publish(ctx, updates)
	if err != nil {
		return p.explainImport(ctx, err)
	}
	for _, file := range summary.LFS.Missing {
		p.report.tell(fmt.Sprintf("warning: %s was pushed without its LFS content", file))
	}
	for i, outcome := range summary.Refs {
		if commands[i].refused = outcome.Reason; outcome.Reason == staleInfo {
			commands[i].refused = "someone else has just changed it; fetch first"
		}
	}
	// A refused ref's objects must not become readable.
	if len(p.open()) == len(p.commands) {
		p.quarantine.Adopt(tips(commands...))
	}
	return nil
}

// publish fails only if the refs have not moved.
func (p *push) publish(ctx context.Context, updates []importer.Update) (summary bridge.Summary, err error) {
	options := importer.PushOptions{Atomic: p.asks("atomic"), Progress: p.report.progress}
	for _, option := range p.options {
		if option == allowMissingLFS {
			options.AllowMissingLFS = true
		} else {
			p.report.tell(fmt.Sprintf("warning: ignoring the push option %.100q; the only one is %s", option, allowMissingLFS))
		}
	}
	dest, err := bridge.Attach(ctx, discreet{p.session, p.lore.Explain}, p.replica.BridgeOptions(p.quarantine.Repository))
	if err != nil {
		return summary, err
	}
	defer func() { _ = dest.Close() }() // Only caches are left to save.
	summary, err = importer.Push(ctx, p.quarantine.Repository, dest, updates, options)
	if err != nil && hasLanded(ctx, dest, summary.Refs) {
		p.report.tell("warning: after the refs had moved: " + p.explain(ctx, err))
		err = nil
	}
	return summary, err
}

// hasLanded reports whether some refs were to move, and all have their new values.
func hasLanded(ctx context.Context, dest *bridge.Repository, outcomes []bridge.Outcome) (landed bool) {
	if dest.Reload(ctx) != nil {
		return false
	}
	refs, err := dest.Refs(ctx)
	for _, o := range outcomes {
		if o.Status == bridge.Rejected {
			continue
		}
		if landed = err == nil && o.Status != "" && refs[o.Name].ID == o.New; !landed {
			break
		}
	}
	return landed
}

// explainImport lets the pusher see why, since what was pushed may be at fault.
func (p *push) explainImport(ctx context.Context, err error) error {
	switch {
	case errors.Is(err, lfs.ErrMissing):
		return refusef("%w; upload it with `git lfs push --all REMOTE`, or go on without it by `git push -o %s`. "+
			"If .lfsconfig names another LFS server, first remove that setting, or set lfs.url to this repository", err, allowMissingLFS)
	case ctx.Err() != nil:
		return err
	}
	p.log.WarnContext(ctx, "a push failed", "error", err)
	return refusal{err}
}
