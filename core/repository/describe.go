package repository

import (
	"context"
	"errors"

	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Description says what a repository is.
type Description struct {
	ID storage.ID
	// Remote is empty if there is none.
	Remote string
	// Metadata has the keys of package remote.
	Metadata metadata.Metadata
}

// Describe goes by the remote if that can be asked, and otherwise by what was last seen there.
func (r *Repository) Describe(ctx context.Context) (Description, error) {
	m, err := r.Metadata(ctx, Subject{Kind: OfRepository})
	return Description{r.state.ID, r.config.Remote, m}, err
}

// DescribeRemote is Describe for a location, and needs no working tree.
func DescribeRemote(ctx context.Context, location string, options Options) (d Description, err error) {
	if d.Remote, err = connect.Absolute(location); err != nil {
		return d, err
	}
	source, err := (&uplink{r: &Repository{options: options}}).open(ctx, d.Remote)
	if err != nil {
		return d, err
	}
	snapshot, err := source.Snapshot(ctx)
	if err == nil {
		d.ID, d.Metadata = snapshot.ID, snapshot.Metadata
	}
	return d, errors.Join(err, source.Close())
}
