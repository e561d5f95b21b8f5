package lazystore

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/packstore"
)

// Share lets other processes read all that was fetched here, which they otherwise can after
// Close, and takes up the generations that they have begun since Open. It is not for a rehearsal.
func (s *Store) Share(ctx context.Context) error {
	for _, part := range s.parts() {
		if err := in(part).Flush(ctx); err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, path := range cachePaths(s.dir) {
		if !slices.ContainsFunc(s.older, func(part *packstore.Store) bool { return part.Dir() == path }) {
			cache, err := packstore.Open(ctx, path)
			if err != nil {
				return err
			}
			s.older = append(slices.Clip(s.older), cache)
		}
	}
	return nil
}
