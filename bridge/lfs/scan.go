package lfs

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// Scan returns the distinct pointers that some tips reach and some others do not,
// oldest first, each with one of its paths.
func Scan(ctx context.Context, repository *git.Repository, tips, except []git.ID) (files []File, err error) {
	seen := map[Pointer]bool{}
	err = repository.SmallBlobs(ctx, tips, except, MinPointerSize, MaxPointerSize, func(path string, blob []byte) {
		if p, ok := Parse(blob); ok && !seen[p] {
			seen[p] = true
			files = append(files, File{Pointer: p, Path: path})
		}
	})
	return files, err
}
