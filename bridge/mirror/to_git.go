package mirror

import (
	"cmp"
	"context"
	"regexp"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/exporter"
)

// refsAtOnce keeps the command line of a push within every system's limit.
const refsAtOnce = 100

// lostRace matches the reasons that Git gives when someone else was moving the same ref.
var lostRace = regexp.MustCompile(`^(stale info|failed to (update ref|delete|lock)|cannot lock ref|incorrect old value|reference already exists)`)

// checkGitNames refuses the new refs that Git has no room for.
func (r *round) checkGitNames() {
	moves, deleted, remaining := r.moves(Git), map[string]bool{}, git.NewRefSet()
	if len(moves) == 0 {
		return
	}
	for _, o := range moves {
		deleted[o.Name] = o.Status == Deleted
	}
	for name := range r.gitRefs {
		if !deleted[name] {
			remaining.Add(name)
		}
	}
	for _, o := range moves {
		if obstacle := remaining.Obstacle(o.Name); o.Status == Created && obstacle != "" {
			o.refuse(obstacle + " exists, so this name cannot be used")
		}
	}
}

// copyToGit builds the objects in a repository of its own, and pushes from there as any user would.
func (r *round) copyToGit(ctx context.Context) error {
	if len(r.moves(Git)) == 0 {
		return nil
	}
	scratch, err := r.newScratch(ctx)
	if err != nil {
		return err
	}
	err = isolate(r.moves(Git), func(moves []*Outcome) (map[*Outcome]string, error) { return r.tryBuilding(ctx, scratch, moves) }, r.settle)
	if err != nil {
		return err
	}
	if err := r.keepInGit(ctx, scratch, r.moves(Git)); err != nil {
		return err
	}
	if err := r.startGitHead(ctx); err != nil {
		return err
	}
	moves := r.moves(Git)
	err = r.moveInGit(ctx, scratch, moves)
	arrived, uncounted := countArrived(ctx, scratch, moves, r.gitTips())
	r.result.ToGit.Commits += arrived
	return cmp.Or(err, uncounted)
}

func (r *round) moveInGit(ctx context.Context, scratch *git.Repository, moves []*Outcome) error {
	others := slices.IndexFunc(append(slices.Clone(moves), &Outcome{}), func(o *Outcome) bool { return o.Status != Deleted })
	for _, group := range [][]*Outcome{moves[:others], moves[others:]} {
		for batch := range slices.Chunk(group, refsAtOnce) {
			err := isolate(batch, func(moves []*Outcome) (map[*Outcome]string, error) { return r.tryGit(ctx, scratch, moves) }, r.settle)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *round) tryBuilding(ctx context.Context, scratch *git.Repository, moves []*Outcome) (map[*Outcome]string, error) {
	var refs []bridge.Ref
	for _, o := range moves {
		if o.Status != Deleted {
			refs = append(refs, r.loreRefs[o.Name])
		}
	}
	if len(refs) == 0 {
		return nil, nil
	}
	err := r.build(ctx, scratch, refs)
	if isContentFault(err) {
		return blameAll(moves, err), nil
	}
	return nil, err
}

// build puts the objects of some refs in a repository, and their LFS content where Git's users find it.
func (r *round) build(ctx context.Context, into *git.Repository, refs []bridge.Ref) error {
	var sink lfs.Sink = r.site
	if len(refs) > 0 {
		sink = refSink{r}
	}
	fetched, err := exporter.Fetch(ctx, r.lore, into, refs, exporter.FetchOptions{
		LFS: sink, AllowMissingLFS: r.options.AllowMissingLFS, Progress: r.options.Progress,
	})
	if r.result.ToGit.add(Transfer{LFS: fetched.LFS}); err == nil {
		r.result.ToGit.Bytes += fetched.Bytes
	}
	return err
}

// tryGit settles the moves that were made, or that lost a race.
func (r *round) tryGit(ctx context.Context, scratch *git.Repository, moves []*Outcome) (doubted map[*Outcome]string, err error) {
	changes := make([]git.RefChange, len(moves))
	for i, o := range moves {
		changes[i] = git.RefChange{Name: o.Name, Old: o.Git, New: o.Lore}
	}
	refused, err := r.host.send(ctx, scratch, changes)
	if err != nil {
		return nil, err
	}
	doubted = map[*Outcome]string{}
	for _, o := range moves {
		switch reason := refused[o.Name]; {
		case reason == "":
			r.settle(o, "")
		case lostRace.MatchString(reason):
			r.raced = true
			r.settle(o, reason)
		default:
			doubted[o] = reason
		}
	}
	return doubted, nil
}
