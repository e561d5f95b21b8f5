package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// The bridge's keys in the details of a ref table entry.
const (
	keyID     = "git-id"
	keyPeeled = "git-peeled"
	keyTags   = "git-tags"
	keyTarget = "target"
	// keyAwaits marks a HEAD that stands in until the named branch exists.
	keyAwaits = "awaits"
)

// maxSymbolicDepth is the most steps in which Git follows a symbolic ref.
const maxSymbolicDepth = 4

// Ref is a Git ref with its place in Lore.
type Ref struct {
	git.Ref
	// Peeled is what is left of ID once tags are followed, and Revision maps to it.
	Peeled   git.ID
	Revision storage.Hash
}

// Refs returns every ref by name, and HEAD even if its branch does not exist. The
// map must not be changed.
func (r *Repository) Refs(ctx context.Context) (map[string]Ref, error) {
	if r.refs != nil {
		return r.refs, nil
	}
	defer r.ids.Release()
	refs := r.listRefs()
	if err := r.identifyRefs(ctx, refs); err != nil {
		return nil, err
	}
	followTargets(refs)
	r.refs = refs
	return refs, nil
}

// RefsDespiteDamage is Refs for a repository that may be damaged. A ref whose id
// is lost has only its Revision.
func (r *Repository) RefsDespiteDamage(ctx context.Context) (map[string]Ref, error) {
	if refs, err := r.Refs(ctx); !IsDamage(err) {
		return refs, err
	}
	defer r.ids.Release()
	refs := map[string]Ref{}
	for name, ref := range r.listRefs() {
		one := map[string]Ref{name: ref}
		if err := r.identifyRefs(ctx, one); err != nil && !IsDamage(err) {
			return nil, err
		}
		maps.Copy(refs, one)
	}
	followTargets(refs)
	return refs, nil
}

// SelectedRefs is Refs for a caller that needs the ids of only some. A hole behind others is no failure.
func (r *Repository) SelectedRefs(ctx context.Context, selection Selection) (map[string]Ref, error) {
	refs, failure := r.Refs(ctx)
	if !errors.Is(failure, ErrHole) || selection.All() {
		return refs, failure
	}
	refs, err := r.RefsDespiteDamage(ctx)
	for name, ref := range refs {
		if selection.Matches(name) && ref.ID.IsZero() {
			return nil, failure
		}
	}
	return refs, err
}

// RevisionsOf returns the revisions of some refs.
func RevisionsOf(refs []Ref) []storage.Hash {
	tips := make([]storage.Hash, len(refs))
	for i, ref := range refs {
		tips[i] = ref.Revision
	}
	return tips
}

// IsDamage reports whether an error means that Lore has lost or garbled something.
func IsDamage(err error) bool {
	return errors.Is(err, storage.ErrCorrupt) || errors.Is(err, storage.ErrNotFound)
}

// listRefs returns the refs as they are stored.
func (r *Repository) listRefs() map[string]Ref {
	refs := map[string]Ref{git.Head: {Ref: git.Ref{Name: git.Head, Target: r.defaultRef()}}}
	for name, branch := range r.branches {
		if r.isVisible(branch) {
			refs[name] = Ref{Ref: git.Ref{Name: name}, Revision: branch.Tip}
		}
	}
	for name, entry := range r.table {
		if isListed(name, entry) {
			details := entry.Details
			refs[name] = Ref{git.Ref{Name: name, ID: git.IDFrom(details.Bytes(keyID)), Target: details.Text(keyTarget)},
				git.IDFrom(details.Bytes(keyPeeled)), entry.Revision}
		}
	}
	return refs
}

func isAtStart(branch remote.Branch) bool {
	stack := branch.Stack()
	return len(stack) > 0 && stack[0].Revision == branch.Tip
}

// identifyRefs fills in the ids that the table does not give, or that a hole may have changed.
func (r *Repository) identifyRefs(ctx context.Context, refs map[string]Ref) error {
	if !r.holes.IsEmpty() {
		r.preloadNodes(ctx, RevisionsOf(slices.Collect(maps.Values(refs))))
	}
	tips := map[string]*node{}
	for name, ref := range refs {
		if (ref.ID.IsZero() || !r.holes.IsEmpty()) && ref.Target == "" {
			switch tip, err := r.node(ctx, ref.Revision); {
			case err == nil:
				tips[name] = tip
			case errors.Is(err, storage.ErrNotFound) && isAtStart(r.branches[name]):
				delete(refs, name) // Epic's client creates a branch before it sends where that starts.
			default:
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	if err := r.identify(ctx, slices.Collect(maps.Values(tips))...); err != nil {
		return err
	}
	for name, ref := range refs {
		tip := tips[name]
		if ref.Peeled = cmp.Or(ref.Peeled, ref.ID); tip != nil && ref.ID.IsZero() && !tip.kind.IsCommit() {
			delete(refs, name)
			continue
		}
		if tip != nil && tip.id != ref.Peeled {
			tags, err := r.tagChain(ctx, name, tip.id)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			if ref.ID, ref.Peeled = tip.id, tip.id; len(tags) > 0 {
				ref.ID = r.format.Sum(git.Tag, tags[0])
			}
		}
		refs[name] = ref
	}
	return nil
}

// followTargets gives each symbolic ref its target's value, and drops those that have none.
func followTargets(refs map[string]Ref) {
	for name, ref := range refs {
		final := ref
		for depth := 0; final.Target != "" && depth < maxSymbolicDepth; depth++ {
			final = refs[final.Target]
		}
		if final.Target != "" {
			final = Ref{}
		}
		ref.ID, ref.Peeled, ref.Revision = final.ID, final.Peeled, final.Revision
		if refs[name] = ref; ref.Revision.IsZero() && name != git.Head {
			delete(refs, name)
		}
	}
}

// isRefName reports whether a ref can have a name. "refs/heads" would rule out every branch.
func isRefName(name string) bool {
	return name == git.Head || git.ValidRefName(name) && name+"/" != git.BranchPrefix
}

// isListed reports whether a table entry is a ref that Git can hold.
func isListed(name string, entry remote.Ref) bool {
	if !isRefName(name) {
		return false
	}
	if entry.Details.Has(keyTarget) {
		return git.ValidRefName(entry.Details.Text(keyTarget))
	}
	return !entry.Revision.IsZero()
}

// The table entries that are not refs.
const (
	// hiderName stands for the deletion of the default branch, which Lore cannot archive.
	hiderName = "default-branch"
	// pinsName holds, by Lore name, the Git names of branches that had to give way.
	pinsName = "branch-names"
)

func (r *Repository) isVisible(branch remote.Branch) bool {
	return !branch.Tip.IsZero() && (branch.ID != r.DefaultBranch() || r.table[hiderName].Revision != branch.Tip)
}

// defaultRef returns the Git name of Lore's default branch.
func (r *Repository) defaultRef() string {
	id := r.DefaultBranch()
	for name, branch := range r.branches {
		if branch.ID == id {
			return name
		}
	}
	return git.BranchPrefix + remote.DefaultBranchName
}
