package remotehelper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/importer"
)

// push takes requests of the form "[+]source:destination".
func (s *session) push(ctx context.Context, requests []string) error {
	if err := s.openLocal(ctx); err != nil {
		return err
	}
	updates, err := s.parseUpdates(ctx, requests)
	if err != nil {
		return err
	}
	if err := s.putOwnBranchFirst(ctx, updates); err != nil {
		return err
	}
	summary, err := s.send(ctx, updates)
	if err != nil {
		return err
	}
	for _, refusal := range summary.LFS.Unfilled {
		s.warn("%s", refusal)
	}
	for _, file := range summary.LFS.Missing {
		s.warn("%s was pushed without its LFS content", file)
	}
	for _, outcome := range summary.Refs {
		if outcome.Status == bridge.Rejected {
			s.say("error %s %s", outcome.Name, strings.Join(strings.Fields(outcome.Reason), " "))
		} else {
			s.say("ok %s", outcome.Name)
		}
	}
	return nil
}

// send takes LFS content that git-lfs has not uploaded from wherever the repository can get it.
func (s *session) send(ctx context.Context, updates []importer.Update) (summary bridge.Summary, err error) {
	site, err := lfs.Locate(ctx, s.local, s.local.Dir)
	if err != nil {
		return summary, err
	}
	defer func() { err = cmp.Or(err, site.Close()) }()
	options := importer.PushOptions{Atomic: s.atomic, DryRun: s.dryRun, LFS: site, Progress: s.report}
	summary, err = importer.Push(ctx, s.local, s.lore, updates, options)
	if errors.Is(err, lfs.ErrMissing) || errors.Is(err, lfs.ErrWrong) {
		// Reading the setting only now saves every other push a process.
		if options.AllowMissingLFS, _ = s.local.Flag(ctx, "lfs.allowincompletepush"); options.AllowMissingLFS {
			return importer.Push(ctx, s.local, s.lore, updates, options)
		}
	}
	return summary, err
}

func (s *session) parseUpdates(ctx context.Context, requests []string) ([]importer.Update, error) {
	updates, sources := make([]importer.Update, len(requests)), make([]string, len(requests))
	for i, request := range requests {
		request, updates[i].Force = strings.CutPrefix(request, "+")
		at := strings.LastIndexByte(request, ':')
		if at < 0 {
			return nil, fmt.Errorf("malformed push request %q", request)
		}
		sources[i], updates[i].Name = request[:at], request[at+1:]
		if lease, leased := s.leases[updates[i].Name]; leased {
			updates[i].Lease = &lease
		}
	}
	ids, err := s.local.Resolve(ctx, sources)
	for i, id := range ids {
		updates[i].ID = id
	}
	return updates, err
}

// putOwnBranchFirst lets a new repository's HEAD follow the pusher's, when several
// branches arrive together.
func (s *session) putOwnBranchFirst(ctx context.Context, updates []importer.Update) error {
	refs, err := s.lore.Refs(ctx)
	if err != nil || len(updates) < 2 || !refs[git.Head].ID.IsZero() {
		return err
	}
	head, err := s.local.Head(ctx)
	if i := slices.IndexFunc(updates, func(u importer.Update) bool { return u.Name == head.Target }); i > 0 {
		updates[0], updates[i] = updates[i], updates[0]
	}
	return err
}
