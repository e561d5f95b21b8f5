package lfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// LoreHost stands for a Lore remote in the settings of git-lfs. No name under .invalid resolves.
const LoreHost = "lore.invalid"

var (
	// remoteAddress matches "scheme://…", "helper::…" and "host:path", but not a drive letter.
	remoteAddress = regexp.MustCompile(`^[^/\\]{2,}:`)
	helperAddress = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*::`)
	loreAddress   = regexp.MustCompile(`^lores?:(:|//)|^ssh://` + regexp.QuoteMeta(LoreHost) + `[:/]`)
	driveInURL    = regexp.MustCompile(`^/[A-Za-z]:`)
)

// IsLore reports whether a URL in Git's settings leads to Lore, which is no LFS server.
func IsLore(address string) bool { return loreAddress.MatchString(address) }

// discover finds the LFS server as git-lfs does, but passes over remotes that can have none.
func (h *home) discover(ctx context.Context, op operation) (*origin, error) {
	own, err := h.Settings(ctx)
	if err != nil {
		return nil, err
	}
	if op == upload && h.url+h.remote == "" { // Those who clone a repository know nothing of its remotes.
		own = slices.DeleteFunc(own, func(s git.Setting) bool { return strings.HasPrefix(s.Key, "remote.") })
	}
	tracked, err := h.TrackedSettings(ctx, ".lfsconfig")
	if err != nil {
		return nil, err
	}
	remotes := []string{cmp.Or(h.url, h.remote)}
	if remotes[0] == "" {
		first := DefaultRemote(ctx, h.Repository, own)
		remotes = append([]string{first}, slices.DeleteFunc(own.Remotes(), func(name string) bool { return name == first })...)
	}
	for _, remote := range remotes {
		found := endpoint{operation: op, settings: own, repository: h.Repository}
		if h.url != "" || remote == h.remote || slices.Contains(own.Remotes(), remote) {
			urls := slices.DeleteFunc(own.RemoteURLs(remote, op == upload), IsLore)
			found.gitURL = cmp.Or(urls...)
		}
		if h.url != "" {
			remote = "origin" // As it would be in a clone.
		}
		keys := []string{"lfs.url", "remote." + remote + ".lfsurl"}
		if op == upload {
			keys = []string{"lfs.pushurl", keys[0], "remote." + remote + ".lfspushurl", keys[1]}
		}
		for _, key := range keys {
			if found.address = own.Get(key); found.address == "" || IsLore(found.address) {
				found.address = tracked.Get(key)
				found.isTracked = found.address != ""
			}
			if found.address != "" {
				found.address = own.RewriteURL(found.address, op == upload)
				break
			}
		}
		if origin, err := h.originAt(ctx, found); err != nil || !origin.isNone() {
			return origin, err
		}
	}
	return &origin{}, nil
}

// DefaultRemote returns the remote from which git-lfs fills the working tree. It may not exist.
func DefaultRemote(ctx context.Context, repository *git.Repository, settings git.Settings) string {
	if remotes := settings.Remotes(); len(remotes) == 1 {
		return remotes[0]
	}
	head, _ := repository.Head(ctx) // Without one there is no upstream.
	return cmp.Or(settings.Get("branch."+strings.TrimPrefix(head.Target, git.BranchPrefix)+".remote"), settings.Get("remote.lfsdefault"), "origin")
}

func (h *home) originAt(ctx context.Context, e endpoint) (*origin, error) {
	address := cmp.Or(e.address, e.gitURL)
	if address == "" || IsLore(address) || helperAddress.MatchString(address) {
		return &origin{}, nil
	}
	base := h.CommonDir()
	if !h.Bare {
		base = filepath.Dir(base)
	}
	if path, ok := localPath(address, base); ok {
		other, err := openRepository(ctx, path)
		if errors.Is(err, git.ErrNoRepository) { // A bundle, or a repository that has gone, has no content.
			return &origin{}, nil
		} else if err != nil {
			return nil, err
		}
		store, err := StoreOf(ctx, other)
		return &origin{store: store}, err
	}
	if ok, err := e.parse(); err != nil {
		return nil, fmt.Errorf("%w: %w; correct the remote's URL or lfs.url", ErrServer, err)
	} else if !ok {
		return &origin{}, nil
	}
	return &origin{server: newServer(e)}, nil
}

// localPath returns the path that an address means, unless it is on another machine.
func localPath(address, base string) (path string, ok bool) {
	if rest, isURL := strings.CutPrefix(address, "file://"); isURL {
		if path, err := url.PathUnescape(rest); err == nil {
			rest = path
		}
		if rest = strings.TrimPrefix(rest, "localhost"); driveInURL.MatchString(rest) {
			rest = rest[1:]
		}
		return filepath.FromSlash(rest), true
	}
	if path = address; base != "" && !filepath.IsAbs(path) {
		path = filepath.Join(base, path)
	}
	_, err := os.Stat(path)
	return path, err == nil || !remoteAddress.MatchString(address)
}

func openRepository(ctx context.Context, path string) (*git.Repository, error) {
	if filepath.Base(path) == ".git" {
		path = filepath.Dir(path)
	}
	r, err := git.Open(ctx, path)
	if errors.Is(err, git.ErrNoRepository) {
		return git.Open(ctx, path+".git")
	}
	return r, err
}
