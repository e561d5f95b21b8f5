package gitlfs

import (
	"context"
	"path/filepath"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/disk"
)

// pushLock is in a directory that only git-lfs makes.
func pushLock(local *git.Repository) string {
	return filepath.Join(local.CommonDir(), "lfs", "lore-push.lock")
}

// AnnouncePush tells the adapter that the remote helper waits for the pre-push hook. The helper
// checks the content of what it pushes, so the adapter need not publish each object by itself.
func AnnouncePush(ctx context.Context, local *git.Repository) disk.Unlock {
	if unlock, err := disk.LockShared(ctx, pushLock(local)); err == nil {
		return unlock
	}
	return func() {}
}

func isPushAnnounced(local *git.Repository) bool {
	unlock, err := disk.TryLock(pushLock(local))
	if unlock != nil {
		unlock()
	}
	return unlock == nil && err == nil
}
