package repository

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"maps"
	"slices"

	"github.com/lorebridge/lorebridge/core/merge"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Resolution is how a conflict was settled.
type Resolution string

// The resolutions.
const (
	Unresolved Resolution = ""
	// ResolvedOnDisk takes whatever is at the path when the commit is made.
	ResolvedOnDisk Resolution = "disk"
	ResolvedMine   Resolution = "mine"
	ResolvedTheirs Resolution = "theirs"
)

// Conflict is a path that could not be merged.
type Conflict struct {
	Path               string
	Kind               merge.Kind
	Base, Mine, Theirs Version
	// HasMarkers says that the file shows both sides' lines.
	HasMarkers bool
	// Hidden says that the view leaves the path out, so only a whole side can be taken.
	Hidden     bool
	Resolution Resolution
}

// Version is one side of a conflict. Its path is empty if that side has nothing.
type Version struct {
	Path    string            `json:"path,omitempty"`
	Type    revision.NodeType `json:"type,omitempty"`
	Mode    uint16            `json:"mode,omitempty"`
	Size    uint64            `json:"size,omitempty"`
	Address storage.Address   `json:"address,omitzero"`
	// Repository is zero unless it is in a mount.
	Repository storage.ID `json:"repository,omitzero"`
}

func versionOf(v merge.Version) Version {
	if !v.Exists() {
		return Version{}
	}
	return Version{v.Path, v.Type, v.Mode, v.Size, v.Address, v.Repository}
}

func (v Version) node() revision.Node {
	if v.Path == "" {
		return revision.Absent()
	}
	return revision.Node{Entry: revision.Entry{Type: v.Type, Mode: v.Mode, Size: v.Size, Address: v.Address}, Repository: v.Repository}
}

// conflict is the stored form of a Conflict.
type conflict struct {
	Kind       merge.Kind `json:"kind"`
	Base       Version    `json:"base,omitzero"`
	Mine       Version    `json:"mine,omitzero"`
	Theirs     Version    `json:"theirs,omitzero"`
	HasMarkers bool       `json:"markers,omitempty"`
	Hidden     bool       `json:"hidden,omitempty"`
	Resolution Resolution `json:"resolution,omitempty"`
	// Beside lists the suffixes of the side files that were written.
	Beside []string `json:"beside,omitempty"`
}

func (c *conflict) describe(path string) Conflict {
	return Conflict{path, c.Kind, c.Base, c.Mine, c.Theirs, c.HasMarkers, c.Hidden, c.Resolution}
}

// conflictsOf keeps one conflict for each path: the first, with the markers of any.
func conflictsOf(result *merge.Result) map[string]*conflict {
	conflicts := map[string]*conflict{}
	for _, c := range result.Conflicts {
		if conflicts[c.Path] == nil {
			conflicts[c.Path] = &conflict{Kind: c.Kind, Base: versionOf(c.Base), Mine: versionOf(c.Ours), Theirs: versionOf(c.Theirs)}
		}
		conflicts[c.Path].HasMarkers = conflicts[c.Path].HasMarkers || !c.Marked.Hash.IsZero()
	}
	return conflicts
}

func (op *operation) describeConflicts() (all []Conflict) {
	for _, path := range slices.Sorted(maps.Keys(op.Conflicts)) {
		all = append(all, op.Conflicts[path].describe(path))
	}
	return all
}

func (op *operation) unresolved() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(op.Conflicts)), func(path string) bool { return op.Conflicts[path].Resolution != Unresolved })
}

// checkResolved fails unless the operation can be committed. It returns the paths that the
// operation touched and that have been changed on disk since.
func (r *Repository) checkResolved(ctx context.Context) (marks, error) {
	if err := cmp.Or(aboutPaths(ErrConflicts, r.here.Operation.unresolved()), r.requireNoMarkers(ctx, slices.Sorted(maps.Keys(r.here.Operation.Conflicts)))); err != nil {
		return nil, err
	}
	paths, err := r.touched(ctx)
	if err != nil || len(paths) == 0 {
		return marks{}, err
	}
	differences, err := r.scan(ctx, paths, true)
	found := marksOf(differences)
	maps.DeleteFunc(found, func(path string, _ mark) bool {
		_, touched := slices.BinarySearch(paths, path)
		return !touched
	})
	return found, err
}

var markerStart = []byte("<<<<<<<")

// quotedMarkers counts those that a merge of the sides would have even with no conflict, as a text about conflicts does.
func (r *Repository) quotedMarkers(ctx context.Context, c *conflict, limit int64) int {
	count := func(v Version) int {
		text, _ := storage.ReadAll(ctx, r.store, v.Address, int(limit))
		return bytes.Count(text, markerStart)
	}
	return max(count(c.Mine)+count(c.Theirs)-count(c.Base), 0)
}

// requireNoMarkers looks at the conflicts among some paths that were given markers, unless a
// whole side was taken.
func (r *Repository) requireNoMarkers(ctx context.Context, paths []string) error {
	var marked []string
	for _, path := range paths {
		c := r.here.Operation.Conflicts[path]
		file, _ := r.disk.Stat(path)
		if !c.HasMarkers || c.Resolution == ResolvedMine || c.Resolution == ResolvedTheirs || !file.IsFile() {
			continue
		}
		err := r.disk.Read(ctx, file, func(source io.Reader) error {
			driver := merge.DriverFor(path)
			text, err := io.ReadAll(io.LimitReader(source, 3*driver.MaxSize()))
			if driver.HasMarkers(text) && bytes.Count(text, markerStart) > r.quotedMarkers(ctx, c, driver.MaxSize()) {
				marked = append(marked, path)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return aboutPaths(errorf(ErrConflicts, "conflict markers remain"), marked)
}
