package repository

import (
	"cmp"
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// uploadBatch is how many fragments are asked about at once.
const uploadBatch = 4000

// uploader sends a remote the fragments that it lacks, and reads no others.
type uploader struct {
	*Repository
	// target is nil in a dry run for a repository that does not exist yet.
	target remote.Remote
	meter  *progress.Meter
	// parts are yet to be asked about as a whole, and pieces one by one.
	parts  []revision.Part
	pieces []piece
	// waiting counts the revisions that the next flush finishes.
	waiting int
	// Fragments and Bytes count what the remote lacked.
	fragments int
	bytes     int64
}

type piece struct {
	storage.Address
	similar storage.Hash
}

// sendRevisions sends what some revisions add to their first parents, which must come first
// or be on the remote.
func (u *uploader) sendRevisions(ctx context.Context, revisions []*revision.Revision) error {
	if len(revisions) == 0 {
		return nil
	}
	u.meter = u.options.Progress.Start("Pushing revisions", len(revisions))
	for _, state := range revisions {
		err := state.Parts(ctx, revision.AllParts, func(part revision.Part) error { return u.add(ctx, part) })
		if err != nil {
			return fmt.Errorf("revision %s: %w", state.Signature, err)
		}
		u.waiting++
	}
	return u.flush(ctx)
}

// sendContent sends content that belongs to no revision.
func (u *uploader) sendContent(ctx context.Context, addresses ...storage.Address) error {
	u.meter = progress.Func(nil).Start("", 0)
	for _, address := range addresses {
		if err := u.add(ctx, revision.Part{Address: address}); err != nil {
			return err
		}
	}
	return u.flush(ctx)
}

func (u *uploader) add(ctx context.Context, part revision.Part) error {
	if u.parts = append(u.parts, part); len(u.parts) < uploadBatch {
		return nil
	}
	return u.flush(ctx)
}

func (u *uploader) query(ctx context.Context, count int, address func(int) storage.Address) ([]storage.Presence, error) {
	if u.target == nil || count == 0 {
		return make([]storage.Presence, count), nil
	}
	addresses := make([]storage.Address, count)
	for i := range addresses {
		addresses[i] = address(i)
	}
	return u.target.Query(ctx, addresses)
}

func (u *uploader) flush(ctx context.Context) error {
	found, err := u.query(ctx, len(u.parts), func(i int) storage.Address { return u.parts[i].Address })
	for i, part := range u.parts {
		switch {
		case err != nil || part.Hash.IsZero():
		case found[i] != storage.Present:
			err = u.sendPart(ctx, part, false)
		case u.store.IsWork(part.Address) && (part.Kind != revision.FileParts || part.Size > storage.MaxFragmentSize):
			// A push that broke off can leave a list without some of its leaves.
			err = u.sendPart(ctx, part, true)
		}
	}
	if u.parts = u.parts[:0]; err == nil {
		err = u.flushPieces(ctx)
	}
	for ; err == nil && u.waiting > 0; u.waiting-- {
		u.meter.Step()
	}
	return err
}

func (u *uploader) sendPart(ctx context.Context, part revision.Part, hasTop bool) error {
	top, err := u.store.Streaming().Get(ctx, part.Address)
	switch {
	case err != nil || hasTop && !top.IsList():
		return err
	case !top.IsList():
		return u.put(ctx, top, piece{part.Address, part.Previous.Hash})
	}
	err = u.eachFragment(ctx, part, func(address storage.Address, similar storage.Hash) error {
		if similar == address.Hash && part.Previous.Context == address.Context {
			return nil
		}
		if u.pieces = append(u.pieces, piece{address, similar}); len(u.pieces) < uploadBatch {
			return nil
		}
		return u.flushPieces(ctx)
	})
	// The revision that follows is checked as it arrives.
	return cmp.Or(err, u.flushPieces(ctx))
}

func (u *uploader) flushPieces(ctx context.Context) error {
	pieces := u.pieces
	u.pieces = nil
	found, err := u.query(ctx, len(pieces), func(i int) storage.Address { return pieces[i].Address })
	for i, p := range pieces {
		if err == nil && found[i] != storage.Present {
			var fragment storage.Fragment
			if fragment, err = u.store.Streaming().Get(ctx, p.Address); err == nil {
				err = u.put(ctx, fragment, p)
			}
		}
	}
	return err
}

func (u *uploader) put(ctx context.Context, fragment storage.Fragment, p piece) error {
	u.fragments, u.bytes = u.fragments+1, u.bytes+int64(len(fragment.Data()))
	if _, _ = u.meter.Write(fragment.Data()); u.options.DryRun {
		return context.Cause(ctx)
	}
	return cmp.Or(context.Cause(ctx), u.target.Put(ctx, fragment, p.Context, p.similar))
}
