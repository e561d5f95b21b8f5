package mirror

import (
	"context"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ancestry tells which commits contain which, whichever side has them, and converts none.
type ancestry struct {
	git   *git.Repository
	index git.Index
	lore  *bridge.Repository
}

// contains is false for objects that are not commits, and for those that neither side has any more.
func (a ancestry) contains(ctx context.Context, newer, older git.ID) (bool, error) {
	found, err := a.index.Lookup(newer.String(), older.String())
	if err != nil {
		return false, err
	}
	shared := []git.ID{newer}
	switch found[0].Type {
	case git.Commit:
	case 0:
		var met bool
		if shared, met, err = a.followLore(ctx, newer, older); met || err != nil {
			return met, err
		}
	default:
		return false, nil
	}
	if found[1].Type != git.Commit {
		return false, nil
	}
	if slices.Contains(shared, older) {
		return true, nil
	}
	for _, commit := range shared {
		if contains, err := a.git.IsAncestor(ctx, older, commit); contains || err != nil {
			return contains, err
		}
	}
	return false, nil
}

// followLore walks back from a commit that only Lore has, and returns the commits at which it
// reaches Git's history, and whether it met another one on the way.
func (a ancestry) followLore(ctx context.Context, from, wanted git.ID) (shared []git.ID, met bool, err error) {
	revisions, err := a.lore.Find(ctx, []git.ID{from})
	if err != nil || revisions[from].IsZero() {
		return nil, false, err
	}
	gap, err := a.lore.Gap(ctx, []storage.Hash{revisions[from]}, func(id git.ID) (bool, error) {
		if met = met || id == wanted; met {
			return true, nil
		}
		return a.index.Has(id)
	}, nil)
	return gap.Edge, met, err
}
