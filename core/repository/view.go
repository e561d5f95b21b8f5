package repository

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"reflect"
	"slices"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Selection keeps on disk only some files and what they depend on, as far as the view shows
// them. It holds until another replaces it, and each sync or switch follows the edges anew.
type Selection struct {
	// Roots are files, or directories with all that is in them. The top ends the selection.
	Roots []string
	DependencyOptions
}

// extent is what belongs on disk. The files were last written by this, so an edit to the file
// of the view counts only from the next sync or switch: until then, what it adds would look deleted.
type extent struct {
	// Bare says that nothing does.
	Bare bool   `json:"bare,omitempty"`
	View []byte `json:"view,omitempty"`
	// Selected is what Selection, unless that is nil, came to.
	Selection *Selection `json:"selection,omitempty"`
	Selected  []string   `json:"selected,omitempty"`
}

func (e extent) isWhole() bool { return !e.Bare && len(e.View) == 0 && e.Selection == nil }

func (e extent) equal(other extent) bool {
	return e.Bare == other.Bare && bytes.Equal(e.View, other.View) && reflect.DeepEqual(e.Selection, other.Selection) && slices.Equal(e.Selected, other.Selected)
}

func (e extent) filter() filter.Dir {
	view, _ := filter.View("", e.View) // Its problems were reported when it was taken up.
	switch {
	case e.Bare:
		return view.Only(nil)
	case e.Selection != nil:
		return view.Only(e.Selected)
	default:
		return view
	}
}

// view returns what belongs on disk.
func (r *Repository) view() filter.Dir {
	if r.rules.view == nil {
		r.rules.view = new(r.here.Extent.filter())
	}
	return *r.rules.view
}

func (r *Repository) readViewFile() ([]byte, error) {
	data, err := os.ReadFile(r.control("view"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// noteEditedView warns if the file of the view is not yet in force.
func (r *Repository) noteEditedView() {
	if data, err := r.readViewFile(); err == nil && !bytes.Equal(data, r.here.Extent.View) {
		r.warnf("%s/view was edited, which takes effect at the next sync", controlDir)
	}
}

// extentAt returns what should be on disk at a revision. A view or a selection that is not nil
// replaces the present one.
func (r *Repository) extentAt(ctx context.Context, target storage.Hash, view []byte, selection *Selection) (e extent, err error) {
	name := "the new view"
	e = extent{Bare: r.here.Extent.Bare && view == nil && selection == nil, View: view, Selection: selection}
	if view == nil {
		name = controlDir + "/view"
		if e.View, err = r.readViewFile(); err != nil {
			return e, err
		}
	}
	if !bytes.Equal(e.View, r.here.Extent.View) {
		_, problems := filter.View(name, e.View)
		for _, problem := range problems {
			r.warnf("%s", problem)
		}
		e.Bare = false
	}
	if selection == nil {
		e.Selection = r.here.Extent.Selection
	} else if scopeOf(selection.Roots) == nil {
		e.Selection = nil
	}
	if e.Selection != nil {
		e.Selected, err = r.selectFiles(ctx, target, *e.Selection, selection != nil)
	}
	return e, err
}

// selectFiles returns the roots of a selection and what they lead to. Only a root that was
// just named must exist.
func (r *Repository) selectFiles(ctx context.Context, target storage.Hash, selection Selection, strict bool) ([]string, error) {
	if err := checkPaths(selection.Roots...); err != nil {
		return nil, err
	}
	tree, err := r.stagedTree(ctx, target.String())
	if err != nil {
		return nil, err
	}
	graph, selected := r.dependencyGraph(tree), slices.Clone(selection.Roots)
	var sources []string
	for _, root := range selection.Roots {
		files, _, err := graph.filesBelow(ctx, root)
		switch {
		case err == nil:
			sources = append(sources, files...)
		case !errors.Is(err, ErrNoFile):
			return nil, err
		case strict:
			if linked, failure := r.findThrough(ctx, target, root); failure != nil || !linked.node.Exists() {
				return nil, cmp.Or(failure, err)
			}
		}
	}
	reached, err := graph.reach(ctx, sources, selection.DependencyOptions)
	for _, dependency := range reached {
		selected = append(selected, dependency.Path)
	}
	slices.Sort(selected)
	return slices.Compact(selected), err
}

// adoptExtent records that the files on disk now follow an extent.
func (r *Repository) adoptExtent(e extent) error {
	r.here.Extent, r.rules.view = e, nil
	if data, err := r.readViewFile(); err != nil || bytes.Equal(data, e.View) || r.options.DryRun {
		return err
	}
	return writeText(r.control("view"), string(e.View))
}
