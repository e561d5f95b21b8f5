package repository

import (
	"context"

	"github.com/lorebridge/lorebridge/core/remote"
)

// Subscribe visits the remote's events until the context ends; see remote.Remote. The visitor
// may use the repository.
func (r *Repository) Subscribe(ctx context.Context, visit func(remote.Event)) error {
	source, err := r.remote(ctx)
	if err != nil {
		return err
	}
	return source.Subscribe(ctx, visit)
}
