package mirror

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge"
	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/importer"
)

// A push cannot set HEAD or another symbolic ref, so they are Git's to choose, and Lore's follow.

func hasBranch[Ref any](refs map[string]Ref) bool {
	for name := range refs {
		if strings.HasPrefix(name, git.BranchPrefix) {
			return true
		}
	}
	return false
}

// willBeInLore reports whether Lore has a ref once the moves that were not refused are made.
func (r *round) willBeInLore(name string) bool {
	if i := slices.IndexFunc(r.outcomes, func(o *Outcome) bool { return o.Name == name && o.To == Lore && o.Status.IsCopied() }); i >= 0 {
		return r.outcomes[i].Status != Deleted
	}
	return r.loreRefs[name].Exists()
}

// leavingHead returns the HEAD that Lore is to have, if that is not the one that it had. The
// HEAD of a working tree, and one that names no branch, count only for a new repository.
func (r *round) leavingHead() (head git.Ref, leaves bool) {
	head, local := r.gitRefs[git.Head], r.host.local
	if head.Target != "" {
		head.ID = git.ID{}
	}
	isFirst := !hasBranch(r.loreRefs) && hasBranch(r.gitRefs)
	switch {
	case !r.policy.direction.changes(Lore), head.Same(r.loreRefs[git.Head].Ref):
		return head, false
	case r.record.head == spell(head) && r.willBeInLore(cmp.Or(r.loreRefs[git.Head].Target, git.Head)):
		return head, false // It was Lore's that changed, perhaps by another mirror.
	case head.Target == "":
		return head, local != nil && (local.Bare || isFirst) && r.selection.All()
	case r.willBeInLore(head.Target):
		return head, local == nil || local.Bare || isFirst
	}
	return head, isFirst && r.selection.All() && !r.gitRefs[head.Target].Exists()
}

func spell(head git.Ref) string { return cmp.Or(head.Target, head.ID.String()) }

// noteHead records a HEAD that both sides have, but never makes an idle pass write.
func (r *round) noteHead(hasMoves bool) {
	if head := spell(r.gitRefs[git.Head]); head == spell(r.loreRefs[git.Head].Ref) && (hasMoves || r.record.head != "") {
		r.record.head = head
	}
}

// symbolicChanges returns the symbolic refs that Lore is to take from Git.
func (r *round) symbolicChanges() (refs []git.Ref) {
	if head, leaves := r.leavingHead(); leaves {
		refs = append(refs, head)
	}
	for _, name := range slices.Sorted(maps.Keys(r.gitRefs)) {
		theirs, ours := r.gitRefs[name], r.loreRefs[name].Ref
		holdsMore := ours.Target == "" && ours.Exists() && ours.ID != theirs.ID && ours.ID != r.loreRefs[theirs.Target].ID
		if theirs.Target != "" && r.takes(name) && r.policy.direction.changes(Lore) && !theirs.Same(ours) && !holdsMore && r.willBeInLore(theirs.Target) {
			refs = append(refs, git.Ref{Name: name, Target: theirs.Target})
		}
	}
	return refs
}

// followSymbolicRefs needs no lease: whoever sets them sets them to the same.
func (r *round) followSymbolicRefs(ctx context.Context) error {
	wanted := r.symbolicChanges()
	if len(wanted) == 0 || r.lore == nil {
		return nil
	}
	if err := r.lore.Reload(ctx); err != nil {
		return err
	}
	now, err := r.lore.Refs(ctx)
	if err != nil {
		return err
	}
	var updates []importer.Update
	for _, ref := range wanted {
		if !ref.Same(now[ref.Name].Ref) {
			updates = append(updates, importer.Update{Ref: ref, Force: true})
		}
	}
	if len(updates) == 0 {
		return nil
	}
	if err := r.fetch(ctx); err != nil {
		return err
	}
	outcomes, err := r.push(ctx, updates)
	for _, outcome := range outcomes {
		o := Outcome{Name: outcome.Name, Status: Updated, To: Lore, Values: Values{Git: outcome.New}, Target: outcome.Target}
		if outcome.Status == bridge.Rejected {
			o.refuse(outcome.Reason)
		} else if err == nil && o.Name == git.Head {
			r.record.head = spell(r.gitRefs[git.Head])
		}
		if err == nil {
			r.result.Refs = append(r.result.Refs, o)
		}
	}
	return err
}

// startGitHead gives a bare repository that is about to get its first branches Lore's HEAD, as a host would.
func (r *round) startGitHead(ctx context.Context) error {
	local, head := r.host.local, r.loreRefs[git.Head].Target
	arrives := slices.ContainsFunc(r.moves(Git), func(o *Outcome) bool { return o.Name == head })
	if local == nil || !local.Bare || hasBranch(r.gitRefs) || !arrives || r.gitRefs[git.Head].Target == head {
		return nil
	}
	r.gitRefs[git.Head] = git.Ref{Name: git.Head, Target: head}
	return local.PointHead(ctx, head)
}
