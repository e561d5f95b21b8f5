package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/bridge/internal/names"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/core/fields"
	"github.com/lorebridge/lorebridge/core/metadata"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/storage"
)

// ErrShallow reports a commit whose parents neither repository has.
var ErrShallow = errors.New("the Git repository is shallow, and Lore lacks the rest of its history; run `git fetch --unshallow` there first")

// Change is the new value of a ref. With neither ID nor Target, it deletes the ref.
type Change struct {
	Ref
	// Type is that of the peeled object, and Tags holds the tag objects that lead to
	// it, starting with ID's.
	Type git.Type
	Tags [][]byte
}

// RefusedError reports the ref that stopped a publication.
type RefusedError struct {
	Name   string
	Reason error
}

func (e *RefusedError) Error() string { return fmt.Sprintf("%s: %v", e.Name, e.Reason) }
func (e *RefusedError) Unwrap() error { return e.Reason }

// Check returns, by ref name, why any of some changes cannot be published together.
// It does not need their revisions.
func (r *Repository) Check(ctx context.Context, changes []Change) (map[string]error, error) {
	refs, err := r.Refs(ctx)
	if err != nil {
		return nil, err
	}
	head := refs[git.Head].Target
	for _, change := range changes {
		if change.Name == git.Head {
			head = change.Target
		}
	}
	refused, deleted := map[string]error{}, map[string]bool{}
	var created []string
	for _, change := range changes {
		_, exists := refs[change.Name]
		switch name := change.Name; {
		case name == git.Head && !change.Exists(), !isRefName(name):
			refused[name] = errors.New("not a valid ref name")
		case r.branches[name].Protected():
			refused[name] = remote.ErrProtected
		case !change.Exists() && name == head:
			refused[name] = errors.New("deletion of the current branch prohibited")
		case !change.Exists():
			deleted[name] = true
		case !exists:
			created = append(created, name)
		}
	}
	if len(created) == 0 {
		return refused, nil
	}
	remaining := git.NewRefSet()
	for name := range refs {
		if !deleted[name] {
			remaining.Add(name)
		}
	}
	for _, name := range created {
		if obstacle := remaining.Obstacle(name); obstacle != "" {
			refused[name] = fmt.Errorf("%s exists, so this name cannot be used", obstacle)
		} else {
			remaining.Add(name)
		}
	}
	return refused, nil
}

// Publish applies changes that passed Check, all or none. It fails with
// remote.ErrConflict if the repository has changed since the last Reload in a way
// that matters, and with a *RefusedError if one of them is not allowed. Reload
// before using the repository again.
func (r *Repository) Publish(ctx context.Context, changes []Change) error {
	p := &publication{r: r, table: maps.Clone(r.table), branches: newBranchPlan(r)}
	for _, change := range changes {
		if err := p.add(ctx, change); err != nil {
			return fmt.Errorf("%s: %w", change.Name, err)
		}
	}
	if err := p.protectNames(ctx, changes); err != nil {
		return err
	}
	if err := p.settleHead(ctx, changes); err != nil {
		return err
	}
	branches, err := p.branches.updates(ctx)
	if err != nil {
		return err
	}
	swap, err := p.swapMetadata(ctx, changes)
	if err != nil || len(branches) == 0 && swap.IsZero() {
		return err
	}
	if r.moved == nil {
		r.moved = map[storage.ID]storage.Hash{}
	}
	for _, move := range p.branches.moves {
		r.moved[move.ID] = move.Tip
	}
	err = r.remote.Update(ctx, remote.Update{Branches: branches, Metadata: swap})
	if refusal := (*remote.RefusedError)(nil); errors.As(err, &refusal) && p.branches.refOf[refusal.Branch] != "" {
		return &RefusedError{p.branches.refOf[refusal.Branch], refusal.Reason}
	}
	return err
}

// publication is a set of changes being put in Lore's terms.
type publication struct {
	r        *Repository
	table    remote.Refs
	branches *branchPlan
}

func (p *publication) add(ctx context.Context, change Change) error {
	delete(p.table, change.Name)
	branch, exists := p.r.branches[change.Name]
	isDefault := exists && branch.ID == p.r.DefaultBranch()
	if line, isBranch := p.r.BranchFor(change); isBranch {
		if isDefault {
			delete(p.table, hiderName)
		}
		p.branches.move(change, line)
		return nil
	}
	if exists {
		p.branches.retire(change.Name, branch, !isDefault)
	}
	if isDefault && !branch.Tip.IsZero() {
		p.table[hiderName] = remote.Ref{Revision: branch.Tip}
	}
	if !change.Exists() {
		return nil
	}
	entry, err := p.r.tableEntry(ctx, change)
	p.table[change.Name] = entry
	return err
}

