package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
)

// plan decides on each ref, and notes in the record those that are the same. It goes by the
// listings alone if it can, and otherwise fetches.
func (r *round) plan(ctx context.Context) error {
	if err := r.checkListings(); err != nil {
		return err
	}
	needsObjects := false
	agreed := r.decideAll(func(_, _ git.ID) bool { needsObjects = true; return false })
	if needsObjects || len(r.moves(Git))+len(r.moves(Lore)) > 0 {
		if err := r.fetch(ctx); err != nil {
			return err
		}
		if err := r.checkListings(); err != nil {
			return err
		}
		if err := r.checkRelated(ctx); err != nil {
			return err
		}
		index, err := r.objects.OpenIndex(ctx)
		if err != nil {
			return err
		}
		defer index.Close()
		agreed = r.decideAll(func(newer, older git.ID) (contains bool) {
			if err == nil {
				contains, err = ancestry{r.objects, index, r.lore}.contains(ctx, newer, older)
			}
			return contains
		})
		if err != nil {
			return err
		}
	}
	for name, id := range agreed {
		r.record.set(name, agreement{id: id})
	}
	return r.checkPatterns()
}

// decideAll sets the outcomes, and returns what is now agreed for each ref that it looked at.
func (r *round) decideAll(contains containsFunc) map[string]git.ID {
	agreed := map[string]git.ID{}
	r.outcomes, r.recalled, r.result.Unchanged = nil, map[string]bool{}, 0
	for _, name := range r.names() {
		v := Values{Git: r.gitRefs[name].ID, Lore: r.loreRefs[name].ID}
		if v.Git == v.Lore {
			if agreed[name] = v.Git; !v.Git.IsZero() {
				r.result.Unchanged++
			}
			continue
		}
		v.Agreed = r.record.refs[name].agreed(v, contains)
		agreed[name] = v.Agreed
		o, isRecalled := r.recent.find(name, v, r.policy)
		if r.recalled[name] = isRecalled; !isRecalled {
			o = r.policy.decide(name, v, contains)
		}
		if o.Status != "" {
			r.outcomes = append(r.outcomes, &o)
		}
	}
	return agreed
}

// names returns the refs to compare, in order.
func (r *round) names() []string {
	return slices.DeleteFunc(r.allNames(), func(name string) bool { return !r.takes(name) || r.unsure[name] })
}

// allNames returns the refs that either side has or had, but no symbolic ones.
func (r *round) allNames() []string {
	names := slices.Collect(maps.Keys(r.gitRefs))
	names = slices.AppendSeq(slices.AppendSeq(names, maps.Keys(r.loreRefs)), maps.Keys(r.record.refs))
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return r.gitRefs[name].Target != "" || r.loreRefs[name].Target != "" })
}

func (m *Mirror) takes(name string) bool {
	return name != git.Head && !bridge.IsKept(name) && m.selection.Matches(name)
}

// moves returns the changes that are still to be made to one side. Deletions come first, as they free names.
func (r *round) moves(to Side) []*Outcome {
	var deletions, others []*Outcome
	for _, o := range r.outcomes {
		if o.To == to && o.Status == Deleted {
			deletions = append(deletions, o)
		} else if o.To == to && o.Status.IsCopied() {
			others = append(others, o)
		}
	}
	return append(deletions, others...)
}

// checkListings fails if a side has lost all that was mirrored, as a host may seem to during an outage.
func (r *round) checkListings() error {
	mirrored, inGit, inLore := 0, firstShared(r.gitRefs) != "", firstShared(r.loreRefs) != ""
	for name, a := range r.record.refs {
		if !a.id.IsZero() && r.takes(name) && !isHostOwned(name) {
			mirrored++
		}
	}
	switch {
	case mirrored == 0 || inGit == inLore:
	case !inLore:
		return fmt.Errorf("%w in Lore, though %d were mirrored", ErrEmpty, mirrored)
	case !r.policy.cutOver:
		return fmt.Errorf("%w in %s, though %d were mirrored", ErrEmpty, git.Redact(r.host.location), mirrored)
	}
	return nil
}

// isShared reports whether a ref can go both ways.
func isShared(name string) bool {
	return name != git.Head && !bridge.IsKept(name) && !isHostOwned(name)
}

// firstShared returns the first name of such a ref, or "".
func firstShared[Ref any](refs map[string]Ref) (first string) {
	for name := range refs {
		if isShared(name) && (first == "" || name < first) {
			first = name
		}
	}
	return first
}

// checkPatterns fails for one that matches nothing, unless that may be so only for now.
func (r *round) checkPatterns() error {
	if r.selection.All() {
		return nil
	}
	err := r.selection.Require(r.gitRefs, byName(bridge.Plain(r.loreRefs)))
	if errors.Is(err, bridge.ErrUnknownName) && r.ledger != nil && !r.ledger.isNew() {
		if r.recent == nil {
			r.notice("%v", err)
		}
		return nil
	}
	return err
}
