package remotehelper

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/remote-helper/internal/gitlfs"
)

// serverLine matches the lines of .lfsconfig that name one server for every remote.
const serverLine = `(^|])[[:space:]]*(push)?url[[:space:]]*=`

// setUpLFS runs before Git's first checkout and before its pre-push hook.
func (s *session) setUpLFS(ctx context.Context) {
	setup := s.lfsSetup(ctx)
	if setup == nil {
		return
	}
	if !slices.Contains(setup.settings.Remotes(), s.Remote) {
		if !s.pushing || !setup.mayRunHook() {
			return
		}
		setup.visitor = s.Remote
	}
	// Git runs a helper at the top of the working tree, except to clone.
	if info, err := os.Stat(".git"); err == nil && (!info.IsDir() || !s.isClone()) {
		text, _ := os.ReadFile(".lfsconfig")
		setup.hasTrackedServer = setup.hasTrackedServer || len(text) > 0 && regexp.MustCompile("(?im)"+serverLine).Match(text)
	}
	if s.applyLFS(ctx, setup); s.pushing {
		s.endLFSPush = gitlfs.AnnouncePush(ctx, s.local)
	}
}

// tidyLFS takes back what a push needed. Git would list the settings for a URL as a remote.
func (s *session) tidyLFS(ctx context.Context) {
	if s.endLFSPush == nil {
		return
	}
	s.endLFSPush()
	if ctx = context.WithoutCancel(ctx); strings.Contains(s.Remote, ":") {
		if setup := s.lfsSetup(ctx); setup != nil {
			s.applyLFS(ctx, setup)
		}
	}
}

// fetchLFS runs a fetch, and sees to it that a checkout of what arrives finds its content.
// The sink is the repository's store if git-lfs would look elsewhere than in Lore, and else nil.
func (s *session) fetchLFS(ctx context.Context, refs []bridge.Ref, fetch func(lfs.Sink) error) error {
	var setup *lfsSetup
	if len(refs) > 0 && hasGitLFS() {
		if uses, _ := s.lore.UsesLFS(ctx); uses { // The fetch itself reports any damage.
			setup = s.lfsSetup(ctx)
		}
	}
	if setup == nil {
		return fetch(nil)
	}
	var sink lfs.Sink
	if !s.cloning && setup.checksOutFromElsewhere(ctx, s.Remote) {
		store, err := lfs.StoreOf(ctx, s.local)
		if err != nil {
			return err
		}
		sink = store
	}
	if err := fetch(sink); err != nil || setup.hasTrackedServer {
		return err
	}
	tips := make([]git.ID, len(refs))
	for i, ref := range refs {
		tips[i] = ref.ID
	}
	// In a partial clone Git fails if there is such a file, as it lacks the text.
	if found, err := s.local.ChangesLines(ctx, tips, ".lfsconfig", serverLine); found || err != nil {
		setup.hasTrackedServer = true
		s.applyLFS(ctx, setup)
	}
	return nil
}

func hasGitLFS() bool {
	_, err := exec.LookPath("git-lfs")
	return err == nil
}

// lfsSetup returns nil if there is nothing to set up.
func (s *session) lfsSetup(ctx context.Context) *lfsSetup {
	if s.local == nil || !hasGitLFS() {
		return nil
	}
	setup, _ := loadLFSSetup(ctx, s.local) // With settings that it cannot read, Git would not have come this far.
	return setup
}

func (s *session) applyLFS(ctx context.Context, setup *lfsSetup) {
	if err := setup.apply(ctx); err != nil && ctx.Err() == nil {
		s.warn("git-lfs may not reach Lore, since the repository's settings cannot be changed: %v", err)
	}
}
