package gitserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/importer"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
)

const (
	allowMissingLFS = "allow-missing-lfs"
	atomicFailed    = "atomic push failed"
	// staleInfo is the importer's reason for a lease that does not hold.
	staleInfo = "stale info"
)

// push is one request to move refs.
type push struct {
	*exchange
	*pushRequest
	report     *reporter
	quarantine *replica.Quarantine
}

// servePush fails only if it cannot report on each ref.
func (x *exchange) servePush(ctx context.Context) error {
	request, err := readPush(x.in)
	if request == nil {
		return err
	}
	began := time.Now()
	p := &push{exchange: x, pushRequest: request, report: newReporter(x.out, request)}
	defer p.report.stop()
	defer func() {
		if p.quarantine != nil {
			p.quarantine.Remove()
		}
	}()
	if err = p.receive(ctx); x.isStateless {
		_, _ = io.Copy(io.Discard, x.in) // The client reads no answer until it has sent all.
	}
	if p.report.start(); err == nil {
		err = p.apply(ctx)
	}
	if err != nil {
		p.refuseRest(x.explain(ctx, err))
	}
	x.log.InfoContext(ctx, "git push", "refs", len(p.commands), "refused", len(p.commands)-len(p.open()), "took", time.Since(began))
	return p.report.finish()
}

// receive puts the pack, if there is one, in quarantine.
func (p *push) receive(ctx context.Context) error {
	view, err := p.view(ctx)
	if err != nil {
		return err
	}
	if have := view.Repository.Format; p.format != have && !view.TakesAnyFormat {
		return refusef("the push has %s ids and the repository %s ids", p.format, have)
	}
	if p.quarantine, err = view.Quarantine(ctx, p.format); err != nil || len(tips(p.commands...)) == 0 {
		return err
	}
	in := io.MultiReader(p.in, atEnd(p.report.start))
	if !p.isStateless {
		file, err := asFile(p.in)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		in = file
	}
	if err = p.quarantine.ReceivePack(ctx, in); !errors.Is(err, git.ErrDamaged) || disk.IsFull(err) {
		return err
	}
	if view.Examine() {
		return errRebuilding
	}
	return refusal{err}
}

// atEnd is an empty reader that tells when it is reached.
type atEnd func()

func (reached atEnd) Read([]byte) (int, error) {
	reached()
	return 0, io.EOF
}

// screen refuses what the importer must not see.
func (p *push) screen(ctx context.Context) error {
	for _, c := range p.commands {
		if !git.ValidRefName(c.name) {
			c.refused = "not a valid ref name"
		}
	}
	if whole, err := p.quarantine.HasAllOf(ctx, tips(p.open()...)); whole || err != nil {
		return err
	}
	reason := "the push lacks objects that this ref needs"
	if p.isShallow {
		reason = bridge.ErrShallow.Error()
	}
	for _, c := range p.open() {
		if whole, err := p.quarantine.HasAllOf(ctx, tips(c)); err != nil {
			return err
		} else if !whole {
			c.refused = reason
		}
	}
	return nil
}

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
	dest, err := bridge.Attach(ctx, p.session, p.replica.BridgeOptions(p.quarantine.Repository))
	if err != nil {
		return err
	}
	summary, err := importer.Push(ctx, p.quarantine.Repository, dest, updates, p.importOptions())
	if closeErr := dest.Close(); err != nil {
		return explainImport(cmp.Or(err, closeErr))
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

func (p *push) importOptions() importer.PushOptions {
	options := importer.PushOptions{Atomic: p.asks("atomic"), Progress: p.report.progress}
	for _, option := range p.options {
		if option == allowMissingLFS {
			_ = options // LFS
		} else {
			p.report.tell(fmt.Sprintf("warning: ignoring the push option %.100q; the only one is %s", option, allowMissingLFS))
		}
	}
	return options
}

// explainImport marks the failures that are the fault of what was pushed.
func explainImport(err error) error {
	switch {
	case errors.Is(err, lfs.ErrMissing):
		return refusef("%w; upload it with `git lfs push --all`, or go on without it by `git push -o %s`", err, allowMissingLFS)
	case errors.Is(err, git.ErrDamaged), errors.Is(err, git.ErrMissing), errors.Is(err, bridge.ErrShallow):
		return refusal{err}
	}
	return err
}
