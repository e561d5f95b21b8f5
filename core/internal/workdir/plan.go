package workdir

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/lorebridge/lorebridge/core/internal/filter"
	"github.com/lorebridge/lorebridge/core/revision"
	"github.com/lorebridge/lorebridge/core/storage"
)

// Side is a tree as far as a view shows it.
type Side struct {
	Tree *revision.Tree
	View filter.Dir
}

// Plan is a set of paths, each with what it should hold.
type Plan struct {
	steps map[string]*step
	// sorted holds the steps in order of path, or is nil.
	sorted []*step
	// expendable holds, by folded path, the versions that may be replaced without loss.
	expendable map[string][]revision.Entry
	// Unsafe lists the paths that are left out because of their names.
	Unsafe []string
}

type step struct {
	// was is what the path held in the tree that the disk was based on.
	was, node revision.Node
	force     bool

	// The check fills in the rest.
	File
	action action
	mode   uint16
	temp   string
	sweep  bool
	// stays marks a directory that would be removed if it did not hold something else.
	stays bool
	// inWay is a file above the path that must go first.
	inWay string
}

// NewPlan returns a plan that changes nothing.
func NewPlan() *Plan {
	return &Plan{steps: map[string]*step{}, expendable: map[string][]revision.Entry{}}
}

// Paths returns those that the plan may change, in order.
func (p *Plan) Paths() (paths []string) {
	for _, s := range p.inOrder() {
		paths = append(paths, s.Path)
	}
	return paths
}

func (p *Plan) inOrder() []*step {
	if p.sorted == nil {
		p.sorted = slices.SortedFunc(maps.Values(p.steps), func(a, b *step) int { return strings.Compare(a.Path, b.Path) })
	}
	return p.sorted
}

// Has reports whether the plan covers a path.
func (p *Plan) Has(path string) bool { return p.steps[path] != nil }

// Omit makes a path hold nothing, if the plan covers it.
func (p *Plan) Omit(path string) {
	if s := p.steps[path]; s != nil {
		s.node = revision.Absent()
	}
}

// Drop leaves some paths as they are.
func (p *Plan) Drop(paths ...string) {
	for _, path := range paths {
		delete(p.steps, path)
		p.sorted = nil
	}
}

// Untouched returns, in order, the paths at which a checked plan has nothing to do.
func (p *Plan) Untouched() (paths []string) {
	for _, s := range p.doing(leave) {
		paths = append(paths, s.Path)
	}
	return paths
}

// Overwrite makes a path hold a node, or nothing, whatever is there now.
func (p *Plan) Overwrite(path string, node revision.Node) {
	s := p.step(path, node)
	s.node, s.force = node, true
}

func (p *Plan) step(path string, was revision.Node) *step {
	if p.steps[path] == nil {
		p.steps[path], p.sorted = &step{was: was, File: File{Path: path}}, nil
	}
	return p.steps[path]
}

func (p *Plan) add(path string, before, after revision.Node) {
	p.step(path, before).node = after
	if before.Exists() {
		folded := revision.FoldName(path)
		p.expendable[folded] = append(p.expendable[folded], before.Entry)
	}
}

// Move adds what differs between two sides. Called again with the same target, it also
// covers a disk that has been partly brought to another tree. Unless the views differ,
// it costs what changed.
func (p *Plan) Move(ctx context.Context, from, to Side, viewsDiffer bool) (err error) {
	w := planWalk{Plan: p, ctx: ctx, before: from.Tree, after: to.Tree}
	top, err := from.Tree.Children(ctx, revision.Root)
	if err == nil && !viewsDiffer && len(top) > 0 {
		w.comparison, err = revision.Compare(ctx, from.Tree, to.Tree)
	}
	if err != nil {
		return err
	}
	return w.directory("", revision.Root, revision.Root, from.View, to.View, 0)
}

type planWalk struct {
	*Plan
	ctx           context.Context
	before, after *revision.Tree
	// comparison is nil if both trees are to be listed in full.
	comparison *revision.Comparison
}

func (w planWalk) changes(oldDir, newDir revision.NodeID) ([]revision.Change, error) {
	if w.comparison != nil {
		return w.comparison.Directory(w.ctx, oldDir, newDir)
	}
	before, err := w.before.Children(w.ctx, oldDir)
	if err != nil {
		return nil, err
	}
	after, err := w.after.Children(w.ctx, newDir)
	changes, byName := make([]revision.Change, len(before)), map[string]int{}
	for i, node := range before {
		changes[i], byName[node.Name] = revision.Change{Old: node, New: revision.Absent()}, i
	}
	for _, node := range after {
		if i, paired := byName[node.Name]; paired {
			changes[i].New = node
		} else {
			changes = append(changes, revision.Change{Old: revision.Absent(), New: node})
		}
	}
	return changes, err
}

func (w planWalk) directory(dir string, oldDir, newDir revision.NodeID, oldView, newView filter.Dir, depth int) error {
	changes, err := w.changes(oldDir, newDir)
	if err != nil {
		return err
	}
	if len(changes) > 0 && depth >= revision.MaxDepth {
		return storage.Corruptf("directories are nested more than %d deep", revision.MaxDepth)
	}
	taken := map[string]bool{}
	for _, change := range changes {
		name, before, after := change.Name(), change.Old, change.New
		path := revision.JoinPath(dir, name)
		if after.Exists() {
			// Where case does not count, one twin could be a link that the other is written through.
			folded := revision.FoldName(name)
			if !IsSafe(name) || taken[folded] {
				w.Unsafe, after = append(w.Unsafe, path), revision.Absent()
			}
			taken[folded] = true
		}
		if !Shows(oldView, before) {
			before = revision.Absent()
		}
		if !Shows(newView, after) {
			after = revision.Absent()
		}
		if !looksSame(before, after) {
			w.add(path, before, after)
		}
		if before.IsDirectory() || after.IsDirectory() {
			if err := w.directory(path, before.AsDirectory(), after.AsDirectory(), oldView.Enter(name), newView.Enter(name), depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// isFile is false for a link too, which is an empty directory on disk.
func isFile(node revision.Node) bool { return node.Exists() && node.Type == revision.File }

func looksSame(a, b revision.Node) bool {
	if !isFile(a) || !isFile(b) {
		return a.Exists() == b.Exists() && isFile(a) == isFile(b)
	}
	return a.Address.Hash == b.Address.Hash && a.Mode == b.Mode && revision.KindOf(a.Address.Context) == revision.KindOf(b.Address.Context)
}
