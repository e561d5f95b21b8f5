package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// maxStandIn is the size of the longest pointer that is looked for, which leaves room for any usual spelling.
const maxStandIn = 256

// FillLFS puts content that came late in place of the pointers that stand in for it at the
// tips of branches. Each such branch gets a carrier, so no Git id changes. Unless content has
// just arrived or everywhere is set, it looks only at what this Repository has published.
// It returns what was refused, which the next call tries again. Reload before using the
// repository again.
func (r *Repository) FillLFS(ctx context.Context, everywhere bool) (refusals []string, err error) {
	absent, err := r.absences(ctx, r.lfsState)
	f := &filling{r: r, late: map[lfs.Pointer]absenceState{}}
	for p, one := range absent {
		if one.state != lacking {
			f.late[p], everywhere = filled, everywhere || one.state == arrived
		}
	}
	moved := r.moved
	if r.moved = nil; len(f.late) == 0 || !everywhere && len(moved) == 0 {
		return nil, err
	}
	if err := r.Reload(ctx); err != nil {
		return nil, err
	}
	// The default branch comes first, so that the others need only be compared with it.
	var clean storage.Hash
	first := r.defaultRef()
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(r.branches)), func(name string) bool { return name == first })
	for _, name := range append([]string{first}, others...) {
		branch := r.branches[name]
		since, wasMoved := moved[branch.ID]
		if everywhere || since.IsZero() {
			since = clean
		}
		if (everywhere || wasMoved) && r.isVisible(branch) {
			if branch.Tip, err = f.branch(ctx, name, branch, since); err != nil {
				return nil, fmt.Errorf("adding late LFS content to %s: %w", name, err)
			}
		}
		if name == first && len(f.refusals) == 0 && r.isVisible(branch) {
			clean = branch.Tip
		}
	}
	return f.refusals, r.changeLFS(ctx, nil, func(_ *digest.Index, absent absences) error {
		for p, state := range f.late {
			absent[p] = absence{absent[p].path, state}
		}
		return nil
	})
}

// filling is one call of FillLFS.
type filling struct {
	r *Repository
	// late has the state that each pointer is to be left in.
	late     map[lfs.Pointer]absenceState
	refusals []string
}

// standIn is a file that holds a pointer in place of its content.
type standIn struct {
	path    string
	node    revision.Node
	pointer lfs.Pointer
	text    []byte
}

// branch fills what a branch has changed since a revision that has no stand-ins, and returns its tip.
func (f *filling) branch(ctx context.Context, name string, branch remote.Branch, since storage.Hash) (storage.Hash, error) {
	tip, err := f.r.identified(ctx, branch.Tip)
	if err != nil || !tip.kind.IsCommit() {
		return branch.Tip, err
	}
	standIns, err := f.find(ctx, tip, since)
	if len(standIns) == 0 || err != nil {
		return branch.Tip, err
	}
	carrier, err := f.r.publishFilled(ctx, branch, tip, standIns)
	if errors.Is(err, remote.ErrLocked) {
		if standIns, err = f.withoutLocked(ctx, name, standIns); len(standIns) > 0 && err == nil {
			carrier, err = f.r.publishFilled(ctx, branch, tip, standIns)
		}
	}
	if errors.Is(err, remote.ErrConflict) || errors.As(err, new(*remote.RefusedError)) || errors.Is(err, remote.ErrDeclined) {
		f.refuse(name, err, standIns...)
		return branch.Tip, nil
	}
	return cmp.Or(carrier, branch.Tip), err
}

func (f *filling) refuse(branch string, reason error, standIns ...standIn) {
	what := standIns[0].path
	if more := len(standIns) - 1; more > 0 {
		what += fmt.Sprintf(" and %d more", more)
	}
	f.refusals = append(f.refusals, fmt.Sprintf("in Lore, %s keeps a pointer in place of %s for now: %v", branch, what, reason))
	for _, s := range standIns {
		f.late[s.pointer] = arrived
	}
}

func (f *filling) withoutLocked(ctx context.Context, branch string, standIns []standIn) ([]standIn, error) {
	locks, err := f.r.remote.Locks(ctx)
	return slices.DeleteFunc(standIns, func(s standIn) bool {
		for _, lock := range locks {
			if lock.Owner != f.r.remote.Info().User && strings.HasPrefix(revision.FoldName(s.path)+"/", revision.FoldName(lock.Path)+"/") {
				f.refuse(branch, lock.Refusal(), s)
				return true
			}
		}
		return false
	}), err
}

func (f *filling) find(ctx context.Context, tip *node, since storage.Hash) (found []standIn, err error) {
	v, err := f.r.version(ctx, tip)
	if err != nil {
		return nil, err
	}
	err = f.r.eachChange(ctx, since, v.Tree, func(path string, file revision.Node) error {
		// Other rules would give other files other forms.
		if file.Name == forms.RulesFile || file.Size > maxStandIn {
			return nil
		}
		pointer, text, err := f.r.forms.Pointer(ctx, file)
		if text == nil || f.late[pointer] == 0 || lfs.HasExtension(text) {
			return err
		}
		form, err := v.Forms.Form(ctx, path, file)
		if !form.IsPointer {
			found = append(found, standIn{path, file, pointer, text})
		}
		return err
	})
	return found, err
}

// publishFilled returns the carrier that it publishes, or zero if no content can be read after all.
func (r *Repository) publishFilled(ctx context.Context, branch remote.Branch, tip *node, standIns []standIn) (none storage.Hash, err error) {
	if branch.Protected() {
		return none, remote.Refuse(branch.ID, remote.ErrProtected)
	}
	editor, err := tip.Edit(ctx, nil)
	if err != nil {
		return none, err
	}
	origin, err := r.standFor(ctx, record.Carrier, tip)
	if err != nil {
		return none, err
	}
	if origin.Forms, err = r.replaceStandIns(ctx, editor, tip.forms, standIns); err != nil || origin.Forms.IsZero() {
		return none, err
	}
	who := r.remote.Info().User
	m := record.Standard(branch.ID, uint64(time.Now().UnixMilli()), "Add LFS content that was missing", who, who)
	carrier, err := commitSealed(ctx, editor, origin, m)
	if err == nil {
		err = r.remote.Update(ctx, remote.Update{Branches: []remote.BranchUpdate{{ID: branch.ID, Tip: remote.Swap{Old: branch.Tip, New: carrier.Signature}}}})
	}
	if err != nil {
		return none, err
	}
	return carrier.Signature, nil
}

// replaceStandIns returns the exceptions with which the files keep their blobs, or zero if
// none was replaced.
func (r *Repository) replaceStandIns(ctx context.Context, editor *revision.Editor, exceptions storage.Hash, standIns []standIn) (storage.Hash, error) {
	view, err := r.forms.View(ctx, editor, exceptions)
	if err != nil {
		return storage.Hash{}, err
	}
	edit, replaced := view.Edit(), false
	for _, s := range standIns {
		file := s.node
		hash, err := r.reuseLFS(ctx, s.pointer, file.Address.Context)
		if errors.Is(err, lfs.ErrMissing) {
			continue
		}
		if file.Address.Hash, file.Size = hash, uint64(s.pointer.Size); err == nil {
			err = errors.Join(editor.Set(ctx, file.ID, file.Entry), edit.Set(ctx, s.path, file, forms.Spelled(s.pointer, s.text)))
		}
		if err != nil {
			return storage.Hash{}, fmt.Errorf("%s: %w", s.path, err)
		}
		replaced = true
	}
	if !replaced {
		return storage.Hash{}, nil
	}
	return edit.Store(ctx)
}
