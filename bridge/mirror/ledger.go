package mirror

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	recordPrefix  = "git-mirror-"
	leasePrefix   = "git-lease-"
	cutoverKey    = "git-cutover"
	maxRecordSize = 1 << 30
)

// errOvertaken says that what a decision rested on has changed.
var errOvertaken = errors.New("another runner has worked on this pair meanwhile")

// ledger is the record and lease of a pair, and the cutover, in a repository's metadata. Server
// hooks do not hear of changes to it. It is not safe for concurrent use.
type ledger struct {
	remote remote.Remote
	suffix string

	// These are as last read or written.
	address storage.Address
	stored  []byte
	lease   string
	// cutOver is zero while Git is the source.
	cutOver time.Time
}

// readLedger returns a pair's record as of a snapshot.
func readLedger(ctx context.Context, r remote.Remote, snapshot *remote.Snapshot, identity string) (*ledger, record, error) {
	m := snapshot.Metadata
	// A clone that is pushed to a new remote takes the metadata along, but not all the refs.
	key := fmt.Appendf(nil, "%d %s", m.Number(remote.KeyCreated), identity)
	l := &ledger{remote: r, suffix: storage.Sum(key).String()[:16], cutOver: cutoverIn(m)}
	l.address, l.lease = m.Address(recordPrefix+l.suffix), m.Text(leasePrefix+l.suffix)
	if !l.isNew() {
		own, err := loadRecord(ctx, r, m, recordPrefix+l.suffix)
		l.stored = own.encode()
		return l, own, err
	}
	own := record{identity: identity, refs: map[string]agreement{}}
	l.stored = own.encode()
	return l, own, nil
}

func cutoverIn(m metadata.Metadata) time.Time {
	if !m.Has(cutoverKey) {
		return time.Time{}
	}
	return time.Unix(int64(m.Number(cutoverKey)), 0).UTC()
}

func loadRecord(ctx context.Context, store storage.Immutable, m metadata.Metadata, key string) (r record, err error) {
	data, err := storage.ReadAll(ctx, store, m.Address(key), maxRecordSize)
	if err == nil {
		r, err = decodeRecord(data)
	}
	if err != nil {
		return r, fmt.Errorf("reading the repository's metadata key %s: %w", key, err)
	}
	return r, nil
}

func (l *ledger) isNew() bool { return l.address == storage.Address{} }

// write sets the lease, which may be empty, and the record unless that is nil. It fails with
// errOvertaken if someone else has changed either, or the cutover before the lease was taken.
func (l *ledger) write(ctx context.Context, r *record, lease string) (err error) {
	address, stored := l.address, l.stored
	if r != nil {
		stored = r.encode()
	}
	if !bytes.Equal(stored, l.stored) {
		if address.Hash, err = storage.WriteBytes(ctx, l.remote, stored, storage.WriteOptions{Previous: l.address}); err != nil {
			return err
		}
	} else if lease == l.lease {
		return nil
	}
	recordKey, leaseKey := recordPrefix+l.suffix, leasePrefix+l.suffix
	err = l.update(ctx, func(m metadata.Metadata) (metadata.Metadata, error) {
		switch {
		case m.Address(recordKey) == address && m.Text(leaseKey) == lease:
			return m, nil // An earlier try got through, though its answer did not.
		case !l.isCurrent(m) || l.lease == "" && !cutoverIn(m).Equal(l.cutOver):
			return nil, errOvertaken
		case address != l.address:
			m = m.With(metadata.Address(recordKey, address))
		}
		if lease == "" {
			return m.Without(leaseKey), nil
		}
		return m.With(metadata.Text(leaseKey, lease)), nil
	})
	if err == nil {
		l.address, l.stored, l.lease = address, stored, lease
	}
	return err
}

// setCutover stores the time of the cutover, or removes it for zero. It fails with errOvertaken
// if anything in the ledger has changed.
func (l *ledger) setCutover(ctx context.Context, when time.Time) error {
	return l.update(ctx, func(m metadata.Metadata) (metadata.Metadata, error) {
		switch now := cutoverIn(m); {
		case now.Equal(when):
			return m, nil
		case !now.Equal(l.cutOver) || !l.isCurrent(m):
			return nil, errOvertaken
		case when.IsZero():
			return m.Without(cutoverKey), nil
		}
		return m.With(metadata.Number(cutoverKey, uint64(when.Unix()))), nil
	})
}

func (l *ledger) isCurrent(m metadata.Metadata) bool {
	return m.Address(recordPrefix+l.suffix) == l.address && m.Text(leasePrefix+l.suffix) == l.lease
}

// update changes the newest metadata, again if someone else was quicker.
func (l *ledger) update(ctx context.Context, change func(metadata.Metadata) (metadata.Metadata, error)) error {
	for conflicts := 1; ; conflicts++ {
		snapshot, err := remote.SnapshotOf(ctx, l.remote, remote.Choice{})
		if err != nil {
			return err
		}
		m, err := change(snapshot.Metadata)
		if err != nil || bytes.Equal(m.Encode(), snapshot.Metadata.Encode()) {
			return err
		}
		hash, err := m.Store(ctx, l.remote)
		if err != nil {
			return err
		}
		err = l.remote.Update(ctx, remote.Update{Metadata: remote.Swap{Old: snapshot.MetadataHash, New: hash}})
		if !errors.Is(err, remote.ErrConflict) || conflicts == bridge.MaxConflicts {
			return err
		}
		time.Sleep(rand.N(time.Duration(conflicts) * time.Millisecond))
	}
}
