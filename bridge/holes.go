package bridge

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/lorebridge/lorebridge/bridge/internal/holes"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var (
	// ErrHole matches the failure to convert a file whose content is obliterated or lost.
	ErrHole = holes.ErrHole
	// ErrBringsBack refuses a commit that has the content of an accepted hole.
	ErrBringsBack = holes.ErrBringsBack
)

// HoleAdvice says what to do about ErrHole.
const HoleAdvice = "Git's history has a hole here. `lore git holes LORE` shows which ids would change, and the way on."

const (
	// versionsPerQuery is how many versions are asked about at once, by at most probers calls.
	versionsPerQuery, probers = 1024, 16
	// maybeCut is the size from which a version may have lost only some of its chunks.
	maybeCut = 16 << 10
)

// Hole is a version of a file whose content is gone.
type Hole struct {
	// Path is where it first is, in the revision with a signature and number.
	Path     string          `json:"path"`
	Revision storage.Hash    `json:"revision"`
	Number   uint64          `json:"revisionNumber"`
	Address  storage.Address `json:"address"`
	// Obliterated is false for content that is merely not found, which is all that Epic's server says.
	Obliterated bool `json:"obliterated"`
	// Accepted says that Git already does without it.
	Accepted bool `json:"accepted"`

	size   uint64
	isGone bool
}

// Holes tells of the holes behind some refs, and of the ids that Git gets for doing without them.
// Those are compared with the present ones or, if all holes are accepted, with the first.
type Holes struct {
	Holes []Hole
	// Commits, parents first, and Refs hold what changes. Kept counts the other commits.
	Commits, Refs []IDChange
	Kept          int

	list holes.List
}

// Open counts the holes that are not accepted.
func (h *Holes) Open() (count int) {
	for _, hole := range h.Holes {
		if !hole.Accepted {
			count++
		}
	}
	return count
}

// FindHoles searches the whole history of some refs. It changes nothing.
func (r *Repository) FindHoles(ctx context.Context, selection Selection) (*Holes, error) {
	refs, err := r.RefsDespiteDamage(ctx)
	if err != nil {
		return nil, err
	}
	refs = maps.Clone(refs)
	maps.DeleteFunc(refs, func(name string, _ Ref) bool { return !selection.Matches(name) })
	gap, err := r.Gap(ctx, RevisionsOf(slices.Collect(maps.Values(refs))), nil, nil)
	if err != nil {
		return nil, err
	}
	h := &Holes{list: r.holes.Clone()}
	if h.Holes, err = r.searchHoles(ctx, gap.Revisions); err != nil || len(h.Holes) == 0 {
		return h, err
	}
	for _, hole := range h.Holes {
		_, hasOID, err := r.digests.SumOf(ctx, hole.Address.Hash)
		if err != nil {
			return nil, err
		}
		h.list.Add(hole.Address, holes.Hole{Size: hole.size, KeepsPointer: hasOID}, hole.Number)
	}
	return h, h.compare(ctx, r, selection, gap.Revisions)
}

// eachVersion visits the files that some revisions have, and their bases have not.
func (r *Repository) eachVersion(ctx context.Context, phase string, revisions []storage.Hash, visit func(n *node, path string, file revision.Node) error) error {
	meter := r.options.Progress.Start(phase, len(revisions))
	for signature := range r.remote.Preload(ctx, revisions, revision.HeaderParts|revision.TreeParts) {
		n, err := r.node(ctx, signature)
		if err != nil {
			return err
		}
		tree, err := n.Tree(ctx)
		if err == nil {
			err = r.eachChange(ctx, n.base(), tree, func(path string, file revision.Node) error { return visit(n, path, file) })
		}
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return err
		}
		meter.Step()
	}
	return nil
}

// searchHoles returns each hole in some revisions once, with the first of them that has it.
func (r *Repository) searchHoles(ctx context.Context, revisions []storage.Hash) (found []Hole, err error) {
	var batch []Hole
	listed := map[storage.Address]bool{}
	sift := func() error {
		err := r.probe(ctx, batch)
		for _, version := range batch {
			if version.isGone && !listed[version.Address] {
				found, listed[version.Address] = append(found, version), true
			}
		}
		batch = batch[:0]
		return err
	}
	err = r.eachVersion(ctx, "Looking for holes", revisions, func(n *node, path string, file revision.Node) error {
		if file.Address.Hash.IsZero() {
			return nil
		}
		isListed := r.holes.Has(file.Address)
		batch = append(batch, Hole{
			Path: path, Revision: n.Signature, Number: n.Number, Address: file.Address,
			Accepted: isListed && r.holes.Reaches(n.Number), size: file.Size, isGone: isListed,
		})
		if len(batch) < versionsPerQuery {
			return nil
		}
		return sift()
	})
	if err == nil {
		err = sift()
	}
	return found, err
}

// probe marks the versions that are gone.
func (r *Repository) probe(ctx context.Context, versions []Hole) error {
	addresses := make([]storage.Address, len(versions))
	for i, version := range versions {
		addresses[i] = version.Address
	}
	presence, err := r.remote.Query(ctx, addresses)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(probers)
	for i := range versions {
		if version := &versions[i]; presence[i] != storage.Present || version.size >= maybeCut {
			group.Go(func() error {
				_, err := storage.RequireContent(ctx, r.remote, version.Address)
				if !errors.Is(err, storage.ErrNotFound) {
					return err
				}
				version.isGone, version.Obliterated = true, errors.Is(err, storage.ErrObliterated)
				return nil
			})
		}
	}
	return group.Wait()
}

// HasAcceptedHoles reports whether Git does without any content.
func (r *Repository) HasAcceptedHoles() bool { return !r.holes.IsEmpty() }

// isAcceptedHole reports whether an error is about content of a file that has one, whole or a chunk.
func (r *Repository) isAcceptedHole(err error) bool {
	missing, isMissing := errors.AsType[*storage.NotFoundError](err)
	return isMissing && slices.ContainsFunc(slices.Collect(maps.Keys(r.holes.Holes)), func(hole storage.Address) bool { return hole.Context == missing.Address.Context })
}

// Assume makes this Repository, and no other, map revisions as if some holes were accepted.
// Nothing may be published through it afterwards.
func (r *Repository) Assume(ctx context.Context, h *Holes) {
	if h.Open() > 0 {
		r.ids.Save(ctx)
		r.startMapping(h.list)
	}
}

// Accept makes Git do without some holes from now on, for every user of the repository. It fails
// with remote.ErrConflict if others have been accepted since the last Reload.
func (r *Repository) Accept(ctx context.Context, h *Holes) error {
	hash, err := storage.WriteBytes(ctx, r.remote, h.list.Encode(), storage.WriteOptions{})
	if err != nil {
		return err
	}
	err = r.changeMetadata(ctx, func(m metadata.Metadata) (metadata.Metadata, error) {
		if m.Address(holes.Key) != r.holesAt {
			return nil, remote.ErrConflict
		}
		return m.With(metadata.Address(holes.Key, storage.Address{Hash: hash})), nil
	})
	if err != nil {
		return err
	}
	r.ids.Save(ctx)
	return r.Reload(ctx)
}
