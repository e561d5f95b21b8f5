package host

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/internal/reach"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

var priorContext = storage.ID([]byte("lorebridge-prior"))

// The kinds of note in the prior context.
const (
	priorRevision = 1 + iota
	priorMetadata
	priorSize = 41
)

// notePrior records that a key of some type no longer has a value.
func (t *transaction) notePrior(ctx context.Context, keyType storage.KeyType, value storage.Hash) error {
	kind := map[storage.KeyType]byte{
		storage.KeyBranchHead: priorRevision, storage.KeyBranchMetadata: priorMetadata, storage.KeyRepositoryMetadata: priorMetadata,
	}[keyType]
	if kind == 0 || value.IsZero() {
		return nil
	}
	note := binary.LittleEndian.AppendUint64(append([]byte{kind}, value[:]...), uint64(time.Now().UnixNano()))
	fragment, err := storage.NewFragment(note, 0, priorSize)
	if err != nil {
		return err
	}
	return t.Put(ctx, fragment, priorContext, storage.Hash{})
}

// marker tells a survey what one repository needs, in its own partition and in its origins.
type marker struct {
	*Repository
	survey *packstore.Survey
	walk   reach.Walk
	// pins are the revisions that its links name.
	pins map[storage.Address]bool
	// expanded has the lists whose chunks it has kept. Another repository may see other chunks there.
	expanded map[storage.Address]bool
	// lacksOwn says that it has met a version which is obliterated here, but perhaps not in an origin.
	lacksOwn bool
	// damage is the first thing that kept its branches and refs from being read in full.
	damage error
	// kept, if not nil, hears of each record when it is first kept.
	kept func(revision.Part, packstore.Record)
}

func (h Host) newMarker(id storage.ID, survey *packstore.Survey, report progress.Func) *marker {
	m := &marker{Repository: &Repository{Store: h.partition(id, false), id: id, host: h}, survey: survey, pins: map[storage.Address]bool{}, expanded: map[storage.Address]bool{}}
	m.walk = reach.Walk{Store: m.Store, Progress: report, Failed: reach.IgnoreDamage}
	m.walk.Content = func(ctx context.Context, _ storage.Hash, part revision.Part) error { return m.keep(ctx, part) }
	m.walk.Revision = func(ctx context.Context, state *revision.Revision) error {
		pins, err := state.Pins(ctx)
		for _, pin := range pins {
			m.pins[pin] = true
		}
		return cmp.Or(err, m.keep(ctx, revision.Part{Address: storage.Address{Hash: state.Signature, Context: wholeContext}}))
	}
	return m
}

// keep keeps some content. An origin's mark of a whole revision vouches for the origin's own copies,
// so it keeps all of those too, and no more such marks once it has let one go.
func (m *marker) keep(ctx context.Context, part revision.Part) error {
	holders := []storage.ID{m.id}
	if origins := m.host.Forks.origins(m.id); len(origins) > 0 && (part.Context != wholeContext || !m.lacksOwn) {
		if errors.Is(storage.Require(ctx, m, part.Address), storage.ErrObliterated) {
			m.lacksOwn = true
			return nil
		}
		for _, o := range origins {
			if o.shows(ctx, m.host.Fragments, part.Address) == storage.Present {
				holders = append(holders, o.id)
			}
		}
	}
	isList := false
	for _, partition := range holders {
		if record, found := m.survey.Keep(packstore.Name{Partition: partition, Address: part.Address}, part.Previous); found && !record.IsErased {
			if isList = isList || record.Flags&storage.FlagList != 0; m.kept != nil && !record.IsKept {
				m.kept(part, record)
			}
		}
	}
	if !isList || m.expanded[part.Address] {
		return nil
	}
	list, err := m.Get(ctx, part.Address)
	defer func() { m.expanded[part.Address] = err == nil }()
	for _, piece := range list.Children() {
		err = cmp.Or(err, m.keep(ctx, revision.Part{Kind: part.Kind, Address: storage.Address{Hash: piece.Hash, Context: part.Context}}))
	}
	return err
}

// markPublished keeps what the branches and refs reach. A deleted repository has none.
func (m *marker) markPublished(ctx context.Context) error {
	m.walk.Failed = func(in storage.Hash, err error) error {
		m.damage = cmp.Or(m.damage, err)
		return reach.IgnoreDamage(in, err)
	}
	defer func() { m.walk.Failed = reach.IgnoreDamage }()
	snapshot, err := m.Snapshot(ctx)
	if errors.Is(err, remote.ErrNoRepository) {
		return nil
	} else if err != nil {
		return m.walk.Failed(storage.Hash{}, err)
	}
	if err := m.walk.Snapshot(ctx, snapshot); err != nil {
		return err
	}
	// A branch's stack is not checked when it is made, so a point that is missing is no damage.
	var points []storage.Hash
	for _, b := range snapshot.Branches {
		for _, point := range b.Stack() {
			points = append(points, point.Revision)
		}
	}
	m.walk.Failed, m.walk.Progress = reach.IgnoreDamage, nil
	return m.walk.History(ctx, points...)
}

// userValues returns the values of the keys that clients set as they like, which may be hashes of content.
func (m *marker) userValues(ctx context.Context) (map[storage.Hash]bool, error) {
	all := map[storage.Hash]bool{}
	return all, m.host.Keys.View(ctx, func(keys storage.KeyReader) error {
		for _, keyType := range []storage.KeyType{storage.KeyUntyped, storage.KeyInstance, storage.KeyResolve} {
			values, err := keys.List(m.id, keyType)
			if err != nil {
				return err
			}
			for _, value := range values {
				all[value] = true
			}
		}
		return nil
	})
}

// markStaying keeps what is needed by some records that stay although nothing published reaches
// them. They may well be incomplete.
func (m *marker) markStaying(ctx context.Context, records []packstore.Record) error {
	var tips []storage.Hash
	for _, record := range records {
		err := m.keep(ctx, revision.Part{Address: record.Address})
		if record.Flags&storage.FlagRevisionState != 0 {
			tips = append(tips, record.Hash)
		} else if err == nil && record.Context == priorContext && record.ContentSize == priorSize {
			var prior []storage.Hash
			prior, err = m.readPrior(ctx, record.Address)
			tips = append(tips, prior...)
		}
		if err := reach.IgnoreDamage(storage.Hash{}, err); err != nil {
			return err
		}
	}
	return m.walk.History(ctx, tips...)
}

func (m *marker) readPrior(ctx context.Context, address storage.Address) (tips []storage.Hash, err error) {
	note, err := m.Get(ctx, address)
	if err != nil || note.IsList() {
		return nil, err
	}
	value := storage.Hash(note.Data()[1:])
	if note.Data()[0] == priorMetadata {
		return m.walk.Description(ctx, value)
	}
	return []storage.Hash{value}, nil
}
