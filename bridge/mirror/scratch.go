package mirror

import (
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"time"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// orphanPatience bounds the wait for the push of a pass that was killed.
const orphanPatience = 5 * time.Second

func (m *Mirror) scratchFolder() string { return m.files + ".scratch" }

// newScratch makes a repository that has Git's objects, and lasts for the round. Each has a name
// of its own, since a process of a killed pass may still be at work in the last.
func (r *round) newScratch(ctx context.Context) (*git.Repository, error) {
	r.cleanups = append(r.cleanups, func() { _ = os.RemoveAll(r.scratchFolder()) })
	return r.objects.Borrow(ctx, filepath.Join(r.scratchFolder(), rand.Text()), r.gitTips())
}

func (r *round) gitTips() (tips []git.ID) {
	for name, ref := range r.gitRefs {
		if name != git.Head {
			tips = append(tips, ref.ID)
		}
	}
	return tips
}

// clearScratch removes what a killed pass left. It lets that pass's push end first, so that
// this one sees its result.
func (m *Mirror) clearScratch(ctx context.Context) error {
	left, _ := os.ReadDir(m.scratchFolder())
	for _, entry := range left {
		sender := git.Sender(filepath.Join(m.scratchFolder(), entry.Name()))
		for start := time.Now(); sender != 0 && isRunning(sender) && time.Since(start) < orphanPatience; {
			if err := sleep(ctx, 20*time.Millisecond); err != nil {
				return err
			}
		}
	}
	_ = os.RemoveAll(m.scratchFolder())
	return nil
}
