// Package gauge measures what writes add to a repository in a directory, record by record,
// so that the size of a long history can be told from pieces of it.
package gauge

import (
	"context"
	"math"
	"sync"

	"github.com/lorebridge/lorebridge/core/internal/directory"
	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Gauge is a repository that is only for measuring.
type Gauge struct {
	remote.Remote
	drain func(context.Context) error

	mu      sync.Mutex
	records []packstore.Appended
}

// Create makes one in a new directory, which the caller removes after Close.
func Create(ctx context.Context, dir string) (*Gauge, error) {
	created, err := directory.Create(ctx, dir, "", remote.NewRepository{})
	if err != nil {
		return nil, err
	}
	g := &Gauge{Remote: created}
	g.drain = directory.Watch(created, func(record packstore.Appended) {
		if record.Share == 0 {
			record.Fragment = storage.Fragment{} // Only that of a delta is needed.
		}
		g.mu.Lock()
		defer g.mu.Unlock()
		g.records = append(g.records, record)
	})
	return g, nil
}

// Reading is some records. It holds the payloads of the deltas among them.
type Reading struct{ records []packstore.Appended }

// Read waits for the writes so far, and returns what was stored since the last call.
func (g *Gauge) Read(ctx context.Context) (Reading, error) {
	err := g.drain(ctx)
	g.mu.Lock()
	defer g.mu.Unlock()
	reading := Reading{g.records}
	g.records = nil
	return reading, err
}

// WithoutFiles leaves out the content of files, but not the links that give it another file id.
func (r Reading) WithoutFiles() (rest Reading) {
	for _, record := range r.records {
		if record.Context.IsZero() || record.IsLink {
			rest.records = append(rest.records, record)
		}
	}
	return rest
}

// Rewritten returns the size of the payloads that were stored as deltas.
func (r Reading) Rewritten() (size int64) {
	for _, record := range r.records {
		size += int64(len(record.Fragment.Data()))
	}
	return size
}

// Bytes returns what the records take on average, if each delta is one of so many like it
// in a row. A real store ends a chain now and then with a whole copy, which all of them share.
func (r Reading) Bytes(inARow float64) (bytes float64) {
	for _, record := range r.records {
		bytes += float64(record.Size)
		if copies := math.Floor(inARow * record.Share); copies > 0 {
			bytes += float64(record.Saving()) * copies / inARow
		}
	}
	return bytes
}
