package bridge

import "github.com/lorebridge/lorebridge/bridge/lfs"

// TakeLFS makes the next SaveLFS also publish what AddLFS stored through another opening of
// the same repository, which must be past a Checkpoint and not in use.
func (r *Repository) TakeLFS(other *Repository) {
	for oid, address := range other.unsaved.stored {
		r.noteLFS(lfs.Pointer{OID: oid}, address)
	}
}
