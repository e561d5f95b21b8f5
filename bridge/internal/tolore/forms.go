package tolore

import (
	"context"

	"github.com/lorebridge/lorebridge/bridge/internal/forms"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// placed is a file that a plan put in the tree.
type placed struct {
	path string
	node revision.Node
	form forms.Form
}

// formerForm returns the form that a node had in the first parent.
func (a *application) formerForm(ctx context.Context, node revision.Node) (forms.Form, error) {
	if a.BaseForms == nil {
		return forms.Form{}, nil
	}
	path, err := a.Editor.Base().Path(ctx, node.ID)
	if err != nil {
		return forms.Form{}, err
	}
	return a.BaseForms.Form(ctx, path, node)
}

func (a *application) usesLFS(ctx context.Context) (bool, error) {
	if a.BaseForms != nil {
		return true, nil
	}
	for _, file := range a.placed {
		if sets, err := a.Forms.SetsLFS(ctx, file.node); sets || file.form.IsPointer || err != nil {
			return true, err
		}
	}
	return false, nil
}

// storeForms lists the files whose form in Git is not the usual one, and returns the hash
// of the list, or zero for a tree without LFS.
func (a *application) storeForms(ctx context.Context, removed []*filePlan) (hash storage.Hash, err error) {
	if uses, err := a.usesLFS(ctx); !uses || err != nil {
		return hash, err
	}
	if a.BaseForms != nil {
		hash = a.BaseForms.Hash
	}
	view, err := a.Forms.View(ctx, a.Editor, hash)
	if err != nil {
		return hash, err
	}
	r := review{a, view.Edit(), map[string]bool{}}
	for i := 0; i < len(removed) && len(view.Exceptions) > 0; i++ {
		path, err := a.Editor.Base().Path(ctx, removed[i].node.ID)
		if err != nil {
			return hash, err
		}
		r.edit.Remove(path)
	}
	for _, file := range a.placed {
		if err := r.set(ctx, file); err != nil {
			return hash, err
		}
	}
	for _, d := range a.directories {
		if err := r.directory(ctx, d, view); err != nil {
			return hash, err
		}
	}
	return r.edit.Store(ctx)
}

// review keeps the forms of files that Git left alone, but whose rules or Lore path changed.
type review struct {
	*application
	edit *forms.Edit
	done map[string]bool
}

func (r review) set(ctx context.Context, file placed) error {
	r.done[file.path] = true
	return r.edit.Set(ctx, file.path, file.node, file.form)
}

func (r review) directory(ctx context.Context, d *directory, view *forms.View) error {
	differ, err := forms.RulesDiffer(ctx, d.path, r.BaseForms, view)
	if err != nil {
		return err
	}
	if differ {
		return r.keep(ctx, d.path, revision.Node{ID: d.id, Entry: revision.Entry{Type: revision.Directory}})
	}
	for _, name := range d.promoted {
		node, err := r.Editor.Lookup(ctx, d.id, name)
		if err == nil && node.Exists() {
			err = r.keep(ctx, revision.JoinPath(d.path, name), node)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r review) keep(ctx context.Context, path string, node revision.Node) error {
	if r.done[path] {
		return nil
	}
	if !node.IsDirectory() {
		form, err := r.formerForm(ctx, node)
		if err != nil {
			return err
		}
		return r.set(ctx, placed{path, node, form})
	}
	r.done[path] = true
	children, err := r.Editor.Children(ctx, node.ID)
	for i := 0; i < len(children) && err == nil; i++ {
		err = r.keep(ctx, revision.JoinPath(path, children[i].Name), children[i])
	}
	return err
}
