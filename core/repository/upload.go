package repository

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/lorebridge/lorebridge/core/internal/packed"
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
	// parts are yet to be asked about as a whole. pieces are their fragments, in the order in
	// which they must arrive.
	parts  []revision.Part
	pieces []piece
	// lists has the large parts that are being sent. holes counts the versions that the remote has obliterated.
	lists map[storage.Address]bool
	holes int
	// waiting counts the revisions that the next flush finishes.
	waiting int
	// Fragments and Bytes count what the remote lacked.
	fragments int
	bytes     int64
}

type piece struct {
	storage.Address
	similar storage.Hash
	// presence is what the remote has of it, once isAsked is set.
	presence storage.Presence
	isAsked  bool
	// isHeader marks what the remote's client may want to read again.
	isHeader bool
	// path is set for a piece of a file.
	path string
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
	err := u.flush(ctx)
	if u.holes > 0 {
		u.warnf("%d of the file versions in these revisions were obliterated on the remote, and stay so; `lore file obliterate --local` removes one from this clone", u.holes)
	}
	return err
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

// isQuickerToSend reports whether the parts are new revisions that are not worth a round trip to ask about.
func (u *uploader) isQuickerToSend() bool {
	const fewParts, fewBytes = 32, 32 << 10
	var size uint64
	for _, part := range u.parts {
		if size += part.Size; len(u.parts) > fewParts || size > fewBytes || !u.store.IsWork(part.Address) {
			return false
		}
	}
	return u.waiting > 0 && !u.options.DryRun
}

func (u *uploader) flush(ctx context.Context) error {
	found, err := u.askAboutParts(ctx)
	for _, part := range u.parts {
		// A push that broke off can leave a list without some of its leaves.
		mayBeList := part.Kind != revision.FileParts || part.Size > storage.MaxFragmentSize
		switch presence := found[part.Address]; {
		case err != nil || part.Hash.IsZero():
		case presence == storage.Obliterated:
			if !u.store.IsObliterated(part.Address) && u.store.Has(part.Address) {
				u.holes++
			}
		case presence != storage.Present || mayBeList && u.store.IsWork(part.Address):
			if isLarge(part) && found[part.Previous] != storage.Present && !u.lists[part.Previous] {
				part.Previous = storage.Address{} // It was obliterated, and its chunks with it.
			}
			if err = u.sendPart(ctx, part, presence); errors.Is(err, storage.ErrObliterated) {
				err = u.passHoleOn(ctx, part)
			}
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

func isLarge(part revision.Part) bool { return part.Size > storage.MaxFragmentSize }

// askAboutParts also asks about the earlier versions of large files, whose chunks need not be sent.
func (u *uploader) askAboutParts(ctx context.Context) (map[storage.Address]storage.Presence, error) {
	if u.isQuickerToSend() {
		return nil, nil
	}
	var asked []storage.Address
	for _, part := range u.parts {
		if asked = append(asked, part.Address); isLarge(part) && !part.Previous.Hash.IsZero() {
			asked = append(asked, part.Previous)
		}
	}
	answers, err := u.query(ctx, len(asked), func(i int) storage.Address { return asked[i] })
	found := make(map[storage.Address]storage.Presence, len(answers))
	for i, presence := range answers {
		found[asked[i]] = presence
	}
	return found, err
}

// passHoleOn tells a remote that never had a version that this was obliterated.
func (u *uploader) passHoleOn(ctx context.Context, part revision.Part) error {
	target, can := u.target.(remote.Obliterator)
	if !can || u.options.DryRun {
		return nil
	}
	if _, err := target.Obliterate(ctx, remote.Obliteration{Address: part.Address}); err != nil {
		return fmt.Errorf("a version of %s was obliterated, which the remote must be told; push as an admin, or leave that version out with `lore squash`: %w", part.Path, err)
	}
	return nil
}

// sendPart queues the fragments of a part, whose first has some presence.
func (u *uploader) sendPart(ctx context.Context, part revision.Part, presence storage.Presence) error {
	flags, err := u.store.Flags(ctx, part.Address)
	switch isHeader := part.Kind&^revision.HeaderParts == 0; {
	case err != nil:
		return err
	case flags&storage.FlagList == 0:
		return u.queue(ctx, piece{part.Address, part.Previous.Hash, presence, true, isHeader, part.Path})
	default:
		ensure(&u.lists)
		u.lists[part.Address] = true
		return u.eachFragment(ctx, part, func(address storage.Address, similar storage.Hash) error {
			if similar == address.Hash && part.Previous.Context == address.Context {
				return nil
			}
			return u.queue(ctx, piece{Address: address, similar: similar, isHeader: isHeader, path: part.Path})
		})
	}
}

func (u *uploader) queue(ctx context.Context, p piece) error {
	if u.pieces = append(u.pieces, p); len(u.pieces) < uploadBatch {
		return nil
	}
	return u.flushPieces(ctx)
}

func (u *uploader) flushPieces(ctx context.Context) error {
	pieces := u.pieces
	u.pieces = nil
	var unasked []*piece
	for i := range pieces {
		if !pieces[i].isAsked {
			unasked = append(unasked, &pieces[i])
		}
	}
	found, err := u.query(ctx, len(unasked), func(i int) storage.Address { return unasked[i].Address })
	for i, presence := range found {
		unasked[i].presence = presence
	}
	sent := make(map[storage.Hash]storage.ID, len(pieces))
	for _, p := range pieces {
		under, isRepeated := sent[p.Hash]
		if err != nil || p.presence >= storage.Present || isRepeated && under == p.Context {
			continue
		}
		if sent[p.Hash] = p.Context; isRepeated {
			p.presence = storage.InOtherContext
		}
		err = cmp.Or(ctx.Err(), u.put(ctx, p))
	}
	return cmp.Or(context.Cause(ctx), err)
}

// put hands a fragment over as it is stored, if it can. The remote checks it.
func (u *uploader) put(ctx context.Context, p piece) error {
	whole := func() (storage.Fragment, error) { return u.store.Streaming().Get(ctx, p.Address) }
	if taker, takes := u.target.(packed.Taker); takes && !p.isHeader && !u.options.DryRun {
		if f, isHere := u.store.Packed(ctx, p.Address, p.similar); isHere {
			size := int64(f.ContentSize)
			if f.Flags&storage.FlagList != 0 {
				size = int64(len(f.Body))
			}
			if f.Base = p.similar; p.presence == storage.InOtherContext {
				f = f.AsLink()
			}
			u.count(size)
			return taker.TakePacked(ctx, f, whole)
		}
	}
	fragment, err := whole()
	// The chunk may have been left to an earlier version, which the remote has lost since.
	if errors.Is(err, storage.ErrNotFound) && u.storeFromDisk(ctx, p.path, p.Context) {
		fragment, err = whole()
	}
	if errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrObliterated) && p.path != "" {
		return errorf(ErrInvalid, "a version of %s cannot be sent, since the remote has lost a part of it (%s), as when an earlier "+
			"version is obliterated; leave it out with `lore squash`, or mend the remote with `lore repository verify --heal`", p.path, p.Address)
	}
	if u.count(int64(len(fragment.Data()))); err != nil || u.options.DryRun {
		return err
	}
	return u.target.Put(ctx, fragment, p.Context, p.similar)
}

func (u *uploader) count(size int64) {
	u.fragments, u.bytes = u.fragments+1, u.bytes+size
	u.meter.Count(size)
}
