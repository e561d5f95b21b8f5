package bridge

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/connect"
	"github.com/lorebridge/lorebridge/core/disk"
	"github.com/lorebridge/lorebridge/core/progress"
	"github.com/lorebridge/lorebridge/core/storage"
)

// gitURL matches "scheme://…", "helper::…" and "host:path", but not a drive letter.
var gitURL = regexp.MustCompile(`^[^/\\]{2,}:`)

// IsURL reports whether OpenSource would have Git fetch a source from elsewhere.
func IsURL(source string) bool {
	_, err := os.Stat(source)
	return err != nil && gitURL.MatchString(source) && !strings.HasPrefix(source, "file://")
}

// OpenSource opens a Git repository for reading: a bare one, a working tree, a
// bundle or a URL. The last two are read through a copy in the cache, and Git's
// progress in making it goes to log, if not nil. Call release when done.
func OpenSource(ctx context.Context, source string, report progress.Func) (r *git.Repository, release func(), err error) {
	path := source
	if strings.HasPrefix(source, "file://") {
		if path, err = connect.Absolute(source); err != nil {
			return nil, nil, err
		}
	}
	info, err := os.Stat(path)
	switch {
	case IsURL(source):
		return openCopy(ctx, source, report, true)
	case err != nil:
		if r, err := git.Open(ctx, path+".git"); err == nil {
			return r, func() {}, nil
		}
	case !info.IsDir() && filepath.Base(path) == ".git":
		path = strings.TrimSuffix(path, ".git") + "."
	case !info.IsDir():
		return openBundle(ctx, path, report)
	}
	if r, err = git.Open(ctx, path); errors.Is(err, git.ErrNoRepository) {
		err = fmt.Errorf("%w; give a bare repository, the top of a working tree, a bundle or a URL", err)
	}
	return r, func() {}, err
}

func openBundle(ctx context.Context, path string, report progress.Func) (r *git.Repository, release func(), err error) {
	hasHead, err := git.CheckBundle(path)
	if err != nil {
		return nil, nil, err
	}
	if path, err = disk.Abs(path); err != nil {
		return nil, nil, err
	}
	if r, release, err = openCopy(ctx, path, report, false); err == nil {
		r.Headless = !hasHead
	}
	return r, release, err
}

// openCopy keeps the copy of a URL, so that the next run fetches only what is new.
func openCopy(ctx context.Context, url string, report progress.Func, keep bool) (*git.Repository, func(), error) {
	folder, err := CacheFolder(sourceCache)
	if err != nil {
		return nil, nil, err
	}
	dir := filepath.Join(folder, storage.Sum([]byte(git.Redact(url))).String()[:32])
	unlock, err := disk.Lock(ctx, dir+".lock")
	if err != nil {
		return nil, nil, err
	}
	release := func() {
		if !keep {
			_ = os.RemoveAll(dir)
		}
		unlock()
	}
	r, err := git.Mirror(ctx, url, dir, report)
	if err != nil {
		release()
		return nil, nil, fmt.Errorf("cannot read %s: %w", git.Redact(url), err)
	}
	return r, release, nil
}
