package remotehelper

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/exporter"
)

// list shows the refs. As with a Git server, a pusher sees neither HEAD nor peeled tags.
func (s *session) list(ctx context.Context, forPush bool) error {
	if err := s.open(ctx); err != nil {
		return err
	}
	if s.local != nil {
		// An empty repository takes the other side's format, but a clone has none yet.
		if err := s.lore.UseFormat(s.local.Format); err != nil && forPush {
			return err
		}
	}
	refs, err := s.lore.Refs(ctx)
	if err != nil {
		return err
	}
	if s.showFormat {
		s.say(":object-format %s", s.lore.Format())
	}
	for _, name := range slices.Sorted(maps.Keys(refs)) {
		switch ref := refs[name]; {
		case name == git.Head && (forPush || ref.ID.IsZero()):
		case name == git.Head && ref.Target != "":
			s.say("@%s %s", ref.Target, name)
		default:
			if s.say("%s %s", ref.ID, name); ref.Peeled != ref.ID && !forPush {
				s.say("%s %s^{}", ref.Peeled, name)
			}
		}
	}
	s.say("")
	return nil
}

// fetch takes requests of the form "id name".
func (s *session) fetch(ctx context.Context, requests []string) error {
	if err := s.openLocal(ctx); err != nil {
		return err
	}
	wanted, err := s.wantedRefs(ctx, requests)
	if err != nil {
		return err
	}
	fetched, err := exporter.Fetch(ctx, s.lore, s.local, wanted, exporter.FetchOptions{Loose: !s.cloning, Progress: s.report})
	if fetched.Keep != "" {
		s.say("lock %s", fetched.Keep)
	}
	return err
}

// wantedRefs goes by id, since a user may also ask for a commit that is no tip.
func (s *session) wantedRefs(ctx context.Context, requests []string) (wanted []bridge.Ref, err error) {
	refs, err := s.lore.Refs(ctx)
	if err != nil {
		return nil, err
	}
	byID := map[git.ID]bridge.Ref{}
	for _, ref := range refs {
		if ref.Target == "" {
			byID[ref.ID] = ref
		}
	}
	var others []git.ID
	for _, request := range requests {
		text, _, _ := strings.Cut(request, " ")
		id, err := git.ParseID(text)
		if err != nil {
			return nil, err
		}
		if ref, listed := byID[id]; listed {
			wanted = append(wanted, ref)
		} else {
			others = append(others, id)
		}
	}
	if len(others) == 0 {
		return wanted, nil
	}
	found, err := s.lore.Find(ctx, others)
	for _, id := range others {
		if err == nil && found[id].IsZero() {
			err = fmt.Errorf("no ref of %s reaches a commit %s", s.Location, id)
		}
		wanted = append(wanted, bridge.Ref{Ref: git.Ref{ID: id}, Peeled: id, Revision: found[id]})
	}
	return wanted, err
}
