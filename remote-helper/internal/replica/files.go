package replica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
)

const unbornHead = "ref: refs/unborn/HEAD\n"

// settings overrides whatever the server's user has set for Git. Any id may be asked for,
// as a partial clone does later, and as a client does whose listing is a moment old.
const settings = `[core]
	bare = true
	bigFileThreshold = 64m
[fetch]
	fsckObjects = false
[repack]
	writeBitmaps = false
[uploadpack]
	allowAnySHA1InWant = true
	allowFilter = true
	allowRefInWant = false
	allowSidebandAll = false
	keepAlive = 5
`

func (r *Replica) gitDir() string  { return filepath.Join(r.dir, "v1.git") }
func packDir(gitDir string) string { return filepath.Join(gitDir, "objects", "pack") }

// create replaces a directory with an empty repository. "git init" might choose another
// way to store refs.
func create(ctx context.Context, dir string, format git.Format) (*git.Repository, error) {
	config := settings
	if format != git.SHA1 {
		config += fmt.Sprintf("[core]\n\trepositoryFormatVersion = 1\n[extensions]\n\tobjectFormat = %s\n", format)
	}
	err := errors.Join(os.RemoveAll(dir), os.MkdirAll(packDir(dir), 0o700), os.Mkdir(filepath.Join(dir, "refs"), 0o700),
		writeQuickly(filepath.Join(dir, "config"), []byte(config)), writeQuickly(filepath.Join(dir, git.Head), []byte(unbornHead)))
	if err != nil {
		return nil, err
	}
	return git.Open(ctx, dir)
}

func writeQuickly(path string, content []byte) error { return os.WriteFile(path, content, 0o600) }

func writeDurably(path string, content []byte) error {
	return disk.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

func (r *Replica) packFiles(pattern string) []string { return matching(packDir(r.gitDir()), pattern) }

// matching is filepath.Glob for a directory whose own name may look like a pattern.
func matching(dir, pattern string) (paths []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if matches, _ := filepath.Match(pattern, entry.Name()); matches {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	return paths
}
