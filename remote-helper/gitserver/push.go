package gitserver

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/remote-helper/internal/replica"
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
