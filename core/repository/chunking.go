package repository

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/lorebridge/lorebridge/core/chunking"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// chunkingFile, at the top of the working tree, holds a chunking.Policy. It is
// versioned, so that all clones give equal files equal hashes.
const (
	chunkingFile    = ".lorechunking"
	maxChunkingFile = 1 << 20
)

// chunkingPolicy returns how new versions of files are cut, and what of that cannot be used.
// No problem is a failure, since any cut gives the same bytes back.
func (r *Repository) chunkingPolicy(ctx context.Context) (chunking.Policy, []error) {
	data, err := r.readChunkingFile(ctx)
	if err != nil {
		return chunking.Policy{}, []error{fmt.Errorf("%s is not used: %w", chunkingFile, err)}
	}
	return chunking.ParsePolicy(chunkingFile, data)
}

// chunkingOnDemand returns the policy for those who may not need it, and leave its problems to a commit.
func (r *Repository) chunkingOnDemand() func(ctx context.Context, path string) storage.Chunking {
	var (
		reading sync.Once
		policy  chunking.Policy
	)
	return func(ctx context.Context, path string) storage.Chunking {
		reading.Do(func() { policy, _ = r.chunkingPolicy(ctx) })
		return policy.For(path)
	}
}

// readChunkingFile takes the file from disk, or from the revision if the view leaves it out.
func (r *Repository) readChunkingFile(ctx context.Context) ([]byte, error) {
	unfit := errors.New("it must be a regular file of at most 1 MiB")
	switch info, err := os.Lstat(r.disk.Abs(chunkingFile)); {
	case err == nil && info.Mode().IsRegular() && info.Size() <= maxChunkingFile:
		return os.ReadFile(r.disk.Abs(chunkingFile))
	case err == nil:
		return nil, unfit
	case !errors.Is(err, fs.ErrNotExist):
		return nil, err
	case !r.here.Extent.filter().Excludes(chunkingFile, false):
		return nil, nil
	}
	tree, err := r.tree(ctx, r.base())
	if err != nil {
		return nil, err
	}
	switch node, err := tree.Find(ctx, chunkingFile); {
	case err != nil || !node.Exists():
		return nil, err
	case node.Type != revision.File || revision.KindOf(node.Address.Context) != revision.PlainFile || node.Size > maxChunkingFile:
		return nil, unfit
	default:
		return storage.ReadAll(ctx, r.store, node.Address, maxChunkingFile)
	}
}
