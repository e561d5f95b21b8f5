package connect

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/client"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Partitions connects to the storage of a server, whatever the path of its URL. The result
// is for package blobstore, through which others should use it.
func (o Options) Partitions(ctx context.Context, url string) (partitions *client.Partitions, err error) {
	_, err = o.attach(ctx, url, func(s *client.Server) (remote.Remote, error) {
		partitions = s.Partitions()
		return nil, nil
	})
	return partitions, err
}
