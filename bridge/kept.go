package bridge

import (
	"context"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
)

// KeptPrefix starts the names under which a mirror keeps the tips that it overwrites or deletes.
// They belong to the repository that has them, and are not expected in its copies.
const KeptPrefix = "refs/lore-kept/"

// IsKept reports whether a ref is a kept tip.
func IsKept(name string) bool { return strings.HasPrefix(name, KeptPrefix) }

// KeptName returns the name under which one value of a ref is kept.
func KeptName(name string, id git.ID) string {
	return KeptPrefix + strings.TrimPrefix(name, "refs/") + "/" + id.String()
}

// Keep gives some of the repository's refs their kept names as well. It fails as Publish does.
func (r *Repository) Keep(ctx context.Context, refs []Ref) error {
	changes := make([]Change, len(refs))
	for i, ref := range refs {
		chain, err := r.tagChain(ctx, ref.Name, ref.Peeled)
		if err != nil {
			return err
		}
		ref.Name = KeptName(ref.Name, ref.ID)
		changes[i].Ref, changes[i].Tags = ref, chain
	}
	return r.Publish(ctx, changes)
}
