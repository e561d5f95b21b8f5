package mirror

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

const (
	recordPrefix  = "git-mirror-"
	leasePrefix   = "git-lease-"
	maxRecordSize = 1 << 30
)

// errOvertaken says that what a decision rested on has changed.
var errOvertaken = errors.New("another runner has worked on this pair meanwhile")

// ledger is the record and lease of a pair in a repository's metadata. Server hooks do not
// hear of changes to it. It is not safe for concurrent use.
type ledger struct {
	remote remote.Remote
	suffix string

	// These are as last read or written.
	address storage.Address
	stored  []byte
	lease   string
}

// readLedger returns a pair's record as of a snapshot. A Git repository that is new to a Lore
// repository that was cut over may be the old one by another name, so it starts as cut over.
func readLedger(ctx context.Context, r remote.Remote, snapshot *remote.Snapshot, identity string) (*ledger, record, error) {
	m := snapshot.Metadata
	// A clone that is pushed to a new remote takes the metadata along, but not all the refs.
	key := fmt.Appendf(nil, "%d %s", m.Number(remote.KeyCreated), identity)
	l := &ledger{remote: r, suffix: storage.Sum(key).String()[:16]}
	l.address, l.lease = m.Address(recordPrefix+l.suffix), m.Text(leasePrefix+l.suffix)
	if !l.isNew() {
		own, err := loadRecord(ctx, r, m, recordPrefix+l.suffix)
		l.stored = own.encode()
		return l, own, err
	}
	own := record{identity: identity, refs: map[string]agreement{}}
	for _, entry := range m {
		if strings.HasPrefix(entry.Key, recordPrefix) && entry.Type == metadata.TypeAddress {
			other, err := loadRecord(ctx, r, m, entry.Key)
			if err != nil {
				return nil, own, err
			} else if other.isCutOver() {
				own.cutOver = other.cutOver
			}
		}
	}
	l.stored = own.encode()
	return l, own, nil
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
// errOvertaken if someone else has changed either.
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
	for conflicts := 1; ; conflicts++ {
		if err = l.swap(ctx, address, lease); err == nil {
			l.address, l.stored, l.lease = address, stored, lease
		}
		if !errors.Is(err, remote.ErrConflict) || conflicts == bridge.MaxConflicts {
			return err
		}
		time.Sleep(rand.N(time.Duration(conflicts) * time.Millisecond))
	}
}

func (l *ledger) swap(ctx context.Context, address storage.Address, lease string) error {
	snapshot, err := l.remote.Snapshot(ctx)
	if err != nil {
		return err
	}
	m, recordKey, leaseKey := snapshot.Metadata, recordPrefix+l.suffix, leasePrefix+l.suffix
	switch {
	case m.Address(recordKey) == address && m.Text(leaseKey) == lease:
		return nil // An earlier try got through, though its answer did not.
	case m.Address(recordKey) != l.address || m.Text(leaseKey) != l.lease:
		return errOvertaken
	case address != l.address:
		m = m.With(metadata.Address(recordKey, address))
	}
	if m = m.Without(leaseKey); lease != "" {
		m = m.With(metadata.Text(leaseKey, lease))
	}
	hash, err := m.Store(ctx, l.remote)
	if err != nil {
		return err
	}
	return l.remote.Update(ctx, remote.Update{Metadata: remote.Swap{Old: snapshot.MetadataHash, New: hash}})
}
