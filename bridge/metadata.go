package bridge

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
)

// MaxConflicts is how often a publication starts over because of others' changes.
const MaxConflicts = 200

// changeMetadata changes the repository's newest metadata, again if someone else was quicker.
// It takes up no one else's refs.
func (r *Repository) changeMetadata(ctx context.Context, change func(metadata.Metadata) (metadata.Metadata, error)) (err error) {
	current := r.snapshot
	for conflicts := 1; ; conflicts++ {
		next := *current
		if next.Metadata, err = change(current.Metadata); err != nil {
			return err
		}
		next.MetadataHash, err = next.Metadata.Store(ctx, r.remote)
		if err == nil && next.MetadataHash != current.MetadataHash {
			err = r.remote.Update(ctx, remote.Update{Metadata: remote.Swap{Old: current.MetadataHash, New: next.MetadataHash}})
		}
		if err == nil {
			// A later Publish must still notice what others did to the refs.
			if r.useLFSState(next.Metadata); current == r.snapshot {
				r.snapshot = &next
			}
			return nil
		}
		if !errors.Is(err, remote.ErrConflict) || conflicts > MaxConflicts {
			return err
		}
		time.Sleep(rand.N(time.Duration(conflicts) * time.Millisecond))
		if current, err = r.remote.Snapshot(ctx); err != nil {
			return err
		}
	}
}
