package mirror

import (
	"context"
	"fmt"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

// commonTips returns the newest objects of Lore's history, as it was listed, that Git has too.
func (r *round) commonTips(ctx context.Context) (common []git.ID, err error) {
	index, err := r.objects.OpenIndex(ctx)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	var ahead []storage.Hash
	for _, ref := range r.loreRefs {
		if ref.Peeled.IsZero() {
			continue
		}
		switch has, err := index.Has(ref.Peeled); {
		case err != nil:
			return nil, err
		case has:
			common = append(common, ref.Peeled)
		case !ref.Revision.IsZero():
			ahead = append(ahead, ref.Revision)
		}
	}
	gap, err := r.lore.Gap(ctx, ahead, index.Has, func(error) error { return nil }) // Damage holds up only its own refs.
	return append(common, gap.Edge...), err
}

// checkRelated keeps a mistaken location from filling each of two projects with the other.
func (r *round) checkRelated(ctx context.Context) error {
	inGit, inLore := firstShared(r.gitRefs), firstShared(r.loreRefs)
	if len(r.record.refs) > 0 || r.result.Unchanged > 0 || inGit == "" || inLore == "" {
		return nil
	}
	if common, err := r.commonTips(ctx); err != nil || len(common) > 0 {
		return err
	}
	return fmt.Errorf("%w: Git's %s and Lore's %s start from different commits", ErrUnrelated, inGit, inLore)
}

// countArrived returns how many commits, beyond some that a side had, came with the moves that were made.
func countArrived(ctx context.Context, objects *git.Repository, moves []*Outcome, had []git.ID) (int, error) {
	var tips []git.ID
	for _, o := range moves {
		if o.isConfirmed && o.Status != Deleted {
			tips = append(tips, o.after())
		}
	}
	commits, err := objects.History(ctx, tips, had)
	return len(commits), err
}
