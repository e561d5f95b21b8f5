package mirror

import (
	"context"
	"errors"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/importer"
)

// unkept returns those of some moves that drop a tip which has no kept name yet. It notes the name in all.
func (r *round) unkept(moves []*Outcome) (unkept []*Outcome) {
	for _, o := range moves {
		if o.Status != Forced && o.Status != Deleted || isTrialMerge(o.Name) {
			continue
		}
		switch o.Kept, o.KeptIn = bridge.KeptName(o.Name, o.before()), o.To; o.before() {
		case r.loreRefs[o.Kept].ID:
			o.KeptIn = Lore
		case r.gitRefs[o.Kept].ID:
			o.KeptIn = Git
		default:
			unkept = append(unkept, o)
		}
	}
	return unkept
}

func (r *round) refuseUnkept(o *Outcome, reason string) {
	r.settle(o, "its old tip could not be kept as "+o.Kept+": "+reason)
}

// keepInLore gives the tips that Lore is about to lose their kept names.
func (r *round) keepInLore(ctx context.Context, moves []*Outcome) error {
	return isolate(r.unkept(moves), func(moves []*Outcome) (map[*Outcome]string, error) {
		refs := make([]bridge.Ref, len(moves))
		for i, o := range moves {
			refs[i] = r.loreRefs[o.Name]
		}
		err := remote.ErrConflict
		for tries := 0; errors.Is(err, remote.ErrConflict) && tries < bridge.MaxConflicts; tries++ {
			if err = r.lore.Reload(ctx); err == nil {
				err = r.lore.Keep(ctx, refs)
			}
		}
		if _, isRefusal := errors.AsType[*remote.RefusedError](err); isRefusal || errors.Is(err, remote.ErrDeclined) {
			return blameAll(moves, err), nil
		}
		return nil, err
	}, r.refuseUnkept)
}

// keepInGit does the same for Git. Lore takes the tips for a host that allows no such refs.
func (r *round) keepInGit(ctx context.Context, scratch *git.Repository, moves []*Outcome) error {
	for batch := range slices.Chunk(r.unkept(moves), refsAtOnce) {
		changes := make([]git.RefChange, len(batch))
		for i, o := range batch {
			changes[i] = git.RefChange{Name: o.Kept, New: o.Git}
		}
		refused, err := r.host.send(ctx, scratch, changes)
		if err != nil {
			return err
		}
		batch = slices.DeleteFunc(batch, func(o *Outcome) bool { return refused[o.Kept] == "" })
		if err := isolate(batch, func(moves []*Outcome) (map[*Outcome]string, error) { return r.keepForGit(ctx, moves) }, r.refuseUnkept); err != nil {
			return err
		}
	}
	return nil
}

func (r *round) keepForGit(ctx context.Context, moves []*Outcome) (map[*Outcome]string, error) {
	updates := make([]importer.Update, len(moves))
	for i, o := range moves {
		updates[i], o.KeptIn = importer.Update{Ref: git.Ref{Name: o.Kept, ID: o.Git}}, Lore
	}
	outcomes, err := r.push(ctx, updates)
	if errors.Is(err, bridge.ErrBringsBack) {
		if len(moves) > 1 {
			return blameAll(moves, err), nil
		}
		moves[0].Kept, moves[0].KeptIn = "", "" // Lore has the same commits under their new ids.
		return nil, nil
	}
	if isContentFault(err) {
		return blameAll(moves, err), nil
	}
	doubted := map[*Outcome]string{}
	for i, outcome := range outcomes {
		doubted[moves[i]] = outcome.Reason
	}
	return doubted, err
}
