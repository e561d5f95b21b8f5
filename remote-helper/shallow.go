package remotehelper

import (
	"context"
	"net/url"
	"strconv"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
)

// cut returns where Git wants the history to end.
func (s *session) cut(ctx context.Context) (cut bridge.Cut, err error) {
	cut.Depth, cut.Relative = s.depth, s.isRelative
	if s.since != "" {
		if cut.Since, err = s.local.ParseDate(ctx, s.since); err != nil {
			return cut, err
		}
	}
	for _, name := range s.excluded {
		pair, err := s.lore.Lookup(ctx, name)
		if err != nil {
			return cut, err
		}
		cut.Not = append(cut.Not, pair.Revision)
	}
	return cut, nil
}

// keepTags makes the tags that followed the commits of a deepening. Unless a tip moved too, Git
// does not notice that it now has those commits, and would leave their tags to the next fetch.
func (s *session) keepTags(ctx context.Context, cut bridge.Cut, tags []bridge.Ref) error {
	if s.cloning || cut.IsZero() || len(tags) == 0 {
		return nil
	}
	own, err := s.local.Refs(ctx)
	if err != nil {
		return err
	}
	has, taken := map[string]bool{}, git.NewRefSet()
	for _, ref := range own {
		has[ref.Name] = true
		taken.Add(ref.Name)
	}
	var changes []git.RefChange
	for _, tag := range tags {
		if !has[tag.Name] && taken.Obstacle(tag.Name) == "" {
			changes = append(changes, git.RefChange{Name: tag.Name, New: tag.ID})
		}
	}
	return s.local.UpdateRefs(ctx, changes)
}

// setFilter takes what it can of a filter. To bring more than was asked for is always allowed.
func (s *session) setFilter(filter string) {
	limit, isExact := ^uint64(0), true
	for part := range strings.SplitSeq(strings.TrimPrefix(filter, "combine:"), "+") {
		if decoded, err := url.PathUnescape(part); err == nil {
			part = decoded
		}
		size, err := strconv.ParseUint(strings.TrimPrefix(part, "blob:limit="), 10, 64)
		switch {
		case part == "blob:none":
			limit = 0
		case err == nil:
			limit = min(limit, size)
		case strings.HasPrefix(part, "tree:"):
			limit, isExact = 0, false
		default:
			isExact = false
		}
	}
	if !isExact && s.cloning {
		s.warn("Lore remotes filter only files, by size; --filter=%s brings more than it asks for", filter)
	}
	s.blobLimit = &limit
}
