package git

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// hasPromises reports whether the repository may lack objects that a remote has promised.
func (r *Repository) hasPromises() bool {
	files, _ := os.ReadDir(filepath.Join(r.objectsDir, "pack"))
	return slices.ContainsFunc(files, func(file os.DirEntry) bool { return strings.HasSuffix(file.Name(), ".promisor") })
}

// objectsAlone returns a repository with the same objects, and no refs or remotes. Asked
// for an object that it lacks, a partial clone first reads all its trees, to see whether
// that was promised; this one just says no.
func (r *Repository) objectsAlone() (_ *Repository, remove func(), err error) {
	dir, err := os.MkdirTemp("", "lore-objects-")
	if err != nil {
		return nil, nil, err
	}
	remove = func() { _ = os.RemoveAll(dir) }
	config := fmt.Sprintf("[core]\nrepositoryFormatVersion = 1\nbare = true\n[extensions]\nobjectFormat = %s\n", r.Format)
	err = errors.Join(
		os.Mkdir(filepath.Join(dir, "refs"), 0o777),
		os.WriteFile(filepath.Join(dir, "HEAD"), []byte("ref: refs/heads/none\n"), 0o666),
		os.WriteFile(filepath.Join(dir, "config"), []byte(config), 0o666),
	)
	if err != nil {
		remove()
		return nil, nil, err
	}
	alone := *r
	alone.env = slices.Concat(unscopedEnvironment(), []string{"GIT_DIR=" + dir, "GIT_OBJECT_DIRECTORY=" + r.objectsDir}, exactReading)
	return &alone, remove, nil
}
