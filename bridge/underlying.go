package bridge

import "github.com/lorebridge/lorebridge/core/remote"

// Underlying returns the repository as Lore sees it, and its state at the last Reload. Unlike r,
// the remote is safe for concurrent use.
func (r *Repository) Underlying() (remote.Remote, *remote.Snapshot) { return r.remote, r.snapshot }
