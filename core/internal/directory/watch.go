package directory

import (
	"context"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
	"github.com/lorebridge/lorebridge/core/remote"
)

// Watch is packstore's Watch for a repository that this package returned. The result
// waits until all that was put has been told of.
func Watch(r remote.Remote, watch func(packstore.Appended)) (drain func(context.Context) error) {
	d := r.(directory)
	d.packs.Watch(watch)
	return d.Drain
}
