package bridge

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/bridge/internal/record"
	"github.com/lorebridge/lorebridge/bridge/lfs"
	"github.com/lorebridge/lorebridge/core/digest"
	"github.com/lorebridge/lorebridge/core/remote"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// FillLFS puts content that came late in place of the pointers that stand in for it at
// the tips of branches. Each such branch gets a carrier, so no Git id changes. One that
// refuses is tried again by the next call. Reload before using the repository again.
func (r *Repository) FillLFS(ctx context.Context) error {
	files, err := r.absentFiles(ctx, arrived)
	if len(files) == 0 {
		return err
	}
	if err := r.Reload(ctx); err != nil {
		return err
	}
	late, done := map[lfs.Pointer]bool{}, true
	for _, file := range files {
		late[file.Pointer] = true
	}
	for _, name := range slices.Sorted(maps.Keys(r.branches)) {
		switch err := r.fillBranch(ctx, r.branches[name], late); {
		case errors.Is(err, remote.ErrConflict), errors.As(err, new(*remote.RefusedError)), errors.Is(err, remote.ErrDeclined):
			done = false
		case err != nil:
			return fmt.Errorf("adding late LFS content to %s: %w", name, err)
		}
	}
	if !done {
		return nil
	}
	return r.changeLFS(ctx, nil, func(_ *digest.Index, absent absences) error {
		for p := range late {
			absent[p] = absence{absent[p].path, filled}
		}
		return nil
	})
}

// standIn is a file that holds a pointer in place of its content.
type standIn struct {
	path    string
	node    revision.Node
	pointer lfs.Pointer
	text    []byte
}

func (r *Repository) fillBranch(ctx context.Context, branch remote.Branch, late map[lfs.Pointer]bool) error {
	if !r.isVisible(branch) {
		return nil
	}
	tip, err := r.identified(ctx, branch.Tip)
	if err != nil || !tip.kind.IsCommit() {
		return err
	}
	standIns, err := r.findStandIns(ctx, tip, late)
	if len(standIns) == 0 || err != nil {
		return err
	}
	if branch.Protected() {
		return remote.Refuse(branch.ID, remote.ErrProtected)
	}
	editor, err := tip.Edit(ctx, nil)
	if err != nil {
		return err
	}
	origin, err := r.standFor(ctx, record.Carrier, tip)
	if err != nil {
		return err
	}
	if origin.Forms, err = r.replaceStandIns(ctx, editor, tip.forms, standIns); err != nil {
		return err
	}
	who := r.remote.Info().User
	m := record.Standard(branch.ID, uint64(time.Now().UnixMilli()), "Add LFS content that was missing", who, who)
	carrier, err := commitSealed(ctx, editor, origin, m)
	if err != nil {
		return err
	}
	return r.remote.Update(ctx, remote.Update{Branches: []remote.BranchUpdate{{ID: branch.ID, Tip: remote.Swap{Old: branch.Tip, New: carrier.Signature}}}})
}

func (r *Repository) findStandIns(ctx context.Context, tip *node, late map[lfs.Pointer]bool) (found []standIn, err error) {
	v, err := r.version(ctx, tip)
	if err != nil {
		return nil, err
	}
	err = r.eachChange(ctx, storage.Hash{}, v.Tree, func(path string, file revision.Node) error {
		// Other rules would give other files other forms.
		if file.Name == forms.RulesFile {
			return nil
		}
		pointer, text, err := r.forms.Pointer(ctx, file)
		if text == nil || !late[pointer] || lfs.HasExtension(text) {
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

// replaceStandIns returns the exceptions with which the files keep their blobs.
func (r *Repository) replaceStandIns(ctx context.Context, editor *revision.Editor, exceptions storage.Hash, standIns []standIn) (storage.Hash, error) {
	view, err := r.forms.View(ctx, editor, exceptions)
	if err != nil {
		return storage.Hash{}, err
	}
	edit := view.Edit()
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
	}
	return edit.Store(ctx)
}
