package git

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/disk"
)

// Git makes a repository in many steps, with temporary files that differ between its
// versions. So it works in a directory with this prefix, from which the parts are moved up.
const unfinishedPrefix = "unfinished-repository-"

// repositoryParts ends with the one that makes Git take a directory for a repository.
var repositoryParts = []string{"config", "objects", "refs", "reftable", "HEAD"}

func isUnfinished(entry fs.DirEntry) bool { return strings.HasPrefix(entry.Name(), unfinishedPrefix) }

// CanInit reports whether path does not exist, is an empty directory, or holds only
// what an interrupted Init leaves.
func CanInit(path string) bool {
	entries, err := os.ReadDir(path)
	interrupted := slices.ContainsFunc(entries, isUnfinished)
	isForeign := func(entry fs.DirEntry) bool {
		isLeftover := isUnfinished(entry) || interrupted && slices.Contains(repositoryParts, entry.Name())
		return !isLeftover && entry.Name() != "lost+found"
	}
	return (err == nil || errors.Is(err, fs.ErrNotExist)) && !slices.ContainsFunc(entries, isForeign)
}

// Init makes a bare repository at a path for which CanInit holds.
func Init(ctx context.Context, path string, format Format) (*Repository, error) {
	path, err := disk.Abs(path)
	if err == nil {
		err = os.MkdirAll(path, 0o777)
	}
	if err != nil {
		return nil, err
	}
	unfinished, err := os.MkdirTemp(path, unfinishedPrefix)
	if err != nil {
		return nil, err
	}
	run := runner{env: unscopedEnvironment()}
	if _, err := run.output(ctx, nil, "init", "--quiet", "--bare", "--template=", "--object-format="+string(format), "--", unfinished); err != nil {
		return nil, err
	}
	for _, part := range repositoryParts {
		// A directory that exists is from an earlier attempt, and as good as this one's.
		err := os.Rename(filepath.Join(unfinished, part), filepath.Join(path, part))
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
	}
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		if isUnfinished(entry) {
			_ = os.RemoveAll(filepath.Join(path, entry.Name())) // Git ignores one that stays.
		}
	}
	return Open(ctx, path)
}
