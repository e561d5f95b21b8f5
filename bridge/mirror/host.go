package mirror

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
)

// listingPatience keeps a connection that has gone silent from stopping a mirror for good.
const listingPatience = 5 * time.Minute

// host is the Git side of a pair.
type host struct {
	// location is a URL or an absolute path, and may hold a password.
	location string
	// identity is the same for the usual spellings of one location, and holds no secret.
	identity string
	// local is nil for a URL.
	local *git.Repository
}

func findHost(ctx context.Context, location string) (host, error) {
	if bridge.IsURL(location) {
		return host{location: location, identity: identifyURL(location)}, nil
	}
	if info, err := os.Stat(location); err == nil && !info.IsDir() && filepath.Base(location) != ".git" {
		return host{}, fmt.Errorf("%w at %s, which is a file; `lore git import` takes a bundle", git.ErrNoRepository, location)
	}
	local, release, err := bridge.OpenSource(ctx, location, nil)
	if errors.Is(err, git.ErrNoRepository) {
		return host{}, fmt.Errorf("%w at %s; give a bare repository, the top of a working tree or a URL, or make one with `git init --bare`",
			git.ErrNoRepository, location)
	} else if err != nil {
		return host{}, err
	}
	release()
	if local.Shallow {
		return host{}, fmt.Errorf("%s is shallow; mirror the repository that it was cloned from, or run `git fetch --unshallow` there", location)
	}
	return host{local.Dir, local.CommonDir(), local}, nil
}

var (
	schemeURL = regexp.MustCompile(`^(?:\w+::)?[\w+.-]+://(?:[^/]*@)?([^/?#]*?)(?::(?:22|80|443|9418))?(/[^?#]*)?(?:[?#].*)?$`)
	scpURL    = regexp.MustCompile(`^(?:([^/@]*)@)?(\[[^\]]*\]|[^:]*):(.*)$`)
)

// identifyURL drops what does not tell repositories apart: the scheme, the user, a standard
// port, the query and a final ".git".
func identifyURL(url string) string {
	server, path := "", url
	if match := schemeURL.FindStringSubmatch(url); match != nil {
		server, path = match[1], match[2]
	} else if match := scpURL.FindStringSubmatch(url); match != nil {
		user := match[1]
		if server, path = match[2], match[3]; user != "" && user != "git" && !strings.HasPrefix(path, "/") {
			path = "~" + user + "/" + path // It is below that user's home.
		}
	}
	return strings.ToLower(server) + "/" + strings.TrimSuffix(strings.Trim(path, "/"), ".git")
}

// list returns the refs by name, with HEAD as far as it is known.
func (h host) list(ctx context.Context) (map[string]git.Ref, error) {
	if h.local != nil {
		// Git cannot even be started in a directory that is gone.
		if _, err := os.Stat(filepath.Join(h.local.Dir, git.Head)); err != nil {
			return nil, fmt.Errorf("%w at %s any more", git.ErrNoRepository, h.location)
		}
		refs, err := h.local.RefsAndHead(ctx)
		return byName(refs), err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, listingPatience, errors.New("it does not answer"))
	defer cancel()
	refs, err := git.ListRemote(ctx, h.location)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", git.Redact(h.location), err)
	}
	return refs, nil
}

func byName(refs []git.Ref) map[string]git.Ref {
	named := make(map[string]git.Ref, len(refs))
	for _, ref := range refs {
		named[ref.Name] = ref
	}
	return named
}

// ownedPrefixes are where hosts, and Git itself, keep refs that are not for others to push.
var ownedPrefixes = []string{
	"refs/pull/", "refs/pull-requests/", "refs/merge-requests/", "refs/keep-around/", "refs/pipelines/", "refs/environments/",
	"refs/changes/", "refs/for/", "refs/cache-automerge/",
	"refs/remotes/", "refs/stash/", "refs/prefetch/", "refs/bisect/", "refs/rewritten/", "refs/worktree/",
}

// isHostOwned reports whether a ref only ever goes from Git to Lore.
func isHostOwned(name string) bool {
	for _, prefix := range ownedPrefixes {
		if strings.HasPrefix(name+"/", prefix) {
			return true
		}
	}
	return false
}

// isTrialMerge reports whether a ref is one that the host makes anew whenever its base moves.
func isTrialMerge(name string) bool {
	return isHostOwned(name) && !strings.HasPrefix(name, "refs/remotes/") && strings.HasSuffix(name, "/merge")
}
