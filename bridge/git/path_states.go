package git

import (
	"context"
	"slices"
	"strings"
)

// Intended returns those of the index's files that "git add -N" put there, without content.
func (r *Repository) Intended(ctx context.Context, indexed []File) (paths []string, err error) {
	empty := r.Format.NewHasher(Blob, 0).ID()
	if !slices.ContainsFunc(indexed, func(file File) bool { return file.ID == empty }) {
		return nil, nil
	}
	out, err := r.output(ctx, nil, "-c", "core.fsmonitor=",
		"diff-index", "--cached", "--ita-invisible-in-index", "--name-only", "-z", r.Format.EmptyTree().String(), "--")
	if err != nil {
		return nil, err
	}
	isAdded := map[string]bool{}
	for _, path := range records(out) {
		isAdded[path] = true
	}
	for _, file := range indexed {
		if file.ID == empty && !isAdded[file.Path] {
			paths = append(paths, file.Path)
		}
	}
	return paths, nil
}

// HasLFSFilter reports whether the working tree's attributes give each of some paths to git-lfs.
func (r *Repository) HasLFSFilter(ctx context.Context, paths []string) (map[string]bool, error) {
	out, err := r.output(ctx, strings.NewReader(strings.Join(paths, "\x00")+"\x00"), "-c", "core.fsmonitor=", "check-attr", "-z", "--stdin", "filter")
	has := map[string]bool{}
	for words := strings.Split(out, "\x00"); len(words) >= 3; words = words[3:] {
		has[words[0]] = words[2] == "lfs"
	}
	return has, err
}
