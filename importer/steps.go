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

// Copy is Push with the rules of Import: it replaces a symbolic ref rather than move the ref
// that it follows, and lets a branch hold any object.
func Copy(ctx context.Context, source *git.Repository, dest *bridge.Repository, updates []Update, options PushOptions) (bridge.Summary, error) {
	options.exact = true
	return Push(ctx, source, dest, updates, options)
}