func (r *Repository) tableEntry(ctx context.Context, change Change) (remote.Ref, error) {
	if change.Target != "" {
		return symbolicEntry(change.Target), nil
	}
	details := metadata.Metadata{metadata.Bytes(keyID, change.ID.Bytes())}
	if len(change.Tags) == 0 {
		return remote.Ref{Revision: change.Revision, Details: details}, nil
	}
	var chain []byte
	for _, tag := range change.Tags {
		chain = fields.AppendSized(chain, tag)
	}
	hash, err := storage.WriteBytes(ctx, r.remote, chain, storage.WriteOptions{})
	details = append(details, metadata.Bytes(keyPeeled, change.Peeled.Bytes()), metadata.Address(keyTags, storage.Address{Hash: hash}))
	return remote.Ref{Revision: change.Revision, Details: details}, err
}

func symbolicEntry(target string) remote.Ref {
	return remote.Ref{Details: metadata.Metadata{metadata.Text(keyTarget, target)}}
}

// protectNames sees to it that Git finds every ref where it left it. A branch that
// gave way must not move to a name that these changes free, and an entry that Git
// cannot see, such as a dangling symbolic ref, must not be in the way of a new one.
func (p *publication) protectNames(ctx context.Context, changes []Change) error {
	refs, err := p.r.Refs(ctx)
	if err != nil {
		return err
	}
	set, changed := git.NewRefSet(), map[string]bool{}
	for _, change := range changes {
		if changed[change.Name] = true; change.Exists() {
			set.Add(change.Name)
		}
	}
	for name := range p.r.table {
		if _, seen := refs[name]; !seen && !changed[name] && set.Obstacle(name) != "" {
			delete(p.table, name)
		}
	}
	var pins metadata.Metadata
	for name, branch := range p.r.branches {
		if name != names.BranchToGit(branch.Name()) && !p.branches.archives(branch.ID) {
			pins = append(pins, metadata.Text(branch.Name(), name))
		}
	}
	slices.SortFunc(pins, func(a, b metadata.Entry) int { return cmp.Compare(a.Key, b.Key) })
	if delete(p.table, pinsName); len(pins) > 0 {
		p.table[pinsName] = remote.Ref{Details: pins}
	}
	return nil
}

// settleHead points the HEAD of a new repository at the first branch that arrives.
// A HEAD that was chosen on purpose comes back once its own branch does.
func (p *publication) settleHead(ctx context.Context, changes []Change) error {
	refs, err := p.r.Refs(ctx)
	if err != nil {
		return err
	}
	head, chosen := p.table[git.Head]
	wanted, first := cmp.Or(head.Details.Text(keyAwaits), refs[git.Head].Target), ""
	for _, change := range changes {
		switch {
		case change.Name == git.Head:
			return nil
		case !change.Exists() || !strings.HasPrefix(change.Name, git.BranchPrefix):
		case change.Name == wanted:
			if head.Details.Has(keyAwaits) {
				p.table[git.Head] = symbolicEntry(wanted)
			}
			first = wanted
		default:
			first = cmp.Or(first, change.Name)
		}
	}
	if first == "" || first == wanted || !refs[git.Head].ID.IsZero() {
		return nil
	}
	for name := range refs {
		if strings.HasPrefix(name, git.BranchPrefix) {
			return nil
		}
	}
	if head = symbolicEntry(first); chosen {
		head.Details = head.Details.With(metadata.Text(keyAwaits, wanted))
	}
	p.table[git.Head] = head
	return nil
}

// swapMetadata stores the table if it changed. The first objects fix the format.
func (p *publication) swapMetadata(ctx context.Context, changes []Change) (swap remote.Swap, err error) {
	snapshot := p.r.snapshot
	m := snapshot.Metadata
	hasObjects := slices.ContainsFunc(changes, func(c Change) bool { return !c.ID.IsZero() })
	fixesFormat := (hasObjects || p.r.format != git.SHA1) && !m.Has(keyObjectFormat)
	if fixesFormat {
		m = m.With(metadata.Number(keyMapping, record.Version), metadata.Text(keyObjectFormat, string(p.r.format)))
	}
	if !maps.EqualFunc(p.table, p.r.table, remote.Ref.Equal) {
		if m, err = p.table.Store(ctx, p.r.remote, m); err != nil {
			return swap, err
		}
	} else if !fixesFormat {
		return swap, nil
	}
	swap.Old = snapshot.MetadataHash
	swap.New, err = m.Store(ctx, p.r.remote)
	return swap, err
}

// ChooseDefaultBranch makes HEAD name Lore's default branch on purpose. If another
// branch is pushed first, HEAD follows that one only until this one arrives.
func (r *Repository) ChooseDefaultBranch(ctx context.Context) error {
	return r.Publish(ctx, []Change{{Ref: Ref{Ref: git.Ref{Name: git.Head, Target: r.defaultRef()}}}})
}
