package blobstore

import (
	"cmp"
	"context"

	"github.com/lorebridge/lorebridge/core/storage"
)

// copyAhead is how many fragments a copy fetches ahead.
const copyAhead = 64

// Upload makes the remote hold all of some content, and returns how many bytes, before
// compression, it had to send. After a failure, the same call goes on from where that stopped.
func (p *Partition) Upload(ctx context.Context, address storage.Address) (int64, error) {
	return within(ctx, p, func() (int64, error) { return p.send(ctx, p, address, address.Context) })
}

// CopyOptions say where a copy goes.
type CopyOptions struct {
	// Context is that of the copy, whatever the original's.
	Context storage.ID
	To      Place
}

// CopyFrom files content of another partition, or of another context, in this one, and returns
// its address here. Holding from is the right to read it. Within one store no bytes are stored
// again, and a remote that has them is not sent them again.
func (p *Partition) CopyFrom(ctx context.Context, from *Partition, address storage.Address, options CopyOptions) (storage.Address, error) {
	err := p.run(ctx, func() error {
		if err := p.checkPlace(options.To); err != nil {
			return err
		}
		if err := from.store.enter(ctx); err != nil {
			return err
		}
		defer from.store.leave()
		if options.To != RemoteOnly {
			if err := p.copyHere(ctx, from, address, options.Context); err != nil || options.To == Local {
				return err
			}
		}
		_, err := p.send(ctx, from, address, options.Context)
		return err
	})
	if err != nil {
		return storage.Address{}, err
	}
	return storage.Address{Hash: address.Hash, Context: options.Context}, nil
}

func (p *Partition) copyHere(ctx context.Context, from *Partition, address storage.Address, to storage.ID) error {
	return from.reading(ctx, func(source *source) error {
		pieces, err := piecesOf(ctx, source, address)
		if err != nil {
			return err
		}
		at := func(i int) storage.Address { return storage.Address{Hash: pieces[i].Hash, Context: address.Context} }
		for i, asked := 0, 1; i < len(pieces); i++ {
			for ; asked < min(len(pieces), i+copyAhead); asked++ {
				source.Prefetch(ctx, at(asked))
			}
			fragment, err := source.Get(ctx, at(i))
			if err == nil {
				err = cmp.Or(ctx.Err(), p.local.Put(ctx, fragment, to, storage.Hash{}))
			}
			if err != nil {
				return err
			}
			batchOf(ctx).count(len(fragment.Data()))
		}
		return p.keep(ctx, storage.Address{Hash: address.Hash, Context: to})
	})
}

// send files content of a partition, which may be this one, in this one on the remote.
func (p *Partition) send(ctx context.Context, from *Partition, address storage.Address, to storage.ID) (int64, error) {
	s, err := p.newSender(ctx, to)
	if err != nil {
		return 0, err
	}
	if from.store == p.store && (from.id != p.id || address.Context != to) {
		s.origin = &origin{from.id, address.Context}
	}
	err = from.reading(ctx, func(source *source) error {
		pieces, err := piecesOf(ctx, source, address)
		for i := 0; i < len(pieces) && err == nil; i++ {
			err = s.add(ctx, outgoing{pieces[i], func(ctx context.Context) (storage.Fragment, error) {
				fragment, err := source.Get(ctx, storage.Address{Hash: pieces[i].Hash, Context: address.Context})
				batchOf(ctx).count(len(fragment.Data()))
				return fragment, err
			}})
		}
		return s.finish(ctx, err)
	})
	return s.sent.Load(), err
}
