package remotehelper

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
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
	wanted, others, err := s.wantedRefs(ctx, requests)
	if err != nil {
		return err
	}
	options := exporter.FetchOptions{Loose: !s.cloning, FollowTags: s.followTags, Again: s.refetch, BlobLimit: s.blobLimit, Progress: s.report}
	commits, blobs, err := s.findObjects(ctx, others)
	if err != nil {
		return err
	}
	options.Blobs = blobs
	if options.Cut, err = s.cut(ctx); err != nil {
		return err
	}
	wanted = append(wanted, commits...)
	return s.fetchLFS(ctx, wanted, func(sink lfs.Sink) error {
		options.LFS, options.AllowMissingLFS = sink, true // git-lfs names what a checkout lacks.
		fetched, err := exporter.Fetch(ctx, s.lore, s.local, wanted, options)
		if fetched.Keep != "" {
			s.say("lock %s", fetched.Keep)
		}
		if err != nil {
			return err
		}
		return s.keepTags(ctx, options.Cut, fetched.Tags)
	})
}

// wantedRefs goes by id, since Git may also ask for an object that is no tip.
func (s *session) wantedRefs(ctx context.Context, requests []string) (wanted []bridge.Ref, others []git.ID, err error) {
	refs, err := s.lore.Refs(ctx)
	if err != nil {
		return nil, nil, err
	}
	byID := map[git.ID]bridge.Ref{}
	for _, ref := range refs {
		if ref.Target == "" {
			byID[ref.ID] = ref
		}
	}
	for _, request := range requests {
		text, _, _ := strings.Cut(request, " ")
		id, err := git.ParseID(text)
		if err != nil {
			return nil, nil, err
		}
		if ref, listed := byID[id]; listed {
			wanted = append(wanted, ref)
		} else {
			others = append(others, id)
		}
	}
	return wanted, others, nil
}

// findObjects looks for commits and, in a partial clone, for blobs, the cheapest way first.
func (s *session) findObjects(ctx context.Context, ids []git.ID) (commits []bridge.Ref, blobs []bridge.Blob, err error) {
	isPartial := s.blobLimit != nil
	if isPartial {
		blobs, ids = s.lore.KnownBlobs(ctx, ids)
	}
	if len(ids) == 0 {
		return nil, blobs, nil
	}
	found, err := s.lore.Find(ctx, ids)
	for id, revision := range found {
		commits = append(commits, bridge.Ref{Ref: git.Ref{ID: id}, Peeled: id, Revision: revision})
	}
	ids, what := slices.DeleteFunc(ids, func(id git.ID) bool { return !found[id].IsZero() }), "a commit"
	if err == nil && len(ids) > 0 && isPartial {
		var more []bridge.Blob
		more, ids, err = s.lore.SearchBlobs(ctx, ids)
		blobs, what = append(blobs, more...), "a commit or file"
	}
	if err == nil && len(ids) > 0 {
		err = fmt.Errorf("no ref of %s reaches %s %s", s.Location, what, ids[0])
	}
	return commits, blobs, err
}
