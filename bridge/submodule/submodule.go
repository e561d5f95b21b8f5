// Package submodule turns the submodules of an imported history into links to their imported
// repositories. Only cmd imports it.
package submodule

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/bridge/git"
	"github.com/lorebridge/lorebridge/core/repository"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Conversion is a submodule and the link that takes its place.
type Conversion struct {
	Path   string `json:"path"`
	Commit git.ID `json:"commit"`
	// Location is that of the imported repository, in which Revision maps to Commit.
	Location string       `json:"location"`
	Revision storage.Hash `json:"revision"`
	Number   uint64       `json:"revisionNumber"`
}

// Plan finds the link for the submodule at a path or, for "", for each submodule. An empty
// location is looked for beside the working tree's remote. It changes nothing.
func Plan(ctx context.Context, r *repository.Repository, path, location string, options repository.Options) (all []Conversion, err error) {
	if info, err := r.FileInfo(ctx, modulesFile, repository.FileInfoOptions{}); err == nil && info.Hidden {
		return nil, outsideView(modulesFile)
	}
	modules, err := readModules(ctx, r.Root())
	if err != nil {
		return nil, err
	}
	paths := []string{path}
	if path == "" {
		if paths, err = list(ctx, r); err != nil {
			return nil, err
		}
	}
	for _, one := range paths {
		c := Conversion{Path: one, Location: location}
		if c.Commit, err = commitOf(ctx, r, one); errors.Is(err, errNone) && path == "" {
			continue // Its link is staged.
		}
		if err == nil {
			err = c.resolve(ctx, r.Config().Remote, modules.url(one), options)
		}
		if err != nil {
			return nil, err
		}
		all = append(all, c)
	}
	return all, nil
}

// list returns the paths of the submodules in the current revision.
func list(ctx context.Context, r *repository.Repository) (paths []string, err error) {
	current, err := r.Resolve(ctx, "")
	if err != nil {
		return nil, err
	}
	tree, err := current.Tree(ctx)
	if err != nil {
		return nil, err
	}
	var walk func(dir string, id revision.NodeID) error
	walk = func(dir string, id revision.NodeID) error {
		nodes, err := tree.Children(ctx, id)
		for i := 0; i < len(nodes) && err == nil; i++ {
			if path := revision.JoinPath(dir, nodes[i].Name); nodes[i].IsDirectory() {
				err = walk(path, nodes[i].ID)
			} else if isSubmodule(nodes[i].Entry) {
				paths = append(paths, path)
			}
		}
		return err
	}
	err = walk("", revision.Root)
	slices.Sort(paths)
	return paths, err
}

func isSubmodule(entry revision.Entry) bool {
	return entry.Type == revision.File && revision.KindOf(entry.Address.Context) == revision.Submodule
}

var errNone = errors.New("is not a submodule")

func outsideView(path string) error {
	return fmt.Errorf("%w: %s is outside the view, as submodules are in an adopted working tree; run this in a new `lore clone`", repository.ErrInvalid, path)
}

// commitOf returns the commit that the file of a submodule holds.
func commitOf(ctx context.Context, r *repository.Repository, path string) (git.ID, error) {
	info, err := r.FileInfo(ctx, path, repository.FileInfoOptions{})
	switch {
	case err != nil:
		return git.ID{}, err
	case !info.Stored.Exists() || !isSubmodule(info.Stored.Entry):
		return git.ID{}, fmt.Errorf("%w: %s %w", repository.ErrInvalid, path, errNone)
	case info.Hidden || info.Local.Exists() && info.Local.Type == revision.Directory:
		return git.ID{}, outsideView(path)
	case info.Modified || !info.Local.Exists():
		return git.ID{}, &repository.PathsError{Kind: repository.ErrLocalChanges, Paths: []string{path}}
	}
	text, err := os.ReadFile(onDisk(r, path))
	id, malformed := git.ParseID(strings.TrimSuffix(string(text), "\n"))
	if err == nil && malformed != nil {
		err = fmt.Errorf("%w: %s does not hold a commit id; write one there, and commit that first", repository.ErrInvalid, path)
	}
	return id, err
}

func onDisk(r *repository.Repository, path string) string {
	return filepath.Join(r.Root(), filepath.FromSlash(path))
}

// Apply stages the link in place of the submodule, and takes that out of .gitmodules. If the link
// cannot be made, the submodule stays.
func (c Conversion) Apply(ctx context.Context, r *repository.Repository) error {
	paths := []string{c.Path}
	if err := os.Remove(onDisk(r, c.Path)); err != nil {
		return err
	}
	_, err := r.Stage(ctx, paths, repository.StageOptions{})
	if err == nil {
		// A submodule has no branch for each of its parent's.
		_, err = r.AddLink(ctx, c.Path, c.Location, "", repository.LinkOptions{Pin: c.Revision.String(), DisableBranching: true})
	}
	if err != nil {
		undoing := context.WithoutCancel(ctx)
		_, unstaging := r.Unstage(undoing, paths)
		_, resetting := r.Reset(undoing, paths, repository.ResetOptions{})
		return errors.Join(fmt.Errorf("%s: %w", c.Path, err), cmp.Or(unstaging, resetting))
	}
	return dropModule(ctx, r, c.Path)
}
