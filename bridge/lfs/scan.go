package lfs

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// minPointerSize is a little under the size of the shortest pointer.
const minPointerSize = 100

// Scan returns the distinct pointers that some tips reach and some others do not,
// oldest first, each with one of its paths.
func Scan(ctx context.Context, repository *git.Repository, tips, except []git.ID) (files []File, err error) {
	seen := map[Pointer]bool{}
	err = repository.SmallBlobs(ctx, tips, except, minPointerSize, MaxPointerSize, func(path string, blob []byte) {
		if p, ok := Parse(blob); ok && !seen[p] {
			seen[p] = true
			files = append(files, File{Pointer: p, Path: path})
		}
	})
	return files, err
}
