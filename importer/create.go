package importer

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
)

// Create makes the empty Lore repository that Import would make for some refs and HEAD, or
// opens the one that another process has just made.
func Create(ctx context.Context, dest string, refs map[string]git.Ref, options bridge.Options) (*bridge.Repository, error) {
	return create(ctx, dest, refs, options)
}
